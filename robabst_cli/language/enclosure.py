"""Interval arithmetic on fractions, at any precision. It is slow, and serves while reading."""

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction

from robabst_cli.language.expression import Expr, fold
from robabst_cli.language.limits import MAX_EXPONENT

Interval = tuple[Fraction, Fraction]

PI_VALUE = Fraction("3.14159265358979323846264338327950288419716939937511")
PI_BITS = 160  # `PI_VALUE` has more, so up to here pi needs no import of mpmath

_ZERO, _ONE = Fraction(0), Fraction(1)
_LARGEST_BITS = 16 * MAX_EXPONENT  # far past any constant; larger numbers would only cost time
_MONOTONE = ("sqrt", "log", "exp", "asin", "acos", "atan", "sinh", "tanh")
_DOMAINS = {"sqrt": (_ZERO, None), "asin": (-_ONE, _ONE), "acos": (-_ONE, _ONE)}


class _NoBoundError(Exception):
    pass


def bounds_over(expr: Expr, box: Mapping[str, Interval], bits: int) -> Interval | None:
    """Bounds on the values that `expr` takes on a box, where it is defined; or None."""

    def bounds(part: Expr, args: list[Interval | None]) -> Interval | None:
        return box[part.name] if part.name else enclose_node(part, args, bits)

    return fold([expr], bounds)[0]


def enclose_node(expr: Expr, args: Sequence[Interval | None], bits: int) -> Interval | None:
    """Bounds on a node from those on its arguments, with about `bits` significant bits."""
    if expr.op == "number":
        return expr.value, expr.value
    if expr.op == "select" and args[0] and args[0][0] == args[0][1]:
        return args[1] if args[0][0] else args[2]
    known = [arg for arg in args if arg is not None]
    if len(known) < len(args):
        return None
    if expr.op == "sub" and expr.args[0] is expr.args[1]:
        return _ZERO, _ZERO
    try:
        return _apply(expr.op, bits, *known)
    except _NoBoundError:
        return None


def _apply(op: str, bits: int, *args: Interval) -> Interval:
    ends = _hull(op, bits, *args)
    low, high = min(ends), max(ends)
    if _magnitude(max(-low, high)) > _LARGEST_BITS:
        raise _NoBoundError
    if max(end.denominator.bit_length() for end in (low, high)) <= 2 * bits:
        return low, high
    return _down(low, bits), -_down(-high, bits)


def _hull(op: str, bits: int, *args: Interval) -> Sequence[Fraction]:
    """Numbers between whose extremes the result lies."""
    if op == "pi":
        return _around(PI_VALUE, PI_BITS) if bits <= PI_BITS else _at("acos", -_ONE, bits)
    (a, b), (c, d) = args[0], args[-1]
    match op:
        case "add":
            return a + c, b + d
        case "sub":
            return a - d, b - c
        case "neg":
            return -a, -b
        case "mul":
            return a * c, a * d, b * c, b * d
        case "div" if not c <= 0 <= d:
            return a / c, a / d, b / c, b / d
        case "abs":
            return max(a, -b, _ZERO), max(-a, b)
        case "min":
            return min(a, c), min(b, d)
        case "max":
            return max(a, c), max(b, d)
        case "sign":
            return [Fraction((end > 0) - (end < 0)) for end in (a, b)]
        case "step":
            return [Fraction(end >= 0) for end in (a, b)]
        case "select":
            return *args[1], *args[2]
        case "pow":
            return _power(args[0], args[1], bits)
        case "cbrt":
            third = (_ONE / 3, _ONE / 3)
            roots = [(end, _power((abs(end), abs(end)), third, bits)) for end in (a, b)]
            return [-root if end < 0 else root for end, each in roots for root in each]
        case "hypot":
            squares = (_apply("pow", bits, arg, (2 * _ONE, 2 * _ONE)) for arg in args)
            return _hull("sqrt", bits, _apply("add", bits, *squares))
        case "atan2":
            return _angle(args[0], args[1], bits)
        case "sin" | "cos":  # their slope is at most 1
            start = _down(a, bits)
            low, high = _at(op, start, bits)
            return max(low - (b - start), -_ONE), min(high + (b - start), _ONE)
        case "tan":
            return _hull("div", bits, _apply("sin", bits, *args), _apply("cos", bits, *args))
        case "cosh":
            return _at_ends(op, _apply("abs", bits, *args), bits)
    least, most = _DOMAINS.get(op, (None, None))
    a, b = a if least is None else max(a, least), b if most is None else min(b, most)
    if op not in _MONOTONE or a > b or (op == "log" and a <= 0):
        raise _NoBoundError
    return _at_ends(op, (a, b), bits)


def _power(base: Interval, exponent: Interval, bits: int) -> Sequence[Fraction]:
    (low, high), whole = base, exponent[0] == exponent[1] and exponent[0].denominator == 1
    if whole and abs(exponent[0]) <= 16:
        if exponent[0] < 0:
            base = _apply("div", bits, (_ONE, _ONE), base)
        if exponent[0] % 2 == 0:
            base = _apply("abs", bits, base)
        return [end ** abs(exponent[0].numerator) for end in base]
    if low > 0:
        return _hull("exp", bits, _apply("mul", bits, exponent, _apply("log", bits, base)))
    sign = -1 if whole and exponent[0] % 2 else 1
    if whole and high < 0:
        return [sign * end for end in _power((-high, -low), exponent, bits)]
    if exponent[0] <= 0 or high < 0:
        raise _NoBoundError
    size = max(high, -low) if whole else high
    top = max(_power((size, size), exponent, bits)) if size else _ZERO
    return min(sign * top, _ZERO), top


def _angle(y: Interval, x: Interval, bits: int) -> Sequence[Fraction]:
    pi = _apply("pi", bits)
    if not any((*y, *x)):
        return y
    if x[0] > 0:
        return _hull("atan", bits, _apply("div", bits, y, x))
    if y[0] > 0 or y[1] < 0:
        upright = _apply("div", bits, pi, (2 * _ONE,) * 2 if y[0] > 0 else (-2 * _ONE,) * 2)
        return _hull("sub", bits, upright, _apply("atan", bits, _apply("div", bits, x, y)))
    return pi if not any(y) and x[1] < 0 else (-pi[1], pi[1])


def _at_ends(op: str, arg: Interval, bits: int) -> Sequence[Fraction]:
    ends = {_down(arg[0], bits), -_down(-arg[1], bits)}
    return [bound for end in ends for bound in _at(op, end, bits)]


def _at(op: str, point: Fraction, bits: int) -> Interval:
    """A function's value at a binary fraction. mpmath works with 64 bits more than are trusted."""
    import mpmath

    if op in ("exp", "sinh", "cosh") and abs(point) > _LARGEST_BITS:
        if op == "exp" and point < 0:
            return _ZERO, Fraction(1, 2**_LARGEST_BITS)
        raise _NoBoundError
    with mpmath.workprec(bits + 64):
        value = getattr(mpmath, op)(mpmath.mpf(point.numerator) / point.denominator)
        return _around(as_fraction(value), bits)


def as_fraction(value: object) -> Fraction:
    """The exact value of one of mpmath's real numbers."""
    negative, mantissa, exponent, _ = value._mpf_  # type: ignore[attr-defined]
    return Fraction(-int(mantissa) if negative else int(mantissa)) * Fraction(2) ** int(exponent)


def _around(value: Fraction, bits: int) -> Interval:
    slack = abs(value) / (1 << bits)
    return value - slack, value + slack


def _magnitude(value: Fraction) -> int:
    return value.numerator.bit_length() - value.denominator.bit_length()


def _down(value: Fraction, bits: int) -> Fraction:
    """A binary fraction of about `bits` bits that is at most `value`."""
    unit = Fraction(2) ** (max(_magnitude(value), -_LARGEST_BITS) - bits)
    return math.floor(value / unit) * unit
