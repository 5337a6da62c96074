"""Chooses which stencils share a flow. No choice made here can make a set unsound."""

import math

from robabst_cli.abstraction.records import Work
from robabst_cli.abstraction.successors import width_of
from robabst_cli.abstraction.tiles import TOO_LARGE, rests_in_part
from robabst_cli.native.jit import inline, kernel
from robabst_cli.reach import stepping


@kernel
def first_tile(work: Work, choice: int) -> bool:
    """Makes one tile of all the stencils that try an input. False if there are none."""
    tiling, candidates, count = work.tiling, work.batch.candidates, 0
    for stencil in range(len(tiling.order)):
        if len(candidates) == 0:
            tiling.slot[stencil] = choice
        elif candidates[stencil, tiling.slot[stencil] + 1] == choice:
            tiling.slot[stencil] += 1
        else:
            continue
        tiling.order[count] = stencil
        count += 1
    tiling.tiles[0, 0], tiling.tiles[0, 1] = 0, count
    return count > 0


@kernel
def gather(work: Work, depth: int) -> int:
    """Lists the stencils of a tile in `members`, and returns their number."""
    first, members, scale = work.tiling.tiles[depth, 0], work.tracks.members, work.batch.scale
    count = work.tiling.tiles[depth, 1] - first
    for place in range(count):
        members[place] = work.tiling.order[first + place]
    for i in range(scale.shape[1] if len(scale) else 0):
        least = math.inf
        for stencil in members[:count]:
            least = min(least, scale[stencil, i])
        work.reach.flow.scale[i] = least + work.frame.noise[i]
    return count


@inline
def _middle(work: Work, stencil: int, axis: int) -> float:
    return work.batch.centre[stencil, axis] + width_of(work.batch, stencil, axis) / 2


@inline
def _span(work: Work, first: int, end: int, axis: int) -> tuple[float, float]:
    low, high = math.inf, -math.inf
    for stencil in work.tiling.order[first:end]:
        low = min(low, _middle(work, stencil, axis))
        high = max(high, _middle(work, stencil, axis))
    return low, high


@kernel
def split(work: Work, depth: int, outcome: int) -> None:
    """Halves the tile on top of the stack, across the axis that made it loose."""
    order, tiles = work.tiling.order, work.tiling.tiles
    first, end, chosen, middle, best = tiles[depth, 0], tiles[depth, 1], 0, 0.0, -1.0
    for i in range(len(work.frame.kind)):
        low, high = _span(work, first, end, i)
        score = 1e-9 * (high - low) / work.reach.flow.scale[i]
        if outcome == TOO_LARGE and high > low:
            saved = stepping.saving(work.reach, i)
            score += saved if saved > 0 else 0.0
        elif rests_in_part(work.reach, work.tracks, work.batch.seen, end - first, i):
            score = math.inf
        if high > low and score > best:
            chosen, middle, best = i, (low + high) / 2, score
    border = first
    for place in range(first, end):
        if _middle(work, order[place], chosen) < middle:
            order[border], order[place] = order[place], order[border]
            border += 1
    if best < 0:  # they differ in size, scale or last input alone
        border = (first + end) // 2
    tiles[depth, 0], tiles[depth + 1, 0], tiles[depth + 1, 1] = border, first, border
