"""Proves `input_constraints` of an input and a box of states."""

import numpy as np
from numpy.typing import NDArray

from robabst_cli.language.expression import Expr, node, number, substitute, variable
from robabst_cli.language.regions import AllOf, Below, Between, Not, Region, leaves
from robabst_cli.native.arrays import Floats3
from robabst_cli.problem.model import Problem
from robabst_cli.problem.ranks import by_rank, region_by_rank
from robabst_cli.sets.tape import enclose_over


class Constraints:
    def __init__(self, problem: Problem, written: Region) -> None:
        ranked = {state.name: state.values for state in problem.states if state.ranked}
        self._region = region_by_rank(written, ranked)
        self._names = [*problem.state_names, *problem.input_names]
        found = dict.fromkeys(leaf for leaf in leaves(self._region) if isinstance(leaf, Below))
        self._leaves = {leaf: place for place, leaf in enumerate(found)}
        sides: list[Expr] = [side for leaf in self._leaves for side in (leaf.left, leaf.right)]
        states = map(by_rank, problem.states)
        in_steps = {s.name: node("mul", number(s.step), variable(s.name)) for s in states}
        self._sides = substitute(sides, in_steps)

    def hold(self, states: Floats3, inputs: Floats3) -> NDArray[np.bool_]:
        """For boxes [row, state], in steps, and [row, input]."""
        ranges = enclose_over(self._sides, self._names, np.concatenate([states, inputs], axis=1))

        def proved(region: Region, negated: bool) -> NDArray[np.bool_]:
            assert not isinstance(region, Between)
            if isinstance(region, Not):
                return proved(region.part, not negated)
            if isinstance(region, Below):
                at = 2 * self._leaves[region]
                most, least = ranges[:, at + negated, 1], ranges[:, at + 1 - negated, 0]
                return most < least if region.strict != negated else most <= least
            parts = np.array([proved(part, negated) for part in region.parts], np.bool_)
            parts = parts.reshape(len(region.parts), len(ranges))
            every = isinstance(region, AllOf) != negated
            return np.asarray(parts.all(axis=0) if every else parts.any(axis=0))

        return proved(self._region, False)
