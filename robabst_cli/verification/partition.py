"""The cells as boxes of grid indices, worked out anew from the problem and the splits."""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike

from robabst_cli.problem.model import Problem, State
from robabst_cli.verification.boxes import Array, Boxes, largest_in, place_of_largest, unwrapped

HALF = Fraction(1, 2)
_BOXES_AT_ONCE = 2**13


class NoTreeError(ValueError):
    pass


def cell_numbers(state: State) -> range:
    """The multiples of the step on which the grid's cells are centred; or else ranks."""
    low, high = state.low / state.step, state.high / state.step
    if state.ranked:
        return range(len(state.values))
    if state.periodic:
        return range(math.ceil(low), math.ceil(low) + round(high - low))
    first, last = math.floor(low + HALF), math.ceil(high - HALF)
    if state.resting and state.saturates[0]:
        first = math.ceil(low - state.noise / state.step - HALF) - state.resting
    if state.resting and state.saturates[1]:
        last = math.floor(high + state.noise / state.step + HALF) + state.resting
    return range(first, last + 1)


def opening_indices(state: State) -> range:
    """Those in which a run can start: all but those of rest, or the one of its estimate."""
    numbers = cell_numbers(state)
    if state.estimate is None:
        below, above = (state.resting * stops for stops in state.saturates)
        return range(below, len(numbers) - above)
    if state.values:
        index = state.values.index(state.estimate)
    else:
        index = math.floor(state.estimate / state.step + HALF) - numbers.start
        index = index % len(numbers) if state.periodic else min(index, len(numbers) - 1)
    return range(index, index + 1)


class Partition:
    """Raises `NoTreeError` unless every grid index lies in just one cell.

    A tree's node is the number of a split, or ~cell. So one array with the splits' entries first,
    and then the cells' in reverse, is indexed by nodes.
    """

    def __init__(self, problem: Problem, splits: Array) -> None:
        self.states, self.axes, self.splits = problem.states, problem.axes, splits
        numbers = [cell_numbers(state) for state in problem.axes]
        self.shape = tuple(map(len, numbers))
        self.origin = np.array([[each.start] for each in numbers])
        self.count = len(splits) + 1 if len(splits) else math.prod(self.shape)
        self._levels: list[Array] = []  # the splits at each depth
        if len(splits):
            self._axis, self._cut, self._below, self._above = splits.T.astype(np.int64, order="C")
            self._leaves = self._walk()

    def _walk(self) -> Array:
        """[end, state, cell]. Each node but the root has one parent, and each is reached."""
        total, n, children = len(self.splits), len(self.shape), self.splits[:, 2:].ravel()
        if not (~total <= children.min() and children.max() < total):
            raise NoTreeError("a split names a part that does not exist")
        if not 0 <= self._axis.min() <= self._axis.max() < n:
            raise NoTreeError("a split names a state that does not exist")
        parents = np.bincount(children % (2 * total + 1), minlength=2 * total + 1)
        nodes = np.flatnonzero(parents[:total] == 0)
        if len(nodes) != 1 or parents.max() > 1:
            raise NoTreeError("two splits name the same part")
        leaves = np.empty((2, n, self.count), np.int32)
        spans = np.array([[[0]] * n, [[count - 1] for count in self.shape]], np.int32)
        while len(nodes):
            self._levels.append(nodes)
            axis, cut, rows = self._axis[nodes], self._cut[nodes], np.arange(len(nodes))
            if not ((spans[0, axis, rows] < cut) & (cut <= spans[1, axis, rows])).all():
                raise NoTreeError("a split does not cut its box in two")
            spans = np.tile(spans, 2)
            spans[1, axis, rows], spans[0, axis, rows + len(rows)] = cut - 1, cut
            nodes = np.concatenate([self._below[nodes], self._above[nodes]])
            leaves[..., ~nodes[nodes < 0]] = spans[..., nodes < 0]
            nodes, spans = nodes[nodes >= 0], spans[..., nodes >= 0]
        if sum(map(len, self._levels)) != total:
            raise NoTreeError("some splits form a loop")
        return leaves

    def ends(self, cells: ArrayLike) -> tuple[Array, Array]:
        """The first and the last grid index of some cells, each as [state, ...]."""
        if self._levels:
            return self._leaves[0][:, np.asarray(cells)], self._leaves[1][:, np.asarray(cells)]
        index = np.array(np.unravel_index(np.asarray(cells), self.shape), np.int32)
        return index, index

    def cell_at(self, index: Sequence[int]) -> int:
        if not self._levels:
            return int(np.ravel_multi_index(tuple(index), self.shape))
        node = int(self._levels[0][0])
        while node >= 0:
            axis, cut, *sides = self.splits[node].tolist()
            node = sides[index[axis] >= cut]
        return ~node

    def opening(self, cells: Array) -> Array:
        """Whether a run can start in each of some cells."""
        sides = zip(*self.ends(cells), map(opening_indices, self.axes), strict=True)
        return np.all([(first < may.stop) & (last >= may.start) for first, last, may in sides], 0)

    def in_steps(self, indices: Array) -> Array:
        """[state, ...]: where some indices [axis, ...] lie. On a finite axis they are whole."""
        places = (indices + self.origin)[: len(self.states)].astype(np.float64)
        for i, state in enumerate(self.states):
            if state.ranked:
                values = np.array([value / state.step for value in state.values], np.float64)
                places[i] = values[places[i].clip(0, len(values) - 1).astype(np.intp)]
        return places

    def centre(self, cell: int) -> list[float]:
        first, last = self.ends(cell)
        return [
            float((self._value(i, first[i]) + self._value(i, last[i])) / 2)
            for i in range(len(self.states))
        ]

    def _value(self, axis: int, index: int) -> Fraction:
        state = self.states[axis]
        return (
            state.values[index] if state.values else int(self.origin[axis, 0] + index) * state.step
        )

    def point_in(self, index: Array) -> list[float]:
        """For each state, a measurement in the grid's cell at an index, or as near as can be."""
        point = []
        for i, state in enumerate(self.states):
            middle, half = self._value(i, index[i]), state.step / 2 * (not state.values)
            ends = [middle - half, middle + half]
            if not state.periodic:
                beyond = state.noise * bool(state.resting)
                low, high = state.low - beyond, state.high + beyond
                ends = [min(max(end, low), high) for end in ends]
            point.append(float((ends[0] + ends[1]) / 2))
        return point

    def measured(self, point: list[float]) -> list[float]:
        return [value for value, state in zip(point, self.states, strict=True) if state.measured]

    def first_above(self, values: Array, boxes: Boxes, limits: Array) -> tuple[int, int] | None:
        """A box over [memory, *grid] and a cell of it whose value [memory, cell] tops its limit."""
        if not self._levels:
            values = values.reshape(-1, *self.shape)
            faulty = np.flatnonzero(largest_in(values, boxes) > limits)
            if not len(faulty):
                return None
            return int(faulty[0]), self.cell_at(place_of_largest(values, boxes, faulty[0])[1:])
        largest = np.concatenate([values[:, 1:], values[:, ::-1]], axis=1)
        for nodes in reversed(self._levels):
            sides = largest[:, self._below[nodes]], largest[:, self._above[nodes]]
            largest[:, nodes] = np.maximum(*sides)
        for start in range(0, len(limits), _BOXES_AT_ONCE):
            rows = np.arange(start, min(start + _BOXES_AT_ONCE, len(limits)))
            parts, first, last = unwrapped(boxes.take(rows), (len(values), *self.shape))
            if found := self._descend(largest, first, last, limits[rows[parts]]):
                return int(rows[parts[found[0]]]), found[1]
        return None

    def _around(self, first: Array, last: Array) -> Array:
        """The deepest node that holds all of each box [state, box]."""
        rows = np.arange(first.shape[1])
        nodes = np.full(len(rows), self._levels[0][0])
        while len(rows):
            at = nodes[rows]
            axis, cut = self._axis[at], self._cut[at]
            below, above = last[axis, rows] < cut, first[axis, rows] >= cut
            nodes[rows] = at = np.where(
                below, self._below[at], np.where(above, self._above[at], at)
            )
            rows = rows[(below | above) & (at >= 0)]
        return nodes

    def _descend(
        self, largest: Array, first: Array, last: Array, limits: Array
    ) -> tuple[int, int] | None:
        """Follows each box into those parts of the tree that hold a value above its limit."""
        memory, first, last = first[0], first[1:], last[1:]
        rows, nodes = np.arange(len(limits)), self._around(first, last)
        while len(rows):
            high = largest[memory[rows], nodes] > limits[rows]
            rows, nodes = rows[high], nodes[high]
            if (nodes < 0).any():
                return int(rows[nodes.argmin()]), int(~nodes.min())
            axis, cut = self._axis[nodes], self._cut[nodes]
            below, above = first[axis, rows] < cut, last[axis, rows] >= cut
            rows = np.concatenate([rows[below], rows[above]])
            nodes = np.concatenate([self._below[nodes[below]], self._above[nodes[above]]])
        return None
