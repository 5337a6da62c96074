"""Any cells as a tree of boxes, in which neighbours with one answer can be taken together."""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from robabst_cli.abstraction.cells import AXIS, BELOW, CUT, Boxes, Cells, halves, whole

Places = NDArray[np.int64]  # in `Outline.order`


class Level(NamedTuple):
    """The nodes at one depth. The halves of its k-th split are nodes 2k and 2k + 1 of the next."""

    boxes: Boxes
    first: Places
    last: Places
    split: NDArray[np.bool_]
    axis: Boxes  # [split]
    cut: Boxes  # [split] -> the first grid index above it


def middle(first: Boxes, last: Boxes) -> Boxes:
    return first + (last - first + 1) // 2


class Outline:
    """An automatic grid has its own tree. A uniform grid is halved.

    With `ranking`, it is halved along one axis after another; else always along the longest.
    """

    def __init__(self, cells: Cells, ranking: Sequence[int] = ()) -> None:
        self._cells, widths, turns = cells, list(cells.grid.shape), []
        while cells.uniform and max(widths) > 1:
            turns.append(next((i for i in ranking if widths[i] > 1), widths.index(max(widths))))
            widths[turns[-1]] = (widths[turns[-1]] + 1) // 2
        self._turns = np.array(turns, np.int32)  # the axes, in the order in which they are halved

    @cached_property
    def order(self) -> Places:
        """The cells, so that those of each node are consecutive."""
        if not self._cells.uniform:
            return np.arange(self._cells.count)
        keys = np.zeros((), np.int64)
        for axis, count in enumerate(self._cells.grid.shape):
            index, key = np.arange(count, dtype=np.int32), np.zeros(count, np.int64)
            first, last = np.zeros_like(index), np.full_like(index, count - 1)
            for turn in np.flatnonzero(self._turns == axis).tolist():
                cut = middle(first, last)
                above = index >= cut
                first, last = np.where(above, cut, first), np.where(above, last, cut - 1)
                key += above.astype(np.int64) << (len(self._turns) - turn)
            keys = np.add.outer(keys, key)
        return keys.ravel().argsort()

    def levels(self, joined: Callable[[Places, Places], NDArray[np.bool_]]) -> Iterator[Level]:
        """From the root down to single cells, or to nodes whose cells are `joined`."""
        cells, boxes = self._cells, whole(self._cells.grid)
        first, last = np.array([0]), np.array([cells.count - 1])
        nodes = np.array([0 if cells.uniform else cells.root])  # a turn, or a split
        while len(boxes):
            split = (first < last) & ~joined(first, last)
            axis, cut, nodes = self._cuts(boxes[split], nodes[split])
            yield Level(boxes, first, last, split, axis, cut)
            parts, first, last = halves(boxes[split], axis, cut), first[split], last[split]
            if cells.uniform:
                above = first + (np.diff(parts[:, 0])[..., 0] + 1).prod(axis=1, dtype=np.int64)
                nodes = (nodes + 1).repeat(2)
            else:
                above, nodes = nodes + 1, cells.splits[nodes, BELOW:].ravel()
            boxes = parts.reshape(-1, *boxes.shape[1:])
            first, last = np.c_[first, above].ravel(), np.c_[above - 1, last].ravel()

    def _cuts(self, boxes: Boxes, nodes: Places) -> tuple[Boxes, Boxes, Places]:
        if not self._cells.uniform:
            return self._cells.splits[nodes, AXIS], self._cells.splits[nodes, CUT], nodes
        while True:
            first, last = boxes[np.arange(len(boxes)), self._turns[nodes]].T
            if (first < last).all():
                return self._turns[nodes], middle(first, last), nodes
            nodes = nodes + (first == last)


def outlines(cells: Cells, answers: NDArray[Any]) -> list[Outline]:
    """Those worth trying for some answers [memory, cell].

    Squares suit a few smooth borders; runs along the axis of least change suit a busy table.
    """
    if not cells.uniform or len(cells.shape) == 1:
        return [Outline(cells)]
    table = answers.reshape(-1, *cells.shape)
    changes = [np.count_nonzero(np.diff(table, axis=i)) for i in range(1, table.ndim)]
    return [Outline(cells), Outline(cells, sorted(range(len(changes)), key=lambda i: -changes[i]))]
