"""The solver's passes, on sets of nodes held as Boolean arrays."""

import functools
import math
import threading
from collections.abc import Callable
from concurrent.futures import wait
from typing import Any

import numpy as np
from numpy.typing import NDArray

from robabst_cli.games.arena import (
    COUNTS,
    FULL,
    NEVER,
    RIPE,
    RUN,
    WATCHES_AT_ONCE,
    Arena,
    Corners,
    Front,
    Hand,
    Heap,
    Rules,
    Sweep,
    scratch,
    tree_of,
)
from robabst_cli.native.loader import (
    SECONDS_BETWEEN_REPORTS,
    call,
    call_interruptibly,
    load,
    prepared,
)
from robabst_cli.parallel import Progress, in_background, silent
from robabst_cli.resources import usable_cores

Nodes = NDArray[np.bool_]
Integers = NDArray[np.int32]

ANY_COLOUR = 255
_LARGEST_WINDOW = 300
_MOVES_FOR_A_THREAD = 2**14  # fewer are not worth starting one
_DEARER_ON_A_TREE = 4
_MOVES_AT_ONCE = 48
_FEWEST_WATCHES = 2**20
_MOVES_FOR_A_WATCH = 3  # at first; only the watches that are used take up memory
_MOST_WATCHES = 2**31 - 1
EMPTY = np.zeros(0, np.int32)


def link_type(groups: int, actions: int) -> type[np.uint32] | type[np.int64]:
    return np.uint32 if groups * (actions + 1) < 2**32 - 1 else np.int64


def _bits(nodes: Nodes) -> NDArray[np.uint64]:
    """With a spare word at the end, as a scan reads two words at a time."""
    words = np.zeros(len(nodes) // 64 + 2, np.uint64)
    packed = np.packbits(nodes, bitorder="little")
    words.view(np.uint8)[: len(packed)] = packed
    return words


def _nodes(bits: NDArray[np.uint64], count: int) -> Nodes:
    return np.unpackbits(bits.view(np.uint8), count=count, bitorder="little").view(np.bool_)


def _index(arena: Arena) -> NDArray[np.int64]:
    return scratch(len(arena.shape))


def _nodes_for_a_thread(arena: Arena) -> int:
    effort = arena.periods.shape[1] * (_DEARER_ON_A_TREE if len(arena.tree.splits) else 1)
    return max(_MOVES_FOR_A_THREAD // max(effort, 1), 1)


def _crew(arena: Arena, nodes: int) -> list[Arena]:
    """The arena with working arrays of its own, for each thread that so many nodes deserve."""
    wanted = nodes // _nodes_for_a_thread(arena)
    threads = min(wanted, arena.threads or usable_cores()) if wanted > 1 else 1
    return [arena._replace(tree=tree_of(*arena.tree[:5])) for _ in range(threads)]


def _together(threads: int, job: Callable[[int, NDArray[np.int64]], int]) -> int:
    """Adds up what some threads return. Each is given its number, and the tickets they share."""
    load("games")
    tickets = scratch(1)
    running = [in_background(functools.partial(job, k, tickets)) for k in range(threads)]
    wait(running)
    return sum(each.result() for each in running)


def _on_owners(kernel: str, arena: Arena, owners: Nodes, *arguments: object) -> int:
    crew = _crew(arena, int(np.count_nonzero(owners)))
    return _together(
        len(crew), lambda k, tickets: call(kernel, crew[k], *arguments, _index(arena), tickets)
    )


def _corners(arena: Arena, rules: Rules) -> tuple[Corners, NDArray[np.integer[Any]]]:
    shape, actions = arena.shape.tolist(), arena.periods.shape[1]
    strides = np.array([math.prod(shape[i + 1 :]) for i in range(len(shape))], object)
    shared = (arena.stencil_stride == 0) & (len(arena.tree.splits) == 0)
    groups, first_cells = len(arena.cell_letter), np.zeros(1, np.int64)
    if shared.any():
        for axis in np.flatnonzero(~shared):
            first_cells = (first_cells[:, None] + np.arange(shape[axis]) * strides[axis]).ravel()
        groups = len(first_cells)
    axes = np.flatnonzero(shared).astype(np.int64)
    offsets = np.zeros((groups * actions, len(axes)), np.int32)
    corners = Corners(groups, axes, strides[axes].astype(np.int64), first_cells, offsets)
    lists, crew = np.zeros(groups * (actions + 1), link_type(groups, actions)), _crew(arena, groups)

    def fill(k: int, tickets: NDArray[np.int64]) -> int:
        own = scratch(actions, len(shape) + 2), _index(arena)
        return call("games.list_corners", crew[k], rules, corners, lists, *own, tickets)

    _together(len(crew), fill)
    return corners, lists


def _sources(arena: Arena, highest_colour: int) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """As in `Front`."""
    usable = (arena.target >= 0) & (arena.colour <= highest_colour)
    after = [set(row[kept].tolist()) for row, kept in zip(arena.target, usable, strict=True)]
    if len(arena.action_letter):
        after = [set().union(*(after[state] for state in states)) for states in after]
    steps = sorted((to, memory) for memory, states in enumerate(after) for to in states)
    targets, sources = np.array(steps, np.int64).reshape(-1, 2).T
    return sources.copy(), targets.searchsorted(np.arange(len(after) + 1)).astype(np.int64)


def attract(
    arena: Arena,
    goal: Nodes,
    domain: Nodes,
    time: Integers,
    choice: Integers,
    highest_colour: int = ANY_COLOUR,
    only: Integers = EMPTY,
    progress: Progress = silent,
) -> Nodes:
    """`goal`, and the nodes of `domain` that can force a visit to it.

    Reads the `time` of goal nodes, and writes the `time` and `choice` of the others.
    """
    owners = domain & ~goal
    if not (goal.any() and owners.any()):
        return goal
    seeds = np.flatnonzero(goal)
    seeds = seeds[np.argsort(time[seeds], kind="stable")].astype(np.int64, copy=False)
    nodes, moves = len(goal), int(np.count_nonzero(owners)) * arena.periods.shape[1]
    room = min(moves + WATCHES_AT_ONCE, max(moves // _MOVES_FOR_A_WATCH, _FEWEST_WATCHES))
    while True:
        time[owners] = NEVER
        front = Front(
            seeds,
            np.zeros(nodes // 64 + 2, np.uint64),
            time,
            choice,
            *_sources(arena, highest_colour),
            ripe=np.empty(nodes, np.int64),
            waiting=np.empty(nodes, np.int64),
            heap=Heap(*np.zeros((2, nodes if len(arena.weights) else 0), np.int64)),
            heads=np.zeros(nodes, np.int32),
            watches=np.zeros((min(room, _MOST_WATCHES), 2), np.int64),
            counts=scratch(COUNTS),
        )
        _advance(arena, Rules(0, highest_colour, _bits(owners), only), front, progress)
        if not front.counts[FULL]:
            return _nodes(front.won, nodes)
        if room >= _MOST_WATCHES:
            raise MemoryError
        room *= 4


def _hand(axes: int) -> Hand:
    lanes, moves = scratch(RUN, 3), scratch(_MOVES_AT_ONCE, 5)
    indices = scratch(_MOVES_AT_ONCE, axes)
    return Hand(lanes, scratch(RUN, axes), moves, indices, fresh=scratch(256), counts=scratch(2))


def _advance(arena: Arena, rules: Rules, front: Front, progress: Progress) -> None:
    """One thread goes on while few nodes win at a time. Many are sorted, and shared out."""
    nodes, share = len(front.time), _nodes_for_a_thread(arena)
    many = nodes + 1 if len(arena.weights) else share
    shared = (rules, *_corners(arena, rules), front)
    crew = _crew(arena, nodes)
    hands = [_hand(len(arena.shape)) for _ in crew]
    candidates = len(front.seeds) + int(np.count_nonzero(_nodes(rules.owners, nodes)))

    tickets, abandoned = scratch(1), threading.Event()
    alone = prepared("games.attract", crew[0], *shared, hands[0], many, tickets)
    first, *others = (
        prepared("games.attract", own, *shared, hand, 0, tickets)
        for own, hand in zip(crew, hands, strict=True)
    )

    def advance() -> None:
        while not abandoned.is_set() and (ripe := alone()):
            front.ripe[:ripe].sort()  # neighbours have their moves in the same cache lines
            helping = [in_background(other) for other in others[: 2 * ripe // share - 1]]
            first()
            for each in helping:
                each.result()
            front.counts[RIPE] = 0

    running = in_background(advance)
    try:
        while not wait([running], SECONDS_BETWEEN_REPORTS).done:
            progress("solving", int(np.count_nonzero(_nodes(front.won, nodes))), candidates)
    finally:
        abandoned.set()
    running.result()


def stay(
    arena: Arena,
    goal: Nodes,
    domain: Nodes,
    highest_colour: int = ANY_COLOUR,
    only: Integers = EMPTY,
) -> Nodes:
    """`goal`, and the nodes of `domain` that can stay in it until they visit `goal`, if ever."""
    rules, inside = Rules(0, highest_colour, _bits(domain & ~goal), only), _bits(domain | goal)
    width = min(6, int(_LARGEST_WINDOW ** (1 / len(arena.shape))))
    window = np.zeros(1, np.int64)
    for count in () if len(arena.tree.splits) else arena.shape:  # a tree's nodes form no cubes
        window = (window[:, None] * count + np.arange(width)).ravel()
    tried, anchor = np.zeros((2, len(goal)), np.int32)
    sweep = Sweep(tried, anchor, np.zeros(len(goal) + 1, np.uint8), window, width)
    owners, sweeps, losses = domain & ~goal, 0, len(goal)
    # On a grid, a sweep after few losses looks at so few nodes that one thread is quicker.
    few = 0 if len(arena.tree.splits) else len(goal) // 16
    while losses > few and len(_crew(arena, int(np.count_nonzero(owners)))) > 1:
        losses = _on_owners(
            "games.stay", arena, owners, rules, inside, sweep, sweeps, losses, False
        )
        sweeps += 1
    rest = (sweep, sweeps, losses, True, _index(arena), scratch(1))
    call_interruptibly("games.stay", *_crew(arena, 0), rules, inside, *rest)
    return _nodes(inside, len(goal))


def choose(
    arena: Arena,
    owners: Nodes,
    targets: Nodes,
    choice: Integers,
    colours: tuple[int, int],
    time: Integers = EMPTY,
    only: Integers = EMPTY,
) -> Nodes:
    """The owners that can step into `targets` with a colour in a range. Writes their `choice`."""
    rules = Rules(*colours, _bits(owners), only)
    _on_owners("games.choose", arena, owners, rules, _bits(targets), time, choice)
    return owners & (choice >= 0)


def arrivals(arena: Arena, owners: Nodes, time: Integers, action: Integers) -> Integers:
    """For each owner, the weight of its action plus the largest `time` among its successors."""
    rules, found = Rules(0, ANY_COLOUR, _bits(owners), action), np.zeros_like(time)
    _on_owners("games.arrive", arena, owners, rules, time, found)
    return found


def longest_through(arena: Arena, starts: Nodes, time: Integers, action: Integers) -> Integers:
    """[node]: the longest run from `starts` through it, by the `time` that is left; 0 if none."""
    order, longest = np.flatnonzero((time > 0) & (time < NEVER)), time * starts
    order = order[np.argsort(-time[order], kind="stable")]
    rules = Rules(0, ANY_COLOUR, _bits(starts), action)
    call_interruptibly("games.trace", arena, rules, order, time, longest, _index(arena))
    return longest


def touching(arena: Arena, owners: Nodes, targets: Nodes) -> Nodes:
    """The owners that have a move that may lead into `targets`."""
    rules, found = Rules(0, ANY_COLOUR, _bits(owners), EMPTY), _bits(np.zeros_like(owners))
    _on_owners("games.touch", arena, owners, rules, _bits(~targets), found)
    return _nodes(found, len(owners))


def visited(arena: Arena, starts: Nodes, owners: Nodes, only: Integers = EMPTY) -> Nodes:
    """`starts`, and all that the moves of `owners` may lead to from there."""
    rules, seen = Rules(0, ANY_COLOUR, _bits(owners), only), _bits(starts)
    stack, first = np.zeros(len(starts), np.int64), np.flatnonzero(starts)
    stack[: len(first)] = first
    call_interruptibly("games.visit", arena, rules, seen, stack, len(first), _index(arena))
    return _nodes(seen, len(starts))


def enclosed(arena: Arena, nodes: Nodes, memories: NDArray[np.int16], boxes: Integers) -> Nodes:
    """For some boxes within the grid, each with a memory, whether all their nodes are in a set."""
    arena = arena.with_successors(np.ascontiguousarray(boxes[:, None], np.int32))
    found, origin = _bits(np.zeros(len(boxes), np.bool_)), _index(arena)
    call_interruptibly(
        "games.enclose", arena, _bits(nodes), memories.astype(np.int32), found, origin
    )
    return _nodes(found, len(boxes))
