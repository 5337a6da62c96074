"""Runs the real look-up where rounding could mislead it, against exact arithmetic."""

import itertools
import math
from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from robabst_cli.controller.table import DONE, OUTSIDE, Controller
from robabst_cli.problem.model import State
from robabst_cli.verification.report import Check, Counterexample

_MOST_BORDERS = 200  # of one axis
_TURNS = (-1000, -2, -1, 1, 2, 1000)
_HALF = Fraction(1, 2)


def cell_numbers(state: State) -> range:
    """The multiples of the step on which cells are centred."""
    low, high = state.low / state.step, state.high / state.step
    if state.periodic:
        return range(math.ceil(low), math.ceil(low) + round(high - low))
    return range(math.floor(low + _HALF), math.ceil(high - _HALF) + 1)


def _right_indices(state: State, measurement: float) -> set[int | None]:
    """The cell that holds a measurement, or None; either of two where the guarantee allows."""
    numbers, x = cell_numbers(state), Fraction(measurement)
    border = (math.floor(x / state.step) + _HALF) * state.step
    typed = border if state.noise and float(border) == measurement else x
    index = math.floor(typed / state.step + _HALF) - numbers.start
    if state.periodic:
        if 0 <= index < len(numbers):
            return {index}
        # The rounding of a wrap counts as noise.
        error = 4 * Fraction(math.ulp(abs(measurement) + float(abs(state.low) + abs(state.high))))
        near = (math.floor((x + each) / state.step + _HALF) for each in (-error, error))
        return {(number - numbers.start) % len(numbers) for number in near}
    index = min(max(index, 0), len(numbers) - 1)
    low, high = state.low - state.noise, state.high + state.noise
    if low <= x <= high:
        return {index}
    return {index, None} if measurement in (float(low), float(high)) else {None}


def _delicate_values(state: State, rng: np.random.Generator) -> Iterator[float]:
    numbers = cell_numbers(state)
    inner = rng.choice(len(numbers), min(len(numbers), _MOST_BORDERS), replace=False).tolist()
    ends = [(number - _HALF) * state.step for number in (numbers.start, numbers.stop)]
    ends += [state.low, state.high, state.low - state.noise, state.high + state.noise]
    marks = [*ends, *((numbers[i] - _HALF) * state.step for i in inner)]
    if state.periodic:
        shifted = [*marks[:16], *(mark + state.step / 4 for mark in marks[:16])]
        marks += [mark + turns * (state.high - state.low) for mark in shifted for turns in _TURNS]
    for mark in map(float, marks):
        yield from (math.nextafter(mark, -math.inf), mark, math.nextafter(mark, math.inf))


def check_lookup(controller: Controller, rng: np.random.Generator) -> Check:
    """Each measurement is delicate on one axis, and at a winning node's centre on the others."""
    states = controller.problem.states
    numbers = [cell_numbers(state) for state in states]
    shape = [len(each) for each in numbers]
    nodes = np.flatnonzero(controller.table.input != OUTSIDE)
    tried, found = 0, None
    probes = ((i, x) for i, state in enumerate(states) for x in _delicate_values(state, rng))
    for axis, value in probes:
        node = nodes[rng.integers(len(nodes))] if len(nodes) else 0
        memory, *index = map(int, np.unravel_index(node, (controller.memories, *shape)))
        point = [float(n[i] * s.step) for n, i, s in zip(numbers, index, states, strict=True)]
        point[axis] = value
        cells = [
            None if None in each else int(np.ravel_multi_index(each, shape))  # type: ignore[arg-type]
            for each in itertools.product(*map(_right_indices, states, point))
        ]
        tried += 1
        if found := _wrong_answer(controller, memory, point, cells):
            break
    claim = f"at borders, seams and the limits of the noise, the answer is the table's ({tried:,})"
    return Check("lookup", "sampling", claim, found)


def _wrong_answer(
    controller: Controller, memory: int, point: list[float], cells: list[int | None]
) -> Counterexample | None:
    cell, loop = controller.cell_of(point), controller.start()
    if cell in cells:
        loop.memory = memory
        decision = loop.step(point)
        given = (decision.status, decision.input.tolist(), decision.duration, loop.memory)
        if given == (right := _entry(controller, memory, cell)):
            return None
        fault = f"gives (status, input, duration, memory) = {given}, and the table says {right}"
    else:
        fault = f"is put in cell number {cell}, and it belongs in {cells[0]}"
    message = f"With memory {memory}, the measurement {point} {fault}."
    return {"message": message, "measurement": point, "memory": memory}


def _entry(
    controller: Controller, memory: int, cell: int | None
) -> tuple[str, list[float], float, int]:
    table, inputs = controller.table, controller.problem.inputs
    choice = OUTSIDE if cell is None else int(table.input[memory, cell])
    if choice in (DONE, OUTSIDE):
        return "done" if choice == DONE else "outside", [], 0.0, memory
    values: list[float] = []
    for each in reversed(inputs):
        choice, place = divmod(choice, len(each.values))
        values.insert(0, float(each.values[place]))
    duration = float(int(table.periods[memory, cell]) * controller.problem.period)
    return "apply", values, duration, int(table.next_memory[memory, cell])
