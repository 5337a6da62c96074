"""Replays a controller on the true plant, with SciPy's integrator."""

import math
from collections.abc import Iterator, Mapping

import numpy as np
from numpy.typing import ArrayLike

from robabst_cli.controller.closed_loop import ClosedLoop, Run
from robabst_cli.controller.imperfections import Draw, Imperfections
from robabst_cli.controller.judge import Judge
from robabst_cli.controller.laws import Wanted, check_wanted, law_of
from robabst_cli.controller.legs import Legs, response_time
from robabst_cli.controller.plant import Plant
from robabst_cli.controller.scales import Floats
from robabst_cli.controller.signals import drawn, schedule_of
from robabst_cli.controller.starts import Starts
from robabst_cli.controller.table import Controller
from robabst_cli.errors import InputError
from robabst_cli.problem.model import Problem
from robabst_cli.problem.vectors import Vector, in_order

_DRAWS_FOR_SIGNALS = 50  # of a start that wins under the first values that are given


def replay(
    controller: Controller,
    runs: int = 1,
    start: Vector | None = None,
    time: float | None = None,
    draw: Draw = "random",
    seed: int = 0,
    signals: Mapping[str, ArrayLike] | None = None,
    wanted: Wanted | None = None,
) -> Iterator[Run]:
    """Runs from a true state, or from random states whose first measurement wins."""
    if time is not None and not 0 <= time < math.inf:
        raise InputError(f"the time to simulate must be a finite number from 0, not {time}")
    if draw not in ("random", "extreme", "none"):
        raise InputError(f"draw must be 'random', 'extreme' or 'none', not {draw!r}")
    if wanted is not None:
        check_wanted(wanted)
        controller.own_shield()
    problem, response = controller.problem, response_time(controller)
    given = None if signals is None else schedule_of(problem, signals)
    axes = [i for i, state in enumerate(problem.states) if state.role == "signal"]
    sensed = [state.measured for state in problem.states]
    if given is not None and time is None:
        time = max(float(given.times[-1]), 0) + response
    if start is not None:
        if isinstance(start, Mapping):
            start = {**{signal.name: signal.low for signal in problem.signals}, **start}
        start = np.array(in_order(start, problem.state_names, "a start"))
        if axes and len(start) == axes[0]:
            start = np.append(start, [float(signal.low) for signal in problem.signals])
        _check_start(problem, start)
    judge, plant = Judge(controller.problem), Plant(controller.problem)
    legs, starts = Legs(controller, time), Starts(controller)

    def one_run(number: int) -> Run:
        generator = np.random.default_rng([seed, number])
        imperfections = Imperfections(controller.problem, draw, generator)
        noise = imperfections.noise()
        for _ in range(_DRAWS_FOR_SIGNALS):
            state, error = starts.draw(noise, generator) if start is None else (start.copy(), noise)
            if given is not None:
                state[axes] = given.at(0)
            if given is None or controller.time_bound((state + error)[sensed]) is not None:
                break
        applied = controller.inputs[generator.integers(len(controller.inputs))]
        judge.reset()
        legs.reset()
        schedule = given
        if axes and given is None and draw != "none":
            schedule = drawn(problem, state[axes], response, legs.end, generator)
        law = None if wanted is None else law_of(wanted, problem, generator)
        run = ClosedLoop(controller, plant, judge, legs, imperfections, schedule, law)
        return run.run(state, applied, error)

    return map(one_run, range(runs))


def _check_start(problem: Problem, start: Floats) -> None:
    if len(start) != len(problem.states) or not np.isfinite(start).all():
        names = ", ".join(problem.state_names)
        raise InputError(f"a start is one finite number for each of {names}: got {start.tolist()}")


def simulate(
    controller: Controller,
    runs: int = 1,
    start: Vector | None = None,
    time: float | None = None,
    draw: Draw = "random",
    seed: int = 0,
    signals: Mapping[str, ArrayLike] | None = None,
    wanted: Wanted | None = None,
) -> list[Run]:
    """All the runs of `replay`. `start` is the true state, and `time` the length of a run.

    `signals` has a column of times, `t`, and one for each signal. Left out, they are drawn.
    `wanted` asks for inputs behind the shield: a function of the measurement, or "random".
    """
    return list(replay(controller, runs, start, time, draw, seed, signals, wanted))
