"""Whether an expression repeats along a variable, as far as its shape shows."""

from fractions import Fraction
from typing import Literal

from robabst_cli.language.constants import value_of
from robabst_cli.language.enclosure import PI_VALUE
from robabst_cli.language.expression import Expr, fold

# What one turn does to an expression: it adds a number, or changes the sign, or is not known.
Change = Fraction | Literal["flip"] | None

_SAME = Fraction(0)
_EVEN = ("abs", "cos", "cosh", "hypot")
_ODD = ("neg", "sin", "tan", "asin", "atan", "sinh", "tanh", "cbrt", "sign")


def repeats(expr: Expr, name: str, turn: Fraction) -> bool:
    """Whether `expr` is shown to keep its value when the variable `name` grows by `turn`."""

    def change(part: Expr, args: list[Change]) -> Change:
        if part.name == name:
            return turn
        if all(arg == _SAME for arg in args):
            return _SAME
        if all(arg in (_SAME, "flip") for arg in args):
            return _after_flips(part, args)
        gains = [arg for arg in args if isinstance(arg, Fraction)]
        return _after_gains(part, gains) if len(gains) == len(args) else None

    return fold([expr], change)[0] == _SAME


def _after_flips(expr: Expr, args: list[Change]) -> Change:
    if expr.op in _EVEN:
        return _SAME
    if expr.op in _ODD or (expr.op in ("add", "sub") and _SAME not in args):
        return "flip"
    if expr.op in ("mul", "div"):
        return "flip" if _SAME in args else _SAME
    if expr.op == "pow" and expr.args[1].op == "number":
        return _by_parity(expr.args[1].value)
    return None


def _after_gains(expr: Expr, gains: list[Fraction]) -> Change:
    first, last = expr.args[0], expr.args[-1]
    match expr.op:
        case "add":
            return gains[0] + gains[1]
        case "sub":
            return gains[0] - gains[1]
        case "neg":
            return -gains[0]
        case "mul" if not first.variables:
            return value_of(first) * gains[1]
        case "mul" if not last.variables:
            return gains[0] * value_of(last)
        case "div" if not last.variables:
            return gains[0] / value_of(last)
        case "sin" | "cos":
            return _by_parity(gains[0] / PI_VALUE)
        case "tan":
            return _by_parity(2 * gains[0] / PI_VALUE)
    return None


def _by_parity(count: Fraction) -> Change:
    return _SAME if count % 2 == 0 else "flip" if count % 2 == 1 else None
