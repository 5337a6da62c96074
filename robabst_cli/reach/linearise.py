"""The first-order Taylor form of the field, with its remainder enclosed."""

import math

from robabst_cli.native.arrays import Floats1, Floats2
from robabst_cli.native.jit import inline, kernel
from robabst_cli.reach.columns import take_out
from robabst_cli.reach.field import HESSIAN, JACOBIAN, SETUP, VALUE, Field
from robabst_cli.reach.flow import Linearisation
from robabst_cli.reach.freezing import any_frozen, evaluate, note_leaps
from robabst_cli.sets.intervals import add_down, add_up
from robabst_cli.sets.kernels import run
from robabst_cli.sets.matrices import row_radius

# Covers the rounding in a sum of up to 4096 products, none negative.
_UP = 1 + 2.0**-40


@kernel
def set_input(field: Field, values: Floats2, choice: int, disturbed: bool) -> None:
    """Puts a grid input on the tape, with every disturbance or with just one from their middle."""
    first, listed = len(field.value), field.border.inputs
    row = min(choice, len(listed))
    for i in range(field.inputs.shape[1]):
        for end in range(2):
            values[first + i, end] = field.inputs[choice, i, end]
            if row < len(listed) and listed[row, i, end] != field.inputs[choice, i, end]:
                row = len(listed)  # inputs were merged, so only what holds for all of them counts
    first += field.inputs.shape[1]
    for i in range(len(field.disturbances)):
        low, high = field.disturbances[i, 0], field.disturbances[i, 1]
        middle = (low + high) / 2
        values[first + i, 0] = low if disturbed else middle
        values[first + i, 1] = high if disturbed else middle
    values[field.border.choice, 0] = row
    run(field.tape, values, SETUP, SETUP)


@inline
def _distance(values: Floats2, slot: int, middle: float) -> float:
    return max(values[slot, 1] - middle, middle - values[slot, 0]) * _UP


@inline
def _run_at_point(field: Field, local: Linearisation) -> None:
    for i in range(len(local.point)):
        local.values[i, 0] = local.values[i, 1] = local.point[i]
    run(field.tape, local.values, VALUE, JACOBIAN)


@inline
def _note_errors(field: Field, local: Linearisation, choose: bool) -> None:
    """How far `offset` and `matrix` are from the field at the point, which the tape holds."""
    n, values = len(local.point), local.values
    for i in range(n):
        local.offset_error[i, 0] = add_down(values[field.value[i], 0], -local.offset[i])
        local.offset_error[i, 1] = add_up(values[field.value[i], 1], -local.offset[i])
        for j in range(n):
            local.matrix_error[i, j] = _distance(values, field.jacobian[i, j], local.matrix[i, j])
    local.errors_frozen[0] = any_frozen(field, values)
    if len(field.calm) > 0:
        take_out(field, local, choose)


@kernel
def linearise(field: Field, local: Linearisation) -> bool:
    """Chooses `offset` and `matrix` at `local.point`. False if the field has no bound there.

    Any choice is sound. A state that is pushed against a stop gets a row of zeros.
    """
    n, values = len(local.point), local.values
    _run_at_point(field, local)
    total = 0.0
    for i in range(n):
        slot, share = field.value[i], 0.0 if local.stopped[i] else 0.5
        local.offset[i] = (values[slot, 0] + values[slot, 1]) * share
        total += abs(local.offset[i])
        for j in range(n):
            slot = field.jacobian[i, j]
            slope = (values[slot, 0] + values[slot, 1]) * share
            local.matrix[i, j] = slope if abs(slope) < math.inf else 0.0
    _note_errors(field, local, True)
    return total < math.inf


@kernel
def nonlinear_part(field: Field, local: Linearisation, reach: Floats1, result: Floats2) -> None:
    """Encloses what the state adds to the remainder, within `reach` of the point.

    It holds for those of them that are in `local.box`. The bound is Lagrange's, with the
    quadratic map of the interval Hessian, cut by the mean-value bound;
    across a kink the Hessian is NaN and the latter stands alone.
    """
    n = len(reach)
    for i in range(n):
        total = 0.0
        for j in range(n):
            total += local.matrix_error[i, j] * reach[j]
        result[i, 0] = result[i, 1] = total
    for entry in range(len(field.hessian)):
        i, j, k = field.hessian[entry, 0], field.hessian[entry, 1], field.hessian[entry, 2]
        low, high = local.hessian[entry, 0], local.hessian[entry, 1]
        if not high - low < math.inf:
            result[i, 0] = result[i, 1] = math.inf
        elif j == k:
            result[i, 0] += max(-low, 0.0) * reach[j] * reach[j] / 2
            result[i, 1] += max(high, 0.0) * reach[j] * reach[j] / 2
        else:
            result[i, 0] += max(-low, high) * reach[j] * reach[k]
            result[i, 1] += max(-low, high) * reach[j] * reach[k]
    for i in range(n):
        first_order = 0.0
        for j in range(n):
            first_order += local.slope_error[i, j] * reach[j]
        if not first_order < math.inf:  # without a slope, a Hessian means nothing
            result[i, 0] = result[i, 1] = first_order = math.inf
        result[i, 0] = -(result[i, 0] if result[i, 0] < first_order else first_order) * _UP
        result[i, 1] = (result[i, 1] if result[i, 1] < first_order else first_order) * _UP


@inline
def pushed(field: Field, local: Linearisation, i: int, side: int) -> float:
    """How hard a state may be pushed against a stop within `local.box`, which the tape holds."""
    sign = 1.0 - 2 * side
    if len(field.image) > 0 or sign * local.box[i, side] > sign * field.stops[i, side, 1 - side]:
        return 0.0
    return max(-sign * local.values[field.value[i], side], 0.0)


@inline
def _note_derivatives(field: Field, local: Linearisation) -> None:
    n, values = len(local.point), local.values
    for i in range(n):
        local.rates[i, 0], local.rates[i, 1] = values[field.value[i], 0], values[field.value[i], 1]
        local.reach[i], local.leap[i] = _distance(values, i, local.point[i]), 0.0
        local.push[i, 0], local.push[i, 1] = pushed(field, local, i, 0), pushed(field, local, i, 1)
        for j in range(n):
            local.slope_error[i, j] = _distance(values, field.jacobian[i, j], local.matrix[i, j])
    for entry in range(len(field.hessian)):
        slot = field.hessian[entry, 3]
        local.hessian[entry, 0], local.hessian[entry, 1] = values[slot, 0], values[slot, 1]


@inline
def _allow_for_stop(local: Linearisation, i: int, side: int) -> None:
    """A stop replaces an outward rate by zero, so Taylor's bound on the inward side is lost."""
    sign = 1.0 - 2 * side
    local.remainder[i, 1 - side] = sign * math.inf
    local.switching[i] = 1.0
    if sign * local.rates[i, 1 - side] <= 0:
        local.rates[i, 1 - side] = 0.0
        if local.resting[i, side]:
            local.rates[i, side] = 0.0
            return
    local.leap[i] += local.push[i, side]


@kernel
def bound_remainder(field: Field, local: Linearisation) -> bool:
    """Encloses the rates and the remainder over `local.box`, which holds the point.

    False if there is no bound. Taylor's bound is cut by the plain one, which needs no derivative.
    """
    n, remainder = len(local.point), local.remainder
    evaluate(field, local, HESSIAN)
    _note_derivatives(field, local)
    if local.errors_frozen[0] or any_frozen(field, local.values):
        _run_at_point(field, local)
        _note_errors(field, local, False)
        note_leaps(field, local)
    nonlinear_part(field, local, local.reach, remainder)
    total = 0.0
    for i in range(n):
        total += local.rates[i, 1] - local.rates[i, 0] + local.reach[i]
        total += local.offset_error[i, 1] - local.offset_error[i, 0]
        remainder[i, 0] = add_down(remainder[i, 0], local.offset_error[i, 0])
        remainder[i, 1] = add_up(remainder[i, 1], local.offset_error[i, 1])
        for side in range(2):
            if local.push[i, side] > 0:
                _allow_for_stop(local, i, side)
        linear = (row_radius(local.matrix, i, local.reach) + local.sway[i]) * _UP
        low = add_down(add_down(local.rates[i, 0], -local.offset[i]), -linear)
        high = add_up(add_up(local.rates[i, 1], -local.offset[i]), linear)
        remainder[i, 0], remainder[i, 1] = max(remainder[i, 0], low), min(remainder[i, 1], high)
        total += remainder[i, 1] - remainder[i, 0]
    return total < math.inf
