"""Computes the actions of new leaves: which inputs each tries, and then their tables."""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from robabst_cli.abstraction.builder import Builder, Floats
from robabst_cli.abstraction.cells import Boxes
from robabst_cli.abstraction.model import Tables
from robabst_cli.language.deadlines import deadlines_of
from robabst_cli.language.expression import ONE, Expr
from robabst_cli.problem.evaluation import evaluator
from robabst_cli.problem.model import Problem
from robabst_cli.problem.ranks import over_ranks, plant_by_rank
from robabst_cli.reach.field import rates

_MOST_TRIED_WHOLE = 64  # with so few combinations of inputs, a leaf tries them all
_MOST_TRIED = 400
_SLOTS_BY_INPUTS = (12, 32, 64, 96)
# With so many states the slots cannot cover where a leaf may land. Its stencil then offers more
# actions, of denser inputs, and it keeps those that head the right way. With several inputs,
# and their more slots, variety alone needed fewer cells.
_MANY_STATES = 4
_OFFERED_FOR_EACH_KEPT = 3
_DENSER = 1.25


class Order(NamedTuple):
    """Some neighbouring leaves. Their tables depend on this and the problem alone."""

    boxes: Boxes
    scale: Floats  # [leaf, state]: the lengths, in steps, that its actions should suit


Compute = Callable[[Iterable[Order]], Iterator[Tables]]


class Leaves:
    """`tables` may run in many threads."""

    def __init__(self, problem: Problem, threads: int | None = None) -> None:
        self._builder, self._problem = Builder(problem, threads), problem
        layout = self._builder.layout
        self._values = [np.array(each.values, np.float64) for each in problem.inputs]
        self._counts = np.array(list(map(len, self._values)), np.int64)
        varied = min(int(np.count_nonzero(self._counts > 1)), len(_SLOTS_BY_INPUTS) - 1)
        plain = varied == 1 and problem.cost is None and not deadlines_of(problem.specification)
        spacious = plain and sum(not state.values for state in problem.states) >= _MANY_STATES
        self._offsets = _offsets(self._counts.tolist(), _DENSER if spacious else 1)
        self.slots = min(len(self._offsets) * layout.holds, _SLOTS_BY_INPUTS[varied])
        if layout.holds == 1:
            self.slots = min(len(self._offsets), max(self.slots, _MOST_TRIED_WHOLE))
        names = [*problem.state_names, *problem.input_names]
        names += [each.name for each in problem.disturbances]
        # Deadlines and a cost each get further slots, for the actions that are quick or cheap.
        aims = [ONE] * bool(deadlines_of(problem.specification))
        if problem.cost is not None:
            aims += over_ranks(
                [problem.cost], {s.name: s.values for s in problem.states if s.ranked}
            )
        unused = (len(self._offsets) * layout.holds - self.slots) * (problem.durations == "ladder")
        self._slots_by_aim = max(min(self.slots // 2, unused // max(len(aims), 1)), 0)
        self._aims = [evaluator([aim], names, True) for aim in aims if self._slots_by_aim]
        self.slots += self._slots_by_aim * len(aims)
        most = len(self._offsets) * layout.holds
        self._offered = min(_OFFERED_FOR_EACH_KEPT * self.slots, most) if spacious else self.slots
        exprs: list[Expr] = rates(plant_by_rank(problem))
        self._rates = evaluator(exprs, names, on_arrays=True)

    def tables(self, order: Order) -> Tables:
        candidates = self._candidates(order)
        tariffs = [(self._slots_by_aim, self._tariff(aim, order, candidates)) for aim in self._aims]
        return self._builder.boxes(*order, candidates, self._offered, tariffs)

    def _centres(self, order: Order) -> Floats:
        axes = self._builder.layout.grid.states
        steps = [float(axis.step) for axis in axes]
        return np.asarray(
            (order.boxes[:, : len(axes)].mean(axis=2) + [axis.first for axis in axes]) * steps
        )

    def _tariff(
        self, aim: Callable[..., list[Floats]], order: Order, inputs: NDArray[np.int32]
    ) -> Floats:
        """[leaf, slot]: a rate at the leaf's centre, as a share of its largest there."""
        index = np.unravel_index(inputs.clip(0), self._counts.tolist()) if self._values else ()
        applied = [values[at] for values, at in zip(self._values, index, strict=True)]
        calm = [0.0] * len(self._problem.disturbances)
        (rate,) = aim([*self._centres(order).T[..., None], *applied, *calm])
        rate = np.nan_to_num(np.broadcast_to(rate, inputs.shape), True, 0, 0, 0).clip(0)
        return np.asarray(rate / (rate.max(axis=1, keepdims=True) + 1e-300) + 1e-4)

    def _candidates(self, order: Order) -> NDArray[np.int32]:
        """[leaf, slot]: ascending inputs, dense near the one that moves the leaf least; then -1."""
        everything = math.prod(self._counts.tolist())
        if everything <= _MOST_TRIED_WHOLE:
            return np.tile(np.arange(everything, dtype=np.int32), (len(order.boxes), 1))
        n = len(self._problem.states)
        first, last = self._builder.last_inputs.following(order.boxes[:, n:]).transpose(2, 0, 1)
        calmest = self._calmest(Order(order.boxes[:, :n], order.scale[:, :n]))
        index = calmest.clip(first, last)[:, None] + self._offsets
        # On coarser multiples far from the calmest, so that neighbours share flows.
        coarseness = 2 ** np.floor(np.log2(np.maximum(np.abs(self._offsets) / 3, 1)))
        index = (np.rint(index / coarseness) * coarseness).clip(first[:, None], last[:, None])
        numbers = np.ravel_multi_index(tuple(index.astype(np.intp).T), self._counts.tolist()).T
        numbers = np.sort(numbers, axis=1)
        numbers[:, 1:][numbers[:, 1:] == numbers[:, :-1]] = everything
        numbers.sort(axis=1)
        return np.ascontiguousarray(np.where(numbers < everything, numbers, -1), np.int32)

    def _calmest(self, order: Order) -> Floats:
        """[leaf, input]: the index of the value under which its centre moves least, roughly."""
        axes = self._builder.layout.grid.axes[: len(self._problem.states)]
        middle = (self._counts - 1) // 2
        steps = np.array([float(axis.step) for axis in axes])
        centres = self._centres(order)
        calm = [float(each.middle) for each in self._problem.disturbances]

        def speed(index: NDArray[np.int64]) -> Floats:
            applied = [values[index[..., j]] for j, values in enumerate(self._values)]
            found = np.broadcast_arrays(*self._rates([*centres.T, *applied, *calm]), centres[:, 0])
            return np.nan_to_num(
                np.column_stack(found[:-1]) / (steps * order.scale), False, 0, 0, 0
            )

        slopes = []
        for j, count in enumerate(self._counts.tolist()):
            ends = [np.where(np.arange(len(middle)) == j, end, middle) for end in (0, count - 1)]
            slopes.append((speed(ends[1]) - speed(ends[0])) / max(count - 1, 1))
        slope = np.stack(slopes, axis=1)
        square = slope @ slope.swapaxes(1, 2)
        damping = 1e-6 * np.trace(square, axis1=1, axis2=2) + 1e-300
        square += damping[:, None, None] * np.eye(len(middle))
        index = np.broadcast_to(middle, (len(centres), len(middle)))
        for _ in range(2):  # the second mends some of what is not linear
            change = np.linalg.solve(square, slope @ speed(index)[..., None])[..., 0]
            index = (
                np.rint(index - np.nan_to_num(change)).clip(0, self._counts - 1).astype(np.int64)
            )
        return index.astype(np.float64)


def _offsets(counts: list[int], density: float) -> NDArray[np.int64]:
    """[candidate, input]: steps from the calmest input, growing geometrically to either end."""
    if math.prod(counts) <= _MOST_TRIED_WHOLE:
        return np.zeros((math.prod(counts), len(counts)), np.int64)
    ratio = 2 ** (1 / density / (2 if sum(count > 1 for count in counts) == 1 else 1))
    while True:
        sides = []
        for count in counts:
            sizes = {round(ratio**k) for k in range(math.ceil(math.log(count, ratio)))}
            sizes |= {0, 2 * count}
            sides.append(sorted({*sizes, *(-size for size in sizes)}) if count > 1 else [0])
        if math.prod(map(len, sides)) <= _MOST_TRIED or ratio > max(counts):
            break
        ratio *= 2
    if math.prod(map(len, sides)) <= _MOST_TRIED:
        return np.array(list(itertools.product(*sides)), np.int64)
    generator = np.random.default_rng(0)
    drawn = np.column_stack([generator.choice(side, _MOST_TRIED) for side in sides])
    drawn[0] = 0
    return drawn
