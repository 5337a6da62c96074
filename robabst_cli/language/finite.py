"""What values an expression can take, where some variables have only finitely many."""

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction

from robabst_cli.errors import InputError
from robabst_cli.language.constants import value_of
from robabst_cli.language.expression import Expr, fold, node, number

Values = Mapping[str, Sequence[Fraction]]
_SWITCHES = {"step": (0, 1), "sign": (-1, 0, 1)}
_MOST_OUTCOMES = 64  # of one node, at one point
_HIGHEST_POWER = 16
_MOST_BITS = 4096


def common_unit(values: Iterable[Fraction]) -> Fraction:
    """The largest number of which all are whole multiples; 0 if all are 0."""
    tops, bottoms = zip(*(value.as_integer_ratio() for value in values), strict=True)
    return Fraction(math.gcd(*tops), math.lcm(*bottoms))


def unit_of(expr: Expr, values: Values) -> Fraction | None:
    """A number of which every value of `expr` is a whole multiple, if its shape shows one."""

    def unit(part: Expr, args: list[Fraction | None]) -> Fraction | None:
        if part.op in _SWITCHES:
            return Fraction(1)
        if not part.args:
            listed = [part.value] if part.op == "number" else values.get(part.name)
            return common_unit(listed) if listed else None
        known = [arg for arg in args if arg is not None]
        if len(known) < len(args) or sum(k.denominator.bit_length() for k in known) > _MOST_BITS:
            return None
        last = part.args[-1].value if part.args[-1].op == "number" else None
        match part.op:
            case "add" | "sub" | "neg" | "abs" | "min" | "max" | "select":
                return common_unit(known[-2:])
            case "mul":
                return known[0] * known[1]
            case "div" if last:
                return known[0] / known[1]
            case "pow" if last and last.denominator == 1 and 0 < last <= _HIGHEST_POWER:
                return known[0] ** int(last)
        return None

    return fold([expr], unit)[0]


def outcomes(expr: Expr, point: Mapping[str, Fraction]) -> set[Fraction] | None:
    """All that `expr` may be where some variables are fixed. None if they cannot be listed.

    A switch on the other variables may go either way. What is undefined has no outcome.
    """

    def listed(part: Expr, args: list[set[Fraction] | None]) -> set[Fraction] | None:
        if not part.args:
            if part.name and part.name not in point:
                return None
            return {point[part.name] if part.name else value_of(part)}
        if part.op == "select":
            args = [args[2 - taken] for taken in (0, 1) if args[0] is None or taken in args[0]]
        known = [arg for arg in args if arg is not None]
        if len(known) < len(args) or math.prod(map(len, known)) > _MOST_OUTCOMES:
            return set(map(Fraction, _SWITCHES[part.op])) if part.op in _SWITCHES else None
        if part.op == "select":
            return set().union(*known)
        return {value for at in itertools.product(*known) for value in _applied(part.op, at)}

    return fold([expr], listed)[0]


def _applied(op: str, args: Sequence[Fraction]) -> list[Fraction]:
    try:
        return [value_of(node(op, *map(number, args)))]
    except InputError:
        return []


def points(expr: Expr, values: Values) -> Iterable[dict[str, Fraction]]:
    """Every combination of values of the finite variables in `expr`."""
    names = sorted(expr.variables & values.keys())
    for at in itertools.product(*(values[name] for name in names)):
        yield dict(zip(names, at, strict=True))


def count_points(expr: Expr, values: Values) -> int:
    return math.prod(len(values[name]) for name in expr.variables & values.keys())
