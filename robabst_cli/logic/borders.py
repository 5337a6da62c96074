"""Lets `U`, `W` and `R` hand over between regions that only touch.

A set across the border of p and q lies in neither, but it lies in `p | q`. docs/guarantee.md
proves that a trajectory which satisfies the rewritten formula satisfies the written one.
"""

from collections.abc import Iterator
from fractions import Fraction

from robabst_cli.errors import LimitError
from robabst_cli.language.deadlines import deadlines_of
from robabst_cli.language.formula import Formula
from robabst_cli.language.regions import (
    AllOf,
    AnyOf,
    Between,
    Not,
    Region,
    closed_borders,
    region_of,
    states_in,
)
from robabst_cli.logic.normal_form import (
    FALSE,
    absorbs,
    grouped_operands,
    is_propositional,
    join,
    normal_form,
    operands,
)
from robabst_cli.logic.specification import Specification, name_propositions
from robabst_cli.problem.model import Problem

Box = dict[str, tuple[Fraction, Fraction]]


def specification_of(problem: Problem) -> Specification:
    """The specification that a controller is made for. It implies the problem's formula."""
    written, deadlines = normal_form(problem.specification), deadlines_of(problem.specification)
    try:
        return name_propositions(_Bridger(problem).bridged(written), deadlines)
    except LimitError:  # the rewriting may add propositions
        return name_propositions(written, deadlines)


class _Bridger:
    def __init__(self, problem: Problem) -> None:
        self._regions = problem.regions
        self._dense = problem.semantics == "continuous"
        self._periodic = {state.name for state in problem.states if state.periodic}
        self._signals = {state.name for state in problem.signals}

    def bridged(self, formula: Formula) -> Formula:
        if is_propositional(formula):
            return formula
        args = tuple(map(self.bridged, formula.args))
        if formula.op in ("&", "|"):
            return join(formula.op, args)
        if formula.op in ("U", "W"):
            goal = formula.args[1]
            if formula.op == "U":
                # What is awaited from a later time on is awaited from an earlier time too.
                goal = join("&", (part for part in operands("&", goal) if not absorbs("F", part)))
            if goal.op != "true":
                args = self._widened(args[0], self._closed(_sufficient(goal))), args[1]
        elif formula.op == "R" and self._dense and is_propositional(args[1]):
            return self._release(args[0], args[1], self._closed(_sufficient(formula.args[0])))
        return Formula(formula.op, args)

    def _release(self, trigger: Formula, hold: Formula, entry: Formula) -> Formula:
        written, kept = Formula("R", (trigger, hold)), self._closed(hold)
        # A signal may jump out of `hold` at the very instant at which `trigger` begins.
        jumps = not self._signals.isdisjoint(states_in(region_of(hold, self._regions)))
        if jumps or kept == FALSE or (wider := self._widened(kept, entry)) == kept:
            return written
        crossing = join("&", [kept, Formula("W", (wider, trigger))])
        return crossing if kept == hold else join("|", [written, crossing])

    def _closed(self, proposition: Formula) -> Formula:
        """A proposition that implies this one, and that no run enters without a first instant."""
        parts = []
        for part in operands("|", proposition):
            borders = list(closed_borders(region_of(part, self._regions)))
            if not self._dense or all(borders):
                parts.append(part)
            elif any(borders):
                parts.append(Formula("core", (part,)))
        return join("|", parts)

    def _widened(self, hold: Formula, entry: Formula) -> Formula:
        """A formula that `hold` implies, and that implies `hold | entry`."""
        if is_propositional(hold):
            return hold if self._plainly_within(entry, hold) else join("|", [hold, entry])
        if hold.op in ("&", "|"):
            return join(hold.op, (self._widened(part, entry) for part in grouped_operands(hold)))
        return hold

    def _plainly_within(self, inner: Formula, outer: Formula) -> bool:
        """Whether boxes alone show it. Then `outer | inner` would only be longer to read."""
        region = region_of(outer, self._regions)
        boxes = self._cover(region_of(inner, self._regions))
        return all(_holds_on(region, box, negated=False) for box in boxes)

    def _cover(self, region: Region) -> Iterator[Box]:
        if isinstance(region, AnyOf):
            for part in region.parts:
                yield from self._cover(part)
        else:
            sides = region.parts if isinstance(region, AllOf) else (region,)
            yield {
                side.state: (side.low, side.high)
                for side in sides
                if isinstance(side, Between) and side.state not in self._periodic
            }


def _sufficient(formula: Formula) -> Formula:
    """A proposition that makes the formula true at any instant at which it holds."""
    if is_propositional(formula):
        return formula
    if formula.op in ("U", "W"):
        return _sufficient(formula.args[1])
    if formula.op in ("&", "|", "R"):
        return join("|" if formula.op == "|" else "&", map(_sufficient, formula.args))
    return FALSE


def _holds_on(region: Region, box: Box, negated: bool) -> bool:
    if isinstance(region, Not):
        return _holds_on(region.part, box, not negated)
    if isinstance(region, AllOf | AnyOf):
        every = isinstance(region, AllOf) != negated
        return (all if every else any)(_holds_on(part, box, negated) for part in region.parts)
    if not isinstance(region, Between) or region.state not in box:
        return False
    low, high = box[region.state]
    if negated:
        return high < region.low or region.high < low
    return region.low <= low and high <= region.high
