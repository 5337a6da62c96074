"""What the abstraction's kernels take. Lengths are in steps and times in periods."""

from typing import NamedTuple

from robabst_cli.native.arrays import (
    Floats1,
    Floats2,
    Floats3,
    Ints4,
    Longs1,
    Longs3,
    Shorts1,
    Shorts2,
    Singles4,
)

# Kinds of axis. A stencil stands for the cell centred on zero along its shared axes.
BOUNDED, SLIDING, PERIODIC, SHARED_PERIODIC = range(4)


class Frame(NamedTuple):
    kind: Longs1
    first: Longs1  # the centre of the first cell
    shape: Longs1
    inner: Floats2  # [state] -> X's bounds, rounded inward
    outer: Floats2  # and outward
    landing: Floats1  # a cell is a successor if its centre is this near the final set


class Holds(NamedTuple):
    delay: float
    longest: int
    levels: int
    radius_binds: int
    continuous: int


class Batch(NamedTuple):
    """A block of stencils, in row-major order."""

    shape: Longs1
    centre: Floats2  # [stencil, state]
    seen: Floats3  # [stencil, state] -> low, high
    start: Floats3
    start_status: Shorts1  # 0, or LEAVES_X if start may, or why start has no bound


class Results(NamedTuple):
    """As in `Tables`."""

    periods: Shorts2
    successors: Ints4
    allowed: Ints4
    tubes: Singles4


class Tiling(NamedTuple):
    tiles: Longs3  # a stack of blocks: [depth, state] -> first index, index past the last
    cursor: Longs1
