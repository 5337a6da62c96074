"""Formulas that are true, or false, whatever the plant does."""

import functools
import operator

from robabst_cli.errors import InputError
from robabst_cli.language.formula import Formula
from robabst_cli.logic.automaton import DONE, LOST
from robabst_cli.logic.colours import cycle_verdicts
from robabst_cli.logic.specification import Specification, bit, split
from robabst_cli.logic.translate import needs_spot, translate

# Past these, the answer is no longer cheap.
_MAX_NAMES = 16
_MAX_LETTERS = 256


def constant_truth(formula: Formula) -> bool | None:
    """True if the formula is valid, False if it is unsatisfiable, None if neither or not known.

    Regions count as independent: how they overlap plays no part.
    """
    try:
        spec = split(formula)
        if not spec.propositions:
            return spec.skeleton.op == "true"
        letters = _possible_letters(spec)
        if letters is None:
            return None
        # Most formulas end here: standing still satisfies them in some places and not in others.
        if len({_holds_at_rest(spec.skeleton, letter) for letter in letters}) == 2:
            return None
        if needs_spot(spec):
            opposite = split(Formula("!", (formula,)))
            if not needs_spot(opposite) and (opposite_letters := _possible_letters(opposite)):
                truth = _common_verdict(opposite, opposite_letters)
                return None if truth is None else not truth
        return _common_verdict(spec, letters)
    except InputError:  # a limit, or no Spot: the translation proper reports these
        return None


def _common_verdict(spec: Specification, letters: list[int]) -> bool | None:
    """The verdict that all words over `letters` share, if they do."""
    automaton = translate(spec, letters)
    verdicts = cycle_verdicts(automaton)
    verdicts |= {end == DONE for end in (DONE, LOST) if (automaton.target == end).any()}
    return verdicts.pop() if len(verdicts) == 1 else None


def _holds_at_rest(skeleton: Formula, letter: int) -> bool:
    """Whether the skeleton holds on the word that repeats `letter` for ever."""
    match skeleton.op:
        case "atom":
            return bool(letter & bit(skeleton))
        case "&":
            return all(_holds_at_rest(part, letter) for part in skeleton.args)
        case "|" | "W":
            return any(_holds_at_rest(part, letter) for part in skeleton.args)
    return _holds_at_rest(skeleton.args[-1], letter)


def _possible_letters(spec: Specification) -> list[int] | None:
    """The letters that some assignment to the region names gives; None if there are too many."""
    names = set().union(*map(_names, spec.propositions))
    if len(names) > _MAX_NAMES:
        return None
    # A set of assignments is an integer with one bit for each. Every name doubles their number.
    count = 1
    tables: dict[str, int] = {}
    for name in sorted(names):
        tables = {known: table | table << count for known, table in tables.items()}
        tables[name] = ((1 << count) - 1) << count
        count *= 2

    assignments = {0: (1 << count) - 1}  # by letter
    for index, proposition in enumerate(spec.propositions):
        holds = _truth_table(proposition, tables)
        assignments = {
            letter | value << index: part
            for letter, whole in assignments.items()
            for value, part in enumerate((whole & ~holds, whole & holds))
            if part
        }
        if len(assignments) > _MAX_LETTERS:
            return None
    return list(assignments)


def _names(formula: Formula) -> set[str]:
    return {formula.name} if formula.op == "atom" else set().union(*map(_names, formula.args))


def _truth_table(proposition: Formula, tables: dict[str, int]) -> int:
    if proposition.op == "atom":
        return tables[proposition.name]
    parts = [_truth_table(part, tables) for part in proposition.args]
    if proposition.op == "!":
        return ~parts[0]
    return functools.reduce(operator.and_ if proposition.op == "&" else operator.or_, parts)
