"""Expressions in rational arithmetic, for the close calls that rounding would lose."""

import math
from collections.abc import Collection, Mapping, Sequence
from fractions import Fraction

import numpy as np

from robabst_cli.language.expression import ZERO, Expr, fold, node, number, variable
from robabst_cli.language.lookup import Lookup
from robabst_cli.sets.rounding import enclose
from robabst_cli.sets.tape import enclose_over

Range = tuple[Fraction, Fraction]
# Each product of factors, with its coefficient. A factor is whatever is not a polynomial.
Polynomial = dict[tuple[Expr, ...], Fraction]

_MOST_TERMS = 32
_HIGHEST_POWER = 8
_MOST_BITS = 4096


def _too_long(value: Fraction) -> bool:
    return value.numerator.bit_length() + value.denominator.bit_length() > _MOST_BITS


def _small_exponent(expr: Expr) -> int:
    """The exponent of a small whole power, else 0."""
    if expr.op == "pow" and expr.args[1].op == "number":
        exponent = expr.args[1].value
        if exponent.denominator == 1 and 0 < exponent <= _HIGHEST_POWER:
            return int(exponent)
    return 0


def range_over(expr: Expr, box: Mapping[str, Range]) -> Range | None:
    """An outer range, with no rounding in arithmetic. None if there is no bound."""

    def combine(part: Expr, args: list[Range | None]) -> Range | None:
        if part.op in ("number", "variable"):
            return box[part.name] if part.name else (part.value, part.value)
        known = [arg for arg in args if arg is not None]
        if len(known) < len(args):
            return None
        values = _extremes(part, known)
        if not values or any(map(_too_long, values)):
            return _rounded_range(part, known)
        return min(values), max(values)

    return fold([expr], combine)[0]


def _extremes(expr: Expr, args: list[Range]) -> list[Fraction]:
    """Values among which are an operation's least and greatest; none if they may be irrational."""
    if isinstance(expr.op, Lookup) and expr.op.order == 0:
        return expr.op.extremes(*args[0])
    if expr.op in ("neg", "abs") or _small_exponent(expr):
        low, high = args[0]
        points = (low, high, min(max(low, Fraction(0)), high))
        if expr.op == "pow":
            return [x ** _small_exponent(expr) for x in points]
        return [-x if expr.op == "neg" else abs(x) for x in points]
    corners = [(a, b) for a in args[0] for b in args[1]] if len(args) == 2 else []
    match expr.op:
        case "add" | "sub":
            return [a + b if expr.op == "add" else a - b for a, b in corners]
        case "mul":
            return [a * b for a, b in corners]
        case "div" if args[1][0] * args[1][1] > 0:
            return [a / b for a, b in corners]
        case "min" | "max":
            return [min(pair) if expr.op == "min" else max(pair) for pair in corners]
    return []


def _rounded_range(expr: Expr, args: list[Range]) -> Range | None:
    names = [f"argument {k}" for k in range(len(args))]
    pairs = zip(expr.args, names, strict=True)
    alone = node(expr.op, *(arg if arg.op == "number" else variable(name) for arg, name in pairs))
    box = np.array([enclose(*arg) for arg in args]).reshape(1, -1, 2)
    low, high = enclose_over([alone], names, box)[0, 0]
    return None if math.isnan(low) else (Fraction(low), Fraction(high))


def _sum(a: Polynomial, b: Polynomial, factor: int = 1) -> Polynomial:
    total = dict(a)
    for factors, coefficient in b.items():
        total[factors] = total.get(factors, Fraction(0)) + factor * coefficient
    return {factors: coefficient for factors, coefficient in total.items() if coefficient}


def written(terms: Polynomial) -> Expr:
    total = ZERO
    for factors, coefficient in terms.items():
        term = number(coefficient)
        for factor in dict.fromkeys(factors):
            count = factors.count(factor)
            term = node("mul", term, node("pow", factor, number(count)) if count > 1 else factor)
        total = term if total is ZERO else node("add", total, term)
    return total


def _at_right_angles(op: str, angle: Polynomial) -> Polynomial | None:
    """The sine or cosine of a multiple of pi / 2."""
    for factors, share in angle.items():
        if len(angle) == len(factors) == 1 and factors[0].op == "pi" and (2 * share) % 1 == 0:
            return _sum({}, {(): Fraction((0, 1, 0, -1)[(int(2 * share) + (op == "cos")) % 4])})
    return None


def _expanded(expr: Expr) -> tuple[Expr, Polynomial]:
    order: dict[Expr, int] = {}

    def product(a: Polynomial, b: Polynomial) -> Polynomial:
        total: Polynomial = {}
        for first, x in a.items():
            row = {tuple(sorted(first + rest, key=order.__getitem__)): x * b[rest] for rest in b}
            total = _sum(total, row)
        return total

    def factor(part: Expr) -> Polynomial:
        order.setdefault(part, len(order))
        return {(part,): Fraction(1)}

    def expand(part: Expr, args: list[Polynomial]) -> Polynomial | None:
        match part.op:
            case "number":
                return _sum({}, {(): part.value})
            case "neg":
                return _sum({}, args[0], -1)
            case "add" | "sub":
                return _sum(args[0], args[1], 1 if part.op == "add" else -1)
            case "mul":
                return product(*args)
            case "div" if list(args[1]) == [()]:
                return product(args[0], {(): 1 / args[1][()]})
            case "div":
                return product(args[0], factor(node("div", number(1), part.args[1])))
            case "sin" | "cos":
                return _at_right_angles(part.op, args[0])
            case "pow" if _small_exponent(part) and len(args[0]) <= 3:
                power = args[0]
                for _ in range(_small_exponent(part) - 1):
                    power = product(power, args[0])
                return power
        return None

    def combine(part: Expr, args: list[tuple[Expr, Polynomial]]) -> tuple[Expr, Polynomial]:
        part = node(part.op, *(form for form, _ in args)) if args else part
        terms = expand(part, [each for _, each in args])
        if (
            terms is None
            or len(terms) > _MOST_TERMS
            or any(len(key) > 2 * _HIGHEST_POWER or _too_long(terms[key]) for key in terms)
        ):
            return part, factor(part)
        return (written(terms) if len(terms) <= 1 else part), terms

    return fold([expr], combine)[0]


def polynomial(expr: Expr) -> Polynomial:
    return _expanded(expr)[1]


def cancelled(expr: Expr, name: str) -> tuple[Expr, Expr]:
    """Two forms that equal `expr` wherever it is defined, with what cancels taken out.

    The first keeps its shape. The second is multiplied out, as a + name * b.
    """
    form, terms = _expanded(expr)
    pivot = variable(name)
    without = {factors: value for factors, value in terms.items() if pivot not in factors}
    divided = {
        (*factors[: factors.index(pivot)], *factors[factors.index(pivot) + 1 :]): value
        for factors, value in terms.items()
        if pivot in factors
    }
    return form, node("add", written(without), node("mul", pivot, written(divided)))


def uses(exprs: Sequence[Expr], names: Collection[str]) -> list[int]:
    """How often each expression reads one of some names, written out."""
    return fold(exprs, lambda expr, args: sum(args) if args else int(expr.name in names))
