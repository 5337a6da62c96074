"""A shield's plant: the same one, whose inputs are intervals that cover their ranges."""

import itertools
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

from robabst_cli.problem.model import Input, Problem
from robabst_cli.problem.precision import as_single


def borders(of: Input, pieces: int) -> list[float]:
    """Of equal pieces of its range, as the controller's floats."""
    assert of.passable
    low, high = of.passable
    exact = (float(low + (high - low) * k / pieces) for k in range(pieces + 1))
    return [as_single(each) if of.single else each for each in exact]


def _in_pieces(of: Input, pieces: int) -> Input:
    if not of.passable:
        return of
    ends = list(map(Fraction, borders(of, pieces)))
    ends[0], ends[-1] = min(ends[0], of.passable[0]), max(ends[-1], of.passable[1])
    return replace(of, values=tuple(ends[:-1]), pieces=tuple(itertools.pairwise(ends)))


def passing_problem(problem: Problem, pieces: Sequence[int] | None = None) -> Problem:
    """Its actions are the shortest holds of `pieces` of each range, by default one, from any leaf.

    It has no axis for the last input, so any may be acting during the delay.
    """
    counts = pieces or [1] * len(problem.inputs)
    return replace(
        problem,
        inputs=tuple(map(_in_pieces, problem.inputs, counts)),
        margins=problem.margins if problem.margins in ("tracked", "none") else "local",
        durations="fixed",
        max_periods=problem.shortest_hold,
        labels="tube",
        automatic=True,
        remembered=(),
        cost=None,
        shield=False,
    )
