"""Moves of the arena, and scans of their successor boxes against a bit set."""

import numpy as np

from robabst_cli.games import leaves
from robabst_cli.games.arena import Arena, Rules
from robabst_cli.games.bits import gap_in_run
from robabst_cli.games.sides import side_of
from robabst_cli.native.arrays import Ints1, Longs1, Words1
from robabst_cli.native.jit import inline


@inline
def split(number: int, size: int) -> tuple[int, int]:
    """divmod for numbers that are not negative, without its sign corrections."""
    quotient = int(np.int64(np.uint64(number) // np.uint64(size)))
    return quotient, number - quotient * size


@inline
def locate(arena: Arena, cell: int, index: Longs1) -> int:
    """Writes a cell's index and returns its stencil."""
    if len(arena.tree.splits):
        for axis in range(len(index)):
            index[axis] = arena.tree.boxes[cell, axis, 0]
        return int(arena.tree.stencils[cell])
    stencil = 0
    for axis in range(len(index) - 1, 0, -1):
        cell, index[axis] = split(cell, arena.shape[axis])
        stencil += index[axis] * arena.stencil_stride[axis]
    index[0] = cell
    return stencil + cell * arena.stencil_stride[0]


@inline
def read_cell(arena: Arena, rules: Rules, memory: int, cell: int) -> tuple[int, int]:
    """The automaton's state and colour after a cell's letter; a negative state bars every move."""
    letter = arena.cell_letter[cell]
    colour = int(arena.colour[memory, letter])
    too_low = len(arena.action_letter) == 0 and colour < rules.lowest_colour
    return -1 if too_low or colour > rules.highest_colour else arena.target[memory, letter], colour


@inline
def next_memory(
    arena: Arena,
    rules: Rules,
    state: int,
    colour: int,
    cell: int,
    index: Longs1,
    stencil: int,
    action: int,
) -> int:
    """The memory after an action, given `read_cell`'s result; negative if the move is barred."""
    if arena.periods[stencil, action] <= 0:
        return -1
    for k in range(len(arena.sliding_axes)):
        at = index[arena.sliding_axes[k]]
        if at < arena.allowed[stencil, action, k, 0] or at > arena.allowed[stencil, action, k, 1]:
            return -1
    if len(arena.action_letter) == 0:
        return state
    letter = arena.action_letter[cell, action]
    colour = max(colour, int(arena.colour[state, letter]))
    return (
        arena.target[state, letter] if rules.lowest_colour <= colour <= rules.highest_colour else -1
    )


@inline
def permitted(arena: Arena, rules: Rules, node: int) -> tuple[int, int]:
    """The first permitted action, and the one past the last."""
    if len(rules.only) == 0 or rules.only[node] < 0:
        return 0, arena.periods.shape[1]
    return rules.only[node], rules.only[node] + 1


@inline
def weight(arena: Arena, cell: int, stencil: int, action: int) -> int:
    if len(arena.weights) == 0:
        return int(arena.periods[stencil, action])
    return int(arena.weights[cell if len(arena.weights) > len(arena.periods) else stencil, action])


@inline
def _along(side: tuple[int, int, int], home: int, step: int) -> int:
    """The cells of a side, from the end nearer to `home`.

    A move matters only if its successors win before its own cell does, and then those nearest to
    that cell tend to win last.
    """
    first, length, count = side
    at = first + (step if 2 * (home - first) < length else length - 1 - step)
    return at - count if at >= count else at


@inline
def small_box_corner(
    arena: Arena, memory: int, index: Longs1, stencil: int, action: int, width: int
) -> int:
    """The first node of a move's box; -1 if the box wraps or has a side longer than `width`."""
    if len(arena.tree.splits):
        return -1
    node = memory
    for axis in range(len(index)):
        first, length, count = side_of(arena, index, stencil, action, axis)
        if length > width or first + length > count:
            return -1
        node = node * count + first
    return node


@inline
def find_gap(
    arena: Arena, bits: Words1, memory: int, index: Longs1, stencil: int, action: int
) -> int:
    """A successor node of a move that is not in `bits`; or -1."""
    if len(arena.tree.splits):
        return leaves.find_gap(arena, bits, memory, index, stencil, action)
    n = len(index)
    cubes = side_of(arena, index, stencil, action, n - 4)
    planes = side_of(arena, index, stencil, action, n - 3)
    rows = side_of(arena, index, stencil, action, n - 2)
    first, length, count = side_of(arena, index, stencil, action, n - 1)
    wrapped, ascending = max(first + length - count, 0), 2 * (index[n - 1] - first) < length
    block, blocks = 0, 1
    while block < blocks:
        outer, rest, blocks = memory, block, 1
        for axis in range(n - 4):
            side = side_of(arena, index, stencil, action, axis)
            rest, step = split(rest, side[1]) if rest >= side[1] else (0, rest)
            outer, blocks = outer * side[2] + _along(side, index[axis], step), blocks * side[1]
        for h in range(cubes[1]):
            cube = outer * cubes[2] + _along(cubes, index[max(n - 4, 0)], h)
            for i in range(planes[1]):
                plane = cube * planes[2] + _along(planes, index[max(n - 3, 0)], i)
                for j in range(rows[1]):
                    row = (plane * rows[2] + _along(rows, index[max(n - 2, 0)], j)) * count
                    gap = gap_in_run(bits, row + first, length - wrapped, ascending)
                    if gap < 0 and wrapped > 0:
                        gap = gap_in_run(bits, row, wrapped, True)
                    if gap >= 0:
                        return gap
        block += 1
    return -1


@inline
def latest_time(
    arena: Arena, time: Ints1, memory: int, index: Longs1, stencil: int, action: int
) -> int:
    """The largest `time` among a move's successors."""
    if len(arena.tree.splits):
        return leaves.latest_time(arena, time, memory, index, stencil, action)
    latest, position, size = 0, 0, 1
    while position < size:
        node, rest, size = memory, position, 1
        for axis in range(len(index)):
            side = side_of(arena, index, stencil, action, axis)
            rest, step = split(rest, side[1])
            node, size = node * side[2] + _along(side, 0, step), size * side[1]
        latest, position = max(latest, time[node]), position + 1
    return latest


@inline
def preferred(arena: Arena, stencil: int, action: int, other: int) -> bool:
    """The longer hold, or the shorter if `watchful`; the smaller input; the first."""
    hold, other_hold = arena.periods[stencil, action], arena.periods[stencil, other]
    if hold != other_hold:
        return bool((hold > other_hold) != (arena.watchful != 0))
    first = action < other
    if len(arena.tree.splits):
        action, other = arena.tree.choices[stencil, action], arena.tree.choices[stencil, other]
    return bool(arena.effort[action] < arena.effort[other] + first)
