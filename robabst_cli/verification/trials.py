"""Draws trials of the store's actions: where each starts, and its delays and disturbances."""

from typing import NamedTuple

import numpy as np

from robabst_cli.abstraction.model import Abstraction
from robabst_cli.problem.model import Problem
from robabst_cli.verification.boxes import Array
from robabst_cli.verification.partition import Partition

PIECES = 8  # of a hold; a disturbance is constant on each
_MOST_STATES_IN_TURN = 6  # with more, corners are too many to visit in turn


class Trials(NamedTuple):
    """The last axis of every array is the trial. Shares are from 0 to 1."""

    stencil: Array
    action: Array
    cell: Array
    start: Array  # [state]: the share of the way through the cell's seen set
    earlier: Array  # the input that acts until the command lands
    passed: Array  # [input]: a value that a shield passed, which acts in its place; or NaN
    landing: Array  # the share of the delay from the measured instant until then
    early: Array  # the share of the delay by which the next measured instant cuts the hold short
    signal: Array  # [piece, disturbance]: its value; the first piece also acts during the delay

    def take(self, rows: Array) -> "Trials":
        return Trials(*(each[..., rows] for each in self))


def least_trials(problem: Problem) -> int:
    """For one action: three from each corner, and an inner point for each."""
    return 4 << min(len(problem.states), _MOST_STATES_IN_TURN)


def distinct(numbers: Array) -> Array:
    """Of numbers from 0. On millions, sorting is far quicker than `np.unique`, which hashes."""
    numbers = np.sort(numbers)
    return numbers[np.diff(numbers, prepend=-1) > 0]


def available_actions(abstraction: Abstraction, count: int, rng: np.random.Generator) -> Array:
    """At most `count` different ones, each numbered `stencil * actions + action`."""
    periods = abstraction.tables.periods.reshape(-1)
    if len(periods) > 32 * count:
        tried = distinct(rng.integers(0, len(periods), 32 * count))
        return rng.permutation(tried[periods[tried] > 0])[:count]
    found = np.flatnonzero(periods > 0)
    return rng.permutation(found)[:count]


def draw(
    abstraction: Abstraction,
    partition: Partition,
    actions: Array,
    turn: Array,
    rng: np.random.Generator,
) -> Trials:
    """A trial of each action. `turn` counts an action's trials, which go round its corners."""
    problem, size = abstraction.problem, len(actions)
    n = len(problem.states)
    stencil, action = np.divmod(actions, abstraction.layout.actions)
    corner = turn >> np.arange(n)[:, None] & 1
    if n > _MOST_STATES_IN_TURN:
        corner = rng.integers(0, 2, (n, size))
    inner = turn // (least_trials(problem) // 4) % 4 == 3
    start = np.where(inner, _shares(rng, (n, size), 0.3), corner)
    cell = stencil
    if not abstraction.layout.slots:
        cell = np.ravel_multi_index(
            tuple(_cells(abstraction, stencil, action, rng)), partition.shape
        )
    earlier = _earlier_inputs(problem, *partition.ends(cell), rng)
    landing, early = np.maximum(*_shares(rng, (2, size))), _shares(rng, (size,))
    signal = _signals(problem, size, rng)
    passed = _passed_inputs(problem, partition.ends(cell)[1], partition.shape, rng)
    return Trials(stencil, action, cell, start, earlier, passed, landing, early, signal)


def _passed_inputs(
    problem: Problem, last: Array, shape: tuple[int, ...], rng: np.random.Generator
) -> Array:
    """After a pass, the last inputs are unknown: their index is the highest."""
    passed, n = np.full((len(problem.inputs), last.shape[1]), np.nan), len(problem.states)
    unknown = (np.array(shape[n:]) - 1 == last[n:].T).all(axis=1)
    for row, each in zip(passed, problem.inputs, strict=True):
        if each.passable:
            low, high = map(float, each.passable)
            row[unknown] = low + (high - low) * _shares(rng, row.shape, 0.5)[unknown]
    return passed


def _earlier_inputs(problem: Problem, first: Array, last: Array, rng: np.random.Generator) -> Array:
    """Any input. One that is remembered lies in the cell, unless a run may start there."""
    earlier = np.zeros(first.shape[1], np.int64)
    for each in problem.inputs:
        count, low, high = len(each.values), 0 * earlier, 0 * earlier + len(each.values) - 1
        if each.name in problem.remembered:
            i = len(problem.states) + problem.remembered.index(each.name)
            low, high = np.where(last[i] < count, first[i], 0), np.minimum(last[i], high)
        rank = np.rint(low + _shares(rng, earlier.shape) * (high - low))
        earlier = earlier * count + rank.astype(np.int64)
    return earlier


def _shares(rng: np.random.Generator, shape: tuple[int, ...], extreme: float = 0.85) -> Array:
    return np.where(rng.random(shape) < extreme, rng.integers(0, 2, shape), rng.random(shape))


def _cells(
    abstraction: Abstraction, stencil: Array, action: Array, rng: np.random.Generator
) -> Array:
    """For each stencil a cell that has the action, often the first or the last such cell."""
    layout = abstraction.layout
    index = np.array(np.unravel_index(stencil, layout.stencil_shape))
    allowed = abstraction.flat(abstraction.tables.allowed)[stencil, action]
    for i in np.flatnonzero(layout.shared).tolist():
        ends = np.array([0, layout.grid.shape[i] - 1])
        if i in layout.sliding_axes:
            ends = allowed[:, layout.sliding_axes.index(i)].T.clip(*ends)
        index[i] = np.rint(ends[0] + _shares(rng, stencil.shape, 0.4) * (ends[1] - ends[0]))
    return index


def _signals(problem: Problem, size: int, rng: np.random.Generator) -> Array:
    """Each disturbance stays at one extreme, or switches between the two at a steady rate."""
    ranges = np.array([(w.low, w.high) for w in problem.disturbances], np.float64).reshape(-1, 2)
    shape = (len(ranges), size)
    switches = rng.choice([0, 0, 0, 1, 2, 4], shape) * np.linspace(0, 1, PIECES)[:, None, None]
    level = np.floor(rng.uniform(0, 2, shape) + switches) % 2
    level = np.where(rng.random(shape) < 0.05, rng.random(shape), level)
    return ranges[:, :1] * (1 - level) + ranges[:, 1:] * level
