"""Tries the store's tubes and successors on trajectories of the true plant."""

from typing import NamedTuple

import numpy as np

from robabst_cli.abstraction.model import Abstraction
from robabst_cli.controller.scales import typical_lengths
from robabst_cli.controller.table import Controller
from robabst_cli.parallel import Progress
from robabst_cli.verification.boxes import Array
from robabst_cli.verification.integrators import TooStiffError
from robabst_cli.verification.letters import covered_noise, labelled_reach
from robabst_cli.verification.motion import Plant
from robabst_cli.verification.moves import describe_action, in_cell, shown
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
    """For each trial, how many steps a point lies outside a set; NaN if it is undefined."""

    fault: str
    distance: Array
    point: Array


class Sampler:
    """Lengths are in steps, and arrays end with the axes [state, trial]."""

    def __init__(self, controller: Controller, abstraction: Abstraction) -> None:
        problem, axes = controller.problem, controller.grid.axes
        self._controller, self._abstraction, self._plant = controller, abstraction, Plant(problem)
        self._delay = float(problem.delay) * (problem.margins != "none")
        self._noise = np.array(covered_noise(problem), np.float64)[:, None]
        self._labelled = np.array(labelled_reach(problem), np.float64)[:, None]
        self._length = float((typical_lengths(problem) / self._plant.steps.T).max())
        self._first = np.array([[axis.first] for axis in axes])
        self._turn = np.array([[axis.count * axis.periodic] for axis in axes])
        self._low = np.array([[-np.inf if a.periodic else float(a.low)] for a in axes])
        self._high = np.array([[np.inf if a.periodic else float(a.high)] for a in axes])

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
                found = self._search(draw(self._abstraction, actions[row], turn, rng))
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

    def _seen(self, trials: Trials) -> tuple[Array, Array, Array]:
        """The ends of each seen set, and the state in it at the measured instant."""
        centre, reach = self._first + trials.cell, 0.5 + self._noise
        low, high = np.maximum(centre - reach, self._low), np.minimum(centre + reach, self._high)
        return low, high, low * (1 - trials.start) + high * trials.start

    def _misses(self, trials: Trials, fine: bool) -> list[_Miss]:
        problem, inputs = self._controller.problem, self._controller.inputs.T
        abstraction, tables = self._abstraction, self._abstraction.tables
        low, high, start = self._seen(trials)
        lead = start[None]
        if self._delay:
            earlier, wait = inputs[:, trials.earlier], self._delay * trials.landing
            lead = self._plant.path(start, earlier, trials.signal[:1], wait, fine)
        hold = self._stored(tables.periods, trials) * float(problem.period)
        applied = inputs[:, trials.action // abstraction.layout.holds]
        hold -= self._delay * trials.early
        path = self._plant.path(lead[-1], applied, trials.signal, hold, fine)
        whole, end = np.concatenate([lead, path]), path[-1:]
        travelled = np.minimum(abs(end[0] - start).max(axis=0), 1e4 * self._length)
        slack = _NEGLIGIBLE * (self._length + travelled)

        def outside(fault: str, points: Array, first: Array, last: Array) -> _Miss:
            distance = np.maximum(first - points, points - last).max(axis=1)
            at, trial = distance.argmax(axis=0), np.arange(len(slack))
            return _Miss(fault, distance[at, trial] - slack, points[at, :, trial])

        continuous = problem.semantics == "continuous"
        judged = whole if continuous or problem.discrete else end
        misses = [outside("leaves X", judged, self._low, self._high)]
        if continuous:
            below, above = self._stored(tables.tubes, trials)
            misses.append(outside("leaves the stored tube", whole, low - below, high + above))
        if continuous and problem.labels == "delta":
            centre, reach = self._first + trials.cell, self._labelled
            misses.append(outside("passes the radius", whole, centre - reach, centre + reach))
        below, above = abstraction.flat(tables.starts)[trials.stencil].T.astype(np.float64)
        misses.append(outside("leaves the stored start set", lead, low - below, high + above))
        first, last = self._stored(tables.successors, trials) + self._first + trials.cell
        # A measurement beyond X belongs to the nearest cell.
        measured = np.concatenate([end - self._noise, end + self._noise]).clip(
            self._low, self._high
        )
        turns = np.rint((measured - (first + last) / 2) / np.maximum(self._turn, 1))
        measured -= turns * self._turn
        fault = "may be measured outside the stored successors"
        return [*misses, outside(fault, measured, first - 0.5, last + 0.5)]

    def _describe(self, trial: Trials, miss: _Miss) -> Counterexample:
        controller, steps = self._controller, self._plant.steps[:, 0]
        names, choice = (
            controller.problem.state_names,
            trial.action[0] // self._abstraction.layout.holds,
        )
        periods = int(self._stored(self._abstraction.tables.periods, trial)[0])
        action, facts = describe_action(controller, choice, periods)
        start, point = (self._seen(trial)[2][:, 0] * steps).tolist(), miss.point[0] * steps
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
        return in_cell(controller.grid, trial.cell[:, 0], fault, start=start, **facts)
