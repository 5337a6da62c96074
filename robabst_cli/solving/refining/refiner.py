"""Splits cells in rounds until enough wins, or until a limit is met."""

import math
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from robabst_cli.abstraction.builder import Floats
from robabst_cli.abstraction.cells import whole
from robabst_cli.abstraction.layout import Layout
from robabst_cli.abstraction.model import Abstraction, Tables, table_bytes
from robabst_cli.errors import LimitError
from robabst_cli.games.passes import Nodes
from robabst_cli.games.solver import solve
from robabst_cli.language.text import percent
from robabst_cli.native.loader import load, load_kernels
from robabst_cli.parallel import Progress, in_threads, silent
from robabst_cli.problem.model import Problem
from robabst_cli.resources import available_memory
from robabst_cli.solving.outcome import Outcome, play
from robabst_cli.solving.refining.blame import Blame
from robabst_cli.solving.refining.board import Board, counted
from robabst_cli.solving.refining.choosing import Chooser
from robabst_cli.solving.refining.cutting import Choice
from robabst_cli.solving.refining.held_signals import SignalChooser
from robabst_cli.solving.refining.leaves import Compute, Leaves, Order
from robabst_cli.solving.refining.limits import Ending, Limits
from robabst_cli.solving.refining.sharpening import LATE, LOST, Record, survey
from robabst_cli.solving.sizing import solving_bytes

STAGE = "refining"
_FIRST_CELLS = 32
# Without a share or `initial` to win, doubling the cells must add this much of the winning set.
_LEAST_GAIN = 0.003


@dataclass(frozen=True)
class Refined:
    outcome: Outcome
    ending: Ending


class _StoppedError(Exception):
    pass


def refine(
    problem: Problem,
    limits: Limits,
    threads: int | None = None,
    progress: Progress = silent,
    compute: Compute | None = None,
    earlier: Abstraction | None = None,
) -> Refined:
    """The order of splits depends on the problem alone; the clock decides only where it ends."""
    leaves = Leaves(problem, threads)
    load_kernels(threads)
    load("guidance")  # compiling is not on the clock
    run = _Run(problem, limits, leaves.slots, progress, threads)
    compute = compute or (lambda orders: in_threads(leaves.tables, orders, threads))
    run.begin(compute, earlier)
    aimless = problem.initial is None and limits.cover is None
    while True:
        ending = run.rounds(compute)
        if run.has_bounds and (
            ending in ("reached", "converged") or (ending == "exhausted" and aimless)
        ):
            abstraction, ending = run.sharpen(compute)
            return Refined(play(counted(abstraction), problem, progress, threads), ending)
        outcome = play(run.board.abstraction(), problem, progress, threads)
        # A cell that is split takes new actions, so what won before need not win now.
        if ending != "reached" or limits.met_by(outcome):
            return Refined(outcome, ending)
        run.begin(compute, outcome.game.abstraction)
        del outcome
        if limit := run.split(compute):
            return Refined(play(run.board.abstraction(), problem, progress, threads), limit)


class _Run:
    def __init__(
        self, problem: Problem, limits: Limits, slots: int, progress: Progress, threads: int | None
    ) -> None:
        self.problem, self.limits, self.progress = problem, limits, progress
        self.board, self._slots = Board(problem, slots, threads), slots
        self._chooser = (SignalChooser if problem.signals else Chooser)(
            problem, self.board, threads
        )
        self._deadline = time.monotonic() + limits.budget
        self._won: Nodes | None = None
        self._history: list[tuple[int, float]] = []
        self._pace = 0.0  # seconds to solve for one node
        self.has_bounds = bool(self.board.spec.clocks) or problem.cost is not None

    def begin(self, compute: Compute, earlier: Abstraction | None) -> None:
        cells, cutter = self.board.cells, self._chooser.cutter
        if earlier is not None:
            self.board.load(earlier)
        else:
            boxes, most = whole(cells.grid), min(_FIRST_CELLS, self.limits.max_cells or math.inf)
            while len(boxes) < most:
                wide = np.flatnonzero(cutter.sizes(boxes, cutter.ranges).any(axis=1))
                if not len(wide):
                    break
                wide = wide[: int(most) - len(boxes)]
                cells = cells.split(wide, *cutter.cuts(boxes[wide], cutter.ranges))
                boxes = cells.leaves
            if cells.uniform:
                raise LimitError(
                    f"{self.problem.place('states')}: the noise or the step of every state is too "
                    "large for its range to be divided into cells. Lower one, or widen a range."
                )
            scale = cutter.scale(boxes, cutter.ranges)
            self.board.grow(cells, np.zeros(len(boxes), np.int64), scale.__getitem__, compute)
        self._won = None
        self._solve()

    def rounds(self, compute: Compute) -> Ending:
        while True:
            if ending := self._good_enough() or self.split(compute):
                return ending

    def sharpen(self, compute: Compute) -> tuple[Abstraction, Ending]:
        """Splits for deadlines and cost. A split may lose an action, so the best cells are kept."""
        board, record, best = self.board, Record(), None
        narrow = self.problem.initial is not None
        while True:
            started, game = time.monotonic(), board.game()
            needed = board.needed[: None if self.problem.initial else 0]
            found = survey(game, needed, self.limits.cover or 0)
            self._won = found.winning
            self._pace = 2 * (time.monotonic() - started) / len(self._won)
            self.progress(f"{STAGE}: {found.summary}, {board.cells.count:,} cells", 0, 0)
            if record.improves(board.cells.count, found.standing) or best is None:
                del best  # there is room for one copy
                best = board.copy()
            if found.bounds is None and found.standing.stage != LOST:
                return best, "reached"
            if record.stalls(found.aim):
                return best, "converged"
            if narrow and found.standing.stage == LATE:
                del game, found
                narrow, ending = False, self._widen(compute)
                if ending and ending != "exhausted":
                    return best, ending
                continue
            blame = found.bounds and Blame(game, found.bounds, self._chooser.cutter)
            if ending := self._divide(compute, blame.choose if blame else None):
                return best, ending

    def _widen(self, compute: Compute) -> Ending | None:
        """Doubles the cells all over X: the first way that won need not be the quickest."""
        enough, ending = 2 * self.board.cells.count, None
        while self.board.cells.count < enough and not ending:
            ending = self.split(compute)
        return ending

    def _solve(self) -> None:
        before, started = self.board.automaton, time.monotonic()
        arena, _ = self.board.arenas()
        given = self._won if self.board.automaton is before else None
        self._won = solve(arena, given=given).winning
        if len(self._won) > 10_000:  # on fewer, fixed costs hide the pace
            open_nodes = len(self._won) - (0 if given is None else np.count_nonzero(given))
            self._pace = (time.monotonic() - started) / max(int(open_nodes), len(self._won) // 4)
        cells = self.board.cells
        self._history.append((cells.count, cells.share_of(self._won[: cells.count])))
        self.progress(
            f"{STAGE}: {percent(self._history[-1][1])} of X wins, {cells.count:,} cells", 0, 0
        )

    def _good_enough(self) -> Ending | None:
        assert self._won is not None
        (count, share), cover, needed = self._history[-1], self.limits.cover, self.board.needed
        if self.problem.initial is not None and not needed.any():
            return "exhausted"
        if not (self._won[:count][needed].all() and share >= (cover or 0)):
            return None
        # A shield lets the more pass, the more wins.
        if cover is not None or (needed.any() and not self.problem.shield):
            return "reached"
        # A set that has not yet filled the cells at its edge can stall, and then grow again.
        factor = 2 if self._chooser.frontier_share < share / 5 else 16
        earlier = [then for cells, then in self._history if cells * factor <= count]
        return "converged" if earlier and 0 < share <= earlier[-1] * (1 + _LEAST_GAIN) else None

    def _affordable_cells(self) -> int:
        """As many as can be kept, put in order and solved in the memory that is free."""
        count, memories = self.board.cells.count, len(self.board.automaton.target)
        layout = Layout.of_tree(self.problem, self.board.cells, self._slots)
        tables = table_bytes(self.problem, layout)
        each = (2 * tables + solving_bytes(self.problem, layout, memories)) / count
        return int((0.8 * available_memory() + tables) / each)

    def _check_clock(self) -> None:
        """Leaves time for the last solve."""
        assert self._won is not None
        if (
            self.limits.stop.is_set()
            or time.monotonic() + self._pace * len(self._won) > self._deadline
        ):
            raise _StoppedError

    def split(self, compute: Compute) -> Ending | None:
        """One round. If it does not finish, it changes nothing and says why."""
        if not (ending := self._divide(compute)):
            self._solve()
        return ending

    def _divide(
        self,
        compute: Compute,
        choose: Callable[[int], Choice] | None = None,
    ) -> Ending | None:
        assert self._won is not None
        board, cutter, cells = self.board, self._chooser.cutter, self.board.cells
        room = (self.limits.max_cells or 2**31 - 1) - cells.count
        if room <= 0:
            return "cells"

        def watched(orders: Iterable[Order]) -> Iterator[Tables]:
            for tables in compute(orders):
                self._check_clock()
                yield tables

        try:
            self._check_clock()
            choice = choose(room) if choose else self._chooser.choose(self._won, room)
            chosen, lengths = choice.cells, choice.lengths
            if not len(chosen):
                return "exhausted"
            finer, parents = cutter.divide(cells, choice, cells.count + room)
            if finer.count > self._affordable_cells():
                return "memory"

            def scale(new: NDArray[np.int64]) -> Floats:
                return cutter.scale(finer.leaves[new], lengths[chosen.searchsorted(parents[new])])

            board.grow(finer, parents, scale, watched, choice.appraiser)
        except _StoppedError:
            return "interrupted" if self.limits.stop.is_set() else "budget"
        except ConnectionError:
            return "cluster"
        self._chooser.inherit(parents)
        self._won = self._won.reshape(-1, cells.count)[:, parents].ravel()
        return None
