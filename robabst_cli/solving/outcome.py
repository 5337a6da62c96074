"""Who wins a problem's game, before anything is tabulated or explained."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from robabst_cli.abstraction.model import Abstraction
from robabst_cli.games.solver import Solution, solve
from robabst_cli.logic.clocks import time_of
from robabst_cli.parallel import Progress, silent
from robabst_cli.problem.model import Problem
from robabst_cli.solving.game import Game, build_game, cells_meeting

if TYPE_CHECKING:
    from robabst_cli.solving.planning import Promises


@dataclass(frozen=True)
class Outcome:
    game: Game
    solution: Solution
    winning: NDArray[np.bool_]  # [cell]
    needed: NDArray[np.bool_]  # [cell]: those that `initial` needs; empty without it
    promises: Promises | None = None  # if the problem has deadlines or a cost

    @property
    def realizable(self) -> bool:
        if self.game.problem.initial is None:
            return bool((self.winning & self.game.abstraction.layout.cells.opening).any())
        return bool(self.needed.any() and self.winning[self.needed].all())

    @property
    def winning_fraction(self) -> float:
        return self.game.abstraction.layout.cells.share_of(self.winning)

    def kept_deadlines(self) -> list[Fraction]:
        """For each clock, the time that a realizable outcome guarantees from its starts."""
        if not self.promises or not self.game.spec.clocks:
            return []
        from robabst_cli.games.timing import Strategy
        from robabst_cli.solving.planning import Planner

        strategy = Strategy(self.solution.winning, self.solution.action, self.promises.waits)
        waits = Planner(self.game, self.needed).worst_waits(strategy)
        return [time_of(self.game.problem, periods) for periods in waits]


def play(
    abstraction: Abstraction,
    problem: Problem,
    progress: Progress = silent,
    threads: int | None = None,
) -> Outcome:
    """Solves `problem`, which is the abstraction's own but perhaps for its formula."""
    progress("labelling", 0, 0)
    game = build_game(abstraction, problem, progress, threads)
    needed = np.zeros(0, np.bool_)
    if problem.initial is not None:
        needed = cells_meeting(abstraction.layout.cells, problem.initial, with_noise=True)
        needed &= abstraction.layout.cells.opening
    if game.spec.clocks or problem.cost is not None:
        from robabst_cli.solving.planning import Planner

        solution, promises = Planner(game, needed, progress).plan()
    else:
        solution, promises = solve(game.arena, progress), None
    winning = solution.winning[: abstraction.layout.cells.count]
    return Outcome(game, solution, winning, needed, promises)
