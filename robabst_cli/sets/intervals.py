"""Interval arithmetic, rounded outward. `UNDEFINED` marks a value that may not exist.

An end that overflows is infinite, but the value is still real: 1/(1 + exp(1000)) is bounded.

Sums, products, quotients and square roots find their own rounding error exactly, and step outward
only when there is one. So a zero stays zero, and whole numbers stay whole. The other functions
assume that the C library errs by less than 8 units in the last place.
"""

import math
import sys

from robabst_cli.native.jit import fma, inline, kernel

Interval = tuple[float, float]

UNDEFINED = (math.nan, math.nan)
_ULP = 2.0**-52
_HUGE = sys.float_info.max
_HALF_PI = (math.pi / 2, math.nextafter(math.pi / 2, 2))
_THIRD = (1 / 3, math.nextafter(1 / 3, 1))
_LIBRARY_ERROR = 16 * _ULP
# Below this size an error term may underflow, so results step outward by this much unasked.
_TINY = 2.0**-900


@inline
def _at_most(value: float, error: float) -> float:
    """A float that is at most value + error, where error is within half a unit of value."""
    value = min(value, _HUGE)
    return value if error >= 0 else value - abs(value) * _ULP


@inline
def add_down(a: float, b: float) -> float:
    total = a + b
    part = total - a
    return _at_most(total, (a - (total - part)) + (b - part))  # Knuth's two-sum


@inline
def add_up(a: float, b: float) -> float:
    return -add_down(-a, -b)


@inline
def multiply_down(a: float, b: float) -> float:
    product = a * b
    if not abs(product) >= _TINY:  # zero times infinity is NaN
        return 0.0 if a == 0 or b == 0 or (a > 0) == (b > 0) else -2 * _TINY
    return _at_most(product, fma(a, b, -product))


@inline
def multiply_up(a: float, b: float) -> float:
    return -multiply_down(-a, b)


@inline
def _divide_down(a: float, positive: float) -> float:
    quotient = a / positive
    if abs(quotient) < _TINY or abs(a) < _TINY:
        return 0.0 if a >= 0 else quotient * 2 - _TINY
    return _at_most(quotient, fma(-quotient, positive, a))


@inline
def _library(low: float, high: float) -> Interval:
    """Widens results of the C library. It gives zero only for an exact zero, or on underflow."""
    low, high = min(low, _HUGE), max(high, -_HUGE)
    below = abs(low) * _LIBRARY_ERROR + (_TINY if low != 0 else 0.0)
    above = abs(high) * _LIBRARY_ERROR + (_TINY if high != 0 else 0.0)
    return low - below, high + above


@inline
def negate(x: Interval) -> Interval:
    return -x[1], -x[0]


@inline
def add(x: Interval, y: Interval) -> Interval:
    return add_down(x[0], y[0]), add_up(x[1], y[1])


@inline
def multiply(x: Interval, y: Interval) -> Interval:
    if x[1] <= 0:
        x, y = negate(x), negate(y)
    if x[0] >= 0:
        return (
            multiply_down(x[0] if y[0] >= 0 else x[1], y[0]),
            multiply_up(x[1] if y[1] >= 0 else x[0], y[1]),
        )
    return (
        min(multiply_down(x[0], y[1]), multiply_down(x[1], y[0])),
        max(multiply_up(x[0], y[0]), multiply_up(x[1], y[1])),
    )


@kernel
def divide(x: Interval, y: Interval) -> Interval:
    if y[0] <= 0 <= y[1]:
        return UNDEFINED
    if y[1] < 0:
        x, y = negate(x), negate(y)
    return (
        _divide_down(x[0], y[1] if x[0] >= 0 else y[0]),
        -_divide_down(-x[1], y[0] if x[1] >= 0 else y[1]),
    )


@inline
def absolute(x: Interval) -> Interval:
    return max(x[0], -x[1], 0.0), max(-x[0], x[1])


@inline
def _power_of_size(base: float, exponent: int) -> Interval:
    """Encloses base ** exponent for a base that is not negative, by repeated squaring."""
    low, high, low_square, high_square = 1.0, 1.0, base, base
    while True:
        if exponent & 1:
            low, high = multiply_down(low, low_square), multiply_up(high, high_square)
        exponent >>= 1
        if exponent == 0:
            return low, high
        low_square = multiply_down(low_square, low_square)
        high_square = multiply_up(high_square, high_square)


@kernel
def whole_power(x: Interval, exponent: int) -> Interval:
    """x ** exponent for an exponent that is not negative."""
    if exponent % 2 == 0:
        x = absolute(x)
    low, high = _power_of_size(abs(x[0]), exponent), _power_of_size(abs(x[1]), exponent)
    return low[0] if x[0] >= 0 else -low[1], high[1] if x[1] >= 0 else -high[0]


@kernel
def power(x: Interval, y: Interval) -> Interval:
    """x ** y for a positive x, or for x from zero and a positive y."""
    if x[0] < 0 or (x[0] == 0 and y[0] <= 0):
        return UNDEFINED
    # Monotone in each argument, so the extremes are at corners.
    corners = (x[0] ** y[0], x[0] ** y[1], x[1] ** y[0], x[1] ** y[1])
    low, high = _library(min(corners), max(corners))
    return max(low, 0.0), high + _TINY if x[1] > 0 else 0.0


@kernel
def square_root(x: Interval) -> Interval:
    if x[0] < 0:
        return UNDEFINED
    low, high = math.sqrt(x[0]), math.sqrt(x[1])
    return (
        _at_most(low, fma(-low, low, x[0])) if x[0] > _TINY else 0.0,
        -_at_most(-high, fma(high, high, -x[1])) if x[1] > _TINY else 2 * high,
    )


@kernel
def cube_root(x: Interval) -> Interval:
    low, high = power((abs(x[0]), abs(x[0])), _THIRD), power((abs(x[1]), abs(x[1])), _THIRD)
    return low[0] if x[0] >= 0 else -low[1], high[1] if x[1] >= 0 else -high[0]


@kernel
def hypotenuse(x: Interval, y: Interval) -> Interval:
    return square_root(add(whole_power(x, 2), whole_power(y, 2)))


@inline
def _half_turns(x: Interval, shift: float) -> tuple[float, float]:
    """The least and greatest whole k for which x may hold (k + shift) * pi."""
    low, high = x[0] / math.pi, x[1] / math.pi
    slack = (max(abs(low), abs(high)) + 1) * _LIBRARY_ERROR
    if slack > 0.25:
        return 0.0, 1.0
    return float(math.ceil(low - shift - slack)), float(math.floor(high - shift + slack))


@inline
def _wave(x: Interval, at_low: float, at_high: float, shift: float) -> Interval:
    """A sine or cosine, whose peaks lie at even k and troughs at odd k."""
    low, high = _library(min(at_low, at_high), max(at_low, at_high))
    first, last = _half_turns(x, shift)
    if first < last or (first == last and int(first) & 1 == 0):
        high = 1.0
    if first < last or (first == last and int(first) & 1 == 1):
        low = -1.0
    return max(low, -1.0), min(high, 1.0)


@kernel
def sine(x: Interval) -> Interval:
    at_low = math.sin(x[0])
    return _wave(x, at_low, at_low if x[0] == x[1] else math.sin(x[1]), 0.5)


@kernel
def cosine(x: Interval) -> Interval:
    if x[0] == 0 == x[1]:
        return 1.0, 1.0
    at_low = math.cos(x[0])
    return _wave(x, at_low, at_low if x[0] == x[1] else math.cos(x[1]), 0.0)


@kernel
def tangent(x: Interval) -> Interval:
    first, last = _half_turns(x, 0.5)
    return UNDEFINED if first <= last else _library(math.tan(x[0]), math.tan(x[1]))


@kernel
def arc_sine(x: Interval) -> Interval:
    return UNDEFINED if x[0] < -1 or x[1] > 1 else _library(math.asin(x[0]), math.asin(x[1]))


@kernel
def arc_cosine(x: Interval) -> Interval:
    return UNDEFINED if x[0] < -1 or x[1] > 1 else _library(math.acos(x[1]), math.acos(x[0]))


@kernel
def arc_tangent(x: Interval) -> Interval:
    return _library(math.atan(x[0]), math.atan(x[1]))


@kernel
def angle(y: Interval, x: Interval) -> Interval:
    """atan2. On its cut, where y is 0 and x is not positive, it takes every value."""
    if x[0] > 0:
        return arc_tangent(divide(y, x))
    if y[0] <= 0 <= y[1]:
        return -2 * _HALF_PI[1], 2 * _HALF_PI[1]
    upright = _HALF_PI if y[0] > 0 else negate(_HALF_PI)
    return add(upright, negate(arc_tangent(divide(x, y))))


@kernel
def hyperbolic_sine(x: Interval) -> Interval:
    return _library(math.sinh(x[0]), math.sinh(x[1]))


@kernel
def hyperbolic_cosine(x: Interval) -> Interval:
    least, greatest = absolute(x)
    low, high = _library(math.cosh(least), math.cosh(greatest))
    return max(low, 1.0), high


@kernel
def hyperbolic_tangent(x: Interval) -> Interval:
    low, high = _library(math.tanh(x[0]), math.tanh(x[1]))
    return max(low, -1.0), min(high, 1.0)


@kernel
def exponential(x: Interval) -> Interval:
    low, high = _library(math.exp(x[0]), math.exp(x[1]))
    return max(low, 1.0 if x[0] >= 0 else 0.0), min(high + _TINY, 1.0 if x[1] <= 0 else math.inf)


@kernel
def logarithm(x: Interval) -> Interval:
    return UNDEFINED if x[0] <= 0 else _library(math.log(x[0]), math.log(x[1]))
