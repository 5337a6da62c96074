"""The functions that may be called, and how each is written with the nodes that kernels know."""

import functools
import itertools
import math
from collections.abc import Callable, Sequence

from robabst_cli.errors import InputError, LimitError, suggestion
from robabst_cli.language.constants import value_of
from robabst_cli.language.expression import ONE, UNARY_FUNCTIONS, Expr
from robabst_cli.language.limits import MAX_TABLE_POINTS
from robabst_cli.language.regions import AllOf, Below, Between, Not, Region
from robabst_cli.language.text import shown

Build = Callable[..., Expr]  # from an operation and its arguments

# What each takes. `min` and `max` take any number from two on.
ARGUMENTS = dict.fromkeys((*UNARY_FUNCTIONS, "sign", "cbrt"), ("x",)) | {
    "min": ("x", "y"),
    "max": ("x", "y"),
    "atan2": ("y", "x"),
    "hypot": ("x", "y"),
    "clip": ("x", "low", "high"),
    "if": ("condition", "a", "b"),
    "interp": ("x", "[x0, x1, ...]", "[y0, y1, ...]"),
}
FUNCTIONS = {name: name for name in ARGUMENTS} | {
    "ln": "log",
    "arcsin": "asin",
    "arccos": "acos",
    "arctan": "atan",
    "arctan2": "atan2",
    "if_else": "if",
    "where": "if",
}
# Functions that others have. The nearest name here would be another function.
_EQUIVALENTS = {
    "pow power": "x^y",
    "sgn signum": "sign(x)",
    "sat saturate clamp": "clip(x, low, high)",
    "step heaviside": "if(x >= 0, 1, 0)",
    "ifelse": "if(condition, a, b)",
    "log10 lg": "log(x)/log(10)",
    "log2": "log(x)/log(2)",
    "log1p": "log(1 + x)",
    "exp2": "2^x",
    "expm1": "exp(x) - 1",
    "asinh arcsinh": "log(x + sqrt(x^2 + 1))",
    "acosh arccosh": "log(x + sqrt(x^2 - 1))",
    "atanh arctanh": "log((1 + x)/(1 - x))/2",
    "cot": "cos(x)/sin(x)",
    "sec": "1/cos(x)",
    "csc cosec": "1/sin(x)",
    "sech": "1/cosh(x)",
    "csch": "1/sinh(x)",
    "coth": "1/tanh(x)",
    "sind": "sin(x*pi/180)",
    "cosd": "cos(x*pi/180)",
    "tand": "tan(x*pi/180)",
    "sigmoid expit": "1/(1 + exp(-x))",
    "relu": "max(x, 0)",
    "sqr square": "x^2",
    "fabs": "abs(x)",
}
_OTHERS = {*dir(math), "sinc", "asind", "acosd", "atand", "acot", "mod", "round", "int", "interp2"}


def advice_on_function(name: str) -> str:
    """For a name that is not a function: a sentence with a leading space, or nothing."""
    for names, equivalent in _EQUIVALENTS.items():
        if name.lower() in names.split():
            return f" Write {equivalent}."
    if name == "pi":
        return " To multiply, write pi*(...)."
    return "" if name.lower() in _OTHERS - set(FUNCTIONS) else suggestion(name, FUNCTIONS)


def applied(build: Build, function: str, args: Sequence[Expr]) -> Expr:
    """A function of numbers alone."""
    if function in ("min", "max"):
        return functools.reduce(functools.partial(build, function), args)
    if function != "clip":
        return build(function, *args)
    x, low, high = args
    if not low.variables and not high.variables and value_of(low) > value_of(high):
        raise InputError(
            f"clips between {shown(value_of(low))} and {shown(value_of(high))}, which are "
            "reversed. Write clip(x, low, high)."
        )
    return build("min", build("max", x, low), high)


def chosen(build: Build, condition: Region, then: Expr, otherwise: Expr) -> Expr:
    switch = _indicator(build, condition)
    if not switch.variables:
        return then if value_of(switch) else otherwise
    return build("select", switch, then, otherwise)


def _indicator(build: Build, condition: Region) -> Expr:
    """1 where the condition holds, and 0 where it fails."""
    assert not isinstance(condition, Between)
    if isinstance(condition, Not):
        return build("sub", ONE, _indicator(build, condition.part))
    if isinstance(condition, Below):
        if condition.strict:
            return _indicator(build, Not(Below(condition.right, condition.left, strict=False)))
        return build("step", build("sub", condition.right, condition.left))
    join = functools.partial(build, "mul" if isinstance(condition, AllOf) else "max")
    return functools.reduce(join, (_indicator(build, part) for part in condition.parts))


def interpolated(build: Build, x: Expr, xs: Sequence[Expr], ys: Sequence[Expr]) -> Expr:
    """Linear between the points, and constant beyond them."""
    _check_table(xs, ys)
    terms = [ys[0]]
    for (x0, y0), (x1, y1) in itertools.pairwise(zip(xs, ys, strict=True)):
        slope = build("div", build("sub", y1, y0), build("sub", x1, x0))
        terms.append(build("mul", slope, build("sub", applied(build, "clip", (x, x0, x1)), x0)))
    while len(terms) > 1:  # in pairs, which keeps a long table shallow
        pairs = zip(terms[::2], terms[1::2], strict=False)
        terms = [build("add", *pair) for pair in pairs] + terms[-1:] * (len(terms) % 2)
    return terms[0]


def _check_table(xs: Sequence[Expr], ys: Sequence[Expr]) -> None:
    if len(xs) > MAX_TABLE_POINTS:
        raise LimitError(
            f"has a table of {len(xs):,} points, above the limit of {MAX_TABLE_POINTS}. Use fewer."
        )
    if len(xs) != len(ys) or len(xs) < 2:
        raise InputError(
            f"gives interp lists of {len(xs)} and {len(ys)}. Give two or more points, and a value "
            "for each."
        )
    if names := set().union(*(point.variables for point in xs)):
        raise InputError(f"gives interp a point that depends on '{min(names)}'. Use constants.")
    for before, after in itertools.pairwise(map(value_of, xs)):
        if before >= after:
            raise InputError(
                f"gives interp the point {shown(after)} after {shown(before)}. List the points in "
                "rising order; for a jump use if(condition, a, b)."
            )
