"""The lengths against which replays and checks set their tolerances."""

import numpy as np
from numpy.typing import NDArray

from robabst_cli.problem.model import Problem

Floats = NDArray[np.float64]


def typical_lengths(problem: Problem) -> Floats:
    """For each state, about the width of a cell."""
    return np.array([float(state.step) for state in problem.states])
