"""A disturbance that drives several states moves them along one column (see `uncertain`).

The remainder is a box, and would forget that. So each column becomes a generator of the flow.
"""

import math

from robabst_cli.native.arrays import Floats1
from robabst_cli.native.jit import inline, kernel
from robabst_cli.reach.errors import cover_errors, retire
from robabst_cli.reach.field import COLLECTED, Field
from robabst_cli.reach.flow import Linearisation, Reach
from robabst_cli.sets.intervals import add_down, add_up
from robabst_cli.sets.kernels import run
from robabst_cli.sets.matrices import row_radius, row_times, weighted_largest


@inline
def _choose(field: Field, local: Linearisation, i: int) -> None:
    """Any choice is sound. Zeros leave a state to the remainder."""
    values, columns = local.values, local.columns
    width = values[field.calm[i], 1] - values[field.calm[i], 0]
    for k in range(len(columns)):
        columns[k, i] = (values[field.columns[k, i], 0] + values[field.columns[k, i], 1]) / 2
        width += 2 * abs(columns[k, i])
    plain = local.offset_error[i, 1] - local.offset_error[i, 0]
    local.sway[i] = 0.0
    for k in range(len(columns)):
        columns[k, i] = columns[k, i] if width < 1.5 * plain and not local.stopped[i] else 0.0
        local.sway[i] = add_up(local.sway[i], abs(columns[k, i]))


@kernel
def take_out(field: Field, local: Linearisation, choose: bool) -> None:
    """Takes the columns out of `offset_error`, on a tape that holds the point."""
    values, error = local.values, local.offset_error
    run(field.tape, values, COLLECTED, COLLECTED)
    for i in range(len(error)):
        if choose:
            _choose(field, local, i)
        doubt = 0.0
        for k in range(len(local.columns)):
            slot, chosen = field.columns[k, i], local.columns[k, i]
            above, below = add_up(values[slot, 1], -chosen), add_up(chosen, -values[slot, 0])
            doubt = add_up(doubt, max(above, below))
        low = add_down(add_down(values[field.calm[i], 0], -local.offset[i]), -doubt)
        high = add_up(add_up(values[field.calm[i], 1], -local.offset[i]), doubt)
        error[i, 0] = add_down(error[i, 0], -local.sway[i])
        error[i, 1] = add_up(error[i, 1], local.sway[i])
        if high - low < math.inf:
            error[i, 0], error[i, 1] = max(error[i, 0], low), min(error[i, 1], high)


@kernel
def give_back(local: Linearisation) -> None:
    """Leaves the columns to the remainder after all."""
    for i in range(len(local.sway)):
        local.offset_error[i, 0] = add_down(local.offset_error[i, 0], -local.sway[i])
        local.offset_error[i, 1] = add_up(local.offset_error[i, 1], local.sway[i])
        local.sway[i] = 0.0
        for k in range(len(local.columns)):
            local.columns[k, i] = 0.0


@inline
def _add_unevenness(reach: Reach, column: Floats1, length: float, error: Floats1) -> None:
    """What a signal does beyond what its mean does: the integral of |(e^(A s) - its mean) b|.

    Needs length * norm(A) <= 1/2. On [0, 1], the integral of |s^k - its mean| is at most 1/2, 1, 1
    and from then on 2 times that of s^k.
    """
    matrix, step = reach.local.matrix, reach.step
    term, following = step.term, step.next_term
    for i in range(len(column)):
        term[i] = length * length / 2 * abs(row_times(matrix, i, column))
        error[i] += term[i] / 2
    for order in range(3, 6):
        for i in range(len(column)):
            following[i] = length / order * row_radius(matrix, i, term)
        for i in range(len(column)):
            term[i] = following[i]
            error[i] += term[i] * (1.0 if order < 5 else 2.0)
    tail = weighted_largest(term, step.weights) / 5
    for i in range(len(column)):
        error[i] += tail * step.weights[i]


@kernel
def add_to_step(reach: Reach, length: float) -> None:
    """Adds the columns to a step's end and pace. A jump has the length 0 here."""
    local, step = reach.local, reach.step
    for i in range(len(local.sway)):
        step.uneven[i] = 0.0
    for k in range(len(local.columns) if length > 0 else 0):
        _add_unevenness(reach, local.columns[k], length, step.uneven)
    for i in range(len(local.sway)):
        added = step.uneven[i]
        for k in range(len(local.columns)):
            step.columns[k, i] = row_times(step.integral, i, local.columns[k])
            added += abs(step.columns[k, i])
        step.error[i] += step.uneven[i]
        step.spread[i] += added
        step.radius[i] += added
        step.pace[i] += local.sway[i]


@kernel
def add_to_flow(reach: Reach) -> None:
    """Joins each new generator to its column's last, or if they point apart, retires that one.

    For a share s from 0 to 1 and e = old - s (old + new), the pair lies within old + new and 2 e.
    """
    flow, errors, n = reach.flow, reach.errors, len(reach.flow.centre)
    for k in range(len(reach.step.columns)):
        old, new = errors.generators[k], reach.step.columns[k]
        along = square = size = apart = 0.0
        for i in range(n):
            along += old[i] * (old[i] + new[i]) / flow.scale[i] ** 2
            square += ((old[i] + new[i]) / flow.scale[i]) ** 2
        share = min(max(along / square, 0.0), 1.0) if 0 < square < math.inf else 0.0
        for i in range(n):
            size = max(size, abs(new[i]) / flow.scale[i])
            apart = max(apart, 2 * abs(old[i] - share * (old[i] + new[i])) / flow.scale[i])
        if not apart <= 0.1 * size + 0.02 * reach.method.slack:
            retire(flow, errors, old)
            share = 0.0
        for i in range(n):
            errors.box[i] += 2 * abs(old[i] - share * (old[i] + new[i]))
            old[i] += new[i]
    cover_errors(flow, errors)
