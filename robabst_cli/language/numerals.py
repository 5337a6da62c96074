"""Short decimals for values that a search picks, and exact text for them."""

import math
from decimal import Context
from fractions import Fraction

_ROUND_TENTHS = (80, 60, 50, 40, 30, 25, 20, 15, 12, 10)
_MOST_ZEROS = 12  # with more, a number is written with an exponent


def _decade(value: Fraction) -> Fraction:
    """The largest power of ten that is at most a positive value."""
    power = Fraction(10) ** math.floor(math.log10(value.numerator) - math.log10(value.denominator))
    return power / 10 if power > value else power * 10 if power * 10 <= value else power


def tidy_below(value: Fraction) -> Fraction:
    """The largest round number, such as 0.02, 0.025 or 0.03, that is at most a positive value."""
    tenth = _decade(value) / 10
    return next(tenths * tenth for tenths in _ROUND_TENTHS if tenths * tenth <= value)


def digits_below(value: Fraction, digits: int) -> Fraction:
    """A value that is not negative, cut to some significant digits."""
    unit = _decade(value) / 10 ** (digits - 1) if value else 1
    return Fraction(value // unit * unit)


def digits_above(value: Fraction, digits: int) -> Fraction:
    """A value that is not negative, rounded up to some significant digits."""
    unit = _decade(value) / 10 ** (digits - 1) if value else 1
    return Fraction(-(-value // unit) * unit)


def tidy_between(low: Fraction, high: Fraction) -> Fraction:
    """A decimal with few digits in the middle third of a range."""
    unit, third = _decade(high), (high - low) / 3
    while not low + third <= (value := round((low + high) / 2 / unit) * unit) <= high - third:
        unit /= 10
    return value


def written(value: Fraction) -> str:
    """Text that reads back as exactly this value."""
    decimal = Context(prec=60).divide(value.numerator, value.denominator)
    if Fraction(decimal) != value:
        return str(value)
    plain, short = f"{decimal:f}", f"{decimal.normalize(Context(prec=60)):e}".replace("+", "")
    return plain if len(plain) <= len(short) + _MOST_ZEROS else short


def range_text(low: Fraction, high: Fraction) -> str:
    return f"[{written(low)}, {written(high)}]"
