"""The passes that the solver is made of. None needs lists of predecessors."""

from robabst_cli.games.arena import NEVER, Arena, Heap, Rules, Sweep
from robabst_cli.games.bits import flip, has
from robabst_cli.games.boxes import (
    find_gap,
    latest_time,
    locate,
    nearest_corner,
    next_memory,
    permitted,
    preferred,
    read_cell,
    small_box_corner,
    split,
    weight,
)
from robabst_cli.games.heap import drop_first, lift
from robabst_cli.games.leaves import pass_on
from robabst_cli.native.arrays import Ints1, Links1, Longs1, Words1
from robabst_cli.native.jit import entry, inline, prefetch

_LISTS_AT_ONCE = 32


@inline
def _watch_corners(arena: Arena, rules: Rules, index: Longs1, heads: Links1, links: Links1) -> None:
    """Makes every move wait for one of its successors."""
    cells, width = len(arena.cell_letter), len(links) // len(heads)
    for node in range(len(heads)):
        if not has(rules.owners, node):
            continue
        memory, cell = split(node, cells)
        state, colour = read_cell(arena, rules, memory, cell)
        if state < 0:
            continue
        stencil = locate(arena, cell, index)
        first, end = permitted(arena, rules, node)
        for action in range(first, end):
            following = next_memory(arena, rules, state, colour, cell, index, stencil, action)
            if following < 0:
                continue
            corner = nearest_corner(arena, cell, index, stencil, action)
            if corner >= 0 or following != memory:  # a move that may stay put makes no progress
                watched, move = (
                    following * cells + max(corner, ~corner),
                    node * width + action - first,
                )
                links[move], heads[watched] = heads[watched], move + 1


@inline
def _review(
    arena: Arena,
    won: Words1,
    time: Ints1,
    choice: Ints1,
    index: Longs1,
    now: int,
    node: int,
    action: int,
) -> int:
    """The next successor for a move to watch; or -1 if it is the best so far, or never can be."""
    memory, cell = split(node, len(arena.cell_letter))
    stencil = locate(arena, cell, index)
    arrival = now + weight(arena, cell, stencil, action)
    if arrival > time[node] or arrival >= NEVER:
        return -1
    if arrival == time[node] and not preferred(arena, stencil, action, choice[node]):
        return -1
    memory = arena.target[memory, arena.cell_letter[cell]]
    if len(arena.action_letter) > 0:
        memory = arena.target[memory, arena.action_letter[cell, action]]
    gap = find_gap(arena, won, memory, index, stencil, action)
    if gap < 0:
        time[node], choice[node] = arrival, action
    return gap


@entry
def attract(
    arena: Arena,
    rules: Rules,
    seeds: Longs1,
    won: Words1,
    time: Ints1,
    choice: Ints1,
    index: Longs1,
    memory_pool: Links1,
    heap: Heap,
) -> int:
    """The nodes that can force a visit to `seeds`, with least worst-case times and best actions.

    This is Dijkstra's order on a game: a move is complete when its last successor has won, and
    until then it watches one that has not. `seeds` ascend in `time`, which is NEVER for owners.
    `memory_pool` is zeros: a queue and a list head for each node, then a link for each move.
    Times in periods take few values, so the queue is searched. With weights, nodes wait in `heap`.
    """
    nodes = len(time)
    queue, heads, links = (
        memory_pool[:nodes],
        memory_pool[nodes : 2 * nodes],
        memory_pool[2 * nodes :],
    )
    width = len(links) // nodes
    _watch_corners(arena, rules, index, heads, links)
    seeded = done = queued = heaped = 0
    while done < queued or heaped > 0 or seeded < len(seeds):
        now = time[seeds[seeded]] if seeded < len(seeds) else NEVER
        for place in range(done, queued):
            now = min(now, time[queue[place]])
        while heaped > 0 and time[heap.nodes[0]] <= now:
            now, queue[queued] = time[heap.nodes[0]], heap.nodes[0]
            heaped, queued = heaped - 1, queued + 1
            drop_first(heap, time, heaped)
        while seeded < len(seeds) and time[seeds[seeded]] == now:
            queue[queued] = seeds[seeded]
            seeded, queued = seeded + 1, queued + 1
        ripe = done
        for place in range(done, queued):
            if time[queue[place]] == now:
                flip(won, int(queue[place]))
                queue[ripe], queue[place] = queue[place], queue[ripe]
                ripe += 1
        # Following one list waits on memory at every link, so several are followed in turn.
        for first in range(done, ripe, _LISTS_AT_ONCE):
            busy = True
            while busy:
                busy = False
                for winner in queue[first : min(first + _LISTS_AT_ONCE, ripe)]:
                    move = int(heads[winner]) - 1
                    if move < 0:
                        continue
                    busy, heads[winner] = True, links[move]
                    prefetch(links, int(links[move]) - 1)
                    node, action = split(move, width)
                    if has(won, node):
                        continue
                    fresh = time[node] == NEVER
                    action += permitted(arena, rules, node)[0]
                    gap = _review(arena, won, time, choice, index, now, node, action)
                    if gap >= 0:
                        links[move], heads[gap] = heads[gap], move + 1
                    elif len(heap.nodes) > 0 and time[node] < NEVER:
                        lift(heap, time, node, heaped if fresh else heap.places[node])
                        heaped += fresh
                    elif fresh and time[node] < NEVER:
                        queue[queued] = node
                        queued += 1
        done = ripe
    return done


@entry
def stay(arena: Arena, rules: Rules, inside: Words1, sweep: Sweep, index: Longs1) -> int:
    """Removes from `inside` every owner that cannot stay in it for ever.

    An action that fails once fails for good, so each node goes through its actions only once.
    Sweeps alternate in direction, which lets a loss travel across the grid in one of them. A node
    is looked at again only if there was a loss near its box, or too many losses to keep track of.
    """
    nodes, cells, sweeps = len(sweep.tried), len(arena.cell_letter), 0
    losses, most_tracked = nodes, nodes // 16
    while losses > 0:
        sweeps, tracked, losses = sweeps + 1, losses <= most_tracked, 0
        for position in range(nodes):
            node = position if sweeps & 1 else nodes - 1 - position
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
            while action < end:
                memory = next_memory(arena, rules, state, colour, cell, index, stencil, action)
                if memory >= 0 and find_gap(arena, inside, memory, index, stencil, action) < 0:
                    break
                action += 1
            sweep.tried[node] = action - first
            if action == end:
                flip(inside, node)
                losses += 1
                for offset in sweep.window[: len(sweep.window) if losses <= most_tracked else 0]:
                    sweep.loss[max(node - offset, 0)] = sweeps & 255
            else:
                anchor = small_box_corner(arena, memory, index, stencil, action, sweep.width)
                sweep.anchor[node] = anchor if anchor < NEVER else -1
    return sweeps


@entry
def choose(
    arena: Arena, rules: Rules, targets: Words1, time: Ints1, choice: Ints1, index: Longs1
) -> int:
    """Gives each owner its best action that leads into `targets`, or -1.

    If `time` is not empty, the best is the one whose worst successor arrives first.
    """
    cells = len(arena.cell_letter)
    for node in range(len(choice)):
        if not has(rules.owners, node):
            continue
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
def arrive(arena: Arena, rules: Rules, time: Ints1, arrivals: Ints1, index: Longs1) -> int:
    """For the one move of each owner: its weight, plus the largest `time` of a successor."""
    cells = len(arena.cell_letter)
    for node in range(len(time)):
        if not has(rules.owners, node):
            continue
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
def touch(arena: Arena, rules: Rules, others: Words1, touching: Words1, index: Longs1) -> int:
    """Adds to `touching` the owners that have a move with some successor outside `others`."""
    cells = len(arena.cell_letter)
    for node in range(cells * len(arena.target)):
        if not has(rules.owners, node):
            continue
        memory, cell = split(node, cells)
        state, colour = read_cell(arena, rules, memory, cell)
        stencil = locate(arena, cell, index)
        for action in range(arena.periods.shape[1] if state >= 0 else 0):
            memory = next_memory(arena, rules, state, colour, cell, index, stencil, action)
            if memory >= 0 and find_gap(arena, others, memory, index, stencil, action) >= 0:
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
