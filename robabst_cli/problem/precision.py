"""What `precision: single` allows for. docs/guarantee.md derives the bounds."""

import ctypes
from fractions import Fraction

MOST_TURNS = 4  # of a periodic measurement from its range; farther out, a float is too coarse


def as_single(value: float) -> float:
    """The nearest float of 32 bits. Applied after each operation, it gives their arithmetic."""
    return ctypes.c_float(value).value


def rounding_of(farthest: Fraction, periodic: bool) -> Fraction:
    """How far a look-up in floats may misplace a measurement that is no larger than `farthest`."""
    return farthest / 2 ** (17 if periodic else 20)
