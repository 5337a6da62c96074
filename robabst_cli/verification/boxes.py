"""The largest entry of an array in each of many boxes of indices."""

import itertools
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


class Boxes(NamedTuple):
    """Arrays [axis, box]. Indices wrap round, and a size is from 1 to the length of its axis."""

    first: Array
    size: Array

    def take(self, rows: Array) -> "Boxes":
        return Boxes(self.first[:, rows], self.size[:, rows])


def unwrapped(boxes: Boxes, shape: tuple[int, ...]) -> tuple[Array, Array, Array]:
    """The parts into which seams cut some boxes: each one's box, its first and its last index."""
    rows, first, last = np.arange(boxes.first.shape[1]), boxes.first, boxes.first + boxes.size - 1
    for axis, count in enumerate(shape):
        cut, whole = np.flatnonzero(last[axis] >= count), len(rows)
        rows, first, last = (np.concatenate([a, a[..., cut]], -1) for a in (rows, first, last))
        first[axis, whole:], last[axis, cut] = 0, count - 1
        last[axis, whole:] -= count
    return rows, first, last


def largest_in(values: Array, boxes: Boxes) -> Array:
    """Along each axis, two windows whose length is a power of two cover a box."""
    result = np.empty(boxes.first.shape[1], values.dtype)

    def descend(maxima: Array, windows: tuple[int, ...], rows: Array) -> None:
        axis, window = len(windows), 1
        if axis == values.ndim:
            result[rows] = _over_corners(maxima, windows, boxes.take(rows))
            return
        while len(rows):
            fits = boxes.size[axis, rows] < 2 * window
            if fits.any():
                descend(maxima, (*windows, window), rows[fits])
            rows = rows[~fits]
            if len(rows):
                maxima, window = np.maximum(maxima, np.roll(maxima, -window, axis)), 2 * window

    descend(values, (), np.arange(len(result)))
    return result


def _over_corners(maxima: Array, windows: tuple[int, ...], boxes: Boxes) -> Array:
    ends = [
        [first % count] if window == 1 else [first % count, (first + size - window) % count]
        for first, size, window, count in zip(*boxes, windows, maxima.shape, strict=True)
    ]
    corners = itertools.product(*ends)
    result = maxima[next(corners)]
    for corner in corners:
        np.maximum(result, maxima[corner], out=result)
    return result


def place_of_largest(values: Array, boxes: Boxes, row: int) -> tuple[int, ...]:
    """The index of the largest entry in one box."""
    spans = zip(boxes.first[:, row], boxes.size[:, row], values.shape, strict=True)
    sides = [np.arange(first, first + size) % count for first, size, count in spans]
    block = values[np.ix_(*sides)]
    place = np.unravel_index(block.argmax(), block.shape)
    return tuple(int(side[at]) for side, at in zip(sides, place, strict=True))
