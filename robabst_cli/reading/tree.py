"""A problem file as a tree of text, in which every value knows where it was written."""

from __future__ import annotations

import numbers
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

from robabst_cli.errors import InputError, LimitError
from robabst_cli.language import limits
from robabst_cli.language.text import quoted
from robabst_cli.reading.symbolic import is_symbolic, name_of, symbolic_text


class Node:
    """A value and its place. Nodes never change, so aliases share them; `None` is a blank."""

    __slots__ = ("characters", "count", "depth", "place", "value")

    def __init__(self, value: str | list[Node] | dict[str, Node] | None, place: str) -> None:
        self.value = value
        self.place = place
        self.depth: int = 0
        self.count: int = 1
        self.characters: int = len(value) if isinstance(value, str) else 0
        for key, child in self.children():
            if len(key) > limits.MAX_KEY_CHARACTERS:
                raise LimitError(
                    f"{child.place}: the key {quoted(key)} is longer than the limit of "
                    f"{limits.MAX_KEY_CHARACTERS} characters. Shorten it."
                )
            self.depth = max(self.depth, child.depth + 1)
            self.count += child.count
            self.characters += child.characters
        check_extent(place, self.depth, self.count, self.characters)

    def children(self) -> list[tuple[str, Node]]:
        """The entries of a mapping, or the items of a list under their indices."""
        if isinstance(self.value, list):
            return [(str(index), item) for index, item in enumerate(self.value)]
        return list(self.value.items()) if isinstance(self.value, dict) else []

    def data(self) -> Any:
        """A fresh copy, as nested dicts, lists and text."""
        if isinstance(self.value, dict):
            return {key: child.data() for key, child in self.value.items()}
        if isinstance(self.value, list):
            return [item.data() for item in self.value]
        return self.value

    def places(self, prefix: str = "") -> dict[str, str]:
        """The place of every dotted key below this node."""
        found = {}
        for key, child in self.children():
            found[prefix + key] = child.place
            found.update(child.places(f"{prefix}{key}."))
        return found


def check_extent(place: str, depth: int = 0, count: int = 0, characters: int = 0) -> None:
    if depth > limits.MAX_YAML_NESTING:
        raise nested_too_deep(place)
    if count > limits.MAX_YAML_VALUES or characters > limits.MAX_YAML_CHARACTERS:
        raise LimitError(
            f"{place}: with aliases expanded, the problem is larger than the limit of "
            f"{limits.MAX_YAML_VALUES:,} keys and values or {limits.MAX_YAML_CHARACTERS:,} "
            "characters. Use fewer aliases, or shorter lists."
        )


def nested_too_deep(place: str) -> LimitError:
    return LimitError(
        f"{place}: lists and mappings are nested deeper than the limit of "
        f"{limits.MAX_YAML_NESTING} levels. Write a union as one flat list."
    )


def tree_of(data: object, source: str, places: Mapping[str, str]) -> Node:
    """Python data as a tree of text. A key that is not in `places` has its parent's place."""
    count = 0

    def convert(value: object, path: tuple[str, ...], place: str) -> Node:
        nonlocal count
        count += 1
        place = places.get(".".join(path), place)
        check_extent(place, len(path), count)
        subject = f"{place}: {'.'.join(path) or 'the problem'}"
        if is_symbolic(value) and not hasattr(value, "tolist"):
            try:
                value = symbolic_text(value)
            except InputError as error:
                raise InputError(f"{subject} {error}") from None
        if hasattr(value, "tolist"):  # NumPy's arrays and scalars
            value = value.tolist()
        if isinstance(value, Mapping):
            entries = {name_of(k): convert(v, (*path, name_of(k)), place) for k, v in value.items()}
            return Node(entries, place)
        if isinstance(value, list | tuple | range):
            return Node([convert(v, (*path, str(i)), place) for i, v in enumerate(value)], place)
        return Node(_scalar_text(value, subject), place)

    return convert(data, (), source)


def _scalar_text(value: object, subject: str) -> str | None:
    if value is None or isinstance(value, str):
        return value
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, numbers.Rational):
        if max(abs(int(value.numerator)), int(value.denominator)) >= 10**limits.MAX_DIGITS:
            raise LimitError(
                f"{subject} is longer than the limit of {limits.MAX_DIGITS:,} digits. Round it."
            )
        return str(value)
    if isinstance(value, float | Decimal):
        return str(value)  # the shortest decimal that gives this float: 0.1 is 1/10
    raise InputError(
        f"{subject} is of type {type(value).__name__}. Give text, a number, a list or a dict."
    )
