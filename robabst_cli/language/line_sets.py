"""The exact solution of inequalities in one variable that use only sums, `abs`, `min` and `max`."""

import bisect
import itertools
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from robabst_cli.language.constants import affine_form
from robabst_cli.language.expression import Expr, in_order, node
from robabst_cli.language.regions import AllOf, Below, Between, Not, Region, leaves

_MOST_NODES = 200
_MOST_CORNERS = 200


class Stretch(NamedTuple):
    low: Fraction
    high: Fraction
    has_low: bool
    has_high: bool


class _Polyline(NamedTuple):
    xs: list[Fraction]
    ys: list[Fraction]

    def at(self, x: Fraction) -> Fraction:
        k = max(bisect.bisect_left(self.xs, x), 1)
        (x0, x1), (y0, y1) = self.xs[k - 1 : k + 1], self.ys[k - 1 : k + 1]
        return y0 + (y1 - y0) * (x - x0) / (x1 - x0)

    def corners_and_zeros(self) -> set[Fraction]:
        sides = itertools.pairwise(zip(self.xs, self.ys, strict=True))
        zeros = (x0 - y0 * (x1 - x0) / (y1 - y0) for (x0, y0), (x1, y1) in sides if y0 * y1 < 0)
        return {*self.xs, *zeros}


class _UnsolvedError(Exception):
    pass


def stretches(region: Region, name: str, low: Fraction, high: Fraction) -> list[Stretch] | None:
    """The maximal parts of [low, high] where a region holds; None unless it has the form above."""
    gaps = {}
    for leaf in leaves(region):
        if isinstance(leaf, Between):
            return None
        gap = node("sub", leaf.left, leaf.right)
        if gap.variables - {name} or len(in_order([gap])) > _MOST_NODES:
            return None
        try:
            gaps[leaf] = _polyline(gap, [low, high])
        except _UnsolvedError:
            return None
    cuts = sorted(set().union(*(gap.corners_and_zeros() for gap in gaps.values())))
    if not 0 < len(cuts) <= _MOST_CORNERS:
        return None
    pieces = [piece for a, b in itertools.pairwise(cuts) for piece in ((a, a), (a, b))]
    found = []
    for holds, group in itertools.groupby(
        [*pieces, (high, high)], lambda piece: _holds(region, gaps, (piece[0] + piece[1]) / 2)
    ):
        if holds:
            run = list(group)
            (a, b), (c, d) = run[0], run[-1]
            found.append(Stretch(a, d, a == b, c == d))
    return found


def _holds(region: Region, gaps: dict[Below, _Polyline], x: Fraction) -> bool:
    if isinstance(region, Below):
        return gaps[region].at(x) < 0 if region.strict else gaps[region].at(x) <= 0
    if isinstance(region, Not):
        return not _holds(region.part, gaps, x)
    assert not isinstance(region, Between)
    return (all if isinstance(region, AllOf) else any)(_holds(p, gaps, x) for p in region.parts)


def _polyline(expr: Expr, ends: list[Fraction]) -> _Polyline:
    if expr.name:
        return _Polyline(ends, ends)
    if expr.variables and expr.op in ("abs", "min", "max"):
        first = _polyline(expr.args[0], ends)
        last = _sum([(-1, first)], ends) if expr.op == "abs" else _polyline(expr.args[1], ends)
        xs = sorted(_sum([(1, first), (-1, last)], ends).corners_and_zeros())
        if len(xs) > _MOST_CORNERS:
            raise _UnsolvedError
        choose = min if expr.op == "min" else max
        return _Polyline(xs, [choose(first.at(x), last.at(x)) for x in xs])
    constant, terms = affine_form(expr)
    if expr in terms:
        raise _UnsolvedError
    parts = [(weight, _polyline(term, ends)) for term, weight in terms.items()]
    return _sum([(1, _Polyline(ends, [constant, constant])), *parts], ends)


def _sum(parts: Sequence[tuple[Fraction | int, _Polyline]], ends: list[Fraction]) -> _Polyline:
    xs = sorted(set(ends).union(*(line.xs for _, line in parts)))
    return _Polyline(xs, [Fraction(sum(w * line.at(x) for w, line in parts)) for x in xs])
