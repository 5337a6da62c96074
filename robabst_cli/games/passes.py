"""The solver's passes, on sets of nodes held as Boolean arrays."""

import numpy as np
from numpy.typing import NDArray

from robabst_cli.games.arena import NEVER, Arena, Heap, Rules, Sweep
from robabst_cli.native.loader import call_interruptibly
from robabst_cli.parallel import Progress, silent

Nodes = NDArray[np.bool_]
Integers = NDArray[np.int32]

ANY_COLOUR = 255
_LARGEST_WINDOW = 300
EMPTY = np.zeros(0, np.int32)


def link_type(nodes: int, actions: int) -> type[np.uint32] | type[np.int64]:
    return np.uint32 if nodes * actions < 2**32 - 1 else np.int64


def _bits(nodes: Nodes) -> NDArray[np.uint64]:
    """With a spare word at the end, as a scan reads two words at a time."""
    words = np.zeros(len(nodes) // 64 + 2, np.uint64)
    packed = np.packbits(nodes, bitorder="little")
    words.view(np.uint8)[: len(packed)] = packed
    return words


def _nodes(bits: NDArray[np.uint64], count: int) -> Nodes:
    return np.unpackbits(bits.view(np.uint8), count=count, bitorder="little").view(np.bool_)


def _index(arena: Arena) -> NDArray[np.int64]:
    return np.zeros(len(arena.shape), np.int64)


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
    time[owners] = NEVER
    seeds = np.flatnonzero(goal)
    seeds = seeds[np.argsort(time[seeds], kind="stable")].astype(np.int64, copy=False)
    width = 1 if len(only) and only.min(where=owners, initial=0) >= 0 else arena.periods.shape[1]
    pool = np.zeros(len(goal) * (width + 2), link_type(len(goal), width))
    rules, won = Rules(0, highest_colour, _bits(owners), only), _bits(np.zeros_like(goal))
    candidates = len(seeds) + int(np.count_nonzero(owners))

    def report() -> None:
        progress("solving", int(np.count_nonzero(_nodes(won, len(goal)))), candidates)

    heap = Heap(*np.zeros((2, len(goal) if len(arena.weights) else 0), np.int64))
    arguments = (arena, rules, seeds, won, time, choice, _index(arena), pool, heap)
    call_interruptibly("games.attract", *arguments, meanwhile=report)
    return _nodes(won, len(goal))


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
    call_interruptibly("games.stay", arena, rules, inside, sweep, _index(arena))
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
    call_interruptibly("games.choose", arena, rules, _bits(targets), time, choice, _index(arena))
    return owners & (choice >= 0)


def arrivals(arena: Arena, owners: Nodes, time: Integers, action: Integers) -> Integers:
    """For each owner, the weight of its action plus the largest `time` among its successors."""
    rules, found = Rules(0, ANY_COLOUR, _bits(owners), action), np.zeros_like(time)
    call_interruptibly("games.arrive", arena, rules, time, found, _index(arena))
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
    call_interruptibly("games.touch", arena, rules, _bits(~targets), found, _index(arena))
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
    arena = arena._replace(successors=np.ascontiguousarray(boxes[:, None], np.int32))
    found, origin = _bits(np.zeros(len(boxes), np.bool_)), _index(arena)
    call_interruptibly(
        "games.enclose", arena, _bits(nodes), memories.astype(np.int32), found, origin
    )
    return _nodes(found, len(boxes))
