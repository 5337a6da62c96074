"""Whether a region holds on all of each of many boxes: exactly if it is itself made of boxes.

The region's bounds cut each axis into pieces, which are the bounds themselves and the gaps between
them. Its truth is constant on a product of pieces, so one point decides each.
"""

import itertools
import math
import operator
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from robabst_cli.controller.scales import typical_lengths
from robabst_cli.language.regions import AllOf, Below, Between, Not, Region
from robabst_cli.problem.model import Problem, State
from robabst_cli.verification.boxes import Array, Boxes, largest_in, place_of_largest
from robabst_cli.verification.truth import has_truth, line_of

_MOST_PIECES = 2**24
_MOST_CORNERS = 64
_INNER_POINTS = 8
_SLACK = 1e-6  # in typical lengths, for the rounding of sampled points


class Sets(NamedTuple):
    """Set k is from `low[:, k] - reach` to `high[:, k] + reach` steps, cut to X.

    The floats are exact, and `reach` is kept apart to stay so.
    """

    low: Array
    high: Array
    reach: Sequence[Fraction]

    def take(self, rows: Array) -> "Sets":
        return Sets(self.low[:, rows], self.high[:, rows], self.reach)


class Miss(NamedTuple):
    """A point of one of the sets at which the region does not hold."""

    row: int
    point: list[float]


def find_miss(
    problem: Problem, region: Region, sets: Sets, rng: np.random.Generator
) -> tuple[Miss | None, bool]:
    """A miss, if one is found, and whether the search was exhaustive."""
    bounds = list(_bounds(region))
    if None not in bounds:
        cuts = [
            _cuts(state, [bound[1] for bound in bounds if bound and bound[0] == state.name])
            for state in problem.states
        ]
        if math.prod(2 * len(each) - 1 for each in cuts) <= _MOST_PIECES:
            return _exact_miss(problem, region, sets, cuts), True
    return _sampled_miss(problem, region, sets, rng), not sets.low.size


def _bounds(region: Region) -> Iterator[tuple[str, Fraction] | None]:
    """Each state and value at which the truth may change; None for any other kind of border."""
    if isinstance(region, Between):
        yield from ((region.state, region.low), (region.state, region.high))
    elif isinstance(region, Below):
        line = line_of(region)
        yield line and (line[0], -line[2] / line[1])
    else:
        for part in [region.part] if isinstance(region, Not) else region.parts:
            yield from _bounds(part)


def _wrap(state: State, value: Fraction) -> Fraction:
    return state.low + (value - state.low) % (state.high - state.low) if state.periodic else value


def _cuts(state: State, bounds: list[Fraction]) -> list[Fraction]:
    """Ascending, from one end of X to the other; a periodic state gets a turn more on each side."""
    if not bounds:
        return [state.low]
    cuts = {_wrap(state, bound) for bound in bounds} | {state.low, state.high}
    turns = (-1, 0, 1) if state.periodic else (0,)
    length = state.high - state.low
    return sorted({c + k * length for c in cuts if state.low <= c <= state.high for k in turns})


def _truth(problem: Problem, region: Region, points: list[list[Fraction]]) -> Array:
    """On the product of some points of each axis, as an array that broadcasts to it."""
    if isinstance(region, Not):
        return ~_truth(problem, region.part, points)
    if not isinstance(region, Between | Below):
        every = isinstance(region, AllOf)
        result = np.array(every)
        for part in region.parts:
            truth = _truth(problem, part, points)
            result = result & truth if every else result | truth
        return result
    if isinstance(region, Between):
        axis = problem.state_names.index(region.state)
        state, width = problem.states[axis], region.high - region.low
        along = [
            0 <= _wrap(state, x - region.low + state.low) - state.low <= width for x in points[axis]
        ]
    else:
        name, slope, constant = line_of(region) or ("", 0, 0)
        axis, below = problem.state_names.index(name), operator.lt if region.strict else operator.le
        along = [below(slope * _wrap(problem.states[axis], x) + constant, 0) for x in points[axis]]
    return np.array(along).reshape([-1 if i == axis else 1 for i in range(len(points))])


def _piece(values: Array, cuts: list[Fraction]) -> Array:
    """The piece of each value, or the nearest: 2k is cut k, and 2k + 1 the gap after it."""
    nearest = np.array([float(cut) for cut in cuts])
    pairs = list(zip(nearest.tolist(), cuts, strict=True))
    above = np.where([x < cut for x, cut in pairs], np.nextafter(nearest, np.inf), nearest)
    below = np.where([x > cut for x, cut in pairs], np.nextafter(nearest, -np.inf), nearest)
    piece = np.searchsorted(above, values, "right") + np.searchsorted(below, values, "left") - 1
    return piece.clip(0, 2 * len(cuts) - 2)


def _exact_miss(
    problem: Problem, region: Region, sets: Sets, cuts: list[list[Fraction]]
) -> Miss | None:
    points = [sorted([*each, *((a + b) / 2 for a, b in itertools.pairwise(each))]) for each in cuts]
    fails = np.broadcast_to(~_truth(problem, region, points), [len(each) for each in points])
    boxes = Boxes(*np.empty((2, *sets.low.shape), np.int32))
    for i, (state, reach) in enumerate(zip(problem.states, sets.reach, strict=True)):
        boxes.first[i] = _piece(sets.low[i], [cut / state.step + reach for cut in cuts[i]])
        last = _piece(sets.high[i], [cut / state.step - reach for cut in cuts[i]])
        boxes.size[i] = last - boxes.first[i] + 1
    missed = largest_in(fails, boxes)
    if not missed.any():
        return None
    row, point = int(missed.argmax()), []
    low, high = _ends(problem, sets.take(np.array([row])))
    for i, piece in enumerate(place_of_largest(fails, boxes, row)):
        # The middle of what the piece and the set share.
        span = (
            (cuts[i][piece // 2], cuts[i][(piece + 1) // 2]) if cuts[i][1:] else (-np.inf, np.inf)
        )
        point.append(float(max(low[0, i], float(span[0])) + min(high[0, i], float(span[1]))) / 2)
    return Miss(row, point)


def _ends(problem: Problem, sets: Sets) -> tuple[Array, Array]:
    """The sets' corners [set, state] in the user's units."""
    steps = np.array([float(state.step) for state in problem.states])
    spare = np.array([float(s.high - s.low) * s.periodic for s in problem.states])
    lowest = np.array([float(state.low) for state in problem.states]) - spare
    highest = np.array([float(state.high) for state in problem.states]) + spare
    reach = np.array(sets.reach, np.float64)
    low, high = (sets.low.T - reach) * steps, (sets.high.T + reach) * steps
    return low.clip(lowest, highest), high.clip(lowest, highest)


def _sampled_miss(
    problem: Problem, region: Region, sets: Sets, rng: np.random.Generator
) -> Miss | None:
    n, nudges = len(problem.states), _SLACK * np.diag(typical_lengths(problem))
    low, high = _ends(problem, sets)
    corners = list(itertools.islice(itertools.product((0.0, 1.0), repeat=n), _MOST_CORNERS))
    for shares in [*corners, np.full(n, 0.5), *rng.random((_INNER_POINTS, n))]:
        # Just inside, so that rounding cannot carry a corner over a border that it only touches.
        points = low + np.array(shares).clip(_SLACK, 1 - _SLACK) * (high - low)
        missed = np.arange(len(points))
        for nudge in (0, *nudges, *-nudges):
            missed = missed[~has_truth(problem, region, points[missed] + nudge)]
        if len(missed):
            return Miss(int(missed[0]), points[missed[0]].tolist())
    return None
