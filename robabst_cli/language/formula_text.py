"""The parts of a formula's text that are arithmetic: comparisons, and the times of deadlines."""

import re

from robabst_cli.language.text import NAME

_NUMBER = r"(?:[0-9][0-9_]*\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_PIECE = re.compile(
    rf"(?P<operand>{_NUMBER}|{NAME})|(?P<joint><[-=]>|[-=]>|[&|∧∨→⇒⟹↔⇔⟺]|/\\|\\/)"
    r"|<>|(?P<comparison>[<>=])|\S"
)
_JOINING_WORDS = ("and", "or", "implies", "iff", "until", "release", "u", "r", "w")
_FACTOR = rf"(?:{_NUMBER}|{NAME}|\((?:[^()]|\([^()]*\))*\))"
_BOUND = re.compile(
    r"\[\s*(?:<=|(?P<start>[^][,:]*?)(?:[,:;]|\.\.))(?P<end>[^][]*)\]"
    rf"|<=\s*(?P<short>-?{_FACTOR}(?:\s*[*/]\s*{_FACTOR})*)"
)
_MOST_PIECES = 2_000  # of one comparison


def comparison_end(text: str, start: int) -> int | None:
    """Where the comparison that begins at `start` ends; None if there is none."""
    depth, end, compares, after_operand = 0, start, False, False
    for _, piece in zip(range(_MOST_PIECES), _PIECE.finditer(text, start), strict=False):
        joins = piece.lastgroup == "joint" or (after_operand and piece[0].lower() in _JOINING_WORDS)
        if depth == 0 and (joins or piece[0] == ")"):
            break
        depth += (piece[0] == "(") - (piece[0] == ")")
        compares |= depth == 0 and piece.lastgroup == "comparison"
        end, after_operand = piece.end(), piece.lastgroup == "operand" or piece[0] == ")"
    return end if compares else None


def time_bounds(text: str, start: int) -> tuple[str, str, int] | None:
    """The two times of `[0,T]`, `[0:T]` or `<=T`, and where that ends."""
    found = _BOUND.match(text, start)
    if found is None:
        return None
    return found["start"] or "0", found["short"] or found["end"], found.end()
