"""Upper bounds on what each action costs. docs/guarantee.md derives them."""

import functools
import itertools
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from robabst_cli.abstraction.grid import HALF, Axis
from robabst_cli.abstraction.layout import Allowances
from robabst_cli.abstraction.model import Abstraction
from robabst_cli.errors import InputError
from robabst_cli.games.spending import Prices
from robabst_cli.language.constants import affine_form
from robabst_cli.language.expression import ZERO, Expr, node, number
from robabst_cli.problem.evaluation import evaluator
from robabst_cli.problem.model import Input, Problem, State
from robabst_cli.reach.field import input_values
from robabst_cli.sets.rounding import enclose, float_above
from robabst_cli.sets.tape import enclose_over
from robabst_cli.solving.game import Game

Floats = NDArray[np.float64]
_ROUNDING = 2.0**-20  # relative; more than a few doubles and one single are rounded by
_MOVES_AT_ONCE = 2**17
_TRIAL_POINTS = 8192


class Tariff(NamedTuple):
    prices: Prices
    once: float  # what the delay may add to a whole run


def _outward(boxes: Floats) -> Floats:
    """Covers the rounding of a few operations on each end. Zero stays."""
    with np.errstate(invalid="ignore"):
        return boxes + np.abs(boxes) * [-(2.0**-48), 2.0**-48]


class _Rate:
    """The cost, as a constant, a part that the inputs alone decide, and the rest."""

    def __init__(self, problem: Problem, cost: Expr) -> None:
        self._problem, self._cost = problem, cost
        self.read = [i for i, name in enumerate(problem.state_names) if name in cost.variables]
        self._names = [*(problem.state_names[i] for i in self.read), *problem.input_names]
        self._inputs = _outward(np.repeat(input_values(problem)[..., None], 2, axis=-1))
        self._any_input = np.c_[self._inputs[..., 0].min(axis=0), self._inputs[..., 1].max(axis=0)]
        self.delay = float_above(problem.delay) * (problem.semantics == "continuous")
        states = [problem.states[i] for i in self.read]
        everywhere = np.array([enclose(s.low, s.high) for s in states]).reshape(1, len(states), 2)
        constant, terms = affine_form(cost)
        of_inputs = {term for term in terms if term.variables <= set(problem.input_names)}

        def total(chosen: Sequence[Expr]) -> Expr:
            parts = (node("mul", number(terms[term]), term) for term in chosen)
            return functools.reduce(functools.partial(node, "add"), parts, ZERO)

        self._rest = total([term for term in terms if term not in of_inputs])
        self._floor = float(self._range(self._rest, everywhere, self._any_input)[0, 0])
        nowhere = everywhere.repeat(len(self._inputs), axis=0)
        own = self._range(total([t for t in terms if t in of_inputs]), nowhere, self._inputs)
        if not np.isfinite([self._floor, *own.ravel()]).all():
            constant, own, self._rest, self._floor = Fraction(0), np.zeros_like(own), cost, 0.0
        self._above_least = own[:, 1] - own[:, 0].min()
        sizes = [float(constant), own[:, 0].min(), self._floor]
        base = abs(sum(sizes)) + _ROUNDING * sum(map(abs, sizes))
        self.once = self.delay * (base + self._above_least.max()) * (1 + _ROUNDING)

    def _range(self, expr: Expr, boxes: Floats, inputs: Floats) -> Floats:
        inputs = np.broadcast_to(inputs, (len(boxes), *self._any_input.shape))
        return enclose_over([expr], self._names, np.concatenate([boxes, inputs], axis=1))[:, 0]

    def prices(self, boxes: Floats, choices: np.ndarray, periods: Floats) -> Floats:
        """For moves whose states keep to some boxes. NaN where there is no bound."""
        if self.read:
            rate = self._range(self._cost, boxes, self._inputs[choices])[:, 1]
        else:  # one value for each input
            boxes = boxes[:1]
            rate = self._range(self._cost, self._inputs[:, :0], self._inputs)[choices, 1]
        price = np.maximum(rate, 0) * periods * float_above(self._problem.period)
        if self.delay:
            rest = self._range(self._rest, boxes, self._any_input)[:, 1]
            price += self.delay * (self._above_least[choices] + np.maximum(rest - self._floor, 0))
        return np.asarray(price)


def _sides(axis: Axis, seen: Floats, ends: NDArray[np.int32], growth: Floats) -> list[Floats]:
    """[move] -> low, high: in the user's units. Across a seam there are two parts."""
    growth = growth * (ends[:, 1:] - ends[:, :1] + 1)
    if axis.values:
        ranks = ends + np.floor(growth.clip(max=axis.count)).astype(np.int64) * [-1, 1]
        return [_outward(np.array(axis.points)[ranks.clip(0, axis.count - 1)])]
    steps = ends + axis.first + seen * [-1, 1]
    if any(axis.rest):  # a cell beyond a stop stands for the stop, and its tube grows from there
        steps = steps.clip(float(axis.low), float(axis.high))
    steps += growth * [-1, 1]
    steps += _ROUNDING * (1 + growth + seen) * [-1, 1]
    length = float(axis.high - axis.low)
    pieces = [steps]
    if axis.periodic:  # a set that does not reach the seam is its own second part
        under, over = steps[:, :1] <= float(axis.low), steps[:, 1:] >= float(axis.high)
        turned = steps + length * (1.0 * under - over)
        pieces.append(np.where(under & over, [-np.inf, np.inf], turned))
    low, high = enclose(axis.low * axis.step, axis.high * axis.step)
    return [_outward(piece * float(axis.step)).clip(low, high) for piece in pieces]


def _boxes(
    abstraction: Abstraction,
    read: list[int],
    cells: NDArray[np.int64],
    growth: NDArray[np.float16],
) -> Iterator[Floats]:
    """[move, state that is read]: boxes that together cover each move's tube."""
    layout, noise = abstraction.layout, Allowances.of(abstraction.problem).noise
    ends, sides = layout.cells.boxes(cells), []
    for i in read:
        grown = growth[:, i].astype(np.float64) if growth.shape[1] else np.zeros((len(cells), 2))
        seen = np.array(float_above(HALF + noise[i]))
        sides.append(_sides(layout.grid.axes[i], seen, ends[:, i], grown.clip(max=2.0**40)))
    for parts in itertools.product(*sides):
        yield np.stack(parts, axis=1) if parts else np.zeros((len(cells), 0, 2))


def check_cost(problem: Problem) -> None:
    """Refuses a cost that is found to be negative or undefined at some points of X."""
    if problem.cost is None:
        return
    axes: list[State | Input] = [*problem.states, *problem.inputs]
    shares = np.random.default_rng(0).random((len(axes), _TRIAL_POINTS))
    shares[:, ::2] = (2 * shares[:, ::2]).round() / 2  # corners and centres
    points = [
        np.array(each.values, np.float64)[(share * (len(each.values) - 1)).round().astype(int)]
        if each.values or not isinstance(each, State)
        else float(each.low) + share * float(each.high - each.low)
        for each, share in zip(axes, shares, strict=True)
    ]
    (rates,) = evaluator([problem.cost], [each.name for each in axes], on_arrays=True)(points)
    rates = np.broadcast_to(rates, _TRIAL_POINTS)
    least = -1e-12 * rates.max(initial=0, where=np.isfinite(rates))
    for at in np.flatnonzero(~(rates >= least))[:1]:
        read = zip(axes, points, strict=True)
        where = ", ".join(
            f"{a.name}={p[at]:.6g}" for a, p in read if a.name in problem.cost.variables
        )
        value = f"is {rates[at]:.6g}" if rates[at] < 0 else "has no value"
        raise InputError(
            f"{problem.place('cost')}: cost {value}{f' at {where}' if where else ''}. It must be 0 "
            "or more in all of X, under every input: square a term, or take its abs."
        )


def tariff_of(game: Game) -> Tariff:
    assert game.problem.cost is not None
    abstraction, rate = game.abstraction, _Rate(game.problem, game.problem.cost)
    layout, tables = abstraction.layout, abstraction.tables
    periods, tubes = abstraction.flat(tables.periods), abstraction.flat(np.asarray(tables.tubes))
    by_cell = any(layout.shared[i] for i in rate.read)
    rows = np.arange(layout.cells.count if by_cell else layout.stencils)
    cells = stencils = rows
    if by_cell:
        index = np.unravel_index(rows, layout.grid.shape)
        stencils = np.ravel_multi_index(index, layout.stencil_shape, mode="clip")
    elif layout.slots:
        cells = np.argsort(game.arena.tree.stencils)
    else:
        index = np.unravel_index(rows, layout.stencil_shape)
        cells = np.ravel_multi_index(index, layout.grid.shape)
    prices = np.zeros((len(rows), layout.actions), np.float32)
    block = max(_MOVES_AT_ONCE // layout.actions, 1)
    for first in range(0, len(rows), block):
        row, action = np.nonzero(periods[stencils[first : first + block]] > 0)
        row += first
        move = stencils[row], action
        choices = tables.choices[move] if layout.slots else action // layout.holds
        found = [
            rate.prices(boxes, choices, periods[move].astype(np.float64))
            for boxes in _boxes(abstraction, rate.read, cells[row], tubes[move])
        ]
        worst = np.max(found, axis=0) * (1 + _ROUNDING)
        worst = np.where(worst > 0, np.maximum(worst, 1e-30), worst)
        prices[row, action] = np.where(worst < 1e30, worst, np.inf)
    return Tariff(prices, float(rate.once))
