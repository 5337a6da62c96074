"""From the boxes that a hold reaches to an action: its availability, successors and tube."""

import math

from robabst_cli.abstraction.faces import face_holds, overshoot
from robabst_cli.abstraction.model import LEAVES_X
from robabst_cli.abstraction.records import BOUNDED, PERIODIC, SLIDING, Batch, Frame, Holds, Results
from robabst_cli.native.arrays import Floats2, Floats3
from robabst_cli.native.jit import inline
from robabst_cli.reach.field import Field
from robabst_cli.sets.intervals import add_down, add_up

_FAR = 2.0**40  # beyond any grid, and safe to turn into an integer


@inline
def _stored_growth(growth: float) -> float:
    """Rounded up to a half-precision float. Zero is exact: it comes from a rate's sign."""
    if growth <= 0:
        return 0.0
    if not growth < 60000:
        return math.inf
    growth += 2.0**-20  # more than `seen` was rounded by
    scale = 256.0
    while growth * scale > 2048:
        scale /= 2
    return math.ceil(growth * scale) / scale


@inline
def _whole(value: float) -> int:
    """The floor of a value that may be huge."""
    return math.floor(min(max(value, -_FAR), _FAR))


@inline
def settle(
    field: Field,
    frame: Frame,
    holds: Holds,
    probe: Floats2,
    batch: Batch,
    tubes: Floats3,
    windows: Floats3,
    stencil: int,
    action: int,
    periods: int,
    results: Results,
) -> None:
    """Records one action of a stencil, or that it may leave X."""
    n = len(frame.kind)
    results.periods[stencil, action] = LEAVES_X
    starts_inside = batch.start_status[stencil] == 0
    if holds.continuous and not starts_inside:
        return
    checked = tubes if holds.continuous else windows
    for i in range(n):
        windows[stencil, i, 0] = max(windows[stencil, i, 0], tubes[stencil, i, 0])
        windows[stencil, i, 1] = min(windows[stencil, i, 1], tubes[stencil, i, 1])
        if frame.kind[i] != BOUNDED:
            continue
        for side in range(2):
            beyond = overshoot(frame, i, side, checked[stencil, i, side])
            # A box that lies mostly outside is not worth a second look.
            if beyond > 0 and not (
                starts_inside
                and 2 * beyond < checked[stencil, i, 1] - checked[stencil, i, 0] + 1
                and face_holds(field, frame, probe, batch.start[stencil], tubes[stencil], i, side)
            ):
                return
    sliding = 0
    for i in range(n):
        count, centre = frame.shape[i], int(batch.centre[stencil, i])
        low = -_whole(add_up(frame.landing[i], -windows[stencil, i, 0])) - centre
        high = _whole(add_up(frame.landing[i], windows[stencil, i, 1])) - centre
        if frame.kind[i] == BOUNDED:
            lowest = frame.first[i] - centre
            low = min(max(low, lowest), lowest + count - 1)
            high = min(max(high, lowest), lowest + count - 1)
        elif frame.kind[i] == SLIDING:
            # The motion along this axis is the same from every cell. If it is never outward,
            # even the cells that X clips stay inside.
            first, last = 0, count - 1
            if checked[stencil, i, 0] < batch.seen[stencil, i, 0]:
                nearest = -_whole(add_down(checked[stencil, i, 0], -frame.inner[i, 0]))
                first = max(first, nearest - frame.first[i])
            if checked[stencil, i, 1] > batch.seen[stencil, i, 1]:
                nearest = _whole(add_down(frame.inner[i, 1], -checked[stencil, i, 1]))
                last = min(last, nearest - frame.first[i])
            if first > last:
                return
            results.allowed[stencil, action, sliding, 0] = first
            results.allowed[stencil, action, sliding, 1] = last
            sliding += 1
            low, high = max(low, 1 - count), min(high, count - 1)
        elif high - low + 1 >= count or not abs(low) + abs(high) < _FAR / 2:
            low, high = 0, count - 1
        else:
            turns = (low + count // 2) // count
            low, high = low - turns * count, high - turns * count
        results.successors[stencil, action, i, 0] = low
        results.successors[stencil, action, i, 1] = high
    for i in range(results.tubes.shape[2]):
        for side in range(2):
            seen = batch.seen[stencil, i, side]
            growth = seen - tubes[stencil, i, 0] if side == 0 else tubes[stencil, i, 1] - seen
            at_face = frame.kind[i] == BOUNDED and seen == frame.outer[i, side]
            results.tubes[stencil, action, i, side] = 0.0 if at_face else _stored_growth(growth)
    results.periods[stencil, action] = periods


@inline
def level_of(holds: Holds, periods: int) -> int:
    level = 0
    while level + 1 < holds.levels and (1 << level) < periods:
        level += 1
    return level


@inline
def within(radius: float, centre: float, low: float, high: float) -> bool:
    return add_down(low, -centre) >= -radius and add_up(high, -centre) <= radius


@inline
def _triangle(size: int) -> int:
    return max(size, 0) * (size + 1) // 2


@inline
def action_counts(frame: Frame, results: Results, stencil: int, action: int) -> tuple[int, int]:
    """Over the cells of a stencil: how many have the action, and their transitions under it."""
    cells, transitions, sliding = 1, 1, 0
    for i in range(len(frame.kind)):
        low = results.successors[stencil, action, i, 0]
        high = results.successors[stencil, action, i, 1]
        users, reached = 1, high - low + 1
        if frame.kind[i] == SLIDING:
            first = results.allowed[stencil, action, sliding, 0]
            last = results.allowed[stencil, action, sliding, 1]
            sliding += 1
            users, top = last - first + 1, frame.shape[i] - 1
            reached *= users
            reached -= _triangle(-first - low) - _triangle(-last - low - 1)
            reached -= _triangle(last + high - top) - _triangle(first + high - top - 1)
        elif frame.kind[i] not in (BOUNDED, PERIODIC):
            users = frame.shape[i]
            reached *= users
        cells, transitions = cells * users, transitions * reached
    return cells, transitions
