"""Chooses the steps of a flow, and when its box should be split. No choice here can be unsound.

Looseness is measured along each axis as a share of `flow.scale`; `method.slack` of it is accepted.
"""

from robabst_cli.native.arrays import Floats1, Floats2
from robabst_cli.native.jit import inline, kernel
from robabst_cli.reach import zonotope
from robabst_cli.reach.flow import Reach
from robabst_cli.reach.linearise import linearise, nonlinear_part
from robabst_cli.sets.matrices import norm, weighted_largest, weighted_norm

_SHORTEST_BY_CHOICE = 2.0**-6  # of a period, or of the time to go if that is more
_SHORTEST = 2.0**-15  # of a period
_LONGEST = 2.0**30


@kernel
def begin(reach: Reach, longest: float) -> bool:
    """Starts the flow of `origin` +- `extent`, to last about `longest`. False without a bound."""
    flow, local, pacing = reach.flow, reach.local, reach.pacing
    zonotope.start(flow, reach.errors)
    pacing.length[0], pacing.turn[0], pacing.waste[0] = _LONGEST, 0.0, 0.0
    pacing.horizon[0] = longest
    if len(reach.field.image) > 0:
        return True
    for i in range(len(flow.origin)):
        local.point[i] = flow.origin[i]
    if not linearise(reach.field, local):
        return False
    expected = longest
    for i in range(len(flow.origin)):
        pacing.velocity[i] = local.offset[i]
        local.remainder[i, 0], local.remainder[i, 1] = -local.offset_error[i], local.offset_error[i]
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


@kernel
def _curvature(reach: Reach, distances: Floats1) -> float:
    """The width of the remainder that states within `distances` of the point would cause."""
    result = reach.pacing.remainder
    nonlinear_part(reach.field, reach.local, distances, result)
    width = 0.0
    for i in range(len(distances)):
        width = max(width, (result[i, 1] - result[i, 0]) / reach.flow.scale[i])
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
    return _curvature(reach, reach.local.reach) - _curvature(reach, distances)


@inline
def _step_cost(reach: Reach) -> float:
    """Roughly, the looseness that a shorter step would avoid, as a share of what is accepted."""
    moving = _curvature(reach, reach.local.reach) - 1.3 * _curvature(reach, reach.flow.radius)
    cost = moving * reach.pacing.horizon[0]
    if reach.method.needs_tube:
        cost = max(cost, weighted_largest(reach.step.bend, reach.flow.scale) / 2)
    return cost / reach.method.slack


@inline
def _note_waste(reach: Reach, length: float) -> bool:
    """Whether the initial box is so much larger than its parts that it should be split."""
    pacing, slack = reach.pacing, reach.method.slack
    rate = saving(reach, -1)
    pacing.waste[0] += rate * length
    return rate * pacing.horizon[0] > 2 * slack or pacing.waste[0] > 4 * slack


@kernel
def _take(reach: Reach, length: float) -> None:
    flow, pacing = reach.flow, reach.pacing
    for i in range(len(flow.centre)):
        pacing.velocity[i] = (reach.step.centre[i] - flow.centre[i]) / length
        for j in range(len(flow.centre)):
            coupling = abs(reach.local.matrix[i, j]) * flow.scale[j] / flow.scale[i]
            pacing.turn[0] += length * coupling if i != j else 0.0
    zonotope.accept(reach)
    # A box that keeps turning keeps growing, so from time to time it becomes generators.
    if (
        pacing.turn[0] > 0.25
        and weighted_largest(reach.errors.box, flow.scale) > reach.method.slack
    ):
        zonotope.box_to_generators(reach.errors)
        pacing.turn[0] = 0.0


@kernel
def _glide(reach: Reach, most: float, may_split: bool) -> float:
    flow, local, pacing, weights = reach.flow, reach.local, reach.pacing, reach.step.weights
    n, short = len(flow.centre), _SHORTEST_BY_CHOICE * max(most, 1.0)
    while pacing.length[0] >= _SHORTEST:
        length = min(pacing.length[0], most)
        for i in range(n):
            local.point[i] = flow.centre[i] + length / 2 * pacing.velocity[i]
        if linearise(reach.field, local) and _balance(local.matrix, length, weights):
            if zonotope.prove_step(reach, length):
                cost = _step_cost(reach)
                if cost <= 1 or length <= short:
                    if may_split and _note_waste(reach, length):
                        return -1.0
                    _take(reach, length)
                    at_ease = (cost < 0.25 or length < short) and pacing.length[0] < _LONGEST
                    if at_ease and _balance(local.matrix, 2 * pacing.length[0], weights):
                        pacing.length[0] *= 2
                    return length
            else:
                for i in range(n):
                    local.remainder[i, 0] = local.remainder[i, 1] = 0.0
        while pacing.length[0] >= length:
            pacing.length[0] /= 2
    return 0.0


@kernel
def advance(reach: Reach, most: float, may_split: bool) -> float:
    """Takes one step of at most `most` periods, or one jump, and returns its length.

    Returns 0 when no bound can be had, and -1 when the initial box should be split.
    """
    if len(reach.field.image) == 0:
        return _glide(reach, most, may_split)
    if not zonotope.prove_jump(reach):
        return 0.0
    if may_split and _note_waste(reach, 1.0):
        return -1.0
    _take(reach, 1.0)
    return 1.0
