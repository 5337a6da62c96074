"""Which cells make a bound on time or cost as high as it is, and what shape they should have."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from robabst_cli.abstraction.builder import Floats
from robabst_cli.games import passes
from robabst_cli.games.passes import Integers, Nodes
from robabst_cli.problem.evaluation import evaluator
from robabst_cli.problem.ranks import plant_by_rank
from robabst_cli.reach.derivatives import differentiate
from robabst_cli.reach.field import input_values, rates
from robabst_cli.solving.game import Game
from robabst_cli.solving.refining.cutting import Choice, Cutter
from robabst_cli.solving.refining.shapes import steepness

Indices = NDArray[np.int64]

_SHARE_SPLIT = 0.35  # of the cells that have some blame, in one round
_GROWTH = (0.1, 0.3)  # of all cells, in one round: at least and at most
_RUNS = (300, 5000)
_MOST_STEPS = 200
_FOCUS = 6  # blame goes with this power of the longest run through a node
_CROWDING = 0.25  # and with this power of its visits
_LEAST_VISITS = 0.3
_RIVALS = 12  # the actions that a detour chooses from
_DRAWS = 4  # the successors of which it takes the worst
_DETOUR_STEPS = 2
_DETOUR_BLAME = 0.8  # of the node before
_SAMPLED_MOVES = 200
_MOST_STRETCH = 16
_UNITS = 2**24


class Bounds(NamedTuple):
    """A strategy on a tree, and what it is charged."""

    action: Integers
    values: Floats  # [node]: to the goal; infinite where it loses
    prices: np.ndarray  # [stencil, action], in the unit of `values`
    starts: Nodes  # where the values matter


class Blame:
    def __init__(self, game: Game, bounds: Bounds, cutter: Cutter) -> None:
        self._problem, self._arena, self._cutter = game.problem, game.arena, cutter
        self._cells = game.abstraction.layout.cells
        self._action, self._values, self._prices, starts = bounds
        self._under_way = (self._values > 0) & (self._values < np.inf)
        self._starts = starts & self._under_way
        self._generator = np.random.default_rng(self._cells.count)
        self._runs = int(np.clip(self._cells.count // 8, *_RUNS))

    def choose(self, most: int) -> Choice:
        cells, cutter = self._cells, self._cutter
        if not self._starts.any():
            return Choice(np.zeros(0, np.int64), np.zeros((0, len(cutter.ranges))))
        blame = self._criticality() ** _FOCUS * (self._visits() + _LEAST_VISITS) ** _CROWDING
        lengths = self._shape(blame * self._under_way)
        self._add_detours(blame)
        blame = blame.reshape(-1, cells.count).max(axis=0)
        near = np.flatnonzero(blame)
        urgency = cutter.sizes(cells.leaves[near], lengths).max(axis=1) * blame[near]
        wanted = np.clip(len(near) * _SHARE_SPLIT, *np.multiply(_GROWTH, cells.count))
        count = min(int(np.count_nonzero(urgency)), most, int(wanted) + 1)
        chosen = near[np.argsort(-urgency, kind="stable")[:count]]
        return Choice(np.sort(chosen), np.tile(lengths, (count, 1)))

    def _criticality(self) -> Floats:
        """[node]: the longest run through it, as a share of the longest of all."""
        shares = np.where(self._under_way, self._values, 0) / self._values[self._starts].max()
        time = np.ceil(shares.clip(max=2) * _UNITS).astype(np.int32)
        longest = passes.longest_through(self._arena, self._starts, time, self._action)
        return np.asarray(longest / _UNITS)

    def _visits(self) -> Floats:
        """[node]: by runs that tend to the worse successors."""
        met = [self._generator.choice(np.flatnonzero(self._starts), self._runs)]
        while len(nodes := met[-1][self._under_way[met[-1]]]) and len(met) < _MOST_STEPS:
            met.append(self._worst_successors(nodes, self._action[nodes], 2))
        return np.bincount(np.concatenate(met), minlength=len(self._values)).astype(np.float64)

    def _add_detours(self, blame: Floats) -> None:
        """A better route is not taken while its cells are coarse. Blame what spoils such moves."""
        nodes = self._drawn(blame**2 * self._under_way, self._runs)
        share, rows = blame[nodes], np.arange(len(nodes))
        for _ in range(_DETOUR_STEPS):
            rivals = nodes.repeat(_RIVALS)
            actions = self._generator.integers(self._arena.periods.shape[1], size=len(rivals))
            move = self._arena.tree.stencils[rivals % self._cells.count], actions
            hopes = self._prices[move] + self._values[self._successors(rivals, actions)]
            hopes[self._arena.periods[move] <= 0] = np.inf
            best = actions[_RIVALS * rows + hopes.reshape(-1, _RIVALS).argmin(axis=1)]
            nodes, share = self._worst_successors(nodes, best, _DRAWS), share * _DETOUR_BLAME
            np.maximum.at(blame, nodes, share)

    def _drawn(self, odds: Floats, count: int) -> Indices:
        return self._generator.choice(len(odds), count, p=odds / odds.sum())

    def _worst_successors(self, nodes: Indices, actions: np.ndarray, draws: int) -> Indices:
        reached = self._successors(nodes.repeat(draws), actions.repeat(draws)).reshape(-1, draws)
        return np.asarray(reached[np.arange(len(nodes)), self._values[reached].argmax(axis=1)])

    def _successors(self, nodes: Indices, actions: np.ndarray) -> Indices:
        """One for each move, drawn evenly from its box. Without the move, a run stays."""
        arena, cells = self._arena, self._cells
        memory, cell = np.divmod(nodes, cells.count)
        state = arena.target[memory, arena.cell_letter[cell]]
        if len(arena.action_letter):
            state = arena.target[state.clip(0), arena.action_letter[cell, actions]]
        move = arena.tree.stencils[cell], actions
        first, last = np.moveaxis(arena.successors[move] + cells.leaves[cell, :, :1], -1, 0)
        index = first + (self._generator.random(first.shape) * (last - first + 1)).astype(np.int64)
        index = np.where(arena.wraps, index % arena.shape, index.clip(0, arena.shape - 1))
        reached = np.where(arena.periods[move] > 0, cells.at_each(index), cell)
        return np.asarray(np.where(state < 0, memory, state) * np.int64(cells.count) + reached)

    def _shape(self, blame: Floats) -> Floats:
        """[state]: lengths that each add as much to the bound."""
        count, ranges = self._cells.count, self._cutter.ranges
        first = count * int(blame.reshape(-1, count).sum(axis=1).argmax())
        weights, values = blame[first : first + count] ** 4, self._values[first : first + count]
        slopes = steepness(self._cells, (values[weights > 0].max() - values).clip(0), weights)
        slopes *= [axis.role == "state" for axis in self._problem.axes]
        # A landing set is a box, so a width counts along every axis that it spreads to.
        spread = self._spread(first + self._drawn(weights, _SAMPLED_MOVES))
        slopes = np.pad(slopes[: len(spread)] @ spread, (0, len(ranges) - len(spread))) * ranges
        if not 0 < slopes.max() < np.inf:
            return ranges
        return np.asarray(ranges / (slopes / slopes.max()).clip(1 / _MOST_STRETCH))

    def _spread(self, nodes: Indices) -> Floats:
        """[state, state]: by how many steps a hold moves the first, for a step in the second."""
        problem, arena, grid = self._problem, self._arena, self._cells.grid
        cells, n = nodes % self._cells.count, len(grid.states)
        move, steps = (
            (arena.tree.stencils[cells], self._action[nodes]),
            np.array(grid.steps[:n], float),
        )
        centres = (
            self._cells.leaves[cells, :n].mean(axis=2) + [a.first for a in grid.states]
        ) * steps
        field, pushes = rates(plant_by_rank(problem)), problem.disturbances
        jacobian = evaluator(
            [each for name in problem.state_names for each in differentiate(field, name)],
            [*problem.state_names, *problem.input_names, *(each.name for each in pushes)],
            on_arrays=True,
        )
        inputs = input_values(problem)[arena.tree.choices[move]]
        found = jacobian([*centres.T, *inputs.T, *(float(each.middle) for each in pushes)])
        slopes = np.array(np.broadcast_arrays(*found, cells)[:-1]).reshape(n, n, -1).T
        hold = arena.periods[move] * (1 if problem.discrete else float(problem.period))
        slopes = np.nan_to_num(slopes, True, 0, 0, 0) * hold[:, None, None]
        # Sixteen implicit steps stand in for the exponential, and bear stiffness.
        flows = np.linalg.matrix_power(np.linalg.pinv(np.eye(n) - slopes / 16), 16)
        return np.asarray(np.median(np.abs(flows), axis=0) * steps / steps[:, None])
