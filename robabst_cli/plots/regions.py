"""Regions, cut by a view's slice and projected along its other hidden states."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.colors import to_rgba
from matplotlib.patches import Patch
from numpy.typing import NDArray

from robabst_cli.language.formula import Formula
from robabst_cli.language.regions import Below, Between, Region, leaves
from robabst_cli.plots.view import View, bounds
from robabst_cli.problem.evaluation import membership, wrapped
from robabst_cli.problem.model import Problem

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Floats = NDArray[np.float64]

_COLOURS = ("#e66100", "#c2189b", "#5d3a9b", "#8c510a", "#1a7f37", "#b8a000")
_GREYS = ("#4d4d4d", "#8a7f7a")
_SAMPLES_SHOWN = 600  # along a shown state that an inequality reads
_SAMPLES_HIDDEN = 13
_MOST_POINTS = 10**7
_HAIR = 1e-7  # of a range


def shadow(view: View, region: Region) -> tuple[list[Floats], NDArray[np.bool_]]:
    """Coordinates along each shown state, and where some hidden values put them in the region."""
    problem, parts = view.problem, list(leaves(region))
    sides = [_samples(problem, parts, i, _SAMPLES_SHOWN, crisp=True) for i in view.shown]
    hidden = [_samples(problem, parts, i, _SAMPLES_HIDDEN, crisp=False) for i in view.projected]
    points = np.zeros((*map(len, sides), len(problem.states)))
    points[..., list(view.shown)] = np.stack(np.meshgrid(*sides, indexing="ij"), axis=-1)
    points[..., list(view.fixed)] = list(view.fixed.values())
    points = wrapped(problem, points)
    contains, inside = membership(problem, region), np.zeros(points.shape[:-1], np.bool_)
    for values in _combinations(hidden, min(max(_MOST_POINTS // inside.size, 1), 5000)):
        points[..., view.projected] = values
        inside |= contains(points)
    return sides, inside


def _samples(
    problem: Problem, parts: list[Between | Below], axis: int, count: int, crisp: bool
) -> Floats:
    """A value between any two borders; if `crisp`, one on each side of each border."""
    state, (low, high) = problem.states[axis], bounds(problem, axis)
    cuts = [low, high]
    for leaf in parts:
        if isinstance(leaf, Between) and leaf.state == state.name:
            for end in (float(leaf.low), float(leaf.high)):
                cuts.append(low + (end - low) % (high - low) if state.periodic else end)
    sides = [side for leaf in parts if isinstance(leaf, Below) for side in (leaf.left, leaf.right)]
    curved = any(state.name in side.variables for side in sides)
    borders, hair = np.unique(np.clip(cuts, low, high)), _HAIR * (high - low)
    values = [borders - hair, borders + hair] if crisp else [(borders[1:] + borders[:-1]) / 2]
    values.append(np.linspace(low, high, count if curved else 0))
    return np.unique(np.concatenate(values).clip(low + hair, high - hair))


def _combinations(choices: list[Floats], most: int) -> Iterator[Any]:
    if math.prod(map(len, choices)) <= most:
        return itertools.product(*choices)
    generator = np.random.default_rng(0)
    return zip(*(generator.choice(values, most) for values in choices), strict=True)


def _polarities(formula: Formula, positive: bool = True) -> Iterator[tuple[str, bool]]:
    if formula.op == "atom":
        yield formula.name, positive
    for number, part in enumerate(formula.args):
        negated = formula.op == "!" or (formula.op == "->" and number == 0)
        yield from _polarities(part, positive != negated)


def _looks(problem: Problem) -> Iterator[tuple[str, bool, dict[str, Any]]]:
    """Each region's name, whether the formula only ever avoids it, and its colours."""
    uses = set(_polarities(problem.specification))
    colours, greys = itertools.cycle(_COLOURS), itertools.cycle(_GREYS)
    for name in problem.regions:
        avoided = (name, False) in uses and (name, True) not in uses
        colour = next(greys if avoided else colours)
        yield name, avoided, {"fc": to_rgba(colour, 0.7 if avoided else 0.14), "ec": colour}


def draw_regions(axes: Axes, view: View) -> dict[str, Any]:
    """Draws the regions that the view meets, and returns their entries for a legend."""
    legend = {}
    for name, _, look in _looks(view.problem):
        sides, inside = shadow(view, view.problem.regions[name])
        if not inside.any():
            continue
        if inside.all():  # a tint would only dim the picture
            legend[f"{name} (all of this view)"] = Patch(fill=False, ec=look["ec"], ls=":")
            continue
        if len(sides) == 1:
            for low, high in _stretches(sides[0], inside):
                axes.axvspan(low, high, zorder=0.5, **look)
        else:
            levels = inside.T.astype(float)
            axes.contourf(*sides, levels, [0.5, 2], colors=[look["fc"]], zorder=1.5)
            axes.contour(*sides, levels, [0.5], colors=[look["ec"]], linewidths=1.4, zorder=3)
        legend[name] = Patch(**look)
    return legend


def draw_bands(axes: Axes, problem: Problem, state: int) -> None:
    """On a plot over time, the values of one state that each region takes."""
    for name, avoided, look in _looks(problem):
        if avoided and len(problem.states) > 1:  # a run may cross its shadow without harm
            continue
        (side,), inside = shadow(View(problem, (state,), {}), problem.regions[name])
        for low, high in [] if inside.all() else _stretches(side, inside):
            axes.axhspan(low, high, fc=look["fc"], lw=0, zorder=0)


def _stretches(side: Floats, inside: NDArray[np.bool_]) -> Iterator[tuple[float, float]]:
    changes = np.flatnonzero(np.diff(inside, prepend=False, append=False))
    return zip(side[changes[::2]], side[changes[1::2] - 1], strict=True)
