"""How much a leaf would gain by knowing more of its last inputs. It only guides the cuts."""

import numpy as np

from robabst_cli.abstraction.builder import Floats
from robabst_cli.abstraction.cells import Boxes
from robabst_cli.abstraction.grid import Grid
from robabst_cli.problem.evaluation import evaluator
from robabst_cli.problem.model import Problem
from robabst_cli.problem.ranks import plant_by_rank

URGENT = 1e6  # a size that no width has: this cut comes before all others
_SAMPLES = 64
_WEIGHT_OF_DELAY = 0.5  # beside a cell's own width, as the first cut on such an axis gains nothing
_FINEST_IN_NOISE = 1 / 4  # and well above this, noise already hides most of the gain
_FINEST_AT_REST = 1 / 8  # of the input's range
_WIDEST_IN_CHANGES, _FINEST_IN_CHANGES = 1 / 2, 1 / 8  # of `max_change`


class LastAxes:
    def __init__(self, problem: Problem, grid: Grid) -> None:
        self._n = n = len(problem.states)
        inputs = [each for each in problem.inputs if each.name in problem.remembered]
        self._counts = np.array([len(each.values) for each in inputs])
        self._spread = _spread_by_delay(problem, grid)
        self._noise = np.array([max(float(axis.noise), 1) for axis in grid.axes[:n]])
        self._moving = np.array([(a.rest[0], a.count - a.rest[1]) for a in grid.axes[:n]])
        self._change = np.array(
            [
                float(each.max_change / (each.values[-1] - each.values[0]))
                if each.max_change
                else np.inf
                for each in inputs
            ]
        )

    def sizes(self, boxes: Boxes, lengths: Floats) -> Floats:
        """[box, remembered input], to be compared with the sizes along the states."""
        n = self._n
        first, last = boxes[:, n:, 0], boxes[:, n:, 1]
        share = np.where(last == self._counts, 1, (last - first) / (self._counts - 1))
        share[first == last] = 0
        spread = self._spread * share[..., None]
        spread *= (spread > _FINEST_IN_NOISE * self._noise) * spread / (spread + self._noise)
        sizes = _WEIGHT_OF_DELAY * (spread / np.atleast_2d(lengths)[:, None, :n]).max(axis=2)
        # A state stays at rest only if no input that may be acting would move it.
        resting = (boxes[:, :n, 1] < self._moving[:, 0]) | (boxes[:, :n, 0] >= self._moving[:, 1])
        plain = (resting @ (self._spread.T > 0)) & (share > _FINEST_AT_REST)
        plain |= share > _FINEST_IN_CHANGES * self._change
        sizes = np.maximum(sizes, share * plain)
        return np.asarray(sizes + URGENT * (share > _WIDEST_IN_CHANGES * self._change))


def _spread_by_delay(problem: Problem, grid: Grid) -> Floats:
    """[remembered input, state]: about how many steps its whole range moves it by in the delay."""
    n, generator = len(problem.states), np.random.default_rng(0)
    ranges = [(axis.low * axis.step, axis.high * axis.step) for axis in grid.axes[:n]]
    ranges += [(each.values[0], each.values[-1]) for each in problem.inputs]
    ranges += [(each.low, each.high) for each in problem.disturbances]
    names = [*problem.state_names, *problem.input_names, *(w.name for w in problem.disturbances)]
    rates = evaluator(plant_by_rank(problem).dynamics, names, on_arrays=True)
    points = [generator.uniform(float(low), float(high), _SAMPLES) for low, high in ranges]
    found = []
    for j in map(names.index, problem.remembered):
        low, high = (
            np.broadcast_arrays(points[0], *rates([*points[:j], float(end), *points[j + 1 :]]))[1:]
            for end in ranges[j]
        )
        found.append(np.nan_to_num(np.abs(np.subtract(high, low)), False, 0, 0, 0).mean(axis=1))
    return np.array(found) * float(problem.delay) / np.array(grid.steps[:n], np.float64)
