"""A problem before it is solved: its regions, and how the plant moves."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.lines import Line2D
from numpy.typing import NDArray

from robabst_cli.files.atomic import StrPath
from robabst_cli.plots.regions import draw_regions
from robabst_cli.plots.saving import add_legend, picture
from robabst_cli.plots.view import View, assignments, bounds
from robabst_cli.problem.evaluation import plant_function

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Floats = NDArray[np.float64]
_COLOUR = "#3b75af"
_CURVE_COLOURS = ("#8fbbd9", _COLOUR, "#0b2c4d")


def plot_problem(view: View, applied: Sequence[float] | None, path: StrPath | None) -> Figure:
    """The flow under one input, with projected states and disturbances mid-range."""
    problem = view.problem
    inputs = [applied] if applied is not None else _typical_inputs(view)
    with picture(path, 6.4, 5.4 if len(view.shown) == 2 else 4.2) as figure:
        axes = figure.subplots()
        legend = draw_regions(axes, view)
        if len(view.shown) == 2:
            legend |= _draw_field(axes, view, inputs)
        else:
            legend |= _draw_curves(axes, view, inputs)
        view.frame(axes)
        hidden = sorted([*view.fixed, *view.projected])
        where = assignments(view.names(hidden), _middle(view)[hidden])
        regions = "projected regions" if view.projected else "regions"
        axes.set_title(f"{problem.name}: {regions}, and the flow" + (where and f"\nat {where}"))
        add_legend(figure, legend, columns=3)
    return figure


def _typical_inputs(view: View) -> list[Sequence[float]]:
    """The lowest, middle and highest input, as far as they differ."""
    grids = [each.values for each in view.problem.inputs]
    picks = [
        tuple(float(values[round(share * (len(values) - 1))]) for values in grids)
        for share in (0, 0.5, 1)
    ]
    return list(dict.fromkeys(picks))


def _middle(view: View) -> Floats:
    middles = [
        float(each.values[len(each.values) // 2] if each.values else (each.low + each.high) / 2)
        for each in view.problem.states
    ]
    return np.array([view.fixed.get(i, middle) for i, middle in enumerate(middles)])


def _samples(view: View, state: int, count: int) -> Floats:
    if values := view.problem.states[state].values:
        return np.array(values[:: -(-len(values) // count)], np.float64)
    return np.linspace(*bounds(view.problem, state), count)


def _dynamics(view: View, mesh: Sequence[Floats], applied: Sequence[float]) -> list[Floats]:
    """The derivative or next value of each shown state, NaN where there is none."""
    problem = view.problem
    arguments: list[Any] = [*_middle(view), *applied]
    arguments += [float(each.middle) for each in problem.disturbances]
    for i, values in zip(view.shown, mesh, strict=True):
        arguments[i] = values
    results = plant_function(problem, on_arrays=True)(arguments)
    shown = [np.broadcast_to(results[i], mesh[0].shape) for i in view.shown]
    return [np.where(np.isfinite(values), values, np.nan) for values in shown]


def _draw_field(axes: Axes, view: View, inputs: list[Sequence[float]]) -> dict[str, Any]:
    problem = view.problem
    count = 17 if problem.discrete else 60
    sides = [_samples(view, i, count) for i in view.shown]
    mesh = np.meshgrid(*sides)
    # The middle input, unless the plant stands still under it.
    for applied in (inputs[len(inputs) // 2], inputs[-1]):
        moves = np.array(_dynamics(view, mesh, applied)) - (mesh if problem.discrete else 0)
        if np.nan_to_num(moves).any():
            break
    label = assignments(problem.input_names, applied)
    label = label and f" under {label}"
    if not np.nan_to_num(moves).any():
        return {f"no motion{label}": Line2D([], [], ls="")}
    if problem.discrete or any(problem.states[i].values for i in view.shown):
        # Whole steps would cross one another, so the longest is drawn as long as the spacing.
        spacing = np.array([np.diff(side).min() for side in sides])
        scale = np.nanmax(np.abs(moves) / spacing[:, None, None])
        axes.quiver(*mesh, *moves, angles="xy", scale_units="xy", scale=scale, color=_COLOUR)
        kind = "steps" if problem.discrete else "rates"
        return {f"{kind}{label}, times {1 / scale:.2g}": Line2D([], [], color=_COLOUR)}
    across, up = np.ma.masked_invalid(moves)
    axes.streamplot(sides[0], sides[1], across, up, color=_COLOUR, linewidth=0.7, zorder=1)
    return {f"flow{label}": Line2D([], [], color=_COLOUR)}


def _draw_curves(axes: Axes, view: View, inputs: list[Sequence[float]]) -> dict[str, Any]:
    problem, (name,) = view.problem, view.names(view.shown)
    side = _samples(view, view.shown[0], 500)
    legend = {}
    for applied, colour in zip(reversed(inputs), reversed(_CURVE_COLOURS), strict=False):
        (line,) = axes.plot(side, _dynamics(view, [side], applied)[0], color=colour)
        legend[assignments(problem.input_names, applied) or "the plant"] = line
    (legend["at rest"],) = axes.plot(side, side * problem.discrete, "k:", lw=0.8)
    axes.set_ylabel(f"next {name}" if problem.discrete else f"d{name}/dt")
    return legend
