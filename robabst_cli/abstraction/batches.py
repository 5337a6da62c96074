"""What the kernels are told of the grid, and of the cells in one batch."""

import math
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from robabst_cli.abstraction import records
from robabst_cli.abstraction.cells import Boxes
from robabst_cli.abstraction.grid import HALF, Axis
from robabst_cli.abstraction.layout import Allowances, Layout, unsteered
from robabst_cli.abstraction.records import Batch, Frame
from robabst_cli.native.arrays import Floats2, Floats3
from robabst_cli.problem.model import Problem
from robabst_cli.sets.rounding import enclose, float_above, float_below


def frame_of(problem: Problem, layout: Layout, count: int) -> Frame:
    """Of the first `count` axes."""
    allowances, tracked = Allowances.of(problem), problem.margins == "tracked"
    adrift = unsteered(problem)
    axes = layout.grid.axes[:count]
    kinds = {
        (False, False): records.BOUNDED,
        (True, False): records.SLIDING,
        (False, True): records.PERIODIC,
        (True, True): records.SHARED_PERIODIC,
    }
    landing = [float_above(HALF + gamma2) for gamma2 in allowances.gamma2]
    if tracked:
        landing = [float_below(reach) for reach in allowances.seen]
    pairs = zip(layout.shared[:count], axes, strict=True)
    return Frame(
        kind=np.array([kinds[shared, axis.periodic] for shared, axis in pairs], np.int64),
        first=np.array([axis.first for axis in axes], np.int64),
        shape=np.array([axis.count for axis in axes], np.int64),
        inner=np.array([(float_above(axis.low), float_below(axis.high)) for axis in axes]),
        outer=np.array([enclose(axis.low, axis.high) for axis in axes]),
        landing=np.array(landing[:count]),
        noise=np.array([float_above(noise) for noise in allowances.noise[:count]]),
        least_gap=np.array([axis.least_gap for axis in axes], np.int64) * tracked,
        ordered=np.array(allowances.ordered[:count], np.int64),
        tracked=tracked,
        finite=np.array([bool(axis.values) for axis in axes], np.int64),
        unmeasured=np.array([axis.start is not None for axis in axes], np.int64),
        unsteered=np.array([axis.name in adrift for axis in axes], np.int64),
        rests=np.array([axis.rest for axis in axes], np.int64) * tracked,
    )


def new_batch(centre: Floats2, seen: Floats3, last: Boxes) -> Batch:
    status, rises = np.zeros(len(seen), np.int16), np.zeros(centre.shape, np.uint8)
    absent = np.zeros((0, 0))
    no_inputs = absent.astype(np.int32)
    return Batch(centre, seen, seen.copy(), status, rises, absent, absent, no_inputs, last)


def block_batch(
    layout: Layout, frame: Frame, allowances: Allowances, blocks: tuple[slice, ...]
) -> Batch:
    shape = [block.stop - block.start for block in blocks]
    n, axes = len(frame.kind), layout.grid.axes
    centre, seen = np.empty((*shape, n)), np.empty((*shape, n, 2))
    last = np.empty((*shape, len(shape) - n, 2), np.int32)
    for i, (axis, block) in enumerate(zip(axes, blocks, strict=True)):
        centres = np.arange(block.start, block.stop, dtype=np.float64)
        centres += 0 if layout.shared[i] else axis.first
        along = [-1 if j == i else 1 for j in range(len(shape))]
        if i >= n:
            last[..., i - n, :] = centres.reshape(*along, 1)
            continue
        centre[..., i] = centres.reshape(along)
        clipped = frame.kind[i] == records.BOUNDED
        ends = seen_sets(axis, np.column_stack([centres, centres]), allowances.seen[i], clipped)
        for side in range(2):  # NumPy is slow to broadcast over so short a last axis
            seen[..., i, side] = ends[:, side].reshape(along)
    last = last.reshape(math.prod(shape), len(shape) - n, 2)
    return new_batch(centre.reshape(-1, n), seen.reshape(-1, n, 2), last)


def seen_sets(axis: Axis, centres: Floats2, reach: Fraction, clipped: bool) -> Floats2:
    """An outer cover of the first centre - reach to the last + reach, for each row.

    It ends on X's own bound just where X clips it.
    """
    ends = centres.copy()
    if axis.values:
        return ends
    if reach == HALF:
        ends += (-0.5, 0.5)
    else:
        ends = grown(ends, np.full_like(ends, float_above(reach)))
    if clipped:
        first, last = centres.T
        cut = (first <= math.floor(axis.low + reach), last >= math.ceil(axis.high - reach))
        for side, face in enumerate(enclose(axis.low, axis.high)):
            ends[ends[:, side] == face, side] = math.nextafter(face, (-math.inf, math.inf)[side])
            ends[cut[side], side] = face
    if axis.rest[0]:
        ends[:, 1] = np.maximum(ends[:, 1], float_above(axis.low))
    if axis.rest[1]:
        ends[:, 0] = np.minimum(ends[:, 0], float_below(axis.high))
    return ends


def grown(boxes: NDArray[np.float64], growth: NDArray[np.float64]) -> NDArray[np.float64]:
    """Boxes with each face moved out, rounded outward unless it stays where it is."""
    outward = np.array([-1.0, 1.0])
    return np.where(growth > 0, np.nextafter(boxes + outward * growth, outward * np.inf), boxes)
