"""Once `initial` wins: how near its deadlines are, what it costs, and when to stop splitting."""

from typing import NamedTuple

import numpy as np

from robabst_cli.games import passes
from robabst_cli.games.arena import NEVER
from robabst_cli.games.passes import Nodes
from robabst_cli.games.timing import Strategy
from robabst_cli.language.text import percent
from robabst_cli.logic.clocks import time_of
from robabst_cli.solving.game import Game
from robabst_cli.solving.planning import Planner
from robabst_cli.solving.refining.blame import Bounds

IN_TIME, LATE, LOST = range(3)
_LEAST_GAIN = 0.02  # of the bound, for four times the cells
_FEWEST_CELLS = 2000  # with fewer, a bound may stall and then fall again


class Standing(NamedTuple):
    """Less is better."""

    stage: int
    bound: float


class Survey(NamedTuple):
    standing: Standing
    winning: Nodes
    bounds: Bounds | None = None  # None if nothing is left to lower, or if `initial` is lost
    summary: str = ""
    aim: float = 0.0  # the bound that would do


def survey(game: Game, needed: Nodes, cover: float) -> Survey:
    """`needed` is empty without `initial`. The result looks into the game's tables."""
    cells, planner = game.abstraction.layout.cells, Planner(game, needed)
    strategy = planner.quickest()
    timely = strategy.in_time(planner.timers)
    share = cells.share_of(timely[: cells.count])
    if planner.covers(timely) and share >= cover:
        if game.problem.cost is not None:
            return _by_cost(game, planner, strategy, needed)
        if len(needed) or cover:
            return Survey(Standing(IN_TIME, 0), strategy.winning, summary="in time")
    if any(timer.kind == "recurring" for timer in planner.timers):
        strategy = planner.eased(NEVER)
    won = cells.share_of(strategy.winning[: cells.count])
    if not planner.covers(strategy.winning) or won < cover:
        return Survey(Standing(LOST, -won), strategy.winning, summary=f"{percent(won)} of X wins")
    starts = np.zeros_like(timely)
    starts[: cells.count] = (strategy.winning & ~timely)[: cells.count]
    if len(needed) and not planner.covers(timely):
        starts[: cells.count] &= needed
    found = _by_time(game, planner, strategy, starts)
    if planner.covers(timely):
        standing = Standing(LATE if cover else IN_TIME, 1 / share)
        return Survey(standing, found.winning, found.bounds, f"{percent(share)} of X is in time")
    return found


def _by_cost(game: Game, planner: Planner, quickest: Strategy, needed: Nodes) -> Survey:
    """Without `initial` the bound is the mean, and a cell that loses counts as the dearest."""
    cells = game.abstraction.layout.cells
    strategy, values = planner.cheapest(quickest)
    starts, first = np.zeros_like(strategy.winning), values[: cells.count]
    starts[: cells.count] = needed if len(needed) else first < np.inf
    bound = float(values[starts].max(initial=0))
    if not len(needed):
        bound = float(np.minimum(first, bound) @ cells.shares())
    bounds = Bounds(strategy.action, values, planner.tariff.prices, starts) if bound else None
    return Survey(Standing(IN_TIME, bound), strategy.winning, bounds, f"it costs {bound:.4g}")


def _by_time(game: Game, planner: Planner, strategy: Strategy, starts: Nodes) -> Survey:
    """By the deadline that is missed by most."""
    met = passes.visited(game.arena, starts, strategy.winning, strategy.action)
    limits = np.array([timer.limit for timer in planner.timers])
    worst = strategy.waits.max(axis=1, initial=0, where=met)
    latest = int((worst - limits).argmax())
    waits, aim = strategy.waits[latest], float(limits.max())
    if planner.timers[latest].kind == "recurring":
        starts = met & (waits > limits[latest])
    values = np.where(strategy.winning & (waits < NEVER), waits, np.inf)
    bounds = Bounds(strategy.action, values, game.arena.periods, starts)
    standing = Standing(LATE, aim + int(worst[latest]) - int(limits[latest]))
    summary = f"it takes {float(time_of(game.problem, int(worst[latest]))):.4g}"
    return Survey(standing, strategy.winning, bounds, summary, aim)


class Record:
    """The best standing at each number of cells."""

    def __init__(self) -> None:
        self._best: list[tuple[int, Standing]] = []

    def improves(self, cells: int, standing: Standing) -> bool:
        better = not self._best or standing < self._best[-1][1]
        self._best.append((cells, standing if better else self._best[-1][1]))
        return better

    def stalls(self, aim: float) -> bool:
        """A bound that is near its `aim` is followed for as long as it falls at all."""
        cells, now = self._best[-1]
        earlier = [then for count, then in self._best if 4 * count <= cells]
        if cells < _FEWEST_CELLS or not earlier or not earlier[-1].stage == now.stage != LOST:
            return False
        return earlier[-1].bound - now.bound <= min(_LEAST_GAIN * now.bound, (now.bound - aim) / 8)
