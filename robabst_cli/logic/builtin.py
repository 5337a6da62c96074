"""Automata for conjunctions of `p`, `G p`, `F p`, `p U q`, `F G p` and `G F p`.

The colours measure progress, and the solver's time bounds rely on them:

| colour | on an edge |
|---|---|
| 3 | with `G F` goals: the p of some `F G p` fails |
| 2 | no `F` or `U` is left pending, and the `G F` goal whose turn it is holds |
| 1 | something is still awaited; without `G F` goals, also where the p of some `F G p` fails |
| 0 | without `G F` goals: nothing is awaited |
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from robabst_cli.language.formula import Formula
from robabst_cli.logic.automaton import DONE, LOST, Automaton
from robabst_cli.logic.normal_form import beneath, is_propositional, operands
from robabst_cli.logic.specification import bit
from robabst_cli.logic.tabulation import merge_equal_states, tabulate


@dataclass
class Conjunction:
    """The conjuncts by kind. Every number is a mask of propositions that must all hold."""

    possible: bool = True
    at_first: int = 0
    always: int = 0
    persistent: int = 0
    untils: list[tuple[int, int]] = field(default_factory=list)  # (p, q); `F q` has p = 0
    recurrent: list[int] = field(default_factory=list)


class _State(NamedTuple):
    required: int  # the propositions that the next letter must have
    pending: int  # bit i: `untils[i]` has not met its goal
    turn: int  # the index of the awaited `G F` goal; it waits at 0 while anything is pending


def as_conjunction(skeleton: Formula) -> Conjunction | None:
    """The skeleton's conjuncts, or None if one of them is outside the fragment."""
    if skeleton.op in ("true", "false"):
        return Conjunction(possible=skeleton.op == "true")
    parts = Conjunction()
    for part in operands("&", skeleton):
        if part.op == "atom":
            parts.at_first |= bit(part)
        elif atom := beneath("G", part):
            parts.always |= bit(atom)
        elif atom := beneath("FG", part):
            parts.persistent |= bit(atom)
        elif atom := beneath("GF", part):
            parts.recurrent.append(bit(atom))
        elif atom := beneath("F", part):
            parts.untils.append((0, bit(atom)))
        elif part.op == "U" and all(map(is_propositional, part.args)):
            parts.untils.append((bit(part.args[0]), bit(part.args[1])))
        else:
            return None
    return parts


def translate_conjunction(parts: Conjunction, letters: Sequence[int]) -> Automaton:
    """The conjunction's automaton over `letters`."""
    endless = parts.always or parts.persistent or parts.recurrent
    # By letter, as masks over `untils`: those whose goal fails, and those whose hold fails.
    unmet = [_failing([goal for _, goal in parts.untils], letter) for letter in letters]
    broken = [_failing([hold for hold, _ in parts.untils], letter) for letter in letters]

    def edges(state: _State) -> Iterator[tuple[_State | int, int]]:
        for index, letter in enumerate(letters):
            pending = state.pending & unmet[index]
            turn, colour = _progress(parts, pending, state.turn, letter)
            if not parts.possible or state.required & ~letter or pending & broken[index]:
                yield LOST, colour
            else:
                yield _State(parts.always, pending, turn) if pending or endless else DONE, colour

    start = _State(parts.at_first | parts.always, (1 << len(parts.untils)) - 1, 0)
    return merge_equal_states(tabulate(start, edges, letters))


def _failing(masks: list[int], letter: int) -> int:
    return sum(1 << index for index, mask in enumerate(masks) if mask & ~letter)


def _progress(parts: Conjunction, pending: int, turn: int, letter: int) -> tuple[int, int]:
    """The next turn and the colour, for an edge that leaves `pending` open."""
    unsettled = parts.persistent & ~letter
    goals = parts.recurrent
    if not goals:
        return 0, 1 if pending or unsettled else 0
    met = 0
    while not pending and met < len(goals) and letter & goals[(turn + met) % len(goals)]:
        met += 1
    return (turn + met) % len(goals), 3 if unsettled else 2 if met else 1
