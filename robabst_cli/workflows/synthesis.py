"""From an abstraction and a formula to a controller, or to the reason that none was found."""

import dataclasses
from dataclasses import dataclass

import numpy as np

from robabst_cli.abstraction.model import Abstraction
from robabst_cli.controller.table import Controller
from robabst_cli.diagnosis.effort import Effort
from robabst_cli.diagnosis.explanation import VERDICT, explanation
from robabst_cli.diagnosis.vacuity import hollow_wins
from robabst_cli.errors import InputError
from robabst_cli.language.formula_parser import parse_formula
from robabst_cli.logic.borders import specification_of
from robabst_cli.logic.translate import translate
from robabst_cli.parallel import Progress, silent
from robabst_cli.problem.model import Problem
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

    @property
    def realizable(self) -> bool:
        return self.controller is not None


def with_formula(problem: Problem, formula: str, place: str = "--spec") -> Problem:
    """The same problem with another specification."""
    return dataclasses.replace(
        problem,
        specification=parse_formula(formula, problem.regions, place, problem.discrete),
        document={**problem.document, "specification": formula},
        places={**problem.places, "specification": place},
    )


def check_formula(problem: Problem) -> None:
    """Refuses, before any long work, a formula that cannot be translated here."""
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
) -> Synthesis:
    """Solves the problem's own formula, or another over the same regions.

    Without `explain`, a failure's `reason` names no cause, a success has no `warnings`, and
    neither costs anything.
    """
    problem = abstraction.problem
    if formula is not None:
        problem = with_formula(problem, formula)
    check_formula(problem)
    effort = Effort()
    return conclude(play(abstraction, problem, progress), effort, progress, explain)


def conclude(
    outcome: Outcome, effort: Effort, progress: Progress = silent, explain: bool = True
) -> Synthesis:
    controller = reason = None
    if outcome.realizable:
        controller = tabulate(outcome.game, outcome.solution, outcome.needed)
    else:
        progress("explaining", 0, 0)
        reason = explanation(outcome, effort, progress) if explain else VERDICT
    return Synthesis(
        controller=controller,
        cells=len(outcome.winning),
        winning_cells=int(np.count_nonzero(outcome.winning)),
        winning_fraction=outcome.winning_fraction,
        reason=reason,
        warnings=tuple(hollow_wins(outcome)) if controller and explain else (),
    )
