"""Chooses a problem's steps and radii, and writes them into a copy of its file."""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

from robabst_cli.diagnosis.advice import problem_warnings
from robabst_cli.diagnosis.effort import Effort
from robabst_cli.diagnosis.experiments import Experiments
from robabst_cli.errors import InputError
from robabst_cli.files.atomic import StrPath, check_writable, replacing
from robabst_cli.language.text import percent
from robabst_cli.native.loader import load_kernels
from robabst_cli.parallel import Progress, silent
from robabst_cli.problem.model import Problem
from robabst_cli.reading.load import load_problem, read_document
from robabst_cli.searches.refinement import (
    HALVING,
    Settings,
    coarse_steps,
    holding_goals,
    influential_axes,
    other_radii,
    problem_with,
    reads_radii,
    with_fresh_radii,
)
from robabst_cli.searches.trials import Measured, Trials, TuningTrial
from robabst_cli.searches.yaml_editing import edited
from robabst_cli.workflows.synthesis import check_formula

DEFAULT_BUDGET = 60.0
_NO_STEP = Fraction(1, 10**200)  # lets a file load whose steps are left out
_GRACE = 2.0  # seconds for the first, coarse trial, however small the budget is
# Shares of the gap to the aim that a move closes: enough to take it at once, and to take it at all.
_CLEAR_GAIN, _SOME_GAIN = 0.25, 0.03
_PROBING_SHARE = 0.25  # of the time left, that one round of single moves may take
_LAST_RATIOS = (HALVING, Fraction(7, 10), Fraction(85, 100))


@dataclass(frozen=True)
class Tuning:
    """`best` is what the written file gives. `reason` says why the aim was not reached."""

    reached: bool
    best: TuningTrial
    trials: tuple[TuningTrial, ...]
    reason: str | None
    warnings: tuple[str, ...]  # about the tuned problem


def tune(
    path: StrPath,
    output: StrPath,
    overrides: Sequence[str] = (),
    cover: float | None = None,
    budget: float = DEFAULT_BUDGET,
    threads: int | None = None,
    progress: Progress = silent,
    on_trial: Callable[[TuningTrial], None] = lambda trial: None,
) -> Tuning:
    """Refines until a controller is found and wins `cover` of X, or `budget` seconds are spent.

    `output` gets the file at `path` with the overrides and the best steps and radii.
    """
    if cover is not None and not 0 < cover <= 1:
        raise InputError(f"--cover: {cover:g} is not a share of X. Give one in (0, 1], as in 0.95.")
    if not 0 < budget < math.inf:
        raise InputError(f"--budget: {budget:g} is not a time. Give a positive number of seconds.")
    problem = _load_without_steps(path, overrides)
    check_writable(output, path)
    check_formula(problem)
    contents = Path(path).read_bytes()
    # Refuses now a file that cannot take the result.
    _rewritten(contents, problem, Settings(coarse_steps(problem), Fraction(2)))
    load_kernels(threads)
    trials = Trials(problem, time.monotonic() + budget, threads, progress, on_trial)
    search, hopeless = _Search(trials, cover), trials.hopeless
    starts = _starts(problem, fit_goals=not hopeless)
    current = _first_trial(trials, starts[:1] if hopeless else starts)
    while current and not (hopeless or search.reached):
        current = search.next_from(current)
    settings = search.best.settings if trials.done else starts[0]
    contents, tuned = _rewritten(contents, problem, settings)
    with replacing(output) as draft:
        draft.write_bytes(contents)
    best = search.best.trial if trials.done else TuningTrial.of(tuned, False, 0.0, 0.0)
    reason = hopeless
    if not (hopeless or search.reached):
        reason = _shortfall(trials, best, tuned, cover, output)
        if not best.realizable:
            cost = best.seconds if trials.done else math.inf
            others = Experiments(
                tuned, Effort(threads=threads), 0, cost, progress, trials.time_left
            )
            reason = "\n- ".join([f"{reason} For 'robabst run {output}':", *others.findings()])
    return Tuning(
        reached=search.reached,
        best=best,
        trials=tuple(each.trial for each in trials.done.values()),
        reason=reason,
        warnings=(*tuned.warnings, *problem_warnings(tuned)),
    )


def _load_without_steps(path: StrPath, overrides: Sequence[str]) -> Problem:
    states = read_document(path, overrides).data.get("states")
    if not Path(path).is_file():
        raise InputError(f"{path}: tune reads the problem more than once. Save it to a file first.")
    fillers = [
        f"states.{name}.step={_NO_STEP}"
        for name, state in (states.items() if isinstance(states, dict) else ())
        if isinstance(state, dict)
        and state.get("range")
        and state.get("step") is None
        and not {".", "="} & set(name)
    ]
    return load_problem(path, [*overrides, *fillers])


def _rewritten(contents: bytes, problem: Problem, settings: Settings) -> tuple[bytes, Problem]:
    """The editor reads its result back, and refuses it unless it is this problem's document."""
    tuned = problem_with(problem, settings)
    return edited(contents, dict(tuned.document), problem.source), tuned


def _starts(problem: Problem, fit_goals: bool) -> list[Settings]:
    """The file's own settings, and then ever coarser ones."""
    pairs = zip(problem.states, coarse_steps(problem), strict=True)
    own = Settings(tuple(state.step if state.step > _NO_STEP else step for state, step in pairs))
    scale = Fraction(1) if reads_radii(problem) else None
    starts = [own, *(Settings(coarse_steps(problem, times), scale) for times in (1, 2, 4, 8))]
    return [holding_goals(problem, each) for each in starts] if fit_goals else starts


def _first_trial(trials: Trials, starts: list[Settings]) -> Measured | None:
    """The first that is cheap enough. Each leaves half of the time to any that is smaller."""
    grace = time.monotonic() + _GRACE
    while starts:
        settings, area = starts[0], math.prod(starts[0].steps)
        starts = [each for each in starts if math.prod(each.steps) > area]
        seconds = max(trials.time_left, grace - time.monotonic())
        if found := trials.run(settings, seconds / 2 if starts else seconds):
            return found
    if trials.refusal:
        raise trials.refusal
    return None


class _Search:
    """A greedy ascent. Each round tries single moves, and refines blindly if none of them helps."""

    def __init__(self, trials: Trials, cover: float | None) -> None:
        self.trials, self.cover = trials, cover
        self._gains: dict[int | None, float] = {}  # of each axis, and of the radii, when last tried

    @property
    def best(self) -> Measured:
        return max(
            self.trials.done.values(),
            key=lambda each: (each.trial.realizable, -self._gap(each), -each.trial.cells),
        )

    @property
    def reached(self) -> bool:
        done = (each.trial for each in self.trials.done.values())
        return any(t.realizable and t.winning_fraction >= (self.cover or 0) for t in done)

    def _gap(self, measured: Measured) -> float:
        gap = max((self.cover or 1) - measured.trial.winning_fraction, 0)
        return gap if self.trials.problem.initial is None else gap + 1 - measured.initial_share

    def _gain(self, old: Measured, new: Measured) -> float:
        return 1 - self._gap(new) / self._gap(old) if self._gap(old) else 0.0

    def _single_moves(self, current: Measured) -> list[tuple[int | None, Settings]]:
        """The most promising first. One that was never tried counts as promising."""
        moves: list[tuple[int | None, Settings]] = [
            (None, each) for each in other_radii(self.trials.problem, current.settings)
        ]
        moves += [(axis, current.settings.refined([axis])) for axis in current.coarsest_first]
        moves = [move for move in moves if move[1] not in self.trials.done]
        return sorted(moves, key=lambda move: -max(self._gains.get(move[0], 1), _SOME_GAIN))

    def next_from(self, current: Measured) -> Measured | None:
        """The settings to go on from; None once nothing more fits the time and the memory."""
        trials, leader = self.trials, current
        reserve = trials.time_left * (1 - _PROBING_SHARE)
        for kind, settings in self._single_moves(current):
            if trials.cost(settings) > trials.time_left - reserve:
                continue
            if found := trials.run(settings):
                self._gains[kind] = gain = self._gain(current, found)
                if self.reached or gain >= _CLEAR_GAIN:
                    return found
                leader = min(leader, found, key=self._gap)
        if self._gain(current, leader) >= _SOME_GAIN:
            return leader
        fresh = (each for each in self._blind_moves(current, leader) if each not in trials.done)
        found = next(filter(None, map(trials.run, fresh)), None)
        if found and self._gain(current, found) < _SOME_GAIN:
            self._gains = dict.fromkeys(self._gains, 0.0)
        return found

    def _blind_moves(self, current: Measured, leader: Measured) -> Iterator[Settings]:
        """Often no axis helps alone. Smaller moves follow, to use what is left of the budget."""
        axes = sorted(current.coarsest_first, key=lambda a: -max(self._gains.get(a, 0), _SOME_GAIN))
        start = Settings(current.settings.steps, leader.settings.radius_scale)
        if not leader.trial.winning_fraction:
            start = with_fresh_radii(self.trials.problem, start)
        elif influential := influential_axes(self.trials.problem):
            axes = [axis for axis in axes if axis in influential]
        # Axes that helped before, but cost too much to try one by one, go on without the others.
        proven = sum(self._gains.get(axis, 0) >= _SOME_GAIN for axis in axes)
        for count in range(proven or len(axes) // 2 + 1, 0, -1):
            for ratio in _LAST_RATIOS:
                yield start.refined(axes[:count], ratio)


def _shortfall(
    trials: Trials, best: TuningTrial, tuned: Problem, cover: float | None, output: StrPath
) -> str:
    if not trials.done:
        return (
            "No grid whose goals hold a cell could be solved within the budget and the memory, "
            f"so {output} was not solved. Raise --budget to try for longer."
        )
    aim = (
        f"{percent(cover)} of X was won" if cover and best.realizable else "a controller was found"
    )
    ended = f"No finer grid fits the budget and the memory, and the search ended before {aim}."
    if tuned.states == trials.problem.states:
        return f"{ended} No grid that was tried beat the file's own. Raise --budget to try more."
    return f"{ended} Raise --budget to try more."
