"""The times that can be shown for a formula's deadlines, if one is missed."""

from dataclasses import replace
from fractions import Fraction

from robabst_cli.games.solver import solve
from robabst_cli.language.numerals import digits_above, written
from robabst_cli.logic.clocks import time_of
from robabst_cli.solving.outcome import Outcome
from robabst_cli.solving.planning import Planner


def without_deadlines(outcome: Outcome) -> Outcome:
    solution = solve(outcome.game.arena)
    winning = solution.winning[: len(outcome.winning)]
    return replace(outcome, solution=solution, winning=winning, promises=None)


def missed_deadlines(outcome: Outcome) -> tuple[str, list[Fraction]]:
    """The reason, and for each clock the time that can be shown, if there is one.

    For an outcome that fails, and would not `without_deadlines`.
    """
    game, problem = outcome.game, outcome.game.problem
    planner, clocks = Planner(game, outcome.needed), game.spec.clocks
    where = "from all of initial" if problem.initial else "from the best cell"
    subject = f"- {problem.place('specification')}:"
    closest = planner.closest()
    if closest is None:
        texts = " and ".join(f"'{clock.deadline.text()}'" for clock in clocks)
        return (
            f"{subject} without its deadlines the formula can be met {where}, but no bound on "
            f"the time could be shown for {texts}: no strategy was found that keeps a region for "
            "good from a known time on."
        ), []
    times = [time_of(problem, periods) for periods in planner.worst_waits(closest)]
    lines = [
        f"{subject} '{clock.deadline.text()}' is missed: the best time that could be shown {where} "
        f"is {written(digits_above(time, 4))}."
        for clock, time in zip(clocks, times, strict=True)
        if time > clock.deadline.time
    ]
    return "\n".join([*lines, "- With that much time, the whole formula is met."]), times
