"""Tracked margins: checks the boxes to which the controller clamps, and the clamp itself."""

import math
from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from robabst_cli.problem.model import State
from robabst_cli.verification.lookup import right_indices, with_neighbours, wrong_answer
from robabst_cli.verification.moves import Moves
from robabst_cli.verification.partition import HALF, cell_numbers
from robabst_cli.verification.report import Check, Counterexample

_MOST_MOVES = 24  # for each state
_ROUNDING = Fraction(1, 2**19)  # of the range: how far an impossible measurement may still pass


def check_landing(moves: Moves) -> Check:
    """A measurement lies up to twice the noise beyond an arc, and must be nearer to that end."""
    controller, found = moves.controller, None
    stored = moves.stored(moves.abstraction.tables.successors)
    if controller.landing.shape != (*controller.table.input.shape, *stored.shape[1:]):
        found = {"message": "The controller has no box to clamp to for each of its moves."}
    else:
        ours, theirs, counts = moves.landing, moves.successors, np.c_[list(moves.partition.shape)]
        ends = (theirs.first - ours.first)[1:] % counts + theirs.size[1:]
        holds = (ours.size[1:] == counts) | (ends <= ours.size[1:])
        if controller.problem.margins != "tracked":
            holds &= ours.size[1:] == theirs.size[1:]
        splits = moves.partition.splits
        for i, axis in enumerate(moves.partition.axes):
            unused = axis.role == "last input" and len(splits) and i not in splits[:, 0]
            if not (axis.measured or unused):
                holds[i] &= ours.size[1 + i] == theirs.size[1 + i]
        fault = "clamps to a box that does not hold its successors"
        found = moves.first_fault(~holds.all(axis=0), fault)
    for i, state in enumerate(controller.problem.states):
        gap = moves.partition.shape[i] - moves.landing.size[i + 1]
        if state.periodic and controller.problem.margins == "tracked" and not found:
            found = moves.first_fault(
                (gap > 0) & (gap <= math.ceil(4 * state.noise / state.step)),
                f"lands on so long an arc of {state.name} that noise hides which end was passed",
            )
    claim = "each move clamps the next measurement to a box that holds its successors"
    return Check("landing", "proof", claim, found)


def _clamped(state: State, measurement: float, first: int, size: int) -> set[int | None]:
    """The index in a run of cells that is nearest; None where the run cannot be measured so."""
    numbers, length = cell_numbers(state), state.high - state.low
    if state.values:
        listed = range(first, first + size)
        return {each if each in listed else None for each in right_indices(state, measurement)}
    half = size * state.step / 2
    away = Fraction(measurement) - (numbers.start + first - HALF) * state.step - half
    if state.periodic:
        away -= round(away / length) * length
    beyond = abs(away) - half - 2 * state.noise - state.step * bool(state.resting)
    right: set[int | None] = set()
    for index in right_indices(state, measurement):
        if index is None or (index - first) % len(numbers) < size:
            right.add(index)
            continue
        if beyond > -state.rounding:
            right.add(None)
        if beyond <= _ROUNDING * length + state.rounding:
            ends = (first, (first + size - 1) % len(numbers))
            right.update(ends if state.periodic and beyond > -state.rounding else [ends[away > 0]])
    return right


def _delicate_values(state: State, first: int, size: int) -> Iterator[float]:
    if state.values:
        yield from map(float, state.values[max(first - 1, 0) : first + 1])
        yield from map(float, state.values[first + size - 1 : first + size + 1])
        return
    low = (cell_numbers(state).start + first - HALF) * state.step
    far = 2 * state.noise + 2 * _ROUNDING * (state.high - state.low)
    for end, outward in ((low, -1), (low + size * state.step, 1)):
        yield from with_neighbours(end)
        marks = [end + outward * each for each in (state.noise, 2 * state.noise, far)]
        marks += [marks[0] - outward * (state.high - state.low)] * state.periodic
        yield from map(float, marks)


def check_clamp(moves: Moves, rng: np.random.Generator) -> Check:
    """After a real step, a measurement at or beyond one face of the box in which it lands."""
    tried, found = 0, None
    for tried, found in enumerate(_faults(moves, rng), 1):  # noqa: B007
        if found:
            break
    claim = f"a measurement beyond its box is clamped to it, or refused if impossible ({tried:,})"
    return Check("clamp", "sampling", claim, found)


def _faults(moves: Moves, rng: np.random.Generator) -> Iterator[Counterexample | None]:
    controller, partition, states = moves.controller, moves.partition, moves.partition.states
    for axis, state in ((axis, state) for axis, state in enumerate(states) if state.measured):
        for move in rng.choice(len(moves.cell), min(len(moves.cell), _MOST_MOVES), replace=False):
            first, size = (each[1:, move].tolist() for each in moves.landing)
            point = partition.point_in(first + rng.integers(size))
            earlier = partition.point_in(moves.index[:, move])
            for value in _delicate_values(state, first[axis], size[axis]):
                point[axis] = value
                loop = controller.start()
                loop.memory = int(moves.memory[move])
                loop.landing = np.transpose(partition.ends(moves.cell[move])).tolist()
                loop.step(partition.measured(earlier))
                if state.single and loop.cell != moves.cell[move]:  # a float is too coarse
                    break
                indices = [
                    _clamped(each, point[i], first[i], size[i]) if each.measured else {first[i]}
                    for i, each in enumerate(partition.axes)
                ]
                if found := wrong_answer(loop, partition, point, indices):
                    found["earlier_measurement"] = before = partition.measured(earlier)
                    found["message"] += f" The measurement before it was {before}."
                yield found
