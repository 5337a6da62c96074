"""A finite state whose values are unevenly spaced is computed on by rank: 0, 1, 2 and so on."""

import bisect
import itertools
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

from robabst_cli.language.expression import Expr, node, number, substitute, variable
from robabst_cli.language.finite import Values
from robabst_cli.language.regions import AnyOf, Below, Between, Not, Region
from robabst_cli.problem.model import Problem, State

_HALF = Fraction(1, 2)


def _staircase(x: Expr, borders: Sequence[Fraction], levels: Sequence[Fraction]) -> Expr:
    """Level k between borders k - 1 and k."""
    if not borders:
        return number(levels[0])
    k = len(borders) // 2
    above = _staircase(x, borders[k + 1 :], levels[k + 1 :])
    below = _staircase(x, borders[:k], levels[: k + 1])
    return node("select", node("step", node("sub", x, number(borders[k]))), above, below)


def over_ranks(exprs: Sequence[Expr], ranked: Values) -> list[Expr]:
    """The expressions, with the names in `ranked` standing for ranks."""
    tables = {
        name: _staircase(variable(name), [k - _HALF for k in range(1, len(values))], values)
        for name, values in ranked.items()
        if any(name in expr.variables for expr in exprs)
    }
    return substitute(exprs, tables)


def _rank_of(value: Expr, state: State) -> Expr:
    """The reader has checked that a value is the state's own, or at least a step outside X."""
    values = [state.low - state.step, *state.values, state.high + state.step]
    borders = [(before + after) / 2 for before, after in itertools.pairwise(values)]
    return _staircase(value, borders, [Fraction(k - 1) for k in range(len(values))])


def by_rank(state: State) -> State:
    if not state.ranked:
        return state
    ranks = tuple(map(Fraction, range(len(state.values))))
    estimate = None if state.estimate is None else ranks[state.values.index(state.estimate)]
    return replace(
        state, low=ranks[0], high=ranks[-1], step=Fraction(1), values=ranks, estimate=estimate
    )


def plant_by_rank(problem: Problem) -> Problem:
    """The same plant, in the grid's coordinates. Its regions are not converted."""
    ranked = {state.name: state.values for state in problem.states if state.ranked}
    if not ranked:
        return problem
    dynamics = list(problem.dynamics)
    for i, (state, written) in enumerate(zip(problem.states, problem.dynamics, strict=True)):
        if written is not variable(state.name) or not state.ranked:
            (value,) = over_ranks([written], ranked)
            dynamics[i] = _rank_of(value, state) if state.ranked and problem.discrete else value
    return replace(problem, states=tuple(map(by_rank, problem.states)), dynamics=tuple(dynamics))


def region_by_rank(region: Region, ranked: Values) -> Region:
    if isinstance(region, Below):
        left, right = over_ranks([region.left, region.right], ranked)
        return Below(left, right, region.strict)
    if isinstance(region, Not):
        return Not(region_by_rank(region.part, ranked))
    if not isinstance(region, Between):
        return type(region)(tuple(region_by_rank(part, ranked) for part in region.parts))
    if region.state not in ranked:
        return region
    values = ranked[region.state]
    first, end = bisect.bisect_left(values, region.low), bisect.bisect_right(values, region.high)
    return Between(region.state, first - _HALF, end - _HALF) if first < end else AnyOf(())
