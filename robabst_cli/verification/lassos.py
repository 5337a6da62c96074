"""Tries the automaton against the formula as written, on words that end in a loop.

A position of a word says which regions hold. Whenever the automaton accepts some letters, the
formula must hold on every word in which their claims are true.
"""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from robabst_cli.language.formula import Formula
from robabst_cli.logic.automaton import DONE, LOST, Automaton
from robabst_cli.problem.model import Problem
from robabst_cli.verification.boxes import Array
from robabst_cli.verification.report import Check, Counterexample

_MOST_NAMES_IN_FULL = 12  # with more, their combinations are drawn at random
_WORDS = 500  # of each length
_LENGTHS = (1, 2, 3, 5, 8, 13, 34)


def holds(formula: Formula, regions: Mapping[str, Array], loop: Array) -> Array:
    """[position, word]. After its last position, each word goes on at its position in `loop`."""
    if formula.op == "atom":
        return regions[formula.name]
    args = [holds(part, regions, loop) for part in formula.args]
    always = np.ones((1, len(loop)), np.bool_)

    def until(hold: Array, goal: Array) -> Array:
        hold, truth = np.broadcast_arrays(hold, goal)
        truth = truth.copy()
        for _ in range(2):  # a goal is less than two passes away
            later = truth[loop.clip(max=len(truth) - 1), np.arange(len(loop))]
            for position in reversed(range(len(truth))):
                later = truth[position] = truth[position] | hold[position] & later
        return truth

    rules: dict[str, Callable[[], Array]] = {
        "true": lambda: always,
        "false": lambda: ~always,
        "core": lambda: args[0],  # a subset, so where it is claimed, this holds
        "!": lambda: ~args[0],
        "&": lambda: np.all(np.broadcast_arrays(*args), axis=0),
        "|": lambda: np.any(np.broadcast_arrays(*args), axis=0),
        "->": lambda: ~args[0] | args[1],
        "<->": lambda: args[0] == args[1],
        "F": lambda: until(always, args[0]),
        "G": lambda: ~until(always, ~args[0]),
        "U": lambda: until(args[0], args[1]),
        "R": lambda: ~until(~args[0], ~args[1]),
        "W": lambda: until(args[0], args[1]) | ~until(always, ~args[0]),
    }
    return rules[formula.op]()


def with_handovers(formula: Formula, truth: bool = True) -> Formula:
    """In continuous time, a release may take place on the border between two positions.

    `truth` is the value that is asked of this subformula; a negated until is a release too.
    """
    op, args = formula.op, formula.args
    if op == "<->":
        ways = Formula("->", args), Formula("->", args[::-1])
        return with_handovers(Formula("&", ways), truth)
    flips = op in ("!", "->")
    args = tuple(with_handovers(a, truth != (flips and i == 0)) for i, a in enumerate(args))
    if op == "R" and truth:
        return Formula("&", (args[1], Formula("W", args[::-1])))
    if op == "U" and not truth:
        negated = tuple(Formula("!", (arg,)) for arg in args)
        return Formula("!", (Formula("&", (negated[1], Formula("W", negated[::-1]))),))
    return Formula(op, args, formula.name)


def check_formula(
    problem: Problem,
    propositions: Sequence[Formula],
    automaton: Automaton,
    rng: np.random.Generator,
) -> Check:
    formula = problem.specification
    if problem.semantics == "continuous":
        formula = with_handovers(formula)
    words, accepted, found = _Words([formula, *propositions], automaton, rng), 0, None
    for length in (*_LENGTHS, min(3 * len(automaton.target), 300)):
        cases, loop = words.accepted(length)
        accepted += len(loop)
        regions = {name: truth[cases] for name, truth in words.cases.items()}
        if (wrong := ~holds(formula, regions, loop)[0]).any():
            found = _described(regions, length, int(wrong.argmax()), loop)
            break
    claim = f"words that the automaton accepts satisfy the formula as written ({accepted:,})"
    return Check("formula", "sampling", claim, found)


def _described(regions: Mapping[str, Array], length: int, row: int, loop: Array) -> Counterexample:
    word = [[name for name in regions if regions[name][at, row]] for at in range(length)]
    shown, start = ["{" + ", ".join(names) + "}" for names in word], int(loop[row])
    steps = " ".join([*shown[:start], "(" + " ".join(shown[start:]) + ") for ever"])
    message = f"The automaton accepts {steps}, on which the formula does not hold."
    return {"message": message, "stem": word[:start], "loop": word[start:]}


def _names(formula: Formula) -> set[str]:
    return {formula.name} if formula.op == "atom" else set().union(*map(_names, formula.args))


class _Words:
    """A case is a combination of regions. `formulas` are the formula, then its propositions."""

    def __init__(
        self, formulas: Sequence[Formula], automaton: Automaton, rng: np.random.Generator
    ) -> None:
        self._automaton, self._rng = automaton, rng
        names = sorted(set().union(*map(_names, formulas)))
        self._count = count = 1 << min(len(names), _MOST_NAMES_IN_FULL)
        if len(names) <= _MOST_NAMES_IN_FULL:
            truths = np.arange(count) >> np.arange(len(names))[:, None] & 1 == 1
        else:
            truths = rng.random((len(names), count)) < rng.beta(0.4, 0.4, count)
        self.cases = dict(zip(names, truths, strict=True))
        instants = {name: truth[None] for name, truth in self.cases.items()}
        true = np.zeros(count, np.int64)
        for bit, proposition in enumerate(formulas[1:]):
            true |= holds(proposition, instants, np.zeros(count, np.int64))[0].astype(int) << bit
        # For each letter, cases that bear it out; half of them add the least to what it claims.
        extras = np.array([each.bit_count() for each in true.tolist()])
        self._witnesses = np.full((len(automaton.letters), 64), -1)
        for row, letter in zip(self._witnesses, automaton.letters, strict=True):
            if len(fit := np.flatnonzero(true & letter == letter)):
                barest = fit[extras[fit] == extras[fit].min()]
                row[:] = [*rng.choice(fit, 32), *rng.choice(barest, 32)]

    def accepted(self, length: int) -> tuple[Array, Array]:
        """Cases [position, word] along random walks that the automaton accepts, and their loops."""
        automaton, rng = self._automaton, self._rng
        state, states, colours, cases = np.zeros(_WORDS, np.int64), [], [], []
        # Each word has its favourite letters, so that some keep to a few for ever.
        taste = rng.exponential(3, _WORDS)[:, None] * rng.random((_WORDS, len(automaton.letters)))
        for _ in range(length):
            live, row = state >= 0, state.clip(0)
            usable = (automaton.target[row] != LOST) & (self._witnesses[:, 0] >= 0)
            letter = np.where(usable, taste + rng.random(taste.shape), -1).argmax(axis=1)
            witness = self._witnesses[letter, rng.integers(0, 64, _WORDS)]
            cases.append(np.where(live, witness, rng.integers(0, self._count, _WORDS)))
            states.append(state)
            colours.append(automaton.colour[row, letter] * live)
            state = np.where(
                live, np.where(witness < 0, LOST, automaton.target[row, letter]), state
            )
        largest = np.maximum.accumulate(colours[::-1])[::-1]
        loops = (np.array(states) == state) & (largest % 2 == 0) & (state != LOST) | (state == DONE)
        kept = loops.any(axis=0)
        return np.array(cases)[:, kept], (loops * rng.random(loops.shape)).argmax(axis=0)[kept]
