"""From the boxes that a hold reaches to an action: its availability, successors and tube."""

import math

import numpy as np

from robabst_cli.abstraction.faces import face_holds, overshoot
from robabst_cli.abstraction.model import LEAVES_X, TUBE_QUANTUM
from robabst_cli.abstraction.records import (
    BOUNDED,
    PERIODIC,
    SLIDING,
    Frame,
    Holds,
    Results,
    Work,
)
from robabst_cli.abstraction.successors import offsets, whole, width_of
from robabst_cli.native.arrays import Floats3
from robabst_cli.native.jit import inline
from robabst_cli.sets.intervals import add_down, add_up


@inline
def _stored_growth(growth: float) -> float:
    """Rounded up to a half-precision float. Zero is exact: it comes from a rate's sign."""
    if growth <= 0:
        return 0.0
    if not growth < 60000:
        return math.inf
    growth += 2.0**-20  # more than `seen` and the quotient were rounded by
    scale = float(TUBE_QUANTUM)
    while growth * scale > 2048:
        scale /= 2
    return math.ceil(growth * scale) / scale


@inline
def _stays_in_x(work: Work, tubes: Floats3, checked: Floats3, stencil: int, periods: int) -> bool:
    """Along the axes that are the stencil's own."""
    frame, batch = work.frame, work.batch
    # Over several steps of a discrete-time plant, each starts somewhere in the tube.
    origin = batch.start[stencil] if periods == 1 else tubes[stencil]
    for i in range(len(frame.kind)):
        for side in range(2 if frame.kind[i] == BOUNDED else 0):
            beyond = overshoot(frame, i, side, checked[stencil, i, side])
            # A box that lies mostly outside is not worth a second look.
            if beyond > 0 and not (
                batch.start_status[stencil] == 0
                and 2 * beyond < checked[stencil, i, 1] - checked[stencil, i, 0] + 1
                and face_holds(
                    work.reach.field, frame, work.tracks.probe, origin, tubes[stencil], i, side
                )
            ):
                return False
    return True


@inline
def _users(work: Work, checked: Floats3, stencil: int, i: int) -> tuple[int, int]:
    """Along a sliding axis, the first and last cell that the action keeps in X.

    The motion is the same from every cell. If it is never outward, even those that X clips stay.
    """
    frame, seen = work.frame, work.batch.seen
    first, last = 0, frame.shape[i] - 1
    if checked[stencil, i, 0] < seen[stencil, i, 0]:
        nearest = -whole(add_down(checked[stencil, i, 0], -frame.inner[i, 0]))
        first = max(first, nearest - frame.first[i])
    if checked[stencil, i, 1] > seen[stencil, i, 1]:
        nearest = whole(add_down(frame.inner[i, 1], -checked[stencil, i, 1]))
        last = min(last, nearest - frame.first[i])
    return first, last


@inline
def _to_whole_values(boxes: Floats3, stencil: int, i: int) -> None:
    boxes[stencil, i, 0] = np.ceil(boxes[stencil, i, 0])
    boxes[stencil, i, 1] = np.floor(boxes[stencil, i, 1])


@inline
def action_of(work: Work, stencil: int, periods: int) -> int:
    """The number of the action that holds the present input so long."""
    return work.tiling.slot[stencil] * work.holds.levels + level_of(work.holds, periods)


@inline
def settle(work: Work, tubes: Floats3, windows: Floats3, stencil: int, periods: int) -> None:
    """Records one action of a stencil, or that it may leave X."""
    frame, batch, results = work.frame, work.batch, work.results
    n, action = len(frame.kind), action_of(work, stencil, periods)
    results.periods[stencil, action] = LEAVES_X
    # A leaf's long hold answers for the samples that it skips.
    throughout = work.holds.continuous != 0 or (len(batch.width) > 0 and periods > 1)
    if throughout and batch.start_status[stencil] != 0:
        return
    checked = tubes if throughout else windows
    for i in range(n):
        windows[stencil, i, 0] = max(windows[stencil, i, 0], tubes[stencil, i, 0])
        windows[stencil, i, 1] = min(windows[stencil, i, 1], tubes[stencil, i, 1])
        if frame.finite[i]:
            _to_whole_values(windows, stencil, i)
            _to_whole_values(tubes, stencil, i)
    if not _stays_in_x(work, tubes, checked, stencil, periods):
        return
    sliding = 0
    for i in range(n):
        if frame.kind[i] == SLIDING:
            first, last = _users(work, checked, stencil, i)
            if first > last:
                return
            results.allowed[stencil, action, sliding, 0] = first
            results.allowed[stencil, action, sliding, 1] = last
            sliding += 1
        low, high = offsets(work, tubes, windows, stencil, i)
        results.successors[stencil, action, i, 0] = low
        results.successors[stencil, action, i, 1] = high
    for i in range(min(results.tubes.shape[2], n)):
        for side in range(2):
            seen = batch.seen[stencil, i, side]
            growth = seen - tubes[stencil, i, 0] if side == 0 else tubes[stencil, i, 1] - seen
            if not throughout or (frame.kind[i] == BOUNDED and seen == frame.outer[i, side]):
                growth = 0.0
            stored = _stored_growth(growth / width_of(batch, stencil, i))
            results.tubes[stencil, action, i, side] = stored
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
