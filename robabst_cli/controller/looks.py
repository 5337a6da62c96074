"""Chooses the instants at which the judge looks at a trajectory."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from robabst_cli.controller.judge import Judge
from robabst_cli.controller.plant import Plant
from robabst_cli.controller.scales import Floats, typical_lengths
from robabst_cli.problem.evaluation import wrapped
from robabst_cli.problem.model import Problem

_LOOKS_PER_PERIOD = 8
_LOOKS_PER_LENGTH = 4
_MOST_LOOKS = 100_000  # added to one stretch
_MOST_ROUNDS = 12
_SPLIT = 64  # the parts into which a step across a border is cut, in each round


class Stretch(NamedTuple):
    """Points of a trajectory after its first."""

    offsets: Floats  # from the stretch's start
    points: Floats
    signs: NDArray[np.bool_]  # see `Judge.signs`
    regular: NDArray[np.bool_]  # about one a period


class Looks:
    """Close together in time and along the path, and on each border that the formula names."""

    def __init__(self, problem: Problem, plant: Plant, judge: Judge) -> None:
        self._problem, self._plant, self._judge = problem, plant, judge
        self._spacing = typical_lengths(problem) / _LOOKS_PER_LENGTH

    def along(self, state: Floats, held: list[float], span: float) -> Stretch:
        count = math.ceil(_LOOKS_PER_PERIOD * span / float(self._problem.period) - 1e-6) or 1
        offsets = in_time = np.linspace(0, span, count + 1)
        points = self._plant.flow(state, held, offsets)
        signs = self._judge.signs(points)
        for _ in range(_MOST_ROUNDS * (self._problem.semantics == "continuous")):
            added = self._missing(offsets, points, signs)
            if not 0 < len(added) <= _MOST_LOOKS + count - len(offsets):
                break
            # One integration serves all the gaps, from the last look before them.
            first = int(offsets.searchsorted(added[0])) - 1
            more = self._plant.flow(points[first], held, np.append(offsets[first], added))[1:]
            places = offsets.searchsorted(added)
            offsets = np.insert(offsets, places, added)
            points = np.insert(points, places, more, axis=0)
            signs = np.insert(signs, places, self._judge.signs(more), axis=0)
        regular = np.zeros(len(offsets), np.bool_)
        regular[offsets.searchsorted(in_time[::_LOOKS_PER_PERIOD])] = True
        return Stretch(offsets[1:], wrapped(self._problem, points[1:]), signs[1:], regular[1:])

    def _missing(self, offsets: Floats, points: Floats, signs: NDArray[np.bool_]) -> Floats:
        moves = np.nan_to_num((np.abs(np.diff(points, axis=0)) / self._spacing).max(axis=1))
        moves[~np.logical_and.accumulate(signs[:-1, -1])] = 0  # X is left, so the run is over
        parts = np.where(moves > 1, np.ceil(2 * moves.clip(max=_SPLIT)), 1).astype(np.int64)
        parts[self._judge.leaps(signs)] = _SPLIT
        gaps = np.diff(offsets)
        parts[gaps < 1e-12 * offsets[1:]] = 1
        gap = np.repeat(np.arange(len(parts)), parts - 1)
        within = np.arange(len(gap)) - gap.searchsorted(gap) + 1
        return offsets[gap] + gaps[gap] * within / parts[gap]
