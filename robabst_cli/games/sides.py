"""Where the box of a move lies on the grid."""

from robabst_cli.games.arena import Arena
from robabst_cli.native.arrays import Longs1
from robabst_cli.native.jit import inline, prefetch


@inline
def offsets_of(arena: Arena, stencil: int, action: int, axis: int) -> tuple[int, int]:
    if len(arena.near):
        return int(arena.near[stencil, action, axis, 0]), int(arena.near[stencil, action, axis, 1])
    ends = arena.successors
    return int(ends[stencil, action, axis, 0]), int(ends[stencil, action, axis, 1])


@inline
def prefetch_offsets(arena: Arena, move: int) -> None:
    first, size = move * 2 * len(arena.shape), 2 * len(arena.shape)
    if len(arena.near):
        prefetch(arena.near, first)
    else:
        prefetch(arena.successors, first)
        prefetch(arena.successors, first + size - 1)


@inline
def side_of(
    arena: Arena, index: Longs1, stencil: int, action: int, axis: int
) -> tuple[int, int, int]:
    """Along one axis of a box: its first cell, its length, and the length of the axis."""
    if axis < 0:
        return 0, 1, 1
    count = arena.shape[axis]
    below, above = offsets_of(arena, stencil, action, axis)
    first, last = index[axis] + below, index[axis] + above
    if arena.wraps[axis]:
        return first + count * ((first < 0) - (first >= count)), last - first + 1, count
    first = min(max(first, 0), count - 1)
    return first, max(min(last, count - 1) - first, 0) + 1, count
