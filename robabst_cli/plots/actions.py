"""One action of a store: the boxes that bound it, and sampled trajectories to set them against."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle
from numpy.typing import NDArray

from robabst_cli.files.atomic import StrPath
from robabst_cli.plots.saving import add_legend, picture
from robabst_cli.plots.view import View, assignments, bounds, label_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Floats = NDArray[np.float64]

_ENDS = "#b2182b"
_PATHS_DRAWN = 16
_SLAB = 0.05  # of the hold: the width that an instant gets when time is an axis
_LOOKS: dict[str, dict[str, Any]] = {
    "linearisation box (radius)": {"fill": False, "ec": "0.25", "ls": "--", "zorder": 3},
    "successor cells": {"fc": "#fde3b8", "ec": "#d99a3d", "lw": 0.7, "zorder": 1},
    "landing (the clamp)": {"fill": False, "ec": "#8c510a", "ls": "-.", "lw": 1.2, "zorder": 3},
    "tube": {"fc": "#3b75af22", "ec": "#3b75af", "zorder": 2},
    "start set": {"fc": "#59b47f66", "ec": "#1a7f37", "lw": 1.3, "zorder": 3},
    "cell": {"fill": False, "ec": "#1a7f37", "ls": ":", "zorder": 3},
}


@dataclass(frozen=True)
class ActionSets:
    """Boxes are [state, (low, high)] in the user's units, and are not wrapped at a seam."""

    centre: Floats
    input: Floats
    duration: float
    cell: Floats
    start: Floats
    tube: Floats | None  # a store under `sampled` keeps none
    radius: Floats | None  # None where it has no bearing on the action
    landing: Floats | None  # the box that the next measurement is clamped to, if any
    successors: Floats  # [cell, state, (low, high)]
    paths: Floats  # [trajectory, instant, state]: from the start set, at evenly spaced times


def plot_action(sets: ActionSets, view: View, path: StrPath) -> None:
    with picture(path, 6.4, 5.6) as figure:
        axes = figure.subplots()
        add_legend(figure, draw_action(axes, sets, view), columns=3)


def draw_action(axes: Axes, sets: ActionSets, view: View) -> dict[str, Any]:
    """Projects the sets on the view's axes; one state is drawn against time. Returns a legend."""
    problem, shown, hold = view.problem, list(view.shown), sets.duration
    paths = sets.paths[..., shown]
    timed = len(shown) == 1
    if timed:
        times = np.broadcast_to(np.linspace(0, hold, paths.shape[1])[:, None], paths.shape)
        paths = np.concatenate([times, paths], axis=-1)
    before, during, after = (-_SLAB * hold, 0), (0, hold), (hold, (1 + _SLAB) * hold)
    cells = np.unique(sets.successors[:, shown], axis=0)
    boxes: dict[str, tuple[tuple[float, float], list[Any]]] = {
        "linearisation box (radius)": (during, [] if sets.radius is None else [sets.radius[shown]]),
        "start set": (before, [sets.start[shown]]),
        "cell": (before, [] if np.allclose(sets.cell, sets.start, 1e-9, 0) else [sets.cell[shown]]),
        "tube": (during, [] if sets.tube is None else [sets.tube[shown]]),
        "successor cells": (after, list(cells)),
        "landing (the clamp)": (after, [] if sets.landing is None else [sets.landing[shown]]),
    }
    legend: dict[str, Any] = {}
    for name, (span, parts) in boxes.items():
        for box in parts:
            (left, right), (bottom, top) = [span, *box] if timed else box
            patch = Rectangle((left, bottom), right - left, top - bottom, **_LOOKS[name])
            legend[name] = axes.add_patch(patch)
    for points in paths[:_PATHS_DRAWN]:
        if not problem.discrete or timed:
            (legend["sampled trajectories"],) = axes.plot(*points.T, "0.3", lw=0.4, zorder=4)
    across, up = paths[:, -1].T
    axes.scatter(across, up, s=3, color=_ENDS, lw=0, zorder=5, rasterized=True)
    legend["reachable set (sampled)"] = Line2D([], [], color=_ENDS, marker=".", ls="")
    axes.margins(0.06)
    axes.locator_params(nbins=6)
    axes.autoscale_view()
    axes.set(xlim=axes.get_xlim(), ylim=axes.get_ylim())
    for i, side in zip(shown[::-1], "yx", strict=False):
        axes.set(**{f"{side}label": label_of(problem, problem.states[i].name)})
        low, high = axes.get_ylim() if side == "y" else axes.get_xlim()
        for face in bounds(problem, i):
            if low < face < high:
                line = (axes.axhline if side == "y" else axes.axvline)(face, color="k", lw=0.8)
                legend["seam" if problem.states[i].periodic else "border of X"] = line
    if timed:
        axes.set_xlabel("time")
    axes.set_title(_title(sets, view), wrap=True)
    return legend


def _title(sets: ActionSets, view: View) -> str:
    problem = view.problem
    count = len(sets.successors)
    applied = assignments(problem.input_names, sets.input) or "waiting"
    projected = ", projected" if len(view.shown) < len(problem.states) else ""
    return (
        f"from {assignments(problem.state_names, sets.centre)}\n"
        f"{applied} for {sets.duration:g}: {count:,} successor{'s' * (count != 1)}{projected}"
    )
