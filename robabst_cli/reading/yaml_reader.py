"""YAML into a tree of text. Only PyYAML's parser is used, so no type is guessed or built."""

import re
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Any

import yaml

from robabst_cli.errors import InputError
from robabst_cli.language.expression_parser import decimal_comma
from robabst_cli.language.text import plain_signs, plain_spaces, quoted
from robabst_cli.reading.tree import Node, check_extent, nested_too_deep

_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_BLANKS = ("", "~", "null", "Null", "NULL")
# Word processors curl quotes. YAML would end a line, and so a comment, at the last three.
_TYPESET = str.maketrans("“”„‘’′\x85\u2028\u2029", "\"\"\"'''   ")
_UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_QUOTE_IT = 'Put the whole value in quotes, as in "!wall U goal" or "[] safe".'
# What a line that YAML cannot read most likely means. The first match wins.
_LIKELY_CAUSES = (
    (r"^ *\t|^ *-\t", "the line is indented with a tab, which YAML forbids. Indent with spaces."),
    (r"(^|: |- )\s*!", f"YAML reads a value that begins with '!' as a tag. {_QUOTE_IT}"),
    (r"(^|: |- )\s*\[ ?\]\s*[^\s,}]", f"YAML reads '[]' as an empty list. {_QUOTE_IT}"),
    (r":\s+\|.*\|", "YAML reads '|' as the start of a block. For an absolute value write abs(x)."),
    (r"^\s*[^\s:=<>]+\s*=[^=]", "the line has '=' where YAML needs a colon. Write 'key: value'."),
    (r"^\s*[\w']+:[^\s]", "the colon has no space after it. Write 'key: value'."),
    (r":\s+-\s", "YAML reads '- ' as the start of a list. Remove the space after the minus."),
    (r"^\s*(%|//|;)", "the line is not YAML. Begin a comment with '#'."),
    (r"^\s*```", "the line is a Markdown fence. Remove it."),
    (r"\t", "the line holds a tab. Use spaces."),
)


def read_yaml(text: str, place_of: Callable[[int], str]) -> Node:
    """The one document in `text`. `place_of` names a line, counted from 1."""
    lines = plain_spaces(text).translate(_TYPESET).split("\n")
    lines = [_printable(line, place_of(n)) for n, line in enumerate(lines, 1)]
    try:
        return _Composer(yaml.parse("\n".join(lines), _LOADER), place_of).document()
    except yaml.MarkedYAMLError as error:
        raise _explained(error, lines, place_of) from None


def _printable(line: str, place: str) -> str:
    """`line` without what YAML refuses though it carries no meaning."""
    line = line.rstrip()
    if line.lstrip().startswith("#"):
        line = line.replace("\t", " ")
    found = _UNPRINTABLE.search(line)
    if found and not re.search(r"(^|\s)#", line[: found.start()]):
        raise InputError(
            f"{place}: the character U+{ord(found[0]):04X} is not printable. Remove it."
        )
    return _UNPRINTABLE.sub(" ", line) if found else line


def _explained(
    error: yaml.MarkedYAMLError, lines: list[str], place_of: Callable[[int], str]
) -> InputError:
    """YAML often notices a mistake late, so the line that opened the construct counts too."""
    marks = [mark for mark in (error.problem_mark, error.context_mark) if mark]
    suspects = [min(mark.line, len(lines) - 1) for mark in marks] or [0]
    context = error.context or ""
    if "nesting depth" in (error.problem or ""):  # libyaml looks ahead, and meets its own limit
        return nested_too_deep(place_of(suspects[0] + 1))
    if "simple key" in context:
        suspects.reverse()
    for index in suspects if "block" not in context else suspects[:1]:
        code = re.split(r"(?:^|\s)#", lines[index][:1000])[0]
        for pattern, cause in _LIKELY_CAUSES:
            if re.search(pattern, code):
                return InputError(f"{place_of(index + 1)}: {cause}")
    index = suspects[0]
    if "flow" in context or "quoted" in context:
        index = suspects[-1]
        advice = (
            "Close each bracket and quote opened here, put commas between items, and put a "
            "value that holds a bracket or a backslash in single quotes."
        )
    else:
        advice = "Check the indentation and the 'key: value' form of this line and the one above."
    return InputError(f"{place_of(index + 1)}: this is not valid YAML ({error.problem}). {advice}")


class _Composer:
    def __init__(self, events: Iterator[Any], place_of: Callable[[int], str]) -> None:
        self._events = events
        self._place_of = place_of
        self._anchors: dict[str, Node] = {}
        self._count = 0

    def document(self) -> Node:
        found = Node(None, self._place_of(1))
        for event in self._events:
            if isinstance(event, yaml.DocumentStartEvent):
                root = self._node(next(self._events), 0)
                if root.value is not None and found.value is not None:
                    raise InputError(
                        f"{self._place(event)}: a second YAML document begins here. "
                        "Remove the '---', or keep one problem in each file."
                    )
                found = found if root.value is None else root
        return found

    def _place(self, event: Any) -> str:
        return self._place_of(event.start_mark.line + 1)

    def _node(self, event: Any, depth: int, place: str = "") -> Node:
        """The value that begins with `event`. A value under a key takes the key's `place`."""
        place = place or self._place(event)
        if isinstance(event, yaml.AliasEvent):
            return self._alias(event, place)
        self._count += 1
        check_extent(place, depth, self._count)
        self._refuse_tag(event)
        if isinstance(event, yaml.ScalarEvent):
            blank = not event.style and event.value in _BLANKS
            node = Node(None if blank else event.value, place)
        elif isinstance(event, yaml.SequenceStartEvent):
            node = Node(self._items(depth + 1, bool(event.flow_style)), place)
        else:
            node = Node(self._entries(depth + 1), place)
        if event.anchor:
            self._anchors[event.anchor] = node
        return node

    def _alias(self, event: Any, place: str) -> Node:
        if event.anchor not in self._anchors:
            raise InputError(
                f"{place}: the alias {quoted('*' + event.anchor)} refers to no value that ends "
                "above it. Put its anchor on an earlier value."
            )
        target = self._anchors[event.anchor]
        self._count += target.count
        check_extent(place, count=self._count)
        return Node(target.value, place)

    def _refuse_tag(self, event: Any) -> None:
        if event.tag is not None:
            raise InputError(
                f"{self._place(event)}: YAML reads a value that begins with '!' as a tag, and "
                f"tags are refused. {_QUOTE_IT}"
            )

    def _items(self, depth: int, bracketed: bool) -> list[Node]:
        items, events = [], []
        while not isinstance(event := next(self._events), yaml.SequenceEndEvent):
            items.append(self._node(event, depth))
            events.append(event)
        if bracketed:
            # [0,5, 1] is in doubt. [0,5] and [0,5,1] are not: no comma differs from the others.
            tight = [_splits_a_number(*pair) for pair in pairwise(events)]
            spaced = any(not _adjacent(*pair) for pair in pairwise(events))
            if spaced and any(tight) and not any(map(all, pairwise(tight))):
                index = tight.index(True)
                raise self._decimal_comma(events[index], events[index + 1], in_list=True)
        return items

    def _entries(self, depth: int) -> dict[str, Node]:
        own: dict[str, Node] = {}
        merged: dict[str, Node] = {}
        previous = None
        while not isinstance(event := next(self._events), yaml.MappingEndEvent):
            place = self._place(event)
            key = self._key(event, depth)
            if previous and _splits_a_number(previous, event):
                raise self._decimal_comma(previous, event, in_list=False)
            previous = next(self._events)
            value = self._node(previous, depth, place)
            if key == "<<":
                merged |= {k: v for k, v in _merged(value).items() if k not in merged}
            elif key in own:
                raise InputError(
                    f"{place}: the key {quoted(key)} is a duplicate of the one at "
                    f"{own[key].place}. Keep one of them."
                )
            else:
                own[key] = value
        return merged | own

    def _key(self, event: Any, depth: int) -> str:
        node = self._node(event, depth)
        key = event.value if isinstance(event, yaml.ScalarEvent) else node.value
        if not isinstance(key, str):
            raise InputError(
                f"{node.place}: a list or mapping stands where a key should. "
                "Write 'key: value', with one pair of braces."
            )
        return key.strip()

    def _decimal_comma(self, whole: Any, fraction: Any, in_list: bool) -> InputError:
        complaint = decimal_comma(whole.value, fraction.value)
        advice = " If these are two numbers, put a space after the comma." if in_list else ""
        return InputError(f"{self._place(whole)}: the line {complaint}{advice}")


def _adjacent(first: Any, second: Any) -> bool:
    """Whether one character, the comma, is all that lies between two values."""
    end, start = first.end_mark, second.start_mark
    return (end.line, end.column + 1) == (start.line, start.column)


def _splits_a_number(first: Any, second: Any) -> bool:
    return (
        all(isinstance(each, yaml.ScalarEvent) and not each.style for each in (first, second))
        and _adjacent(first, second)
        and re.search(r"(?<![\w.])[0-9]+$", plain_signs(first.value[-50:])) is not None
        and re.match(r"[0-9]+(?![0-9.])", second.value) is not None
        and first.value.count("(") == first.value.count(")")
    )


def _merged(value: Node) -> dict[str, Node]:
    """What a merge key brings in. Of several mappings, the first to have a key wins."""
    entries: dict[str, Node] = {}
    for source in value.value if isinstance(value.value, list) else [value]:
        if not isinstance(source.value, dict):
            raise InputError(f"{value.place}: '<<' merges mappings only. Write '<<: *anchor'.")
        entries |= {key: node for key, node in source.value.items() if key not in entries}
    return entries
