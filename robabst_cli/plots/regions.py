"""Regions, cut by a view's slice and projected along its other hidden states."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from matplotlib.colors import to_rgba
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch
from numpy.typing import NDArray

from robabst_cli.abstraction.grid import Axis
from robabst_cli.language.formula import Formula
from robabst_cli.language.regions import Below, Between, Region, leaves
from robabst_cli.language.text import unused_name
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
_MOST_TINTED = 0.4  # of the view; under a larger tint, what loses would not look white
_HAIR = 1e-7  # of a range


class Shadow(NamedTuple):
    sides: list[Floats]  # coordinates along each shown state
    inside: NDArray[np.bool_]  # for some value of the projected states
    throughout: NDArray[np.bool_]  # for all that were tried


def shadow(view: View, region: Region) -> Shadow:
    problem, parts = view.problem, list(leaves(region))
    sides = [_samples(problem, parts, i, _SAMPLES_SHOWN, crisp=True) for i in view.shown]
    hidden = [_samples(problem, parts, i, _SAMPLES_HIDDEN, crisp=False) for i in view.projected]
    judged = [_nearest_values(problem, i, side) for i, side in zip(view.shown, sides, strict=True)]
    points = np.zeros((*map(len, sides), len(problem.states)))
    points[..., list(view.shown)] = np.stack(np.meshgrid(*judged, indexing="ij"), axis=-1)
    points[..., list(view.fixed)] = list(view.fixed.values())
    points = wrapped(problem, points)
    contains, inside = membership(problem, region), np.zeros(points.shape[:-1], np.bool_)
    throughout = ~inside
    for values in _combinations(hidden, min(max(_MOST_POINTS // inside.size, 1), 5000)):
        points[..., view.projected] = values
        met = contains(points)
        inside, throughout = inside | met, throughout & met
    return Shadow(sides, inside, throughout)


def _nearest_values(problem: Problem, axis: int, side: Floats) -> Floats:
    values = np.array(problem.states[axis].values, np.float64)
    return values[((values[1:] + values[:-1]) / 2).searchsorted(side)] if len(values) else side


def _samples(
    problem: Problem, parts: list[Between | Below], axis: int, count: int, crisp: bool
) -> Floats:
    """A value between any two borders; if `crisp`, one on each side of each border."""
    state, (low, high) = problem.states[axis], bounds(problem, axis)
    if state.values and not crisp:
        return np.array(state.values, np.float64)
    cuts = [low, high, *(Axis.of(state).borders[:_SAMPLES_SHOWN] if state.values else ())]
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


class _Look(NamedTuple):
    name: str
    region: Region
    avoided: bool  # the formula only ever avoids it
    colour: str


def _looks(problem: Problem) -> Iterator[_Look]:
    uses = set(_polarities(problem.specification))
    colours, greys = itertools.cycle(_COLOURS), itertools.cycle(_GREYS)
    for name, region in problem.regions.items():
        avoided = (name, False) in uses and (name, True) not in uses
        yield _Look(name, region, avoided, next(greys if avoided else colours))


def draw_regions(axes: Axes, view: View) -> dict[str, Any]:
    """Draws the regions that the view meets, and returns their entries for a legend.

    Tints that lay over each other would mix, and hide the colours beneath. So a region that
    overlaps a smaller one has only its outline, shaded on the inner side.
    """
    problem = view.problem
    legend: dict[str, Any] = {}
    looks = list(_looks(problem))
    if problem.initial is not None and problem.initial not in problem.regions.values():
        looks.append(_Look(unused_name("initial", problem.regions), problem.initial, False, "k"))
    shadows = [shadow(view, look.region) for look in looks]
    for look, own, tinted in zip(looks, shadows, _apart(shadows), strict=True):
        name, partial = look.name, bool((own.inside & ~own.throughout).any())
        if partial:
            read = frozenset().union(*map(_variables, leaves(look.region)))
            name += f" (for some {', '.join(n for n in view.names(view.projected) if n in read)})"
        style: dict[str, Any] = {
            "ec": look.colour,
            "ls": "--" if partial else "-",
            "lw": 1.4,
            "fc": "none",
        }
        if own.inside.all():  # a tint would only dim the picture
            legend[name if partial else f"{name} (all of this view)"] = Line2D([], [], ls="")
        elif own.inside.any():
            if tinted or (look.avoided and not partial):
                style["fc"] = to_rgba(look.colour, 0.7 if look.avoided and not partial else 0.14)
            _draw_shadow(axes, own, style)
            legend[name] = Patch(**style)
    return legend


def _variables(leaf: Between | Below) -> frozenset[str]:
    if isinstance(leaf, Between):
        return frozenset([leaf.state])
    return leaf.left.variables | leaf.right.variables


def _apart(shadows: list[Shadow]) -> list[bool]:
    """Which regions are small, and overlap no smaller one that is tinted."""
    masks = []
    for sides, inside, _ in shadows:
        at = (s.searchsorted(np.linspace(s[0], s[-1], _SAMPLES_SHOWN)) for s in sides)
        masks.append(inside[np.ix_(*at)])
    tinted = [False] * len(masks)
    for k in sorted(range(len(masks)), key=lambda k: masks[k].sum()):
        taken = itertools.compress(masks, tinted)
        tinted[k] = masks[k].mean() <= _MOST_TINTED and not any((masks[k] & m).any() for m in taken)
    return tinted


def _draw_shadow(axes: Axes, own: Shadow, style: dict[str, Any]) -> None:
    patches: list[Any]
    if len(own.sides) == 1:
        spans = _stretches(own.sides[0], own.inside)
        patches = [axes.axvspan(low, high, zorder=0.5, **style) for low, high in spans]
    else:
        contours = axes.contourf(*own.sides, own.inside.T * 1.0, [0.5, 2])
        (outline,) = contours.get_paths()
        contours.remove()
        patches = [axes.add_artist(PathPatch(outline, zorder=3, **style))]
    for patch in patches if style["fc"] == "none" else ():
        inner, where = patch.get_path(), patch.get_transform()
        shade = PathPatch(inner, transform=where, fill=False, ec=style["ec"], alpha=0.25, lw=9)
        axes.add_artist(shade).set_clip_path(inner, where)
        shade.set_in_layout(False)


def draw_bands(axes: Axes, problem: Problem, state: int) -> None:
    """On a plot over time, the values of one state that each region takes."""
    # A run may cross the shadow of what it avoids without harm.
    pairs = [(look, shadow(View(problem, (state,), {}), look.region)) for look in _looks(problem)]
    pairs = [
        (look, own._replace(inside=own.throughout) if look.avoided else own) for look, own in pairs
    ]
    pairs = [(look, own) for look, own in pairs if not own.inside.all()]
    for (look, own), tinted in zip(pairs, _apart([own for _, own in pairs]), strict=True):
        tint = to_rgba(look.colour, 0.5 if look.avoided else 0.14 * tinted)
        for low, high in _stretches(own.sides[0], own.inside):
            axes.axhspan(low, high, fc=tint, ec=look.colour, lw=0.7, zorder=0)


def _stretches(side: Floats, inside: NDArray[np.bool_]) -> Iterator[tuple[float, float]]:
    changes = np.flatnonzero(np.diff(inside, prepend=False, append=False))
    return zip(side[changes[::2]], side[changes[1::2] - 1], strict=True)
