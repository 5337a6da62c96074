"""Numbers, arrays and comments as C."""

import math
import re
import textwrap
from collections.abc import Iterable
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

_WIDTH = 100


def literal(value: Any) -> str:
    """Far enough from a tie that a compiler may round it twice, by way of a long double."""
    if isinstance(value, np.float32):
        return f"{value:.8e}f"
    text = str(float(value) if isinstance(value, float) else value)
    if isinstance(value, float) and value:
        gap = math.ulp(math.nextafter(value, 0))
        if abs(Fraction(text) - Fraction(value)) > Fraction(gap) * Fraction(49, 100):
            return f"{value:.16e}"
    return text


def narrowed(values: NDArray[Any]) -> NDArray[Any]:
    """Whole numbers in the fewest bytes. C has no empty arrays."""
    if not values.size:
        values = np.zeros(1, values.dtype)
    return values if values.dtype.kind == "f" else values.astype(np.min_scalar_type(values.max()))


def type_of(values: NDArray[Any]) -> str:
    return {"float64": "double", "float32": "float"}.get(values.dtype.name, f"{values.dtype}_t")


def rows(values: NDArray[Any]) -> str:
    words = list(map(literal, values if values.dtype == np.float32 else values.tolist()))
    in_line = (_WIDTH - 4) // (max(map(len, words)) + 1)
    return "".join(
        f"    {','.join(words[at : at + in_line])},\n" for at in range(0, len(words), in_line)
    )


def table(prefix: str, name: str, remark: str, values: NDArray[Any]) -> str:
    return (
        f"/* {remark} */\nstatic const {type_of(values)} {prefix}_{name}[] {prefix.upper()}_FLASH"
        f" = {{\n{rows(values)}}};"
    )


def comment(lines: Iterable[str]) -> str:
    """The inside of a comment."""
    wrapped = (part for line in lines for part in textwrap.wrap(_inert(line), _WIDTH - 3) or [""])
    return "\n".join(f" * {line}".rstrip() for line in wrapped)


def _inert(text: str) -> str:
    """Text that cannot end a comment, open one, join lines or form a trigraph."""
    text = "".join(each if each.isprintable() and each != "\\" else " " for each in text)
    return re.sub(r"\*(?=/)|/(?=\*)|\?(?=\?)", r"\g<0> ", text)
