"""Chooses cells where there are signals, and nothing wins yet.

Nothing can until the plant is ready for every command from wherever the others leave it. So each
command is refined for as if it were held for ever, from the places where it may be given.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from robabst_cli.games import passes
from robabst_cli.games.arena import Arena
from robabst_cli.games.passes import Nodes
from robabst_cli.games.solver import Solution, solve
from robabst_cli.logic.automaton import LOST
from robabst_cli.logic.colours import lower_colours
from robabst_cli.logic.tabulation import merge_equal_states, tabulate
from robabst_cli.problem.model import Problem
from robabst_cli.solving.refining.board import Board
from robabst_cli.solving.refining.choosing import Chooser
from robabst_cli.solving.refining.cutting import MOST_COMMANDS, Choice


class _Command(Board):
    """Another board, cut down to the cells with one value of the signals, which never changes."""

    def __init__(self, board: Board, threads: int | None) -> None:
        self._board = board
        self.chooser = Chooser(board.problem, self, threads)
        self.games: list[Arena] = []
        self._count = 0

    def __getattr__(self, name: str) -> Any:
        return getattr(self._board, name)

    def arenas(self) -> tuple[Arena, Arena]:
        return self.games[0], self.games[1]

    def in_play(self) -> int:
        return self._count

    def restrict(self, games: list[Arena], own: Nodes) -> Solution:
        """Other cells get a letter that loses, and the automaton keeps what is left of it."""
        arena, lost, self._count = games[0], games[0].target.shape[1], int(own.sum())
        occurs = np.zeros(lost + 1, np.bool_)
        for game in games:
            occurs[game.cell_letter[own]] = True
            if len(game.action_letter):
                occurs[game.action_letter[own][arena.periods[arena.tree.stencils[own]] > 0]] = True

        def edges(state: tuple[int]) -> Iterator[tuple[tuple[int] | int, int]]:
            for letter, occurring in enumerate(occurs.tolist()):
                target = int(arena.target[state[0], letter]) if occurring else LOST
                yield (target, 0) if target < 0 else ((target,), arena.colour[state[0], letter])

        left = merge_equal_states(lower_colours(tabulate((0,), edges, range(lost + 1))))
        self.games = [
            game._replace(
                cell_letter=np.where(own, game.cell_letter, np.int16(lost)),
                target=np.ascontiguousarray(left.target, np.int32),
                colour=np.ascontiguousarray(left.colour),
            )
            for game in games
        ]
        return solve(self.games[0])


class SignalChooser(Chooser):
    def __init__(self, problem: Problem, board: Board, threads: int | None) -> None:
        super().__init__(problem, board, threads)
        self._axes = self.cutter.signals
        self._shape = [len(problem.states[i].values) for i in self._axes]
        count = math.prod(self._shape)
        self._commands = [
            _Command(board, threads) for _ in range(count * (1 < count <= MOST_COMMANDS))
        ]

    def inherit(self, parents: NDArray[np.int64]) -> None:
        super().inherit(parents)
        for command in self._commands:
            command.chooser.inherit(parents)

    def choose(self, won: Nodes, most: int) -> Choice:
        parts = [] if won.any() or not self._commands else list(self._for_commands(most))
        for command in self._commands:
            command.games = []
        if not any(len(part.cells) for part in parts):
            return super().choose(won, most)
        cells = np.concatenate([part.cells for part in parts])
        lengths = np.concatenate([part.lengths for part in parts])
        cuts = [np.ones_like(part.cells) if part.cuts is None else part.cuts for part in parts]
        order = np.argsort(cells[:most])
        return Choice(cells[order], lengths[order], np.concatenate(cuts)[order])

    def _for_commands(self, most: int) -> Iterator[Choice]:
        board, count = self._board, self._board.cells.count
        boxes, (arena, hopeful) = board.cells.leaves[:, self._axes], board.arenas()
        value, held = (
            np.ravel_multi_index(tuple(boxes[..., 0].T), self._shape),
            arena.successors.copy(),
        )
        held[:, :, self._axes] = 0
        games = [game._replace(successors=held) for game in (arena, hopeful)]
        solutions = [each.restrict(games, value == k) for k, each in enumerate(self._commands)]
        wins = np.any([solution.winning[:count] for solution in solutions], axis=0)
        # A change of command is taken to start the formula afresh.
        met, before = board.needed | (wins & (board.problem.initial is None)), None
        while before is None or (met != before).any():
            before = met.copy()
            for k, (command, solution) in enumerate(zip(self._commands, solutions, strict=True)):
                starts = np.zeros_like(solution.winning)
                starts[:count] = met & (value == k)
                free = command.games[0]._replace(successors=arena.successors)
                reached = passes.visited(free, starts, solution.winning, solution.action)
                met |= reached.reshape(-1, count).any(axis=0) & (value != k)
        for k, (command, solution) in enumerate(zip(self._commands, solutions, strict=True)):
            command.needed = met & (value == k)
            if (command.needed & ~wins).any() or not wins[value == k].any():
                yield command.chooser.choose(solution.winning, most)
