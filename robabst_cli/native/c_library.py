"""Tries the assumption of sets/intervals.py on this machine's C library.

A sample cannot prove the assumption, but it finds a library that trades accuracy for speed.
"""

import contextlib
import ctypes
import ctypes.util
import math
import os
import random
import sys
from collections.abc import Callable, Iterator
from typing import Any

MOST_ULPS = 8
_SAMPLES = 150
# For each argument, the powers of two that bound its size, and whether it may be negative.
_ANY, _POSITIVE = (-60, 60, True), (-60, 60, False)
_ANGLE, _EXPONENT, _SINE = (-30, 30, True), (-20, 9, True), (-12, 0, True)
_DOMAINS = {
    **dict.fromkeys(("sin", "cos", "tan"), (_ANGLE,)),
    **dict.fromkeys(("exp", "sinh", "cosh", "tanh"), (_EXPONENT,)),
    **dict.fromkeys(("asin", "acos"), (_SINE,)),
    **dict.fromkeys(("atan2", "hypot"), (_ANY, _ANY)),
    **dict.fromkeys(("log", "cbrt"), (_POSITIVE,)),
    "atan": (_ANY,),
    "pow": ((-10, 10, False), (-4, 6, True)),
}


def identity() -> str:
    """What decides which functions the kernels call, as far as it is cheap to tell."""
    version = sys.platform
    with contextlib.suppress(AttributeError, ValueError, OSError):
        version = os.confstr("CS_GNU_LIBC_VERSION") or version
    return " ".join([version, os.environ.get("LD_PRELOAD", ""), *_DOMAINS])


def function_named(name: str, arity: int) -> Callable[..., float]:
    """The function that this process's symbol stands for, which is the one that kernels call."""
    try:
        function = getattr(ctypes.CDLL(None), name)
    except (AttributeError, OSError, TypeError):
        function = getattr(ctypes.CDLL(ctypes.util.find_library("m") or "ucrtbase"), name)
    function.restype, function.argtypes = ctypes.c_double, [ctypes.c_double] * arity
    return function


def _points(domain: Any) -> Iterator[list[float]]:
    """Of all sizes; and beside 1 and multiples of pi / 2, where results lose their digits."""
    rng = random.Random(0)
    for _ in range(_SAMPLES):
        yield [
            2 ** rng.uniform(low, high) * (rng.choice((-1, 1)) if signed else 1)
            for low, high, signed in domain
        ]
    if len(domain) == 1:
        yield from ([1 - 2.0**-bits] for bits in range(1, 53, 4))
    if domain == (_ANGLE,):
        yield from ([quarters * math.pi / 2] for quarters in (*range(1, 9), 1001, 2**20 + 1))


def first_fault() -> str:
    """A result that errs by `MOST_ULPS` or more, in words; empty if the sample has none."""
    import mpmath

    exact = mpmath.mp.clone()
    exact.prec = 120
    for name, domain in _DOMAINS.items():
        function = function_named(name, len(domain))
        for point in _points(domain):
            truth = getattr(exact, "power" if name == "pow" else name)(*map(exact.mpf, point))
            found = function(*point)
            if not abs(found - truth) < MOST_ULPS * math.ulp(float(truth)):
                return (
                    f"{name}({', '.join(map(repr, point))}) gives {found!r}, not {float(truth)!r}"
                )
    return ""
