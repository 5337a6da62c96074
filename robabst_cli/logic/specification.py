"""A formula split into what the labels decide (propositions) and what the automaton does."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from robabst_cli.errors import LimitError
from robabst_cli.language.deadlines import Deadline
from robabst_cli.language.formula import Formula
from robabst_cli.language.regions import Region, region_of
from robabst_cli.logic.normal_form import (
    FALSE,
    TRUE,
    beneath,
    grouped_operands,
    is_propositional,
    normal_form,
    operands,
)

MAX_PROPOSITIONS = 62  # a letter must fit a signed 64-bit integer


class Clock(NamedTuple):
    """A deadline, with the masks of its propositions. A mask of 0 never holds."""

    deadline: Deadline
    calm: int  # its trigger is false
    goal: int


@dataclass(frozen=True)
class Specification:
    """`skeleton`, with `propositions[i]` in place of the atom "p<i>", is the user's formula.

    The skeleton has no negation, so clearing bits of a letter never turns a rejected word into an
    accepted one. It is `true`, `false` or free of both.
    """

    propositions: tuple[Formula, ...]  # over region names, in negation normal form
    skeleton: Formula
    persistent: int  # bit mask of the p in top-level conjuncts `F G p`
    only_persistence: bool  # the conjuncts are `G p` and at least one `F G p`
    clocks: tuple[Clock, ...] = ()  # the skeleton has these conjuncts without their times

    def regions(self, named: Mapping[str, Region]) -> list[Region]:
        """The set on which each proposition holds."""
        return [region_of(each, named) for each in self.propositions]


def split(formula: Formula) -> Specification:
    """Name the maximal propositional subformulas of the formula's negation normal form."""
    return name_propositions(normal_form(formula))


def name_propositions(normal: Formula, deadlines: Sequence[Deadline] = ()) -> Specification:
    """As `split`, for a formula that is already in normal form."""
    indices: dict[Formula, int] = {}

    def outline(part: Formula) -> Formula:
        if part.op in ("true", "false"):
            return part
        if is_propositional(part):
            return Formula("atom", name=f"p{indices.setdefault(part, len(indices))}")
        inner = grouped_operands(part) if part.op in ("&", "|") else part.args
        return Formula(part.op, tuple(map(outline, inner)))

    def mask(proposition: Formula) -> int:
        return 0 if proposition == FALSE else bit(outline(proposition))

    skeleton, clocks = outline(normal), []
    for deadline in deadlines:
        calm, goal = normal_form(Formula("!", (deadline.trigger,))), normal_form(deadline.goal)
        if TRUE not in (calm, goal):
            clocks.append(Clock(deadline, mask(calm), mask(goal)))
    if len(indices) > MAX_PROPOSITIONS:
        raise LimitError(
            f"the specification has {len(indices)} different conditions on regions, and the limit "
            f"is {MAX_PROPOSITIONS}. Join some: 'G (!a & !b)' has one where 'G !a & G !b' has two."
        )
    conjuncts = operands("&", skeleton)
    persistent = sum({bit(atom) for part in conjuncts if (atom := beneath("FG", part))})
    nothing_else = all(beneath("G", part) or beneath("FG", part) for part in conjuncts)
    only_persistence = persistent != 0 and nothing_else
    return Specification(tuple(indices), skeleton, persistent, only_persistence, tuple(clocks))


def bit(atom: Formula) -> int:
    """The mask of the bit that an atom of a skeleton has in a letter."""
    return 1 << int(atom.name[1:])
