"""The abstraction while its cells are still being split, with its letters and its game."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from robabst_cli.abstraction.builder import Floats
from robabst_cli.abstraction.cells import Cells
from robabst_cli.abstraction.grid import HALF
from robabst_cli.abstraction.layout import Layout, reads_tubes
from robabst_cli.abstraction.model import (
    BEYOND_RADIUS,
    LEAVES_X,
    NO_BOUND,
    Abstraction,
    Counts,
    Tables,
    empty_tables,
)
from robabst_cli.games.arena import Arena
from robabst_cli.guidance.chance import Appraiser
from robabst_cli.labels.labeller import Labeller
from robabst_cli.language.regions import AnyOf, Not
from robabst_cli.logic.borders import specification_of
from robabst_cli.logic.translate import translate
from robabst_cli.parallel import in_threads
from robabst_cli.problem.model import Problem
from robabst_cli.solving.game import Game, arena_of, labeller
from robabst_cli.solving.refining.leaves import Compute
from robabst_cli.solving.refining.shortlist import shortlisted
from robabst_cli.solving.refining.stencils import Found, Stencils

_LEAVES_AT_ONCE = 512
_COLUMNS_AT_ONCE = 4
_COUNTED_ACTIONS = 20_000


class Board:
    """A leaf's tables stay in the row where they were put, as copying them all is slow."""

    def __init__(self, problem: Problem, slots: int, threads: int | None = 1) -> None:
        self._threads = threads
        self.problem, self.spec, self._slots = problem, specification_of(problem), slots
        self.cells = Layout.of(problem).cells
        self._stencils = Stencils(problem)
        self._tables = empty_tables(problem, self._layout(), (0,))
        self._labels = labeller(problem, self.spec, threads)
        seen = [HALF + axis.noise for axis in self.cells.grid.axes]
        failing = [Not(region) for region in self.spec.regions(problem.regions)]
        self._failures = Labeller(self.cells.grid, failing, [HALF] * len(seen))
        self.rows = np.zeros(0, np.int32)  # [cell]
        self._cell_letter = np.zeros(0, np.int16)
        self._action_letter = np.zeros((0, slots), np.int16)
        self.possible = np.zeros(0, np.int64)  # [cell] -> the propositions that may hold in it
        self._initial = Labeller(self.cells.grid, [Not(problem.initial or AnyOf(()))], seen)
        self.needed = np.zeros(0, np.bool_)  # [cell]: `initial` may be measured in it
        self._letters = [0]
        self.automaton = translate(self.spec, self._letters)

    def _layout(self) -> Layout:
        return Layout.of_tree(self.problem, self.cells, self._slots)

    def grow(
        self,
        cells: Cells,
        parents: NDArray[np.int64],
        scale: Callable[[NDArray[np.int64]], Floats],
        compute: Compute,
        appraiser: Appraiser | None = None,
    ) -> None:
        """Moves to finer cells, whose `parents` are the present ones; or, if it raises, stays."""
        first = np.diff(parents, prepend=-1) > 0
        new = np.flatnonzero(np.bincount(parents)[parents] > 1)
        found = self._stencils.find(cells.leaves[new], scale(new), compute)
        if not len(self.rows):
            first[:] = False
        self._make_room(cells.count)
        rows = np.zeros(cells.count, np.int32)
        rows[first] = self.rows
        rows[~first] = np.arange(len(self.rows), cells.count)
        self.cells, self.rows = cells, rows
        self._inherit(parents)

        def place(at: int) -> tuple[NDArray[np.int64], Tables]:
            part = slice(at, at + _LEAVES_AT_ONCE)
            own = Found(found.rows[part], found.widths[part])
            boxes = cells.leaves[new[part]]
            tables = self._stencils.tables(boxes, own)
            if tables.periods.shape[1] > self._slots:
                worth = appraiser and appraiser(boxes, parents[new[part]], *tables[:2])
                tables = shortlisted(tables, worth, self._slots)
            return new[part], tables

        for group, part in in_threads(place, range(0, len(new), _LEAVES_AT_ONCE), self._threads):
            for table, block in zip(self._tables, part, strict=True):
                table[rows[group]] = block
            self._label(group, part)

    def load(self, abstraction: Abstraction) -> None:
        self.cells = abstraction.layout.cells
        self._tables = Tables(*(table.copy() for table in abstraction.tables))
        self.rows = np.arange(self.cells.count, dtype=np.int32)
        self._inherit(np.zeros(self.cells.count, np.int64))
        self._label(np.arange(self.cells.count), self._tables)

    def _make_room(self, rows: int) -> None:
        """In place, so that the system can move the pages and need not copy them."""
        for table in self._tables:
            table.resize((rows, *table.shape[1:]), refcheck=False)

    def _inherit(self, parents: NDArray[np.int64]) -> None:
        def spread(values: np.ndarray) -> np.ndarray:
            if len(values):
                return values[parents]
            return np.zeros((len(parents), *values.shape[1:]), values.dtype)

        self._cell_letter, self.possible = spread(self._cell_letter), spread(self.possible)
        self.needed = spread(self.needed)
        if reads_tubes(self.problem):
            self._action_letter = spread(self._action_letter)

    def _label(self, cells: NDArray[np.int64], tables: Tables) -> None:
        boxes, tubes = self.cells.leaves[cells], reads_tubes(self.problem)
        self._cell_letter[cells], letters = self._labels.of_leaves(boxes, tables if tubes else None)
        if tubes:
            self._action_letter[cells] = letters
        failing = self._failures.of_leaves(boxes)[0]
        every = (1 << len(self.spec.propositions)) - 1
        self.possible[cells] = every & ~np.array(self._failures.letters, np.int64)[failing]
        outside = self._initial.of_leaves(boxes)[0]
        self.needed[cells] = np.array(self._initial.letters)[outside] == 0
        self.needed[cells] &= self.cells.opening[cells]

    def arenas(self) -> tuple[Arena, Arena]:
        """The game; and the same with the best letters that a cell and its tubes may have.

        They look into the tables, and must not outlive the next `grow`.
        """
        proved = self._labels.letters
        hoped, hope = np.unique(self.possible, return_inverse=True)
        letters = (*proved, *hoped.tolist())
        if sorted(set(letters)) != self._letters:
            self._letters = sorted(set(letters))
            self.automaton = translate(self.spec, self._letters)
        columns = np.searchsorted(self._letters, letters)
        view = Abstraction(self.problem, self._layout(), self._tables, Counts())
        arena = arena_of(view, self.automaton, self._cell_letter, self._action_letter, self.rows)
        arena = arena._replace(
            target=np.ascontiguousarray(arena.target[:, columns]),
            colour=np.ascontiguousarray(arena.colour[:, columns]),
            threads=self._threads or 0,
        )
        hopeful = (len(proved) + hope).astype(np.int16)
        tubes = self._action_letter
        if len(tubes):
            tubes = np.where(self.undecided()[:, None], hopeful[:, None], tubes)
        return arena, arena._replace(cell_letter=hopeful, action_letter=tubes)

    def game(self) -> Game:
        """With the first of `arenas`. Its tables are in the order of `rows`."""
        arena, letters = self.arenas()[0], self._labels.letters
        target, colour = (
            arena.target[:, : len(letters)].copy(),
            arena.colour[:, : len(letters)].copy(),
        )
        automaton = replace(self.automaton, letters=letters, target=target, colour=colour)
        view = Abstraction(self.problem, self._layout(), self._tables, Counts())
        arena = arena._replace(target=target, colour=colour)
        return Game(self.problem, view, self.spec, automaton, arena)

    def in_play(self) -> int:
        return self.cells.count

    def undecided(self) -> NDArray[np.bool_]:
        """[cell]: whether a region's border may cross it."""
        return np.asarray(np.array(self._labels.letters)[self._cell_letter] != self.possible)

    def copy(self) -> Abstraction:
        """The tables in the order of the cells, not yet `counted`."""
        tables = Tables(*(table[self.rows] for table in self._tables))
        return Abstraction(self.problem, self._layout(), tables, Counts())

    def abstraction(self) -> Abstraction:
        """It takes the tables, in the order of the cells. `load` can bring them back."""
        tables, self._tables = self._tables, empty_tables(self.problem, self._layout(), (0,))
        self._stencils = Stencils(self.problem)
        for table in tables:  # a few columns at a time, so that there is no second copy
            for first in range(0, table.shape[1], _COLUMNS_AT_ONCE):
                columns = slice(first, first + _COLUMNS_AT_ONCE)
                table[:, columns] = table[self.rows, columns]
        return counted(Abstraction(self.problem, self._layout(), tables, Counts()))


def counted(abstraction: Abstraction) -> Abstraction:
    periods = abstraction.tables.periods
    transitions = _transitions(abstraction.layout.cells, abstraction.tables)
    causes = [np.count_nonzero(periods == c) for c in (LEAVES_X, NO_BOUND, BEYOND_RADIUS)]
    counts = Counts(transitions, *map(int, (np.count_nonzero(periods > 0), *causes)))
    return replace(abstraction, counts=counts)


def _transitions(cells: Cells, tables: Tables) -> int:
    """Pairs of an action and a successor. To count them all would take as long as solving."""
    stride = max(tables.periods.size // _COUNTED_ACTIONS, 1)
    while math.gcd(stride, tables.periods.shape[1]) > 1:  # so that it visits every slot
        stride += 1
    tried = np.flatnonzero(tables.periods.reshape(-1)[::stride] > 0) * stride
    cell, action = np.divmod(tried, tables.periods.shape[1])
    boxes = tables.successors[cell, action] + cells.leaves[cell, :, :1]
    return len(cells.meeting(boxes)[0]) * stride
