"""Decides whether a move from a shield's cell keeps a run winning. All that it says is proved."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from robabst_cli.abstraction.cells import Boxes
from robabst_cli.abstraction.grid import Grid
from robabst_cli.abstraction.model import Tables
from robabst_cli.controller.table import OUTSIDE, Controller
from robabst_cli.games import passes
from robabst_cli.games.passes import Nodes
from robabst_cli.problem.model import Problem
from robabst_cli.solving.game import Game, labeller

BLOCKED, CLAMPED, FREE = range(3)  # whether a move wins only if the next measurement is clamped
Letters = NDArray[np.int16]  # indices into the automaton's; -1 if none of those is known to hold


class Verdicts(NamedTuple):
    kind: NDArray[np.int8]
    next_memory: NDArray[np.int16]


class Referee:
    """`plant` is the game's `passing_problem`."""

    def __init__(self, game: Game, controller: Controller, plant: Problem) -> None:
        self._arena, self._automaton = game.arena, game.automaton
        self._labels, self._grid = labeller(plant, game.spec), Grid.of(plant)
        self._tracked, self._known = plant.margins == "tracked", np.zeros(0, np.int16)
        self.states = len(game.automaton.target)
        self._winning = (controller.table.input[: self.states] != OUTSIDE).ravel()
        # After a pass, the last input is as unknown as at the start of a run.
        last = controller.grid.shape[len(plant.states) :]
        self._unknown = np.array([(count - 1, count - 1) for count in last], np.int32)

    def letters(self, leaves: Boxes, tables: Tables) -> tuple[Letters, Letters]:
        """Of some leaves, and of the tubes of their actions. Without tubes, the first repeats."""
        own, tubes = self._labels.of_leaves(leaves, tables if tables.tubes.shape[2] else None)
        if not tables.tubes.shape[2]:
            tubes = np.broadcast_to(own[:, None], tables.periods.shape)
        fresh = map(self._tabulated, self._labels.letters[len(self._known) :])
        self._known = np.array([*self._known, *fresh], np.int16)
        return self._known[own], np.where(tables.periods > 0, self._known[tubes], np.int16(-1))

    def _tabulated(self, letter: int) -> int:
        """The automaton knows only some letters, and one that claims less is still true."""
        known = self._automaton.letters
        weaker = [k for k, each in enumerate(known) if each & ~letter == 0]
        return max(weaker, key=lambda k: known[k].bit_count(), default=-1)

    def verdicts(self, state: int, own: Letters, tubes: Letters, landings: Boxes) -> Verdicts:
        """For moves with these letters and these boxes of successors, within the grid."""
        target = self._automaton.target
        after = np.where((own >= 0) & (tubes >= 0), target[state, own], -1)
        after = np.where(after >= 0, target[after.clip(0), tubes], -1).astype(np.int16)
        kind, rows = np.zeros(len(own), np.int8), np.flatnonzero(after >= 0)
        rows = rows[self._inside(self._winning, after[rows], landings[rows])]
        kind[rows] = CLAMPED
        if self._tracked:
            rows = rows[self._inside(self._winning, after[rows], self._measurable(landings[rows]))]
        kind[rows] = FREE
        return Verdicts(kind, after)

    def wins(self, memories: NDArray[np.int16], boxes: Boxes) -> Nodes:
        return self._inside(self._winning, memories, self._grid.within(boxes))

    def may_win(self, state: int, leaves: Boxes) -> Nodes:
        return ~self._inside(~self._winning, np.full(len(leaves), state, np.int16), leaves)

    def _inside(self, nodes: Nodes, memories: NDArray[np.int16], boxes: Boxes) -> Nodes:
        last = np.broadcast_to(self._unknown.reshape(-1, 2), (len(boxes), len(self._unknown), 2))
        return passes.enclosed(self._arena, nodes, memories, np.concatenate([boxes, last], axis=1))

    def _measurable(self, boxes: Boxes) -> Boxes:
        """The cells in which a state in the seen sets of some boxes may be measured."""
        boxes = boxes.copy()
        for i, axis in enumerate(self._grid.axes):
            if not axis.values:
                beyond = np.array([-math.ceil(2 * axis.noise), math.floor(2 * axis.noise) + 1])
                ends = axis.rest[0], axis.count - 1 - axis.rest[1]  # no measurement falls in rest
                side = boxes[:, i]
                side[:] = (
                    side + beyond if axis.periodic else (side.clip(*ends) + beyond).clip(*ends)
                )
        return self._grid.within(boxes)
