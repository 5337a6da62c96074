"""How well each node does if chance picks the successors, and where runs then go.

A node's worth, from 0 to 1, is its chance to win, discounted for each move that makes no progress.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from robabst_cli.games.arena import Arena
from robabst_cli.games.passes import Nodes
from robabst_cli.guidance.records import DRAWS, KEPT, Moves, Scratch, Settings
from robabst_cli.native.arrays import Ints3, Ints4, Longs1, Shorts2
from robabst_cli.native.loader import call
from robabst_cli.parallel import in_threads

Floats = NDArray[np.float64]

_SWEEPS = 20
_DISCOUNT = 0.97  # of a move that makes no progress
_HORIZON = 20.0  # in typical holds: a loss that is later than this weighs little
_INNER = 0.5
_PULL_OF_SHUNNED = 0.02
_NODES_IN_JOB = 4096
_CHEAP_NODES = 2000  # with fewer, moves are selected several times


class Stance(NamedTuple):
    """What a move from each cell gives is scaled by its `trust`, and its `hope` is added."""

    trust: Floats
    hope: Floats
    caution: float  # the weight of the worst successor, beside their mean


def _scratch(arena: Arena) -> Scratch:
    n, actions = len(arena.shape), arena.periods.shape[1]
    most = (actions + KEPT) * DRAWS
    return Scratch(
        points=np.zeros((most, n), np.int32),
        places=np.zeros(most, np.int32),
        moving=np.zeros(most, np.int32),
        open_=np.zeros((actions, 2), np.int32),
        terms=np.zeros((actions, 3)),
        corner=np.zeros(n, np.int64),
    )


class Appraiser(NamedTuple):
    """Judges the actions of parts of cells, by the worth [memory, cell] of where they land."""

    arena: Arena  # its tables are not read
    settings: Settings
    worth: Floats

    def __call__(self, boxes: Ints3, cells: Longs1, periods: Shorts2, successors: Ints4) -> Floats:
        """[box, memory, action]"""
        arena = self.arena._replace(
            periods=periods,
            successors=successors,
            cell_letter=self.arena.cell_letter[cells],
            tree=self.arena.tree._replace(boxes=boxes),
        )
        found = np.zeros((len(boxes), len(self.worth), periods.shape[1]))
        call("guidance.appraise", arena, self.settings, self.worth, _scratch(arena), found)
        return found


class Play:
    """Improves `worth` on the open nodes."""

    def __init__(
        self, arena: Arena, open_: Nodes, worth: Floats, stance: Stance, threads: int | None
    ) -> None:
        self._arena, self._worth, self._threads = arena, worth, threads
        self._nodes = nodes = np.flatnonzero(open_)
        self._best, cells = np.zeros(len(nodes), np.int32), nodes % len(arena.cell_letter)
        holds = arena.periods[arena.tree.stencils[cells[:: len(cells) // 1000 + 1]]].max(axis=1)
        horizon = _HORIZON * (holds[holds > 0].mean() if (holds > 0).any() else 1)
        self.settings = Settings(np.exp(-np.arange(2**15) / horizon), _DISCOUNT, _INNER)
        for _ in range(int(np.clip(_CHEAP_NODES // (len(nodes) + 1), 1, 4))):
            self._moves = moves = self._select()
            moves.terms[:] *= stance.trust[cells, None, None]
            moves.terms[..., 0] += stance.hope[cells, None]
            order = np.argsort(-worth[nodes], kind="stable")
            call("guidance.improve", moves, order, worth, self._best, stance.caution, _SWEEPS)

    def _select(self) -> Moves:
        arena, shape = self._arena, (len(self._nodes), KEPT)
        found = Moves(
            nodes=self._nodes,
            actions=np.empty(shape, np.int32),
            terms=np.zeros((*shape, 2)),
            successors=np.zeros((*shape, DRAWS), np.int32),
        )

        def fill(first: int) -> None:
            part = Moves._make(each[first : first + _NODES_IN_JOB] for each in found)
            call("guidance.select", arena, self.settings, self._worth, part, _scratch(arena))

        list(in_threads(fill, range(0, len(self._nodes), _NODES_IN_JOB), self._threads))
        return found

    def visits(self, start: Floats, shunned: Nodes) -> Floats:
        """[node]: by runs from `start` that go to successors in proportion to their worth.

        Like an opponent they mostly keep out of `shunned`, so they circle where it can stall.
        """
        pull = self._worth * np.where(shunned, _PULL_OF_SHUNNED, 1)
        order, found = np.argsort(self._worth[self._nodes], kind="stable"), np.zeros(len(start))
        arguments = (self._moves, order, self._best, pull, start.copy(), found, _SWEEPS)
        call("guidance.follow", *arguments)
        return found
