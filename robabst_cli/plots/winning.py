"""A controller's winning set, coloured by the time to the goal or by an input."""

from __future__ import annotations

import dataclasses
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch
from numpy.typing import NDArray

from robabst_cli.controller.table import OUTSIDE, Controller
from robabst_cli.language.text import percent
from robabst_cli.plots.regions import draw_regions
from robabst_cli.plots.view import View, assignments

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Neither reaches white, which is for the cells that lose, nor the black of the runs.
_TIMES = ListedColormap(colormaps["YlGnBu"](np.linspace(0.12, 0.68, 256)))
_INPUTS = ListedColormap(colormaps["coolwarm"](np.linspace(0.2, 0.8, 256)))
_PLAIN = "#b5dfc4"
_MOST_CELLS_AS_VECTORS = 2500


class WinningMap(NamedTuple):
    """`values` has an axis for each shown state. It is NaN where no cell wins or none applies."""

    view: View
    winning: NDArray[np.bool_]
    values: NDArray[np.float64]


def winning_map(controller: Controller, view: View, colour: int | None) -> WinningMap:
    """The least time over the projected states, or the input with this number.

    An input cannot be projected, so then the view is cut where most cells win.
    """
    if colour is not None:
        view = _fullest_slice(controller, view)
    choice = _cut(controller, view, controller.table.input[0])
    hidden = tuple(range(len(view.shown), choice.ndim))
    winning = np.asarray((choice != OUTSIDE).any(axis=hidden))
    if colour is not None:
        values = np.where(choice >= 0, controller.inputs[choice.clip(0), colour], np.nan)
        return WinningMap(view, winning, values)
    times = _cut(controller, view, controller.table.time[0])
    periods = times.min(axis=hidden, where=choice != OUTSIDE, initial=times.max())
    time = periods * float(view.problem.period) + (periods > 0) * float(view.problem.delay)
    return WinningMap(view, winning, np.where(winning, time, np.nan))


def _cut(controller: Controller, view: View, cells: NDArray[Any]) -> NDArray[Any]:
    """A table over cells, in the view's slice, with the shown axes before the projected ones."""
    grid = controller.grid
    table = cells.reshape(grid.shape).transpose(*view.fixed, *view.shown, *view.projected)
    return table[tuple(grid.axes[i].cell_of(value) or 0 for i, value in view.fixed.items())]


def _fullest_slice(controller: Controller, view: View) -> View:
    moving = _cut(controller, view, controller.table.input[0] >= 0)
    counts = np.asarray(moving.sum(axis=tuple(range(len(view.shown)))))
    fixed = dict(view.fixed)
    for i, at in zip(view.projected, np.unravel_index(counts.argmax(), counts.shape), strict=True):
        fixed[i] = float(controller.grid.axes[i].centres[at])
    return dataclasses.replace(view, fixed=fixed)


def draw_winning(
    axes: Axes, controller: Controller, view: View, colour: int | None
) -> dict[str, Any]:
    """Draws the winning set and the regions, and returns their entries for a legend."""
    view, winning, values = winning_map(controller, view, colour)
    edges = []
    for position, i in enumerate(view.shown):
        axis = controller.grid.axes[i]
        borders, cells = np.array(axis.borders), np.arange(axis.count)
        if axis.periodic:  # the cell on the seam shows at both ends
            step = float(axis.step)
            borders = np.array([borders[0] - step, *borders, borders[-1] + step])
            cells = np.arange(-1, axis.count + 1) % axis.count
        edges.append(borders)
        winning, values = winning.take(cells, position), values.take(cells, position)
    label = "worst-case time to the goal" if colour is None else view.problem.input_names[colour]
    # Under a formula of safety alone there is no goal, and every time is zero.
    coloured = np.isfinite(values).any() and (colour is not None or np.nanmax(values) > 0)
    if len(edges) == 1:
        legend = _draw_line(axes, edges[0], winning, values if coloured else None, label)
    else:
        plain = winning & ~(np.isfinite(values) & coloured)
        legend = _draw_plane(axes, edges, plain, values if coloured else None, label, colour)
    if not winning.all():
        legend["no guarantee"] = Patch(fc="white", ec="0.6")
    legend = draw_regions(axes, view) | legend
    view.frame(axes)
    axes.set_title(_title(controller, view))
    return legend


def _draw_line(
    axes: Axes, edges: NDArray[Any], winning: NDArray[Any], values: NDArray[Any] | None, label: str
) -> dict[str, Any]:
    axes.stairs(
        0.05 * winning, edges, fill=True, color="#59b47f", transform=axes.get_xaxis_transform()
    )
    if values is None:
        axes.set(yticks=[], ylim=(0, 1))
    else:
        axes.stairs(values, edges, baseline=None, color="#0b2c4d", lw=1.3)
        low, high = np.nanmin(values), np.nanmax(values)
        span = high - low or 1
        axes.set(ylabel=label, ylim=(low - 0.12 * span, high + 0.05 * span))
    return {"winning": Patch(fc="#59b47f")}


def _draw_plane(
    axes: Axes,
    edges: list[NDArray[Any]],
    plain: NDArray[Any],
    values: NDArray[Any] | None,
    label: str,
    colour: int | None,
) -> dict[str, Any]:
    def paint(cells: NDArray[Any], colours: ListedColormap) -> Any:
        many = cells.size > _MOST_CELLS_AS_VECTORS
        masked = np.ma.masked_invalid(cells.T)
        return axes.pcolormesh(*edges, masked, cmap=colours, rasterized=many, zorder=0)

    if values is not None:
        mesh = paint(values, _TIMES if colour is None else _INPUTS)
        axes.figure.colorbar(mesh, ax=axes, label=label, pad=0.02, aspect=30)
    if not plain.any():
        return {}
    paint(np.where(plain, 1.0, np.nan), ListedColormap([_PLAIN]))
    return {"winning" if values is None else "done": Patch(fc=_PLAIN)}


def _title(controller: Controller, view: View) -> str:
    share = controller.grid.share_of(controller.winning)
    notes = []
    if view.fixed:
        notes.append(f"at {assignments(view.names(view.fixed), view.fixed.values())}")
    if view.projected:
        notes.append(f"for the best {', '.join(view.names(view.projected))}")
    title = f"{view.problem.name}: {percent(share)} of X wins"
    return f"{title}\nshown {' and '.join(notes)}" if notes else title
