"""The proportions of a set, measured on a sample of its cells. Cells should have the same."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from robabst_cli.abstraction.builder import Floats
from robabst_cli.abstraction.cells import Cells

_SAMPLED_CELLS = 1500


def chords(cells: Cells, sets: NDArray[np.bool_]) -> Floats:
    """[state]: the mean length, in steps, of the chords of some sets [set, cell] along each axis.

    A set's margin for error along an axis goes with this length.
    """
    which, members = np.nonzero(sets)
    stride = max(len(members) // _SAMPLED_CELLS, 1) | 1
    which, members = which[::stride], members[::stride]
    widths = _widths(cells, members)
    volumes = (widths / cells.grid.shape).prod(axis=1)
    areas = np.zeros(len(cells.grid.axes))
    for i, next_to, in_x in _neighbours(cells, members):
        areas[i] += (volumes / widths[:, i])[~(sets[which, next_to] & in_x)].sum() / 2
    return np.asarray(volumes.sum() / np.maximum(areas, volumes.sum() / cells.grid.shape))


def steepness(cells: Cells, heights: Floats, weights: Floats) -> Floats:
    """[state]: the mean slope, per step, of some heights [cell]."""
    totals = np.cumsum(weights)
    members = totals.searchsorted((np.arange(_SAMPLED_CELLS) + 0.5) / _SAMPLED_CELLS * totals[-1])
    slopes = np.zeros(len(cells.grid.axes))
    for i, next_to, in_x in _neighbours(cells, members):
        apart = _widths(cells, members)[:, i] + _widths(cells, next_to)[:, i]
        slopes[i] += np.mean(np.abs(heights[members] - heights[next_to]) * in_x / apart)
    return slopes


def _widths(cells: Cells, members: NDArray[np.int64]) -> Floats:
    return np.diff(cells.leaves[members])[..., 0] + 1.0


def _neighbours(
    cells: Cells, members: NDArray[np.int64]
) -> Iterator[tuple[int, NDArray[np.int64], NDArray[np.bool_]]]:
    """For each face of some cells: its axis, a cell beyond it, and whether X goes on there."""
    boxes, widths, n = cells.leaves[members], _widths(cells, members), len(cells.grid.axes)
    inside = boxes[..., 0] + (widths * np.random.default_rng(0).random(widths.shape)).astype(int)
    points, beyond = np.tile(inside, (n, 2, 1, 1)), (boxes + np.array([-1, 1])).transpose(1, 2, 0)
    for i, axis in enumerate(cells.grid.axes):
        points[i, ..., i] = beyond[i] % axis.count
    found = cells.at_each(points.reshape(-1, n)).reshape(n, 2, -1)
    for i, axis in enumerate(cells.grid.axes):
        for side in range(2):
            yield i, found[i, side], axis.periodic | (beyond[i, side] == points[i, side, :, i])
