"""Vectors typed on the command line or sent to `robabst control`."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from robabst_cli.errors import InputError, suggestion
from robabst_cli.language.expression_parser import decimal_comma, parse_constant
from robabst_cli.language.scope import Scope
from robabst_cli.language.text import NAME, find_name, plain_signs, quoted

Vector = ArrayLike | Mapping[str, Any]  # in order, or by name

_ASSIGNMENT = re.compile(rf"(?<![^\s,;])({NAME})\s*[=:]")
_TIGHT_COMMA = re.compile("(?<![0-9.])([0-9]+),([0-9]+)(?![0-9.])")
_BRACKETS = {"[": "]", "(": ")", "{": "}", '"': '"', "'": "'"}


def parse_assignments(
    text: str, names: Iterable[str], option: str, partial: bool = False
) -> dict[str, Fraction]:
    """The values in `x1=-0.1,x2=0` or in `-0.1,0`, in the order of `names`.

    With `partial`, names may be left out. Messages begin with `option`.
    """
    names = list(names)
    text = _unwrapped(plain_signs(text))
    if not names and text:
        raise InputError(f"{option}: this plant has nothing to give a value to. Leave it out.")
    form = f"Write {','.join(f'{name}=...' for name in names)}."
    if "=" in text or ":" in text:
        texts = _by_name(text, names, option, form)
    else:
        texts = _in_order(text, names, option, form)
    missing = [name for name in names if name not in texts]
    if missing and not partial:
        raise InputError(f"{option}: no value is given for {', '.join(missing)}. {form}")
    scope = Scope()
    values = {}
    for name in filter(texts.__contains__, names):
        try:
            values[name] = parse_constant(texts[name], scope)
        except InputError as error:
            raise type(error)(f"{option}: {name} {error}") from None
    return values


def parse_vector(text: str | None, names: Iterable[str], option: str) -> list[float] | None:
    """A value for every name; None if the option was not given."""
    return (
        None if text is None else list(map(float, parse_assignments(text, names, option).values()))
    )


def _by_name(text: str, names: list[str], option: str, form: str) -> dict[str, str]:
    before, *pairs = _ASSIGNMENT.split(text)
    if before.strip(" ,;"):
        raise InputError(f"{option}: {quoted(before)} is not NAME=VALUE. {form}")
    texts = {}
    for word, value in zip(pairs[::2], pairs[1::2], strict=True):
        name = find_name(word, names)
        if name is None:
            raise InputError(
                f"{option}: {quoted(word)} is unknown.{suggestion(word, names)} {form}"
            )
        if name in texts:
            raise InputError(f"{option}: '{name}' is given twice. Keep one of them.")
        texts[name] = value.strip().rstrip(",; \t")
    return texts


def _in_order(text: str, names: list[str], option: str, form: str) -> dict[str, str]:
    if not text:
        return {}
    fields = _split_outside_parentheses(text.rstrip(",; "), ";" if ";" in text else ",")
    if len(fields) == 1 and len(names) > 1:
        fields = [each for each in _split_outside_parentheses(" ".join(text.split()), " ") if each]
    if len(fields) != len(names):
        raise InputError(f"{option}: the text {_miscount(text, len(fields), len(names))} {form}")
    return dict(zip(names, fields, strict=True))


def _split_outside_parentheses(text: str, separator: str) -> list[str]:
    fields, start, depth = [], 0, 0
    for index, character in enumerate(text):
        depth += (character == "(") - (character == ")")
        if character == separator and depth == 0:
            fields.append(text[start:index])
            start = index + 1
    return [*fields, text[start:]]


def _unwrapped(text: str) -> str:
    """`text` without a pair of brackets or quotes around all of it."""
    text = text.strip()
    if len(text) < 2 or _BRACKETS.get(text[0]) != text[-1]:
        return text
    depth = 0
    for character in text[1:-1]:
        depth += (character == "(") - (character == ")")
        if depth < 0:  # as in (1+2),(3+4)
            return text
    return text[1:-1].strip()


def _miscount(text: str, found: int, wanted: int) -> str:
    comma = _TIGHT_COMMA.search(text)
    if comma and len(_fields(_TIGHT_COMMA.sub(r"\1.\2", text))) <= wanted < found:
        return (
            f"{decimal_comma(comma[1], comma[2])} As it stands, it has {found} values "
            f"in place of {wanted}."
        )
    return f"has {found} value{'s' * (found != 1)} in place of {wanted}."


def _fields(line: str) -> list[str]:
    """The fields of a line. Two commas in a row leave an empty one."""
    line = " ".join(line.split()).rstrip(",; ")
    return re.split(" ?[,;] ?| ", line) if line else []


def in_order(given: Vector, names: Sequence[str], what: str) -> list[float]:
    """The numbers in a sequence, or in a mapping by name. They need not be finite."""
    listed = ", ".join(names)
    if isinstance(given, Mapping):
        for key in (key for key in given if key not in names):
            advice = suggestion(str(key), names) or f" Give {listed}."
            raise InputError(f"{what} has no entry {quoted(str(key))}.{advice}")
        if missing := [name for name in names if name not in given]:
            raise InputError(f"{what} needs a value for {', '.join(missing)}.")
        given = [given[name] for name in names]
    try:
        values: list[float] = np.asarray(given, np.float64).ravel().tolist()
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{what} is one number for each of {listed}: got {given!r:.80}") from None
    return values


def parse_filtered(line: str, states: int, inputs: int) -> tuple[list[float], list[float]]:
    """`MEASUREMENT ; WANTED`. A wanted input need not be finite."""
    measurement, _, wanted = line.rpartition(";")
    fields = _fields(_unwrapped(plain_signs(wanted)))
    if len(fields) != inputs:
        raise InputError(
            f"the wanted input {_miscount(wanted, len(fields), inputs)} "
            "Send one number for each input after ';'."
        )
    return parse_measurement(measurement, states), list(map(_number, fields))


def parse_measurement(line: str, count: int) -> list[float]:
    """The `count` finite numbers on a line. A message has no place: it answers that line."""
    try:
        values = [float(each) for each in (line.split(",") if "," in line else line.split())]
    except ValueError:
        pass
    else:
        if len(values) == count and math.isfinite(sum(values)):
            return values
    text = _unwrapped(plain_signs(line))
    fields = _fields(text)
    values = [_finite(field) for field in fields]
    comma = _TIGHT_COMMA.search(text)
    if comma and ";" in text:
        raise InputError(f"the line {decimal_comma(comma[1], comma[2])}")
    if len(values) != count:
        raise InputError(
            f"the line {_miscount(text, len(values), count)} Send one number for each state."
        )
    return values


def _number(field: str) -> float:
    if not field:
        raise InputError("the line has an empty field. Send one number for each state.")
    try:
        return float(field)
    except ValueError:
        raise InputError(
            f"{quoted(field)} is not a number. Send plain numbers split by spaces or commas, "
            "or 'reset'."
        ) from None


def _finite(field: str) -> float:
    if not math.isfinite(value := _number(field)):
        raise InputError(f"{quoted(field)} is not a finite number. Check the sensor.")
    return value
