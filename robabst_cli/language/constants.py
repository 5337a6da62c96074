"""The values of constant expressions, and expressions as sums of terms.

These values place grids and regions. They are exact for fractions and good to about 40 digits
otherwise; they are not enclosures.
"""

import operator
import sys
import weakref
from collections.abc import Callable
from fractions import Fraction

from robabst_cli.errors import InputError, LimitError
from robabst_cli.language.expression import Expr, in_order
from robabst_cli.language.limits import MAX_DIGITS, MAX_EXPONENT
from robabst_cli.language.text import shown

PI_VALUE = Fraction("3.14159265358979323846264338327950288419716939937511")

_DIGITS = 40
_ROUNDING = Fraction(1, 10 ** (_DIGITS - 2))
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
}

# The parser asks for the value of every constant node as it builds it, so each is found once.
_values: weakref.WeakKeyDictionary[Expr, Fraction] = weakref.WeakKeyDictionary()


def value_of(expr: Expr) -> Fraction:
    """The value of an expression without variables. Raises `InputError` where it has none."""
    if expr.op == "number":
        return expr.value
    if expr.variables:
        raise InputError(f"'{min(expr.variables)}' is not a constant")
    ready = all(arg.op == "number" or arg in _values for arg in expr.args)
    for each in [expr] if ready else in_order([expr]):
        if each.op != "number" and each not in _values:
            args = [arg.value if arg.op == "number" else _values[arg] for arg in each.args]
            _values[each] = PI_VALUE if each.op == "pi" else _apply(each.op, args)
    return _values[expr]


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
    if op in ("asin", "acos", "atan"):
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
        if op != "pow":
            result = getattr(mpmath, op)(*reals)
        elif args[0] == 0:
            return Fraction(0)
        else:  # by logarithms, as repeated squaring is slow for a huge exponent
            sign = -1 if args[0] < 0 and args[1].numerator % 2 else 1
            result = sign * mpmath.exp(reals[1] * mpmath.log(abs(reals[0])))
        if result and abs(mpmath.mag(result)) > 4 * MAX_EXPONENT:
            raise out_of_range(large=abs(result) > 1)
        negative, mantissa, exponent, _ = result._mpf_
    return within_range((-1) ** negative * int(mantissa) * Fraction(2) ** int(exponent))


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
    constant = Fraction(0)
    terms: dict[Expr, Fraction] = {}
    # From the root down, so that a shared subexpression is opened once, with its whole weight.
    weights = {expr: Fraction(1)}
    for each in reversed(in_order([expr])):
        weight = weights.get(each)
        if weight is None:
            continue
        if not each.variables:
            constant += weight * value_of(each)
        elif _bits(weight) <= _EXACT_BITS and (parts := _linear_parts(each)):
            for part, factor in parts:
                weights[part] = weights.get(part, 0) + weight * factor
        else:
            terms[each] = weight
    return constant, terms


def _linear_parts(expr: Expr) -> list[tuple[Expr, Fraction | int]]:
    """The arguments of which `expr` is a weighted sum, if it is one."""
    match expr.op, expr.args:
        case "add", (left, right):
            return [(left, 1), (right, 1)]
        case "sub", (left, right):
            return [(left, 1), (right, -1)]
        case "neg", (only,):
            return [(only, -1)]
        case "mul", (left, right) if not left.variables:
            return [(right, value_of(left))]
        case "mul", (left, right) if not right.variables:
            return [(left, value_of(right))]
        case "div", (left, right) if not right.variables:
            return [(left, _apply("div", [Fraction(1), value_of(right)]))]
        case "pow", (left, right) if not right.variables and value_of(right) == 1:
            return [(left, 1)]
    return []
