"""Where the box of a move lies on the grid."""

from robabst_cli.games.arena import Arena
from robabst_cli.native.arrays import Longs1
from robabst_cli.native.jit import inline


@inline
def side_of(
    arena: Arena, index: Longs1, stencil: int, action: int, axis: int
) -> tuple[int, int, int]:
    """Along one axis of a box: its first cell, its length, and the length of the axis."""
    if axis < 0:
        return 0, 1, 1
    count = arena.shape[axis]
    first = index[axis] + arena.successors[stencil, action, axis, 0]
    last = index[axis] + arena.successors[stencil, action, axis, 1]
    if arena.wraps[axis]:
        return first + count * ((first < 0) - (first >= count)), last - first + 1, count
    first = min(max(first, 0), count - 1)
    return first, max(min(last, count - 1) - first, 0) + 1, count
