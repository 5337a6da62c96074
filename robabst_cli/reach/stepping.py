"""Chooses the steps of a flow, and when its box should be split. No choice here can be unsound.

Looseness is measured along each axis as a share of `flow.scale`; `method.slack` of it is accepted.
"""

import math

from robabst_cli.native.arrays import Floats1, Floats2
from robabst_cli.native.jit import inline, kernel
from robabst_cli.reach import bounds, zonotope
from robabst_cli.reach.errors import box_to_generators
from robabst_cli.reach.field import JACOBIAN
from robabst_cli.reach.flow import MOST_DOUBLINGS, Reach
from robabst_cli.reach.freezing import any_frozen, evaluate
from robabst_cli.reach.linearise import linearise, nonlinear_part, pushed
from robabst_cli.sets.matrices import largest, norm, row_radius, weighted_largest, weighted_norm

_SHORTEST_BY_CHOICE = 2.0**-6  # of a period, or of the time to go if that is more
_SHORTEST = 2.0**-15  # of a period
_LONGEST = 2.0**30
_FAST = 16  # a state is fast if it forgets its past this many times within the horizon


@kernel
def _linearise_ahead(reach: Reach, length: float) -> bool:
    """Linearises at the middle of a step. Near a switch or a stop, it first looks what is ahead."""
    field, flow, local, velocity = reach.field, reach.flow, reach.local, reach.pacing.velocity
    for i in range(len(velocity)):
        move, floor, ceiling = length * velocity[i], field.stops[i, 0, 0], field.stops[i, 1, 1]
        middle = min(max(flow.centre[i], flow.bounds[i, 0]), flow.bounds[i, 1])
        local.point[i] = min(max(middle + move / 2, floor), ceiling)
        local.box[i, 0] = max(flow.bounds[i, 0] + min(move, 0.0), floor)
        local.box[i, 1] = min(flow.bounds[i, 1] + max(move, 0.0), ceiling)
        local.stopped[i] = 0.0
    if largest(local.switching) > 0 or any_frozen(field, local.values):
        evaluate(field, local, JACOBIAN)
        for i in range(len(velocity)):
            local.stopped[i] = pushed(field, local, i, 0) + pushed(field, local, i, 1) > 0
    return linearise(field, local)


@kernel
def begin(reach: Reach, longest: float) -> bool:
    """Starts the flow of `origin` +- `extent`, to last about `longest`. False without a bound."""
    flow, local, pacing = reach.flow, reach.local, reach.pacing
    zonotope.start(flow, reach.errors)
    pacing.length[0], pacing.turn[0], pacing.waste[0] = _LONGEST, 0.0, 0.0
    pacing.horizon[0], pacing.may_double[0], pacing.patience[0] = longest, 0.0, 0.0
    for i in range(len(flow.origin)):
        stops = min(abs(reach.field.stops[i, 0, 0]), abs(reach.field.stops[i, 1, 0])) < math.inf
        local.switching[i] = stops or len(reach.field.rough.value) > 0
        pacing.velocity[i] = pacing.fast[i] = pacing.stuck[i] = 0.0
    if len(reach.field.image) > 0:
        return True
    if not _linearise_ahead(reach, 0.0):
        return False
    expected = longest
    for i in range(len(flow.origin)):
        pacing.velocity[i] = local.offset[i]
        for end in range(2):
            local.remainder[i, end] = pacing.guess[i, end] = local.offset_error[i, end]
        local.switching[i] = max(local.switching[i], local.stopped[i])
        if abs(local.offset[i]) * expected > reach.method.radius[i]:
            expected = reach.method.radius[i] / abs(local.offset[i])
    pacing.horizon[0] = max(expected, min(longest, 1.0))
    return True


@kernel
def _balance(matrix: Floats2, length: float, weights: Floats1) -> bool:
    """Looks for weights under which a step is short enough for its series."""
    n = len(weights)
    for i in range(n):
        weights[i] = 1.0
    if length * norm(matrix) <= 0.5:
        return True
    for _ in range(n):
        for i in range(n):
            room, pull = 0.45 - length * abs(matrix[i, i]), 0.0
            if room <= 0:
                return False
            for j in range(n):
                pull += length * abs(matrix[i, j]) * weights[j] if j != i else 0.0
            weights[i] = max(pull / room, 1.0)
        if length * weighted_norm(matrix, weights) <= 0.5:
            return True
    return False


@inline
def _damping(matrix: Floats2) -> float:
    damping = 0.0
    for i in range(len(matrix)):
        damping = max(damping, -matrix[i, i])
    return damping


@kernel
def _doublings(reach: Reach, length: float, stiff: bool) -> int:
    """Balances a step, or for a stiff plant a part of it that is to be doubled; -1 if it cannot."""
    matrix, damping = reach.local.matrix, _damping(reach.local.matrix)
    least = _FAST / 2 if len(reach.local.columns) else 1.0  # a doubled step forgets the columns
    stiff = stiff and damping * reach.pacing.horizon[0] >= least and damping * length > 0.2
    for doublings in range(MOST_DOUBLINGS + 1 if stiff else 1):
        if _balance(matrix, length / (1 << doublings), reach.step.weights):
            return doublings
    return -1


@kernel
def _leap(reach: Reach, distances: Floats1) -> float:
    """What switches and stops would add to the remainder's width within `distances`, roughly."""
    local, share, count, leap = reach.local, 0.0, 0, 0.0
    for j in range(len(distances)):
        if local.switching[j] and local.reach[j] > 0:
            share, count = share + min(distances[j] / local.reach[j], 1.0), count + 1
        leap = max(leap, local.leap[j] / reach.flow.scale[j] / (1 + 15 * reach.pacing.stuck[j]))
    return leap * share / count if count else 0.0


@kernel
def _curvature(reach: Reach, distances: Floats1) -> float:
    """The width of the remainder that states within `distances` of the point would cause."""
    local, result = reach.local, reach.pacing.remainder
    nonlinear_part(reach.field, local, distances, result)
    width = 0.0
    for i in range(len(distances)):
        own = result[i, 1] - result[i, 0]
        if not own < math.inf:  # no slope exists, so the plain bound stands alone
            own = 0.0
            for j in range(len(distances)):
                if local.slope_error[i, j] != 0 and local.reach[j] > 0:
                    own += (local.rates[i, 1] - local.rates[i, 0]) * distances[j] / local.reach[j]
        forgetting = max(-local.matrix[i, i] * reach.pacing.horizon[0] / _FAST, 1.0)
        width = max(width, own / forgetting / reach.flow.scale[i])
    return width


@kernel
def saving(reach: Reach, axis: int) -> float:
    """Roughly, how much looser per period the last step was than with the initial box cut down
    to `part` along one axis, or along all of them for an axis of -1."""
    flow, distances = reach.flow, reach.pacing.distances
    for i in range(len(distances)):
        distances[i] = reach.local.reach[i]
        for j in range(len(distances)):
            if axis < 0 or j == axis:
                distances[i] -= abs(flow.linear[i, j]) * max(flow.extent[j] - flow.part[j], 0.0)
        distances[i] = max(distances[i], 0.0)
    saved = _curvature(reach, reach.local.reach) - _curvature(reach, distances)
    return saved + _leap(reach, reach.local.reach) - _leap(reach, distances)


@inline
def _step_cost(reach: Reach, length: float) -> float:
    """Roughly, the looseness that a shorter step would avoid, as a share of what is accepted."""
    flow, local = reach.flow, reach.local
    moving = _curvature(reach, local.reach) - 1.3 * _curvature(reach, flow.radius)
    leaping = _leap(reach, local.reach) - _leap(reach, flow.radius)
    cost = max(moving * reach.pacing.horizon[0], leaping * length / 4)
    for i in range(len(flow.centre)):
        # A fast state's errors come and go within a step, however short.
        bend = reach.step.bend[i] - reach.pacing.fast[i] * flow.spread[i] / 2
        if reach.method.needs_tube and local.rates[i, 0] < 0 < local.rates[i, 1]:
            cost = max(cost, bend / flow.scale[i] / 2)
    return cost / reach.method.slack


@inline
def _note_waste(reach: Reach, length: float) -> bool:
    """Whether the initial box is so much larger than its parts that it should be split."""
    pacing, slack = reach.pacing, reach.method.slack
    rate = saving(reach, -1)
    pacing.waste[0] += rate * length
    return rate * pacing.horizon[0] > 2 * slack or pacing.waste[0] > 4 * slack


@kernel
def _press_faces(reach: Reach, length: float) -> None:
    """Tightens the bounds of the states that the linear form serves badly."""
    local, flow, result = reach.local, reach.flow, reach.pacing.remainder
    nonlinear_part(reach.field, local, local.reach, result)
    narrower = False
    for i in range(len(result)):
        curved = (result[i, 1] - result[i, 0]) * reach.pacing.horizon[0] / flow.scale[i]
        leaps = local.leap[i] * reach.pacing.horizon[0] / flow.scale[i] > reach.method.slack
        leaps = leaps or local.push[i, 0] + local.push[i, 1] > 0
        if leaps or (curved > 2 and not reach.pacing.fast[i]):
            for side in range(2):
                bounds.press_face(reach, length, i, side, 8 if local.leap[i] > 0 else 2)
            narrower = narrower or leaps
        swept = reach.step.swept[i, 1] - reach.step.swept[i, 0]
        reach.pacing.stuck[i] = swept < 0.1 * length * local.leap[i]
    if narrower:
        bounds.narrow_rates(reach, length)


@kernel
def _take(reach: Reach, length: float) -> None:
    flow, local, pacing = reach.flow, reach.local, reach.pacing
    n, glides = len(flow.centre), len(reach.field.image) == 0
    for i in range(n):
        pacing.velocity[i] = (reach.step.centre[i] - flow.centre[i]) / length if glides else 0.0
        pacing.guess[i, 0], pacing.guess[i, 1] = local.remainder[i, 0], local.remainder[i, 1]
        pacing.fast[i] = glides and -local.matrix[i, i] * pacing.horizon[0] > _FAST
        for j in range(0 if pacing.fast[i] else n):
            coupling = abs(local.matrix[i, j]) * flow.scale[j] / flow.scale[i]
            pacing.turn[0] += length * coupling if i != j else 0.0
    zonotope.accept(reach)
    for i in range(n):
        served = flow.spread[i] + row_radius(flow.linear, i, flow.part)
        worthwhile = 0.9 if local.leap[i] > 0 else 0.6
        if flow.bounds[i, 1] - flow.bounds[i, 0] < 2 * worthwhile * min(served, flow.radius[i]):
            zonotope.restart_from_bounds(flow, reach.errors, i)
    # A box that keeps turning keeps growing, so from time to time it becomes generators.
    if (
        pacing.turn[0] > 0.25
        and weighted_largest(reach.errors.box, flow.scale) > reach.method.slack
    ):
        box_to_generators(flow, reach.errors, pacing.fast)
        pacing.turn[0] = 0.0


@kernel
def _glide(reach: Reach, most: float, may_split: bool) -> float:
    local, pacing = reach.local, reach.pacing
    short = max(_SHORTEST_BY_CHOICE, reach.method.slack) * max(most, 1.0)
    while pacing.length[0] >= _SHORTEST:
        length, doublings = min(pacing.length[0], most), -1
        if _linearise_ahead(reach, length):
            doublings = _doublings(reach, length, pacing.may_double[0] > 0)
        stiff = _damping(local.matrix) * length > 0.1
        if doublings >= 0 and zonotope.prove_step(reach, length, doublings, stiff):
            cost = _step_cost(reach, length)
            if cost <= 1 or (length <= short and doublings == 0):
                if may_split and _note_waste(reach, length):
                    return -1.0
                _press_faces(reach, length)
                _take(reach, length)
                pacing.may_double[0] = cost < 0.25 or doublings > 0
                at_ease = (cost < 0.25 or length < short) and pacing.length[0] < _LONGEST
                pacing.patience[0] -= 1
                at_ease = at_ease and pacing.patience[0] <= 0
                if at_ease and _doublings(reach, 2 * pacing.length[0], cost < 0.25) >= 0:
                    pacing.length[0] *= 2
                return length
        elif doublings >= 0:
            for i in range(len(local.remainder)):
                for end in range(2):
                    local.remainder[i, end] = pacing.guess[i, end]
        if doublings >= 0:
            pacing.patience[0] = 4.0
        while pacing.length[0] >= length:
            pacing.length[0] /= 2
    return 0.0


@kernel
def advance(reach: Reach, most: float, may_split: bool) -> float:
    """Takes one step of at most `most` periods, or one jump, and returns its length.

    Returns 0 when no bound can be had, and -1 when the initial box should be split.
    """
    hopeless = weighted_largest(reach.flow.spread, reach.flow.scale) > reach.method.loosest
    if hopeless and reach.pacing.horizon[0] > 1:
        return 0.0
    if len(reach.field.image) == 0:
        return _glide(reach, most, may_split)
    if not (_linearise_ahead(reach, 1.0) and zonotope.prove_jump(reach)):
        return 0.0
    if may_split and _note_waste(reach, 1.0):
        return -1.0
    _take(reach, 1.0)
    return 1.0
