"""Chooses the actions that a leaf offers. No choice made here can make a set unsound."""

import math

from robabst_cli.abstraction.records import Picks, Work
from robabst_cli.native.jit import inline, kernel

MOST_STEPS = 1024  # doubling a hold is not worth a flow that crawls
# In units of a leaf's scale:
_WIDEST = 4.0  # a hold that ends in a wider set is not offered
_FARTHEST = 12.0  # one that goes farther is the longest of its input
_LEAST_MOVE = 0.5
_SAME_WAY = 0.97  # the squared cosine between two moves


@inline
def too_wide(work: Work, stencil: int) -> bool:
    window, start = work.tracks.window, work.batch.start
    for i in range(len(work.frame.kind)):
        if work.frame.unsteered[i]:  # it spreads as far under many short holds
            continue
        width = window[stencil, i, 1] - window[stencil, i, 0]
        allowed = _WIDEST * (work.batch.scale[stencil, i] + work.frame.noise[i])
        if not width - (start[stencil, i, 1] - start[stencil, i, 0]) <= allowed:
            return True
    return False


@inline
def goes_far(work: Work, stencil: int) -> bool:
    tube, start = work.tracks.tube, work.batch.start
    for i in range(len(work.frame.kind)):
        gone = max(
            start[stencil, i, 0] - tube[stencil, i, 0], tube[stencil, i, 1] - start[stencil, i, 1]
        )
        if gone > _FARTHEST * (work.batch.scale[stencil, i] + 2 * work.frame.noise[i]):
            return True
    return False


@inline
def vagueness(work: Work, stencil: int) -> float:
    """Above 1, some state without a sensor ends in too wide a range for one cell to hold."""
    window, most = work.tracks.window, 0.0
    for i in range(len(work.frame.kind)):
        if work.frame.unmeasured[i]:
            width = window[stencil, i, 1] - window[stencil, i, 0]
            most = max(most, width / (2 * work.frame.noise[i] + 1))
    return most


@inline
def has_settled(work: Work, stencil: int, periods: int) -> bool:
    """Whether doubling the hold has moved each face little, and less than it did before."""
    tracks, settled = work.tracks, periods > 4
    last, last_move = tracks.kept_window[stencil], tracks.kept_tube[stencil]
    for i in range(len(last)):
        for side in range(2):
            move = abs(tracks.window[stencil, i, side] - last[i, side])
            settled &= move <= min(last_move[i, side], _LEAST_MOVE * work.batch.scale[stencil, i])
            last[i, side], last_move[i, side] = tracks.window[stencil, i, side], move + 1e-3
    return settled


@inline
def _list_available(work: Work, picks: Picks, stencil: int) -> int:
    """Gives each available action a place and a merit, and counts them."""
    periods, batch, count = work.results.periods, work.batch, 0
    n, levels = len(work.frame.kind), work.holds.levels
    for action in range(periods.shape[1]):
        if periods[stencil, action] <= 0:
            continue
        if picks.longest_only and (action + 1) % levels and periods[stencil, action + 1] > 0:
            continue
        met = 1.0  # about how many cells of its own size it meets
        for i in range(n):
            low = work.results.successors[stencil, action, i, 0]
            high = work.results.successors[stencil, action, i, 1]
            moved = (low + high + 1 - batch.width[stencil, i]) / (2 * batch.scale[stencil, i])
            # Far landings need not lie as densely as near ones.
            picks.place[i, count] = moved / math.sqrt(1 + abs(moved))
            met *= 1 + (high - low + 1) / batch.scale[stencil, i]
        picks.actions[count], picks.merit[count] = action, met ** (-2 / n)
        picks.distance[count] = 1e9 * picks.merit[count]
        count += 1
    return count


@inline
def _favour_thrift(work: Work, picks: Picks, stencil: int, count: int) -> None:
    """Lowers the merit of an action if another goes its way, and further for the price."""
    lengths, yields = picks.apart, picks.distance
    for k in range(count):
        lengths[k], action = 1e-30, picks.actions[k]
        moved = 0.0
        for place in picks.place:
            lengths[k] += place[k] ** 2
            moved += place[k] ** 2 * (1 + place[k] ** 2)  # about its square before it was drawn in
        price = (
            picks.rates[stencil, action // work.holds.levels]
            * work.results.periods[stencil, action]
        )
        yields[k] = moved / price**2 + 1e-30
    for k in range(count):
        best = yields[k]
        for other in range(count):
            if yields[other] > best:
                along = 0.0
                for place in picks.place:
                    along += place[k] * place[other]
                if along > 0 and along**2 > _SAME_WAY * lengths[k] * lengths[other]:
                    best = yields[other]
        picks.merit[k] *= (yields[k] / best) ** 3
    for k in range(count):
        picks.distance[k] = 1e9 * picks.merit[k]


@kernel
def pick(work: Work, picks: Picks, stencil: int) -> None:
    """Keeps actions that land far apart and in small sets, greedily."""
    count, distance, apart = _list_available(work, picks, stencil), picks.distance, picks.apart
    if len(picks.rates) and count > picks.kept.shape[1]:
        _favour_thrift(work, picks, stencil, count)
    for slot in range(picks.kept.shape[1]):
        if count <= picks.kept.shape[1]:
            picks.kept[stencil, slot] = picks.actions[slot] if slot < count else -1
            continue
        best, highest = 0, -math.inf
        for k in range(count):
            if distance[k] > highest:
                best, highest = k, distance[k]
        picks.kept[stencil, slot], distance[best] = picks.actions[best], -1.0
        for k in range(count):
            apart[k] = 0.0
        for place in picks.place:
            latest = place[best]
            for k in range(count):
                apart[k] += (place[k] - latest) ** 2
        for k in range(count):
            distance[k] = min(distance[k], apart[k] * picks.merit[k])
