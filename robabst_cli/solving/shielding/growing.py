"""Grows a shield's tree where inputs are blocked. No choice made here can make a pass unsound."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from robabst_cli.abstraction.builder import Builder, Floats
from robabst_cli.abstraction.cells import Boxes, Cells, whole
from robabst_cli.abstraction.grid import HALF, Grid
from robabst_cli.abstraction.model import Tables
from robabst_cli.controller.shield import Passes, Shield, no_passes
from robabst_cli.controller.table import Controller
from robabst_cli.errors import LimitError
from robabst_cli.labels.labeller import Labeller
from robabst_cli.language.regions import Not
from robabst_cli.parallel import Progress, in_threads, silent
from robabst_cli.problem.model import Problem
from robabst_cli.problem.pieces import passing_problem
from robabst_cli.solving.game import Game
from robabst_cli.solving.refining.cutting import Cutter
from robabst_cli.solving.refining.leaves import Order
from robabst_cli.solving.refining.stencils import Stencils
from robabst_cli.solving.shielding.joining import Joiner
from robabst_cli.solving.shielding.peeling import Motion, cuts
from robabst_cli.solving.shielding.referee import BLOCKED, Referee, Verdicts

_MOST_PIECES, _MOST_COMBINATIONS = 32, 64  # of one range; of all, unless `values` alone have more
_FEWEST_CELLS, _CELLS_FOR_EACH = 2**11, 4  # allowed: at least, and for each of the controller's
_MOST_MOVES = 2**20  # pairs of a cell and a piece
_GROWTH = 0.5  # of all cells, in one round
_ENOUGH = 1e-3  # of the volume that may win, the share in which a split may still gain
_LEAVES_AT_ONCE = 2048


def shield_of(
    game: Game, controller: Controller, progress: Progress = silent, threads: int | None = None
) -> Shield:
    return _Grower(game, controller, threads).grow(progress)


def _pieces(problem: Problem) -> list[int]:
    each = _MOST_PIECES
    while True:
        counts = [each if of.passable else len(of.values) for of in problem.inputs]
        if each <= 2 or math.prod(counts) <= _MOST_COMBINATIONS:
            return counts
        each -= 1


class _Grower:
    def __init__(self, game: Game, controller: Controller, threads: int | None) -> None:
        self._problem, self._threads, self._pieces = game.problem, threads, _pieces(game.problem)
        plant, self._width = passing_problem(game.problem, self._pieces), math.prod(self._pieces)
        self._grid, regions = Grid.of(plant), game.spec.regions(plant.regions)
        self._builder, self._stencils = Builder(plant, threads), Stencils(plant)
        self._referee, self._cutter = Referee(game, controller, plant), Cutter(plant, regions)
        either = [*regions, *map(Not, regions)] if len(regions) <= 31 else []
        self._sides = Labeller(self._grid, either, [HALF] * len(self._grid.axes))
        self._decided = len(either) // 2  # so many of those hold where no border crosses
        allowed = max(_CELLS_FOR_EACH * controller.cells.count, _FEWEST_CELLS)
        self._most = max(min(allowed, _MOST_MOVES // self._width), 2)

    def grow(self, progress: Progress) -> Shield:
        cells, cutter = Cells(self._grid), self._cutter
        leaves, rows, gain = whole(self._grid), np.zeros(1, np.int64), np.ones(1)
        parts: list[Tables] = []
        useful, reach, after = np.ones(1), np.zeros_like(leaves), np.full(1, -1, np.int16)
        while gain.sum() > _ENOUGH * useful.sum() and len(leaves) < self._most:
            progress("shielding", len(leaves), self._most)
            gain *= cutter.sizes(leaves, cutter.ranges).any(axis=1)
            count = min(max(int(len(leaves) * _GROWTH), 16), self._most - len(leaves))
            chosen = np.sort(np.argsort(-gain, kind="stable")[: min(count, np.count_nonzero(gain))])
            if not len(chosen):
                break
            parents = np.sort(np.concatenate([np.arange(len(leaves)), chosen]))
            motion = Motion(reach[chosen], after[chosen])
            cells = cells.split(chosen, *cuts(self._referee, cutter, leaves[chosen], motion))
            new, leaves = np.flatnonzero(np.isin(parents, chosen)), cells.leaves
            rows, gain, useful = rows[parents], gain[parents], useful[parents]
            reach, after = reach[parents], after[parents]
            rows[new] = sum(len(part.periods) for part in parts) + np.arange(len(new))
            parts.append(self._tables(leaves[new]))
            gain[new], useful[new], (reach[new], after[new]) = self._survey(leaves[new], parts[-1])
        if cells.uniform:
            raise LimitError(
                f"{self._problem.place('shield')}: the noise or the step of every state is too "
                "large for a shield to divide its range. Lower one, or widen a range."
            )
        tables = Tables(*(np.concatenate(each) for each in zip(*parts, strict=True)))
        found = Passes(*map(np.concatenate, zip(*self._passes(cells, tables, rows), strict=True)))
        order = np.lexsort((found.cell, found.state))
        return Shield(self._problem, cells, found.take(order))

    def _tables(self, leaves: Boxes) -> Tables:
        """With action k for piece k."""

        def computed(order: Order) -> Tables:
            every = np.tile(np.arange(self._width, dtype=np.int32), (len(order.boxes), 1))
            return self._builder.boxes(order.boxes, order.scale, every, self._width)

        scale = self._cutter.scale(leaves, self._cutter.ranges)
        found = self._stencils.find(leaves, scale, lambda o: in_threads(computed, o, self._threads))
        packed = self._stencils.tables(leaves, found)
        tables = Tables(*(np.zeros_like(each) for each in packed))
        row, slot = np.nonzero(packed.periods > 0)
        for name in ("periods", "successors", "tubes"):
            getattr(tables, name)[row, packed.choices[row, slot]] = getattr(packed, name)[row, slot]
        return tables

    def _verdicts(self, leaves: Boxes, tables: Tables) -> Iterator[Verdicts]:
        """For each state of the automaton, over [leaf, piece]."""
        own, tubes = self._referee.letters(leaves, tables)
        landings = self._grid.within(tables.successors + leaves[:, None, :, :1])
        moves = own.repeat(self._width), tubes.ravel(), landings.reshape(-1, *leaves.shape[1:])
        for state in range(self._referee.states):
            found = self._referee.verdicts(state, *moves)
            yield Verdicts._make(each.reshape(tubes.shape) for each in found)

    def _survey(self, leaves: Boxes, tables: Tables) -> tuple[Floats, Floats, Motion]:
        """The volume in which a split may let more pass, and that in which a run may win."""
        (blocked, winning), after = np.zeros((2, len(leaves))), np.full(len(leaves), -1, np.int16)
        for state, found in enumerate(self._verdicts(leaves, tables)):
            may_win = self._referee.may_win(state, leaves)
            own = may_win * (found.kind == BLOCKED).mean(axis=1)
            after = np.where(own > blocked, found.next_memory.min(axis=1), after)
            blocked = np.maximum(blocked, own)
            winning = np.maximum(winning, may_win)
        if self._referee.states > 1:  # a cell across a region's border misses what happens in it
            sides = self._sides.of_leaves(leaves)[0]
            crossed = np.array([each.bit_count() < self._decided for each in self._sides.letters])
            blocked = np.maximum(blocked, winning * crossed[sides] / 2)
        volume = ((leaves[..., 1] - leaves[..., 0] + 1) / self._cutter.ranges).prod(axis=1)
        low, high = tables.successors[..., 0].min(axis=1), tables.successors[..., 1].max(axis=1)
        reach = np.stack([low, high - (leaves[..., 1] - leaves[..., 0])], axis=-1)
        return blocked * volume, winning * volume, Motion(reach, after)

    def _passes(self, cells: Cells, tables: Tables, rows: NDArray[np.int64]) -> Iterator[Passes]:
        joiner, n = Joiner(self._problem, self._pieces, self._referee, cells), len(self._grid.axes)
        yield no_passes(len(self._pieces), n, tables.tubes.shape[2])
        for at in range(0, cells.count, _LEAVES_AT_ONCE):
            some = np.arange(at, min(at + _LEAVES_AT_ONCE, cells.count))
            own = Tables(*(table[rows[some]] for table in tables))
            for state, found in enumerate(self._verdicts(cells.leaves[some], own)):
                yield from joiner.passes(state, some, own, found)
