"""Scans of a move's box where the cells are the leaves of a tree."""

from robabst_cli.games.arena import Arena, Tree
from robabst_cli.games.bits import gap_in_run, has
from robabst_cli.games.sides import side_of
from robabst_cli.native.arrays import Ints1, Longs1, Words1
from robabst_cli.native.jit import inline, kernel

_LONGEST_RUN = 252  # the cells below a split are consecutive; up to this many are tested at once


@inline
def _set_part(arena: Arena, index: Longs1, stencil: int, action: int, part: int) -> int:
    """Puts one part of a box in `tree.box`, and counts its parts: each seam halves it."""
    box, parts = arena.tree.box, 1
    for axis in range(len(index)):
        first, length, count = side_of(arena, index, stencil, action, axis)
        last = first + length - 1
        if last >= count:
            first, last = (0, last - count) if part & parts else (first, count - 1)
            parts *= 2
        box[axis, 0], box[axis, 1] = first, last
    return parts


@inline
def _push(tree: Tree, depth: int, node: int, first: int, last: int) -> int:
    tree.stack[depth, 0], tree.stack[depth, 1], tree.stack[depth, 2] = node, first, last
    return depth + 1


@inline
def _next_leaf(tree: Tree, home: Longs1, bits: Words1, base: int, depth: int) -> tuple[int, int]:
    """The next cell in `tree.box` whose node is not in `bits`, or -1; and the stack's new depth.

    Sides nearer to `home` come first, as they tend to win last.
    """
    while depth > 0:
        depth -= 1
        node, first, last = tree.stack[depth, 0], tree.stack[depth, 1], tree.stack[depth, 2]
        while node >= 0:
            axis, cut = tree.splits[node, 0], tree.splits[node, 1]
            below, above = int(tree.splits[node, 2]), int(tree.splits[node, 3])
            if tree.box[axis, 1] < cut:
                node, last = below, node
            elif tree.box[axis, 0] >= cut:
                node, first = above, node + 1
            elif (
                len(bits)
                and last - first < _LONGEST_RUN
                and gap_in_run(bits, base + first, last - first + 1, True) < 0
            ):
                break
            elif home[axis] < cut:
                depth = _push(tree, depth, above, node + 1, last)
                node, last = below, node
            else:
                depth = _push(tree, depth, below, first, node)
                node, first = above, node + 1
        if node < 0 and not (len(bits) and has(bits, base + first)):
            return first, depth
    return -1, 0


@kernel
def find_gap(
    arena: Arena, bits: Words1, memory: int, index: Longs1, stencil: int, action: int
) -> int:
    tree, base, part, parts = arena.tree, memory * len(arena.cell_letter), 0, 1
    while part < parts:
        parts = _set_part(arena, index, stencil, action, part)
        depth = _push(tree, 0, tree.root, 0, len(tree.splits))
        cell, _ = _next_leaf(tree, index, bits, base, depth)
        if cell >= 0:
            return base + cell
        part += 1
    return -1


@kernel
def latest_time(
    arena: Arena, time: Ints1, memory: int, index: Longs1, stencil: int, action: int
) -> int:
    tree, base, part, parts, latest = arena.tree, memory * len(arena.cell_letter), 0, 1, 0
    while part < parts:
        parts = _set_part(arena, index, stencil, action, part)
        depth = _push(tree, 0, tree.root, 0, len(tree.splits))
        while depth > 0:
            cell, depth = _next_leaf(tree, index, tree.no_bits, base, depth)
            if cell >= 0:
                latest = max(latest, time[base + cell])
        part += 1
    return latest


@kernel
def pass_on(
    arena: Arena,
    time: Ints1,
    reach: Ints1,
    memory: int,
    index: Longs1,
    stencil: int,
    action: int,
    spent: int,
) -> None:
    """Raises each successor's `reach` to at least its `time` and what was `spent` to get there."""
    tree, base, part, parts = arena.tree, memory * len(arena.cell_letter), 0, 1
    while part < parts:
        parts = _set_part(arena, index, stencil, action, part)
        depth = _push(tree, 0, tree.root, 0, len(tree.splits))
        while depth > 0:
            cell, depth = _next_leaf(tree, index, tree.no_bits, base, depth)
            if cell >= 0:
                reach[base + cell] = max(reach[base + cell], spent + time[base + cell])
        part += 1


@kernel
def nearest(arena: Arena, index: Longs1, stencil: int, action: int) -> int:
    """A successor; the move's own cell if that is one, unless the box crosses a seam."""
    tree, node = arena.tree, arena.tree.root
    _set_part(arena, index, stencil, action, 0)
    for axis in range(len(index)):
        tree.box[axis, 0] = min(max(index[axis], tree.box[axis, 0]), tree.box[axis, 1])
    while node >= 0:
        above = tree.box[tree.splits[node, 0], 0] >= tree.splits[node, 1]
        node = int(tree.splits[node, 2 + above])
    return ~node
