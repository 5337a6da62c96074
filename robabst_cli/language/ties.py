"""Moves ties out of comparisons of finite quantities, where rounding would leave them open."""

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction

from robabst_cli.errors import InputError
from robabst_cli.language.constants import value_of
from robabst_cli.language.expression import Expr, fold, in_order, node, number, substitute

_MOST_WORK = 200_000  # nodes evaluated, for all of a problem's comparisons


def without_ties(exprs: Iterable[Expr], values: Mapping[str, Sequence[Fraction]]) -> list[Expr]:
    """Expressions that equal `exprs` whenever each variable in `values` has one of its values.

    An interval around 0.1 cannot show `u >= 0.1`. If the next lower value is 0, `u >= 0.05` says
    the same, and it can.
    """
    work = 0

    def step(gap: Expr) -> Expr:
        nonlocal work
        names = sorted(gap.variables)
        cost = math.prod(len(values[name]) for name in names) * len(in_order([gap]))
        if work + cost <= _MOST_WORK:
            work += cost
            gaps = _all_values(gap, names, values)
            if 0 in gaps:
                below = max((each for each in gaps if each < 0), default=Fraction(-1))
                gap = node("sub", gap, number(below / 2))
        return node("step", gap)

    def rebuild(expr: Expr, args: list[Expr]) -> Expr:
        if expr.op in ("step", "sign") and expr.variables and expr.variables <= values.keys():
            rise = step(args[0])
            return rise if expr.op == "step" else node("sub", rise, step(node("neg", args[0])))
        return node(expr.op, *args) if args else expr

    return fold(exprs, rebuild)


def _all_values(
    expr: Expr, names: Sequence[str], values: Mapping[str, Sequence[Fraction]]
) -> set[Fraction]:
    """Empty if one of them is undefined."""
    points = itertools.product(*(map(number, values[name]) for name in names))
    try:
        return {value_of(*substitute([expr], dict(zip(names, at, strict=True)))) for at in points}
    except InputError:
        return set()
