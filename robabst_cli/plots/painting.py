"""A controller's cells on the one or two axes of a picture."""

import dataclasses
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from robabst_cli.abstraction.cells import AXIS, CUT, Cells
from robabst_cli.controller.table import OUTSIDE, Controller
from robabst_cli.plots.view import View

_MOST_PATCHES = 800  # along an axis of an automatic grid
_SLICES_TRIED = 64

COST = -1  # in place of the number of an input to colour by


class WinningMap(NamedTuple):
    """The arrays have an axis for each shown state, and an entry for each patch along it."""

    view: View
    edges: list[NDArray[np.float64]]  # of the patches
    winning: NDArray[np.bool_]  # for some value of the projected states
    sure: NDArray[np.bool_]  # for all of them
    values: NDArray[np.float64]  # NaN where no cell wins or none applies


def winning_map(controller: Controller, view: View, colour: int | None) -> WinningMap:
    """The largest time or cost over the projected states that win, or the input with this number.

    An input cannot be projected, so then the view is cut where most of it wins.
    """
    if colour not in (None, COST):
        view = fullest_slice(controller, view)
    cells, choice, problem = controller.cells, controller.table.input[0], view.problem
    starts = [_patch_starts(cells, i) for i in view.shown]
    if colour is None:
        periods = controller.table.time[0]
        values = periods * float(problem.period) + (periods > 0) * float(problem.delay)
    elif colour == COST:
        values = np.where(np.isfinite(controller.cost[0]), controller.cost[0], -np.inf)
    else:
        values = np.where(choice >= 0, controller.inputs[choice.clip(0), colour], -np.inf)
    wins = choice != OUTSIDE
    layers = np.stack([wins, ~wins, np.where(wins, values, -np.inf)], axis=-1)
    some, lost, values = np.moveaxis(_largest(cells, view, starts, layers), -1, 0)
    axes = [cells.grid.axes[i] for i in view.shown]
    edges = [a.places(np.r_[each, a.count] - 0.5) for a, each in zip(axes, starts, strict=True)]
    return WinningMap(view, edges, some > 0, lost == 0, np.where(values > -np.inf, values, np.nan))


def _patch_starts(cells: Cells, axis: int) -> NDArray[Any]:
    count = cells.grid.shape[axis]
    if cells.uniform:
        return np.arange(count)
    cuts = np.unique([0, *cells.splits[cells.splits[:, AXIS] == axis, CUT]])
    return cuts[np.unique(cuts.astype(np.int64) * _MOST_PATCHES // count, return_index=True)[1]]


def _fixed_indices(cells: Cells, view: View) -> dict[int, int]:
    """A picture shows the start of a run, before any command."""
    axes = cells.grid.axes
    fixed = {i: axes[i].cell_of(value) or 0 for i, value in view.fixed.items()}
    return fixed | {i: axis.count - 1 for i, axis in enumerate(axes) if axis.last_input}


def leaves_in(cells: Cells, view: View) -> NDArray[np.int64]:
    """The leaves that a view's slice passes through."""
    met = np.ones(cells.count, np.bool_)
    for i, index in _fixed_indices(cells, view).items():
        met &= (cells.leaves[:, i, 0] <= index) & (index <= cells.leaves[:, i, 1])
    return np.flatnonzero(met)


def _largest(
    cells: Cells, view: View, starts: list[NDArray[Any]], layers: NDArray[Any]
) -> NDArray[Any]:
    """For each patch, the largest of `layers` [cell, layer] over the cells behind its start."""
    if cells.uniform:
        order = (*_fixed_indices(cells, view), *view.shown, *view.projected, -1)
        table = layers.reshape(*cells.shape, -1).transpose(order)
        table = table[tuple(_fixed_indices(cells, view).values())]
        return np.asarray(table.max(axis=tuple(range(len(view.shown), table.ndim - 1))))
    met = leaves_in(cells, view)
    sides = zip(starts, view.shown, strict=True)
    spans = np.stack([each.searchsorted(cells.leaves[met, i] + [0, 1]) for each, i in sides], 1)
    spans, which = np.unique(spans, axis=0, return_inverse=True)
    joined = np.full((len(spans), layers.shape[1]), -np.inf)
    np.maximum.at(joined, which.ravel(), layers[met])
    patches = np.full((*map(len, starts), layers.shape[1]), -np.inf)
    for span, values in zip(spans.tolist(), joined, strict=True):
        covered = patches[tuple(slice(*ends) for ends in span)]
        np.maximum(covered, values, out=covered)
    return patches


def fullest_slice(controller: Controller, view: View) -> View:
    """The view with its projected states fixed where the most of it has an input."""
    cells, moving, hidden = controller.cells, controller.table.input[0] >= 0, view.projected
    if cells.uniform:
        table = moving.reshape(cells.shape).transpose(
            *_fixed_indices(cells, view), *view.shown, *hidden
        )
        table = table[tuple(_fixed_indices(cells, view).values())]
        counts = np.asarray(table.sum(axis=tuple(range(len(view.shown)))))
        best = np.array(np.unravel_index(counts.argmax(), counts.shape))
    else:
        met = leaves_in(cells, view)
        boxes = cells.leaves[met[moving[met]] if moving[met].any() else met]
        areas = (np.diff(boxes[:, list(view.shown)])[..., 0] + 1.0).prod(axis=1)
        first, last = np.moveaxis(boxes[:, hidden], -1, 0)
        tried = np.random.default_rng(0).choice(len(boxes), _SLICES_TRIED, p=areas / areas.sum())
        middles = (first[tried] + last[tried]) // 2
        best = max(middles, key=lambda at: areas[((first <= at) & (at <= last)).all(axis=1)].sum())
    found = {i: cells.grid.axes[i].centre(at) for i, at in zip(hidden, best.tolist(), strict=True)}
    return dataclasses.replace(view, fixed={**view.fixed, **found})
