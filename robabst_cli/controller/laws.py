"""What asks for inputs in a replay behind a shield."""

from collections.abc import Callable
from typing import Literal

import numpy as np

from robabst_cli.controller.scales import Floats
from robabst_cli.errors import InputError
from robabst_cli.problem.model import Input, Problem
from robabst_cli.problem.vectors import Vector

Law = Callable[[Floats], Vector]  # from a measurement to the wanted input
Wanted = Law | Literal["random"]

_MEAN_STAY = 10  # decisions; inputs drawn anew for each one would cancel out


def check_wanted(wanted: object) -> None:
    if not callable(wanted) and not (isinstance(wanted, str) and wanted == "random"):
        raise InputError(
            f"wanted must be a function of the measurement, or 'random', not {wanted!r:.80}"
        )


def law_of(wanted: Wanted, problem: Problem, generator: np.random.Generator) -> Law:
    """For one run."""
    if callable(wanted):
        return wanted
    held: list[float] = []

    def drawn(of: Input) -> float:
        if not of.passable:
            return of.commands[generator.integers(len(of.values))]
        low, high = map(float, of.passable)
        return min(max(low + (high - low) * generator.uniform(-0.25, 1.25), low), high)

    def wander(_: Floats) -> list[float]:
        if not held or generator.random() < 1 / _MEAN_STAY:
            held[:] = map(drawn, problem.inputs)
        return held

    return wander
