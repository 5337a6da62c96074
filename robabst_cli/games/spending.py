"""Sums of prices along a strategy's runs. Prices are rounded up to whole units."""

import math

import numpy as np
from numpy.typing import NDArray

from robabst_cli.games.arena import NEVER, Arena
from robabst_cli.games.passes import Integers, Nodes
from robabst_cli.games.timing import time_to

Prices = NDArray[np.float32]  # shaped as `Arena.weights`; not negative, and perhaps infinite
_UNITS = 2**28  # in the dearest run; the rest is room for rounding


def unit_for(total: float) -> float:
    """A power of two, so that dividing by it is exact."""
    return 2.0 ** math.ceil(math.log2(max(total, 1e-30) / _UNITS))


def in_units(prices: NDArray[np.floating], unit: float) -> Integers:
    whole = np.empty(prices.shape, np.int32)
    rows = max(2**20 // max(prices.shape[1], 1), 1)
    for first in range(0, len(prices), rows):
        part = prices[first : first + rows].astype(np.float64)
        whole[first : first + rows] = np.minimum(np.ceil(part / unit), NEVER)
    return whole


def totals(
    arena: Arena, prices: Prices, goal: Nodes, winning: Nodes, action: Integers
) -> NDArray[np.float64]:
    """[node]: an upper bound on the sum of prices on any run from there to `goal`."""

    def summed(unit: float) -> NDArray[np.float64]:
        units = time_to(arena._replace(weights=in_units(prices, unit)), goal, winning, action)
        return np.where(winning & (units < NEVER), units * unit, np.inf)

    steps = time_to(arena, goal, winning, action)
    longest = int(steps.max(initial=0, where=steps < NEVER))
    unit = unit_for(longest * float(prices.max(initial=0, where=np.isfinite(prices))))
    rough = summed(unit)
    finer = unit_for(rough.max(initial=0, where=np.isfinite(rough)))
    return summed(finer) if 16 * finer < unit else rough
