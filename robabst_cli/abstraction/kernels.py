"""The start sets and the actions of a block of stencils."""

from robabst_cli.abstraction import tiles
from robabst_cli.abstraction.actions import (
    action_counts,
    level_of,
    settle,
    within,
)
from robabst_cli.abstraction.faces import face_holds, overshoot
from robabst_cli.abstraction.model import BEYOND_RADIUS, LEAVES_X, NO_BOUND, NOT_OFFERED
from robabst_cli.abstraction.records import (
    BOUNDED,
    PERIODIC,
    Batch,
    Frame,
    Holds,
    Results,
    Tiling,
)
from robabst_cli.abstraction.tiles import FAILED, FOLLOWED, TOO_LARGE
from robabst_cli.abstraction.tiling import gather, split, whole_batch
from robabst_cli.abstraction.tracks import Tracks
from robabst_cli.native.arrays import Floats2, Longs1
from robabst_cli.native.jit import entry, inline, kernel
from robabst_cli.reach import one_step
from robabst_cli.reach.flow import LYAPUNOV, ONE_STEP, ZONOTOPE, Method, Reach
from robabst_cli.reach.linearise import set_input

_FIRST_GUESS = 8  # Algorithm 1's p0


@inline
def _near_centre(method: Method, batch: Batch, tracks: Tracks, stencil: int) -> bool:
    for i in range(len(method.radius)):
        low, high = tracks.tube[stencil, i, 0], tracks.tube[stencil, i, 1]
        if not within(method.radius[i], batch.centre[stencil, i], low, high):
            return False
    return True


@inline
def _in_proved_box(method: Method, tracks: Tracks, stencil: int) -> bool:
    box = method.divergence.box
    for i in range(len(box) if method.kind == LYAPUNOV else 0):
        if not (box[i, 0] < tracks.tube[stencil, i, 0] and tracks.tube[stencil, i, 1] < box[i, 1]):
            return False
    return True


@inline
def _copy_box(source: Floats2, target: Floats2) -> None:
    for i in range(len(source)):
        target[i, 0], target[i, 1] = source[i, 0], source[i, 1]


@kernel
def _grow_start(reach: Reach, frame: Frame, batch: Batch, tracks: Tracks, stencil: int) -> None:
    """Adds the tube of the delay, under one input, to a stencil's start set."""
    tube, start = tracks.tube[stencil], batch.start[stencil]
    for i in range(len(tube)):
        start[i, 0], start[i, 1] = min(start[i, 0], tube[i, 0]), max(start[i, 1], tube[i, 1])
        for side in range(2):
            if (
                batch.start_status[stencil] == 0
                and frame.kind[i] == BOUNDED
                and overshoot(frame, i, side, tube[i, side]) > 0
                and not face_holds(reach.field, frame, tracks.probe, start, tube, i, side)
            ):
                batch.start_status[stencil] = LEAVES_X


@kernel
def _lead_in(
    reach: Reach, frame: Frame, holds: Holds, batch: Batch, tracks: Tracks, count: int
) -> int:
    """Follows a tile's seen sets through the delay."""
    outcome, only = FAILED, tracks.members[0]
    if reach.method.kind == ONE_STEP:
        if one_step.linearise_around(reach, batch.centre[only]):
            one_step.enclose(
                reach, batch.seen[only], holds.delay, tracks.now[only], tracks.tube[only]
            )
            outcome = FOLLOWED
            if not _near_centre(reach.method, batch, tracks, only):
                batch.start_status[only] = BEYOND_RADIUS
    elif tiles.begin(reach, tracks, batch.seen, count, holds.delay):
        tiles.open_window(reach.flow, tracks, count)
        outcome = tiles.follow(reach, tracks, count, holds.delay, True, count > 1)
    if outcome == FOLLOWED:
        for stencil in tracks.members[:count]:
            if _in_proved_box(reach.method, tracks, stencil):
                _grow_start(reach, frame, batch, tracks, stencil)
            else:
                batch.start_status[stencil] = NO_BOUND
    elif count == 1:
        batch.start_status[only] = NO_BOUND
    return outcome


@kernel
def _settle_kept(
    reach: Reach,
    frame: Frame,
    holds: Holds,
    batch: Batch,
    tracks: Tracks,
    stencil: int,
    choice: int,
    periods: int,
    results: Results,
) -> None:
    action = choice * holds.levels + level_of(holds, periods)
    tubes, windows, probe = tracks.kept_tube, tracks.kept_window, tracks.probe
    settle(
        reach.field, frame, holds, probe, batch, tubes, windows, stencil, action, periods, results
    )


@kernel
def _end_period(
    reach: Reach,
    frame: Frame,
    holds: Holds,
    batch: Batch,
    tracks: Tracks,
    count: int,
    choice: int,
    periods: int,
    results: Results,
) -> int:
    """Records the holds that end here, drops the stencils that go no further, counts the rest."""
    on_ladder = holds.levels > 1 and periods & (periods - 1) == 0
    limited = holds.longest > 1 or holds.radius_binds
    action, remaining = choice * holds.levels + level_of(holds, periods), 0
    for stencil in tracks.members[:count]:
        status = batch.start_status[stencil]
        near = not limited or _near_centre(reach.method, batch, tracks, stencil)
        if status < LEAVES_X:
            results.periods[stencil, action] = status
        elif not _in_proved_box(reach.method, tracks, stencil) and periods == 1:
            results.periods[stencil, action] = LEAVES_X
        elif periods > 1 and not (near and _in_proved_box(reach.method, tracks, stencil)):
            _settle_kept(reach, frame, holds, batch, tracks, stencil, choice, periods - 1, results)
        elif not near and holds.radius_binds:
            results.periods[stencil, action] = BEYOND_RADIUS
        else:
            goes_on = near and periods < holds.longest
            if on_ladder or not goes_on:
                field, probe, tubes, windows = reach.field, tracks.probe, tracks.tube, tracks.window
                settle(
                    field,
                    frame,
                    holds,
                    probe,
                    batch,
                    tubes,
                    windows,
                    stencil,
                    action,
                    periods,
                    results,
                )
            if goes_on:
                _copy_box(tracks.tube[stencil], tracks.kept_tube[stencil])
                _copy_box(tracks.window[stencil], tracks.kept_window[stencil])
                tracks.members[remaining] = stencil
                remaining += 1
    return remaining


@kernel
def _hold(
    reach: Reach,
    frame: Frame,
    holds: Holds,
    batch: Batch,
    tracks: Tracks,
    count: int,
    choice: int,
    results: Results,
) -> int:
    """Follows a tile's start sets under one input, period by period."""
    may_split, needs_tube, only = count > 1, reach.method.needs_tube != 0, tracks.members[0]
    for stencil in tracks.members[:count]:
        for level in range(holds.levels):
            results.periods[stencil, choice * holds.levels + level] = NOT_OFFERED
    begun = tiles.begin(reach, tracks, batch.start, count, float(holds.longest))
    outcome, periods = FOLLOWED if begun else FAILED, 0
    if begun and needs_tube:
        tiles.open_window(reach.flow, tracks, count)
    while outcome == FOLLOWED and count > 0:
        until = periods + 1.0
        outcome = tiles.follow(reach, tracks, count, until - holds.delay, needs_tube, may_split)
        if outcome == FOLLOWED:
            tiles.open_window(reach.flow, tracks, count)
            outcome = tiles.follow(reach, tracks, count, until, True, may_split)
        if outcome == FOLLOWED:
            if not needs_tube:
                tiles.tubes_from_rates(tracks, batch.start, count)
            periods += 1
            count = _end_period(reach, frame, holds, batch, tracks, count, choice, periods, results)
    if outcome != FOLLOWED and not may_split:
        if periods == 0:
            results.periods[only, choice * holds.levels] = NO_BOUND
        else:
            _settle_kept(reach, frame, holds, batch, tracks, only, choice, periods, results)
    return outcome


@kernel
def _fits(reach: Reach, batch: Batch, tracks: Tracks, stencil: int, periods: int) -> bool:
    start, end = batch.start[stencil], tracks.kept_window[stencil]
    one_step.enclose(reach, start, float(periods), end, tracks.tube[stencil])
    return _near_centre(reach.method, batch, tracks, stencil)


@kernel
def _hold_in_one_step(
    reach: Reach,
    frame: Frame,
    holds: Holds,
    batch: Batch,
    tracks: Tracks,
    choice: int,
    results: Results,
) -> None:
    """The paper's Algorithm 1 for one stencil and input, with its bracket search."""
    stencil, first_action = tracks.members[0], choice * holds.levels
    results.periods[stencil, first_action] = min(batch.start_status[stencil], NO_BOUND)
    if batch.start_status[stencil] < LEAVES_X:
        return
    if not one_step.linearise_around(reach, batch.centre[stencil]):
        return
    results.periods[stencil, first_action] = BEYOND_RADIUS
    longest, guess = 0, min(_FIRST_GUESS, holds.longest)
    while longest != guess:
        if _fits(reach, batch, tracks, stencil, guess):
            longest, guess = guess, min(2 * guess - longest, holds.longest)
        else:
            guess = (longest + guess) // 2
    for level in range(level_of(holds, longest) + 1 if longest > 0 else 0):
        periods = min(1 << level, longest) if holds.levels > 1 else longest
        if _fits(reach, batch, tracks, stencil, periods):
            _copy_box(tracks.tube[stencil], tracks.kept_tube[stencil])
            if holds.delay > 0:
                early, spare = tracks.now[stencil], tracks.tube[stencil]
                one_step.enclose(reach, batch.start[stencil], periods - holds.delay, early, spare)
                one_step.enclose(reach, early, holds.delay, spare, tracks.kept_window[stencil])
            _settle_kept(reach, frame, holds, batch, tracks, stencil, choice, periods, results)


@entry
def cover(
    reach: Reach,
    frame: Frame,
    holds: Holds,
    batch: Batch,
    tiling: Tiling,
    tracks: Tracks,
    results: Results,
    lead_in: bool,
) -> int:
    """Under every input, grows the batch's start sets (`lead_in`) or computes its actions."""
    kind = reach.method.kind
    for choice in range(len(reach.field.inputs)):
        set_input(reach.field, reach.local.values, choice, kind != LYAPUNOV)
        set_input(reach.field, tracks.probe, choice, True)
        whole_batch(batch, tiling)
        depth = 0
        while depth >= 0:
            count, outcome = gather(batch, tiling, tracks, depth), FOLLOWED
            if count > 1 and kind != ZONOTOPE:
                outcome = FAILED
            elif lead_in:
                outcome = _lead_in(reach, frame, holds, batch, tracks, count)
            elif kind == ONE_STEP:
                _hold_in_one_step(reach, frame, holds, batch, tracks, choice, results)
            else:
                outcome = _hold(reach, frame, holds, batch, tracks, count, choice, results)
            if count > 1 and outcome in (FAILED, TOO_LARGE):
                split(reach, tiling, depth, outcome)
                depth += 1
            else:
                depth -= 1
    return 0


@entry
def tally(frame: Frame, results: Results, counts: Longs1) -> int:
    """Adds up the fields of `Counts` over every cell of the batch's stencils."""
    sharing = 1
    for i in range(len(frame.kind)):
        sharing *= 1 if frame.kind[i] in (BOUNDED, PERIODIC) else frame.shape[i]
    for stencil in range(len(results.periods)):
        for action in range(results.periods.shape[1]):
            periods = results.periods[stencil, action]
            if periods > 0:
                cells, transitions = action_counts(frame, results, stencil, action)
                counts[0] += transitions
                counts[1] += cells
                counts[1 - LEAVES_X] += sharing - cells
            elif periods < 0:
                counts[1 - periods] += sharing
    return 0
