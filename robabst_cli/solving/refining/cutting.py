"""Where a cell is cut: across which axis, and at which index."""

import bisect
import math
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from robabst_cli.abstraction.builder import Floats
from robabst_cli.abstraction.cells import Boxes, Cells
from robabst_cli.abstraction.grid import HALF, Axis, Grid
from robabst_cli.abstraction.layout import Allowances
from robabst_cli.guidance.chance import Appraiser
from robabst_cli.language.constants import affine_form
from robabst_cli.language.expression import node
from robabst_cli.language.regions import AllOf, Below, Between, Not, Region, states_in
from robabst_cli.problem.model import Problem
from robabst_cli.solving.refining.last_axes import URGENT, LastAxes

_FLOOR_IN_NOISE = Fraction(1, 16)
_SLIGHT_IN_NOISE = 0.25  # halving a cell that is much narrower than this gains little
_MOST_BORDERS = 400
MOST_COMMANDS = 16  # a signal with so few values is cut into them before all else


class Border(NamedTuple):
    """A cut that gives a region as many whole cells as can be, and where it matters."""

    axis: int
    cut: int
    near: Boxes


class Choice(NamedTuple):
    """Some cells to be split, ascending."""

    cells: NDArray[np.int64]
    lengths: Floats  # [cell, state]: its shape should follow these
    cuts: NDArray[np.int64] | None = None  # [cell]: how often it is halved; by default once
    appraiser: Appraiser | None = None  # of the parts' actions


class Cutter:
    def __init__(self, problem: Problem, regions: list[Region]) -> None:
        self._grid = grid = Grid.of(problem)
        self._noise = Allowances.of(problem).noise
        floors = [
            max(1, math.ceil(state.finest / state.step), int(noise * _FLOOR_IN_NOISE))
            for state, noise in zip(problem.axes, self._noise, strict=True)
        ]
        self._floors = np.array(floors)
        self._n = len(problem.states)
        self._last = LastAxes(problem, grid) if problem.remembered else None
        # The cells of rest, and the start of a run, are cut off whole at these indices.
        ends = [(axis.rest[0], axis.count - axis.rest[1]) for axis in grid.axes[: self._n]]
        self._ends = np.array([*ends, *((0, count - 1) for count in grid.shape[self._n :])])
        read = set().union(*map(states_in, regions), problem.cost.variables if problem.cost else ())
        signals = {i: s.name in read for i, s in enumerate(problem.states) if s.role == "signal"}
        self.signals = [i for i, matters in signals.items() if matters]
        self._unread = [i for i, matters in signals.items() if not matters]
        self._commands = [i for i in self.signals if grid.shape[i] <= MOST_COMMANDS]
        self._stops = [i for i, axis in enumerate(grid.axes) if any(axis.rest)]
        self._slight = _SLIGHT_IN_NOISE * np.array(self._noise, np.float64)
        self.ranges = np.array(grid.shape, np.float64)
        self.bystanders = _bystanders(problem, regions)
        everywhere = np.array([(0, count - 1) for count in grid.shape], np.int32)
        found = (each for region in regions for each in self._borders(region, True, everywhere))
        self._cuts = list({(b.axis, b.cut, b.near.tobytes()): b for b in found}.values())

    def sizes(self, boxes: Boxes, lengths: Floats) -> Floats:
        """[box, state]: its widths as shares of some lengths; 0 where it is too narrow to cut."""
        widths = boxes[..., 1] - boxes[..., 0] + 1
        shares = widths / lengths * (widths / (widths + self._slight))
        sizes = np.where(widths >= 2 * self._floors, shares, 0)
        for i in self._stops:
            first, last = (self._ends[i].searchsorted(end, "right") for end in boxes[:, i].T)
            sizes[:, i] = np.where(first == last, sizes[:, i] * (first == 1), URGENT)
        sizes[:, self._commands] = URGENT * (widths[:, self._commands] > 1)
        sizes[:, self._unread] = 0
        if self._last:
            sizes[:, self._n :] = self._last.sizes(boxes, lengths)
        return sizes

    def divide(self, cells: Cells, choice: Choice, most: int) -> tuple[Cells, NDArray[np.int64]]:
        """Finer cells, no more than `most`, and for each the cell that it is a part of."""
        parents, chosen, rows = np.arange(cells.count), choice.cells, np.arange(len(choice.cells))
        left = np.ones(len(chosen), np.int64) if choice.cuts is None else choice.cuts
        while len(chosen):
            cells = cells.split(chosen, *self.cuts(cells.leaves[chosen], choice.lengths[rows]))
            parents = np.insert(parents, chosen, parents[chosen])
            chosen = ((chosen + np.arange(len(chosen)))[:, None] + [0, 1]).ravel()
            rows, left = rows.repeat(2), left - 1
            wide = self.sizes(cells.leaves[chosen], choice.lengths[rows]).any(axis=1)
            again = np.flatnonzero(wide & (left[rows] > 0))[: most - cells.count]
            chosen, rows = chosen[again], rows[again]
        return cells, parents

    def cuts(self, boxes: Boxes, lengths: Floats) -> tuple[Boxes, Boxes]:
        """Across each box's longest axis: on a region's border near the middle, or in half."""
        axis = self.sizes(boxes, lengths).argmax(axis=1).astype(np.int32)
        first, last = boxes[np.arange(len(boxes)), axis].T
        middle = (first + last + 1) // 2
        cut = middle.copy()
        leeway = np.minimum((last - first + 1) * 0.3, middle - first - self._floors[axis]) + 0.5
        for border in self._cuts[:_MOST_BORDERS]:
            rows = np.flatnonzero((axis == border.axis) & (np.abs(border.cut - middle) < leeway))
            meets = (boxes[rows, :, 0] <= border.near[:, 1]) & (
                boxes[rows, :, 1] >= border.near[:, 0]
            )
            rows = rows[meets.all(axis=1)]
            cut[rows], leeway[rows] = border.cut, np.abs(border.cut - middle[rows])
        for end in self._ends[axis].T:
            cut = np.where((first < end) & (end <= last), end, cut).astype(np.int32)
        return axis, cut

    def scale(self, boxes: Boxes, lengths: Floats) -> Floats:
        """The widths of some boxes; but a sliver's actions should suit its neighbours."""
        widths = boxes[..., 1] - boxes[..., 0] + 1
        sizes = self.sizes(boxes, lengths)[:, : self._n]
        typical = np.where(sizes < URGENT, sizes, 0).max(axis=1, keepdims=True)
        return np.maximum(widths, typical * lengths / 3).astype(np.float64)

    def _borders(self, region: Region, wanted: bool, near: Boxes) -> Iterator[Border]:
        if isinstance(region, Not):
            yield from self._borders(region.part, not wanted, near)
        elif isinstance(region, Between | Below):
            for i, value, upper in self._sides(region):
                cut = _cut(self._grid.axes[i], value, self._noise[i], upper == wanted)
                yield Border(i, cut, near)
        else:
            if isinstance(region, AllOf):
                near = self._within(region, near)
            for part in region.parts:
                yield from self._borders(part, wanted, near)

    def _within(self, box: AllOf, near: Boxes) -> Boxes:
        near = near.copy()
        for part in box.parts:
            for i, value, upper in self._sides(part) if isinstance(part, Between | Below) else ():
                axis = self._grid.axes[i]
                if not axis.periodic:
                    near[i, int(upper)] = _cut(axis, value, self._noise[i], not upper)
        return near

    def _sides(self, leaf: Between | Below) -> list[tuple[int, Fraction, bool]]:
        """The bounds on single states: the state, the bound, and whether it is an upper one."""
        names = [axis.name for axis in self._grid.axes]
        if isinstance(leaf, Between):
            i = names.index(leaf.state)
            return [(i, leaf.low, False), (i, leaf.high, True)]
        constant, terms = affine_form(node("sub", leaf.left, leaf.right))
        if len(terms) != 1:
            return []
        ((term, weight),) = terms.items()
        if term.op == "abs" and weight:
            offset, inner = affine_form(term.args[0])
            if len(inner) == 1 and (state := next(iter(inner))).name and inner[state]:
                centre, radius = -offset / inner[state], abs(constant / weight / inner[state])
                i = names.index(state.name)
                return [(i, centre - radius, weight < 0), (i, centre + radius, weight > 0)]
        return (
            [(names.index(term.name), -constant / weight, weight > 0)]
            if term.name and weight
            else []
        )


def _bystanders(problem: Problem, regions: list[Region]) -> NDArray[np.bool_]:
    """[axis]: whether it cannot affect any region, so that it need only stay in X."""
    needed = set().union(*map(states_in, regions))
    for _ in problem.states:
        pairs = zip(problem.state_names, problem.dynamics, strict=True)
        needed = needed.union(*(rate.variables for name, rate in pairs if name in needed))
    return np.array([axis in problem.states and axis.name not in needed for axis in problem.axes])


def _cut(axis: Axis, value: Fraction, noise: Fraction, below: bool) -> int:
    """The cut nearest to a value that leaves the seen sets `below` it, or above, short of it."""
    if axis.values:
        return (bisect.bisect_right if below else bisect.bisect_left)(axis.values, value)
    at = value / axis.step + HALF - axis.first
    cut = math.ceil(at - noise) - 1 if below else math.floor(at + noise) + 1
    return cut % axis.count if axis.periodic else min(max(cut, 0), axis.count)
