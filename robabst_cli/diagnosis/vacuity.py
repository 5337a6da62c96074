"""Warnings about a controller that wins without doing what its formula seems to ask."""

import dataclasses
from collections.abc import Iterator

import numpy as np

from robabst_cli.diagnosis import evidence
from robabst_cli.diagnosis.advice import settled_at_once
from robabst_cli.errors import InputError
from robabst_cli.language.formula import Formula
from robabst_cli.language.formula_parser import format_formula
from robabst_cli.language.regions import Not, region_of
from robabst_cli.logic.normal_form import is_propositional
from robabst_cli.problem.evaluation import membership
from robabst_cli.solving.game import cells_meeting
from robabst_cli.solving.outcome import Outcome, play

_TRIALS = 64
_MOST_STEPS = 2_000
_MOST_IMPLICATIONS = 4  # each may cost a game


def hollow_wins(outcome: Outcome) -> Iterator[str]:
    """For an outcome that is realizable."""
    problem = outcome.game.problem
    subject = f"{problem.place('specification')}: the controller"
    starts = outcome.winning if problem.initial is None else outcome.needed
    starts = starts & ~outcome.solution.done[: len(starts)]
    if not starts.any():
        if not settled_at_once(problem):
            where = "every cell that wins" if problem.initial is None else "all of initial"
            yield (
                f"{subject} never acts: in {where} the specification is settled at time 0, and "
                "the first answer is 'done'."
            )
        return
    for implication, always in list(_implications(problem.specification))[:_MOST_IMPLICATIONS]:
        assumption, promise = implication.args
        texts = f"'{format_formula(assumption)}'", f"'{format_formula(promise)}'"
        if is_propositional(assumption):
            if always and not is_propositional(promise) and _never_enters(outcome, assumption):
                yield (
                    f"{subject} wins by keeping out of {texts[0]}: no cell inside it wins, so "
                    f"{texts[1]} is never asked for there."
                )
        elif (cell := _breaking_start(outcome, assumption, promise, starts)) is not None:
            point = evidence.point_text(outcome.game, evidence.centres(outcome.game, cell))
            yield (
                f"{subject} wins by breaking the assumption {texts[0]}: in a trial on the "
                f"abstraction from {point}, that fails and {texts[1]} is not met. If both are "
                "required, join them with '&'."
            )


def _implications(formula: Formula, always: bool = False) -> Iterator[tuple[Formula, bool]]:
    """Those that the formula requires, each with whether it stands under a `G`."""
    if formula.op == "->":
        yield formula, always
    if formula.op in ("&", "G", "F", "->"):
        for part in formula.args[formula.op == "->" :]:
            yield from _implications(part, always or formula.op == "G")


def _never_enters(outcome: Outcome, condition: Formula) -> bool:
    problem = outcome.game.problem
    inside = ~cells_meeting(
        outcome.game.abstraction.layout.cells,
        Not(region_of(condition, problem.regions)),
        with_noise=False,
    )
    return bool(
        inside.any() and not outcome.solution.winning.reshape(-1, len(inside))[:, inside].any()
    )


def _breaking_start(
    outcome: Outcome, assumption: Formula, promise: Formula, starts: np.ndarray
) -> int | None:
    """A cell from which a run keeps neither, and the assumption can be made to fail for sure.

    An assumption that only a disturbance can break is broken with no fault of the controller's.
    """
    cells = np.flatnonzero(starts)
    cells = cells[np.linspace(0, len(cells) - 1, min(_TRIALS, len(cells))).astype(np.int64)]
    neither = Formula("!", (Formula("|", (assumption, promise)),))
    runs = ((cell, _run(outcome, cell)) for cell in cells.tolist())
    suspects = [cell for cell, run in runs if run and _truth(outcome, neither, *run)[0]]
    if not suspects:
        return None
    broken = Formula("!", (assumption,))
    problem = dataclasses.replace(outcome.game.problem, specification=broken, initial=None)
    try:
        forced = play(outcome.game.abstraction, problem, threads=outcome.game.arena.threads).winning
    except InputError:  # past a limit, or without Spot
        return None
    return next((cell for cell in suspects if forced[cell]), None)


def _run(outcome: Outcome, cell: int) -> tuple[list[int], int] | None:
    """The cells met when each move leads to the middle of its successors, and where they loop.

    A run that is done is taken to stay where it is. None if the run is too long.
    """
    arena, solution, cells = outcome.game.arena, outcome.solution, len(outcome.winning)
    abstraction, layout = outcome.game.abstraction, outcome.game.abstraction.layout
    node = cell
    visited: dict[int, int] = {}
    while node not in visited:
        visited[node] = len(visited)
        if len(visited) > _MOST_STEPS:
            return None
        if solution.done[node]:
            break
        (memory, cell), action = divmod(node, cells), solution.action[node]
        memory = int(arena.target[memory, arena.cell_letter[cell]])
        if len(arena.action_letter):
            memory = int(arena.target[memory, arena.action_letter[cell, action]])
        index = layout.cells.boxes(cell)[:, 0]
        offsets = abstraction.tables.successors[layout.stencil_of(tuple(index))][action]
        index = index + offsets.sum(axis=1) // 2
        index = np.where(arena.wraps, index % arena.shape, index.clip(0, arena.shape - 1))
        node = memory * cells + layout.cells.at(index.tolist())
    return [each % cells for each in visited], visited[node]


def _truth(outcome: Outcome, formula: Formula, cells: list[int], loop: int) -> np.ndarray:
    """At the centre of each cell of a run that goes on from `loop` after its last."""
    problem, layout = outcome.game.problem, outcome.game.abstraction.layout
    if is_propositional(formula):
        holds = membership(problem, region_of(formula, problem.regions))
        return holds(layout.cells.bounds(cells).mean(axis=-1))
    parts = [_truth(outcome, part, cells, loop) for part in formula.args]
    first, last, every = parts[0], parts[-1], np.ones(len(cells), np.bool_)
    match formula.op:
        case "!":
            return ~first
        case "&" | "|":
            return np.array((np.all if formula.op == "&" else np.any)(parts, axis=0))
        case "->":
            return np.array(~first | last)
        case "<->":
            return np.array(first == last)
    hold, goal, weak = {
        "F": (every, last, False),
        "G": (last, ~every, True),
        "U": (first, last, False),
        "W": (first, last, True),
        "R": (last, first & last, True),
    }[formula.op]
    truth, later = every.copy(), weak
    for at in [*reversed(range(loop, len(cells))), *reversed(range(len(cells)))]:
        truth[at] = later = goal[at] or (hold[at] and later)
    return truth
