"""Holds a run to the deadlines of its formula, by the plant's own time."""

import math

from robabst_cli.controller.monitor import Look
from robabst_cli.language.deadlines import Deadline, deadlines_of
from robabst_cli.problem.model import Problem


class Timekeeper:
    """Reads looks in time order. `reset` begins a run."""

    def __init__(self, problem: Problem) -> None:
        self._deadlines = deadlines_of(problem.specification)
        self._slack = 1e-6 * float(problem.period)
        self.reset()

    def reset(self) -> None:
        # By when each goal is due; for ever if it is not awaited.
        self._due = [float(d.time) if d.kind == "once" else math.inf for d in self._deadlines]

    def read(self, time: float, look: Look) -> None:
        for k, deadline in enumerate(self._deadlines):
            if look.shows(deadline.goal):
                self._due[k] = math.inf
            elif deadline.kind == "settling":
                self._due[k] = float(deadline.time)
            elif deadline.kind == "recurring" and not look.shows(deadline.trigger, False):
                self._due[k] = min(self._due[k], time + float(deadline.time))

    @property
    def next_due(self) -> float:
        """The run is late at any time after this, unless a look has met the goal by then."""
        return min(self._due, default=math.inf) * (1 + 1e-12) + self._slack

    @property
    def awaits_a_first(self) -> bool:
        """Whether that goal must be seen by then. A settling time only bars later failures."""
        return self._next.kind != "settling"

    @property
    def _next(self) -> Deadline:
        return self._deadlines[self._due.index(min(self._due))]

    @property
    def complaint(self) -> str:
        return f"missed the deadline '{self._next.text()}'"
