"""The true plant, moved by SciPy's integrator and by none of the abstraction's code."""

import math
import warnings

import numpy as np

from robabst_cli.controller.scales import Floats, typical_lengths
from robabst_cli.controller.softening import softened_function
from robabst_cli.problem.evaluation import domain_bounds, plant_function, wrapped
from robabst_cli.problem.model import Problem

# In typical lengths, and well below the judge's slack.
_LAYER = 1e-7
_TOLERANCE = 1e-10
_MOST_STEPS = 500  # between two points, before the integrator starts afresh
_MOST_RESTARTS = 100  # between two points


def stops(problem: Problem) -> Floats:
    """The lower, then the upper values at which states saturate; infinite where they do not."""
    saturates = np.array([state.saturates for state in problem.states]).T
    return np.where(saturates, domain_bounds(problem), [[-np.inf], [np.inf]])


class Plant:
    """`held` lists the inputs, then the disturbances. NaN is a state that cannot be computed."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._lengths = problem, typical_lengths(problem)
        self._quick, self._tolerant = (
            plant_function(problem, on_arrays)
            if problem.discrete
            else softened_function(problem, _LAYER, on_arrays)
            for on_arrays in (False, True)
        )
        self._domain, self._stops = domain_bounds(problem), stops(problem)
        self._finite = {
            i: np.array(state.values, np.float64)
            for i, state in enumerate(problem.states)
            if state.values
        }
        self._saturating = [
            (i, low, high)
            for i, (low, high) in enumerate(self._stops.T.tolist())
            if math.isfinite(low) or math.isfinite(high)
        ]

    def _function(self, arguments: list[float]) -> list[float]:
        values = self._quick(arguments)
        if math.isfinite(sum(values)):
            return values
        # NumPy lets a term overflow on the way to a finite value, as in 1/(1 + exp(1000)).
        return [float(value) for value in self._tolerant(list(np.array(arguments)))]

    def update(self, state: Floats, held: list[float]) -> Floats:
        """The next state of a discrete-time plant."""
        following = np.array(self._function([*state.tolist(), *held]), np.float64)
        for i, values in self._finite.items():  # rounding must not add up
            nearest = values[np.abs(values - following[i]).argmin()]
            if abs(nearest - following[i]) < self._problem.states[i].step / 2:
                following[i] = nearest
        return wrapped(self._problem, following.clip(*self._stops))

    def _rates(self, state: Floats, held: list[float]) -> list[float]:
        values = state.tolist()
        for i, low, high in self._saturating:
            values[i] = min(max(values[i], low), high)
        rates = self._function([*values, *held])
        if not math.isfinite(sum(rates)):
            # The integrator may try a point just outside X, where a root has no value.
            rates = self._function([*state.clip(*self._domain).tolist(), *held])
        for i, low, high in self._saturating:
            if values[i] == (low if rates[i] < 0 else high):
                rates[i] = 0.0
        return rates

    def flow(self, state: Floats, held: list[float], times: Floats) -> Floats:
        """The states [time, state] at ascending times, from `state` at the first. Not wrapped."""
        points = np.full((len(times), len(state)), np.nan)
        points[0], known, time, restarts = state, 1, times[0], 0
        # After a jump in the rate LSODA may keep to tiny steps, which a fresh start cures.
        while known < len(times) and restarts < _MOST_RESTARTS and np.isfinite(state).all():
            passed, state, time = self._attempt(state, held, np.append(time, times[known:]))
            points[known : known + len(passed)] = passed
            known, restarts = known + len(passed), 0 if len(passed) else restarts + 1
        return points.clip(*self._stops)

    def _attempt(
        self, state: Floats, held: list[float], times: Floats
    ) -> tuple[Floats, Floats, float]:
        """The states at as many of the later times as it reaches; and where and when it stops."""
        from scipy.integrate import odeint

        # LSODA can stall on extreme scales, so time runs from 0 to 1, and the unknown is the
        # displacement in typical lengths.
        span, lengths = times[-1] - times[0], self._lengths
        shares, scale = (times - times[0]) / span, span / lengths
        met_undefined = False

        def rate(moved: Floats, _: float) -> Floats:
            nonlocal met_undefined
            rates = self._rates(state + moved * lengths, held)
            if math.isfinite(sum(rates)):
                return scale * rates
            # A mere trial step comes back from here. The trajectory itself would stay.
            met_undefined = True
            return np.zeros(len(state))

        # LSODA's own differences would step over a switch's layer.
        nudges = np.diag(np.maximum(_LAYER / 64, 4 * np.spacing(abs(state)) / lengths))

        def jacobian(moved: Floats, _: float) -> Floats:
            points = state + np.array([moved, *(moved + nudges)]) * lengths
            rates = scale * np.array([self._rates(point, held) for point in points])
            return np.nan_to_num((rates[1:] - rates[0]).T / nudges.diagonal())

        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            moved, report = odeint(
                rate, np.zeros(len(state)), shares, Dfun=jacobian, full_output=True, tcrit=[1.0],
                rtol=_TOLERANCE / 100, atol=_TOLERANCE, mxstep=_MOST_STEPS,
            )  # fmt: skip
            points = state + moved[1:] * lengths
        reached = np.logical_and.accumulate(report["tcur"] >= shares[1:] - 1e-12)
        count = int(reached.sum())
        points = points[: count + 1]
        if met_undefined:
            defined = [math.isfinite(sum(self._rates(point, held))) for point in points]
            points[~np.logical_and.accumulate(defined)] = np.nan
        end = times[0] + span * report["tcur"][len(points) - 1]
        return points[:count], points[-1].clip(*self._stops), end
