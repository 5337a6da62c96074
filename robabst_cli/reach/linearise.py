"""The first-order Taylor form of the field, with its remainder enclosed."""

import math

from robabst_cli.native.arrays import Floats1, Floats2
from robabst_cli.native.jit import inline, kernel
from robabst_cli.reach.field import HESSIAN, JACOBIAN, SETUP, VALUE, Field
from robabst_cli.reach.flow import Linearisation
from robabst_cli.sets.kernels import run

# Covers the rounding in a sum of up to 4096 products, none negative.
_UP = 1 + 2.0**-40


@kernel
def set_input(field: Field, values: Floats2, choice: int, disturbed: bool) -> None:
    """Puts a grid input on the tape, with every disturbance or with just one from their middle."""
    first = len(field.value)
    for i in range(field.inputs.shape[1]):
        values[first + i, 0] = field.inputs[choice, i, 0]
        values[first + i, 1] = field.inputs[choice, i, 1]
    first += field.inputs.shape[1]
    for i in range(len(field.disturbances)):
        low, high = field.disturbances[i, 0], field.disturbances[i, 1]
        middle = (low + high) / 2
        values[first + i, 0] = low if disturbed else middle
        values[first + i, 1] = high if disturbed else middle
    run(field.tape, values, SETUP, SETUP)


@inline
def _distance(values: Floats2, slot: int, middle: float) -> float:
    return max(values[slot, 1] - middle, middle - values[slot, 0]) * _UP


@kernel
def linearise(field: Field, local: Linearisation) -> bool:
    """Linearises at `local.point`. False if the field or its slope has no bound there."""
    n, values = len(local.point), local.values
    for i in range(n):
        values[i, 0] = values[i, 1] = local.point[i]
    run(field.tape, values, VALUE, JACOBIAN)
    total = 0.0
    for i in range(n):
        slot = field.value[i]
        local.offset[i] = (values[slot, 0] + values[slot, 1]) / 2
        local.offset_error[i] = _distance(values, slot, local.offset[i])
        total += abs(local.offset[i])
        for j in range(n):
            slot = field.jacobian[i, j]
            local.matrix[i, j] = (values[slot, 0] + values[slot, 1]) / 2
            local.matrix_error[i, j] = _distance(values, slot, local.matrix[i, j])
            total += abs(local.matrix[i, j])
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
        if not low <= high:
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
        result[i, 0] = -min(result[i, 0], first_order) * _UP
        result[i, 1] = min(result[i, 1], first_order) * _UP


@kernel
def bound_remainder(field: Field, local: Linearisation) -> bool:
    """Encloses the remainder over `local.box`, which holds the point. False if there is no bound.

    A finite value and slope over the box make the field Lipschitz there.
    """
    n, values = len(local.point), local.values
    for i in range(n):
        values[i, 0], values[i, 1] = local.box[i, 0], local.box[i, 1]
        local.reach[i] = _distance(values, i, local.point[i])
    run(field.tape, values, VALUE, HESSIAN)
    total = 0.0
    for i in range(n):
        local.rates[i, 0], local.rates[i, 1] = values[field.value[i], 0], values[field.value[i], 1]
        total += local.rates[i, 1] - local.rates[i, 0] + local.reach[i]
        for j in range(n):
            local.slope_error[i, j] = _distance(values, field.jacobian[i, j], local.matrix[i, j])
            total += values[field.jacobian[i, j], 1] - values[field.jacobian[i, j], 0]
    for entry in range(len(field.hessian)):
        slot = field.hessian[entry, 3]
        local.hessian[entry, 0], local.hessian[entry, 1] = values[slot, 0], values[slot, 1]
    nonlinear_part(field, local, local.reach, local.remainder)
    for i in range(n):
        local.remainder[i, 0] = (local.remainder[i, 0] - local.offset_error[i]) * _UP
        local.remainder[i, 1] = (local.remainder[i, 1] + local.offset_error[i]) * _UP
        total += local.remainder[i, 1] - local.remainder[i, 0]
    return total < math.inf
