"""Adds up the cost of a run, and holds each leg to the controller's bound."""

import math

import numpy as np

from robabst_cli.controller.scales import Floats
from robabst_cli.problem.evaluation import evaluator
from robabst_cli.problem.model import Problem


class Meter:
    """For one run. Without a cost in the problem it does nothing."""

    def __init__(self, problem: Problem) -> None:
        names = [*problem.state_names, *problem.input_names]
        self._rate = evaluator([problem.cost], names, on_arrays=True) if problem.cost else None
        self._total, self._most = 0.0, math.inf
        self._to_goal: float | None = None

    @property
    def cost(self) -> float | None:
        """Up to the first goal; or so far, if none was reached."""
        if self._rate is None:
            return None
        return self._total if self._to_goal is None else self._to_goal

    @property
    def overspent(self) -> bool:
        return self._total > self._most * (1 + 1e-9)

    def _rates(self, points: Floats, applied: Floats) -> Floats:
        assert self._rate is not None
        return np.broadcast_to(self._rate([*points.T, *applied])[0], len(points))

    def along(self, times: Floats, points: Floats, applied: Floats) -> None:
        if self._rate is not None:
            rates = self._rates(points, applied)
            self._total += float(np.diff(times) @ (rates[1:] + rates[:-1])) / 2

    def sample(self, point: Floats, applied: Floats, duration: float) -> None:
        if self._rate is not None:
            self._total += float(self._rates(point[None], applied)[0]) * duration

    def measure(self, bound: float | None, at_goal: bool) -> None:
        """At a measured instant, with the controller's bound from there."""
        if at_goal and self._to_goal is None:
            self._to_goal = self._total
        self._most = math.inf if at_goal or bound is None else min(self._most, self._total + bound)
