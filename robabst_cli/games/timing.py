"""How long a strategy keeps a deadline waiting, and strategies that keep it short.

No clock is part of the game. Only `waits` must be right: the rest chooses strategies for it to
judge.
"""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from robabst_cli.errors import LimitError
from robabst_cli.games import passes
from robabst_cli.games.arena import NEVER, Arena
from robabst_cli.games.passes import EMPTY, Integers, Nodes
from robabst_cli.games.solver import done_and_live, solve
from robabst_cli.logic.automaton import LOST
from robabst_cli.parallel import Progress, silent

LONGEST = 2**30  # periods; a limit above it is taken as this


class Timer(NamedTuple):
    """A deadline, in the terms of an arena."""

    kind: Literal["once", "settling", "recurring"]
    waiting: NDArray[np.bool_]  # [state, letter]: its goal is awaited after that edge
    limit: int  # periods


class Strategy(NamedTuple):
    """Arrays over nodes. From `winning`, the actions keep to it and meet the untimed formula."""

    winning: Nodes
    action: Integers  # 0 where there is no move
    waits: Integers  # [timer, node], as `waits` gives them

    def in_time(self, timers: Sequence[Timer]) -> Nodes:
        """No move leads out of this set, if no recurring deadline is missed in `winning`."""
        limits = np.array([timer.limit for timer in timers], np.int64)[:, None]
        return np.asarray(self.winning & (self.waits <= limits).all(axis=0))


def time_to(arena: Arena, goal: Nodes, winning: Nodes, action: Integers) -> Integers:
    """The greatest weight of a path from each node of `winning` to `goal`; NEVER if unbounded."""
    time, unused = np.zeros((2, len(goal)), np.int32)
    passes.attract(arena, goal, winning, time, unused, only=action)
    return time


def waits(arena: Arena, timer: Timer, winning: Nodes, action: Integers) -> Integers:
    """[node]: the periods, at worst, from its instant until the deadline's goal is measured.

    That is 0 where neither the cell nor the tube leaves the goal awaited. The goal of a settling
    time is a node from which its region is never left.
    """
    arena = arena._replace(weights=EMPTY.reshape(0, 0))
    done = done_and_live(arena)[0]
    at_cell = on_tube = timer.waiting[:, arena.cell_letter].ravel()
    if len(arena.action_letter):
        state = arena.target[:, arena.cell_letter].clip(0)
        letter = np.take_along_axis(arena.action_letter.T, action.reshape(state.shape), axis=0)
        on_tube = timer.waiting[state, letter].ravel()
    resting = winning & ~at_cell
    if timer.kind == "settling":
        resting = passes.stay(arena, done, resting & ~on_tube, only=action)
    time = time_to(arena, resting, winning, action)
    if timer.kind == "recurring":  # a tube may start the clock afresh
        starting = resting & on_tube & ~done
        time[starting] = passes.arrivals(arena, starting, time, action)[starting]
    return time


def strategy_for(
    arena: Arena, timers: Sequence[Timer], urgent: bool = False, progress: Progress = silent
) -> Strategy:
    """A strategy that misses no recurring deadline, and is quick about the others.

    If `urgent`, a recurring deadline that is running comes before all other goals.
    """
    allowed = np.ones(len(arena.target) * len(arena.cell_letter), np.bool_)
    wary = np.zeros(len(arena.cell_letter), np.int64)  # [cell] -> timers that no tube may start
    while True:
        only = _hurried(arena, timers, allowed) if urgent else EMPTY
        winning, action = _in_stages(arena, timers, allowed, wary, only, progress)
        found = np.array([waits(arena, timer, winning, action) for timer in timers], np.int32)
        allowed, missed = winning.copy(), False
        for k, timer in enumerate(timers):
            if timer.kind == "recurring" and (late := winning & (found[k] > timer.limit)).any():
                at_cell = timer.waiting[:, arena.cell_letter]
                allowed &= ~(late & at_cell.ravel())
                wary[(late.reshape(at_cell.shape) & ~at_cell).any(axis=0)] |= 1 << k
                missed = True
        if not missed:
            return Strategy(winning, action, found.reshape(len(timers), len(winning)))


def _in_stages(
    arena: Arena,
    timers: Sequence[Timer],
    allowed: Nodes,
    wary: NDArray[np.int64],
    only: Integers,
    progress: Progress,
) -> tuple[Nodes, Integers]:
    """Solves backwards: with every single deadline met, with the last still open, and so on."""
    single = sorted((t for t in timers if t.kind != "recurring"), key=lambda timer: timer.limit)

    def once_met(count: int) -> Arena:
        target = arena.target.copy()
        for timer in single[:count]:
            target[timer.waiting] = LOST
        return _without_starts(arena._replace(target=target), timers, wary)

    solution = solve(once_met(len(single)), progress, within=allowed, only=only)
    won, time, action = solution.winning, solution.time, solution.action
    live, by_time = done_and_live(arena)[1] & allowed, not len(arena.weights)
    time *= not by_time
    for count in reversed(range(len(single))):
        if by_time:  # the time is then how long before the last deadline a node must be reached
            np.maximum(time, single[-1].limit - single[count].limit, out=time)
        won = passes.attract(once_met(count), won, live, time, action, only=only, progress=progress)
    return won, action * (won & ~solution.done)


def _without_starts(arena: Arena, timers: Sequence[Timer], wary: NDArray[np.int64]) -> Arena:
    """The arena in which the tubes of `wary` cells read letters that cannot start those timers."""
    if not wary.any():
        return arena
    kinds = np.union1d([0], wary)
    targets = np.repeat(arena.target[:, None], len(kinds), axis=1)
    for k, timer in enumerate(timers):
        # Of the states that a cell's letter leads to, those in which the timer is idle.
        idle = np.zeros(len(arena.target), np.bool_)
        idle[arena.target[(arena.target >= 0) & ~timer.waiting]] = True
        targets[(idle[:, None] & timer.waiting)[:, None] & (kinds >> k & 1 == 1)[:, None]] = LOST
    if targets[0].size >= 2**15:
        raise LimitError("the formula's regions and deadlines overlap in too many ways. Use fewer.")
    shift = (kinds.searchsorted(wary) * arena.target.shape[1]).astype(np.int16)
    return arena._replace(
        target=targets.reshape(len(targets), -1),
        colour=np.tile(arena.colour, len(kinds)),
        action_letter=arena.action_letter + shift[:, None],
    )


def _hurried(arena: Arena, timers: Sequence[Timer], allowed: Nodes) -> Integers:
    """[node]: the quickest move to the goal of its tightest running deadline; or -1 for any."""
    domain = solve(arena, within=allowed).winning
    only = np.full(len(domain), -1, np.int32)
    for timer in sorted(timers, key=lambda timer: -timer.limit):
        if timer.kind == "recurring":
            running = domain & timer.waiting[:, arena.cell_letter].ravel()
            time, action = np.zeros((2, len(domain)), np.int32)
            passes.attract(arena, domain & ~running, domain, time, action)
            only = np.where(running & (time < NEVER), action, only)
    return only
