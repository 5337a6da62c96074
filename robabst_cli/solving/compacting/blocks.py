"""Gives one answer to as large a box of cells as can share one, and uses few answers."""

from collections import Counter
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from robabst_cli.controller.outline import Outline, Places, outlines
from robabst_cli.games.passes import Integers, Nodes
from robabst_cli.games.solver import Solution
from robabst_cli.problem.model import Problem
from robabst_cli.reach.field import input_values
from robabst_cli.solving.compacting.options import Moves

Sets = NDArray[np.uint8]  # [..., byte]: a bit for each answer

_MOST_ANSWERS = 512  # that compete; a node that has none of them keeps its move
_DISLIKE_OF_EXTREMES = 3
_SMALL = 1 / 2000  # of the cells


def shared_actions(
    moves: Moves,
    solution: Solution,
    options: dict[int, Nodes],
    preferred: dict[int, Nodes] | None = None,
) -> Integers:
    """[node]: one of its options, or else the solution's action.

    Only a small block has an option that is not `preferred`.
    """
    counts: Counter[int] = Counter()
    for _, _, keys in _answers(moves, options):
        counts.update(dict(zip(*np.unique(keys, return_counts=True), strict=True)))
    common = np.sort(np.array([key for key, _ in counts.most_common(_MOST_ANSWERS)], np.int64))
    if not len(common):
        return solution.action

    def numbered(among: dict[int, Nodes]) -> Iterator[tuple[int, Places, Places]]:
        for action, nodes, keys in _answers(moves, among):
            numbers = common.searchsorted(keys).clip(max=len(common) - 1)
            yield action, nodes[common[numbers] == keys], numbers[common[numbers] == keys]

    def sets(among: dict[int, Nodes]) -> Sets:
        found = np.zeros((len(solution.action), -(-len(common) // 64) * 8), np.uint8)
        for _, nodes, numbers in numbered(among):
            found[nodes, numbers >> 3] |= (1 << (numbers & 7)).astype(np.uint8)
        return found.reshape(*moves.shape, -1)

    def blocks(outline: Outline) -> tuple[Places, Places, Places, Sets]:
        bases, order = np.arange(moves.shape[0]) * moves.shape[1], outline.order
        found = [
            (base + first, base + last, shared)
            for base, good, fair in zip(bases, best, possible, strict=True)
            for first, last, shared in _blocks(outline, good[order], fair[order])
        ]
        firsts, lasts, shared = map(np.concatenate, zip(*found, strict=True))
        return (bases[:, None] + order).ravel(), firsts, lasts, shared

    possible, moving = sets(options), solution.winning & ~solution.done
    best = sets(preferred) if preferred else possible
    tried = outlines(moves.cells, (solution.action + 1) * moving)[: 1 if preferred else None]
    places, firsts, lasts, shared = min(map(blocks, tried), key=lambda found: len(found[1]))
    wanted, chosen = np.full(len(places), -1), solution.action.copy()
    starts = np.zeros(len(places) + 1, np.int64)
    picks = _few_answers(shared, _mildness(moves.problem)[common & 0xFFFFFFFF]) + 1
    starts[firsts] += picks
    starts[lasts + 1] -= picks
    wanted[places] = starts.cumsum()[:-1] - 1
    for action, nodes, numbers in numbered(options):
        chosen[nodes[wanted[nodes] == numbers]] = action
    return chosen


def _answers(
    moves: Moves, options: dict[int, Nodes]
) -> Iterator[tuple[int, NDArray[np.int64], NDArray[np.int64]]]:
    """For each action, its nodes, and their answers as numbers: hold, next memory and input."""
    for action, fit in options.items():
        parts = (moves.periods(action), moves.edges(action)[0], moves.inputs(action))
        periods, following, inputs = (each[fit].astype(np.int64) for each in parts)
        yield action, np.flatnonzero(fit), periods << 48 | following << 32 | inputs


def _blocks(outline: Outline, best: Sets, possible: Sets) -> Iterator[tuple[Places, Places, Sets]]:
    """The largest nodes of the outline whose cells have answers in common, and those answers."""
    words = [np.pad(each.view(np.uint64), ((0, 1), (0, 0))) for each in (best, possible)]
    filled = np.r_[0, possible.any(axis=1).cumsum()]

    def common(first: Places, last: Places) -> Sets:
        ends = np.c_[first, last + 1].ravel()
        good, fair = (np.bitwise_and.reduceat(each, ends)[::2] for each in words)
        lenient = ~good.any(axis=1) & (last - first <= _SMALL * len(best))
        return np.where(lenient[:, None], fair, good).view(np.uint8)

    def joined(first: Places, last: Places) -> Nodes:
        return np.asarray((filled[first] == filled[last + 1]) | common(first, last).any(axis=1))

    for level in outline.levels(joined):
        ends = ~level.split & (filled[level.first] < filled[level.last + 1])
        yield level.first[ends], level.last[ends], common(level.first[ends], level.last[ends])


def _mildness(problem: Problem) -> NDArray[np.float64]:
    """[input]: extremes suit most cells, but a controller made of them swings between them."""
    values = input_values(problem)
    low, high = values.min(axis=0), values.max(axis=0)
    offsets = (2 * values - low - high) / np.where(high > low, high - low, 1)
    return np.exp(-_DISLIKE_OF_EXTREMES * (offsets**2).sum(axis=1))


def _few_answers(sets: Sets, merit: NDArray[np.float64]) -> NDArray[np.int64]:
    """An answer from each set, greedily: first the best by its merit times its sets."""
    picks, left = np.zeros(len(sets), np.int64), np.arange(len(sets))

    def counted(rows: NDArray[np.int64]) -> NDArray[np.int64]:
        bits = (sets[rows] >> bit & 1 for bit in range(8))
        return np.stack([each.sum(axis=0, dtype=np.int64) for each in bits], 1).ravel()[
            : len(merit)
        ]

    counts = counted(left)
    while len(left):
        best = int((counts * merit).argmax())
        has = sets[left, best >> 3] >> (best & 7) & 1 == 1
        picks[left[has]], counts, left = best, counts - counted(left[has]), left[~has]
    return picks
