"""A finite game: the product of a grid of cells and an automaton, never written out.

Node `memory * cells + cell` is a cell with the automaton's state before that cell is read. The
controller picks an action; the automaton reads the cell's letter and then the action's; the
opponent picks any cell in the action's box. The step has the larger of the two colours.
"""

from typing import NamedTuple, cast

import numpy as np

from robabst_cli.native.arrays import (
    Bytes1,
    Bytes2,
    Chars4,
    Ints1,
    Ints2,
    Ints3,
    Ints4,
    Longs1,
    Longs2,
    Shorts1,
    Shorts2,
    Words1,
)

NEVER = 2**31 - 1  # a time
_DEEPEST = 1026  # no tree of cells is deeper


class Tree(NamedTuple):
    """Cells that are boxes of the grid, as in `abstraction.cells.Cells`. It may have no splits."""

    splits: Ints2
    root: int
    boxes: Ints3  # [cell, axis] -> first and last index; offsets count from the first
    stencils: Ints1  # [cell]
    choices: Ints2  # [stencil, action] -> its place in `effort`
    # The working arrays of a scan.
    box: Longs2  # [axis] -> first and last index
    stack: Longs2  # [depth] -> split or ~cell, its first cell, its last cell
    no_bits: Words1
    no_losses: Bytes1


def scratch(rows: int, *rest: int) -> Longs1:
    """Zeros that share no cache line with another thread's."""
    return np.zeros((rows + 32, *rest), np.int64)[16 : 16 + rows]


def tree_of(splits: Ints2, root: int, boxes: Ints3, stencils: Ints1, choices: Ints2) -> Tree:
    box, stack = scratch(boxes.shape[1], 2), scratch(_DEEPEST, 3)
    nothing = np.zeros(0, np.uint64), np.zeros(0, np.uint8)
    return Tree(splits, root, boxes, stencils, choices, box, stack, *nothing)


def _empty(axes: int) -> Ints1:
    return np.zeros((0,) * axes, np.int32)


NO_TREE = tree_of(_empty(2), 0, _empty(3), _empty(1), _empty(2))


class Arena(NamedTuple):
    shape: Longs1  # of the grid; without a tree its cells are numbered in row-major order
    wraps: Longs1  # [axis] -> whether boxes wrap round; elsewhere they are cut off at the ends
    stencil_stride: Longs1  # a cell's stencil is the dot product of this with its index
    sliding_axes: Longs1
    periods: Shorts2  # [stencil, action] -> its duration; available only if positive
    successors: Ints4  # [stencil, action, axis] -> first and last offset
    allowed: Ints4  # [stencil, action, sliding axis] -> first and last cell that has the action
    effort: Ints1  # [action] -> of two equal actions, the one with less is preferred
    cell_letter: Shorts1
    action_letter: Shorts2  # [cell, action]; with no rows, a step reads one letter
    target: Ints2  # as in `Automaton`
    colour: Bytes2
    tree: Tree = NO_TREE
    # [stencil, action], or [cell, action] if it has more rows than `periods`: a positive number
    # that stands for a move's duration wherever times are added up. It may have no rows.
    weights: Ints2 = _empty(2)
    watchful: int = 0  # whether, of two equal actions, the shorter is preferred
    threads: int = 0  # the most that a pass may use, or 0 for every core; no result depends on it
    near: Chars4 = _empty(4).astype(np.int8)  # if it has rows, it stands for `successors`

    def with_successors(self, offsets: Ints4 | Chars4) -> "Arena":
        wide, near = _empty(4), _empty(4).astype(np.int8)
        if offsets.dtype == np.int8:
            return self._replace(successors=wide, near=cast(Chars4, offsets))
        return self._replace(successors=cast(Ints4, offsets), near=near)


class Rules(NamedTuple):
    """Which moves one pass of the solver may use."""

    lowest_colour: int
    highest_colour: int
    owners: Words1  # a bit for each node that may move
    only: Ints1  # [node] -> its one permitted action, or -1 for all; if empty, all everywhere


class Heap(NamedTuple):
    nodes: Longs1
    places: Longs1  # [node] -> where it is in `nodes`


class Corners(NamedTuple):
    """What `games.corners` needs to read its lists, which are one array.

    That has a head for each group, then a link for each of the groups' moves. 0 ends a list.
    """

    groups: int
    axes: Longs1  # those along which cells share a stencil; without any, a group is a cell
    strides: Longs1  # of cells, along those
    first_cells: Longs1  # [group]
    offsets: Ints2  # [move of a group, shared axis] -> of its corner


# In `Front.counts`. Those that threads change lie in cache lines of their own.
SEEDED, HEAPED, NOW, RIPE, FULL, WAITING, TAKEN, COUNTS = 0, 1, 2, 3, 4, 16, 32, 33
WATCHES_AT_ONCE = 64
RUN = 64  # the items that a thread takes at once: a word of a bit set, so that no two write to one


class Front(NamedTuple):
    """The working arrays of an attractor. Times in periods take few values, so `waiting` is
    searched. With weights, nodes wait in `heap` instead, and one thread does all.
    """

    seeds: Longs1  # ascending in time
    won: Words1
    time: Ints1  # NEVER for an owner with no complete move
    choice: Ints1
    sources: Longs1  # for each memory in turn, those from which a step may lead to it
    first_source: Longs1  # [memory], and one more
    ripe: Longs1  # the nodes that win now
    waiting: Longs1  # those that have a later time
    heap: Heap
    heads: Ints1  # [node] -> the first watch on it, or 0
    watches: Longs2  # [watch] -> the next, and node * actions + action
    counts: Longs1


class Hand(NamedTuple):
    """One thread's part of a `Front`."""

    lanes: Longs2  # [winner] -> its place in a list, its memory, its row of `corners`
    corners: Longs2  # the winners' indices
    # [row] -> memory, cell, action, the successors' memory (~ of it, if yet to be checked), stencil
    moves: Longs2
    indices: Longs2  # [row] -> its cell's
    fresh: Longs1  # nodes on their way to `waiting`
    counts: Longs1  # the first of its spare watches, and the number of fresh nodes


class Sweep(NamedTuple):
    """The working arrays of a greatest fixed point. They start as zeros."""

    tried: Ints1  # [node] -> how many of its actions have failed
    anchor: Ints1  # [node] -> the first node of its action's box if that fits `window`, or -1
    loss: Bytes1  # [node], and one more -> the last sweep with a loss in the window from there
    # On a tree, `loss` is of the cells below each split instead.
    window: Longs1  # the offsets of the nodes in a cube of side `width`
    width: int
