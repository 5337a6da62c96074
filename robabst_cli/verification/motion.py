"""Moves many trajectories of the true plant roughly, or a few finely."""

import itertools
from collections.abc import Callable

import numpy as np

from robabst_cli.controller.plant import Plant as SinglePlant
from robabst_cli.controller.plant import stops
from robabst_cli.controller.scales import typical_lengths
from robabst_cli.controller.softening import has_switches, softened_function
from robabst_cli.problem.evaluation import domain_bounds, plant_function
from robabst_cli.problem.model import Problem
from robabst_cli.verification.boxes import Array
from robabst_cli.verification.integrators import TooStiffError, each_at_its_pace, in_step

_POINTS = 16  # at which a hold is looked at
_LAYER = 1e-2  # of a typical length, at switches and stops, in a rough integration
_FASTEST = 1e9  # typical lengths in one hold; it keeps a blow-up finite


class Plant:
    """States are arrays [state, trajectory], in typical lengths: on a uniform grid, in steps."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._fine = problem, SinglePlant(problem)
        self._function = plant_function(problem, on_arrays=True)
        self._softened = softened_function(problem, _LAYER, on_arrays=True)
        self.units = typical_lengths(problem)[:, None]
        self._stops = stops(problem)[..., None] / self.units
        self._saturates = bool(np.isfinite(self._stops).any())
        self._domain = domain_bounds(problem)[..., None] / self.units
        self._smooth = not (has_switches(problem) or self._saturates)

    def _evaluate(self, function: Callable[..., list[Array]], states: Array, held: Array) -> Array:
        result = np.empty_like(states)
        for i, value in enumerate(function([*states * self.units, *held])):
            result[i] = value
        return result / self.units

    def _rates(self, states: Array, held: Array) -> Array:
        function = self._function if self._smooth else self._softened
        states = states.clip(*self._stops) if self._saturates else states
        rates = self._evaluate(function, states, held)
        if np.isnan(rates).any():  # perhaps only by a rough step past a root at X's border
            inside = self._evaluate(self._softened, states.clip(*self._domain), held)
            rates = np.where(np.isnan(rates), inside, rates)
        if self._saturates:
            room = abs(states - np.where(rates < 0, *self._stops))
            rates *= np.minimum(room / _LAYER, 1)
        return rates

    def path(
        self, start: Array, inputs: Array, signal: Array, duration: Array, fine: bool
    ) -> Array:
        """[point, state, trajectory], from `start` to the end; NaN where the plant is undefined."""
        if self._problem.discrete:
            return self._samples(start, inputs, signal, duration)
        pieces = signal if (signal != signal[0]).any() else signal[:1]
        points, count = [start], _POINTS // len(pieces)
        move = self._finely if fine else self._roughly
        for piece in pieces:
            held = np.concatenate([inputs, piece])
            points += list(move(points[-1], held, duration / len(pieces), count).clip(*self._stops))
        return np.where(np.isfinite(self._rates(points[-1], held)), points, np.nan)

    def _samples(self, start: Array, inputs: Array, signal: Array, duration: Array) -> Array:
        periods, points = np.rint(duration / float(self._problem.period)), [start]
        for period, piece in zip(range(int(periods.max())), itertools.cycle(signal)):
            following = self._evaluate(self._function, points[-1], np.concatenate([inputs, piece]))
            points.append(np.where(period < periods, following.clip(*self._stops), points[-1]))
        return np.array(points)

    def _finely(self, start: Array, held: Array, span: Array, count: int) -> Array:
        points = np.repeat(start[None], count, axis=0)
        for k in np.flatnonzero(span > 0):
            state, times = (start * self.units)[:, k], np.linspace(0, span[k], count + 1)
            points[..., k] = self._fine.flow(state, held[:, k].tolist(), times)[1:] / self.units.T
        return points

    def _roughly(self, start: Array, held: Array, span: Array, count: int) -> Array:
        def rate(states: Array, rows: Array | slice) -> Array:
            rates = span[rows] * self._rates(states, held[:, rows])
            # One trajectory without a value must not stop the others.
            rates[np.isnan(rates)] = 0
            return rates.clip(-_FASTEST, _FASTEST)

        if self._smooth:
            try:
                return in_step(rate, start, count)
            except TooStiffError:
                self._smooth = False
        return each_at_its_pace(rate, start, count, _LAYER / 10)
