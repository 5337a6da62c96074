"""A controller's winning set, coloured by the time or cost to the goal, or by an input."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib import colormaps
from matplotlib.collections import PolyCollection
from matplotlib.colors import ListedColormap
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path
from numpy.typing import NDArray

from robabst_cli.abstraction.cells import Cells
from robabst_cli.controller.table import Controller
from robabst_cli.language.text import percent
from robabst_cli.plots.painting import COST, WinningMap, fullest_slice, leaves_in, winning_map
from robabst_cli.plots.regions import draw_regions
from robabst_cli.plots.view import View, assignments, label_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Neither reaches white, which is for the cells that lose, nor the black of the runs.
_TIMES = ListedColormap(colormaps["YlGnBu"](np.linspace(0.12, 0.68, 256)))
_INPUTS = ListedColormap(colormaps["coolwarm"](np.linspace(0.2, 0.8, 256)))
_PLAIN = "#b5dfc4"
_MOST_CELLS_AS_VECTORS = 2500
_WON = "#59b47f"
_VEIL: dict[str, Any] = {"fc": "#ffffff80", "ec": "white", "hatch": "////", "lw": 0}
_BORDERS: dict[str, Any] = {"color": "#00000070", "lw": 0.25}


def draw_winning(
    axes: Axes, controller: Controller, view: View, colour: int | None, cells: bool = False
) -> dict[str, Any]:
    """Draws the winning set and the regions, and returns their entries for a legend."""
    if cells:  # the borders of many layers of cells would hide each other
        view = fullest_slice(controller, view)
    drawn = _with_seams(winning_map(controller, view, colour))
    view, edges, winning, sure, values = drawn
    label = "worst-case time to the goal"
    if colour == COST:
        label = "worst-case cost to the goal"
    elif colour is not None:
        label = label_of(view.problem, view.problem.input_names[colour])
    # Under a formula of safety alone there is no goal, and every time is zero.
    coloured = np.isfinite(values).any() and (colour is not None or np.nanmax(values) > 0)
    if len(edges) == 1:
        legend = _draw_line(axes, edges[0], winning, values if coloured else None, label)
    else:
        plain = winning & ~(np.isfinite(values) & coloured)
        legend = _draw_plane(axes, edges, plain, values if coloured else None, label, colour)
    if (winning & ~sure).any():
        _veil(axes, edges, winning & ~sure)
        hidden = ", ".join(view.names(view.projected))
        legend[f"wins only for some {hidden}"] = Patch(**{**_VEIL, "fc": "#9cc7c0"})
    if not winning.all():
        legend["no guarantee"] = Patch(fc="white", ec="0.6")
    if cells:
        _draw_cells(axes, controller.cells, view, edges)
        legend["cells"] = Line2D([], [], **_BORDERS)
    legend = draw_regions(axes, view) | legend
    view.frame(axes)
    axes.set_title(_title(controller, view), wrap=True)
    return legend


def _with_seams(drawn: WinningMap) -> WinningMap:
    """The patch on a seam shows at both ends."""
    view, edges = drawn.view, drawn.edges
    layers: list[Any] = [drawn.winning, drawn.sure, drawn.values]
    for position, i in enumerate(view.shown):
        if view.problem.states[i].periodic:
            own = edges[position]
            turn, patches = own[-1] - own[0], np.arange(-1, len(own)) % (len(own) - 1)
            edges[position] = np.r_[own[-2] - turn, own, own[1] + turn]
            layers = [each.take(patches, position) for each in layers]
    return WinningMap(view, edges, *layers)


def _veil(axes: Axes, edges: list[NDArray[Any]], where: NDArray[np.bool_]) -> None:
    if len(edges) == 1:
        axes.stairs(1.0 * where, *edges, fill=True, transform=axes.get_xaxis_transform(), **_VEIL)
        return
    changes = np.argwhere(np.diff(where, prepend=False, append=False))
    column, bottom, top = changes[::2, 0], changes[::2, 1], changes[1::2, 1]
    boxes = np.stack([edges[0][np.c_[column, column + 1]], edges[1][np.c_[bottom, top]]], axis=1)
    veil = Path.make_compound_path_from_polys(_corners(boxes))
    axes.add_artist(PathPatch(veil, zorder=0.2, **_VEIL))


def _corners(boxes: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.stack([boxes[:, 0, [0, 1, 1, 0]], boxes[:, 1, [0, 0, 1, 1]]], axis=-1)


def _draw_cells(axes: Axes, cells: Cells, view: View, edges: list[NDArray[Any]]) -> None:
    if len(edges) == 1:
        ends = edges[0] if cells.uniform else cells.bounds(leaves_in(cells, view))[:, view.shown[0]]
        axes.vlines(np.unique(ends), 0, 1, transform=axes.get_xaxis_transform(), **_BORDERS)
    elif cells.uniform:
        axes.vlines(edges[0], *edges[1][[0, -1]], zorder=0.3, **_BORDERS)
        axes.hlines(edges[1], *edges[0][[0, -1]], zorder=0.3, **_BORDERS)
    else:
        corners = _corners(cells.bounds(leaves_in(cells, view))[:, list(view.shown)])
        look = {"fc": "none", "ec": _BORDERS["color"], "lw": _BORDERS["lw"], "zorder": 0.3}
        many = len(corners) > _MOST_CELLS_AS_VECTORS
        axes.add_collection(PolyCollection(list(corners), rasterized=many, **look))


def _draw_line(
    axes: Axes, edges: NDArray[Any], winning: NDArray[Any], values: NDArray[Any] | None, label: str
) -> dict[str, Any]:
    axes.stairs(0.05 * winning, edges, fill=True, color=_WON, transform=axes.get_xaxis_transform())
    if values is None:
        axes.set(yticks=[], ylim=(0, 1))
    else:
        axes.stairs(values, edges, baseline=None, color="#0b2c4d", lw=1.3)
        low, high = np.nanmin(values), np.nanmax(values)
        span = high - low or 1
        axes.set(ylabel=label, ylim=(low - 0.12 * span, high + 0.05 * span))
    return {"winning": Patch(fc=_WON)}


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
        mesh = paint(values, _TIMES if colour in (None, COST) else _INPUTS)
        axes.figure.colorbar(mesh, ax=axes, label=label, pad=0.02, aspect=30)
    if not plain.any():
        return {}
    paint(np.where(plain, 1.0, np.nan), ListedColormap([_PLAIN]))
    return {"winning" if values is None else "done": Patch(fc=_PLAIN)}


def _title(controller: Controller, view: View) -> str:
    share = controller.cells.share_of(controller.winning)
    notes = []
    if view.fixed:
        notes.append(f"at {assignments(view.names(view.fixed), view.fixed.values())}")
    if view.projected:
        notes.append(f"projected along {', '.join(view.names(view.projected))}")
    title = f"{view.problem.name}: {percent(share)} of X wins"
    if not controller.winning.ravel()[np.flatnonzero(controller.initial_cells)].all():
        title += ", but not all of 'initial'"
    return f"{title}\nshown {' and '.join(notes)}" if notes else title
