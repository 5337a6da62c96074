"""Lists of moves by one of their successors, the corner that tends to win last.

Cells that share a stencil form a group, and share its lists. Each leaf of a tree is a group.
"""

from robabst_cli.games.arena import Arena, Corners, Rules
from robabst_cli.games.bits import has
from robabst_cli.games.boxes import locate, next_memory, preferred, read_cell, split, weight
from robabst_cli.games.sides import offsets_of, side_of
from robabst_cli.native.arrays import Links1, Longs1, Longs2
from robabst_cli.native.atomics import exchange
from robabst_cli.native.jit import inline, kernel


@inline
def first_cell(corners: Corners, group: int) -> int:
    return int(corners.first_cells[group]) if len(corners.axes) else group


@inline
def _offset(arena: Arena, stencil: int, action: int, axis: int) -> int:
    """The end of a side that is nearer to the move's own cell."""
    first, last = offsets_of(arena, stencil, action, axis)
    return first if first + last > 0 else last


@inline
def _may_stay(arena: Arena, stencil: int, action: int) -> bool:
    around = True
    for axis in range(len(arena.shape)):
        first, last = offsets_of(arena, stencil, action, axis)
        around &= (first <= 0) & (last >= 0)
    return around


@inline
def _of_use(
    arena: Arena, rules: Rules, cell: int, index: Longs1, stencil: int, action: int
) -> bool:
    """Whether some node of a cell has this move, and is sure to be elsewhere after it."""
    for memory in range(len(arena.target)):
        node = memory * len(arena.cell_letter) + cell
        if not has(rules.owners, node) or (len(rules.only) and 0 <= rules.only[node] != action):
            continue
        state, colour = read_cell(arena, rules, memory, cell)
        if state >= 0:
            state = next_memory(arena, rules, state, colour, cell, index, stencil, action)
        if state >= 0 and (state != memory or not _may_stay(arena, stencil, action)):
            return True
    return False


@inline
def _dominates(arena: Arena, stencil: int, action: int, other: int) -> bool:
    """Whether an action is there wherever another is, has no further successor, and wins a tie."""
    allowed = arena.allowed[stencil]
    if arena.periods[stencil, action] <= 0:
        return False
    for axis in range(len(arena.shape)):
        first, last = offsets_of(arena, stencil, action, axis)
        lowest, highest = offsets_of(arena, stencil, other, axis)
        if first < lowest or last > highest:
            return False
    for k in range(len(arena.sliding_axes)):
        if (
            allowed[action, k, 0] > allowed[other, k, 0]
            or allowed[action, k, 1] < allowed[other, k, 1]
        ):
            return False
    lead = weight(arena, 0, stencil, other) - weight(arena, 0, stencil, action)
    return lead > 0 or (lead == 0 and preferred(arena, stencil, action, other))


@inline
def _of_use_to_some(
    arena: Arena, rules: Rules, corners: Corners, stencil: int, action: int
) -> bool:
    """False only if an action is the best move of no cell that shares its stencil."""
    if len(arena.target) == 1 and _may_stay(arena, stencil, action):
        return False
    actions = arena.periods.shape[1]
    by_cell = len(arena.action_letter) or len(rules.only) or len(arena.weights) > len(arena.periods)
    if by_cell or actions * corners.groups > len(arena.cell_letter):  # or comparing would not pay
        return True
    rival = 0
    while rival < actions and not _dominates(arena, stencil, rival, action):
        rival += 1
    return rival == actions


@inline
def _on_grid(
    arena: Arena, corners: Corners, index: Longs1, stencil: int, action: int, move: int
) -> int:
    """The group of a move's corner. Notes the corner's offsets along the shared axes."""
    moves, group = not _may_stay(arena, stencil, action), 0
    for k in range(len(corners.axes)):
        corners.offsets[move, k] = _offset(arena, stencil, action, corners.axes[k]) * moves
    for axis in range(len(index)):
        count, at = arena.shape[axis], index[axis] + _offset(arena, stencil, action, axis) * moves
        if not 0 <= at < count:
            at = at % count if arena.wraps[axis] else min(max(at, 0), count - 1)
        group += at * arena.stencil_stride[axis]
    return group


@inline
def _descend(arena: Arena, points: Longs2, count: int) -> None:
    """Finds the leaves of some points in lockstep, so that their waits on memory overlap."""
    splits, n, busy = arena.tree.splits, len(arena.shape), True
    while busy:
        busy = False
        for k in range(count):
            node = points[k, n]
            if node >= 0:
                above = points[k, splits[node, 0]] >= splits[node, 1]
                points[k, n], busy = splits[node, 2 + above], True


@kernel
def list_moves(
    arena: Arena,
    rules: Rules,
    corners: Corners,
    lists: Links1,
    group: int,
    index: Longs1,
    points: Longs2,
) -> None:
    """`points` is scratch: [action] -> a corner's index, a split or ~group, the move's link."""
    cell, wanted = first_cell(corners, group), len(corners.axes) > 0
    for memory in range(len(arena.target)):
        wanted |= has(rules.owners, memory * len(arena.cell_letter) + cell)
    if not wanted:
        return
    stencil, n, count, actions = locate(arena, cell, index), len(index), 0, arena.periods.shape[1]
    for action in range(actions):
        if arena.periods[stencil, action] <= 0:
            continue
        if len(corners.axes):
            if not _of_use_to_some(arena, rules, corners, stencil, action):
                continue
        elif not _of_use(arena, rules, cell, index, stencil, action):
            continue
        move = group * actions + action
        if len(arena.tree.splits):
            for axis in range(n):
                first, length, size = side_of(arena, index, stencil, action, axis)
                points[count, axis] = min(max(index[axis], first), first + length - 1, size - 1)
            points[count, n] = arena.tree.root
        else:
            points[count, n] = ~_on_grid(arena, corners, index, stencil, action, move)
        points[count, n + 1], count = corners.groups + move, count + 1
    _descend(arena, points, count)
    for k in range(count):
        link = points[k, n + 1]
        lists[link] = exchange(lists, ~points[k, n], link)


@inline
def origin(arena: Arena, corners: Corners, move: int, at: Longs1, which: int) -> tuple[int, int]:
    """One of the cells from which a move has its corner at index `at`; and how many there are.

    The cell is counted from the first of its group. Several share a corner that was cut off.
    """
    cell, cells = 0, 1
    for k in range(len(corners.axes)):
        axis = corners.axes[k]
        count, first = arena.shape[axis], at[axis] - corners.offsets[move, k]
        if arena.wraps[axis]:
            first = first if 0 <= first < count else first % count
        elif not (0 < at[axis] < count - 1 and 0 <= first < count):
            last = count - 1 if at[axis] == count - 1 else min(first, count - 1)
            first = 0 if at[axis] == 0 else max(first, 0)
            if last < first:
                return 0, 0
            which, step = split(which, last - first + 1)
            first, cells = first + step, cells * (last - first + 1)
        cell += first * corners.strides[k]
    return cell, cells
