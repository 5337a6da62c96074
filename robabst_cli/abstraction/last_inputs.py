"""What the axes of the last inputs say: which inputs act during the delay, and which may follow.

A cell's side on such an axis is a run of the input's values, by rank. The one index past them
stands for the start of a run, when any input may be acting and any may follow.
"""

import bisect
import itertools
import math

import numpy as np
from numpy.typing import NDArray

from robabst_cli.abstraction.cells import Boxes
from robabst_cli.native.arrays import Floats3, Ints2
from robabst_cli.problem.model import Input, Problem

_MOST_INPUTS_IN_TURN = 9  # with more, a leaf takes the delay under all their range at once


class LastInputs:
    """`sides` is an array [cell, remembered input] -> first and last index."""

    def __init__(self, problem: Problem) -> None:
        self._automatic = problem.automatic
        self._counts = [len(each.values) for each in problem.inputs]
        self._which = [problem.input_names.index(name) for name in problem.remembered]
        self._reach = [_within_reach(problem.inputs[j]) for j in self._which]
        self.limited = any(each.max_change is not None for each in problem.inputs)

    def _everything(self, cells: int) -> Boxes:
        whole = np.array([(0, count - 1) for count in self._counts], np.int32).reshape(-1, 2)
        return np.tile(whole, (cells, 1, 1))

    def acting(self, sides: Boxes, inputs: Floats3) -> tuple[Floats3, Ints2]:
        """Boxes of inputs, the grid `inputs` first; and for each cell those that cover its own."""
        runs = self._everything(len(sides))
        for k, j in enumerate(self._which):
            known = sides[:, k, 1] < self._counts[j]
            runs[known, j] = sides[known, k]
        distinct, kind = np.unique(runs.reshape(len(runs), -1), axis=0, return_inverse=True)
        hulls: list[Floats3] = []
        lists = []
        for run in distinct.reshape(len(distinct), len(self._counts), 2).tolist():
            spans = [range(first, last + 1) for first, last in run]
            if self._automatic and math.prod(map(len, spans)) > _MOST_INPUTS_IN_TURN:
                lists.append([len(inputs) + len(hulls)])
                low, high = (inputs[self._row(ranks)] for ranks in zip(*run, strict=True))
                hulls.append(np.column_stack([low[:, 0], high[:, 1]])[None])
            else:
                lists.append([self._row(ranks) for ranks in itertools.product(*spans)])
        rows = np.full((len(lists), max(map(len, lists)) + 1), -1, np.int32)
        for row, listed in zip(rows, lists, strict=True):
            row[: len(listed)] = listed
        return np.concatenate([inputs, *hulls]), rows[kind.ravel()]

    def _row(self, ranks: tuple[int, ...]) -> int:
        return int(np.ravel_multi_index(ranks, self._counts)) if ranks else 0

    def following(self, sides: Boxes) -> Boxes:
        """[cell, input] -> the first and last rank that is within `max_change` of all its own."""
        runs = self._everything(len(sides))
        for k, j in enumerate(self._which):
            first, last = sides[:, k].T
            known, last = first < self._counts[j], np.minimum(last, self._counts[j] - 1)
            runs[known, j, 0] = self._reach[k][last[known], 0]
            runs[known, j, 1] = self._reach[k][first[known], 1]
        return runs

    def permits(self, sides: Boxes, choices: Ints2) -> NDArray[np.bool_]:
        """For grid inputs [cell, action]."""
        ranks = np.stack(np.unravel_index(choices, self._counts), axis=-1)
        runs = self.following(sides)[:, None]
        return np.asarray(((runs[..., 0] <= ranks) & (ranks <= runs[..., 1])).all(axis=-1))

    def offsets(self, sides: Boxes, choices: Ints2) -> NDArray[np.intp]:
        """[cell, action, remembered input]: from the cell's first index to the input applied."""
        ranks = np.unravel_index(choices, self._counts)
        return np.stack([ranks[j] for j in self._which], axis=-1) - sides[:, None, :, 0]


def _within_reach(of: Input) -> Ints2:
    """[rank] -> the first and last rank that may follow it."""
    values, most = of.values, of.max_change
    if most is None:
        return np.tile(np.array([0, len(values) - 1], np.int32), (len(values), 1))
    first = [bisect.bisect_left(values, value - most) for value in values]
    last = [bisect.bisect_right(values, value + most) - 1 for value in values]
    return np.array([first, last], np.int32).T
