"""Checks what follows from no trajectory: missing sensors, last inputs and dead time."""

from collections.abc import Iterator

import numpy as np

from robabst_cli.verification.boxes import Array
from robabst_cli.verification.moves import Moves
from robabst_cli.verification.report import Check, Counterexample


def check_finite(moves: Moves) -> Iterator[Check]:
    """One check for each of these that the problem has."""
    problem = moves.controller.problem
    if not all(axis.measured for axis in problem.axes):
        claim = "each move names the next index of what has no sensor, and keeps to max_change"
        yield Check("prediction", "proof", claim, next(filter(None, _predictions(moves)), None))
    if problem.delay > problem.period:
        short = moves.periods < -(-problem.delay // problem.period)
        found = moves.first_fault(short, "is shorter than the delay")
        yield Check("holds", "proof", "no hold is shorter than the delay", found)


def _predictions(moves: Moves) -> Iterator[Counterexample | None]:
    problem, axes = moves.controller.problem, moves.partition.axes
    for i, axis in enumerate(axes):
        if not axis.measured:
            several = moves.successors.size[i + 1] != 1
            yield moves.first_fault(several, f"leaves the next cell of {axis.name} open")
    counts = [len(each.values) for each in problem.inputs]
    first, last = moves.partition.ends(moves.cell)
    for i, name in enumerate(problem.remembered, len(problem.states)):
        j = problem.input_names.index(name)
        applied = np.unravel_index(moves.controller.table.input[moves.nodes], counts)[j]
        wrong = moves.successors.first[i + 1] != applied
        yield moves.first_fault(wrong, f"remembers another value of {name} than it applies")
        if (most := problem.inputs[j].max_change) is not None:
            values, top = np.array(problem.inputs[j].values, object), counts[j] - 1
            # The index past the last value stands for the first command, which is free.
            ends: list[Array] = [np.minimum(end[i], top) for end in (first, last)]
            pairs, which = np.unique([*ends, applied], axis=1, return_inverse=True)
            far = (abs(values[pairs[:2]] - values[pairs[2]]) > most).any(axis=0)[which.ravel()]
            yield moves.first_fault(far & (first[i] <= top), f"may pass the max_change of {name}")
