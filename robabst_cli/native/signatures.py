"""Reads from an entry's annotations which arguments it takes."""

import functools
import itertools
from collections.abc import Iterator
from types import ModuleType
from typing import Annotated, Any, NamedTuple, get_args, get_origin, get_type_hints


class Variant(NamedTuple):
    """An entry with one choice among the array types that its annotations allow."""

    signature: str
    function: Any
    hints: list[Any]  # one for each argument
    layout: tuple[str, ...]  # one for each leaf: `int`, `float` or an array's code


@functools.cache
def fields_of(hint: Any) -> dict[str, Any] | None:
    """The annotations of a named tuple; None for a number or an array."""
    leaf = hint in (int, bool, float) or get_origin(hint) is Annotated
    return None if leaf else get_type_hints(hint, include_extras=True)


def _choices(hint: Any) -> Iterator[tuple[str, ...]]:
    if (fields := fields_of(hint)) is not None:
        for field in fields.values():
            yield from _choices(field)
    else:
        yield get_args(hint)[1:] or ("float" if hint is float else "int",)


def entries_of(module: ModuleType) -> Iterator[Variant]:
    for function in vars(module).values():
        if getattr(function, "is_entry", False) and function.__module__ == module.__name__:
            annotations = get_type_hints(function.py_func, include_extras=True)
            hints = [hint for name, hint in annotations.items() if name != "return"]
            for layout in itertools.product(*(each for hint in hints for each in _choices(hint))):
                yield Variant(f"{function.__name__}({','.join(layout)})", function, hints, layout)
