"""The passes that the solver is made of. None needs lists of predecessors."""

from robabst_cli.games.arena import (
    FULL,
    NEVER,
    RIPE,
    RUN,
    Arena,
    Corners,
    Front,
    Hand,
    Rules,
    Sweep,
)
from robabst_cli.games.attractor import hand_in, ripen, tell
from robabst_cli.games.bits import flip, has
from robabst_cli.games.boxes import (
    find_gap,
    latest_time,
    locate,
    next_memory,
    permitted,
    preferred,
    read_cell,
    small_box_corner,
    split,
    weight,
)
from robabst_cli.games.corners import list_moves
from robabst_cli.games.leaves import hull_has_gap, lost_lately, note_loss, pass_on
from robabst_cli.games.tickets import next_item, next_owner
from robabst_cli.native.arrays import Ints1, Links1, Longs1, Longs2, Words1
from robabst_cli.native.jit import entry


@entry
def list_corners(
    arena: Arena,
    rules: Rules,
    corners: Corners,
    lists: Links1,
    points: Longs2,
    index: Longs1,
    tickets: Longs1,
) -> int:
    group = next_item(tickets, -1)
    while group < corners.groups:
        list_moves(arena, rules, corners, lists, group, index, points)
        group = next_item(tickets, group)
    return 0


@entry
def attract(
    arena: Arena,
    rules: Rules,
    corners: Corners,
    lists: Links1,
    front: Front,
    hand: Hand,
    many: int,
    tickets: Longs1,
) -> int:
    """Spreads the news of the ripe nodes. With `many` at 0 that is all, and threads may share it.

    Otherwise it goes on until none or at least `many` nodes win at once, and counts them.
    """
    while True:
        place = next_item(tickets, -1)
        while place < front.counts[RIPE]:
            winners = front.ripe[place : min(place + RUN, front.counts[RIPE])]
            tell(arena, rules, corners, lists, front, hand, winners)
            place = next_item(tickets, -1)
        hand_in(front, hand)
        if many == 0 or front.counts[FULL]:
            return 0
        tickets[0], ripe = 0, ripen(rules, front)
        if ripe == 0 or ripe >= many:
            return ripe


@entry
def stay(
    arena: Arena,
    rules: Rules,
    inside: Words1,
    sweep: Sweep,
    sweeps: int,
    losses: int,
    alone: bool,
    index: Longs1,
    tickets: Longs1,
) -> int:
    """Removes from `inside` every owner that cannot stay in it for ever.

    An action that fails once fails for good, so each node goes through its actions only once.
    Sweeps alternate in direction, which lets a loss travel across the grid in one of them. A node
    is looked at again only if there was a loss near its box, or too many losses to keep track of.

    It goes on from `sweeps` sweeps, the last with so many `losses`. Unless `alone`, it does its
    share of one more, and counts its losses. One that it overlooks is seen in the next.
    """
    nodes, cells, on_tree = len(sweep.tried), len(arena.cell_letter), len(arena.tree.splits) > 0
    most_tracked, last = nodes // 16, (nodes - 1) | 63
    while losses > 0:
        sweeps, tracked, losses, position = sweeps + 1, losses <= most_tracked, 0, -1
        while True:
            position = position + 1 if alone else next_item(tickets, position)
            if position > last:
                break
            node = position if sweeps & 1 else last - position
            if node >= nodes:
                continue
            anchor = sweep.anchor[node]
            if tracked and anchor >= 0 and (sweeps - sweep.loss[anchor]) & 255 > 1:
                continue
            if not (has(inside, node) and has(rules.owners, node)):
                sweep.anchor[node] = min(nodes, NEVER)
                continue
            memory, cell = split(node, cells)
            state, colour = read_cell(arena, rules, memory, cell)
            first, end = permitted(arena, rules, node)
            action = first + sweep.tried[node] if state >= 0 else end
            stencil = locate(arena, cell, index)
            if tracked and on_tree:
                memory = next_memory(arena, rules, state, colour, cell, index, stencil, action)
                if not lost_lately(
                    arena, inside, sweep.loss, sweeps, memory, index, stencil, action
                ):
                    continue
                action += 1
            while action < end:
                memory = next_memory(arena, rules, state, colour, cell, index, stencil, action)
                if memory >= 0 and find_gap(arena, inside, memory, index, stencil, action) < 0:
                    break
                action += 1
            sweep.tried[node] = action - first
            if action == end:
                flip(inside, node)
                losses += 1
                if losses <= most_tracked and on_tree:
                    note_loss(arena.tree, sweep.loss, sweeps, node - cell, cell)
                elif losses <= most_tracked:
                    for offset in sweep.window:
                        sweep.loss[max(node - offset, 0)] = sweeps & 255
            else:
                anchor = small_box_corner(arena, memory, index, stencil, action, sweep.width)
                sweep.anchor[node] = anchor if anchor < NEVER else -1
        if not alone:
            break
    return losses


@entry
def choose(
    arena: Arena,
    rules: Rules,
    targets: Words1,
    time: Ints1,
    choice: Ints1,
    index: Longs1,
    tickets: Longs1,
) -> int:
    """Gives each owner its best action that leads into `targets`, or -1.

    If `time` is not empty, the best is the one whose worst successor arrives first.
    """
    cells, node = len(arena.cell_letter), -1
    while True:
        node = next_owner(tickets, rules.owners, node)
        if node < 0:
            break
        memory, cell = split(node, cells)
        state, colour = read_cell(arena, rules, memory, cell)
        choice[node] = -1
        if state < 0:
            continue
        stencil, best, soonest = locate(arena, cell, index), -1, 0
        first, end = permitted(arena, rules, node)
        for action in range(first, end):
            memory = next_memory(arena, rules, state, colour, cell, index, stencil, action)
            wins_tie = memory >= 0 and (best < 0 or preferred(arena, stencil, action, best))
            if not (wins_tie or (memory >= 0 and len(time) > 0)):
                continue
            if find_gap(arena, targets, memory, index, stencil, action) >= 0:
                continue
            arrival = 0
            if len(time) > 0:
                arrival = latest_time(arena, time, memory, index, stencil, action)
                arrival += weight(arena, cell, stencil, action)
            if best < 0 or arrival < soonest or (arrival == soonest and wins_tie):
                best, soonest = action, arrival
        choice[node] = best
    return 0


@entry
def arrive(
    arena: Arena, rules: Rules, time: Ints1, arrivals: Ints1, index: Longs1, tickets: Longs1
) -> int:
    """For the one move of each owner: its weight, plus the largest `time` of a successor."""
    cells, node = len(arena.cell_letter), -1
    while True:
        node = next_owner(tickets, rules.owners, node)
        if node < 0:
            break
        memory, cell = split(node, cells)
        state, colour = read_cell(arena, rules, memory, cell)
        stencil, action = locate(arena, cell, index), rules.only[node]
        arrivals[node] = NEVER
        if state >= 0:
            memory = next_memory(arena, rules, state, colour, cell, index, stencil, action)
        if state >= 0 and memory >= 0:
            latest = latest_time(arena, time, memory, index, stencil, action)
            arrivals[node] = min(latest + weight(arena, cell, stencil, action), NEVER)
    return 0


@entry
def trace(
    arena: Arena, rules: Rules, order: Longs1, time: Ints1, longest: Ints1, index: Longs1
) -> int:
    """On a tree, raises `longest` to the length of the longest run through each node.

    The nodes of `order` descend in `time`. Runs begin where `longest` is positive.
    """
    for node in order:
        memory, cell = split(node, len(arena.cell_letter))
        state, colour = read_cell(arena, rules, memory, cell)
        if longest[node] <= 0 or state < 0:
            continue
        stencil, action = locate(arena, cell, index), rules.only[node]
        memory = next_memory(arena, rules, state, colour, cell, index, stencil, action)
        if memory >= 0:
            spent = longest[node] - latest_time(arena, time, memory, index, stencil, action)
            pass_on(arena, time, longest, memory, index, stencil, action, spent)
    return 0


@entry
def touch(
    arena: Arena, rules: Rules, others: Words1, touching: Words1, index: Longs1, tickets: Longs1
) -> int:
    """Adds to `touching` the owners that have a move with some successor outside `others`."""
    cells, node = len(arena.cell_letter), -1
    while True:
        node = next_owner(tickets, rules.owners, node)
        if node < 0:
            break
        memory, cell = split(node, cells)
        state, colour = read_cell(arena, rules, memory, cell)
        stencil, known, near = locate(arena, cell, index), -1, True
        for action in range(arena.periods.shape[1] if state >= 0 else 0):
            memory = next_memory(arena, rules, state, colour, cell, index, stencil, action)
            if len(arena.tree.splits) and 0 <= memory != known:
                known, near = memory, hull_has_gap(arena, others, memory, index, stencil)
            if (
                memory >= 0
                and near
                and find_gap(arena, others, memory, index, stencil, action) >= 0
            ):
                flip(touching, node)
                break
    return 0


@entry
def visit(
    arena: Arena, rules: Rules, seen: Words1, stack: Longs1, depth: int, index: Longs1
) -> int:
    """Adds to `seen` what the owners' moves lead to, from the first `depth` nodes of `stack`."""
    cells = len(arena.cell_letter)
    while depth > 0:
        depth -= 1
        node = stack[depth]
        if not has(rules.owners, node):
            continue
        memory, cell = split(node, cells)
        state, colour = read_cell(arena, rules, memory, cell)
        stencil = locate(arena, cell, index)
        first, end = permitted(arena, rules, node)
        for action in range(first, end if state >= 0 else first):
            memory = next_memory(arena, rules, state, colour, cell, index, stencil, action)
            while memory >= 0:
                gap = find_gap(arena, seen, memory, index, stencil, action)
                if gap < 0:
                    break
                flip(seen, gap)
                stack[depth] = gap
                depth += 1
    return 0


@entry
def enclose(arena: Arena, nodes: Words1, memories: Ints1, found: Words1, origin: Longs1) -> int:
    """Marks each stencil whose first action, taken at the grid's origin, leads into `nodes`."""
    for stencil in range(len(memories)):
        if find_gap(arena, nodes, memories[stencil], origin, stencil, 0) < 0:
            flip(found, stencil)
    return 0
