"""Judging a finite run by formula progression (Bacchus and Kabanza, 2000).

Nothing here is shared with the automata, so that a replay checks them too.
"""

from __future__ import annotations

import copy
import functools
from collections.abc import Iterable
from dataclasses import dataclass, field

from robabst_cli.language.formula import Formula
from robabst_cli.logic.specification import Specification

# What the rest of a run owes: any one of several clauses, each a set of subformulas (by number)
# that must all hold. No clause contains another, so equal debts are equal sets.
Debt = frozenset[frozenset[int]]

_PAID: Debt = frozenset({frozenset()})
_UNPAYABLE: Debt = frozenset()


class Monitor:
    """Follows one run of the skeleton, letter by letter.

    Both verdicts are final and come at the first letter that warrants them, with the propositions
    taken as independent: without negation, a debt that is not plainly false is met when all of
    them hold, and one that is not plainly true fails when none does.
    """

    def __init__(self, spec: Specification) -> None:
        self._progression = _Progression(spec.skeleton)
        self._state = self._progression.start

    def read(self, letter: int) -> None:
        """Move past one letter: bit i is set when proposition i holds."""
        state = self._state
        self._state = state.after.get(letter) or self._progression.advance(state, letter)

    @property
    def violated(self) -> bool:
        """Whether no continuation of the letters so far satisfies the formula."""
        return self._state.violated

    @property
    def satisfied(self) -> bool:
        """Whether every continuation does."""
        return not self._state.debts

    def fresh(self) -> Monitor:
        """A monitor at the start of a new run, which shares what this one has worked out."""
        monitor = copy.copy(self)
        monitor._state = self._progression.start
        return monitor


def has_liveness(spec: Specification) -> bool:
    """Whether the formula awaits something (`F`, `U`), whose absence no finite run can show."""

    def awaits(formula: Formula) -> bool:
        return formula.op in ("F", "U") or any(map(awaits, formula.args))

    return awaits(spec.skeleton)


@dataclass(eq=False, slots=True)
class _State:
    # All are owed. One for each top-level conjunct, as multiplying them out would be exponential.
    debts: frozenset[Debt]
    violated: bool
    after: dict[int, _State] = field(default_factory=dict, repr=False)  # by letter


class _Progression:
    """The states met so far, and the rule that finds the next one."""

    def __init__(self, skeleton: Formula) -> None:
        self._numbers: dict[Formula, int] = {}
        self._nodes: list[tuple[Formula, list[int]]] = []  # operands come before their formula
        self._states: dict[frozenset[Debt], _State] = {}
        self._after_letter: dict[int, list[Debt]] = {}
        if skeleton.op in ("true", "false"):
            self.start = self._state([_PAID if skeleton.op == "true" else _UNPAYABLE])
        else:
            conjuncts = skeleton.args if skeleton.op == "&" else (skeleton,)
            self.start = self._state(_owe(self._number(part)) for part in conjuncts)

    def advance(self, state: _State, letter: int) -> _State:
        """Work out, and remember, the state that follows."""
        letter = int(letter)
        if letter not in self._after_letter:
            self._after_letter[letter] = self._progress_subformulas(letter)
        rest = self._after_letter[letter]
        state.after[letter] = self._state(
            _any_of(_all_of(rest[number] for number in clause) for clause in debt)
            for debt in state.debts
        )
        return state.after[letter]

    def _number(self, formula: Formula) -> int:
        if formula not in self._numbers:
            operands = [self._number(part) for part in formula.args]
            self._numbers[formula] = len(self._nodes)
            self._nodes.append((formula, operands))
        return self._numbers[formula]

    def _state(self, debts: Iterable[Debt]) -> _State:
        owed = frozenset(debts) - {_PAID}
        violated = _UNPAYABLE in owed
        if violated:
            owed = frozenset({_UNPAYABLE})
        return self._states.setdefault(owed, _State(owed, violated))

    def _progress_subformulas(self, letter: int) -> list[Debt]:
        """For each subformula, what is left of it after `letter`."""
        rest: list[Debt] = []
        for number, (formula, operands) in enumerate(self._nodes):
            parts, again = [rest[operand] for operand in operands], _owe(number)
            match formula.op:
                case "atom":
                    debt = _PAID if letter >> int(formula.name[1:]) & 1 else _UNPAYABLE
                case "&":
                    debt = _all_of(parts)
                case "|":
                    debt = _any_of(parts)
                case "G":
                    debt = _all_of([parts[0], again])
                case "F":
                    debt = _any_of([parts[0], again])
                case "R":
                    debt = _all_of([parts[1], _any_of([parts[0], again])])
                case _:  # `U` and `W` differ only on infinite runs
                    debt = _any_of([parts[1], _all_of([parts[0], again])])
            rest.append(debt)
        return rest


def _owe(number: int) -> Debt:
    return frozenset({frozenset({number})})


def _any_of(debts: Iterable[Debt]) -> Debt:
    return _absorbed(clause for debt in debts for clause in debt)


def _all_of(debts: Iterable[Debt]) -> Debt:
    def both(left: Debt, right: Debt) -> Debt:
        return _absorbed(one | other for one in left for other in right)

    return functools.reduce(both, debts, _PAID)


def _absorbed(clauses: Iterable[frozenset[int]]) -> Debt:
    kept: list[frozenset[int]] = []
    for clause in sorted(set(clauses), key=len):
        if not any(weaker < clause for weaker in kept):
            kept.append(clause)
    return frozenset(kept)
