"""The cells: those of the grid, or the leaves of a tree that cuts the grid into boxes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from robabst_cli.abstraction.grid import Grid

Boxes = NDArray[np.int32]  # [..., state] -> the first and last index on the grid
AXIS, CUT, BELOW, ABOVE = range(4)
DEEPEST = 1024  # splits between the root and a leaf


def no_splits() -> NDArray[np.int32]:
    return np.zeros((0, 4), np.int32)


@dataclass(frozen=True, eq=False)
class Cells:
    """Without splits, the grid's own cells, in row-major order. With them, the tree's leaves.

    Leaves are numbered from the lower side of every split to the upper, and split k lies between
    leaves k and k + 1. Its row holds its axis, the first grid index above it, and what lies below
    and above it: another split, or the complement, ~cell, of a leaf.
    """

    grid: Grid
    splits: NDArray[np.int32] = field(default_factory=no_splits)

    @property
    def uniform(self) -> bool:
        return len(self.splits) == 0

    @property
    def count(self) -> int:
        return self.grid.cells if self.uniform else len(self.splits) + 1

    @property
    def shape(self) -> tuple[int, ...]:
        """Of an array with an entry for each cell."""
        return self.grid.shape if self.uniform else (self.count,)

    @cached_property
    def root(self) -> int:
        """The one split that is below no other."""
        children = self.splits[:, BELOW:]
        everything = len(children) * (len(children) - 1) // 2
        return everything - int(children[children >= 0].sum(dtype=np.int64))

    @cached_property
    def leaves(self) -> Boxes:
        """The box of every leaf. Raises `ValueError` unless the splits form a tree."""
        n = len(self.grid.axes)
        found = np.zeros((len(self.splits) + 1, n, 2), np.int32)
        nodes, boxes = np.array([self.root]), whole(self.grid)
        first, last = np.array([0]), np.array([len(self.splits)])
        for _ in range(DEEPEST + 1):
            leaf = nodes < 0
            ordered = np.where(leaf, (~nodes == first) & (first == last), first <= nodes)
            if not (ordered & (nodes < last)).all():
                break
            found[~nodes[leaf]] = boxes[leaf]
            if leaf.all():
                return found
            nodes, boxes, first, last = (each[~leaf] for each in (nodes, boxes, first, last))
            axis, cut, below, above = self.splits[nodes].T
            if not ((axis >= 0) & (axis < n)).all():
                break
            boxes = halves(boxes, axis, cut).reshape(-1, n, 2)
            if not (boxes[..., 0] <= boxes[..., 1]).all():
                break
            first, last = np.c_[first, nodes + 1].ravel(), np.c_[nodes, last].ravel()
            nodes = np.c_[below, above].ravel()
        raise ValueError("its splits do not form a tree of cells")

    def boxes(self, cells: ArrayLike) -> Boxes:
        """The grid indices that some cells span."""
        if not self.uniform:
            return self.leaves[np.asarray(cells)]
        index = np.stack(np.unravel_index(np.asarray(cells), self.grid.shape), -1)
        return np.stack([index, index], -1).astype(np.int32)

    def bounds(self, cells: ArrayLike) -> NDArray[np.float64]:
        """[..., state] -> low, high, in the user's units and within X. For showing, not proving."""
        return self.extents(self.boxes(cells))

    def extents(self, boxes: Boxes) -> NDArray[np.float64]:
        """The same for any boxes of grid indices."""
        ends = boxes[..., : len(self.grid.states), :] + np.array([-0.5, 0.5])
        for i, axis in enumerate(self.grid.states):
            ends[..., i, :] = axis.places(ends[..., i, :])
            if not axis.periodic:
                ends[..., i, :] = ends[..., i, :].clip(*axis.bounds)
        return ends

    def centre(self, cell: int) -> list[float]:
        sides = zip(self.grid.states, self.boxes(cell).tolist(), strict=False)
        return [axis.at(first + last) for axis, (first, last) in sides]

    def at(self, index: Sequence[int]) -> int:
        """The cell that holds a grid index."""
        if self.uniform:
            return int(np.ravel_multi_index(tuple(index), self.grid.shape))
        node = self.root
        while node >= 0:
            axis, cut, below, above = self.splits[node].tolist()
            node = below if index[axis] < cut else above
        return ~node

    def at_each(self, indices: NDArray[np.integer[Any]]) -> NDArray[np.int64]:
        """`at`, for indices [point, state]."""
        if self.uniform:
            return np.asarray(np.ravel_multi_index(tuple(indices.T), self.grid.shape), np.int64)
        nodes, open_ = np.full(len(indices), self.root), np.arange(len(indices))
        while len(open_):
            axis, cut, below, above = self.splits[nodes[open_]].T
            nodes[open_] = np.where(indices[open_, axis] < cut, below, above)
            open_ = open_[nodes[open_] >= 0]
        return ~nodes

    def meeting(self, boxes: Boxes) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """Every pair of a box of grid indices and a leaf that it meets, as two arrays.

        A box may run past either end of a periodic axis, and then wraps.
        """
        counts = np.array(self.grid.shape)
        first, length = boxes[..., 0] % counts, boxes[..., 1] - boxes[..., 0]
        rows, nodes = np.arange(len(boxes)), np.full(len(boxes), self.root)
        spans, found = whole(self.grid).repeat(len(boxes), axis=0), [(rows[:0], nodes[:0])]
        while len(rows):
            axis, cut = self.splits[nodes, AXIS], self.splits[nodes, CUT]
            spans = halves(spans, axis, cut)
            low, high = spans[np.arange(len(rows)), :, axis].transpose(2, 0, 1)
            start, count = first[rows, axis, None], counts[axis, None]
            meets = ((low - start) % count <= length[rows, axis, None]) | (
                (low <= start) & (start <= high)
            )
            rows, nodes = rows[np.nonzero(meets)[0]], self.splits[nodes, BELOW:][meets]
            found.append((rows[nodes < 0], ~nodes[nodes < 0]))
            rows, spans, nodes = rows[nodes >= 0], spans[meets][nodes >= 0], nodes[nodes >= 0]
        rows, cells = (np.concatenate(each).astype(np.int64) for each in zip(*found, strict=True))
        return rows, cells

    def cell_of(self, measurement: Sequence[float]) -> int | None:
        """The cell of a measurement that is taken as it is; None outside X and its noise."""
        index = self.grid.locate(measurement)
        return None if index is None else self.at(index)

    @cached_property
    def opening(self) -> NDArray[np.bool_]:
        """[cell]: whether a run's first measurement can fall in it."""
        found = np.ones(self.shape, np.bool_)
        for i, axis in enumerate(self.grid.axes):
            if not self.uniform:
                found &= axis.opens(*self.leaves[:, i].T)
            elif axis.start is not None or any(axis.rest):
                index = np.arange(axis.count, dtype=np.int32)
                np.moveaxis(found, i, 0)[~axis.opens(index, index)] = False
        return found.ravel()

    def shares(self) -> NDArray[np.float64]:
        """Each cell's share of X's volume."""
        sides = zip(self.grid.axes, self.boxes(np.arange(self.count)).swapaxes(0, 1), strict=True)
        return np.asarray(np.prod([axis.share(*ends.T) for axis, ends in sides], axis=0))

    def share_of(self, cells: NDArray[np.bool_]) -> float:
        """The share of X's volume that a set of cells covers."""
        if cells.ravel()[self.opening].all():
            return 1.0
        if self.uniform:
            return self.grid.share_of(cells)
        return float(self.shares()[cells].sum())

    def split(self, cells: NDArray[np.int64], axis: Boxes, cut: Boxes) -> Cells:
        """These cells with some leaves, in ascending order, cut in two.

        Without splits the one leaf is the whole grid.
        """
        leaves = whole(self.grid) if self.uniform else self.leaves
        parts = np.ones(len(leaves), np.int64)
        parts[cells] = 2
        first = np.cumsum(parts) - parts
        moved = (first + parts - 1)[:-1]
        in_place_of_leaf = np.where(parts == 2, first, ~first)
        splits = np.zeros((len(self.splits) + len(cells), 4), np.int32)
        splits[moved] = self.splits
        children = self.splits[:, BELOW:]
        splits[moved, BELOW:] = np.concatenate([moved, in_place_of_leaf[::-1]])[children]
        splits[first[cells]] = np.c_[axis, cut, ~first[cells], ~(first[cells] + 1)]
        boxes = leaves.repeat(parts, axis=0)
        boxes[first[cells, None] + [0, 1]] = halves(leaves[cells], axis, cut)
        result = Cells(self.grid, splits)
        vars(result)["leaves"] = boxes  # known already
        return result


def whole(grid: Grid) -> Boxes:
    return np.array([[(0, count - 1) for count in grid.shape]], np.int32)


def halves(boxes: Boxes, axis: Boxes, cut: Boxes) -> Boxes:
    """[box, side]: the parts of each box below and above a cut."""
    parts, rows = np.stack([boxes, boxes], axis=1), np.arange(len(boxes))
    parts[rows, 0, axis, 1], parts[rows, 1, axis, 0] = cut - 1, cut
    return parts
