"""Where runs are likely to go and where they can stay, from the game against chance."""

import numpy as np
from numpy.typing import NDArray

from robabst_cli.abstraction.builder import Floats
from robabst_cli.games.arena import Arena
from robabst_cli.games.passes import Nodes
from robabst_cli.games.solver import done_and_live
from robabst_cli.guidance.chance import Appraiser, Play, Stance
from robabst_cli.guidance.records import Settings
from robabst_cli.solving.refining.board import Board

_TRUST_IN_HOPE = 0.7  # for a cell that is only partly in the regions that it is taken to be in
_STALE_AFTER = 1.2  # times as many cells
_HOPE = 1e-10  # times its volume: where no way is known, runs head for the coarsest cells
_CAUTION = 0.5  # on the way; in a goal it would blur where the risk is least
_LEAST_RISK = 1e-15
_INITIAL_IN_SHIELD = 0.1  # the runs from `initial`, for each one from anywhere


class _Estimate:
    """The worth of each node, which finer cells inherit until it is stale."""

    def __init__(self) -> None:
        self.worth, self._cells = np.zeros((0, 0)), 0
        self.settings: Settings | None = None

    def renew(self, memories: int, cells: int) -> bool:
        if self.worth.shape != (memories, cells):
            self.worth = np.zeros((memories, cells))
        elif cells < _STALE_AFTER * self._cells:
            return False
        self._cells = cells
        return True

    def inherit(self, parents: NDArray[np.int64]) -> None:
        if self.worth.size:
            self.worth = self.worth.take(parents, axis=1)


class Outlook:
    def __init__(self, board: Board, threads: int | None) -> None:
        self._board, self._threads = board, threads
        self._arriving, self._staying = _Estimate(), _Estimate()
        self._visits = np.zeros((0, 0))

    def inherit(self, parents: NDArray[np.int64]) -> None:
        self._arriving.inherit(parents)
        self._staying.inherit(parents)
        if self._visits.size:
            self._visits = self._visits.take(parents, axis=1) / np.bincount(parents)[parents]

    def visits(self, hopeful: Arena, won: Nodes, reached: Nodes) -> Floats:
        """[node]: by the runs that go well, from the part of `initial` that has not won."""
        cells = self._board.cells
        if self._arriving.renew(len(hopeful.target), cells.count):
            play = self._play(self._arriving, hopeful, won, ~won, _HOPE, _CAUTION)
            start, volumes = np.zeros(len(won)), cells.shares() * ~won[: cells.count]
            wanted = volumes * self._board.needed
            if self._board.problem.shield:  # wanted inputs lead all over X
                wanted = volumes + wanted * (_INITIAL_IN_SHIELD * volumes.sum() / wanted.sum())
            start[: cells.count] = wanted
            self._visits = play.visits(start, reached).reshape(-1, cells.count)
        return self._visits.ravel()

    def depths(self, hopeful: Arena, won: Nodes, goals: Nodes) -> Floats:
        """[node]: minus the logarithm of the risk that a run from it leaves `goals` soon."""
        if self._staying.renew(len(hopeful.target), self._board.cells.count):
            self._play(self._staying, hopeful, won, goals, 0.0, 0.0)
        return np.asarray(-np.log((1 - self._staying.worth.ravel()).clip(_LEAST_RISK)))

    def appraiser(self, hopeful: Arena, won: Nodes) -> Appraiser | None:
        """From the latest estimate: of the way, once there is a winning set to head for."""
        for estimate in (self._arriving, self._staying):
            if estimate.settings and estimate.worth.size == len(won):
                worth = np.maximum(estimate.worth, won.reshape(estimate.worth.shape))
                return Appraiser(hopeful, estimate.settings, worth)
        return None

    def _play(
        self,
        estimate: _Estimate,
        hopeful: Arena,
        won: Nodes,
        open_: Nodes,
        hope: float,
        caution: float,
    ) -> Play:
        done, live = done_and_live(hopeful)
        worth = estimate.worth.reshape(-1)
        worth[:] = np.where(won | done, 1.0, worth * (open_ & live))
        trust = np.where(self._board.undecided(), _TRUST_IN_HOPE, 1)
        stance = Stance(trust, hope * self._board.cells.shares(), caution)
        play = Play(hopeful, open_ & live, worth, stance, self._threads)
        estimate.settings = play.settings
        return play
