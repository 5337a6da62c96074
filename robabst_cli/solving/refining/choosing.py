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
from robabst_cli.solving.refining.last_axes import URGENT
from robabst_cli.solving.refining.outlook import Outlook
from robabst_cli.solving.refining.shapes import chords, steepness

_SHARE_SPLIT = 0.25  # of the cells in the main group, in one round
_SHARE_OF_GOALS = 0.7  # larger, as there is no edge to follow
_LEAST_GROWTH = 1 / 12  # of all cells, in one round
_FEWEST_SPLIT = 16
_MOST_CUTS = 4  # in one round, on the way from a cell to one of its parts
# What the other groups get, for each cell of the main one:
_AHEAD = 0.5  # those on the way to the winning set
_OTHER_GOALS = 0.125
_ANYWHERE = 0.08  # the largest, so that no way stays hidden
_ANYWHERE_TO_COVER = 1  # and with no `initial` left to head for, as all ways then count
_FOCUS = 1.5  # a cell's volume should go with its visits to minus this power
_LEAST_VISITS = 1e-5  # of the mean
# The same two where disturbances alone drive a state, which chance leaves far from its worst case:
_FOCUS_ADRIFT, _LEAST_VISITS_ADRIFT = 0.5, 1e-2
_DEEP = 1 / 3  # of the greatest depth: so deep a cell may well belong to a set that can be kept
_LEAST_URGENCY = 0.45
_STRETCH = 8  # of a shape, along a bystander that is seen not to matter
_STRETCH_BY_RISK = 2  # along other axes, as a cell's width also blurs its own actions


class Group(NamedTuple):
    """Cells that are worth splitting for one reason, and the shapes that they should get."""

    cells: NDArray[np.int64]
    lengths: Floats  # [cell, state]
    merits: Floats  # [cell, cuts]: of cutting its parts again after so many; 0 if they cannot be
    weight: float
    share: float = _SHARE_SPLIT

    def cuts(self, added: float) -> NDArray[np.int64]:
        """[cell]: how often each is halved if the best parts are, until some cells are added."""
        depth = self.merits.shape[1]
        order = np.argsort(-self.merits.ravel(), kind="stable")[: np.count_nonzero(self.merits)]
        taken = order[: np.cumsum(2 ** (order % depth)).searchsorted(added) + 1]
        return np.bincount(taken // depth, minlength=len(self.cells))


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
        arena, hopeful = self._board.arenas()
        groups = [group for group in self._groups(arena, hopeful, won) if len(group.cells)]
        if not groups:
            return Choice(np.zeros(0, np.int64), np.zeros((0, len(self.cutter.ranges))))
        main = max(groups, key=lambda group: group.weight)
        wanted = max(len(main.cells) * main.share, self._board.in_play() * _LEAST_GROWTH)
        count = min(max(wanted, _FEWEST_SPLIT), len(main.cells))
        cuts = np.concatenate([g.cuts(max(count * g.weight / main.weight, 2)) for g in groups])
        members = np.concatenate([group.cells for group in groups])
        taken = np.argsort(-cuts, kind="stable")[: np.count_nonzero(cuts)]
        taken = taken[np.sort(np.unique(members[taken], return_index=True)[1])[:most]]
        taken = taken[np.argsort(members[taken])]
        lengths = np.concatenate([group.lengths for group in groups])[taken]
        appraiser = self._outlook.appraiser(hopeful, won)
        return Choice(members[taken], lengths, cuts[taken], appraiser)

    def _groups(self, arena: Arena, hopeful: Arena, won: Nodes) -> Iterator[Group]:
        cells = self._board.cells
        done, live = done_and_live(hopeful)
        # With recurring goals nothing wins until the whole round can be made.
        reached = won if won.any() else _legs(arena)
        if reached.any():
            open_ = live & ~reached
            frontier = passes.touching(_neighbours_only(hopeful, cells), open_, reached)
            frontier |= passes.touching(hopeful, open_ & ~frontier, reached)
            frontier |= done & ~reached
            self.frontier_share = cells.share_of(frontier[: cells.count])
            shapes, ranges = self._shapes_of(reached), self.cutter.ranges
            stretch = np.where(self.cutter.bystanders & (shapes > 0.9 * ranges), _STRETCH, 1)
            plain = ranges * stretch
            open_ |= _goals(hopeful) & live & ~won  # a tour must go on from its goals
            if (self._board.needed & ~won[: cells.count]).any():
                visits = self._outlook.visits(hopeful, won, reached)
                yield self._to_pass(frontier, shapes * stretch, visits, 1)
                yield self._to_pass((visits > 0) & open_, plain, visits, _AHEAD)
                yield self._group(open_, plain, np.ones(1), _ANYWHERE)
            else:
                yield self._group(frontier, shapes * stretch, np.ones(1), 1)
                yield self._group(open_ & ~frontier, plain, np.ones(1), _ANYWHERE_TO_COVER)
        if (goals := _goals(hopeful) & ~reached).any():
            depths = self._outlook.depths(hopeful, reached, goals)
            yield self._to_stay(goals, depths, _OTHER_GOALS if reached.any() else 1)

    def _to_pass(self, nodes: Nodes, shapes: Floats, visits: Floats, weight: float) -> Group:
        busy = visits[nodes] / (visits[nodes].sum() / max(np.count_nonzero(nodes), 1) or 1)
        urgency = (busy + self._least_visits) ** self._focus
        return self._group(nodes, shapes, urgency, weight, 0.5**self._focus)

    def _to_stay(self, goals: Nodes, depths: Floats, weight: float) -> Group:
        """A small set needs as many cells to be kept as a large one, so its middle gets no more."""
        cells, shapes = self._board.cells, self._shapes_of(goals)
        depths = (depths * goals).reshape(-1, cells.count)
        fitness = (depths / (_DEEP * depths.max(axis=1, keepdims=True) + 1e-300)).clip(0, 1)
        most = np.where(self.cutter.bystanders, _STRETCH, _STRETCH_BY_RISK)
        for memory in np.flatnonzero(depths.any(axis=1)):
            steep = steepness(cells, depths[memory], fitness[memory]) * shapes[memory]
            steep *= [axis.role == "state" for axis in self._board.problem.axes]
            if steep.any():
                shapes[memory] /= (steep / steep.max()).clip(1 / most)
        urgency = np.sqrt(fitness.ravel()[goals]) + _LEAST_URGENCY
        return self._group(goals, shapes, urgency, weight)._replace(share=_SHARE_OF_GOALS)

    def _shapes_of(self, sets: Nodes) -> Floats:
        """[memory, state]: the shape of a memory's own set, if it has one."""
        cells = self._board.cells
        each = sets.reshape(-1, cells.count)
        return np.array([chords(cells, own[None] if own.any() else each) for own in each])

    def _group(
        self, nodes: Nodes, shapes: Floats, urgency: Floats, weight: float, fading: float = 1
    ) -> Group:
        """With each cut, `urgency` is multiplied by `fading`."""
        cells = self._board.cells
        memory, members = np.divmod(np.flatnonzero(nodes), cells.count)
        sizes = self.cutter.sizes(cells.leaves[members], shapes[memory])
        merits, rows = np.zeros((len(members), _MOST_CUTS)), np.arange(len(members))
        for cuts in range(_MOST_CUTS):
            merits[:, cuts] = np.linalg.norm(sizes, axis=1) * urgency * fading**cuts
            longest = rows, sizes.argmax(axis=1)
            sizes[longest] *= (sizes[longest] < URGENT) / 2
        some = merits[:, 0] > 0
        return Group(members[some], shapes[memory[some]], merits[some], weight)
