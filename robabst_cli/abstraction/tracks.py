"""The working arrays in which a tile's stencils are followed."""

from typing import NamedTuple

import numpy as np

from robabst_cli.native.arrays import Floats1, Floats2, Floats3, Longs1
from robabst_cli.reach.field import Field


class Tracks(NamedTuple):
    """Working arrays: the stencils of one tile, followed through a hold."""

    members: Longs1  # the stencils that are still followed
    hull: Floats2  # [state] -> of their initial boxes: low, high, and the greatest width
    offset: Floats2  # [stencil, state]: the middle of its initial box, from the flow's origin
    half: Floats2
    now: Floats3  # [stencil, state] -> low, high
    tube: Floats3
    window: Floats3  # where the next measurement may be taken
    kept_tube: Floats3  # at the end of the last period that stayed within the radius
    kept_window: Floats3
    vagueness: Floats1  # [stencil]: as in `menus`, at the end of the last hold
    margin: Floats1  # what is added to every stencil's image
    limits: Floats2  # [state] -> low, high, to which every image is cut
    moved: Floats2  # [state] -> the least and the most that any state of the tile has changed by
    visited: Floats2  # a box around all that the tile has reached so far
    drift: Floats2  # [state] -> how far any state of the tile may have fallen and risen
    probe: Floats2  # the tape's slots, for tests at X's border
    # One entry each:
    time: Floats1
    steps_left: Floats1  # before the flow is given up
    placed: Floats1  # the time at which `now` was set
    first_distance: Floats1  # of `lyapunov`, at time 0
    distance: Floats1  # and now


def new_tracks(field: Field, stencils: int, n: int) -> Tracks:
    now, tube, window, kept_tube, kept_window = np.zeros((5, stencils, n, 2))
    return Tracks(
        members=np.zeros(stencils, np.int64),
        hull=np.zeros((n, 3)),
        offset=np.zeros((stencils, n)),
        half=np.zeros((stencils, n)),
        now=now,
        tube=tube,
        window=window,
        kept_tube=kept_tube,
        kept_window=kept_window,
        vagueness=np.zeros(stencils),
        margin=np.zeros(n),
        limits=np.zeros((n, 2)),
        moved=np.zeros((n, 2)),
        visited=np.zeros((n, 2)),
        drift=np.zeros((n, 2)),
        probe=field.tape.initial.copy(),
        time=np.zeros(1),
        steps_left=np.zeros(1),
        placed=np.zeros(1),
        first_distance=np.zeros(1),
        distance=np.zeros(1),
    )
