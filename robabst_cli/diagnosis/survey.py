"""Questions about regions that are answered on few cells, however fine the problem's grid is."""

import dataclasses
import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from robabst_cli.abstraction.grid import HALF, Axis, Grid
from robabst_cli.labels.labeller import Labeller
from robabst_cli.language.regions import AllOf, Between, Not, Region, states_in
from robabst_cli.problem.model import Problem, State

_COARSE_CELLS = 2**12
_FINE_CELLS = 2**17


def states_read(regions: Sequence[Region]) -> set[str]:
    return set().union(*map(states_in, regions))


def letters_on(
    grid: Grid, regions: Sequence[Region], reach: Sequence[Fraction] | None = None
) -> NDArray[np.int64]:
    """For each cell, in the grid's shape: bit i says that region i is proved on all of it."""
    labeller = Labeller(grid, regions, reach or [HALF] * len(grid.axes))
    indices = labeller.of_cells()
    return np.array(labeller.letters, np.int64)[indices].reshape(grid.shape)


def coarse_grid(problem: Problem, regions: Sequence[Region]) -> Grid:
    """A few cells that cover X along the states that the regions read, and one along the others."""
    read = states_read(regions)
    count = min(256, math.floor(_COARSE_CELLS ** (1 / max(len(read), 1))))
    axes = []
    for state in (dataclasses.replace(s, resting=0, estimate=None) for s in problem.states):
        # A periodic state keeps a step that divides its range.
        smooth = dataclasses.replace(state, step=(state.high - state.low) / count, values=())
        axis = Axis.of(state if 0 < len(state.values) <= count else smooth)
        axes.append(axis if state.name in read else dataclasses.replace(axis, count=1))
    return Grid(tuple(axes))


def misses_domain(problem: Problem, region: Region) -> bool:
    """Whether a region is proved to have no point in X."""
    return bool(letters_on(coarse_grid(problem, [region]), [Not(region)]).all())


def possible_letters(problem: Problem, regions: Sequence[Region]) -> set[int]:
    """Wherever some of the regions hold together in X, one of these has all their bits."""
    opposites = [Not(region) for region in regions]
    failing = letters_on(coarse_grid(problem, opposites), opposites)
    return {~letter & (1 << len(regions)) - 1 for letter in set(failing.ravel().tolist())}


def blurred_state(problem: Problem, region: Region) -> State | None:
    """A state along which a box is too narrow for its noise to hold a cell of any grid."""
    if isinstance(region, AllOf):
        return next(filter(None, (blurred_state(problem, part) for part in region.parts)), None)
    if not isinstance(region, Between) or problem.margins == "none":
        return None
    state = problem.states[problem.state_names.index(region.state)]
    # A side on X's border needs no room for noise.
    inside = state.low < region.low and region.high < state.high
    return state if inside and 0 < 2 * state.noise >= region.high - region.low else None


def holds_no_cell(problem: Problem, region: Region, reach: Sequence[Fraction]) -> bool:
    """Whether no cell, grown to `reach`, lies in a region. False if that is costly to tell."""
    if problem.automatic:
        return False
    coarse, read = coarse_grid(problem, [region]), states_read([region])
    near = np.nonzero(letters_on(coarse, [Not(region)]) == 0)
    if not len(near[0]):
        return True
    window = []
    for axis, rough, indices in zip(Grid.of(problem).states, coarse.axes, near, strict=True):
        first, last = axis.first, axis.first + axis.count - 1
        if axis.name not in read:
            last = first
        elif not (axis.periodic or axis.values):
            ratio = rough.step / axis.step
            first = max(first, math.floor((rough.first + int(indices.min()) - HALF) * ratio))
            last = min(last, math.ceil((rough.first + int(indices.max()) + HALF) * ratio))
        window.append(dataclasses.replace(axis, first=first, count=last - first + 1))
    grid = Grid(tuple(window))
    return grid.cells <= _FINE_CELLS and not letters_on(grid, [region], reach[: len(window)]).any()


def spread_points(problem: Problem, count: int) -> NDArray[np.float64]:
    """[point, state]: points spread evenly over X, by an additive recurrence."""
    strides = 2 ** (np.arange(1, len(problem.states) + 1) / (len(problem.states) + 1))
    low, high = np.array([(state.low, state.high) for state in problem.states], np.float64).T
    return low + (high - low) * ((0.5 + np.outer(np.arange(count), strides)) % 1)
