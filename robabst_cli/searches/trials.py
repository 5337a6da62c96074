"""Solves one problem under many settings, within a deadline and the memory that is available."""

import functools
import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from robabst_cli.abstraction.layout import Layout
from robabst_cli.diagnosis.advice import hopeless_cause
from robabst_cli.diagnosis.evidence import sampled_actions
from robabst_cli.errors import InputError
from robabst_cli.parallel import Progress, within
from robabst_cli.problem.model import Problem
from robabst_cli.resources import available_memory
from robabst_cli.searches.refinement import Settings, missed_goal, problem_with
from robabst_cli.solving.abstracting import STAGE, abstract
from robabst_cli.solving.outcome import Outcome, play
from robabst_cli.solving.sizing import synthesis_bytes

_HEADROOM = 1.3  # on predicted memory, and on the predicted time of solving


@dataclass(frozen=True)
class TuningTrial:
    steps: dict[str, float]
    radii: dict[str, float | None]  # None: the default
    cells: int
    realizable: bool
    winning_fraction: float
    seconds: float

    @staticmethod
    def of(problem: Problem, realizable: bool, share: float, seconds: float) -> "TuningTrial":
        steps = {state.name: float(state.step) for state in problem.states}
        radii = {s.name: None if s.radius is None else float(s.radius) for s in problem.states}
        cells = Layout.of(problem).grid.cells
        return TuningTrial(steps, radii, cells, realizable, share, seconds)


class Measured(NamedTuple):
    settings: Settings
    trial: TuningTrial
    initial_share: float  # of the cells that `initial` needs, those that win
    coarsest_first: list[int]  # the axes, from the one that the grid resolves least


class _OutOfTimeError(Exception):
    pass


class Trials:
    def __init__(
        self,
        problem: Problem,
        deadline: float,
        threads: int | None,
        progress: Progress,
        on_trial: Callable[[TuningTrial], None],
    ) -> None:
        self.problem, self.deadline = problem, deadline
        self.done: dict[Settings, Measured] = {}
        self.refusal: InputError | None = None
        self.hopeless = hopeless_cause(problem)
        self._threads, self._progress, self._on_trial = threads, progress, on_trial
        self._failed: set[Settings] = set()
        self._memories = 1
        # Seconds for each action: of a stencil to abstract it, and of a cell to solve it.
        self._abstracting, self._solving = 0.0, 2e-8

    @property
    def time_left(self) -> float:
        return self.deadline - time.monotonic()

    def cost(self, settings: Settings) -> float:
        """Predicted seconds; infinite if the settings are refused, too large, or bound to lose."""
        if settings in self.done or settings in self._failed:
            return 0.0 if settings in self.done else math.inf
        try:
            problem = problem_with(self.problem, settings)
            layout = Layout.of(problem)
        except InputError:
            return math.inf
        if _HEADROOM * synthesis_bytes(problem, self._memories) > available_memory():
            return math.inf
        if missed_goal(problem) and not self.hopeless:
            return math.inf
        return layout.stencils * layout.actions * self._abstracting + self._to_solve(layout)

    def _to_solve(self, layout: Layout) -> float:
        return _HEADROOM * layout.grid.cells * layout.actions * self._solving

    def run(self, settings: Settings, seconds: float | None = None) -> Measured | None:
        """None if it does not fit in `seconds`, by default the time left, or in memory."""
        seconds = self.time_left if seconds is None else seconds
        if settings not in self.done and self.cost(settings) <= seconds:
            try:
                job = functools.partial(self._measure, settings, seconds)
                if not (found := within(seconds, job, self._progress)):
                    raise _OutOfTimeError
                self.done[settings] = found
                self._on_trial(found.trial)
            except (_OutOfTimeError, MemoryError):
                self._failed.add(settings)
            except InputError as error:
                self._failed.add(settings)
                self.refusal = error
        return self.done.get(settings)

    def _measure(self, settings: Settings, seconds: float, progress: Progress) -> Measured:
        problem, began = problem_with(self.problem, settings), time.monotonic()
        layout = Layout.of(problem)

        def watch(stage: str, done: int, total: int) -> None:
            needed = time.monotonic() - began
            if stage == STAGE:
                # Give up early once enough chunks show the pace.
                needed *= total / done if done >= max(4, total // 20) else 1
                needed += self._to_solve(layout)
            if needed > seconds:
                raise _OutOfTimeError
            progress(stage, done, total)

        abstraction = abstract(problem, self._threads, watch)
        built = time.monotonic()
        outcome = play(abstraction, problem, watch, self._threads)
        ended = time.monotonic()
        self._abstracting = (built - began) / (layout.stencils * layout.actions)
        self._solving = (ended - built) / (layout.grid.cells * layout.actions)
        self._memories = len(outcome.game.arena.target)
        trial = TuningTrial.of(problem, outcome.realizable, outcome.winning_fraction, ended - began)
        share = float(outcome.winning[outcome.needed].mean()) if outcome.needed.any() else 0.0
        return Measured(settings, trial, share, _coarsest_first(outcome))


def _coarsest_first(outcome: Outcome) -> list[int]:
    """Rounding to cells costs most along an axis with few cells, of which actions cross few."""
    _, periods, offsets = sampled_actions(outcome.game, np.ones_like(outcome.winning))
    travel = (np.abs(offsets).max(axis=3) * (periods > 0)[..., None]).max(axis=1).mean(axis=0)
    order = np.argsort(np.maximum(travel, 1) * outcome.game.arena.shape, kind="stable").tolist()
    return [axis for axis in order if not outcome.game.problem.axes[axis].values]
