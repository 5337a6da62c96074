"""Follows a tile of neighbouring stencils with one flow.

A flow bounds every trajectory from its initial box, so each stencil's sets are read off it by one
small matrix product. A tile is split only while its size makes those sets noticeably looser; for
dynamics that are affine in the state, that is never. No such choice is made in this file.
"""

import math

from robabst_cli.abstraction.tracks import Tracks
from robabst_cli.native.arrays import Floats3
from robabst_cli.native.jit import inline, kernel
from robabst_cli.reach import lyapunov, stepping
from robabst_cli.reach.flow import LYAPUNOV, Flow, Reach
from robabst_cli.sets.intervals import add_down, add_up, multiply_down, multiply_up
from robabst_cli.sets.matrices import rounding_allowance

FOLLOWED, FAILED, TOO_LARGE = range(3)
_WORTH_A_TRIAL = 48  # stencils


@kernel
def rests_in_part(reach: Reach, tracks: Tracks, boxes: Floats3, count: int, i: int) -> bool:
    """Whether some boxes of a tile lie on a stop and others do not. One flow would blur that."""
    floor, ceiling = reach.field.stops[i, 0, 1], reach.field.stops[i, 1, 0]
    below = above = 0
    for stencil in tracks.members[: count if floor > -math.inf or ceiling < math.inf else 0]:
        below += boxes[stencil, i, 1] <= floor
        above += boxes[stencil, i, 0] >= ceiling
    return 0 < below < count or 0 < above < count


@kernel
def begin(
    reach: Reach, tracks: Tracks, boxes: Floats3, count: int, longest: float, first_stop: float
) -> int:
    """Starts one flow for the initial boxes of a tile. Only if it is FOLLOWED is there one."""
    flow, from_point = reach.flow, reach.method.kind == LYAPUNOV
    for i in range(len(flow.origin)):
        if rests_in_part(reach, tracks, boxes, count, i):
            return FAILED
    _take_hull(tracks, boxes, count)
    # Most large tiles are split after one step, so that is tried before their stencils are placed.
    tried = count >= _WORTH_A_TRIAL and _start(reach, tracks, longest)
    if tried and stepping.advance(reach, first_stop, True) < 0:
        return TOO_LARGE
    if not _start(reach, tracks, longest):
        return FAILED
    for stencil in tracks.members[:count]:
        for i in range(len(flow.origin)):
            first, last = boxes[stencil, i, 0], boxes[stencil, i, 1]
            tracks.tube[stencil, i, 0], tracks.tube[stencil, i, 1] = first, last
            tracks.offset[stencil, i] = (first + last) / 2 - flow.origin[i]
            tracks.half[stencil, i] = 0.0 if from_point else (last - first) / 2 + _pad(tracks, i)
    return FOLLOWED


@inline
def _take_hull(tracks: Tracks, boxes: Floats3, count: int) -> None:
    hull = tracks.hull
    for i in range(len(hull)):
        hull[i, 0], hull[i, 1], hull[i, 2] = math.inf, -math.inf, 0.0
    for stencil in tracks.members[:count]:
        for i in range(len(hull)):
            first, last = boxes[stencil, i, 0], boxes[stencil, i, 1]
            hull[i, 0], hull[i, 1] = min(hull[i, 0], first), max(hull[i, 1], last)
            hull[i, 2] = max(hull[i, 2], last - first)


@inline
def _pad(tracks: Tracks, i: int) -> float:
    return rounding_allowance(0) * (1 + abs(tracks.hull[i, 0]) + abs(tracks.hull[i, 1]))


@kernel
def _start(reach: Reach, tracks: Tracks, longest: float) -> bool:
    """Puts the flow of the tile's hull at time zero."""
    flow, from_point = reach.flow, reach.method.kind == LYAPUNOV
    for i in range(len(flow.origin)):
        low, high, pad = tracks.hull[i, 0], tracks.hull[i, 1], _pad(tracks, i)
        origin = (low + high) / 2
        flow.origin[i], flow.part[i] = origin, tracks.hull[i, 2] / 2 + 2 * pad
        flow.extent[i] = 0.0 if from_point else (high - low) / 2 + 2 * pad
        if from_point:
            low = high = origin
        flow.bounds[i, 0] = tracks.visited[i, 0] = max(low, reach.field.stops[i, 0, 0])
        flow.bounds[i, 1] = tracks.visited[i, 1] = min(high, reach.field.stops[i, 1, 1])
        tracks.drift[i, 0] = tracks.drift[i, 1] = tracks.moved[i, 0] = tracks.moved[i, 1] = 0.0
    tracks.time[0], tracks.placed[0], tracks.steps_left[0] = 0.0, -1.0, math.inf
    if from_point:
        distance = lyapunov.initial_distance(reach.method.divergence, flow.part)
        tracks.first_distance[0] = tracks.distance[0] = distance
    if not stepping.begin(reach, longest):
        return False
    _set_margin(reach, tracks)
    return True


@kernel
def _set_margin(reach: Reach, tracks: Tracks) -> None:
    flow, bound = reach.flow, reach.method.divergence
    n = len(flow.centre)
    for i in range(n):
        size = 1 + abs(flow.centre[i]) + flow.radius[i]
        tracks.margin[i] = flow.spread[i] + rounding_allowance(n) * size
        tracks.limits[i, 0], tracks.limits[i, 1] = flow.bounds[i, 0], flow.bounds[i, 1]
    if reach.method.kind == LYAPUNOV:
        distance = lyapunov.distance_at(bound, tracks.first_distance[0], tracks.time[0])
        for i in range(n):
            tracks.margin[i] += bound.axes[i] * distance
            flow.bend[i] += bound.axes[i] * abs(distance - tracks.distance[0])
            # The rates and bounds that the flow knows are those of its one trajectory.
            tracks.limits[i, 0] = tracks.moved[i, 0] = flow.swept[i, 0] = -math.inf
            tracks.limits[i, 1] = tracks.moved[i, 1] = flow.swept[i, 1] = math.inf
            flow.speed[i, 0], flow.speed[i, 1] = -math.inf, math.inf
        tracks.distance[0] = distance


@inline
def _image(flow: Flow, tracks: Tracks, stencil: int, i: int) -> tuple[float, float]:
    """A stencil's range in the flow's zonotope."""
    centre, radius = flow.centre[i], tracks.margin[i]
    for j in range(len(flow.centre)):
        centre += flow.linear[i, j] * tracks.offset[stencil, j]
        radius += abs(flow.linear[i, j]) * tracks.half[stencil, j]
    return centre - radius, centre + radius


@inline
def _origin_moved(flow: Flow, i: int, least: float, most: float) -> tuple[float, float]:
    allowance = rounding_allowance(0) * (1 + abs(flow.origin[i]) + abs(least) + abs(most))
    return flow.origin[i] + least - allowance, flow.origin[i] + most + allowance


@kernel
def open_window(flow: Flow, tracks: Tracks, count: int) -> None:
    """Sets each stencil's `now` and `window` to where it is."""
    now, window, members = tracks.now, tracks.window, tracks.members[:count]
    placed, tracks.placed[0] = tracks.placed[0] == tracks.time[0], tracks.time[0]
    for stencil in members:
        for i in range(len(flow.centre)):
            if not placed:
                now[stencil, i, 0], now[stencil, i, 1] = _image(flow, tracks, stencil, i)
            window[stencil, i, 0], window[stencil, i, 1] = now[stencil, i, 0], now[stencil, i, 1]
    for i in range(len(flow.centre)):
        floor, ceiling = tracks.limits[i, 0], tracks.limits[i, 1]
        if floor < flow.centre[i] - flow.radius[i] and flow.centre[i] + flow.radius[i] < ceiling:
            continue  # but a state at rest must not be rounded off its stop
        least, most = _origin_moved(flow, i, tracks.moved[i, 0], tracks.moved[i, 1])
        for stencil in members:
            offset, half = tracks.offset[stencil, i], tracks.half[stencil, i]
            window[stencil, i, 0] = max(window[stencil, i, 0], floor, least + offset - half)
            window[stencil, i, 1] = min(window[stencil, i, 1], ceiling, most + offset + half)


@inline
def _widened(reach: Reach, i: int, low: float, high: float) -> tuple[float, float]:
    """Bounds that may cut a tube. Its face must not stay where it began while the state can move
    that way: the initial box was rounded outward, and a face that stays stands for the exact one.
    """
    flow, stops = reach.flow, reach.field.stops
    pad = rounding_allowance(0) * (1 + abs(flow.origin[i]) + flow.extent[i])
    return max(low - pad, stops[i, 0, 0]), min(high + pad, stops[i, 1, 1])


@kernel
def _extend(reach: Reach, tracks: Tracks, count: int) -> None:
    """Adds the last step to each stencil's tube and window.

    A state whose rate keeps its sign needs no bend, and the face that it moves away from stays.
    """
    flow, tracks.placed[0] = reach.flow, tracks.time[0]
    for i in range(len(flow.centre)):
        may_fall, may_rise = flow.speed[i, 0] < 0, flow.speed[i, 1] > 0
        turns, bend = may_fall and may_rise, flow.bend[i]
        passed = flow.swept if turns else tracks.limits
        floor, ceiling = _widened(reach, i, passed[i, 0], passed[i, 1])
        least, most = _origin_moved(flow, i, tracks.moved[i, 0], tracks.moved[i, 1])
        for stencil in tracks.members[:count]:
            low, high = _image(flow, tracks, stencil, i)
            lowest, highest = low, high
            if turns:
                lowest = min(low, tracks.now[stencil, i, 0]) - bend
                highest = max(high, tracks.now[stencil, i, 1]) + bend
            tracks.now[stencil, i, 0], tracks.now[stencil, i, 1] = low, high
            offset, half = tracks.offset[stencil, i], tracks.half[stencil, i]
            if may_fall:
                lowest = max(lowest, floor, least + offset - half)
                tracks.tube[stencil, i, 0] = min(tracks.tube[stencil, i, 0], lowest)
                tracks.window[stencil, i, 0] = min(tracks.window[stencil, i, 0], lowest)
            if may_rise:
                highest = min(highest, ceiling, most + offset + half)
                tracks.tube[stencil, i, 1] = max(tracks.tube[stencil, i, 1], highest)
                tracks.window[stencil, i, 1] = max(tracks.window[stencil, i, 1], highest)


@kernel
def follow(
    reach: Reach, tracks: Tracks, count: int, until: float, extend: bool, may_split: bool
) -> int:
    """Advances the tile to a time. That is a multiple of 2^-20 below 2^30, so sums are exact."""
    flow = reach.flow
    while tracks.time[0] < until:
        step = stepping.advance(reach, until - tracks.time[0], may_split)
        tracks.steps_left[0] -= 1
        if step <= 0 or tracks.steps_left[0] < 0:
            return FAILED if step >= 0 else TOO_LARGE
        tracks.time[0] += step
        _set_margin(reach, tracks)
        for i in range(len(flow.centre)):
            tracks.drift[i, 0] += step * max(-flow.speed[i, 0], 0.0)
            tracks.drift[i, 1] += step * max(flow.speed[i, 1], 0.0)
            tracks.moved[i, 0] = add_down(tracks.moved[i, 0], multiply_down(step, flow.speed[i, 0]))
            tracks.moved[i, 1] = add_up(tracks.moved[i, 1], multiply_up(step, flow.speed[i, 1]))
            low, high = _widened(reach, i, flow.swept[i, 0], flow.swept[i, 1])
            tracks.visited[i, 0] = min(tracks.visited[i, 0], low)
            tracks.visited[i, 1] = max(tracks.visited[i, 1], high)
            if not tracks.margin[i] + flow.bend[i] < math.inf:
                return FAILED
        if extend:
            _extend(reach, tracks, count)
    return FOLLOWED


@kernel
def tubes_from_rates(tracks: Tracks, boxes: Floats3, count: int) -> None:
    """A rough tube, for when nothing reads it but the tests at X's border."""
    for i in range(len(tracks.drift)):
        fall, rise = tracks.drift[i, 0], tracks.drift[i, 1]
        fall += (1 + fall) * 2.0**-20 if fall > 0 else 0.0
        rise += (1 + rise) * 2.0**-20 if rise > 0 else 0.0
        for stencil in tracks.members[:count]:
            tracks.tube[stencil, i, 0] = max(boxes[stencil, i, 0] - fall, tracks.visited[i, 0])
            tracks.tube[stencil, i, 1] = min(boxes[stencil, i, 1] + rise, tracks.visited[i, 1])
