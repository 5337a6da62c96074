"""`method: zonotope`: the proof of one step. docs/reach-sets.md has the lemma.

One step solves x' = offset + matrix @ (x - point) + r exactly for any signal r in a box. The step
stands only if all these solutions stay strictly inside the box on which r was bounded: a true
trajectory is one of them until it first leaves that box, so it never does.

`stepping` chooses each step's length, point and weights. Nothing here trusts its choices.
"""

import math

from robabst_cli.native.jit import inline, kernel
from robabst_cli.reach import bounds, columns
from robabst_cli.reach.doubling import double_gain_and_bend, double_matrices
from robabst_cli.reach.flow import Errors, Flow, Linearisation, Reach, Step
from robabst_cli.reach.linearise import bound_remainder
from robabst_cli.sets.intervals import add_down, add_up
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
    """Makes the flow that of `origin` +- `extent`, within `bounds`, after no time."""
    n = len(flow.origin)
    for i in range(n):
        flow.centre[i], flow.radius[i] = flow.origin[i], flow.extent[i]
        flow.spread[i] = errors.box[i] = 0.0
        low, high = _outline(flow, i)
        flow.bounds[i, 0], flow.bounds[i, 1] = (
            max(flow.bounds[i, 0], low),
            min(flow.bounds[i, 1], high),
        )
        for j in range(n):
            flow.linear[i, j] = 1.0 if i == j else 0.0
        for k in range(errors.columns):
            errors.generators[k, i] = 0.0
    errors.used[0] = errors.columns


@kernel
def _carry(flow: Flow, errors: Errors, step: Step) -> None:
    """Maps the flow's linear part and its errors through the step's transition matrix."""
    multiply_add(1.0, step.transition, flow.linear, 0.0, step.linear)
    for i in range(len(flow.centre)):
        spread = step.error[i] = row_radius(step.transition, i, errors.box)
        for generator in range(errors.used[0]):
            spread += abs(row_times(step.transition, i, errors.generators[generator]))
        step.spread[i] = spread
        step.radius[i] = spread + row_radius(step.linear, i, flow.extent)


@kernel
def _sharpen_pace(reach: Reach) -> None:
    """A stiff plant's flow lies where its large rates cancel, which a box around it would hide."""
    errors, matrix, step = reach.errors, reach.local.matrix, reach.step
    multiply_add(1.0, matrix, reach.flow.linear, 0.0, step.slopes)
    for i in range(len(matrix)):
        pace = abs(step.drift[i]) + row_radius(step.slopes, i, reach.flow.extent)
        for generator in range(errors.used[0]):
            pace += abs(row_times(matrix, i, errors.generators[generator]))
        step.smooth_pace[i], step.pace[i] = pace, pace + row_radius(matrix, i, errors.box)


@kernel
def _linear_step(reach: Reach) -> None:
    """Where the step ends without its remainder, and the greatest rates at its start."""
    flow, local, step = reach.flow, reach.local, reach.step
    n = len(flow.centre)
    for i in range(n):
        step.drift[i] = local.offset[i]
        for j in range(n):
            step.drift[i] += local.matrix[i, j] * (flow.centre[j] - local.point[j])
        step.pace[i] = abs(step.drift[i]) + row_radius(local.matrix, i, flow.radius)
    for i in range(n):
        step.centre[i] = flow.centre[i] + row_times(step.integral, i, step.drift)
    _carry(flow, reach.errors, step)


@inline
def _shift_and_gain(local: Linearisation, step: Step, length: float, terms: int) -> None:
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
    for order in range(2, terms + 2):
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
def _allow_for_rounding(
    flow: Flow, local: Linearisation, step: Step, length: float, growth: float
) -> None:
    n, magnitude = len(flow.centre), 0.0
    for i in range(n):
        rate = abs(step.drift[i]) + row_radius(local.matrix, i, flow.radius) + abs(local.offset[i])
        rate += max(-local.remainder[i, 0], local.remainder[i, 1]) + local.sway[i]
        place = abs(flow.centre[i]) + abs(local.point[i]) + flow.radius[i]
        magnitude += (1 + place + length * rate) / step.weights[i]
    for i in range(n):
        allowance = rounding_allowance(n) * growth * magnitude * step.weights[i]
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
def prove_step(reach: Reach, length: float, doublings: int, stiff: bool) -> bool:
    """Fills `step` for a continuous-time plant, linearised as in `local`. False without a proof.

    The remainder in `local` serves as a first guess at the box that holds the step.
    """
    flow, local, step = reach.flow, reach.local, reach.step
    stops, short = reach.field.stops, length / (1 << doublings)
    size = short * weighted_norm(local.matrix, step.weights)
    if not size <= 0.5:
        return False
    propagators(local.matrix, short, size, step.integral, step.transition, step.linear)
    growth = double_matrices(step, doublings) if doublings > 0 else 1.0
    _linear_step(reach)
    if stiff or doublings > 0:
        _sharpen_pace(reach)
    if len(local.columns) > 0:
        if doublings > 0:
            columns.give_back(local)
        columns.add_to_step(reach, length)
    for i in range(len(stops)):
        # A stop may lie between two floats. The rounding allowance covers a move so small.
        low, high = flow.bounds[i, 0], flow.bounds[i, 1]
        local.resting[i, 0] = low <= stops[i, 0, 0] and high <= stops[i, 0, 1]
        local.resting[i, 1] = low >= stops[i, 1, 0] and high >= stops[i, 1, 1]
    padding = 0.02 if local.errors_frozen[0] else 0.005
    before = added = 0.0
    for attempt in range(_ATTEMPTS + 1):
        # The first attempt only guesses the box, and is never accepted.
        _shift_and_gain(local, step, short, series_terms(size) if attempt > 0 else 2)
        _bend(local, step, short, size)
        if doublings > 0:
            double_gain_and_bend(local, step, reach.errors.box, doublings)
        _allow_for_rounding(flow, local, step, length, growth)
        inside, excess = attempt > 0, 0.0
        for i in range(len(flow.centre)):
            low, high = _swept(flow, step, i)
            inside = inside and (local.box[i, 0] < low or local.box[i, 0] <= stops[i, 0, 0])
            inside = inside and (high < local.box[i, 1] or stops[i, 1, 1] <= local.box[i, 1])
            inside = inside and high - low < math.inf
            excess = max(excess, step.gain[i] / flow.scale[i])
        if inside:
            bounds.after_step(reach, length)
            return True
        # Where each box adds more than the last did, none will do.
        if attempt == _ATTEMPTS or (attempt > 1 and excess - before > added):
            break
        before, added = excess, excess - before
        for i in range(len(flow.centre)):
            low, high = _swept(flow, step, i)
            pad = padding * (high - low + 30 * step.gain[i])
            local.box[i, 0] = min(max(low - pad, stops[i, 0, 0]), local.point[i])
            local.box[i, 1] = max(min(high + pad, stops[i, 1, 1]), local.point[i])
        if not bound_remainder(reach.field, local):
            break
        padding *= 3
    return False


@kernel
def prove_jump(reach: Reach) -> bool:
    """Fills `step` for a discrete-time plant, whose field is its increment. False without one."""
    flow, local, step = reach.flow, reach.local, reach.step
    n = len(flow.centre)
    for i in range(n):
        local.box[i, 0] = min(flow.bounds[i, 0], local.point[i])
        local.box[i, 1] = max(flow.bounds[i, 1], local.point[i])
    if not bound_remainder(reach.field, local):
        return False
    for i in range(n):
        for j in range(n):
            step.integral[i, j] = 1.0 if i == j else 0.0
            step.transition[i, j] = step.integral[i, j] + local.matrix[i, j]
    _linear_step(reach)
    if len(local.columns) > 0:
        columns.add_to_step(reach, 0.0)
    for i in range(n):
        low, high = local.remainder[i, 0], local.remainder[i, 1]
        magnitude = 1 + abs(flow.centre[i]) + flow.radius[i] + abs(local.offset[i]) + local.sway[i]
        for j in range(n):
            distance = abs(flow.centre[j] - local.point[j]) + flow.radius[j]
            magnitude += abs(local.matrix[i, j]) * distance
        allowance = rounding_allowance(n) * (magnitude + abs(low) + abs(high))
        step.shift[i], step.gain[i] = (low + high) / 2, (high - low) / 2 + allowance
        step.bend[i] = 0.0
    bounds.after_jump(reach)
    return largest(step.gain) < math.inf


@inline
def _outline(flow: Flow, i: int) -> tuple[float, float]:
    """The range of one state over the whole zonotope."""
    radius = flow.radius[i] + rounding_allowance(0) * (abs(flow.centre[i]) + flow.radius[i])
    return flow.centre[i] - radius, flow.centre[i] + radius


@kernel
def accept(reach: Reach) -> None:
    """Moves the flow to the end of the step that was just proved."""
    flow, errors, step = reach.flow, reach.errors, reach.step
    n = len(flow.centre)
    for generator in range(errors.used[0]):
        copy(errors.generators[generator], step.term)
        for i in range(n):
            errors.generators[generator, i] = row_times(step.transition, i, step.term)
    for i in range(n):
        flow.centre[i] = step.centre[i] + step.shift[i]
        errors.box[i] = step.error[i] + step.gain[i]
        flow.spread[i] = step.spread[i] + step.gain[i]
        flow.radius[i] = step.radius[i] + step.gain[i]
        low, high = _outline(flow, i)
        flow.bounds[i, 0] = max(step.bounds[i, 0], low)
        flow.bounds[i, 1] = min(step.bounds[i, 1], high)
        flow.swept[i, 0], flow.swept[i, 1] = step.swept[i, 0], step.swept[i, 1]
        flow.bend[i] = step.bend[i]
        flow.speed[i, 0], flow.speed[i, 1] = reach.local.rates[i, 0], reach.local.rates[i, 1]
        copy(step.linear[i], flow.linear[i])
    if len(step.columns) > 0:
        columns.add_to_flow(reach)


@kernel
def restart_from_bounds(flow: Flow, errors: Errors, i: int) -> None:
    """Forgets all that the zonotope knows of one state, and puts `bounds` in its place."""
    low, high = flow.bounds[i, 0], flow.bounds[i, 1]
    # The last step's chord ended on the zonotope, so it needs back what is cut from that.
    below, above = _outline(flow, i)
    flow.bend[i] += max(low - below, above - high, 0.0)
    flow.centre[i] = (low + high) / 2
    radius = max(add_up(high, -flow.centre[i]), -add_down(low, -flow.centre[i]))
    flow.radius[i] = flow.spread[i] = errors.box[i] = radius
    for j in range(len(flow.centre)):
        flow.linear[i, j] = 0.0
    for generator in range(errors.used[0]):
        errors.generators[generator, i] = 0.0
