"""Judges a finite run on the formula as written, by progression (Bacchus and Kabanza, 2000).

It shares no normal form and no propositions with the automata, so a replay checks those too.
"""

from __future__ import annotations

import functools
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from robabst_cli.language.formula import Formula


class Look(NamedTuple):
    """The regions that a point may be in, and may be out of. Near a border it may be both."""

    inside: frozenset[str]
    outside: frozenset[str]

    def shows(self, formula: Formula, truth: bool = True) -> bool:
        """Whether a formula without temporal operators may have this truth value."""
        if formula.op == "atom":
            return formula.name in (self.inside if truth else self.outside)
        return any(all(self.shows(*claim) for claim in case) for case in _cases((formula, truth)))


Claim = tuple[Formula, bool]  # that a subformula has this truth value
# What the rest of a run owes: any one of several clauses, each a set of claims that must all hold.
# No clause contains another, so equal debts are equal sets.
Debt = frozenset[frozenset[Claim]]

_PAID: Debt = frozenset({frozenset()})
_UNPAYABLE: Debt = frozenset()


class Monitor:
    """Follows one run, look by look. `reset` begins another.

    Both verdicts are final and come at the first look that warrants them, with being in and being
    out of each region taken as independent.
    """

    def __init__(self, formula: Formula) -> None:
        self._owed = functools.cache(self._owe)
        self._left = functools.cache(self._left_of)
        self._after = functools.cache(self._progress)
        self._at_best = functools.cache(self._on_constant_run)
        # One debt for each conjunct, as multiplying them out would be exponential.
        self._start = frozenset(self._owed((part, True)) for part in conjuncts(formula))
        self.reset()

    def reset(self) -> None:
        self._debts = self._start

    def read(self, look: Look) -> None:
        self._debts = frozenset(self._after(debt, look) for debt in self._debts)

    @property
    def violated(self) -> bool:
        """Whether no continuation of the looks so far satisfies the formula."""
        return _UNPAYABLE in self._debts

    @property
    def satisfied(self) -> bool:
        """Whether every continuation does."""
        return self._debts <= {_PAID}

    def _progress(self, debt: Debt, look: Look) -> Debt:
        return _any_of(_all_of(self._left(claim, look) for claim in clause) for clause in debt)

    def _owe(self, claim: Claim) -> Debt:
        if self._at_best(claim, False):
            return _PAID
        return frozenset({frozenset({claim})}) if self._at_best(claim, True) else _UNPAYABLE

    def _on_constant_run(self, claim: Claim, granted: bool) -> bool:
        """Whether a claim holds on a run that grants every claim about a region, or none."""
        if claim[0].op == "atom":
            return granted
        return any(
            all(_may_wait(claim) if c == claim else self._at_best(c, granted) for c in case)
            for case in _cases(claim)
        )

    def _left_of(self, claim: Claim, look: Look) -> Debt:
        if claim[0].op == "atom":
            return _PAID if look.shows(*claim) else _UNPAYABLE
        return _any_of(
            _all_of(self._owed(c) if c == claim else self._left(c, look) for c in case)
            for case in _cases(claim)
        )


def conjuncts(formula: Formula) -> Iterator[Formula]:
    if formula.op == "&":
        for part in formula.args:
            yield from conjuncts(part)
    else:
        yield formula


def names_in(formula: Formula) -> set[str]:
    return {formula.name} if formula.op == "atom" else set().union(*map(names_in, formula.args))


def has_liveness(formula: Formula) -> bool:
    """Whether the formula awaits something, whose absence no finite run can show."""
    seen: set[Claim] = set()
    pending = [(formula, True)]
    while pending:
        claim = pending.pop()
        if claim not in seen and claim[0].op != "atom":
            seen.add(claim)
            pending += [each for case in _cases(claim) for each in case]
    return any(claim[0].op in "GFURW" and not _may_wait(claim) for claim in seen)


def _may_wait(claim: Claim) -> bool:
    """Whether a temporal claim holds if it is put off for ever."""
    return (claim[0].op in "GRW") == claim[1]


def _cases(claim: Claim) -> list[list[Claim]]:
    """The ways to meet a claim at one instant. The claim itself stands for the instants after."""
    formula, truth = claim
    same = [(part, truth) for part in formula.args]
    match formula.op, truth:
        case ("true", True) | ("false", False):
            return [[]]
        case ("true", False) | ("false", True):
            return []
        case "!", _:
            return [[(formula.args[0], not truth)]]
        case ("&", True) | ("|", False):
            return [same]
        case ("&", False) | ("|", True):
            return [[each] for each in same]
        case "->", True:
            return [[(formula.args[0], False)], [same[1]]]
        case "->", False:
            return [[(formula.args[0], True), same[1]]]
        case "<->", _:
            left, right = formula.args
            return [[(left, True), (right, truth)], [(left, False), (right, not truth)]]
        case ("G", True) | ("F", False):
            return [[same[0], claim]]
        case ("F", True) | ("G", False):
            return [same, [claim]]
        case ("U" | "W", True) | ("R", False):
            return [[same[1]], [same[0], claim]]
        case ("U" | "W", False) | ("R", True):
            return [same, [same[1], claim]]
    raise ValueError(f"'{formula.op}' is not an operator")


def _any_of(debts: Iterable[Debt]) -> Debt:
    return _absorbed(clause for debt in debts for clause in debt)


def _all_of(debts: Iterable[Debt]) -> Debt:
    def both(left: Debt, right: Debt) -> Debt:
        return _absorbed(one | other for one in left for other in right)

    return functools.reduce(both, debts, _PAID)


def _absorbed(clauses: Iterable[frozenset[Claim]]) -> Debt:
    kept: list[frozenset[Claim]] = []
    for clause in sorted(set(clauses), key=len):
        if not any(weaker < clause for weaker in kept):
            kept.append(clause)
    return frozenset(kept)
