"""The moves that may take the place of a strategy's own without undoing its progress."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from robabst_cli.games import passes
from robabst_cli.games.passes import Integers, Nodes
from robabst_cli.games.solver import Solution
from robabst_cli.parallel import Progress
from robabst_cli.solving.game import Game

_LOSING = 2**30  # above every rank and time


class Moves:
    """What the actions do. `action` is one number, or one for each node; results are by node."""

    def __init__(self, game: Game) -> None:
        self._game, self.arena, self.problem = game, game.arena, game.problem
        self.cells = game.abstraction.layout.cells
        self.shape = len(game.arena.target), len(game.arena.cell_letter)

    def _by_cell(self, action: Integers | int) -> Integers:
        return np.broadcast_to(
            np.reshape(action, self.shape if np.ndim(action) else ()), self.shape
        )

    def inputs(self, action: Integers | int) -> Integers:
        return self._game.abstraction.choices(self._by_cell(action)).ravel()

    def periods(self, action: Integers | int) -> Integers:
        abstraction = self._game.abstraction
        index = self._by_cell(action).reshape(-1, *self.cells.shape, 1)
        return np.take_along_axis(abstraction.tables.periods[None], index, axis=-1).ravel()

    def edges(self, action: Integers | int) -> tuple[Integers, NDArray[np.uint8]]:
        """The next memory, and the colour."""
        arena = self.arena
        state, colour = arena.target[:, arena.cell_letter], arena.colour[:, arena.cell_letter]
        if len(arena.action_letter):
            letter = np.take_along_axis(arena.action_letter.T, self._by_cell(action), axis=0)
            colour = np.maximum(colour, arena.colour[state.clip(0), letter])
            state = arena.target[state.clip(0), letter]
        return state.ravel(), colour.ravel()


class Standard:
    """Whether a move keeps to a solution's ranks, and is held no shorter than the solution's.

    On the way to a goal it must also gain its own hold, divided by `slack`, on the solution's
    time. So no mixture of such moves takes more than `slack` times as long.
    """

    def __init__(self, moves: Moves, solution: Solution, slack: float) -> None:
        self.moving = solution.winning & ~solution.done
        self._moves, self._slack, self._time = moves, slack, solution.time * self.moving
        self._colour = moves.edges(solution.action * self.moving)[1]
        self._holds = moves.periods(solution.action * self.moving).clip(1)
        self._orders = {
            c: _order(solution, c) for c in np.unique(self._colour[self.moving]).tolist()
        }

    def met(self, action: Integers | int, among: Nodes) -> Nodes:
        moves, colour = self._moves, self._colour
        periods, only = moves.periods(action), np.full(len(among), action, np.int32)

        def highest(values: Integers, owners: Nodes) -> NDArray[np.int64]:
            return passes.arrivals(moves.arena, owners, values, only).astype(np.int64) - periods

        fit = among & (periods >= self._holds) & (moves.edges(action)[1] == colour)
        under_way = fit & (colour % 2 == 1)
        fit &= ~under_way | (highest(self._time, under_way) + periods / self._slack <= self._time)
        for each, order in self._orders.items():
            owners = fit & (colour == each)
            fit &= ~owners | (highest(order, owners) <= order - each % 2)
        return fit

    def options(self, actions: Sequence[int], progress: Progress) -> dict[int, Nodes]:
        """By action, the nodes where it meets the standard."""
        found = {}
        for done, action in enumerate(actions):
            progress("compacting", done, len(actions))
            found[action] = self.met(action, self.moving)
        return found


def _order(solution: Solution, colour: int) -> Integers:
    """Each node's place among the tuples of ranks that a move of this colour must not raise."""
    order = np.zeros(len(solution.winning), np.int64)
    for each in sorted((each for each in solution.ranks if each >= colour), reverse=True):
        order = np.unique((order << 32) + solution.ranks[each], return_inverse=True)[1]
    return np.where(solution.winning, (order + 1) * ~solution.done, _LOSING).astype(np.int32)
