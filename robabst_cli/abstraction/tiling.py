"""Chooses which stencils share a flow. No choice made here can make a set unsound."""

from robabst_cli.abstraction.records import Batch, Tiling
from robabst_cli.abstraction.tiles import TOO_LARGE
from robabst_cli.abstraction.tracks import Tracks
from robabst_cli.native.jit import inline, kernel
from robabst_cli.reach import stepping
from robabst_cli.reach.flow import Reach


@inline
def whole_batch(batch: Batch, tiling: Tiling) -> None:
    for i in range(len(batch.shape)):
        tiling.tiles[0, i, 0], tiling.tiles[0, i, 1] = 0, batch.shape[i]


@kernel
def gather(batch: Batch, tiling: Tiling, tracks: Tracks, depth: int) -> int:
    """Lists the stencils of a tile in `members`, and returns their number."""
    n, tile, index, count = len(batch.shape), tiling.tiles[depth], tiling.cursor, 0
    for i in range(n):
        index[i] = tile[i, 0]
    while True:
        row = 0
        for i in range(n):
            row = row * batch.shape[i] + index[i]
        for step in range(tile[n - 1, 1] - tile[n - 1, 0]):
            tracks.members[count] = row + step
            count += 1
        axis = n - 2
        while axis >= 0 and index[axis] + 1 == tile[axis, 1]:
            index[axis] = tile[axis, 0]
            axis -= 1
        if axis < 0:
            return count
        index[axis] += 1


@kernel
def split(reach: Reach, tiling: Tiling, depth: int, outcome: int) -> None:
    """Halves the tile on top of the stack, across the axis that made it loose."""
    tiles, chosen, best = tiling.tiles, 0, -1.0
    for i in range(tiles.shape[1]):
        tiles[depth + 1, i, 0], tiles[depth + 1, i, 1] = tiles[depth, i, 0], tiles[depth, i, 1]
        length = tiles[depth, i, 1] - tiles[depth, i, 0]
        score = 1e-9 * length
        if outcome == TOO_LARGE and length > 1:
            saved = stepping.saving(reach, i)
            score += saved if saved > 0 else 0.0
        if length > 1 and score > best:
            chosen, best = i, score
    middle = (tiles[depth, chosen, 0] + tiles[depth, chosen, 1]) // 2
    tiles[depth, chosen, 0] = tiles[depth + 1, chosen, 1] = middle
