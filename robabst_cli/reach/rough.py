"""Marks the terms of a plant that may be too steep to linearise, so that they can be frozen.

A frozen term counts as one more disturbance, whose range is the term's own over the box at hand.
The rest of the plant keeps its linear part. On the tape the term becomes
select(frozen, range, term), where `frozen` and `range` are variables.
"""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from robabst_cli.language.expression import ONE, Expr, fold, node, number, variable
from robabst_cli.language.lookup import Lookup

_ROUGH = {
    *("sign", "step", "atan2", "sqrt", "cbrt", "hypot", "asin", "acos"),
    *("tanh", "atan", "exp", "min", "max"),
}


class RoughTerm(NamedTuple):
    expr: Expr
    frozen: Expr
    range: Expr
    depth: int  # how many rough terms are nested within it


def with_switches(exprs: Sequence[Expr], sliding: Sequence[str]) -> list[Expr]:
    """On a switch that reads one of the `sliding` states, both branches act (Filippov).

    Any other has the one value that is written: there sign(0) is 0.
    """

    def rebuild(expr: Expr, args: list[Expr]) -> Expr:
        slides = not expr.variables.isdisjoint(sliding)
        if expr.op == "sign" and expr.variables and not slides:
            return node("sub", node("step", *args), node("step", node("neg", *args)))
        if expr.op == "step" and slides:
            return node("mul", number(Fraction(1, 2)), node("add", ONE, node("sign", *args)))
        return node(expr.op, *args) if args else expr

    return fold(exprs, rebuild)


def _is_rough(expr: Expr, states: Sequence[str]) -> bool:
    if expr.op == "div":
        return not expr.args[1].variables.isdisjoint(states)
    if expr.variables.isdisjoint(states):
        return False
    if expr.op == "pow":
        exponent = expr.args[1]
        return exponent.op != "number" or exponent.value.denominator > 1 or exponent.value < 0
    return expr.op in _ROUGH or isinstance(expr.op, Lookup)


def freezable(exprs: Sequence[Expr], states: Sequence[str]) -> tuple[list[Expr], list[RoughTerm]]:
    """The expressions with each rough term marked, and those terms, the innermost first."""
    terms: list[RoughTerm] = []

    def mark(expr: Expr, args: list[tuple[Expr, int]]) -> tuple[Expr, int]:
        marked = node(expr.op, *(arg for arg, _ in args)) if args else expr
        depth = max((nested for _, nested in args), default=0)
        if not _is_rough(expr, states):
            return marked, depth
        frozen, held = variable(f"frozen {len(terms)}"), variable(f"range {len(terms)}")
        terms.append(RoughTerm(marked, frozen, held, depth))
        return node("select", frozen, held, marked), depth + 1

    marked = [expr for expr, _ in fold(exprs, mark)]
    return marked, sorted(terms, key=lambda term: term.depth)
