"""Judges a run by its formula, from points of the true trajectory."""

import math

import numpy as np
from numpy.typing import NDArray

from robabst_cli.controller.goals import Goals
from robabst_cli.controller.monitor import Look, Monitor, names_in
from robabst_cli.controller.scales import Floats, typical_lengths
from robabst_cli.controller.timekeeper import Timekeeper
from robabst_cli.problem.evaluation import domain_bounds, membership, wrapped
from robabst_cli.problem.model import Problem

# In typical lengths. A trajectory may slide along a border; the integrator's error must not
# convict it, so a point this near a border counts as on either side.
SLACK = 1e-6
UNDEFINED = "reached a state where the dynamics have no value or cannot be integrated"


class Judge:
    """Reads points in time order. `reset` begins a run."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._monitor, self._goals = Monitor(problem.specification), Goals(problem.specification)
        self._timekeeper = Timekeeper(problem)
        self._regions = {name: membership(problem, r) for name, r in problem.regions.items()}
        self._names = sorted(names_in(problem.specification))
        self._tests = [
            membership(problem, problem.regions[name], negated=negated)
            for negated in (False, True)
            for name in self._names
        ]
        self._domain = domain_bounds(problem)
        self._slack = SLACK * typical_lengths(problem)
        nudges = np.diag(self._slack)
        self._nudges = np.array([0 * self._slack, *nudges, *-nudges])[:, None]
        self.reset()

    def reset(self) -> None:
        self._monitor.reset()
        self._goals.reset()
        self._timekeeper.reset()
        self._look = Look(frozenset(), frozenset())
        self.entered = math.inf  # when the present stay in a goal began, if that ends a leg
        self._was_in = dict.fromkeys(self._regions, False)
        self.entries: dict[str, list[float]] = {name: [] for name in self._regions}

    @property
    def satisfied(self) -> bool:
        return self._monitor.satisfied

    @property
    def at_goal(self) -> bool:
        """Whether the last point may end a leg."""
        return self.satisfied or self._goals.reached(self._look)

    def in_domain(self, points: Floats) -> NDArray[np.bool_]:
        return (np.abs(points - points.clip(*self._domain)) <= self._slack).all(axis=-1)

    def snapped(self, point: Floats) -> Floats:
        """The point; moved into X if only the integrator's error can have put it outside."""
        return point.clip(*self._domain) if self.in_domain(point) else point

    def signs(self, points: Floats) -> NDArray[np.bool_]:
        """[point, test]: may it be in each region of the formula, may it be out, is it in X."""
        around = wrapped(self._problem, points + self._nudges)
        tests = [test(around).any(axis=0) for test in self._tests]
        return np.array([*tests, self.in_domain(points)]).T

    def leaps(self, signs: NDArray[np.bool_]) -> NDArray[np.intp]:
        """The points after which a region's border is crossed unseen."""
        inside, outside = np.split(signs[:, :-1], 2, axis=1)
        side = inside.astype(np.int8) - outside
        return np.flatnonzero((side[1:] * side[:-1] < 0).any(axis=1))

    def read(
        self, times: Floats, points: Floats, signs: NDArray[np.bool_], settled: bool
    ) -> tuple[int, str] | None:
        """The first of these points that violates the run, and how."""
        fault = self._first_fault(times, points, signs, settled)
        seen = points[: fault[0] + 1] if fault else points
        for name, contains in self._regions.items():
            inside = contains(seen)
            entered = inside & ~np.concatenate([[self._was_in[name]], inside[:-1]])
            self.entries[name] += times[: len(seen)][entered].tolist()
            self._was_in[name] = bool(inside[-1])
        return fault

    def _first_fault(
        self, times: Floats, points: Floats, signs: NDArray[np.bool_], settled: bool
    ) -> tuple[int, str] | None:
        # Without next, a look that repeats tells nothing new.
        changes = np.flatnonzero((signs[1:] != signs[:-1]).any(axis=1))
        for index in [0, *(changes + 1).tolist(), len(times)]:
            if self._monitor.satisfied:
                break
            # A look lasts until the next one, so a deadline may pass in between.
            late = int(times.searchsorted(self._timekeeper.next_due, side="right"))
            if late < index or (late == index < len(times) and self._timekeeper.awaits_a_first):
                return late, self._timekeeper.complaint
            if index == len(times):
                break
            if not signs[index, -1]:
                finite = np.isfinite(points[index]).all()
                return index, "left X" if finite else UNDEFINED
            self._look = look = Look(
                *(
                    frozenset(name for name, sign in zip(self._names, row, strict=True) if sign)
                    for row in signs[index, :-1].reshape(2, -1).tolist()
                )
            )
            self._monitor.read(look)
            self._goals.read(look)
            self._timekeeper.read(times[index], look)
            stays = self._goals.by_entry and self._goals.reached(look)
            self.entered = min(self.entered, times[index]) if stays else math.inf
            if self._monitor.violated:
                return index, "broke the formula"
            if settled and not self._goals.kept(look):
                return index, "left the region where it had settled"
        return None
