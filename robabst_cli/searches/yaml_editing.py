"""Changes values in a problem file, and leaves every other byte as it was."""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import yaml

from robabst_cli.errors import InputError
from robabst_cli.language.text import decode, plain_spaces
from robabst_cli.reading.yaml_reader import read_yaml

_LINE_END = re.compile(r"\r\n?|\n")
_PLAIN = re.compile(r"(?!- |-$|(?:null|Null|NULL)$)[\w.(+-](?:[\w.()+*/^<=>&| -]*[\w.)])?")
_ABSENT = object()
_MOST_EDITS = 1000

Path = tuple[str, ...]


@dataclass
class _Span:
    """Where a value is written. A collection's `end` is that of its last value or bracket."""

    start: int
    end: int
    anchor: str = ""
    alias: bool = False
    block: bool = False
    key: "_Span | None" = None
    children: "dict[str, _Span]" = field(default_factory=dict)


class _Edit(NamedTuple):
    start: int
    end: int
    text: str


def data_in(contents: bytes, source: str) -> Any:
    """A file's data, as the problem loader reads it."""
    return read_yaml(decode(contents, source), lambda line: f"{source}:{line}").data()


def edited(contents: bytes, wanted: Any, source: str) -> bytes:
    """The file changed so that it reads as `wanted`, in its own encoding and line ends.

    It is read again after each edit. So a change that reached another key through an anchor shows
    as a new difference, and that key gets a value of its own.
    """
    encoding = _encoding(contents, source)
    errors = "surrogateescape" if encoding == "utf-8" else "strict"
    text = contents.decode(encoding, errors)
    tried: set[Path] = set()
    path: Path = ()
    try:
        while found := next(_differences(data_in(contents, source), wanted, ()), None):
            path = found[0]
            edit = None if path in tried or len(tried) > _MOST_EDITS else _edit(text, path, wanted)
            if edit is None:
                break
            tried.add(path)
            text = text[: edit.start] + edit.text + text[edit.end :]
            contents = text.encode(encoding, errors)
        else:
            return contents
    except (InputError, yaml.YAMLError):
        pass
    raise InputError(
        f"{source}: {'.'.join(path) or 'the file'} cannot be changed in place, as an anchor, a "
        "merge key or the layout is in the way. Write it out as plain 'key: value' lines."
    )


def _encoding(contents: bytes, source: str) -> str:
    for encoding in ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be") * (b"\0" in contents):
        text = contents.decode(encoding, "replace")
        if "\0" not in text and decode(text.encode(), source) == decode(contents, source):
            return encoding
    return "utf-8"


def _differences(found: Any, wanted: Any, path: Path) -> Iterator[tuple[Path, Any]]:
    if isinstance(found, dict) and isinstance(wanted, dict):
        shared = [key for key in found if key in wanted]
        # The order of a section's names has a meaning; that of other keys has none.
        if len(path) != 1 or shared == list(wanted)[: len(shared)]:
            for key in found | wanted:
                pair = found.get(key, _ABSENT), wanted.get(key, _ABSENT)
                yield from _differences(*pair, (*path, key))
        else:
            yield path, wanted
    elif isinstance(found, list) and isinstance(wanted, list) and len(found) == len(wanted):
        for index, pair in enumerate(zip(found, wanted, strict=True)):
            yield from _differences(*pair, (*path, str(index)))
    elif found != wanted:
        yield path, wanted


def _at(data: Any, path: Path) -> Any:
    for key in path:
        data = data[int(key)] if isinstance(data, list) else data.get(key, _ABSENT)
    return data


def _edit(text: str, path: Path, wanted: Any) -> _Edit | None:
    """One edit towards the wanted value at `path`; None if there is no safe one."""
    span = _outline(text)
    for depth, key in enumerate(path):
        value = _at(wanted, path[: depth + 1])
        if span.alias:
            whole, alias = _at(wanted, path[:depth]), text[span.start : span.end]
            merges = isinstance(whole, dict) and value is not _ABSENT
            new = f"{{<<: {alias}, {_entry(key, value)}}}" if merges else _flow(whole)
            return _Edit(span.start, span.end, new)
        if key not in span.children:  # it is new, or comes from a merge key
            return None if value is _ABSENT else _insertion(text, span, _entry(key, value))
        if value is _ABSENT:
            return _removal(text, span, key)
        span = span.children[key]
    new = f"&{span.anchor} " * bool(span.anchor) + _flow(_at(wanted, path))
    if span.key and (span.block or span.start == span.end):
        return _Edit(span.key.end, max(span.end, text.index(":", span.key.end) + 1), f": {new}")
    return _Edit(span.start, span.end, new)


def _line_around(text: str, offset: int) -> tuple[int, int]:
    end = _LINE_END.search(text, offset)
    start = max(text.rfind("\n", 0, offset), text.rfind("\r", 0, offset)) + 1
    return start, end.start() if end else len(text.rstrip("\x1a"))


def _insertion(text: str, mapping: _Span, entry: str) -> _Edit:
    last = next(reversed(mapping.children.values()), None)
    if last is None or last.key is None:
        return _Edit(mapping.end - 1, mapping.end - 1, entry)
    if not mapping.block:
        return _Edit(last.end, last.end, f", {entry}")
    indent = plain_spaces(text[_line_around(text, last.key.start)[0] : last.key.start])
    end, newline = _line_around(text, last.end)[1], _LINE_END.search(text)
    return _Edit(end, end, (newline[0] if newline else "\n") + " " * len(indent) + entry)


def _removal(text: str, mapping: _Span, key: str) -> _Edit:
    entry, entries = mapping.children[key], list(mapping.children.values())
    starts, at = [(each.key or each).start for each in entries], entries.index(entry)
    if len(entries) == 1:
        return _Edit(starts[0], entry.end, "{}" * mapping.block)
    if mapping.block:
        start, end = _line_around(text, starts[at])[0], _line_around(text, entry.end)[1]
        if not plain_spaces(text[start : starts[at]]).strip():
            rest = text[entry.end : end].strip()
            newline = None if rest else _LINE_END.match(text, end)
            return _Edit(starts[at], end, rest) if not newline else _Edit(start, newline.end(), "")
    if at:
        return _Edit(entries[at - 1].end, entry.end, "")
    return _Edit(starts[0], starts[1], "")


def _entry(key: str, value: Any) -> str:
    return f"{_flow(key)}: {_flow(value)}"


def _flow(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(_entry(*pair) for pair in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_flow, value)) + "]"
    if value is not None and _PLAIN.fullmatch(value):
        return value
    return json.dumps(value, ensure_ascii=False)


def _outline(text: str) -> _Span:
    """The spans of a file's values, found by parsing a copy that YAML accepts."""
    lines, origins = [], []
    for match in re.finditer(r"([^\r\n]*)(?:\r\n?|\n|\Z)", text):
        kept = [i for i in range(*match.span(1)) if plain_spaces(text[i])]
        lines.append("".join(_parsable(text[i]) for i in kept))
        origins.append([*kept, match.end(1)])
    events = yaml.parse("\n".join(lines), getattr(yaml, "CBaseLoader", yaml.BaseLoader))

    def offset(mark: Any) -> int:
        return origins[mark.line][mark.column] if mark.line < len(origins) else len(text)

    def span_from(event: Any) -> _Span:
        span = _Span(offset(event.start_mark), offset(event.end_mark))
        span.alias = isinstance(event, yaml.AliasEvent)
        span.anchor = "" if span.alias else event.anchor or ""
        if not isinstance(event, yaml.CollectionStartEvent):
            span.end = span.start + len(text[span.start : span.end].rstrip())
            return span
        span.block = not event.flow_style
        while not isinstance(inner := next(events), yaml.CollectionEndEvent):
            name, child = str(len(span.children)), span_from(inner)
            if isinstance(event, yaml.MappingStartEvent):
                name, key, child = (
                    getattr(inner, "value", "").strip(),
                    child,
                    span_from(next(events)),
                )
                child.key = key
            span.children[name], span.end = child, child.end
        if not span.block:
            span.end = offset(inner.end_mark)
        return span

    return span_from(next(each for each in events if isinstance(each, yaml.MappingStartEvent)))


def _parsable(character: str) -> str:
    if character in "“”„‘’′":
        return '"' if character in "“”„" else "'"
    return character if character.isprintable() else " "
