"""Runs: on the winning set, and over time."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from numpy.typing import NDArray

from robabst_cli.controller.closed_loop import Run
from robabst_cli.controller.table import Controller
from robabst_cli.files.atomic import StrPath
from robabst_cli.files.trace_reader import Trace, Traces
from robabst_cli.plots.regions import draw_bands
from robabst_cli.plots.saving import add_legend, picture
from robabst_cli.plots.view import View, bounds, label_of
from robabst_cli.plots.winning import draw_winning
from robabst_cli.problem.model import Problem

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure, FigureBase

Floats = NDArray[np.float64]

_ROWS = 7  # of panels, before another column begins
_MOST_POINTS_AS_VECTORS = 5000
_FIRST: dict[str, Any] = {"color": "#111111", "lw": 1.2, "zorder": 4.2}
_OTHER: dict[str, Any] = {"color": "#3d566e", "lw": 0.7, "alpha": 0.6, "zorder": 4}
_VIOLATED: dict[str, Any] = {"color": "#d7191c", "lw": 1.0, "zorder": 4.4}
_WANTED: dict[str, Any] = {"color": "#c51b7d", "lw": 0.9, "ls": "--", "zorder": 4.3}
_OVERRIDDEN: dict[str, Any] = {"color": "#c51b7d", "alpha": 0.2, "lw": 0}
_REFUSAL: dict[str, Any] = {"color": "#c51b7d", "marker": ".", "ms": 2.5, "ls": "", "zorder": 4.3}
_START: dict[str, Any] = {"marker": "o", "ms": 4, "mfc": "white", "mec": "k", "ls": "", "zorder": 5}
_VIOLATION: dict[str, Any] = {
    "marker": "X",
    "ms": 8,
    "mfc": "#d7191c",
    "mec": "white",
    "mew": 0.6,
    "ls": "",
    "zorder": 6,
    "clip_on": False,
}


def plot_replay(controller: Controller, runs: Sequence[Run], path: StrPath) -> None:
    """The winning set with the runs on it, beside their states and inputs over time."""
    plot_controller(controller, runs, View.of(controller.problem), None, path, over_time=True)


def plot_controller(
    controller: Controller,
    runs: Sequence[Run],
    view: View,
    colour: int | None,
    path: StrPath | None,
    over_time: bool = False,
    cells: bool = False,
) -> Figure:
    """`colour` is the number of an input, COST, or None for the time to the goal."""
    problem = controller.problem
    traces = traces_of(problem, runs)
    flat = len(view.shown) == 1
    over_time = bool(runs) and (over_time or flat)
    width = 6.2 + 4.3 * over_time * math.ceil(len(traces.names) / _ROWS)
    height = max(4.0 if flat else 5.0, 0.9 * over_time * min(len(traces.names), _ROWS))
    with picture(path, width, height) as figure:
        left: FigureBase = figure
        if over_time:
            halves = figure.add_gridspec(1, 2, width_ratios=[6.2, width - 6.2])
            left, right = figure.add_subfigure(halves[0]), figure.add_subfigure(halves[1])
            draw_over_time(_panels(right, len(traces.names)), traces, problem)
        axes = left.subplots()
        legend = draw_winning(axes, controller, view, colour, cells)
        if runs and not flat:
            _draw_paths(axes, view, traces)
            legend["start"] = Line2D([], [], **_START)
        add_legend(figure, legend | run_legend(traces), columns=7 if over_time else 3)
    return figure


def plot_traces(traces: Traces, title: str, path: StrPath) -> None:
    """Each column of a replay over time."""
    count = len(traces.names)
    with picture(path, 7 * math.ceil(count / _ROWS), 1.2 + 1.3 * min(count, _ROWS)) as figure:
        draw_over_time(_panels(figure, count), traces, None)
        figure.suptitle(title)
        add_legend(figure, run_legend(traces))


def traces_of(problem: Problem, runs: Sequence[Run]) -> Traces:
    return Traces(
        [*problem.state_names, *problem.input_names],
        len(problem.states),
        [
            Trace(
                run.times,
                np.column_stack([run.states, run.inputs]),
                run.outcome == "violated",
                run.wanted,
                run.overridden,
            )
            for run in runs
        ],
    )


def run_legend(traces: Traces) -> dict[str, Any]:
    legend: dict[str, Any] = {}
    if traces.runs and not traces.runs[0].violated:
        legend["first run" if traces.runs[1:] else "run"] = Line2D([], [], **_FIRST)
    if not all(run.violated for run in traces.runs[1:]):
        legend["other runs"] = Line2D([], [], **_OTHER)
    if traces.runs and traces.runs[0].wanted is not None:
        legend["wanted"], legend["overridden"] = Line2D([], [], **_WANTED), Patch(**_OVERRIDDEN)
    if any(run.violated for run in traces.runs):
        legend["violation"] = Line2D([], [], **_VIOLATION)
    return legend


def _panels(figure: FigureBase, count: int) -> list[Axes]:
    columns = math.ceil(count / _ROWS)
    grid = figure.subplots(math.ceil(count / columns), columns, sharex=True, squeeze=False)
    panels = list(grid.T.ravel())
    for spare in panels[count:]:
        spare.remove()
    for panel in (*grid[-1], panels[count - 1]):
        panel.set_xlabel("time")
        panel.tick_params(labelbottom=True)
    figure.align_ylabels()
    return panels[:count]


def draw_over_time(panels: Sequence[Axes], traces: Traces, problem: Problem | None) -> None:
    """A panel for each column. With the problem, its regions and seams show too."""
    for column, (axes, name) in enumerate(zip(panels, traces.names, strict=True)):
        is_state = column < traces.states
        for number, run in enumerate(traces.runs):
            points = np.column_stack([run.times, run.values[:, column]])
            if is_state and not (problem and problem.states[column].role == "signal"):
                turn = _turn(problem, column) if problem else None
                points = broken_at_seams(points, [None, turn])
                axes.plot(*points.T, **_style(number, run, problem))
                _mark_violation(axes, run, points)
            else:
                # Inputs switch often, and many at full strength would fill the panel.
                style = _style(number, run, None)
                style.update(lw=1.4 if is_state else 0.8, alpha=0.2 if number else 1)
                axes.step(*points.T, where="post", **style)
        if traces.runs:
            _mark_requests(axes, traces.runs[0], column - traces.states)
        axes.set_ylabel(label_of(problem, name))
        axes.margins(x=0.01)
        if problem and is_state:
            draw_bands(axes, problem, column)
            if problem.states[column].periodic:
                axes.set_ylim(bounds(problem, column))


def _mark_requests(axes: Axes, run: Trace, which: int) -> None:
    """Shades where a shield stepped in. `which` is an input's number, or negative for a state."""
    if run.wanted is None or run.overridden is None:
        return
    height = axes.get_xaxis_transform()
    shaded = run.overridden | np.append(False, run.overridden[:-1])
    axes.fill_between(run.times, 0, 1, where=shaded.tolist(), transform=height, **_OVERRIDDEN)
    if which >= 0:
        axes.step(run.times, run.wanted[:, which], where="post", **_WANTED)


def _draw_paths(axes: Axes, view: View, traces: Traces) -> None:
    turns = [_turn(view.problem, i) for i in view.shown]
    for number, run in enumerate(traces.runs):
        points = broken_at_seams(run.values[:, list(view.shown)], turns)
        axes.plot(*points.T, **_style(number, run, view.problem))
        axes.plot(*points[0], **_START)
        if run.overridden is not None:
            axes.plot(*run.values[run.overridden][:, list(view.shown)].T, **_REFUSAL)
        _mark_violation(axes, run, points)


def _style(number: int, run: Trace, problem: Problem | None) -> dict[str, Any]:
    style = _VIOLATED if run.violated else _OTHER if number else _FIRST
    style = style | {"rasterized": len(run.times) > _MOST_POINTS_AS_VECTORS}
    if len(run.times) == 1 or (problem and problem.discrete):
        style |= {"marker": ".", "ms": 3, "lw": 0.4}
    return style


def _mark_violation(axes: Axes, run: Trace, points: Floats) -> None:
    finite = points[np.isfinite(points).all(axis=1)]
    if run.violated and len(finite):
        axes.plot(*finite[-1], **_VIOLATION)[0].set_in_layout(False)


def _turn(problem: Problem, state: int) -> float | None:
    low, high = bounds(problem, state)
    return high - low if problem.states[state].periodic else None


def broken_at_seams(points: Floats, turns: Sequence[float | None]) -> Floats:
    """A path that runs out over each seam and comes back in, rather than across the picture."""
    steps, jumps = np.diff(points, axis=0), np.zeros_like(points[1:])
    for i, turn in enumerate(turns):
        if turn:
            jumps[:, i] = np.nan_to_num(turn * np.round(steps[:, i] / turn))
    rows = np.flatnonzero(jumps.any(axis=1))
    out, back = points[rows + 1] - jumps[rows], points[rows] + jumps[rows]
    added = np.stack([out, np.full_like(out, np.nan), back], axis=1).reshape(-1, len(turns))
    return np.insert(points, np.repeat(rows + 1, 3), added, axis=0)
