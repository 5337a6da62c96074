"""Where a shield's cell is cut. It only guesses: the parts are then proved afresh.

A cell is often blocked only because one side of it lies next to a losing cell. Halving would take
many rounds to peel that side off.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from robabst_cli.abstraction.cells import Boxes
from robabst_cli.solving.refining.cutting import Cutter
from robabst_cli.solving.refining.last_axes import URGENT
from robabst_cli.solving.shielding.referee import Referee

_BISECTIONS = 4
_LEAST_FREED = 0.25  # of a cell's volume; for less, it is cut as any other


class Motion(NamedTuple):
    """Of some leaves, under all inputs."""

    reach: Boxes  # from each face of the leaf to the same face of its landing
    next_memory: NDArray[np.int16]  # negative if more than the landing blocks it


def cuts(referee: Referee, cutter: Cutter, leaves: Boxes, motion: Motion) -> tuple[Boxes, Boxes]:
    """The axis and the cut that leave the largest part in which every input may pass."""
    axis, cut = cutter.cuts(leaves, cutter.ranges)
    sizes, best = cutter.sizes(leaves, cutter.ranges), np.full(len(leaves), _LEAST_FREED)
    usable = (motion.next_memory >= 0) & (sizes < URGENT).all(axis=1)
    for i, side in np.ndindex(leaves.shape[1:]):
        rows = np.flatnonzero(usable & (sizes[:, i] > 0))
        parts, freed = leaves[rows], np.zeros(len(rows))
        for step in 0.5 ** np.arange(1, _BISECTIONS + 1):
            parts[:, i, 1 - side] = _cut_for(leaves[rows, i], side, freed + step) - (1 - side)
            landings = np.sort(parts + motion.reach[rows])
            freed += step * referee.wins(motion.next_memory[rows], landings)
        better = freed > best[rows]
        at = rows[better]
        axis[at], cut[at], best[at] = i, _cut_for(leaves[at, i], side, freed[better]), freed[better]
    return axis, cut


def _cut_for(ends: Boxes, side: int, share: NDArray[np.float64]) -> Boxes:
    """The cut that leaves a share of some runs of indices on their low side, or their high one."""
    kept = np.maximum((ends[:, 1] - ends[:, 0] + 1) * share, 1).astype(np.int32)
    return ends[:, 1] + 1 - kept if side else ends[:, 0] + kept
