"""Which cells are split next."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from robabst_cli.abstraction.builder import Floats
from robabst_cli.abstraction.cells import Cells
from robabst_cli.games import passes
from robabst_cli.games.arena import Arena
from robabst_cli.games.passes import Nodes
from robabst_cli.games.solver import done_and_live
from robabst_cli.logic.automaton import DONE
from robabst_cli.problem.model import Problem
from robabst_cli.solving.refining.board import Board
from robabst_cli.solving.refining.cutting import Cutter, chords


class Group(NamedTuple):
    """Cells that are worth splitting for one reason, and the shape that they should have."""

    cells: Nodes
    lengths: Floats
    weight: float


def _goals(arena: Arena) -> Nodes:
    """The nodes whose own letter is progress."""
    even = (arena.target == DONE) | ((arena.target >= 0) & (arena.colour % 2 == 0))
    return even[:, arena.cell_letter].ravel()


def _centres_only(arena: Arena, cells: Cells, wanted: Nodes) -> Arena:
    """The game in which some cells make only their longest moves, each to one point."""
    members = np.flatnonzero(wanted)
    rows = arena.tree.stencils[members]
    periods = arena.periods[rows]
    periods[periods < periods.max(axis=1, keepdims=True, initial=0) // 4] = 0
    boxes = arena.successors[rows]
    boxes[..., 0] = boxes[..., 1] = (boxes[..., 0] + boxes[..., 1]) >> 1
    stencils = np.zeros(cells.count, np.int32)
    stencils[members] = np.arange(len(members))
    tree = arena.tree._replace(stencils=stencils, choices=arena.tree.choices[rows])
    return arena._replace(periods=periods, successors=boxes, tree=tree)


def _neighbours_only(arena: Arena, cells: Cells) -> Arena:
    """The game whose one move may lead to any cell that touches its own."""
    boxes = cells.leaves - cells.leaves[..., :1] + np.array([-1, 1], np.int32)
    boxes[..., 1] = np.minimum(boxes[..., 1], arena.shape - 1 - arena.wraps)
    rows = np.arange(cells.count, dtype=np.int32)
    return arena._replace(
        periods=np.ones((cells.count, 1), np.int16),
        successors=boxes[:, None],
        tree=arena.tree._replace(stencils=rows),
    )


class Chooser:
    def __init__(self, problem: Problem, board: Board) -> None:
        self._board = board
        self.cutter = Cutter(problem, board.spec.regions(problem.regions))
        self.frontier_share = 1.0  # of X, in the cells at the winning set's edge

    def _by_cell(self, nodes: Nodes) -> Nodes:
        return np.asarray(nodes.reshape(-1, self._board.cells.count).any(axis=0))

    def _group(self, nodes: Nodes, shaped_like: Nodes, weight: float) -> Group:
        cells = self._board.cells
        lengths = chords(cells, shaped_like.reshape(-1, cells.count))
        return Group(self._by_cell(nodes), lengths, weight)

    def _groups(self, won: Nodes) -> Iterator[Group]:
        (arena, hopeful), cells = self._board.arenas(), self._board.cells
        done, live = done_and_live(hopeful)
        goals, reached = _goals(hopeful) & ~won, won
        recurring = bool((arena.colour[arena.target >= 0] > 1).any())
        if recurring and not won.any():
            # Nothing wins until the whole round can be made, so each leg is grown by itself.
            time, choice = np.zeros((2, len(won)), np.int32)
            reached = passes.attract(arena, _goals(arena), done_and_live(arena)[1], time, choice)
        if reached.any():
            frontier = passes.touching(_neighbours_only(hopeful, cells), live & ~reached, reached)
            frontier |= passes.touching(hopeful, live & ~reached & ~frontier, reached)
            frontier |= done & ~reached
            self.frontier_share = cells.share_of(frontier[: cells.count])
            yield self._group(frontier, reached, 4)
        if goals.any():
            lasting, core = goals & live, goals
            if lasting.any() and not recurring:
                centres = _centres_only(hopeful, cells, self._by_cell(lasting))
                core = passes.stay(centres, won | done, lasting) & ~won
            if core.any():
                yield self._group(core, core | won, 1 if reached.any() else 4)
            if not won.any():
                yield self._group(goals, goals, 0.5)

    def choose(self, won: Nodes, most: int) -> tuple[NDArray[np.int64], Floats]:
        """Some cells, ascending, and for each the lengths that its shape should follow."""
        cells, cutter, ranked = self._board.cells, self.cutter, []
        for group in self._groups(won):
            members = np.flatnonzero(group.cells)
            size = cutter.sizes(cells.leaves[members], group.lengths).max(axis=1, initial=0)
            order = np.argsort(-size, kind="stable")[: np.count_nonzero(size)]
            if len(order):
                ranked.append((members[order], group))
        if not ranked:
            return np.zeros(0, np.int64), np.zeros((0, len(cutter.ranges)))
        heaviest, first = max(ranked, key=lambda each: each[1].weight)
        count = min(len(heaviest), max(len(heaviest) // 3, cells.count // 10, 16))
        taken = [(each[: max(int(count * g.weight / first.weight), 2)], g) for each, g in ranked]
        lengths = np.concatenate([np.tile(g.lengths, (len(each), 1)) for each, g in taken])
        chosen, where = np.unique(np.concatenate([each for each, _ in taken]), return_index=True)
        kept = np.sort(np.argsort(where)[:most])
        return chosen[kept], lengths[where[kept]]
