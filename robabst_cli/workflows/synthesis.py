"""From an abstraction and a formula to a controller, or to the reason that none was found."""

from dataclasses import dataclass, field, replace
from fractions import Fraction

import numpy as np

from robabst_cli.abstraction.model import Abstraction
from robabst_cli.controller.table import Controller
from robabst_cli.diagnosis.effort import Effort, stop_text
from robabst_cli.diagnosis.shield import shield_limits
from robabst_cli.diagnosis.vacuity import hollow_wins
from robabst_cli.errors import InputError
from robabst_cli.language.text import percent
from robabst_cli.logic.borders import specification_of
from robabst_cli.logic.clocks import time_of
from robabst_cli.logic.translate import translate
from robabst_cli.parallel import Progress, silent
from robabst_cli.problem.model import Problem
from robabst_cli.reading.load import with_formula
from robabst_cli.solving.outcome import Outcome, play
from robabst_cli.solving.tabulating import tabulate


@dataclass(frozen=True)
class Synthesis:
    """`controller` is None, and `reason` says why, if no cell wins or if `initial` does not."""

    controller: Controller | None
    cells: int
    winning_cells: int
    winning_fraction: float  # of X's volume
    reason: str | None
    warnings: tuple[str, ...] = ()  # about a controller that wins in a way that may surprise
    # By deadline, the time that is guaranteed; or, if one is missed, the best that could be shown.
    deadlines: dict[str, float] = field(default_factory=dict)
    cost_bound: float | None = None  # from all of `initial`, or else from every cell that wins
    # If it is compact: the longest time from there to a goal, without that and with it.
    slowing: tuple[float, float] | None = None

    def __repr__(self) -> str:
        verdict = "a controller" if self.realizable else "no controller (see reason)"
        return f"<Synthesis: {verdict}; {percent(self.winning_fraction)} of X wins>"

    @property
    def realizable(self) -> bool:
        return self.controller is not None


def check_formula(problem: Problem) -> None:
    """Refuses, before any long work, a formula that cannot be translated here, or a bad cost."""
    if problem.cost is not None:
        from robabst_cli.solving.pricing import check_cost

        check_cost(problem)
    try:
        translate(specification_of(problem), [0])
    except InputError as error:
        raise type(error)(f"{problem.place('specification')}: {error}") from None


def synthesize(
    abstraction: Abstraction,
    formula: str | None = None,
    progress: Progress = silent,
    *,
    explain: bool = True,
    compact: bool = False,
    threads: int | None = None,
) -> Synthesis:
    """Solves the problem's own formula, or another over the same regions.

    Without `explain`, a failure's `reason` names no cause, a success has no `warnings`, and
    neither costs anything. With `compact`, the controller has small tables and steady inputs,
    and may take longer.
    """
    problem = abstraction.problem
    if formula is not None:
        problem = with_formula(problem, formula)
    check_formula(problem)
    effort = Effort(threads=threads)
    return conclude(
        play(abstraction, problem, progress, threads), effort, progress, explain, compact
    )


def conclude(
    outcome: Outcome,
    effort: Effort,
    progress: Progress = silent,
    explain: bool = True,
    compact: bool = False,
) -> Synthesis:
    controller = reason = slowing = None
    if outcome.realizable:
        played, quickest = outcome, (controller := tabulate(outcome))
        if compact:
            from robabst_cli.solving.compacting.compactor import compacted

            played, controller = compacted(outcome, quickest, progress)
            slowing = _longest_time(quickest), _longest_time(controller)
        times = played.kept_deadlines()
        if outcome.game.problem.shield:
            from robabst_cli.solving.shielding.growing import shield_of

            shield = shield_of(outcome.game, quickest, progress, effort.threads)
            controller = replace(controller, shield=shield)
    else:
        progress("explaining", 0, 0)
        reason, times = _why_not(outcome, effort, progress, explain)
    texts = [clock.deadline.text() for clock in outcome.game.spec.clocks]
    return Synthesis(
        controller=controller,
        cells=len(outcome.winning),
        winning_cells=int(np.count_nonzero(outcome.winning)),
        winning_fraction=outcome.winning_fraction,
        reason=reason,
        warnings=(*hollow_wins(outcome), *shield_limits(controller))
        if controller and explain
        else (),
        deadlines=dict(zip(texts, map(float, times), strict=False)),
        cost_bound=_dearest_start(controller) if controller else None,
        slowing=slowing,
    )


def _why_not(
    outcome: Outcome, effort: Effort, progress: Progress, explain: bool
) -> tuple[str, list[Fraction]]:
    from robabst_cli.diagnosis.deadlines import missed_deadlines, without_deadlines
    from robabst_cli.diagnosis.explanation import VERDICT, explanation

    if not explain:
        return VERDICT, []
    if outcome.game.spec.clocks:
        untimed = without_deadlines(outcome)
        if untimed.realizable:
            reason, times = missed_deadlines(outcome)
            stopped = stop_text(outcome, effort.limits, effort.ending)
            return "\n".join([VERDICT, reason, *([f"- {stopped}"] if stopped else [])]), times
        outcome = untimed
    return explanation(outcome, effort, progress), []


def _longest_time(controller: Controller) -> float:
    return float(
        time_of(controller.problem, int(controller.table.time[0, controller.starts].max()))
    )


def _dearest_start(controller: Controller) -> float | None:
    if not len(controller.cost):
        return None
    bound = float(controller.cost[0, controller.starts].max())
    return bound if np.isfinite(bound) else None
