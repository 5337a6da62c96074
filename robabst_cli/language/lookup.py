"""Makes one operation of a table, which is read as a sum of clipped lines, one for each segment.

That sum is slow, and on a range that meets k segments its slope seems up to k times too steep.
"""

from __future__ import annotations

import bisect
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from robabst_cli.language.expression import Expr, fold, node

Points = tuple[tuple[Fraction, Fraction], ...]

_STEEPEST = 10**300  # slopes and values must stay floats


class Lookup(str):
    """An `Expr.op` of one argument: linear between `points`, and constant beyond them.

    With `order` 1 it is the slope of that, and with 2 the curvature: 0, but undefined at a point.
    Nodes are interned by their operation's text, so that names all of this.
    """

    points: Points
    order: int

    def __new__(cls, points: Points, order: int = 0) -> Lookup:
        self = super().__new__(cls, f"lookup {order} " + " ".join(f"{x},{y}" for x, y in points))
        self.points, self.order = points, order
        return self

    def extremes(self, low: Fraction, high: Fraction) -> list[Fraction]:
        """Values of the table on a range, its least and greatest among them."""
        return [self._at(low), self._at(high), *(y for x, y in self.points if low < x < high)]

    def _at(self, x: Fraction) -> Fraction:
        after = bisect.bisect(self.points, x, key=lambda point: point[0])
        if not 0 < after < len(self.points):
            return self.points[max(after - 1, 0)][1]
        (x0, y0), (x1, y1) = self.points[after - 1 : after + 1]
        return y0 + (y1 - y0) * (x - x0) / (x1 - x0)


class _Table(NamedTuple):
    argument: Expr
    points: Points

    def raised(self, by: Fraction) -> Points:
        return tuple((x, y + by) for x, y in self.points)


def _segment(expr: Expr) -> _Table | None:
    """slope * (min(max(x, first), last) - first)"""
    inner, numbers = expr, []
    for op, constant in (("mul", 0), ("sub", 1), ("min", 1), ("max", 1)):
        if inner.op != op or inner.args[constant].op != "number":
            return None
        numbers.append(inner.args[constant].value)
        inner = inner.args[1 - constant]
    slope, origin, last, first = numbers
    if not (origin == first < last and abs(slope) * (1 + last - first) < _STEEPEST):
        return None
    return _Table(inner, ((first, Fraction(0)), (last, slope * (last - first))))


def _table(expr: Expr, parts: list[_Table | None]) -> _Table | None:
    if expr.op != "add":
        return _segment(expr)
    left, right = parts
    if right and expr.args[0].op == "number":
        return right._replace(points=right.raised(expr.args[0].value))
    if left and right and left.argument is right.argument:
        (end, height), (start, base) = left.points[-1], right.points[0]
        if end == start:
            return left._replace(points=left.raised(base) + right.raised(height)[1:])
    return None


def with_lookups(exprs: Sequence[Expr]) -> list[Expr]:
    """Each sum of two or more segments that join, with constant ends, becomes one `Lookup`."""
    forms: dict[Expr, Expr] = {}

    def rebuild(expr: Expr, parts: list[_Table | None]) -> _Table | None:
        table = _table(expr, parts)
        if table and len(table.points) > 2:
            forms[expr] = node(Lookup(table.points), forms[table.argument])
        else:
            forms[expr] = node(expr.op, *(forms[arg] for arg in expr.args)) if expr.args else expr
        return table

    fold(exprs, rebuild)
    return [forms[expr] for expr in exprs]
