"""Along one axis, from where a hold may end to the grid cells that follow it.

docs/guarantee.md defines them, under both kinds of margin. Offsets count from `Batch.centre`.
"""

import math

from robabst_cli.abstraction.records import BOUNDED, SLIDING, Batch, Frame, Work
from robabst_cli.native.arrays import Floats3
from robabst_cli.native.jit import inline
from robabst_cli.sets.intervals import add_down, add_up

_FAR = 2.0**40  # beyond any grid, and safe to turn into an integer


@inline
def whole(value: float) -> int:
    """The floor of a value that may be huge."""
    return math.floor(min(max(value, -_FAR), _FAR))


@inline
def width_of(batch: Batch, stencil: int, i: int) -> float:
    return batch.width[stencil, i] if len(batch.width) else 1.0


@inline
def _on_grid(frame: Frame, i: int, centre: int, low: int, high: int) -> tuple[int, int]:
    count = frame.shape[i]
    if frame.kind[i] == BOUNDED:
        lowest = frame.first[i] - centre
        return min(max(low, lowest), lowest + count - 1), min(max(high, lowest), lowest + count - 1)
    if frame.kind[i] == SLIDING:
        return min(max(low, 1 - count), count - 1), min(max(high, 1 - count), count - 1)
    if high - low + 1 + frame.least_gap[i] >= count or not abs(low) + abs(high) < _FAR / 2:
        return 0, count - 1
    turns = (low + count // 2) // count
    return low - turns * count, high - turns * count


@inline
def offsets(work: Work, tubes: Floats3, windows: Floats3, stencil: int, i: int) -> tuple[int, int]:
    frame, batch = work.frame, work.batch
    centre, least, most = (
        int(batch.centre[stencil, i]),
        windows[stencil, i, 0],
        windows[stencil, i, 1],
    )
    at_floor = frame.rests[i, 0] != 0 and least <= frame.inner[i, 0]
    at_ceiling = frame.rests[i, 1] != 0 and most >= frame.inner[i, 1]
    if (at_floor and most <= frame.inner[i, 0]) or (at_ceiling and least >= frame.inner[i, 1]):
        nearest = frame.rests[i, 0] - 1 if at_floor else frame.shape[i] - frame.rests[i, 1]
        return frame.first[i] + nearest - centre, frame.first[i] + nearest - centre
    # A tube's face stays exactly where it was only if the state never moves that way. Without
    # noise, such a state is measured no farther that way than before.
    falls = tubes[stencil, i, 0] < batch.seen[stencil, i, 0]
    rises = tubes[stencil, i, 1] > batch.seen[stencil, i, 1]
    if frame.tracked:
        low = whole(add_down(least, frame.landing[i])) - centre
        high = -whole(add_down(frame.landing[i], -most)) - centre
    else:
        low = -whole(add_up(frame.landing[i], -least)) - centre
        high = whole(add_up(frame.landing[i], most)) - centre
        exact = frame.ordered[i] != 0
        falls = falls or not exact
        rises = rises or not exact or batch.rises[stencil, i] != 0 or work.tracks.drift[i, 1] > 0
    if not falls:
        low = max(low, 0)
    if not rises:
        high = min(high, int(width_of(batch, stencil, i)) - 1)
    if low > high:  # tracked: the seen set of each cell from `high` to `low` holds all of it
        low = high = high if at_floor else low if at_ceiling else (low + high) // 2
    return _on_grid(frame, i, centre, low, high)
