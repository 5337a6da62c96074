"""The values of constant expressions, and expressions as sums of terms.

These values place grids and regions. They are exact for fractions. Any other is first computed to
40 digits, in a way that lets pi cancel exactly, and is then held against an enclosure.
"""

import functools
import operator
import sys
import weakref
from collections.abc import Callable, MutableMapping
from fractions import Fraction
from typing import TypeVar

from robabst_cli.errors import InputError, LimitError
from robabst_cli.language.enclosure import PI_BITS, PI_VALUE, Interval, as_fraction, enclose_node
from robabst_cli.language.expression import ONE, ZERO, Expr, fold, in_order, node, number
from robabst_cli.language.limits import MAX_DIGITS, MAX_EXPONENT
from robabst_cli.language.text import shown

T = TypeVar("T")

_DIGITS = 40
_ROUNDING = Fraction(1, 10 ** (_DIGITS - 2))
_TOLERANCE = Fraction(1, 10**35)  # relative
_NEGLIGIBLE = Fraction(1, 10**330)  # below the smallest double
_PRECISIONS = (PI_BITS, 1_200, 5_000)  # in bits
_EXACT_BITS = (10**MAX_DIGITS).bit_length()
_LARGEST = int(sys.float_info.max)
_SMALLEST = Fraction(1, 10**MAX_EXPONENT)
_EXACT: dict[str, Callable[..., Fraction]] = {
    "add": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "div": operator.truediv,
    "neg": operator.neg,
    "abs": abs,
    "min": min,
    "max": max,
    "sign": lambda value: Fraction((value > 0) - (value < 0)),
    "step": lambda value: Fraction(value >= 0),
    "select": lambda condition, chosen, other: chosen if condition else other,
}

# The parser asks for the value of every constant node as it builds it, so each is found once.
_values: weakref.WeakKeyDictionary[Expr, Fraction] = weakref.WeakKeyDictionary()
_enclosures: dict[int, weakref.WeakKeyDictionary[Expr, Interval | None]] = {
    bits: weakref.WeakKeyDictionary() for bits in _PRECISIONS
}


def value_of(expr: Expr) -> Fraction:
    """The value of an expression without variables, proved to 35 digits or to 1e-330.

    Raises `InputError` where it has none, or none can be proved.
    """
    if expr.variables:
        raise InputError(f"'{min(expr.variables)}' is not a constant")
    return expr.value if expr.op == "number" else _remembered(expr, _values, _proved_value)


def unproved_value(expr: Expr) -> Fraction:
    """The value by which version 1 laid out its files. It is wrong where digits cancel."""
    return fold([expr], _estimate)[0]


def bounds_of(expr: Expr) -> Interval | None:
    """A narrow enclosure of an expression without variables, if one is found."""
    for bits, known in _enclosures.items():
        bounds = _remembered(expr, known, functools.partial(enclose_node, bits=bits))
        if bounds is not None:
            low, high = bounds
            if max(-low, high) <= _NEGLIGIBLE or high - low <= _TOLERANCE / 100 * abs(low):
                return bounds
    return None


def _remembered(
    root: Expr, known: MutableMapping[Expr, T], combine: Callable[[Expr, list[T]], T]
) -> T:
    """As `fold`, but it visits only the nodes that are not yet `known`."""
    pending = [root]
    while pending:
        if missing := [arg for arg in pending[-1].args if arg not in known]:
            pending += missing
        elif (expr := pending.pop()) not in known:
            known[expr] = combine(expr, [known[arg] for arg in expr.args])
    return known[root]


def _estimate(expr: Expr, args: list[Fraction]) -> Fraction:
    return _apply(expr.op, args) if args else PI_VALUE if expr.op == "pi" else expr.value


def _proved_value(expr: Expr, args: list[Fraction]) -> Fraction:
    estimate, bounds = _estimate(expr, args), bounds_of(expr)
    if bounds is None:
        raise InputError(
            "it is undefined, or so much cancels in it that 1,500 digits do not settle it"
        )
    low, high = bounds
    if max(estimate - low, high - estimate) <= _TOLERANCE * abs(estimate):
        return estimate
    if max(-low, high) <= _NEGLIGIBLE:
        return Fraction(0)
    return _simple_fraction(within_range(low)) or _rounded(low)


def exact_result(op: str, args: list[Fraction]) -> Fraction | None:
    """`op(*args)` if that is a fraction of at most `MAX_DIGITS` digits, found without rounding."""
    if op == "pow":
        base, exponent = args
        if base == 0 and exponent < 0:
            raise InputError("0 has no negative power")
        if exponent.denominator != 1 or (_bits(base) - 1) * abs(exponent) > _EXACT_BITS:
            return None
        result = base**exponent.numerator
    elif op == "div" and args[1] == 0:
        raise InputError("division by zero is undefined")
    elif op in _EXACT:
        result = _EXACT[op](*args)
    else:
        return None
    return within_range(result) if _bits(result) <= _EXACT_BITS else None


def within_range(value: Fraction) -> Fraction:
    """`value`, unless it is past the limits on a constant's size."""
    if abs(value.numerator.bit_length() - value.denominator.bit_length()) > 1000:
        if abs(value) > _LARGEST:
            raise out_of_range(large=True)
        if 0 < abs(value) < _SMALLEST:
            raise out_of_range(large=False)
    return value


def out_of_range(large: bool) -> LimitError:
    if large:
        return LimitError("it is larger than the limit of 1.8e308, the largest double")
    return LimitError(f"it is closer to 0 than the limit of 1e-{MAX_EXPONENT}")


def _bits(value: Fraction) -> int:
    return max(value.numerator.bit_length(), value.denominator.bit_length())


def _apply(op: str, args: list[Fraction]) -> Fraction:
    exact = exact_result(op, args)
    if exact is not None:
        return exact
    if op in _EXACT:
        return _rounded(within_range(_EXACT[op](*args)))
    _check_domain(op, args)
    value = _approximate(op, args)
    if op in ("sin", "cos", "tan") and abs(value) < _ROUNDING * min(abs(args[0]), Fraction(10**6)):
        return Fraction(0)  # no more than the rounding of the argument
    if op in ("asin", "acos", "atan", "atan2"):
        turns = _simple_fraction(value / PI_VALUE)
        if turns is not None:
            return turns * PI_VALUE
    return _simple_fraction(value) or _rounded(value)


def _check_domain(op: str, args: list[Fraction]) -> None:
    first = args[0]
    if op == "pow" and first < 0 and args[1].denominator != 1:
        raise InputError(f"the negative number {shown(first)} has no fractional power")
    if op == "tan" and _apply("cos", args) == 0:
        raise InputError(f"tan has a pole at {shown(first)}")
    if (
        (op == "sqrt" and first < 0)
        or (op == "log" and first <= 0)
        or (op in ("asin", "acos") and abs(first) > 1)
    ):
        raise InputError(f"{op}({shown(first)}) is undefined")


def _approximate(op: str, args: list[Fraction]) -> Fraction:
    import mpmath

    # Digits beyond those kept make up for what is lost to a long argument, as in sin(1e300).
    with mpmath.workprec(4 * _DIGITS + 64 + max(map(_bits, args))):
        reals = [mpmath.mpf(arg.numerator) / arg.denominator for arg in args]
        if op == "cbrt":  # mpmath's is complex below 0
            result = mpmath.sign(reals[0]) * mpmath.cbrt(abs(reals[0]))
        elif op != "pow":
            result = getattr(mpmath, op)(*reals)
        elif args[0] == 0:
            return Fraction(0)
        else:  # by logarithms, as repeated squaring is slow for a huge exponent
            sign = -1 if args[0] < 0 and args[1].numerator % 2 else 1
            result = sign * mpmath.exp(reals[1] * mpmath.log(abs(reals[0])))
        if result and abs(mpmath.mag(result)) > 4 * MAX_EXPONENT:
            raise out_of_range(large=abs(result) > 1)
    return within_range(as_fraction(result))


def _simple_fraction(value: Fraction) -> Fraction | None:
    """A fraction such as 1/3 that differs from `value` by no more than rounding."""
    simple = _rounded(value).limit_denominator(10**6)
    close = abs(value) < 10**12 and abs(simple - value) <= _ROUNDING * abs(value)
    return simple if close else None


def _rounded(value: Fraction) -> Fraction:
    """`value` to about `_DIGITS` significant decimal digits."""
    magnitude = (value.numerator.bit_length() - value.denominator.bit_length()) * 30103 // 100000
    return round(value, _DIGITS - magnitude)


def affine_form(expr: Expr) -> tuple[Fraction, dict[Expr, Fraction]]:
    """`expr` as `constant + sum(coefficient * term)`; a term is a variable or is not affine.

    A term whose coefficient cancels is kept, with 0: `expr` is undefined wherever that term is.
    A part whose coefficient has outgrown `MAX_DIGITS` is left whole, as a term.
    """
    # Weights stay expressions until the end, as they may cancel one another.
    constant, terms = ZERO, {}
    # From the root down, so that a shared subexpression is opened once, with its whole weight.
    weights = {expr: ONE}
    for each in reversed(in_order([expr])):
        weight = weights.get(each)
        if weight is None:
            continue
        if not each.variables:
            constant = _combined("add", constant, _combined("mul", weight, each))
        elif _bits(value_of(weight)) <= _EXACT_BITS and (parts := _linear_parts(each)):
            for part, op, factor in parts:
                share = _combined(op, weight, factor)
                weights[part] = _combined("add", weights.get(part, ZERO), share)
        else:
            terms[each] = value_of(weight)
    return value_of(constant), terms


def uncancelled(gap: Expr) -> tuple[Expr, Expr] | None:
    """Two sides whose difference is `gap`, if large constants cancel in it: doubles lose those."""
    constant, terms = affine_form(gap)
    left = max(map(abs, [constant, *terms.values()]))
    if all(abs(value_of(each)) <= 10**6 * left for each in in_order([gap]) if not each.variables):
        return None
    total = ZERO
    for term, weight in terms.items():
        total = node("add", total, node("mul", number(weight), term))
    return total, number(-constant)


def _combined(op: str, left: Expr, right: Expr) -> Expr:
    if left.op == right.op == "number":
        return number(_EXACT[op](left.value, right.value))
    return right if (op, left) in (("add", ZERO), ("mul", ONE)) else node(op, left, right)


def _linear_parts(expr: Expr) -> list[tuple[Expr, str, Expr]]:
    """If `expr` is a weighted sum: each argument, with `mul` or `div` and the constant for it."""
    match expr.op, expr.args:
        case "add", (left, right):
            return [(left, "mul", ONE), (right, "mul", ONE)]
        case "sub", (left, right):
            return [(left, "mul", ONE), (right, "mul", number(-1))]
        case "neg", (only,):
            return [(only, "mul", number(-1))]
        case "mul", (left, right) if not left.variables:
            return [(right, "mul", left)]
        case "mul" | "div", (left, right) if not right.variables:
            return [(left, expr.op, right)]
        case "pow", (left, right) if right is ONE:
            return [(left, "mul", ONE)]
    return []
