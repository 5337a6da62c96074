"""A controller as a static controller of SCOTS v0.2, where the first axis varies fastest."""

import itertools
import logging
import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple, NoReturn

import numpy as np
from numpy.typing import NDArray

from robabst_cli.abstraction.grid import HALF
from robabst_cli.controller.table import DONE, OUTSIDE, Controller
from robabst_cli.errors import InputError
from robabst_cli.files.exports.answers import answers_of
from robabst_cli.problem.model import Input

_MOST_POINTS = 2**32 - 2  # SCOTS numbers them in 32 bits, and keeps the last for losing cells
_ROWS_AT_ONCE = 2**16
_log = logging.getLogger("robabst")


class _Axis(NamedTuple):
    """The points (first + i) * step, for i below `points`."""

    step: Fraction
    first: int
    points: int


def _refuse(reason: str, way_out: str = "") -> NoReturn:
    other = f"{way_out}, or export" if way_out else "Export"
    raise InputError(
        f"the SCOTS format cannot hold this controller: {reason}. {other} it as c, csv or mat."
    )


def static_controller(controller: Controller) -> Iterator[bytes]:
    """Cells that are done are left out, as SCOTS leaves out the target of a reachability game."""
    problem, grid = controller.problem, controller.grid
    if not controller.cells.uniform:
        _refuse(
            "its cells differ in size, and SCOTS's grids are uniform", "Give every state a step"
        )
    if problem.margins == "tracked":
        _refuse(
            "it clamps each measurement to where the last input lands, and SCOTS keeps no memory",
            "Build it with 'margins: local'",
        )
    if problem.remembered:
        _refuse("its answer depends on its last input, and SCOTS keeps no memory")
    if ranked := [axis.name for axis in grid.axes if axis.ranked]:
        _refuse(f"the values of {ranked[0]} are not the multiples of a step")
    if not problem.inputs:
        _refuse("the plant has no inputs, and SCOTS needs at least one")
    if periodic := [axis.name for axis in grid.axes if axis.periodic]:
        _refuse(f"{periodic[0]} is periodic, and SCOTS's grids do not wrap")
    if grid.cells > _MOST_POINTS:
        _refuse(f"it has more than {_MOST_POINTS:,} cells")
    input_axes = list(map(_input_axis, problem.inputs))
    if (
        max(math.prod(a.points for a in input_axes), *(abs(a.first) for a in input_axes))
        > _MOST_POINTS
    ):
        _refuse(
            "SCOTS's inputs are the multiples of a step, and no step gives these values in "
            f"{_MOST_POINTS:,} points",
            "Give the inputs a range and a step",
        )
    choices = _static_choices(controller).reshape(grid.shape)
    _warn_of_noise(controller, choices >= 0)
    if (choices == DONE).any() and any(state.noise for state in problem.states):
        _log.warning(
            "Warning: under noise a measurement may lie in the goal while the state does not. "
            "Go on for as long as the file has an input for the measured cell."
        )
    state_axes = [_Axis(axis.step, axis.first, axis.count) for axis in grid.axes]
    head = [
        *("#SCOTS:v0.2", "#TYPE:STATICCONTROLLER"),
        *_grid_lines("STATE_SPACE", state_axes),
        *_grid_lines("INPUT_SPACE", input_axes),
        *("#TYPE:WINNINGDOMAIN", "#SCOTS:i (state) j_0 ... j_n (valid inputs)", "#MATRIX:DATA"),
        f"#BEGIN:{grid.cells} 1\n",
    ]
    rows = _rows(choices.ravel(order="F"), _input_numbers(problem.inputs, input_axes))
    return itertools.chain(["\n".join(head).encode()], rows, [b"#END\n"])


def _static_choices(controller: Controller) -> NDArray[np.int32]:
    """Each cell's input, if that depends on no memory and is always held equally long."""
    answers = answers_of(controller)
    first = controller.table.input[0]
    for memory in answers.memories[1:]:
        later = controller.table.input[memory]
        if ((later != first) & (later != OUTSIDE)).any():
            _refuse(
                f"it has memory ({len(answers.memories)} states), and a static controller has none"
            )
    holds = np.unique(answers.duration[answers.input >= 0])
    if not len(holds):
        _refuse("every winning cell is done at once, so there is no input to write")
    if len(holds) > 1:
        _refuse(
            f"its holds vary from {holds[0]:g} to {holds[-1]:g}, and SCOTS has one sampling time",
            "Build it with 'durations: fixed'",
        )
    if holds[0] != controller.duration(1):
        _log.warning(
            "Warning: hold each input for %g, which is not the problem's period.", holds[0]
        )
    return first


def _warn_of_noise(controller: Controller, moves: NDArray[np.bool_]) -> None:
    for i, axis in enumerate(controller.grid.axes):
        below = axis.low - axis.noise < axis.first - HALF
        above = axis.high + axis.noise > axis.first + axis.count - HALF
        if (below and moves.take(0, i).any()) or (above and moves.take(-1, i).any()):
            _log.warning(
                "Warning: noise can take a measurement of %s off SCOTS's grid. "
                "Clamp it to [%r, %r] before the look-up.",
                axis.name,
                *axis.centres[[0, -1]].tolist(),
            )


def _input_axis(declared: Input) -> _Axis:
    """The coarsest grid of multiples that holds every value."""
    values = declared.values
    denominator = math.lcm(*(value.denominator for value in values))
    step = Fraction(math.gcd(*(int(value * denominator) for value in values)) or 1, denominator)
    return _Axis(step, int(values[0] / step), int((values[-1] - values[0]) / step) + 1)


def _input_numbers(inputs: Sequence[Input], axes: Sequence[_Axis]) -> NDArray[np.int64]:
    """SCOTS's number for each row of `Controller.inputs`."""
    numbers, stride = np.zeros(1, np.int64), 1
    for declared, axis in zip(inputs, axes, strict=True):
        offsets = [(int(value / axis.step) - axis.first) * stride for value in declared.values]
        numbers, stride = np.add.outer(numbers, offsets).ravel(), stride * axis.points
    return numbers


def _grid_lines(title: str, axes: Sequence[_Axis]) -> list[str]:
    lines = [f"#SCOTS:{title}", "#TYPE:UNIFORMGRID", "#MEMBER:DIM", str(len(axes))]
    vectors = {
        "ETA": [axis.step for axis in axes],
        "LOWER_LEFT": [axis.first * axis.step for axis in axes],
        "UPPER_RIGHT": [(axis.first + axis.points - 1) * axis.step for axis in axes],
    }
    for name, vector in vectors.items():
        lines += [f"#VECTOR:{name}", f"#BEGIN:{len(axes)}", *map(repr, map(float, vector)), "#END"]
    return lines


def _rows(choices: NDArray[np.int32], input_numbers: NDArray[np.int64]) -> Iterator[bytes]:
    moving = np.flatnonzero(choices >= 0)
    for at in range(0, len(moving), _ROWS_AT_ONCE):
        cells = moving[at : at + _ROWS_AT_ONCE]
        pairs = zip(cells.tolist(), input_numbers[choices[cells]].tolist(), strict=True)
        yield "".join(f"{cell} {number}\n" for cell, number in pairs).encode()
