"""Runs the real look-up where rounding could mislead it, against exact arithmetic."""

import bisect
import itertools
import math
from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from robabst_cli.controller.table import DONE, OUTSIDE, Controller, Loop
from robabst_cli.problem.model import State
from robabst_cli.verification.partition import HALF, Partition, cell_numbers, opening_indices
from robabst_cli.verification.report import Check, Counterexample

_MOST_BORDERS = 200  # of one axis
_TURNS = (-1000, -2, -1, 1, 2, 1000)


def right_indices(state: State, measurement: float) -> set[int | None]:
    """The cell that holds a measurement, or None; either of two where the guarantee allows."""
    numbers, x = cell_numbers(state), Fraction(measurement)
    if state.rounding:
        return _in_floats(state, x)
    if state.values:
        return _among_values(state, x)
    border = (math.floor(x / state.step) + HALF) * state.step
    typed = border if state.noise and float(border) == measurement else x
    index = math.floor(typed / state.step + HALF) - numbers.start
    if state.periodic:
        if 0 <= index < len(numbers):
            return {index}
        # The rounding of a wrap counts as noise.
        error = 4 * Fraction(math.ulp(abs(measurement) + float(abs(state.low) + abs(state.high))))
        near = (math.floor((x + each) / state.step + HALF) for each in (-error, error))
        return {(number - numbers.start) % len(numbers) for number in near}
    index = min(max(index, 0), len(numbers) - 1)
    low, high = state.low - state.noise, state.high + state.noise
    if low <= x <= high:
        return {index}
    return {index, None} if measurement in (float(low), float(high)) else {None}


def _in_floats(state: State, x: Fraction) -> set[int | None]:
    """Any cell within the allowance for rounding; None only where no measurement can be."""
    numbers, noise = cell_numbers(state), state.noise - state.rounding
    first, last = (math.floor((x + s * state.rounding) / state.step + HALF) for s in (-1, 1))
    near = range(first - numbers.start, last - numbers.start + 1)
    if state.periodic:
        noise = 3 * (state.high - state.low) - state.step
        found: set[int | None] = {index % len(numbers) for index in near}
    else:
        found = {min(max(index, 0), len(numbers) - 1) for index in near}
    return found if state.low - noise <= x <= state.high + noise else found | {None}


def _among_values(state: State, x: Fraction) -> set[int | None]:
    """A measurement is the value from which it differs by about a thousandth of the least gap."""
    above = min(bisect.bisect_left(state.values, x), len(state.values) - 1)
    index = min((max(above - 1, 0), above), key=lambda k: abs(state.values[k] - x))
    away = abs(state.values[index] - x) / state.step
    return {index} if away < 1 / 2048 else {None} if away > 1 / 512 else {index, None}


def with_neighbours(mark: Fraction) -> tuple[float, float, float]:
    return math.nextafter(mark, -math.inf), float(mark), math.nextafter(mark, math.inf)


def _marks(state: State, rng: np.random.Generator) -> list[Fraction]:
    numbers = cell_numbers(state)
    inner = rng.choice(len(numbers), min(len(numbers), _MOST_BORDERS), replace=False).tolist()
    ends = [(number - HALF) * state.step for number in (numbers.start, numbers.stop)]
    ends += [state.low, state.high, state.low - state.noise, state.high + state.noise]
    if state.values:
        near = (0, -state.step / 4096, state.step / 4096, -state.step / 256, state.step / 256)
        return [state.values[i] + each for i in inner[:16] for each in near]
    marks = [*ends, *((numbers[i] - HALF) * state.step for i in inner)]
    if state.periodic:
        shifted = [*marks[:16], *(mark + state.step / 4 for mark in marks[:16])]
        marks += [mark + turns * (state.high - state.low) for mark in shifted for turns in _TURNS]
    return marks


def _probes(
    controller: Controller, partition: Partition, rng: np.random.Generator
) -> Iterator[tuple[int, list[float]]]:
    """Memories and measurements, each delicate on one axis and in a winning node on the others."""
    nodes = np.flatnonzero(controller.table.input != OUTSIDE)
    for axis, state in enumerate(partition.states):
        for mark in _marks(state, rng) if state.measured else ():
            node = int(nodes[rng.integers(len(nodes))]) if len(nodes) else 0
            memory, cell = divmod(node, partition.count)
            first, last = partition.ends(cell)
            point = partition.point_in(rng.integers(first, last + 1))
            # Few of the grid's borders are those of a tree's leaves.
            own = int(partition.origin[axis, 0] + (first[axis], last[axis] + 1)[rng.integers(2)])
            values = with_neighbours(mark) + with_neighbours((own - HALF) * state.step)
            for value in values if len(partition.splits) else values[:3]:
                yield memory, [*point[:axis], value, *point[axis + 1 :]]


def check_lookup(controller: Controller, partition: Partition, rng: np.random.Generator) -> Check:
    tried, found = 0, None
    for memory, point in _probes(controller, partition, rng):
        loop, tried = controller.start(), tried + 1
        loop.memory = memory
        indices: list[set[int | None]] = [
            right_indices(axis, point[i]) if axis.measured else {opening_indices(axis).start}
            for i, axis in enumerate(partition.axes)
        ]
        if found := wrong_answer(loop, partition, point, indices):
            break
    claim = f"at borders, seams and the limits of the noise, the answer is the table's ({tried:,})"
    return Check("lookup", "sampling", claim, found)


def wrong_answer(
    loop: Loop, partition: Partition, point: list[float], indices: list[set[int | None]]
) -> Counterexample | None:
    """Takes a step. `indices` are the right ones for each axis, or None for `outside`."""
    point = partition.measured(point)
    cells = [
        None if None in index else partition.cell_at([each or 0 for each in index])
        for index in itertools.product(*indices)
    ]
    memory, decision = loop.memory, loop.step(point)
    if loop.cell in cells:
        given = (decision.status, decision.input.tolist(), decision.duration, loop.memory)
        if given == (right := _entry(loop.controller, memory, loop.cell)):
            return None
        fault = f"gives (status, input, duration, memory) = {given}, and the table says {right}"
    else:
        fault = f"is put in cell number {loop.cell}, and it belongs in {cells[0]}"
    message = f"With memory {memory}, the measurement {point} {fault}."
    return {"message": message, "measurement": list(point), "memory": memory}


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
        values.insert(0, float((np.float32 if each.single else float)(float(each.values[place]))))
    duration = float(int(table.periods[memory, cell]) * controller.problem.period)
    return "apply", values, duration, int(table.next_memory[memory, cell])
