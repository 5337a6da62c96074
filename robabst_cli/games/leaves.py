"""Scans of a move's box where the cells are the leaves of a tree."""

from robabst_cli.games.arena import Arena, Tree
from robabst_cli.games.bits import gap_in_run, has
from robabst_cli.games.sides import side_of
from robabst_cli.native.arrays import Bytes1, Ints1, Longs1, Words1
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
def _next_leaf(
    tree: Tree, home: Longs1, bits: Words1, loss: Bytes1, sweep: int, base: int, depth: int
) -> tuple[int, int]:
    """The next cell in `tree.box` whose node is not in `bits`, or -1; and the stack's new depth.

    Sides nearer to `home` come first, as they tend to win last. Unless `loss` is empty, only splits
    with a loss below them in this sweep or the last are entered.
    """
    while depth > 0:
        depth -= 1
        node, first, last = tree.stack[depth, 0], tree.stack[depth, 1], tree.stack[depth, 2]
        while node >= 0:
            if len(loss) and (sweep - loss[base + node]) & 255 > 1:
                break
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


@inline
def _first_gap(
    arena: Arena,
    bits: Words1,
    loss: Bytes1,
    sweep: int,
    memory: int,
    index: Longs1,
    stencil: int,
    action: int,
) -> int:
    tree, base, part, parts = arena.tree, memory * len(arena.cell_letter), 0, 1
    while part < parts:
        parts = _set_part(arena, index, stencil, action, part)
        depth = _push(tree, 0, tree.root, 0, len(tree.splits))
        cell, _ = _next_leaf(tree, index, bits, loss, sweep, base, depth)
        if cell >= 0:
            return base + cell
        part += 1
    return -1


@kernel
def find_gap(
    arena: Arena, bits: Words1, memory: int, index: Longs1, stencil: int, action: int
) -> int:
    return _first_gap(arena, bits, arena.tree.no_losses, 0, memory, index, stencil, action)


@kernel
def lost_lately(
    arena: Arena,
    bits: Words1,
    loss: Bytes1,
    sweep: int,
    memory: int,
    index: Longs1,
    stencil: int,
    action: int,
) -> bool:
    """Whether a move has a gap, given that it had none before the losses of the last sweep."""
    return _first_gap(arena, bits, loss, sweep, memory, index, stencil, action) >= 0


@inline
def note_loss(tree: Tree, loss: Bytes1, sweep: int, base: int, cell: int) -> None:
    node = tree.root
    while node >= 0:
        loss[base + node] = sweep & 255
        node = int(tree.splits[node, 2 + (cell > node)])


@kernel
def hull_has_gap(arena: Arena, bits: Words1, memory: int, index: Longs1, stencil: int) -> bool:
    """If not, none of a cell's moves has one."""
    tree = arena.tree
    for axis in range(len(index)):
        low, high = arena.shape[axis], 0
        for action in range(arena.periods.shape[1]):
            if arena.periods[stencil, action] > 0:
                first, length, count = side_of(arena, index, stencil, action, axis)
                low = min(low, first if first + length <= count else 0)
                high = max(high, min(first + length, count) - 1)
        tree.box[axis, 0], tree.box[axis, 1] = low, high
    depth, base = _push(tree, 0, tree.root, 0, len(tree.splits)), memory * len(arena.cell_letter)
    return _next_leaf(tree, index, bits, tree.no_losses, 0, base, depth)[0] >= 0


@kernel
def latest_time(
    arena: Arena, time: Ints1, memory: int, index: Longs1, stencil: int, action: int
) -> int:
    return pass_on(arena, time, time[:0], memory, index, stencil, action, 0)


@inline
def pass_on(
    arena: Arena,
    time: Ints1,
    reach: Ints1,
    memory: int,
    index: Longs1,
    stencil: int,
    action: int,
    spent: int,
) -> int:
    """The largest `time` of a move's successors.

    Unless `reach` is empty, each one's is raised to its `time` and what was `spent` to get there.
    """
    tree, base, part, parts, latest = arena.tree, memory * len(arena.cell_letter), 0, 1, 0
    while part < parts:
        parts = _set_part(arena, index, stencil, action, part)
        depth = _push(tree, 0, tree.root, 0, len(tree.splits))
        while depth > 0:
            cell, depth = _next_leaf(tree, index, tree.no_bits, tree.no_losses, 0, base, depth)
            if cell >= 0:
                latest = max(latest, time[base + cell])
                if len(reach):
                    reach[base + cell] = max(reach[base + cell], spent + time[base + cell])
        part += 1
    return latest
