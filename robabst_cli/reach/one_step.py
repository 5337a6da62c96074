"""`method: one-step`: the paper's Propositions 1 and 2, as written."""

import math

from robabst_cli.native.arrays import Floats1, Floats2
from robabst_cli.native.jit import inline, kernel
from robabst_cli.reach.field import JACOBIAN
from robabst_cli.reach.flow import Reach
from robabst_cli.reach.freezing import evaluate
from robabst_cli.reach.linearise import bound_remainder, linearise
from robabst_cli.sets.matrices import (
    copy,
    largest,
    multiply_add,
    norm,
    propagators,
    rounding_allowance,
    row_radius,
    row_times,
)


@kernel
def linearise_around(reach: Reach, centre: Floats1) -> bool:
    """Fixes A, b and the remainder set D over the linearisation box. False without a bound."""
    local = reach.local
    for i in range(len(centre)):
        radius = reach.method.radius[i]
        radius += rounding_allowance(0) * (radius + abs(centre[i]))
        local.point[i] = centre[i]
        local.box[i, 0], local.box[i, 1] = centre[i] - radius, centre[i] + radius
    evaluate(reach.field, local, JACOBIAN)  # to freeze what is too steep
    return linearise(reach.field, local) and bound_remainder(reach.field, local)


@inline
def _excess(x: float) -> float:
    """(e^x - 1 - x) / x^2, rounded up; its limit at 0 is 1/2."""
    if x < 2.0**-10:
        return 0.5 + x / 5
    return (math.exp(x) - 1 - x) / (x * x) * (1 + 2.0**-24)


@kernel
def _solve_linear(reach: Reach, time: float) -> tuple[float, float]:
    """e^(A time) and G(A, time) b, by scaling and squaring, with the norms of their errors."""
    local, hold = reach.local, reach.hold
    n, exponential, forced = len(local.point), hold.exponential, hold.forced
    allowance, halvings = rounding_allowance(n), 0
    while time * norm(local.matrix) > 0.5:
        time, halvings = time / 2, halvings + 1
    propagators(
        local.matrix, time, time * norm(local.matrix), hold.integral, exponential, hold.square
    )
    for i in range(n):
        forced[i] = row_times(hold.integral, i, local.offset)
    matrix_error, forced_error = allowance, allowance * time * largest(local.offset)
    for _ in range(halvings):
        size = norm(exponential) + matrix_error
        forced_error = (1 + size) * (forced_error + allowance * largest(forced))
        forced_error += matrix_error * largest(forced)
        matrix_error = size * (2 * matrix_error + allowance * size)
        copy(forced, hold.forced_before)
        multiply_add(1.0, exponential, exponential, 0.0, hold.square)
        for i in range(n):
            forced[i] += row_times(exponential, i, hold.forced_before)
        for i in range(n):
            copy(hold.square[i], exponential[i])
    return matrix_error, forced_error


@kernel
def enclose(reach: Reach, start: Floats2, time: float, end: Floats2, tube: Floats2) -> None:
    """Boxes around Y(time) and Y([0, time]) from the box `start`, which `end` may overwrite.

    They hold the true states as long as those stay in the linearisation box.
    """
    local, hold, units = reach.local, reach.hold, reach.method.units
    n, middle, half = len(local.point), hold.middle, hold.half
    matrix_norm = state_norm = remainder_norm = offset_norm = 0.0
    for i in range(n):
        middle[i] = (start[i, 0] + start[i, 1]) / 2 - local.point[i]
        half[i] = (start[i, 1] - start[i, 0]) / 2
        row = 0.0
        for j in range(n):
            row += abs(local.matrix[i, j]) * units[i] / units[j]
        matrix_norm = max(matrix_norm, row)
        state_norm = max(state_norm, (abs(middle[i]) + half[i]) * units[i])
        offset_norm = max(offset_norm, abs(local.offset[i]) * units[i])
        remainder = max(-local.remainder[i, 0], local.remainder[i, 1])
        remainder_norm = max(remainder_norm, remainder * units[i])
    factor = _excess(time * matrix_norm) * time * time * matrix_norm
    alpha = factor * matrix_norm * state_norm
    beta, gamma = factor * remainder_norm, factor * offset_norm
    matrix_error, forced_error = _solve_linear(reach, time)
    exponential, width = hold.exponential, largest(middle) + largest(half)
    magnitude = (1 + largest(local.point) + width) * (1 + norm(exponential))
    magnitude += largest(hold.forced)
    for i in range(n):
        low, high = time * local.remainder[i, 0], time * local.remainder[i, 1]
        bloat = (alpha + gamma) / units[i]
        spread = (high - low) / 2 + beta / units[i] + matrix_error * width + forced_error
        spread += rounding_allowance(n) * (magnitude + high - low + spread + bloat)
        centre = row_times(exponential, i, middle) + hold.forced[i] + (low + high) / 2
        radius = row_radius(exponential, i, half) + spread
        # The zonotope hull pairs generators g and h into (g + h) / 2 and (g - h) / 2, with zeros
        # for the partners that `start` lacks. Along an axis a pair spans max(|g|, |h|).
        hull = radius + bloat + max(1 - abs(exponential[i, i]), 0.0) * half[i]
        end[i, 0], end[i, 1] = local.point[i] + centre - radius, local.point[i] + centre + radius
        tube[i, 0] = local.point[i] + min(centre, middle[i]) - hull
        tube[i, 1] = local.point[i] + max(centre, middle[i]) + hull
        if not abs(centre) + hull < math.inf:
            tube[i, 0], tube[i, 1] = -math.inf, math.inf
