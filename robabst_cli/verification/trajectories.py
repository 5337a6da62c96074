"""Tries the store's tubes and successors on trajectories of the true plant."""

from collections.abc import Iterable
from fractions import Fraction
from typing import NamedTuple

import numpy as np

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
    """Lengths are the plant's typical ones, and arrays end with the axes [state, trial]."""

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

    def _centres(self, trials: Trials) -> tuple[Array, Array]:
        """Of the first and the last of the grid's cells that each trial's cell spans."""
        first, last = self._partition.ends(trials.cell)
        origin = self._partition.origin
        return (origin + first) * self._step, (origin + last) * self._step

    def _seen(self, trials: Trials) -> tuple[Array, Array, Array]:
        """The ends of each seen set, and the state in it at the measured instant."""
        (first, last), reach = self._centres(trials), self._step / 2 + self._noise
        low, high = np.maximum(first - reach, self._low), np.minimum(last + reach, self._high)
        return low, high, low * (1 - trials.start) + high * trials.start

    def _misses(self, trials: Trials, fine: bool) -> list[_Miss]:
        problem, inputs = self._controller.problem, self._controller.inputs.T
        abstraction, tables = self._abstraction, self._abstraction.tables
        low, high, start = self._seen(trials)
        lead = start[None]
        if self._delay:
            earlier, wait = inputs[:, trials.earlier], self._delay * trials.landing
            lead = self._plant.path(start, earlier, trials.signal[:1], wait, fine)
        periods = self._stored(tables.periods, trials)
        applied = inputs[:, inputs_of(abstraction, trials.stencil, trials.action)]
        hold = periods * float(problem.period) - self._delay * trials.early
        path = self._plant.path(lead[-1], applied, trials.signal, hold, fine)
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
            below, above = self._stored(tables.tubes, trials) * width
            judged = np.where(throughout, whole, start)
            misses.append(outside("leaves the stored tube", judged, low - below, high + above))
        if continuous and problem.labels == "delta":
            reach = self._labelled
            misses.append(outside("passes the radius", whole, first - reach, last + reach))
        below, above = abstraction.flat(tables.starts)[trials.stencil].T * width
        misses.append(outside("leaves the stored start set", lead, low - below, high + above))
        first, last = self._stored(tables.successors, trials) * self._step + first
        if problem.margins == "tracked":
            fault, reach = "ends outside the seen sets of the stored successors", self._noise
        else:  # a measurement beyond X belongs to the nearest cell
            fault, reach = "may be measured outside the stored successors", 0 * self._noise
            end = np.concatenate([end - self._noise, end + self._noise]).clip(self._low, self._high)
        turns = np.rint((end - (first + last) / 2) / np.where(self._turn > 0, self._turn, 1))
        reach = reach + self._step / 2
        return [*misses, outside(fault, end - turns * self._turn, first - reach, last + reach)]

    def _describe(self, trial: Trials, miss: _Miss) -> Counterexample:
        controller, units = self._controller, self._plant.units[:, 0]
        names = controller.problem.state_names
        choice = inputs_of(self._abstraction, trial.stencil, trial.action)[0]
        periods = int(self._stored(self._abstraction.tables.periods, trial)[0])
        action, facts = describe_action(controller, choice, periods)
        start, point = (self._seen(trial)[2][:, 0] * units).tolist(), miss.point[0] * units
        fault = "reaches a state where the dynamics have no value or cannot be integrated"
        if np.isfinite(point).all():
            fault, facts["state"] = f"{miss.fault}, at {shown(names, point)}", point.tolist()
        if self._delay:
            facts["earlier_input"] = controller.inputs[trial.earlier[0]].tolist()
            facts["lands_after"] = self._delay * float(trial.landing[0])
            facts["acts_for"] = facts["duration"] - self._delay * float(trial.early[0])
        if controller.problem.disturbances:
            facts["disturbances"] = trial.signal[..., 0].tolist()
        fault = f"under the action ({action}), a trajectory from {shown(names, start)} {fault}"
        return in_cell(self._partition, trial.cell[0], fault, start=start, **facts)
