"""Keeps the zonotope of past errors to a fixed number of generators. It only grows here.

For any number s, a generator g lies within s times another one, plus the box |g - s other|.
"""

import math

from robabst_cli.native.arrays import Floats1
from robabst_cli.native.jit import inline, kernel
from robabst_cli.reach.flow import Errors, Flow


@inline
def _dot(a: Floats1, b: Floats1, weights: Floats1) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i] * weights[i]
    return total


@kernel
def _make_room(flow: Flow, errors: Errors) -> None:
    """Dissolves the shortest generator into the one most like it, or into the box.

    Dissolving the oldest into the box would widen a set that turns again and again.
    """
    generators, squares, weights = errors.generators, errors.squares, errors.weights
    count, shortest = errors.used[0], errors.columns
    for i in range(len(weights)):
        weights[i] = 1 / (flow.scale[i] * flow.scale[i])
    for k in range(errors.columns, count):
        squares[k] = _dot(generators[k], generators[k], weights)
        shortest = k if squares[k] < squares[shortest] else shortest
    gone, partner, share, best = generators[shortest], shortest, 0.0, 0.0
    for k in range(errors.columns, count):
        along = _dot(gone, generators[k], weights)
        if k != shortest and best * squares[k] < along * along < math.inf:
            partner, share, best = k, along / squares[k], along * along / squares[k]
    merged, boxed = math.sqrt(best), 0.0
    for i in range(len(gone)):
        merged += abs(gone[i] - share * generators[partner, i]) / flow.scale[i]
        boxed += abs(gone[i]) / flow.scale[i]
    share = share if merged < boxed else 0.0
    for i in range(len(gone)):
        errors.box[i] += abs(gone[i] - share * generators[partner, i])
        generators[partner, i] *= 1 + abs(share)
        gone[i] = generators[count - 1, i]
    errors.used[0] -= 1


@kernel
def cover_errors(flow: Flow, errors: Errors) -> None:
    """Widens the flow's `spread` and `radius` to the errors as they are now."""
    for i in range(len(errors.box)):
        spread = errors.box[i]
        for k in range(errors.used[0]):
            spread += abs(errors.generators[k, i])
        flow.radius[i] += max(spread - flow.spread[i], 0.0)
        flow.spread[i] = max(spread, flow.spread[i])


@kernel
def retire(flow: Flow, errors: Errors, generator: Floats1) -> None:
    """Moves a column's generator among the others. `cover_errors` must follow."""
    if errors.used[0] == len(errors.generators):
        _make_room(flow, errors)
    for i in range(len(generator)):
        errors.generators[errors.used[0], i], generator[i] = generator[i], 0.0
    errors.used[0] += 1


@kernel
def box_to_generators(flow: Flow, errors: Errors, kept: Floats1) -> None:
    """Turns the error box into generators, but for the `kept` axes."""
    n = len(errors.box)
    while errors.used[0] + n > len(errors.generators):
        _make_room(flow, errors)
    for i in range(n):
        if not kept[i]:
            for j in range(n):
                errors.generators[errors.used[0], j] = errors.box[i] if i == j else 0.0
            errors.box[i] = 0.0
            errors.used[0] += 1
    cover_errors(flow, errors)
