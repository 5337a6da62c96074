"""`method: zonotope`: the proof of one step. docs/reach-sets.md has the lemma.

One step solves x' = offset + matrix @ (x - point) + r exactly for any signal r in a box. The step
stands only if all these solutions stay strictly inside the box on which r was bounded: a true
trajectory is one of them until it first leaves that box, so it never does.

`stepping` chooses each step's length, point and weights. Nothing here trusts its choices.
"""

import math

from robabst_cli.native.jit import inline, kernel
from robabst_cli.reach.flow import ERROR_BLOCKS, Errors, Flow, Linearisation, Reach, Step
from robabst_cli.reach.linearise import bound_remainder, linearise
from robabst_cli.sets.matrices import (
    copy,
    largest,
    multiply_add,
    propagators,
    rounding_allowance,
    row_radius,
    row_times,
    series_terms,
    weighted_largest,
    weighted_norm,
)

_ATTEMPTS = 4  # boxes that are tried for one step


@kernel
def start(flow: Flow, errors: Errors) -> None:
    """Makes the flow that of `origin` +- `extent` after no time."""
    n = len(flow.origin)
    for i in range(n):
        flow.centre[i], flow.radius[i] = flow.origin[i], flow.extent[i]
        flow.spread[i] = errors.box[i] = 0.0
        for j in range(n):
            flow.linear[i, j] = 1.0 if i == j else 0.0
    errors.blocks[0] = 0


@inline
def _generator_count(errors: Errors) -> int:
    return min(errors.blocks[0], ERROR_BLOCKS) * len(errors.box)


@kernel
def _carry(flow: Flow, errors: Errors, step: Step) -> None:
    """Maps the flow's linear part and its errors through the step's transition matrix."""
    multiply_add(1.0, step.transition, flow.linear, 0.0, step.linear)
    for i in range(len(flow.centre)):
        spread = step.error[i] = row_radius(step.transition, i, errors.box)
        for generator in range(_generator_count(errors)):
            spread += abs(row_times(step.transition, i, errors.generators[generator]))
        step.spread[i] = spread
        step.radius[i] = spread + row_radius(step.linear, i, flow.extent)


@kernel
def _linear_step(reach: Reach, length: float, size: float) -> None:
    """Where the step ends without its remainder, and the greatest rates at its start."""
    flow, local, step = reach.flow, reach.local, reach.step
    n = len(flow.centre)
    propagators(local.matrix, length, size, step.integral, step.transition)
    for i in range(n):
        step.drift[i] = local.offset[i]
        for j in range(n):
            step.drift[i] += local.matrix[i, j] * (flow.centre[j] - local.point[j])
        step.pace[i] = abs(step.drift[i]) + row_radius(local.matrix, i, flow.radius)
    for i in range(n):
        step.centre[i] = flow.centre[i] + row_times(step.integral, i, step.drift)
    _carry(flow, reach.errors, step)


@inline
def _shift_and_gain(local: Linearisation, step: Step, length: float, size: float) -> None:
    """What the remainder adds to the step's end: a shift by its middle, and a gain in width.

    |e^(A s)| <= e^(M s), where M keeps the diagonal of A and the sizes of its other entries.
    """
    n, matrix, remainder = len(local.point), local.matrix, local.remainder
    term, following = step.term, step.next_term
    for i in range(n):
        step.shift[i] = 0.0
        for j in range(n):
            step.shift[i] += step.integral[i, j] * (remainder[j, 0] + remainder[j, 1]) / 2
        term[i] = step.gain[i] = length * (remainder[i, 1] - remainder[i, 0]) / 2
    for order in range(2, series_terms(size) + 2):
        for i in range(n):
            diagonal = (matrix[i, i] - abs(matrix[i, i])) * term[i]
            following[i] = length / order * (row_radius(matrix, i, term) + diagonal)
        for i in range(n):
            term[i] = following[i]
            step.gain[i] += following[i]


@inline
def _bend(local: Linearisation, step: Step, length: float, size: float) -> None:
    """The series of x(s) less its chord; s - s^k is at most 1/4, 0.385 and 1 on [0, 1]."""
    n, term, following = len(local.point), step.term, step.next_term
    for i in range(n):
        term[i] = length * (step.pace[i] + max(-local.remainder[i, 0], local.remainder[i, 1]))
        step.bend[i] = 0.0
    for order in range(2, 6):
        for i in range(n):
            following[i] = length / order * row_radius(local.matrix, i, term)
        for i in range(n):
            term[i] = following[i]
            step.bend[i] += term[i] * (0.25 if order == 2 else 0.385 if order == 3 else 1.0)
    # Each later term is at most size / 6 of the one before.
    tail = weighted_largest(term, step.weights) * size / 5
    for i in range(n):
        step.bend[i] += tail * step.weights[i]


@inline
def _allow_for_rounding(flow: Flow, local: Linearisation, step: Step, length: float) -> None:
    n, magnitude = len(flow.centre), 0.0
    for i in range(n):
        rate = step.pace[i] + abs(local.offset[i])
        rate += max(-local.remainder[i, 0], local.remainder[i, 1])
        place = abs(flow.centre[i]) + abs(local.point[i]) + flow.radius[i]
        magnitude += (1 + place + length * rate) / step.weights[i]
    for i in range(n):
        allowance = rounding_allowance(n) * magnitude * step.weights[i]
        step.bend[i] += allowance
        step.gain[i] += allowance


@inline
def _swept(flow: Flow, step: Step, i: int) -> tuple[float, float]:
    """The range of one state over the step."""
    end, end_radius = step.centre[i] + step.shift[i], step.radius[i] + step.gain[i]
    low = min(flow.centre[i] - flow.radius[i], end - end_radius)
    high = max(flow.centre[i] + flow.radius[i], end + end_radius)
    return low - step.bend[i], high + step.bend[i]


@kernel
def prove_step(reach: Reach, length: float) -> bool:
    """Fills `step` for a continuous-time plant, linearised as in `local`. False without a proof.

    The remainder in `local` serves as a first guess at the box that holds the step.
    """
    flow, local, step = reach.flow, reach.local, reach.step
    size = length * weighted_norm(local.matrix, step.weights)
    if not size <= 0.5:
        return False
    _linear_step(reach, length, size)
    padding = 0.005
    for attempt in range(_ATTEMPTS + 1):
        _shift_and_gain(local, step, length, size)
        _bend(local, step, length, size)
        _allow_for_rounding(flow, local, step, length)
        inside = attempt > 0
        for i in range(len(flow.centre)):
            low, high = _swept(flow, step, i)
            inside = inside and local.box[i, 0] < low and high < local.box[i, 1]
        if inside or attempt == _ATTEMPTS:
            return inside
        for i in range(len(flow.centre)):
            low, high = _swept(flow, step, i)
            pad = padding * (high - low + 8 * step.gain[i])
            local.box[i, 0] = min(low - pad, local.point[i])
            local.box[i, 1] = max(high + pad, local.point[i])
        if not bound_remainder(reach.field, local):
            break
        padding *= 3
    return False


@kernel
def prove_jump(reach: Reach) -> bool:
    """Fills `step` for a discrete-time plant, whose field is its increment. False without one."""
    flow, local, step = reach.flow, reach.local, reach.step
    n = len(flow.centre)
    allowance = rounding_allowance(n)
    for i in range(n):
        pad = allowance * (abs(flow.centre[i]) + flow.radius[i])
        local.point[i] = flow.centre[i]
        local.box[i, 0] = flow.centre[i] - flow.radius[i] - pad
        local.box[i, 1] = flow.centre[i] + flow.radius[i] + pad
    if not (linearise(reach.field, local) and bound_remainder(reach.field, local)):
        return False
    for i in range(n):
        low, high = local.remainder[i, 0], local.remainder[i, 1]
        magnitude = abs(flow.centre[i]) + flow.radius[i] + abs(local.offset[i]) + high - low
        magnitude += 1 + row_radius(local.matrix, i, flow.radius)
        step.centre[i] = flow.centre[i] + local.offset[i]
        step.shift[i], step.gain[i] = (low + high) / 2, (high - low) / 2 + allowance * magnitude
        step.bend[i] = 0.0
        for j in range(n):
            step.transition[i, j] = local.matrix[i, j] + (1.0 if i == j else 0.0)
    _carry(flow, reach.errors, step)
    return largest(step.gain) < math.inf


@kernel
def accept(reach: Reach) -> None:
    """Moves the flow to the end of the step that was just proved."""
    flow, errors, step = reach.flow, reach.errors, reach.step
    n = len(flow.centre)
    for generator in range(_generator_count(errors)):
        copy(errors.generators[generator], step.term)
        for i in range(n):
            errors.generators[generator, i] = row_times(step.transition, i, step.term)
    for i in range(n):
        flow.centre[i] = step.centre[i] + step.shift[i]
        errors.box[i] = step.error[i] + step.gain[i]
        flow.spread[i] = step.spread[i] + step.gain[i]
        flow.radius[i] = step.radius[i] + step.gain[i]
        flow.bend[i] = step.bend[i]
        flow.speed[i, 0], flow.speed[i, 1] = reach.local.rates[i, 0], reach.local.rates[i, 1]
        copy(step.linear[i], flow.linear[i])


@kernel
def box_to_generators(errors: Errors) -> None:
    """Turns the error box into generators, merging the oldest ones into it if there is no room."""
    n = len(errors.box)
    first = errors.blocks[0] % ERROR_BLOCKS * n
    for generator in range(first, min(first + n, _generator_count(errors))):
        for i in range(n):
            errors.box[i] += abs(errors.generators[generator, i])
    for i in range(n):
        for j in range(n):
            errors.generators[first + i, j] = errors.box[i] if i == j else 0.0
        errors.box[i] = 0.0
    errors.blocks[0] += 1
