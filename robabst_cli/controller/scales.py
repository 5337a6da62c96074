"""The lengths against which replays and checks set their tolerances."""

import numpy as np
from numpy.typing import NDArray

from robabst_cli.language.regions import Between, leaves
from robabst_cli.problem.model import Problem

Floats = NDArray[np.float64]
_LENGTHS_IN_RANGE = (100, 2000)  # at least and at most, on an automatic grid
_LENGTHS_IN_REGION = 4


def typical_lengths(problem: Problem) -> Floats:
    """For each state, the width of a cell; on an automatic grid, one that suits the regions."""
    if not problem.automatic:
        return np.array([float(state.step) for state in problem.states])
    ranges = np.array([float(state.high - state.low) for state in problem.states])
    lengths = ranges / _LENGTHS_IN_RANGE[0]
    for region in problem.regions.values():
        for side in leaves(region):
            if isinstance(side, Between) and side.low < side.high:
                axis = problem.state_names.index(side.state)
                lengths[axis] = min(lengths[axis], (side.high - side.low) / _LENGTHS_IN_REGION)
    return np.maximum(lengths, ranges / _LENGTHS_IN_RANGE[1])
