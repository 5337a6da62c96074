"""What the abstraction's kernels take. Lengths are in steps and times in periods."""

from typing import NamedTuple

from robabst_cli.abstraction.tracks import Tracks
from robabst_cli.native.arrays import (
    Bytes2,
    Floats1,
    Floats2,
    Floats3,
    Ints2,
    Ints3,
    Ints4,
    Longs1,
    Longs2,
    Shorts1,
    Shorts2,
    Singles4,
)
from robabst_cli.reach.flow import Reach

# Kinds of axis. A stencil stands for the cell centred on zero along its shared axes.
BOUNDED, SLIDING, PERIODIC, SHARED_PERIODIC = range(4)


class Frame(NamedTuple):
    kind: Longs1
    first: Longs1  # the centre of the first cell
    shape: Longs1
    inner: Floats2  # [state] -> X's bounds, rounded inward
    outer: Floats2  # and outward
    # Untracked, a cell is a successor if its centre is this near the final set: rounded up.
    # Tracked, a cell's seen set reaches this far from its centre: rounded down.
    landing: Floats1
    noise: Floats1  # rounded up
    least_gap: Longs1  # [state] -> as in `Axis`, or 0 if untracked
    ordered: Longs1  # [state] -> as in `Allowances`
    tracked: int
    finite: Longs1  # [state] -> whether it takes whole values only
    unmeasured: Longs1
    unsteered: Longs1  # [state] -> whether no input reaches it, though some reach others
    rests: Longs2  # [state, side] -> how many cells at that end stand for rest at a stop


class Holds(NamedTuple):
    delay: float
    longest: int
    levels: int
    radius_binds: int
    continuous: int


class Batch(NamedTuple):
    """Some stencils. A leaf of a tree has the fields from `width` on; else they have no rows."""

    centre: Floats2  # [stencil, state]: of its first grid cell, from which offsets count
    seen: Floats3  # [stencil, state] -> low, high
    start: Floats3
    start_status: Shorts1  # 0, or LEAVES_X if start may, or why start has no bound
    rises: Bytes2  # [stencil, state]: whether it may rise during the delay
    width: Floats2  # [stencil, state]
    scale: Floats2  # [stencil, state]: the length by which its actions are chosen
    candidates: Ints2  # [stencil, slot] -> an input to try; ascending, and then at least one -1
    last: Ints3  # [stencil, remembered input] -> its first and last index; no kernel reads it


class Results(NamedTuple):
    """As in `Tables`. Kernels leave out the axes of the last inputs, which follow the states."""

    periods: Shorts2
    successors: Ints4
    allowed: Ints4
    tubes: Singles4


class Tiling(NamedTuple):
    order: Longs1  # the stencils that try the present input; a tile is a stretch of them
    tiles: Longs2  # a stack: [depth] -> its first place in `order`, the place past its last
    slot: Longs1  # [stencil] -> the present input's place among its candidates


class Work(NamedTuple):
    """All that one thread needs for one batch."""

    reach: Reach
    frame: Frame
    holds: Holds
    batch: Batch
    tiling: Tiling
    tracks: Tracks
    results: Results


class Picks(NamedTuple):
    """The actions that leaves keep, and the working arrays that choose them."""

    kept: Ints2  # [stencil, slot] -> an action, or -1
    actions: Longs1  # those that are available
    place: Floats2  # [state, action]: where it lands
    merit: Floats1
    distance: Floats1  # squared, from those kept so far, times `merit`
    apart: Floats1  # squared, from the last one kept
    longest_only: int
    rates: Floats2  # [stencil, candidate input]: what it costs for a period. It may have no rows
