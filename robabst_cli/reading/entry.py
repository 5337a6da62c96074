"""Checked reading of one value of a problem's tree."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import TypeVar

from robabst_cli.errors import InputError, suggestion
from robabst_cli.language.expression_parser import parse_constant
from robabst_cli.language.scope import NotYetDefinedError, Scope
from robabst_cli.language.text import plain_signs, quoted, shown
from robabst_cli.reading.keys import FALSE_WORDS, FREE_PREFIX, TRUE_WORDS, Key
from robabst_cli.reading.tree import Node

T = TypeVar("T")


@dataclass(frozen=True)
class Entry:
    """A value under its dotted key. One that is left out or blank is false."""

    node: Node
    key: str
    scope: Scope
    warnings: list[str]  # shared by all of a problem's entries

    def __bool__(self) -> bool:
        return self.node.value is not None

    def __getitem__(self, key: str) -> Entry:
        found = self.node.value.get(key) if isinstance(self.node.value, dict) else None
        return self._child(key, found or Node(None, self.node.place))

    def _child(self, key: str, node: Node) -> Entry:
        key = key if key.isprintable() else quoted(key)
        return Entry(node, f"{self.key}.{key}" if self.key else key, self.scope, self.warnings)

    def message(self, complaint: str) -> str:
        return f"{self.node.place}: {self.key or 'the problem'} {complaint}"

    def error(self, complaint: str) -> InputError:
        return InputError(self.message(complaint))

    def warn(self, complaint: str) -> None:
        self.warnings.append(self.message(complaint))

    def _not_a(self, wanted: str) -> InputError:
        value = self.node.value
        if value is None:
            return self.error(f"has no value. Write {wanted}.")
        if isinstance(value, str):
            spacing = ", with a space after each colon" if re.search(r":\S", value) else ""
            return self.error(f"is the text {quoted(value)}. Write {wanted}{spacing}.")
        if isinstance(value, list):
            return self.error(f"is a list of {len(value)}. Write {wanted}.")
        return self.error(f"is a mapping. Write {wanted}.")

    def items(self) -> list[Entry]:
        """The items of a list. Anything else is a list of one."""
        if not isinstance(self.node.value, list):
            return [self]
        return [self._child(index, item) for index, item in self.node.children()]

    def named(self, example: str) -> dict[str, Entry]:
        """The entries of a mapping whose keys the user chooses."""
        if not self or self.node.value == []:
            return {}
        if not isinstance(self.node.value, dict):
            raise self._not_a(f"a mapping such as {example}")
        entries = {key: self._child(key, node) for key, node in self.node.children()}
        for key, entry in entries.items():
            if not entry and ":" in key:
                raise InputError(
                    f"{entry.node.place}: {quoted(key)} has no space after its colon. "
                    f"Write {quoted(key.replace(':', ': ', 1))}."
                )
        return entries

    def check_keys(self, table: Mapping[str, Key], example: str) -> None:
        """Refuse anything but a mapping with keys of `table`, the required ones among them."""
        for key, entry in self.named(example).items():
            if key in table:
                if not entry and not table[key].named and not table[key].required:
                    entry.warn("is blank, and is read as left out. Give it a value or remove it.")
            elif self.key or not key.startswith(FREE_PREFIX):
                advice = suggestion(key, table) or f" The keys are {', '.join(table)}."
                if key.count(")") > key.count("("):
                    advice = " Inside { }, put an expression that holds a comma in quotes."
                raise InputError(
                    f"{entry.node.place}: {self.key or 'the problem'} has the unknown key "
                    f"{quoted(key)}.{advice}"
                )
        for key, spec in table.items():
            if spec.required and not self[key]:
                raise self[key].error(f"is missing. Add '{key}': {spec.meaning}.")

    def text(self, wanted: str) -> str:
        """A scalar, or the one in a list of one."""
        value = self.node.value
        if isinstance(value, list) and len(value) == 1:
            value = value[0].value
        if not isinstance(value, str):
            raise self._not_a(wanted)
        return value.strip()

    def parsed(self, parser: Callable[[str, Scope], T], wanted: str) -> T:
        """What `parser` makes of the text, with this entry as the subject of its complaints."""
        text = self.text(wanted)
        try:
            return parser(text, self.scope)
        except InputError as error:
            kind = InputError if isinstance(error, NotYetDefinedError) else type(error)
            raise kind(self.message(str(error))) from None

    def number(self) -> Fraction:
        return self.parsed(parse_constant, "one number")

    def positive(self) -> Fraction:
        value = self.number()
        if value <= 0:
            raise self.error(f"is {shown(value)}. Give a positive number.")
        return value

    def bound(self) -> Fraction:
        """A bound on a magnitude, which is 0 if left out."""
        value = self.number() if self else Fraction(0)
        if value < 0:
            raise self.error(f"is negative ({shown(value)}). It bounds a size: give 0 or more.")
        return value

    def ends(self) -> tuple[Fraction, Fraction]:
        """The two numbers of a range, in the order written."""
        items = self.items()
        if len(items) > 2:
            raise self._not_a(
                "two numbers, [low, high], with points for decimal commas and with quotes "
                "around an expression that holds a comma"
            )
        if len(items) != 2:
            raise self._not_a("two numbers in brackets, with a comma between: [low, high]")
        return items[0].number(), items[1].number()

    def range(self) -> tuple[Fraction, Fraction]:
        low, high = self.ends()
        if low > high:
            raise self.error(
                f"is reversed, and so empty: {shown(low)} is above {shown(high)}. "
                f"Write [{shown(high)}, {shown(low)}]."
            )
        return low, high

    def flag(self) -> bool:
        word = self.text("true or false").lower() if self else "false"
        if word not in TRUE_WORDS + FALSE_WORDS:
            raise self._not_a("true or false")
        return word in TRUE_WORDS

    def choice(self, choices: tuple[str, ...], default: str = "") -> str:
        """One of `choices`, in any case. Left out, it is `default` or else the first."""
        if not self:
            return default or choices[0]
        listed = f"one of {', '.join(choices)}"
        text = self.text(listed)
        word = re.sub(r"[-_\s]", "", unicodedata.normalize("NFKC", plain_signs(text)).lower())
        for choice in choices:
            if word == choice.replace("-", ""):
                return choice
        raise self.error(f"cannot be {quoted(text)}.{suggestion(text, choices)} Write {listed}.")
