"""Dijkstra's order on a game: a move is complete when its last successor has won.

Until its corner wins, a move costs nothing. From then on it is in play, and watches a successor
that has not won. Threads share out the nodes that win at one time. Each node keeps its best
complete move under a total order, so it does not matter which thread finds what first.
"""

from robabst_cli.games.arena import (
    FULL,
    HEAPED,
    NEVER,
    NOW,
    RIPE,
    SEEDED,
    TAKEN,
    WAITING,
    WATCHES_AT_ONCE,
    Arena,
    Corners,
    Front,
    Hand,
    Rules,
)
from robabst_cli.games.bits import flip, has
from robabst_cli.games.boxes import (
    find_gap,
    locate,
    next_memory,
    preferred,
    read_cell,
    split,
    weight,
)
from robabst_cli.games.corners import first_cell, origin
from robabst_cli.games.heap import drop_first, lift
from robabst_cli.games.sides import prefetch_offsets
from robabst_cli.native.arrays import Links1, Longs1
from robabst_cli.native.atomics import exchange, increase, read, write
from robabst_cli.native.jit import inline, kernel, prefetch

_LOCKED = -2  # in `choice`, while a thread changes it and the time
_SPARE, _FRESH = range(2)  # in `Hand.counts`


@kernel
def ripen(rules: Rules, front: Front) -> int:
    """Lets the nodes of least time win, lists them in `ripe`, and counts them."""
    counts, time, heap, seeds = front.counts, front.time, front.heap, front.seeds
    seeded, heaped, ripe, waiting = counts[SEEDED], counts[HEAPED], 0, 0
    now = time[seeds[seeded]] if seeded < len(seeds) else NEVER
    if heaped > 0:
        now = min(now, time[heap.nodes[0]])
    for node in front.waiting[: counts[WAITING]]:
        now = min(now, time[node])
    for node in front.waiting[: counts[WAITING]]:
        if time[node] == now:
            front.ripe[ripe], ripe = node, ripe + 1
        else:
            front.waiting[waiting], waiting = node, waiting + 1
    while heaped > 0 and time[heap.nodes[0]] == now:
        front.ripe[ripe], ripe, heaped = heap.nodes[0], ripe + 1, heaped - 1
        drop_first(heap, time, heaped)
    for node in front.ripe[:ripe]:
        flip(rules.owners, node)
    while seeded < len(seeds) and time[seeds[seeded]] == now:
        front.ripe[ripe], ripe, seeded = seeds[seeded], ripe + 1, seeded + 1
    for node in front.ripe[:ripe]:
        flip(front.won, node)
    counts[SEEDED], counts[HEAPED], counts[WAITING] = seeded, heaped, waiting
    counts[NOW], counts[RIPE] = now, ripe
    return ripe


@kernel
def hand_in(front: Front, hand: Hand) -> None:
    """Adds the nodes to which this thread gave their first time to those that wait."""
    count, hand.counts[_FRESH] = hand.counts[_FRESH], 0
    first = increase(front.counts, WAITING, count)
    for k in range(count):
        front.waiting[first + k] = hand.fresh[k]


@inline
def _offer(
    arena: Arena, front: Front, hand: Hand, node: int, stencil: int, action: int, arrival: int
) -> None:
    best = exchange(front.choice, node, _LOCKED)
    while best == _LOCKED:
        best = exchange(front.choice, node, _LOCKED)
    earlier = read(front.time, node)
    if arrival < earlier or (arrival == earlier and preferred(arena, stencil, action, best)):
        best = action
        write(front.time, node, arrival)
    write(front.choice, node, best)
    heap, counts = front.heap, front.counts
    if len(heap.nodes):
        lift(heap, front.time, node, counts[HEAPED] if earlier == NEVER else heap.places[node])
        counts[HEAPED] += earlier == NEVER
    elif earlier == NEVER:
        hand.fresh[hand.counts[_FRESH]] = node
        hand.counts[_FRESH] += 1
        if hand.counts[_FRESH] == len(hand.fresh):
            hand_in(front, hand)


@inline
def _watch(front: Front, hand: Hand, move: int, successor: int) -> None:
    watches, watch = front.watches, hand.counts[_SPARE]
    if watch == 0:
        watch = increase(front.counts, TAKEN, WATCHES_AT_ONCE) + 1
        if watch + WATCHES_AT_ONCE > len(watches):
            front.counts[FULL] = 1
            return
        for each in range(watch, watch + WATCHES_AT_ONCE - 1):
            watches[each, 0] = each + 1
    hand.counts[_SPARE], watches[watch, 1] = watches[watch, 0], move
    prefetch(watches, 2 * hand.counts[_SPARE])
    watches[watch, 0] = exchange(front.heads, successor, watch)


@inline
def _review(arena: Arena, rules: Rules, front: Front, hand: Hand, k: int) -> int:
    """The next successor for a move to watch; or -1 if it is complete, or cannot be the best."""
    moves, index = hand.moves, hand.indices[k]
    memory, cell, action, stencil = moves[k, 0], moves[k, 1], moves[k, 2], moves[k, 4]
    node = memory * len(arena.cell_letter) + cell
    arrival = front.counts[NOW] + weight(arena, cell, stencil, action)
    # In this order, the choice is at least as good as the time that was read.
    time = read(front.time, node)
    if arrival > time or arrival >= NEVER:
        return -1
    if arrival == time:
        best = read(front.choice, node)
        if best != _LOCKED and not preferred(arena, stencil, action, best):
            return -1
    following = moves[k, 3]
    if following < 0:
        following = ~following
        state, colour = read_cell(arena, rules, memory, cell)
        if state < 0 or (len(rules.only) and 0 <= rules.only[node] != action):
            return -1
        if next_memory(arena, rules, state, colour, cell, index, stencil, action) != following:
            return -1
    gap = find_gap(arena, front.won, following, index, stencil, action)
    if gap < 0:
        _offer(arena, front, hand, node, stencil, action, arrival)
    return gap


@kernel
def _review_all(arena: Arena, rules: Rules, front: Front, hand: Hand, count: int) -> None:
    """Each stage asks for the memory that the next will read, so that the waits overlap."""
    moves, cells, actions = hand.moves, len(arena.cell_letter), arena.periods.shape[1]
    for k in range(count):
        cell, action = moves[k, 1], moves[k, 2]
        moves[k, 4] = stencil = locate(arena, cell, hand.indices[k])
        prefetch(front.time, moves[k, 0] * cells + cell)
        prefetch(front.choice, moves[k, 0] * cells + cell)
        prefetch(arena.periods, stencil * actions + action)
        prefetch_offsets(arena, stencil * actions + action)
        if moves[k, 3] < 0:
            prefetch(arena.cell_letter, cell)
            prefetch(arena.allowed, (stencil * actions + action) * 2 * len(arena.sliding_axes))
            if len(arena.action_letter):
                prefetch(arena.action_letter, cell * actions + action)
    watching = 0
    for k in range(count):
        gap = _review(arena, rules, front, hand, k)
        if gap >= 0:
            prefetch(front.heads, gap)
            move = (moves[k, 0] * cells + moves[k, 1]) * actions + moves[k, 2]
            moves[watching, 0], moves[watching, 1], watching = move, gap, watching + 1
    for k in range(watching):
        _watch(front, hand, moves[k, 0], moves[k, 1])


@inline
def _note(
    arena: Arena,
    rules: Rules,
    front: Front,
    hand: Hand,
    count: int,
    move: tuple[int, int, int, int],
) -> int:
    """Adds a row to the `count` of `hand.moves`, unless its node has won. Counts them again."""
    if count == len(hand.moves):
        _review_all(arena, rules, front, hand, count)
        count = 0
    hand.moves[count, 0], hand.moves[count, 1], hand.moves[count, 2], hand.moves[count, 3] = move
    return count + has(rules.owners, move[0] * len(arena.cell_letter) + move[1])


@inline
def tell(
    arena: Arena,
    rules: Rules,
    corners: Corners,
    lists: Links1,
    front: Front,
    hand: Hand,
    winners: Longs1,
) -> None:
    """Looks again at every move that waited for one of some nodes.

    Following one list waits on memory at every link, so all are followed in turn.
    """
    cells, actions, watches = len(arena.cell_letter), arena.periods.shape[1], front.watches
    lanes, count, busy = hand.lanes, 0, 0
    for winner in winners:
        following, group = split(winner, cells)
        if len(corners.axes):
            group = locate(arena, group, hand.corners[busy])
        lanes[busy, 0], lanes[busy, 1], lanes[busy, 2], busy = group, following, busy, busy + 1
        prefetch(front.heads, winner)
    while busy > 0:
        busy, were = 0, busy
        for k in range(were):
            link, following, lane = lanes[k, 0], lanes[k, 1], lanes[k, 2]
            later = int(lists[link])
            lanes[busy, 0], lanes[busy, 1], lanes[busy, 2] = later, following, lane
            busy += later > 0
            prefetch(lists, later)
            prefetch(corners.offsets, (later - corners.groups) * len(corners.axes))
            if link < corners.groups:  # the list's head
                continue
            move, which, origins = link - corners.groups, 0, 1
            group, action = split(move, actions)
            while which < origins:
                cell, origins = origin(arena, corners, move, hand.corners[lane], which)
                cell, which = cell + first_cell(corners, group), which + 1
                first, end = front.first_source[following], front.first_source[following + 1]
                for place in range(first, end if origins else first):
                    row = (front.sources[place], cell, action, ~following)
                    count = _note(arena, rules, front, hand, count, row)
    for winner in winners:
        lanes[busy, 0], lanes[busy, 1] = front.heads[winner], split(winner, cells)[0]
        prefetch(watches, 2 * lanes[busy, 0])
        busy += lanes[busy, 0] > 0
    while busy > 0:
        busy, were = 0, busy
        for k in range(were):
            watch, following = lanes[k, 0], lanes[k, 1]
            later, (node, action) = watches[watch, 0], split(watches[watch, 1], actions)
            lanes[busy, 0], lanes[busy, 1], busy = later, following, busy + (later > 0)
            prefetch(watches, 2 * later)
            watches[watch, 0], hand.counts[_SPARE] = hand.counts[_SPARE], watch
            memory, cell = split(node, cells)
            count = _note(arena, rules, front, hand, count, (memory, cell, action, following))
    _review_all(arena, rules, front, hand, count)
