"""The finite abstraction, as arrays over stencils and actions."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from robabst_cli.abstraction.layout import Layout, keeps_tubes
from robabst_cli.problem.model import Problem

# In `periods`, why an action is unavailable.
NOT_OFFERED = 0
LEAVES_X = -1
NO_BOUND = -2
BEYOND_RADIUS = -3

TUBE_QUANTUM = 256  # tubes are rounded up to these parts of a cell's width


class Tables(NamedTuple):
    """Each array starts with the axes of the stencils.

    Offsets count from the cell's first grid index. Lengths are in widths of the cell. Where tables
    are kept only to solve a game, `packing` may shrink `successors` and `tubes`.
    """

    periods: NDArray[Any]  # int16 [action] -> the hold if positive, or why it is unavailable
    successors: NDArray[Any]  # int32 [action, state] -> first and last offset from the cell
    allowed: NDArray[Any]  # int32 [action, sliding axis] -> first and last cell that stays in X
    tubes: NDArray[Any]  # float16 [action, state] -> how far it reaches below and above seen
    starts: NDArray[Any]  # float32 [state] -> how far start reaches below and above seen
    choices: NDArray[Any] = np.zeros(0, np.int32)  # [action] -> its input; only for a tree's leaves


class Counts(NamedTuple):
    """Over all cells: transitions, available actions, and unavailable ones by cause."""

    transitions: int = 0
    available: int = 0
    leaving: int = 0
    unbounded: int = 0
    beyond_radius: int = 0

    @staticmethod
    def total(parts: Iterable[Iterable[int]]) -> Counts:
        return Counts(*(sum(map(int, column)) for column in zip(*parts, strict=True)))


def table_shapes(problem: Problem, layout: Layout) -> dict[str, tuple[tuple[int, ...], Any]]:
    """For each table, its shape within one stencil and its type."""
    n, actions = len(problem.axes), layout.actions
    return {
        "periods": ((actions,), np.int16),
        "successors": ((actions, n, 2), np.int32),
        "allowed": ((actions, len(layout.sliding_axes), 2), np.int32),
        "tubes": ((actions, n if keeps_tubes(problem) else 0, 2), np.float16),
        "starts": ((n, 2), np.float32),
        "choices": ((layout.slots,), np.int32),
    }


def table_bytes(problem: Problem, layout: Layout) -> int:
    """The size of a store's tables in memory."""
    shapes = table_shapes(problem, layout).values()
    return layout.stencils * sum(math.prod(s) * np.dtype(kind).itemsize for s, kind in shapes)


def empty_tables(problem: Problem, layout: Layout, stencils: tuple[int, ...]) -> Tables:
    shapes = table_shapes(problem, layout).values()
    return Tables(*(np.zeros(stencils + shape, kind) for shape, kind in shapes))


def holds_at(layout: Layout, tables: Tables, index: ArrayLike) -> NDArray[Any]:
    """[..., action]: the `periods` of cells at grid indices [..., state], given their stencils.

    A stencil that slides along an axis has each action only in some of its cells.
    """
    at = np.asarray(index)[..., None, layout.sliding_axes]
    leaves = ((at < tables.allowed[..., 0]) | (at > tables.allowed[..., 1])).any(axis=-1)
    return np.where(leaves & (tables.periods > 0), LEAVES_X, tables.periods)


@dataclass(frozen=True, eq=False)
class Abstraction:
    """A problem's transitions, in memory. `path` and `digest` name its store, if it has one."""

    problem: Problem
    layout: Layout
    tables: Tables
    counts: Counts
    path: str = ""
    digest: str = ""

    def __repr__(self) -> str:
        sizes = f"{self.layout.cells.count:,} cells, {self.counts.available:,} actions"
        return f"<Abstraction of {self.problem.name}: {sizes}>"

    def flat(self, table: NDArray[Any]) -> NDArray[Any]:
        """A table with the stencils along one axis."""
        return table.reshape(self.layout.stencils, *table.shape[len(self.layout.stencil_shape) :])

    def choices(self, actions: NDArray[Any]) -> NDArray[Any]:
        """The inputs that actions [..., cell] apply, as rows of the problem's grid inputs."""
        if self.layout.slots:
            return self.tables.choices[np.arange(self.layout.stencils), actions]
        return actions // np.int32(self.layout.holds)
