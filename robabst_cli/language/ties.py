"""Moves ties out of comparisons of finite quantities, where rounding would leave them open.

An interval around 0.1 cannot show `u >= 0.1`. If the next lower value is 0, `u >= 0.05` says the
same, and it can. Each result equals what was given whenever the finite variables have their values.
"""

import bisect
from collections.abc import Iterable
from fractions import Fraction

from robabst_cli.language.expression import Expr, fold, in_order, node, number
from robabst_cli.language.finite import Values, count_points, outcomes, points, unit_of
from robabst_cli.language.regions import Below, Between, Not, Region

_MOST_WORK = 100_000  # nodes evaluated, for all of a problem's comparisons
_PLAIN_UNIT = Fraction(1, 1000)  # half of a smaller one may be too little room


class Ties:
    def __init__(self, values: Values) -> None:
        self._values, self._work = values, 0

    def moved(self, exprs: Iterable[Expr]) -> list[Expr]:
        def step(gap: Expr) -> Expr:
            return node("step", _plus(gap, self._room(gap)))

        def rebuild(expr: Expr, args: list[Expr]) -> Expr:
            if expr.op in ("step", "sign") and self._is_finite(expr):
                rise = step(args[0])
                return rise if expr.op == "step" else node("sub", rise, step(node("neg", args[0])))
            return node(expr.op, *args) if args else expr

        return fold(exprs, rebuild)

    def in_region(self, region: Region, boxes: bool = True) -> Region:
        """With `boxes`, their sides too are moved to lie halfway between values."""
        if isinstance(region, Between):
            return self._widened(region) if boxes and region.state in self._values else region
        if isinstance(region, Not):
            return Not(self.in_region(region.part, boxes))
        if not isinstance(region, Below):
            return type(region)(tuple(self.in_region(part, boxes) for part in region.parts))
        left, right = self.moved([region.left, region.right])
        if self._is_finite(gap := node("sub", right, left)):
            if region.strict:
                left = _plus(left, self._room(node("neg", gap)))
            else:
                right = _plus(right, self._room(gap))
        return Below(left, right, region.strict)

    def _is_finite(self, expr: Expr) -> bool:
        return bool(expr.variables) and expr.variables <= self._values.keys()

    def _room(self, gap: Expr) -> Fraction:
        """What may be added to `gap` without lifting any of its negative values to 0."""
        unit = unit_of(gap, self._values) or Fraction(0)
        cost = count_points(gap, self._values) * len(in_order([gap]))
        if unit >= _PLAIN_UNIT or self._work + cost > _MOST_WORK:
            return unit / 2
        self._work += cost
        found = [outcomes(gap, point) for point in points(gap, self._values)]
        gaps = {value for each in found for value in each or ()}
        if None in found or 0 not in gaps:
            return Fraction(0)
        return -max((each for each in gaps if each < 0), default=Fraction(-1)) / 2

    def _widened(self, side: Between) -> Between:
        values = self._values[side.state]
        first, end = bisect.bisect_left(values, side.low), bisect.bisect_right(values, side.high)
        if first == end:
            return side

        def border(above: int) -> Fraction:
            if 0 < above < len(values):
                return (values[above - 1] + values[above]) / 2
            return (3 * values[0] - values[1] if above == 0 else 3 * values[-1] - values[-2]) / 2

        return Between(side.state, border(first), border(end))


def _plus(expr: Expr, amount: Fraction) -> Expr:
    return node("add", expr, number(amount)) if amount else expr
