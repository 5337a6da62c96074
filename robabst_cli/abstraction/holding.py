"""Follows a tile through the delay or through the holds of one input, and records its actions."""

import math

from robabst_cli.abstraction import tiles
from robabst_cli.abstraction.actions import action_of, level_of, settle, within
from robabst_cli.abstraction.faces import face_holds, overshoot
from robabst_cli.abstraction.menus import MOST_STEPS, goes_far, has_settled, too_wide, vagueness
from robabst_cli.abstraction.model import BEYOND_RADIUS, LEAVES_X, NO_BOUND, NOT_OFFERED
from robabst_cli.abstraction.records import BOUNDED, Work
from robabst_cli.abstraction.tiles import FAILED, FOLLOWED
from robabst_cli.native.arrays import Floats2
from robabst_cli.native.jit import inline, kernel
from robabst_cli.reach import one_step
from robabst_cli.reach.flow import LYAPUNOV, ONE_STEP

_FIRST_GUESS = 8  # Algorithm 1's p0


@inline
def _near_centre(work: Work, stencil: int) -> bool:
    radius, tube = work.reach.method.radius, work.tracks.tube
    for i in range(len(radius)):
        centre = work.batch.centre[stencil, i]
        if not within(radius[i], centre, tube[stencil, i, 0], tube[stencil, i, 1]):
            return False
    return True


@inline
def _in_proved_box(work: Work, stencil: int) -> bool:
    box, tube = work.reach.method.divergence.box, work.tracks.tube
    for i in range(len(box) if work.reach.method.kind == LYAPUNOV else 0):
        if not (box[i, 0] < tube[stencil, i, 0] and tube[stencil, i, 1] < box[i, 1]):
            return False
    return True


@inline
def _copy_box(source: Floats2, target: Floats2) -> None:
    for i in range(len(source)):
        target[i, 0], target[i, 1] = source[i, 0], source[i, 1]


@kernel
def _grow_start(work: Work, stencil: int) -> None:
    """Adds the tube of the delay, under one input, to a stencil's start set."""
    frame, batch, tracks = work.frame, work.batch, work.tracks
    tube, start = tracks.tube[stencil], batch.start[stencil]
    for i in range(len(tube)):
        start[i, 0], start[i, 1] = min(start[i, 0], tube[i, 0]), max(start[i, 1], tube[i, 1])
        if tracks.drift[i, 1] > 0:
            batch.rises[stencil, i] = 1
        for side in range(2):
            if (
                batch.start_status[stencil] == 0
                and frame.kind[i] == BOUNDED
                and overshoot(frame, i, side, tube[i, side]) > 0
                and not face_holds(work.reach.field, frame, tracks.probe, start, tube, i, side)
            ):
                batch.start_status[stencil] = LEAVES_X


@kernel
def lead_in(work: Work, count: int) -> int:
    """Follows a tile's seen sets through the delay."""
    reach, batch, tracks, delay = work.reach, work.batch, work.tracks, work.holds.delay
    outcome, only = FAILED, tracks.members[0]
    if reach.method.kind == ONE_STEP:
        if one_step.linearise_around(reach, batch.centre[only]):
            one_step.enclose(reach, batch.seen[only], delay, tracks.now[only], tracks.tube[only])
            outcome = FOLLOWED
            if not _near_centre(work, only):
                batch.start_status[only] = BEYOND_RADIUS
    else:
        outcome = tiles.begin(reach, tracks, batch.seen, count, delay, delay)
        if outcome == FOLLOWED:
            tiles.open_window(reach.flow, tracks, count)
            outcome = tiles.follow(reach, tracks, count, delay, True, count > 1)
    if outcome == FOLLOWED:
        for stencil in tracks.members[:count]:
            if _in_proved_box(work, stencil):
                _grow_start(work, stencil)
            else:
                batch.start_status[stencil] = NO_BOUND
    elif count == 1:
        batch.start_status[only] = NO_BOUND
    return outcome


@kernel
def _settle_kept(work: Work, stencil: int, periods: int) -> None:
    settle(work, work.tracks.kept_tube, work.tracks.kept_window, stencil, periods)


@kernel
def _end_period(work: Work, count: int, periods: int) -> int:
    """Records the holds that end here, drops the stencils that go no further, counts the rest."""
    holds, tracks, statuses = work.holds, work.tracks, work.results.periods
    on_ladder = holds.levels > 1 and periods & (periods - 1) == 0
    limited, remaining = holds.longest > 1 or holds.radius_binds, 0
    for stencil in tracks.members[:count]:
        status = work.batch.start_status[stencil]
        near = not limited or _near_centre(work, stencil)
        if status < LEAVES_X:
            statuses[stencil, action_of(work, stencil, periods)] = status
        elif not _in_proved_box(work, stencil) and periods == 1:
            statuses[stencil, action_of(work, stencil, periods)] = LEAVES_X
        elif periods > 1 and not (near and _in_proved_box(work, stencil)):
            _settle_kept(work, stencil, periods - 1)
        elif not near and holds.radius_binds:
            statuses[stencil, action_of(work, stencil, periods)] = BEYOND_RADIUS
        else:
            goes_on = near and periods < holds.longest
            if on_ladder or not goes_on:
                settle(work, tracks.tube, tracks.window, stencil, periods)
            if goes_on:
                _copy_box(tracks.tube[stencil], tracks.kept_tube[stencil])
                _copy_box(tracks.window[stencil], tracks.kept_window[stencil])
                tracks.members[remaining] = stencil
                remaining += 1
    return remaining


@kernel
def _end_rung(work: Work, count: int, periods: int) -> int:
    """As `_end_period`, for leaves: each goes on for as long as the holds suit its size."""
    tracks, statuses, remaining = work.tracks, work.results.periods, 0
    for stencil in tracks.members[:count]:
        action = action_of(work, stencil, periods)
        # The first hold that can be offered is the first that pins down what has no sensor.
        before = tracks.vagueness[stencil] if periods > 1 else math.inf
        now = tracks.vagueness[stencil] = vagueness(work, stencil)
        if work.batch.start_status[stencil] < LEAVES_X:
            statuses[stencil, action] = work.batch.start_status[stencil]
        elif before > 1 or not too_wide(work, stencil):
            settle(work, tracks.tube, tracks.window, stencil, periods)
            goes_on = statuses[stencil, action] > 0 and periods < work.holds.longest
            enough = has_settled(work, stencil, periods) or goes_far(work, stencil)
            if goes_on and (now < before if now > 1 else not enough):
                tracks.members[remaining] = stencil
                remaining += 1
    return remaining


@kernel
def hold(work: Work, count: int) -> int:
    """Follows a tile's start sets under one input: by periods, or for leaves by doublings."""
    reach, holds, batch, tracks = work.reach, work.holds, work.batch, work.tracks
    may_split, needs_tube, only = count > 1, reach.method.needs_tube != 0, tracks.members[0]
    leaves = len(batch.width) > 0
    longest, first_stop = 1.0 if leaves else float(holds.longest), 1.0 - holds.delay
    outcome, periods = tiles.begin(reach, tracks, batch.start, count, longest, first_stop or 1.0), 0
    if outcome != FOLLOWED and may_split:
        return outcome
    for stencil in tracks.members[:count]:
        for level in range(holds.levels):
            work.results.periods[stencil, action_of(work, stencil, 1) + level] = NOT_OFFERED
    if outcome == FOLLOWED and needs_tube:
        tiles.open_window(reach.flow, tracks, count)
    while outcome == FOLLOWED and count > 0:
        until = periods + 1
        if leaves:
            until = min(max(2 * periods, 1), holds.longest)
            reach.pacing.horizon[0] = until
            if periods > 0:
                tracks.steps_left[0] = MOST_STEPS
        outcome = tiles.follow(reach, tracks, count, until - holds.delay, needs_tube, may_split)
        if outcome == FOLLOWED:
            tiles.open_window(reach.flow, tracks, count)
            outcome = tiles.follow(reach, tracks, count, float(until), True, may_split)
        if outcome == FOLLOWED:
            if not needs_tube:
                tiles.tubes_from_rates(tracks, batch.start, count)
            periods = until
            count = _end_rung(work, count, periods) if leaves else _end_period(work, count, periods)
    if outcome != FOLLOWED and not may_split:
        if periods == 0:
            work.results.periods[only, action_of(work, only, 1)] = NO_BOUND
        elif not leaves:
            _settle_kept(work, only, periods)
    return outcome


@kernel
def _fits(work: Work, stencil: int, periods: int) -> bool:
    start, end = work.batch.start[stencil], work.tracks.kept_window[stencil]
    one_step.enclose(work.reach, start, float(periods), end, work.tracks.tube[stencil])
    return _near_centre(work, stencil)


@kernel
def hold_in_one_step(work: Work) -> None:
    """The paper's Algorithm 1 for one stencil and input, with its bracket search."""
    reach, holds, batch, tracks = work.reach, work.holds, work.batch, work.tracks
    stencil = tracks.members[0]
    first_action = action_of(work, stencil, 1)
    work.results.periods[stencil, first_action] = min(batch.start_status[stencil], NO_BOUND)
    if batch.start_status[stencil] < LEAVES_X:
        return
    if not one_step.linearise_around(reach, batch.centre[stencil]):
        return
    work.results.periods[stencil, first_action] = BEYOND_RADIUS
    longest, guess = 0, min(_FIRST_GUESS, holds.longest)
    while longest != guess:
        if _fits(work, stencil, guess):
            longest, guess = guess, min(2 * guess - longest, holds.longest)
        else:
            guess = (longest + guess) // 2
    for level in range(level_of(holds, longest) + 1 if longest > 0 else 0):
        periods = min(1 << level, longest) if holds.levels > 1 else longest
        if _fits(work, stencil, periods):
            _copy_box(tracks.tube[stencil], tracks.kept_tube[stencil])
            if holds.delay > 0:
                early, spare = tracks.now[stencil], tracks.tube[stencil]
                one_step.enclose(reach, batch.start[stencil], periods - holds.delay, early, spare)
                one_step.enclose(reach, early, holds.delay, spare, tracks.kept_window[stencil])
            _settle_kept(work, stencil, periods)
