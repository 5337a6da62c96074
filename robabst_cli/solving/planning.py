"""Solves a game that has deadlines or a cost, and says what the strategy can promise."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from robabst_cli.games import passes, spending
from robabst_cli.games.arena import NEVER, Arena
from robabst_cli.games.passes import Integers, Nodes
from robabst_cli.games.solver import Solution, done_and_live, solve
from robabst_cli.games.timing import LONGEST, Strategy, Timer, strategy_for, time_to
from robabst_cli.parallel import Progress, silent
from robabst_cli.solving.game import Game
from robabst_cli.solving.pricing import Tariff, tariff_of

Totals = NDArray[np.float64]  # [node] -> a bound on its cost to the goal

_BLENDS = 6  # halvings of the share that time has in the weights, beside cost
_PRECISION = 0.01  # of the best time that is shown for a recurring deadline


@dataclass(frozen=True)
class Promises:
    waits: Integers  # [clock, node], as in `Strategy`
    tariff: Tariff | None


def timers_of(game: Game) -> list[Timer]:
    problem, automaton, timers = game.problem, game.automaton, []
    for k, clock in enumerate(game.spec.clocks):
        kind, target = clock.deadline.kind, automaton.target
        waiting = automaton.running[target.clip(0), k]
        if kind == "settling":
            waiting = np.array(automaton.letters, np.int64) & clock.goal == 0
        limit = min(max((clock.deadline.time - problem.delay) // problem.period, 0), LONGEST)
        timers.append(Timer(kind, waiting & (target >= 0), limit))
    return timers


def goals_of(arena: Arena, action: Integers) -> Nodes:
    """The nodes that are done, or whose move has an even colour."""
    state, colour = arena.target[:, arena.cell_letter], arena.colour[:, arena.cell_letter]
    if len(arena.action_letter):
        letter = np.take_along_axis(arena.action_letter.T, action.reshape(state.shape), axis=0)
        colour = np.maximum(colour, arena.colour[state.clip(0), letter])
    return done_and_live(arena)[0] | (colour % 2 == 0).ravel()


class Planner:
    """`needed` are the cells that must win. If it is empty, any one will do."""

    def __init__(self, game: Game, needed: Nodes, progress: Progress = silent) -> None:
        self._game, self._arena, self._progress = game, game.arena, progress
        self._needed, self._cells = needed, len(game.arena.cell_letter)
        self._opening = game.abstraction.layout.cells.opening
        self.timers = timers_of(game)

    def covers(self, nodes: Nodes, needed: Nodes | None = None) -> bool:
        starts, needed = nodes[: self._cells], self._needed if needed is None else needed
        return bool(starts[needed].all() if len(needed) else starts[self._opening].any())

    def _best(self, arena: Arena, timers: Sequence[Timer], needed: Nodes) -> Strategy:
        found = strategy_for(arena, timers, False, self._progress)
        recurs = any(timer.kind == "recurring" for timer in timers)
        if recurs and not self.covers(found.winning, needed):
            other = strategy_for(arena, timers, True, self._progress)
            if self.covers(other.winning, needed):
                return other
        return found

    @functools.cached_property
    def tariff(self) -> Tariff:
        return tariff_of(self._game)

    def plan(self) -> tuple[Solution, Promises]:
        strategy, tariff = self.quickest(), None
        if self._game.problem.cost is not None and self.covers(strategy.in_time(self.timers)):
            strategy, tariff = self.cheapest(strategy)[0], self.tariff
        # The ranks and times are found as for any strategy, which also confirms that it wins.
        kept = strategy.in_time(self.timers)
        solution = solve(self._arena, self._progress, within=kept, only=strategy.action)
        return solution, Promises(strategy.waits * solution.winning, tariff)

    def quickest(self) -> Strategy:
        return self._best(self._arena, self.timers, self._needed)

    def eased(self, extra: int) -> Strategy:
        """The quickest strategy, if each recurring deadline were some periods longer."""
        timers = [
            t._replace(limit=min(t.limit + extra, LONGEST)) if t.kind == "recurring" else t
            for t in self.timers
        ]
        return self._best(self._arena, timers, self._needed)

    def cheapest(self, quickest: Strategy) -> tuple[Strategy, Totals]:
        """Of the strategies for blends of cost and time, the cheapest that keeps the deadlines."""
        arena, timers, prices = self._arena, self.timers, self.tariff.prices
        starts = quickest.in_time(timers)[: self._cells]
        needed = self._needed if timers and len(self._needed) else starts

        def spent(strategy: Strategy) -> Totals:
            goal = goals_of(arena, strategy.action) & strategy.winning
            return spending.totals(arena, prices, goal, strategy.winning, strategy.action)

        def worst(totals: Totals) -> float:
            return float(totals[: self._cells][needed].max(initial=0))

        goal = goals_of(arena, quickest.action) & quickest.winning
        times = time_to(arena, goal, quickest.winning, quickest.action)
        longest, totals = int(times[quickest.winning].max(initial=1)), spent(quickest)
        dearest = float(totals.max(initial=0, where=np.isfinite(totals)))
        unit, periods = spending.unit_for(dearest), self._periods(len(prices))
        # A move without a bound stays usable. Each weighs at least 1, which ensures progress.
        capped = np.where(np.isfinite(prices), prices, periods * np.float32(4 * dearest / longest))

        def blended(share: float) -> Strategy:
            blend = (1 - share) * capped + periods * np.float32(share * dearest / longest + unit)
            weighted = arena._replace(weights=spending.in_units(blend, unit).clip(min=1))
            return self._best(weighted, timers, needed)

        best, low, high, share = (quickest, totals), 0.0, 1.0, 0.0
        for _ in range(1 + _BLENDS):
            found = blended(share)
            if not self.covers(found.in_time(timers), needed):
                low = share
            else:
                high, totals = share, spent(found)
                if not timers or worst(totals) <= worst(best[1]):
                    best = found, totals
                if share == 0:
                    break
            share = (low + high) / 2
        return best

    def _periods(self, rows: int) -> np.ndarray:
        """`Arena.periods`, by stencil or by cell."""
        arena = self._arena
        if rows == len(arena.periods):
            return arena.periods.clip(min=0)
        index = np.unravel_index(np.arange(rows), arena.shape.tolist())
        return np.asarray(arena.periods.clip(min=0)[arena.stencil_stride @ np.array(index)])

    def closest(self) -> Strategy | None:
        """The strategy that comes nearest to the deadlines; None if none bounds all the times."""

        def excess(strategy: Strategy) -> int:
            pairs = zip(self.timers, self.worst_waits(strategy), strict=True)
            return max([0, *(wait - t.limit for t, wait in pairs if t.kind == "recurring")])

        best = self.eased(LONGEST)
        if not self.covers(best.winning):
            return None
        low, high = -1, excess(best)
        shortest = min(timer.limit for timer in self.timers)
        while high - low > max(1, _PRECISION * (shortest + high)) and high > 0:
            middle = (low + high) // 2
            if self.covers((found := self.eased(middle)).winning):
                best, high = found, excess(found)
            else:
                low = middle
        return best if max(self.worst_waits(best)) < NEVER else None

    def starts(self, strategy: Strategy) -> Nodes:
        """The first nodes that matter: without `needed`, all in time, or else the least late."""
        starts = np.zeros_like(strategy.winning)
        if len(self._needed):
            starts[: self._cells] = self._needed
            return starts
        limits = np.array([timer.limit for timer in self.timers], np.int64)[:, None]
        late = (strategy.waits[:, : self._cells] - limits).max(axis=0, initial=0)
        winning = strategy.winning[: self._cells] & self._opening
        starts[: self._cells] = winning & (late <= late.min(initial=NEVER, where=winning))
        return starts

    def worst_waits(self, strategy: Strategy) -> list[int]:
        """For each deadline, the most periods that any run from the starts keeps it waiting."""
        met = passes.visited(self._arena, self.starts(strategy), strategy.winning, strategy.action)
        return [int(each.max(initial=0, where=met)) for each in strategy.waits]
