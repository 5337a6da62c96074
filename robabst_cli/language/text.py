"""Text as people save and type it: encodings, line ends, look-alike signs and names."""

import codecs
import math
import re
import sys
import unicodedata
from collections.abc import Collection
from fractions import Fraction
from functools import cached_property

from robabst_cli.errors import InputError

# UTF-32 comes first, as its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_COMMENT = re.compile(rb"(?:^|[ \t])#")

_SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹"
_RAISED = re.compile(f"⁻?[{_SUPERSCRIPTS}]+")
_LOWERED = str.maketrans(_SUPERSCRIPTS + "⁻", "0123456789-")
_SPACES = str.maketrans(
    dict.fromkeys("\xa0\u202f\u205f\u3000" + "".join(map(chr, range(0x2000, 0x200B))), " ")
    | dict.fromkeys("\u200b\u200c\u200d\u200e\u200f\u202a\u202c\u2060\ufeff", "")
)
_SIGNS = str.maketrans(
    dict.fromkeys("−–‒‐‑－", "-")
    | dict.fromkeys("×·⋅∗", "*")
    | dict.fromkeys("÷∕⁄", "/")
    | dict.fromkeys("≤⩽≦", "<=")
    | dict.fromkeys("≥⩾≧", ">=")
    | {"≠": "!="}
)

# Python counts superscripts as letters, but x² is a power. Accents may be separate characters.
NAME = rf"[^\W\d{_SUPERSCRIPTS}](?:[^\W{_SUPERSCRIPTS}]|[\u0300-\u036f])*"


def decode(data: bytes, source: str) -> str:
    """The text of a file, with `\\n` for every line end and no byte-order mark."""
    encoding = _wide_encoding(data)
    if encoding:
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            raise _not_text(source) from None
    else:
        lines = data.removeprefix(codecs.BOM_UTF8).splitlines(keepends=True)
        if b"\0" in data:
            raise _not_text(source)
        text = "".join(_decode_line(line, f"{source}:{n}") for n, line in enumerate(lines, 1))
    if "\0" in text:
        raise _not_text(source)
    # DOS tools end a file with Ctrl-Z.
    return re.sub("\r\n?", "\n", text).lstrip("\ufeff").rstrip("\x1a")


def _not_text(source: str) -> InputError:
    return InputError(
        f"{source}: this is not a text file, or it is damaged. Give a YAML file saved as UTF-8."
    )


def _wide_encoding(data: bytes) -> str | None:
    """UTF-16 or UTF-32, told by the mark or else by how a line end or a colon is padded."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    if b"\0" not in data:
        return None

    def signs_read(encoding: str) -> int:
        text = data[:4096].decode(encoding, errors="replace")
        return 0 if "\0" in text else sum(map(text.count, ":\r\n"))

    best = max((encoding for _, encoding in _MARKS), key=signs_read)
    return best if signs_read(best) else None


def _decode_line(line: bytes, place: str) -> str:
    """A file does not say which code page it is in, so one is guessed for comments only."""
    try:
        return line.decode()
    except UnicodeDecodeError as error:
        comment = _COMMENT.search(line, 0, error.start)
        if comment is None:
            raise InputError(
                f"{place}: the byte 0x{line[error.start]:02X} is not UTF-8, and its meaning "
                "depends on the code page. Save the file as UTF-8."
            ) from None
    return line[: comment.end()].decode() + line[comment.end() :].decode("cp1252", "replace")


def plain_spaces(text: str) -> str:
    """`text` with every kind of space as the ordinary one, and without invisible characters."""
    return text if text.isascii() else text.translate(_SPACES)


def plain_signs(text: str) -> str:
    """`text` with typeset arithmetic, such as `−2·x² ≤ 1`, as it is typed."""
    if text.isascii():
        return text
    text = plain_spaces(text).translate(_SIGNS)
    return _RAISED.sub(lambda power: f"^({power[0].translate(_LOWERED)})", text)


class NameIndex:
    """Finds the known name that a word spells. Look-alikes match: micro for mu, x₁ for x1."""

    def __init__(self, known: Collection[str]) -> None:
        self._known = known

    def find(self, word: str) -> str | None:
        if word in self._known:
            return word
        alike = self._by_plain_form.get(unicodedata.normalize("NFKC", word), [])
        return alike[0] if len(alike) == 1 else None

    @cached_property
    def _by_plain_form(self) -> dict[str, list[str]]:
        index: dict[str, list[str]] = {}
        for name in self._known:
            index.setdefault(unicodedata.normalize("NFKC", name), []).append(name)
        return index


def find_name(word: str, known: Collection[str]) -> str | None:
    """One look-up among a few names."""
    return NameIndex(known).find(word)


def quoted(text: str) -> str:
    """`text` for a message: in quotes, short, on one line and safe to print."""
    text = " ".join(text.split())
    text = text if len(text) <= 60 else text[:57] + "..."
    return "'" + "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text) + "'"


def shown(value: Fraction) -> str:
    """A number for a message."""
    return f"{float(value):.10g}" if abs(value) <= sys.float_info.max else "beyond 1.8e308"


def percent(share: float) -> str:
    """A share for a message. Near none or all of something, it has the digits that tell so."""
    gap = min(share, 1 - share)
    if not 1e-15 < gap < 0.001:
        return f"{100 * share:.2g}%" if 0 < share < 0.001 else f"{share:.1%}"
    digits = f"{100 * share:.{-math.floor(math.log10(100 * gap)) + 1}f}"
    return digits.rstrip("0") + "%"


def unused_name(name: str, taken: Collection[str]) -> str:
    """`name`, with underscores added until it is none of the user's."""
    while name in taken:
        name += "_"
    return name
