"""A plain box around the flow, moved face by face by differential inequalities.

It needs no derivative, so it stays tight where a state sticks, slides or rests at a stop.
"""

import math

from robabst_cli.native.jit import inline, kernel
from robabst_cli.reach.field import IMAGE, VALUE
from robabst_cli.reach.flow import Reach
from robabst_cli.reach.freezing import thaw
from robabst_cli.sets.intervals import add_down, add_up, multiply_down, multiply_up
from robabst_cli.sets.kernels import run


@inline
def _set(reach: Reach, i: int, low: float, high: float) -> None:
    stops, bounds = reach.field.stops, reach.step.bounds
    bounds[i, 0] = low if low > stops[i, 0, 0] else stops[i, 0, 0]  # so NaN means no bound
    bounds[i, 1] = high if high < stops[i, 1, 1] else stops[i, 1, 1]


@kernel
def after_jump(reach: Reach) -> None:
    """Sets the step's `bounds` and `swept` to the image of `local.box`."""
    field, values, step = reach.field, reach.local.values, reach.step
    for i in range(len(field.image)):
        values[i, 0], values[i, 1] = reach.local.box[i, 0], reach.local.box[i, 1]
    run(field.tape, values, IMAGE, IMAGE)
    for i in range(len(field.image)):
        _set(reach, i, values[field.image[i], 0], values[field.image[i], 1])
        step.swept[i, 0], step.swept[i, 1] = step.bounds[i, 0], step.bounds[i, 1]


@kernel
def after_step(reach: Reach, length: float) -> None:
    """Sets the step's `bounds` and `swept` from the rates over the box that was proved."""
    start, local, step = reach.flow.bounds, reach.local, reach.step
    for i in range(len(start)):
        low = add_down(start[i, 0], multiply_down(length, local.rates[i, 0]))
        high = add_up(start[i, 1], multiply_up(length, local.rates[i, 1]))
        _set(reach, i, low, high)
        step.swept[i, 0] = max(min(low, start[i, 0]), local.box[i, 0])
        step.swept[i, 1] = min(max(high, start[i, 1]), local.box[i, 1])


@kernel
def narrow_rates(reach: Reach, length: float) -> None:
    """Bounds the rates again over `swept`, so that what reads a state at rest sees it at rest."""
    field, start, step = reach.field, reach.flow.bounds, reach.step
    values, rates, swept = reach.local.values, reach.local.rates, reach.step.swept
    for i in range(len(swept)):
        values[i, 0], values[i, 1] = swept[i, 0], swept[i, 1]
    thaw(field, values)
    run(field.tape, values, VALUE, VALUE)
    for i in range(len(swept)):
        low, high = values[field.value[i], 0], values[field.value[i], 1]
        if not low <= high:
            continue
        low = min(low, 0.0) if swept[i, 1] >= field.stops[i, 1, 0] else low
        high = max(high, 0.0) if swept[i, 0] <= field.stops[i, 0, 1] else high
        rates[i, 0], rates[i, 1] = max(rates[i, 0], low), min(rates[i, 1], high)
        low = add_down(start[i, 0], multiply_down(length, rates[i, 0]))
        high = add_up(start[i, 1], multiply_up(length, rates[i, 1]))
        _set(reach, i, max(low, step.bounds[i, 0]), min(high, step.bounds[i, 1]))
        swept[i, 0] = max(min(low, start[i, 0]), swept[i, 0])
        swept[i, 1] = min(max(high, start[i, 1]), swept[i, 1])


@kernel
def _least_rate(reach: Reach, i: int, side: int, level: float) -> float:
    """The least inward rate between one face of `swept` and a level, which is counted inward."""
    values, swept, slot = reach.local.values, reach.step.swept, reach.field.value[i]
    for j in range(len(swept)):
        values[j, 0], values[j, 1] = swept[j, 0], swept[j, 1]
    if side == 0:
        values[i, 1] = min(max(level, swept[i, 0]), swept[i, 1])
    else:
        values[i, 0] = max(min(-level, swept[i, 1]), swept[i, 0])
    run(reach.field.tape, values, VALUE, VALUE)
    if not values[slot, 0] <= values[slot, 1]:
        return -math.inf
    return values[slot, 0] if side == 0 else -values[slot, 1]


@kernel
def press_face(reach: Reach, length: float, i: int, side: int, trials: int) -> None:
    """Moves one face of the step's `bounds` and `swept` inward.

    Count inward. If x starts above `first`, and x' >= m wherever x is below some level, then
    x(t) >= min(first + m t, level + min(m, 0) t). Any level short of the far stop will do; the
    search is for the best.
    """
    sign, step = 1.0 - 2 * side, reach.step
    first, far_stop = sign * reach.flow.bounds[i, side], sign * reach.field.stops[i, 1 - side, side]
    best, last = sign * step.bounds[i, side], sign * reach.flow.bounds[i, 1 - side]
    thaw(reach.field, reach.local.values)
    level = below = above = first
    enough = 0.0
    for trial in range(trials):
        level = min(level, far_stop)
        move = multiply_down(length, _least_rate(reach, i, side, level))
        free = add_down(first, move)
        end = min(free, add_down(level, min(move, 0.0)))
        if end > best:
            best = end
        if trial == 0:
            below, above = min(first, best), max(first, free)
            if move <= 0 and trials <= 2:
                break
            level = above if move > 0 else below
            continue
        if move >= 0 and level <= free:
            below = level
        else:
            above = level
        # A state that sticks does so inside its bounds, which then shrink from step to step.
        held = trial == 1 and first <= last < above and move < 0
        above, span = (last, last - first) if held else (above, abs(move))
        if trial == 1:
            enough = max(0.1 * span, 2.0**-24 * reach.flow.scale[i])
        if not above - max(below, best) > enough:
            break
        level = (below + above) / 2
    step.bounds[i, side] = sign * best
    step.swept[i, side] = sign * max(sign * step.swept[i, side], min(first, best))
