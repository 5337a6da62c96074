"""Automata for any `&` and `|` of the simple patterns, such as an assumption and its guarantee.

The patterns are `p`, `G p`, `F p`, `p U q`, `p W q`, `p R q`, `F G p`, `G F p` and the response
`G (p | F q)`. The first six are decided by a finite word, or else by its never coming. The last
three depend on what recurs, and get their colours from a `Tree`.
"""

import functools
import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from robabst_cli.language.formula import Formula
from robabst_cli.logic.automaton import DONE, LOST, Automaton
from robabst_cli.logic.normal_form import absorbs, beneath
from robabst_cli.logic.specification import bit
from robabst_cli.logic.tabulation import MAX_STATES, merge_equal_states, tabulate, too_many_states
from robabst_cli.logic.zielonka import Branch, Tree


class Pattern(NamedTuple):
    op: str  # `atom`, `G`, `F`, `U`, `W`, `R`, `FG`, `GF` or `response`
    first: int  # the mask of p
    last: int  # the mask of q, or of p again


class Junction(NamedTuple):
    every: bool
    parts: frozenset["Combination"]


Combination = Pattern | Junction
_TRUE, _FALSE = Junction(True, frozenset()), Junction(False, frozenset())


class _State(NamedTuple):
    owed: Combination
    waiting: int  # the marks of the responses that await their q
    branch: Branch


def as_combination(skeleton: Formula) -> Combination | None:
    """The skeleton in terms of patterns, or None if it has other parts."""
    op, args = skeleton.op, skeleton.args
    if op in ("&", "|"):
        parts = [as_combination(part) for part in args]
        return None if None in parts else _joined(op == "&", [p for p in parts if p is not None])
    for prefix in ("", "G", "F", "FG", "GF"):
        if (atom := beneath(prefix, skeleton)) and atom.op == "atom":
            return Pattern(prefix or "atom", bit(atom), bit(atom))
    if op in ("U", "W", "R") and all(part.op == "atom" for part in args):
        return Pattern(op, bit(args[0]), bit(args[1]))
    return _always_one_of(args[0].args) if op == "G" and args[0].op == "|" else None


def _always_one_of(parts: Sequence[Formula]) -> Combination | None:
    """What holds at all times or at none, as `F G p` does, can be taken out from under the `G`."""
    lasting = [part for part in parts if absorbs("G", part) and absorbs("F", part)]
    rest = [part for part in parts if part not in lasting]
    if lasting and rest:
        body = rest[0] if len(rest) == 1 else Formula("|", tuple(rest))
        return as_combination(Formula("|", (Formula("G", (body,)), *lasting)))
    goal = beneath("F", parts[-1])
    if len(parts) == 2 and parts[0].op == "atom" and goal and goal.op == "atom":
        return Pattern("response", bit(parts[0]), bit(goal))
    return None


def _joined(every: bool, parts: Sequence[Combination]) -> Combination:
    neutral, absorbing = (_TRUE, _FALSE) if every else (_FALSE, _TRUE)
    kept = frozenset(parts) - {neutral}
    if absorbing in kept:
        return absorbing
    return next(iter(kept)) if len(kept) == 1 else Junction(every, kept)


def _patterns(owed: Combination) -> set[Pattern]:
    return {owed} if isinstance(owed, Pattern) else set().union(*map(_patterns, owed.parts))


def _after(owed: Combination, letter: int) -> Combination:
    if isinstance(owed, Junction):
        return _joined(owed.every, [_after(part, letter) for part in owed.parts])
    p, q = bool(letter & owed.first), bool(letter & owed.last)
    met, broken = {
        "atom": (p, not p),
        "G": (False, not p),
        "F": (p, False),
        "U": (q, not p),
        "W": (q, not p),
        "R": (p and q, not q),
    }.get(owed.op, (False, False))
    return _TRUE if met else _FALSE if broken else owed


class _Recurrence:
    """The verdict on words that decide no more of what is owed."""

    def __init__(self, owed: Combination, marks: dict[Pattern, int], letters: list[int]) -> None:
        self._owed, self._marks = owed, {p: marks[p] for p in _patterns(owed) if p in marks}
        responses = [mark for each, mark in self._marks.items() if each.op == "response"]
        if 2 ** len(responses) > MAX_STATES:
            raise too_many_states()
        waits = [sum(some) for some in itertools.product(*((0, mark) for mark in responses))]
        events = {self.read(waiting, letter)[1] for waiting in waits for letter in letters}
        helpful = sum(mark for each, mark in self._marks.items() if each.op != "FG")
        self.tree = Tree(events, helpful, lambda recurring: self._holds(owed, recurring))

    def read(self, waiting: int, letter: int) -> tuple[int, int]:
        """The responses that wait after a letter, and the letter's event."""
        still = event = 0
        for each, mark in self._marks.items():
            holds = bool(letter & each.last)
            if each.op == "response":
                holds |= bool(letter & each.first and not waiting & mark)
                still |= mark * (not holds)
            event |= mark * (holds != (each.op == "FG"))
        return still, event

    def _holds(self, owed: Combination, recurring: int) -> bool:
        if isinstance(owed, Junction):
            return (all if owed.every else any)(self._holds(p, recurring) for p in owed.parts)
        if owed in self._marks:
            return bool(recurring & self._marks[owed]) != (owed.op == "FG")
        return owed.op in ("G", "W", "R")


def translate_combination(whole: Combination, letters: Sequence[int]) -> Automaton:
    """The combination's automaton over `letters`."""
    lasting = sorted(p for p in _patterns(whole) if p.op in ("FG", "GF", "response"))
    marks = {pattern: 1 << k for k, pattern in enumerate(lasting)}
    after = functools.cache(_after)

    @functools.cache
    def recurrence(owed: Combination) -> _Recurrence:
        return _Recurrence(owed, marks, [each for each in letters if after(owed, each) == owed])

    def edges(state: _State) -> Iterator[tuple[_State | int, int]]:
        for letter in letters:
            owed = after(state.owed, letter)
            if owed in (_TRUE, _FALSE):
                yield DONE if owed == _TRUE else LOST, 0
                continue
            waiting, event = recurrence(owed).read(state.waiting, letter)
            branch, colour = recurrence(owed).tree.step(state.branch * (owed == state.owed), event)
            yield _State(owed, waiting, branch), colour

    return merge_equal_states(tabulate(_State(whole, 0, ()), edges, letters))
