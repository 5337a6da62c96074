"""Which cells are split next."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from robabst_cli.abstraction.builder import Floats
from robabst_cli.abstraction.cells import Cells
from robabst_cli.abstraction.layout import unsteered
from robabst_cli.games import passes
from robabst_cli.games.arena import Arena
from robabst_cli.games.passes import Nodes
from robabst_cli.games.solver import done_and_live
from robabst_cli.logic.automaton import DONE
from robabst_cli.problem.model import Problem
from robabst_cli.solving.refining.board import Board
from robabst_cli.solving.refining.cutting import Choice, Cutter
from robabst_cli.solving.refining.outlook import Outlook
from robabst_cli.solving.refining.shapes import chords, steepness

_SHARE_SPLIT = 0.25  # of the cells in the main group, in one round
_LEAST_GROWTH = 1 / 12  # of all cells, in one round
_FEWEST_SPLIT = 16
_AGAIN = 2.5  # a half with this many times the median merit of those taken is halved at once
# What the other groups get, for each cell of the main one:
_AHEAD = 0.5  # those on the way to the winning set
_OTHER_GOALS = 0.125
_ANYWHERE = 0.08  # the largest, so that no way stays hidden
_FOCUS = 1.5  # a cell's volume should go with its visits to minus this power
_LEAST_VISITS = 1e-5  # of the mean
# The same two where disturbances alone drive a state, which chance leaves far from its worst case:
_FOCUS_ADRIFT, _LEAST_VISITS_ADRIFT = 0.5, 1e-2
_DEEP = 1 / 3  # of the greatest depth: so deep a cell may well belong to a set that can be kept
_LEAST_URGENCY = 0.15
_MOST_STRETCH = 4  # of a goal's shape


class Group(NamedTuple):
    """Cells that are worth splitting for one reason, best first, and the shapes they should get."""

    cells: NDArray[np.int64]
    lengths: Floats  # [cell, state]
    sizes: Floats
    merits: Floats
    weight: float


def _goals(arena: Arena) -> Nodes:
    """The nodes whose own letter is progress."""
    even = (arena.target == DONE) | ((arena.target >= 0) & (arena.colour % 2 == 0))
    return even[:, arena.cell_letter].ravel()


def _neighbours_only(arena: Arena, cells: Cells) -> Arena:
    """The game whose one move may lead to any cell that touches its own."""
    boxes = cells.leaves - cells.leaves[..., :1] + np.array([-1, 1], np.int32)
    boxes[..., 1] = np.minimum(boxes[..., 1], arena.shape - 1 - arena.wraps)
    rows = np.arange(cells.count, dtype=np.int32)
    return arena._replace(
        periods=np.ones((cells.count, 1), np.int16),
        successors=boxes[:, None],
        action_letter=arena.action_letter[:0],  # a cell all of whose tubes fail may be too large
        tree=arena.tree._replace(stencils=rows),
    )


def _legs(arena: Arena) -> Nodes:
    """The nodes that can force a visit to a recurring goal, whether or not they can go on."""
    colours, live = arena.colour[arena.target >= 0], done_and_live(arena)[1]
    highest = int(colours[colours % 2 == 0].max(initial=0))
    if not highest:
        return np.zeros_like(live)
    time, choice = np.zeros((2, len(live)), np.int32)
    return passes.attract(arena, _goals(arena), live, time, choice, highest)


class Chooser:
    def __init__(self, problem: Problem, board: Board, threads: int | None = 1) -> None:
        self._board, self._outlook = board, Outlook(board, threads)
        self.cutter = Cutter(problem, board.spec.regions(problem.regions))
        adrift = bool(problem.disturbances and unsteered(problem))
        self._focus = (_FOCUS_ADRIFT if adrift else _FOCUS) / len(problem.states)
        self._least_visits = _LEAST_VISITS_ADRIFT if adrift else _LEAST_VISITS
        self.frontier_share = 1.0  # of X, in the cells at the winning set's edge

    def inherit(self, parents: NDArray[np.int64]) -> None:
        self._outlook.inherit(parents)

    def choose(self, won: Nodes, most: int) -> Choice:
        groups = [group for group in self._groups(won) if len(group.cells)]
        if not groups:
            return Choice(np.zeros(0, np.int64), np.zeros((0, len(self.cutter.ranges))))
        main = max(groups, key=lambda group: group.weight)
        wanted = max(len(main.cells) * _SHARE_SPLIT, self._board.in_play() * _LEAST_GROWTH)
        count = min(max(wanted, _FEWEST_SPLIT), len(main.cells))
        parts = []
        for group in groups:
            part = slice(max(int(count * group.weight / main.weight), 2))
            merits = group.merits[part]
            enough = _AGAIN * group.sizes[part] * merits[len(merits) // 2] / merits
            parts.append((group.cells[part], group.lengths[part], enough))
        members, lengths, enough = map(np.concatenate, zip(*parts, strict=True))
        chosen, where = np.unique(members, return_index=True)
        kept = np.sort(np.argsort(where)[:most])
        return Choice(chosen[kept], lengths[where[kept]], enough[where[kept]])

    def _groups(self, won: Nodes) -> Iterator[Group]:
        (arena, hopeful), cells = self._board.arenas(), self._board.cells
        done, live = done_and_live(hopeful)
        # With recurring goals nothing wins until the whole round can be made.
        reached = won if won.any() else _legs(arena)
        if reached.any():
            visits, open_ = self._outlook.visits(hopeful, won), live & ~reached
            frontier = passes.touching(_neighbours_only(hopeful, cells), open_, reached)
            frontier |= passes.touching(hopeful, open_ & ~frontier, reached)
            frontier |= done & ~reached
            self.frontier_share = cells.share_of(frontier[: cells.count])
            yield self._to_pass(frontier, self._shapes_of(reached), visits, 1)
            plain = np.tile(self.cutter.ranges, (len(arena.target), 1))
            yield self._to_pass((visits > 0) & live & ~won, plain, visits, _AHEAD)
            yield self._group(live & ~won, plain, np.ones(1), _ANYWHERE)
        if (goals := _goals(hopeful) & ~reached).any():
            depths = self._outlook.depths(hopeful, reached, goals)
            yield self._to_stay(goals, depths, _OTHER_GOALS if reached.any() else 1)

    def _to_pass(self, nodes: Nodes, shapes: Floats, visits: Floats, weight: float) -> Group:
        busy = visits[nodes] / (visits[nodes].sum() / max(np.count_nonzero(nodes), 1) or 1)
        urgency = (busy + self._least_visits) ** self._focus
        return self._group(nodes, shapes, urgency, weight)

    def _to_stay(self, goals: Nodes, depths: Floats, weight: float) -> Group:
        """A small set needs as many cells to be kept as a large one, so its middle gets no more."""
        cells, shapes = self._board.cells, self._shapes_of(goals)
        depths = (depths * goals).reshape(-1, cells.count)
        fitness = (depths / (_DEEP * depths.max(axis=1, keepdims=True) + 1e-300)).clip(0, 1)
        for memory in np.flatnonzero(depths.any(axis=1)):
            steep = steepness(cells, depths[memory], fitness[memory]) * shapes[memory]
            steep *= [axis.role == "state" for axis in self._board.problem.axes]
            if steep.any():
                shapes[memory] /= (steep / steep.max()).clip(1 / _MOST_STRETCH)
        return self._group(goals, shapes, np.sqrt(fitness.ravel()[goals]) + _LEAST_URGENCY, weight)

    def _shapes_of(self, sets: Nodes) -> Floats:
        """[memory, state]: the shape of a memory's own set, if it has one."""
        cells = self._board.cells
        each = sets.reshape(-1, cells.count)
        return np.array([chords(cells, own[None] if own.any() else each) for own in each])

    def _group(self, nodes: Nodes, shapes: Floats, urgency: Floats, weight: float) -> Group:
        cells = self._board.cells
        memory, members = np.divmod(np.flatnonzero(nodes), cells.count)
        size = self.cutter.sizes(cells.leaves[members], shapes[memory]).max(axis=1, initial=0)
        order = np.argsort(-size * urgency, kind="stable")[: np.count_nonzero(size)]
        return Group(
            members[order], shapes[memory[order]], size[order], (size * urgency)[order], weight
        )
