"""A controller as a block of python-control."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from robabst_cli.controller.table import Controller, Decision, Loop
from robabst_cli.errors import InputError
from robabst_cli.language.text import unused_name

Floats = NDArray[np.float64]

_STATUSES = ("apply", "done", "outside")


def control_block(
    controller: Controller, *, shielded: bool = False, name: str | None = None
) -> Any:
    """A discrete-time `control.NonlinearIOSystem` from the measured states to the inputs.

    The memory is the block's state, zeros at first, so it may be evaluated any number of times.
    A last output, `status`, is 0 for apply, 1 for done and 2 for outside; under those two the last
    input is kept. If `shielded`, it also takes `wanted_<input>` for each input.
    """
    try:
        import control
    except ImportError:
        raise InputError("control_block needs python-control. Install robabst[control].") from None
    problem, sensed = controller.problem, len(controller.problem.measured_names)
    if shielded:
        controller.own_shield()
    wanted = [f"wanted_{each}" for each in problem.input_names] * shielded

    def tick(state: Floats, signals: Floats) -> tuple[Loop, Decision]:
        loop = Loop.thawed(controller, state)
        return loop, loop.tick(signals[:sensed], signals[sensed:] if shielded else None)

    def update(_time: float, state: Floats, signals: Floats, _params: object) -> Floats:
        return tick(state, signals)[0].frozen()

    def output(_time: float, state: Floats, signals: Floats, _params: object) -> Floats:
        loop, decision = tick(state, signals)
        return np.append(loop.held, _STATUSES.index(decision.status))

    return control.nlsys(
        update,
        output,
        inputs=[*problem.measured_names, *wanted],
        outputs=[
            *problem.input_names,
            unused_name("status", [*problem.state_names, *problem.input_names]),
        ],
        states=len(controller.start().frozen()),
        dt=controller.duration(1),
        name=name,
    )
