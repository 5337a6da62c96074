"""Says why no controller was found. A cause is named only if it is proved, or if a trial wins."""

import time

import numpy as np

from robabst_cli.diagnosis import demands, evidence, survey
from robabst_cli.diagnosis.advice import hopeless_cause
from robabst_cli.diagnosis.effort import Effort, stop_text
from robabst_cli.diagnosis.experiments import Experiments
from robabst_cli.language.formula_parser import format_formula
from robabst_cli.language.regions import AllOf, Not
from robabst_cli.logic.automaton import LOST
from robabst_cli.parallel import Progress, silent, within
from robabst_cli.problem.evaluation import membership
from robabst_cli.solving.outcome import Outcome

VERDICT = "No controller was found on this abstraction."


def explanation(outcome: Outcome, effort: Effort, progress: Progress = silent) -> str:
    """The verdict, and a line for each finding. It takes as long as solving did, or two seconds."""
    problem, own = outcome.game.problem, outcome.game.abstraction.problem
    solving = time.monotonic() - effort.started
    experiments = Experiments(problem, effort, len(outcome.winning), solving, progress)
    if cause := hopeless_cause(problem) or _broken_at_start(outcome):
        return f"{VERDICT}\n- {cause}"
    lines = [stop_text(outcome, effort.limits, effort.ending), evidence.extent_of_winning(outcome)]
    lines += within(experiments.time_left / 3, lambda _: list(evidence.lost_parts(outcome))) or []
    lines += experiments.findings(other_formula=problem.specification != own.specification)
    return "\n- ".join([VERDICT, *filter(None, lines)])


def _broken_at_start(outcome: Outcome) -> str | None:
    """Some states of `initial` themselves, and not only their cells, break the formula."""
    game, problem, initial = outcome.game, outcome.game.problem, outcome.game.problem.initial
    if initial is None:
        return None
    barred = outcome.needed & (game.arena.target[0] == LOST)[game.arena.cell_letter]
    regions = game.spec.regions(problem.regions)
    for number in np.unique(game.arena.cell_letter[barred]).tolist():
        letter = game.automaton.letters[number]
        lacking = [region for i, region in enumerate(regions) if not letter >> i & 1]
        points = evidence.centres(game, evidence.some_of(game.arena.cell_letter == number, barred))
        breaking = points[membership(problem, AllOf((initial, *map(Not, lacking))))(points)]
        if all(survey.misses_domain(problem, AllOf((initial, each))) for each in lacking):
            subject = "initial"
        elif len(breaking):
            subject = f"the point {evidence.point_text(game, breaking[0])} of initial"
        else:
            continue
        broken = demands.at_first(game.spec.skeleton) & ~letter
        broken = broken & -broken or (1 << len(regions)) - 1 & ~letter
        formula = demands.conjunction_of(game.spec, broken)
        where = f"outside '{format_formula(formula)}'"
        if formula.op == "!":
            where = f"in '{format_formula(formula.args[0])}' ({evidence.place(game, broken)})"
        return (
            f"{problem.place('initial')}: {subject} lies {where}, so the specification is broken "
            "at the start. Move initial, or the region."
        )
    return None
