"""Tries the store's tubes and successors on trajectories of the true plant."""

from collections.abc import Iterable
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from robabst_cli.controller.input_limits import InputLimits
from robabst_cli.parallel import Progress
from robabst_cli.verification.boxes import Array
from robabst_cli.verification.integrators import TooStiffError
from robabst_cli.verification.letters import covered_noise, labelled_reach
from robabst_cli.verification.motion import Plant
from robabst_cli.verification.moves import Moves, describe_action, in_cell, inputs_of, shown
from robabst_cli.verification.report import Counterexample
from robabst_cli.verification.trials import Trials, draw

_BATCH = 4096
# A batch is integrated roughly. Its worst misses are then integrated again, alone and finely.
_SUSPECTS = 4
_NEGLIGIBLE = 1e-6  # of a typical length, and of the distance travelled


class Outcome(NamedTuple):
    trajectories: int
    skipped: int  # those that could not be integrated
    counterexample: Counterexample | None


class _Miss(NamedTuple):
    """For each trial, how far a point lies outside a set; NaN if it is undefined."""

    fault: str
    distance: Array
    point: Array


class Sampler:
    """Lengths are the plant's typical ones, and arrays end with the axes [state, trial].

    Along a finite axis whose values are unevenly spaced, a point lies at its rank times the step.
    """

    def __init__(self, moves: Moves) -> None:
        problem, self._partition = moves.controller.problem, moves.partition
        self._controller, self._abstraction = moves.controller, moves.abstraction
        self._plant = Plant(problem)

        def column(values: Iterable[Fraction | float]) -> Array:
            return np.array(list(values), np.float64)[:, None]

        states, units = problem.states, self._plant.units
        self._step = column(state.step for state in states) / units
        self._delay = float(problem.delay) * (problem.margins != "none")
        self._noise = column(covered_noise(problem)) * self._step
        self._labelled = column(labelled_reach(problem)) * self._step
        self._turn = column((s.high - s.low) * s.periodic for s in states) / units
        self._low = column(-np.inf if s.periodic else s.low for s in states) / units
        self._high = column(np.inf if s.periodic else s.high for s in states) / units
        self._finite = np.array([bool(state.values) for state in states])[:, None]
        self._rounded = column(0 < s.noise == s.rounding and not s.periodic for s in states) > 0
        self._ranked = {}  # by state: where its values are put, and where they are; and one beyond
        for i, state in ((i, state) for i, state in enumerate(states) if state.ranked):
            values = np.array(
                [state.low - state.step, *state.values, state.high + state.step], float
            )
            self._ranked[i] = (np.arange(len(values)) - 1) * self._step[i], values / units[i]
            self._low[i], self._high[i] = self._ranked[i][0][[1, -2]]
        self._limits = InputLimits(problem)

    def _converted(self, points: Array, to_plant: bool) -> Array:
        points = points.copy() if self._ranked else points
        for i, (by_rank, own) in self._ranked.items():
            scales = (by_rank, own) if to_plant else (own, by_rank)
            points[..., i, :] = np.interp(points[..., i, :], *scales)
        return points

    def _path(self, start: Array, inputs: Array, signal: Array, time: Array, fine: bool) -> Array:
        points = self._plant.path(self._converted(start, True), inputs, signal, time, fine)
        return self._converted(points, False)

    def run(
        self, actions: Array, each: int, rng: np.random.Generator, progress: Progress
    ) -> Outcome:
        """`each` trials of some actions, numbered `stencil * actions + action`."""
        # Long holds need more steps, so they share their batches.
        actions = actions[np.argsort(self._abstraction.tables.periods.reshape(-1)[actions])]
        total, tried, skipped = len(actions) * each, 0, 0
        for first in range(0, total, _BATCH):
            progress("sampling", first, total)
            row, turn = np.divmod(np.arange(first, min(first + _BATCH, total)), each)
            try:
                trials = draw(self._abstraction, self._partition, actions[row], turn, rng)
                found = self._search(trials)
            except TooStiffError:
                skipped += len(row)
                continue
            tried += len(row)
            if found:
                return Outcome(tried, skipped, found)
        return Outcome(tried, skipped, None)

    @np.errstate(all="ignore")
    def _search(self, trials: Trials) -> Counterexample | None:
        distances = np.array([miss.distance for miss in self._misses(trials, fine=False)])
        worst = np.where(np.isnan(distances), np.inf, distances).max(axis=0)
        for row in np.argsort(-worst)[: min(_SUSPECTS, np.count_nonzero(worst > 0))]:
            trial = trials.take(np.array([row]))
            for miss in self._misses(trial, fine=True):
                if not miss.distance[0] <= 0:
                    return self._describe(trial, miss)
        return None

    def _stored(self, table: Array, trials: Trials) -> Array:
        return self._abstraction.flat(table)[trials.stencil, trials.action].T.astype(np.float64)

    def _sides(self, table: Array, trials: Trials) -> Array:
        """[end, state, trial], without the axes of the last inputs."""
        return self._stored(table, trials)[:, : len(self._step)]

    def _centres(self, trials: Trials) -> tuple[Array, Array]:
        """Of the first and the last of the grid's cells that each trial's cell spans."""
        ends = np.array(self._partition.ends(trials.cell)) + self._partition.origin
        first, last = ends[:, : len(self._step)] * self._step
        return first, last

    def _covered(self, first: Array, last: Array, noise: Array) -> tuple[Array, Array]:
        """What cells cover, from one centre to another. Beyond a stop, that is the stop."""
        reach = ~self._finite * self._step / 2 + noise
        return (first - reach).clip(self._low, self._high), (last + reach).clip(
            self._low, self._high
        )

    def _seen(self, trials: Trials) -> tuple[Array, Array, Array]:
        """The ends of each seen set, and the state in it at the measured instant."""
        low, high = self._covered(*self._centres(trials), self._noise)
        start = low * (1 - trials.start) + high * trials.start
        return low, high, np.where(self._finite, np.rint(start / self._step) * self._step, start)

    def _earlier(self, trials: Trials) -> Array:
        given = self._controller.inputs.T[:, trials.earlier]
        return np.where(np.isnan(trials.passed), given, trials.passed)

    def _misses(self, trials: Trials, fine: bool) -> list[_Miss]:
        problem, inputs = self._controller.problem, self._controller.inputs.T
        abstraction, tables = self._abstraction, self._abstraction.tables
        low, high, start = self._seen(trials)
        lead = start[None]
        if self._delay:
            earlier, wait = self._earlier(trials), self._delay * trials.landing
            lead = self._path(start, earlier, trials.signal[:1], wait, fine)
        periods = self._stored(tables.periods, trials)
        applied = inputs[:, inputs_of(abstraction, trials.stencil, trials.action)]
        hold = periods * float(problem.period) - self._delay * trials.early
        path = self._path(lead[-1], applied, trials.signal, hold, fine)
        whole, end = np.concatenate([lead, path]), path[-1:]
        slack = _NEGLIGIBLE * (1 + np.minimum(abs(end[0] - start).max(axis=0), 1e4))

        def outside(fault: str, points: Array, first: Array, last: Array) -> _Miss:
            distance = np.maximum(first - points, points - last).max(axis=1)
            at, trial = distance.argmax(axis=0), np.arange(len(slack))
            return _Miss(fault, distance[at, trial] - slack, points[at, :, trial])

        # Under `sampled`, only a leaf's long hold answers for what lies between its ends.
        continuous = problem.semantics == "continuous"
        throughout = continuous | (problem.automatic & (periods > 1))
        judged = np.where(throughout, whole, end)
        misses = [outside("leaves X", judged, self._low, self._high)]
        first, last = self._centres(trials)
        width = last - first + self._step
        if tables.tubes.shape[-2]:
            below, above = self._sides(tables.tubes, trials) * width
            judged = np.where(throughout, whole, start)
            misses.append(outside("leaves the stored tube", judged, low - below, high + above))
        if continuous and problem.labels == "delta":
            reach = self._labelled
            misses.append(outside("passes the radius", whole, first - reach, last + reach))
        below, above = abstraction.flat(tables.starts)[trials.stencil].T[:, : len(width)] * width
        misses.append(outside("leaves the stored start set", lead, low - below, high + above))
        first, last = self._sides(tables.successors, trials) * self._step + first
        if problem.margins == "tracked":
            fault, reach = "ends outside the seen sets of the stored successors", self._noise
        else:  # a measurement beyond X belongs to the nearest cell
            fault, reach = "may be measured outside the stored successors", 0 * self._noise
            least, most = end - self._noise, end + self._noise
            # Mere rounding keeps order: a state that has not fallen is not measured lower.
            own = self._covered(*self._centres(trials), reach)
            least = np.where(self._rounded & (end >= start - slack), least.clip(min=own[0]), least)
            most = np.where(self._rounded & (end <= start + slack), most.clip(max=own[1]), most)
            end = np.concatenate([least, most]).clip(self._low, self._high)
        turns = np.rint((end - (first + last) / 2) / np.where(self._turn > 0, self._turn, 1))
        misses.append(outside(fault, end - turns * self._turn, *self._covered(first, last, reach)))
        if problem.input_constraints:
            # The next command may come a whole delay late. A last sample belongs to the next hold.
            hold = (periods - problem.discrete) * float(problem.period) + self._delay
            misses.append(self._unconstrained(lead[-1], applied, trials, hold, fine))
        return misses

    def _unconstrained(
        self, start: Array, applied: Array, trials: Trials, time: Array, fine: bool
    ) -> _Miss:
        path = self._path(start, applied, trials.signal, time, fine)
        points = (self._converted(path, True) * self._plant.units).swapaxes(1, 2)
        broken = ~self._limits.kept(points, applied.T)
        broken &= ((self._low <= path) & (path <= self._high)).all(axis=1)
        at, trial = broken.argmax(axis=0), np.arange(broken.shape[1])
        return _Miss("breaks input_constraints", broken[at, trial] * 1.0, path[at, :, trial])

    def _describe(self, trial: Trials, miss: _Miss) -> Counterexample:
        controller, units = self._controller, self._plant.units[:, 0]
        names = controller.problem.state_names
        choice = inputs_of(self._abstraction, trial.stencil, trial.action)[0]
        periods = int(self._stored(self._abstraction.tables.periods, trial)[0])
        action, facts = describe_action(controller, choice, periods)
        points = np.array([self._seen(trial)[2], miss.point.T])
        first, point = self._converted(points, True)[..., 0] * units
        start = first.tolist()
        fault = "reaches a state where the dynamics have no value or cannot be integrated"
        if np.isfinite(point).all():
            fault, facts["state"] = f"{miss.fault}, at {shown(names, point)}", point.tolist()
        if self._delay:
            facts["earlier_input"] = self._earlier(trial)[:, 0].tolist()
            facts["lands_after"] = self._delay * float(trial.landing[0])
            facts["acts_for"] = facts["duration"] - self._delay * float(trial.early[0])
        if controller.problem.disturbances:
            facts["disturbances"] = trial.signal[..., 0].tolist()
        fault = f"under the action ({action}), a trajectory from {shown(names, start)} {fault}"
        return in_cell(self._partition, trial.cell[0], fault, start=start, **facts)
