"""Holds a run to the controller's time bounds, and ends it when it has shown enough."""

import math

import numpy as np

from robabst_cli.controller.table import Controller

_LAPS = 2
_LEAST_STAY = 50  # periods
_HOLDS_WITHOUT_GOAL = 30
_RESPONSES = 4  # in a run with signals


def _legs_in_a_lap(controller: Controller) -> int:
    """0 unless goals recur. Each time then leads only to the next, which has its own memory."""
    colour = controller.certificate.automaton.colour
    return len(colour) if colour.max() > 1 else 0


def response_time(controller: Controller) -> float:
    """About the longest that the plant takes to do what a signal asks."""
    return controller.duration(max(int(controller.table.time.max()), _LEAST_STAY // 2))


class Legs:
    """A leg runs from a measured instant to the next one at a goal. `reset` begins a run."""

    def __init__(self, controller: Controller, time: float | None) -> None:
        table, self._lap = controller.table, _legs_in_a_lap(controller)
        longest, hold = int(table.time.max()), int(table.periods.max())
        if hold and controller.problem.margins != "none":
            hold = int(np.median(table.periods[table.input >= 0]))
        periods = 2 * max(self._lap, 1) * longest + max(100, _HOLDS_WITHOUT_GOAL * hold)
        self._latest = controller.duration(periods) if time is None else time
        # Without margins nothing is proved about noise, and a fault may take many holds to show.
        self._ends_early = time is None and longest > 0 and controller.problem.margins != "none"
        if controller.problem.signals:  # they may change at any time, so no goal is the last
            self._ends_early = False
            self._latest = _RESPONSES * response_time(controller) if time is None else time
        self._settles = bool(table.settled.any())
        self._stay, self._period = controller.duration(_LEAST_STAY), controller.duration(1)
        self.reset()

    def reset(self) -> None:
        self.end = self._latest  # of the run, as far as is known
        self._deadline = self._resting_until = math.inf
        self._arrivals = 0

    def overdue(self, time: float) -> bool:
        return time > self._deadline * (1 + 1e-12) + 1e-6 * self._period

    def release(self) -> None:
        """The true state has kept every promise so far."""
        self._deadline = math.inf

    def measure(self, time: float, bound: float, at_goal: bool, settled: bool) -> None:
        """A leg ends where the table's bound is 0 and the true state bears that out."""
        arrived = bound == 0 and at_goal
        self._deadline = math.inf if arrived else min(self._deadline, time + bound)
        if not self._ends_early:
            return
        if not arrived or (self._settles and not settled):
            self._resting_until, self.end = math.inf, self._latest
        elif self._resting_until == math.inf:
            self._arrivals += 1
            self._resting_until = time + max(time, self._stay)
            if not self._lap:
                self.end = min(self._latest, self._resting_until)
        if time >= self._resting_until or (self._lap and self._arrivals > _LAPS * self._lap):
            self.end = time
