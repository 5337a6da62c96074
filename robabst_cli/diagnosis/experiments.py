"""Solves variants of a lost problem against the clock, to name changes that are known to win."""

import math
import shlex
import time
from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import NamedTuple

from robabst_cli.abstraction.layout import Layout
from robabst_cli.diagnosis.effort import Effort
from robabst_cli.errors import InputError
from robabst_cli.language.numerals import digits_below, range_text, tidy_below, written
from robabst_cli.language.text import percent
from robabst_cli.parallel import Progress, silent, within
from robabst_cli.problem.model import Problem
from robabst_cli.reading.load import with_overrides
from robabst_cli.solving.abstracting import outcome_of
from robabst_cli.solving.outcome import Outcome
from robabst_cli.solving.refining.limits import Limits

LEAST_SECONDS = 2.0
_SHARE_OF_CHEAP_TRIAL = 0.5


class Change(NamedTuple):
    name: str  # as it follows "with"
    overrides: tuple[str, ...] = ()
    auto: bool = False
    max_cells: int | None = None
    finding: str = ""  # what it shows if it wins
    advice: str = ""
    share: float = 0.4  # of the time left, as a refinement that cannot win uses all that it gets


class Experiments:
    """`problem` was lost on `cells` cells in `solving` seconds. The clock starts here."""

    def __init__(
        self,
        problem: Problem,
        effort: Effort,
        cells: int,
        solving: float,
        progress: Progress = silent,
        seconds: float | None = None,
    ) -> None:
        self._problem, self._effort, self._progress = problem, effort, progress
        self._seconds = max(LEAST_SECONDS, solving if seconds is None else seconds)
        self._deadline, self._solving = time.monotonic() + self._seconds, solving
        self._most_cells = max(64 * 8 ** len(problem.states), 2 * cells)
        self._gridded = [state for state in problem.states if not state.values]
        self._formula: tuple[str, ...] = ()
        self._lost: list[str] = []
        self._untried: list[str] = []

    @property
    def time_left(self) -> float:
        return self._deadline - time.monotonic()

    def findings(self, other_formula: bool = False) -> list[str]:
        """The changes that win, of the mildest kind that has any; or else what was tried."""
        if other_formula:
            self._formula = (f"specification={_quoted(self._problem.document['specification'])}",)
        settings = sorted(self._settings(), key=lambda each: (self._is_dear(each), each.auto))
        # Where the file's own grid is dear, an automatic one fits more trials into the time.
        auto = next((each for each in settings if each.auto), None)
        base = auto if auto and self._is_dear(Change("")) else Change("")
        found = list(self._offers(settings)) or self._imperfections(base)
        found = found or list(self._offers(self._finer_grid()))
        found = found or list(self._offers(_on(base, each) for each in _plants(self._problem)))
        lost = f" Short trials found no controller with {'; '.join(self._lost)}."
        untried = f"There was no time to try {'; '.join(self._untried)}."
        found = found or ["No cause was shown." + lost * bool(self._lost)]
        return found + [untried] * bool(self._untried)

    def _settings(self) -> Iterator[Change]:
        """Changes that leave the plant, its bounds and the formula as they are."""
        problem, document = self._problem, self._problem.document
        if problem.margins not in ("tracked", "none"):
            yield Change("tracked margins", ("margins=tracked",))
        if problem.delay and problem.margins == "tracked" and not problem.remembered:
            yield Change("the last input remembered", ("remember_input=true",))
        for state in (state for state in problem.states if state.noise and not state.measured):
            wider = f"states.{state.name}.uncertainty={written(tidy_below(2 * state.noise))}"
            yield Change(f"twice the uncertainty of {state.name}", (wider,))
        if problem.automatic and self._effort.ending in ("cells", None):
            name = "cells made for this formula" if self._formula else "more cells"
            yield Change(name, max_cells=self._most_cells)
        given = ("method", "labels", "durations", "max_periods")
        defaults = [f"{key}=" for key in given if document.get(key)]
        if any(state.finest or not problem.automatic for state in self._gridded):
            unsuited = [f"{key}=" for key in ("method", "labels") if document.get(key)]
            unsuited += ["margins="] * (document.get("margins") not in (None, "tracked", "none"))
            yield Change("an automatic grid", tuple(unsuited), auto=True, share=0.7)
        if defaults := defaults + [f"states.{s.name}.radius=" for s in problem.states if s.radius]:
            yield Change("the default settings", tuple(defaults))

    def _finer_grid(self) -> Iterator[Change]:
        if self._gridded and not self._problem.automatic:
            halves = ((s.name, written(tidy_below(s.step / 2))) for s in self._gridded)
            yield Change("half the steps", tuple(f"states.{n}.step={step}" for n, step in halves))

    def _imperfections(self, base: Change) -> list[str]:
        """All at once first: if that loses, it is not worth trying them singly."""
        singles = [_on(base, each) for each in _without_each_bound(self._problem)]
        if len(singles) < 2:
            return list(self._offers(singles))
        every = tuple(dict.fromkeys(each for single in singles for each in single.overrides))
        finding = "Noise, delay and disturbances are together too large for the grids tried"
        ideal = Change("no noise, delay or disturbance", every, base.auto, finding=finding)
        together = list(self._offers([ideal]))
        return together and (list(self._offers(singles)) or together)

    def _offers(self, changes: Iterable[Change]) -> Iterator[str]:
        for change in changes:
            outcome = self._solve(change)
            if outcome is None:
                continue
            cells = f" on {len(outcome.winning):,} cells" * outcome.game.problem.automatic
            if outcome.realizable:
                yield (
                    f"{change.finding or f'Try {change.name}'}: with "
                    f"{self._flags(change)} a controller is found, and wins "
                    f"{percent(outcome.winning_fraction)} of X{cells}.{change.advice}"
                )
            else:
                self._lost.append(change.name + cells)

    def _flags(self, change: Change) -> str:
        flags = ["--auto"] * change.auto
        flags += [f"--max-cells {change.max_cells}"] * bool(change.max_cells)
        sets = (f"--set {shlex.quote(each)}" for each in (*self._formula, *change.overrides))
        return " ".join([*flags, *sets])

    def _changed(self, change: Change) -> Problem:
        states = [state.name for state in self._gridded if change.auto]
        gridless = [f"states.{name}.{key}=" for name in states for key in ("step", "radius")]
        return with_overrides(self._problem, [*change.overrides, *gridless])

    def _cost(self, changed: Problem) -> float:
        """Predicted seconds. An automatic grid keeps to the time that it is given."""
        if changed.automatic:
            return 0.0
        new, old = Layout.of(changed), Layout.of(self._problem)
        return self._solving * (new.grid.cells * new.actions) / (old.grid.cells * old.actions)

    def _is_dear(self, change: Change) -> bool:
        try:
            return self._cost(self._changed(change)) > _SHARE_OF_CHEAP_TRIAL * self._seconds
        except InputError:
            return False

    def _solve(self, change: Change) -> Outcome | None:
        """None if the change is refused, or does not fit in the time."""
        effort, outcome = self._effort, None
        self._progress(f"explaining: {change.name}", 0, 0)
        try:
            changed, left = self._changed(change), self.time_left
            if self._cost(changed) < left:
                # Within the user's own limits, so that the change wins when it is pasted.
                most = change.max_cells or min(
                    effort.limits.max_cells or math.inf, self._most_cells
                )
                budget = min(effort.limits.budget, change.share * left)
                limits = Limits(budget=budget, max_cells=int(most))
                outcome = within(
                    left, lambda watch: outcome_of(changed, effort.threads, watch, limits)
                )
        except (InputError, MemoryError):
            return None
        if outcome is None:
            self._untried.append(change.name)
        return outcome


def _quoted(formula: str) -> str:
    """For YAML, which gives a leading `!` or `[` a meaning of its own."""
    return '"' + " ".join(formula.split()) + '"'


def _on(base: Change, change: Change) -> Change:
    return change._replace(overrides=(*base.overrides, *change.overrides), auto=base.auto)


def _without_each_bound(problem: Problem) -> Iterator[Change]:
    bounds = {}
    for signal in problem.disturbances:
        if signal.low < signal.high and any(signal.name in f.variables for f in problem.dynamics):
            key, middle = f"disturbances.{signal.name}", signal.middle
            calm = f"{key}.range={range_text(middle, middle)}"
            bounds[key] = f"disturbance '{signal.name}'", calm
    if problem.margins != "none":
        for name in (state.name for state in problem.states if state.noise and state.measured):
            bounds[f"states.{name}.noise"] = f"noise on {name}", f"states.{name}.noise=0"
        if problem.delay:
            bounds["delay"] = "delay", "delay=0"
    for key, (name, override) in bounds.items():
        yield Change(
            f"no {name}",
            (override,),
            finding=f"{problem.place(key)}: the {name} is too large for the grids tried",
            advice=f" 'robabst margin --vary {key}' finds how much of it can be borne.",
        )


def _plants(problem: Problem) -> Iterator[Change]:
    """Changes to the actuators and to their timing."""
    stronger = []
    for each in (each for each in problem.inputs if len(each.values) > 1):
        key, entry = f"inputs.{each.name}", problem.document["inputs"][each.name]
        low, high = each.values[0], each.values[-1]
        fixed = 0 if low <= 0 <= high else (low + high) / 2
        values = [_short(fixed + 4 * (value - fixed)) for value in each.values]
        if entry.get("range"):
            stronger.append(f"{key}.range={range_text(values[0], values[-1])}")
        if entry.get("step"):
            stronger.append(f"{key}.step={written(4 * _short(each.values[1] - each.values[0]))}")
        if entry.get("values"):
            stronger.append(f"{key}.values=[{', '.join(map(written, values))}]")
    if stronger:
        yield Change("inputs of four times the range", tuple(stronger))
    if not problem.discrete:  # an update takes the same step whatever the period is
        shorter = tidy_below(problem.period / 10)
        delay = (f"delay={written(shorter)}",) * (problem.delay > shorter)
        yield Change(
            "a shorter period" + " and delay" * bool(delay), (f"period={written(shorter)}", *delay)
        )


def _short(value: Fraction) -> Fraction:
    return digits_below(abs(value), 6) * (-1 if value < 0 else 1)
