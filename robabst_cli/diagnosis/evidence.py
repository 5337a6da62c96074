"""Facts about a lost game: why actions are missing, and what easier games still allow."""

import dataclasses
import itertools
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from robabst_cli.abstraction.grid import Grid
from robabst_cli.abstraction.model import LEAVES_X
from robabst_cli.games import passes
from robabst_cli.games.arena import Arena
from robabst_cli.games.passes import Nodes
from robabst_cli.problem.evaluation import plant_function
from robabst_cli.problem.model import Disturbance, Problem
from robabst_cli.reach.field import input_values
from robabst_cli.solving.game import Game

_SAMPLED_ACTIONS = 2**18
_SAMPLED_POINTS = 64
_SAMPLED_INPUTS = 512


def cells_with(game: Game, mask: int) -> Nodes:
    """The cells on which all the propositions of a mask hold."""
    return game.automaton.letters_with(mask)[game.arena.cell_letter]


def _keeping(game: Game, mask: int) -> Arena:
    """The arena without memory whose moves keep the propositions of a mask."""
    target = np.where(game.automaton.letters_with(mask), 0, -1).astype(np.int32)[None]
    return game.arena._replace(target=target, colour=np.zeros(target.shape, np.uint8))


def can_keep(game: Game, mask: int) -> Nodes:
    """The cells from which some inputs keep the propositions of a mask, and X, for ever."""
    inside = cells_with(game, mask)
    return passes.stay(_keeping(game, mask), np.zeros_like(inside), inside)


def can_reach(game: Game, goal: Nodes, mask: int) -> Nodes:
    """The cells that can force a visit to `goal`, keeping a mask's propositions on the way."""
    time, choice = np.zeros((2, len(goal)), np.int32)
    return passes.attract(_keeping(game, mask), goal, cells_with(game, mask), time, choice)


def _some_of(cells: Nodes, most: int) -> NDArray[np.intp]:
    numbers = np.flatnonzero(cells)
    if len(numbers) <= most:
        return numbers
    # An irrational stride, so that the sample does not fall on one row of the grid.
    return numbers[(np.arange(most) * (5**0.5 - 1) / 2 % 1 * len(numbers)).astype(np.intp)]


@dataclasses.dataclass(frozen=True)
class Moves:
    """The actions of an even sample of some cells."""

    status: NDArray[np.int16]  # [cell, action] -> its hold, or why it is unavailable there
    offsets: NDArray[np.int32]  # [cell, action, state] -> first and last successor
    cells: NDArray[np.intp]

    @staticmethod
    def of(game: Game, cells: Nodes) -> "Moves":
        arena = game.arena
        numbers = _some_of(cells, max(16, _SAMPLED_ACTIONS // arena.periods.shape[1]))
        index = np.column_stack(np.unravel_index(numbers, arena.shape.tolist()))
        stencils = index @ arena.stencil_stride
        status, allowed = arena.periods[stencils], arena.allowed[stencils]
        at = index[:, None, arena.sliding_axes]
        leaves = ((at < allowed[..., 0]) | (at > allowed[..., 1])).any(axis=2)
        status[leaves & (status > 0)] = LEAVES_X
        return Moves(status, arena.successors[stencils], numbers)

    @property
    def stuck(self) -> Nodes:
        """[cell]: it has no action."""
        return self.status.max(axis=1) <= 0

    @property
    def lingering(self) -> Nodes:
        """[cell, state]: under each of its actions, the cell's index may stay as it is."""
        stays = (self.offsets[..., 0] <= 0) & (self.offsets[..., 1] >= 0)
        return (stays | (self.status <= 0)[..., None]).all(axis=1) & ~self.stuck[:, None]

    @property
    def looping(self) -> Nodes:
        """[cell]: each of its actions may end in the cell itself."""
        stays = ((self.offsets[..., 0] <= 0) & (self.offsets[..., 1] >= 0)).all(axis=2)
        return (stays | (self.status <= 0)).all(axis=1) & ~self.stuck

    @property
    def travel(self) -> NDArray[np.float64]:
        """[state]: how many cells away a cell's farthest successor is, on average."""
        farthest = np.abs(self.offsets).max(axis=3) * (self.status > 0)[..., None]
        return farthest.max(axis=1).mean(axis=0)


def centres(grid: Grid, cells: NDArray[np.intp]) -> NDArray[np.float64]:
    """[cell, state], moved into X where X clips the cell."""
    indices = zip(grid.axes, np.unravel_index(cells, grid.shape), strict=True)
    return np.column_stack([axis.centres[at].clip(*axis.bounds) for axis, at in indices])


def sampled_rates(game: Game, cells: Nodes, signals: list[float]) -> NDArray[np.float64]:
    """[state, point, input]: the motion at the centres of some cells, in plain floating point."""
    problem, inputs = game.problem, input_values(game.problem)
    points = centres(game.abstraction.layout.grid, _some_of(cells, _SAMPLED_POINTS))
    inputs = inputs[_some_of(np.ones(len(inputs), np.bool_), _SAMPLED_INPUTS)]
    arguments = [*points.T[..., None], *inputs.T[:, None], *map(np.float64, signals)]
    values = plant_function(problem, on_arrays=True)(arguments)
    rates = np.array([np.broadcast_to(value, (len(points), len(inputs))) for value in values])
    return rates - points.T[..., None] if problem.discrete else rates


def middles(problem: Problem) -> list[float]:
    return [float(each.middle) for each in problem.disturbances]


def overpowering(game: Game, cells: Nodes) -> Iterator[tuple[Disturbance, str, float, float]]:
    """Disturbances that, at every sampled point, push a state one way whichever input acts.

    With each come the state, and how much the disturbance and the inputs can change its motion.
    """
    problem, calm = game.problem, middles(game.problem)
    quiet = sampled_rates(game, cells, calm)
    for (k, signal), (i, state) in itertools.product(
        enumerate(problem.disturbances), enumerate(problem.states)
    ):
        if signal.name not in problem.dynamics[i].variables:
            continue
        ends = [
            sampled_rates(game, cells, [*calm[:k], float(end), *calm[k + 1 :]])[i]
            for end in (signal.low, signal.high)
        ]
        rises, falls = np.maximum(*ends) > 0, np.minimum(*ends) < 0
        if (rises.all() and not (quiet[i] > 0).all()) or (falls.all() and not (quiet[i] < 0).all()):
            push = float(np.abs(ends[1] - ends[0]).max()) / 2
            yield signal, state.name, push, float(np.ptp(quiet[i], axis=1).max()) / 2
