"""The start sets and the actions of a block of stencils."""

from robabst_cli.abstraction import holding, menus
from robabst_cli.abstraction.actions import action_counts
from robabst_cli.abstraction.model import LEAVES_X
from robabst_cli.abstraction.records import BOUNDED, PERIODIC, Frame, Picks, Results, Work
from robabst_cli.abstraction.tiles import FAILED, FOLLOWED, TOO_LARGE
from robabst_cli.abstraction.tiling import first_tile, gather, split
from robabst_cli.native.arrays import Longs1
from robabst_cli.native.jit import entry
from robabst_cli.reach.flow import LYAPUNOV, ONE_STEP, ZONOTOPE
from robabst_cli.reach.linearise import set_input


@entry
def cover(work: Work, lead_in: bool) -> int:
    """Under every input, grows the batch's start sets (`lead_in`) or computes its actions."""
    reach, kind = work.reach, work.reach.method.kind
    for choice in range(len(reach.field.inputs)):
        if not first_tile(work, choice):
            continue
        set_input(reach.field, reach.local.values, choice, kind != LYAPUNOV)
        set_input(reach.field, work.tracks.probe, choice, True)
        depth = 0
        while depth >= 0:
            count, outcome = gather(work, depth), FOLLOWED
            if count > 1 and kind != ZONOTOPE:
                outcome = FAILED
            elif lead_in:
                outcome = holding.lead_in(work, count)
            elif kind == ONE_STEP:
                holding.hold_in_one_step(work)
            else:
                outcome = holding.hold(work, count)
            if count > 1 and outcome in (FAILED, TOO_LARGE):
                split(work, depth, outcome)
                depth += 1
            else:
                depth -= 1
    return 0


@entry
def pick(work: Work, picks: Picks) -> int:
    """Chooses, of the actions that `cover` gave each leaf, those that it keeps."""
    for stencil in range(len(picks.kept)):
        menus.pick(work, picks, stencil)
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
