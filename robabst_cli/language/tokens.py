"""The cursor that the parsers of expressions and formulas share."""

import re
from typing import NamedTuple

from robabst_cli.language.text import quoted


class Token(NamedTuple):
    kind: str  # the name of the pattern's group that matched, or `end`
    text: str
    start: int

    @property
    def end(self) -> int:
        return self.start + len(self.text)


class Tokens:
    """Reads `text` one token at a time. What `pattern` does not match is skipped."""

    def __init__(self, text: str, pattern: re.Pattern[str]) -> None:
        self.text = text
        self._pattern, self._matches = pattern, pattern.finditer(text)
        self.last = self.ahead = Token("start", "", 0)
        self.take()

    def take(self) -> Token:
        """The token that was ahead."""
        match = next(self._matches, None)
        self.last = self.ahead
        if match is None:
            self.ahead = Token("end", "", len(self.text))
        else:
            self.ahead = Token(match.lastgroup or "", match[0], match.start())
        return self.last

    def skip_to(self, end: int) -> None:
        """Takes all the text up to `end` as one token."""
        self.ahead = Token("text", self.text[self.ahead.start : end], self.ahead.start)
        self._matches = self._pattern.finditer(self.text, end)
        self.take()

    def position(self, token: Token) -> str:
        """Where `token` stands, told by the text before it."""
        before = self.text[: token.start].strip()
        if not before:
            return "at the start"
        return "after " + quoted(before if len(before) <= 30 else "..." + before[-27:])
