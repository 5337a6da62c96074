"""One run of a controller on the true plant, judged as it goes."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from robabst_cli.controller.imperfections import Imperfections
from robabst_cli.controller.input_limits import InputLimits
from robabst_cli.controller.judge import UNDEFINED, Judge
from robabst_cli.controller.laws import Law
from robabst_cli.controller.legs import Legs
from robabst_cli.controller.looks import Looks
from robabst_cli.controller.meter import Meter
from robabst_cli.controller.plant import Plant
from robabst_cli.controller.scales import Floats
from robabst_cli.controller.signals import Schedule
from robabst_cli.controller.table import Controller, Decision
from robabst_cli.problem.evaluation import wrapped
from robabst_cli.problem.model import Problem
from robabst_cli.problem.vectors import in_order

Outcome = Literal["done", "time up", "violated", "outside"]
_LATE = "outlasted a time bound"


@dataclass(frozen=True)
class Run:
    """One replay. The arrays have a row for each measured instant, change of input and period.

    The outcome `outside` means that the run began outside X or the winning set: no promise held.
    """

    outcome: Outcome
    violation: str  # how the last row violates the run; empty if it does not
    times: Floats
    states: Floats  # [row, state]
    inputs: Floats  # [row, input]: what acts from that row on
    measured: NDArray[np.bool_]
    entries: dict[str, list[float]]  # region -> the times at which the run entered it
    time_bound: float | None  # the controller's promise at the first measurement
    cost: float | None = None  # up to the first goal, if the problem has a cost
    cost_bound: float | None = None  # the promise for it
    # Behind a shield, for each row: the input that was last asked for, and whether it was refused.
    wanted: Floats | None = None
    overridden: NDArray[np.bool_] | None = None

    def __repr__(self) -> str:
        how = f" ({self.violation})" * bool(self.violation)
        return f"<Run: {self.outcome}{how} at t={self.times[-1]:.6g}, {len(self.times):,} rows>"

    @property
    def overridden_time(self) -> float:
        """For how long a shield gave another input than the wanted one."""
        return 0.0 if self.overridden is None else float(np.diff(self.times) @ self.overridden[:-1])


def _as_estimated(problem: Problem, point: Floats) -> bool:
    """Whether each unmeasured state starts as near to its estimate as the guarantee assumes."""
    for state, value in zip(problem.states, point.tolist(), strict=True):
        if state.estimate is not None:
            away, length = value - float(state.estimate), float(state.high - state.low)
            away = math.remainder(away, length) if state.periodic else away
            if abs(away) > state.noise + 1e-12 * length:
                return False
    return True


class ClosedLoop:
    def __init__(
        self,
        controller: Controller,
        plant: Plant,
        judge: Judge,
        legs: Legs,
        imperfections: Imperfections,
        schedule: Schedule | None,
        law: Law | None,
    ) -> None:
        self.controller, self.problem, self.loop = (
            controller,
            controller.problem,
            controller.start(),
        )
        self.plant, self.judge, self.legs, self.imperfections = plant, judge, legs, imperfections
        self.looks = Looks(self.problem, plant, judge)
        self.schedule, self.meter = schedule, Meter(self.problem)
        self.limits = InputLimits(self.problem)
        self.sensed = [state.measured for state in self.problem.states]
        self.rows: list[tuple[float, Floats, Floats, bool]] = []
        self.time, self.violation = 0.0, ""
        self.law = law
        self.requests: list[tuple[int, list[float], bool]] = []  # from a row on; and if refused

    def run(self, state: Floats, applied: Floats, noise: Floats) -> Run:
        self.state, self.applied = wrapped(self.problem, state), applied
        in_domain = self.judge.in_domain(self.state) and _as_estimated(self.problem, self.state)
        first = (self.state + noise)[self.sensed]
        bound = self.controller.time_bound(first) if in_domain else None
        cost_bound = None if bound is None else self.controller.cost_bound(first)
        outcome = self._close_loop(noise) if bound is not None else "outside"
        rows = self.rows or [(0.0, self.state, self.applied, True)]
        times, states, inputs, measured = map(np.array, zip(*rows, strict=True))
        cost = None if bound is None else self.meter.cost
        history = (times, states, inputs, measured, self.judge.entries)
        if self.law is None:
            return Run(outcome, self.violation, *history, bound, cost, cost_bound)
        requests = self.requests or [(0, self.applied.tolist(), False)]
        firsts, wanted, refused = map(np.array, zip(*requests, strict=True))
        latest = firsts.searchsorted(np.arange(len(times)), "right") - 1
        return Run(
            outcome, self.violation, *history, None, cost, None, wanted[latest], refused[latest]
        )

    def _decide(self, measurement: Floats) -> tuple[Decision, float | None, float | None]:
        """With the bounds on time and cost from here. Behind a shield there are none."""
        memory, loop, controller = self.loop.memory, self.loop, self.controller
        if self.law is None:
            decision = loop.step(measurement)
            cell = loop.cell
            return decision, controller.time_from(cell, memory), controller.cost_from(cell, memory)
        seen = wrapped(self.problem, measurement)
        wanted = in_order(self.law(seen), self.problem.input_names, "a wanted input")
        decision = loop.filter(measurement, wanted)
        self.requests.append((len(self.rows), wanted, loop.overridden))
        return decision, None, None

    def _close_loop(self, noise: Floats) -> Outcome:
        sensing, acting = self.imperfections.delays()
        first_decision, elapsed = sensing, 0
        while True:
            self._read_signals()
            measurement = (self.state + noise)[self.sensed]
            decision, bound, cost_bound = self._decide(measurement)
            if decision.status == "apply" and sensing + acting == 0:
                self.applied = decision.input
            self._record(measured=True)
            if fault := self._judge_instant():
                return self._violated(fault)
            if decision.status != "apply" and not self.judge.satisfied:
                early = "was told 'done' before the formula was met"
                return self._violated(early if self.loop.done else "left the winning set")
            if self._late():
                return self._violated(_LATE)
            if self.meter.overspent:
                return self._violated("cost more than its bound")
            self.meter.measure(cost_bound, not bound and self.law is None)
            if decision.status != "apply":
                return "done"
            if self.problem.semantics == "sampled" and not self.problem.discrete:
                self.meter.sample(self.state, decision.input, decision.duration)
            if fault := self.limits.commanded(decision.input):
                return self._violated(fault)
            if self.law is None:
                self.legs.measure(self.time, bound or 0.0, self.judge.at_goal, self.loop.settled)
            if self.judge.entered <= self.time:
                self.legs.release()
            until = self.legs.end
            if self.time >= until:
                return "time up"
            landing = self.time + sensing + acting
            periods = round(decision.duration / float(self.problem.period))
            elapsed += periods
            sensing, acting = self.imperfections.delays()
            measuring = max(first_decision + self.controller.duration(elapsed) - sensing, landing)
            if landing > self.time:
                if fault := self._flow(min(landing, until)):
                    return self._violated(fault)
                self.applied = decision.input
                self._record()
            self.limits.took_effect()
            if self.problem.discrete:
                fault = self._iterate(range(elapsed - periods + 1, elapsed + 1), until)
            else:
                fault = self._flow(min(measuring, until))
            if fault:
                return self._violated(fault)
            if self.time < measuring:
                self._record()
                return self._violated(_LATE) if self._late() else "time up"
            noise = self.imperfections.noise()

    def _read_signals(self) -> None:
        if self.schedule is not None:
            axes = [state.role == "signal" for state in self.problem.states]
            self.state = self.state.copy()
            self.state[axes] = self.schedule.at(self.time)

    def _late(self) -> bool:
        return self.legs.overdue(min(self.time, self.judge.entered))

    def _record(self, measured: bool = False) -> None:
        self.rows.append((self.time, self.state, self.applied, measured))

    def _violated(self, how: str) -> Outcome:
        self.violation = how
        return "violated"

    def _held(self) -> list[float]:
        return [*self.applied.tolist(), *self.imperfections.disturbance().tolist()]

    def _judge_instant(self) -> str:
        points = self.state[None]
        signs = self.judge.signs(points)
        fault = self.judge.read(np.array([self.time]), points, signs, self.loop.settled)
        return fault[1] if fault else ""

    def _iterate(self, samples: range, until: float) -> str:
        """Moves a discrete-time plant through a hold. Says how the run is violated, if it is."""
        for sample in samples:
            self.meter.sample(self.state, self.applied, self.controller.duration(1))
            if broken := self.limits.read(self.state[None], self.applied):
                return broken[1]
            self.time = self.controller.duration(sample)
            self.state = self.judge.snapped(self.plant.update(self.state, self._held()))
            fault = "" if np.isfinite(self.state).all() else UNDEFINED
            if not fault and sample == samples[-1]:
                break  # it is judged as it is measured
            if fault := fault or self._judge_instant():
                self._record()
                return fault
            if self.time >= until:
                break
            self._record()
        return ""

    def _flow(self, end: float) -> str:
        """Moves the plant on under the input that acts. Says how the run is violated, if it is."""
        periods = (end - self.time) / float(self.problem.period)
        if periods < 1e-12:
            self.time = max(end, self.time)
            return ""
        pieces = min(4, math.ceil(2 * periods)) if self.problem.disturbances else 1
        for stop in np.linspace(self.time, end, pieces + 1)[1:].tolist():
            stretch = self.looks.along(self.state, self._held(), stop - self.time)
            times, points = np.append(self.time + stretch.offsets[:-1], stop), stretch.points
            fault = self.limits.read(points, self.applied)
            if self.problem.semantics == "continuous":
                fault = self.judge.read(times, points, stretch.signs, self.loop.settled) or fault
                path = np.vstack([self.state, points])
                self.meter.along(np.append(self.time, times), path, self.applied)
            last = fault[0] if fault else len(times) - 1
            for row in np.flatnonzero(stretch.regular[:last]):
                self.rows.append((times[row], points[row], self.applied, False))
            self.time, self.state = float(times[last]), self.judge.snapped(points[last])
            if fault or not np.isfinite(self.state).all():
                self._record()
                return fault[1] if fault else UNDEFINED
            if stop < end:
                self._record()
        return ""
