"""A controller's shield: where which other inputs are proved to keep a run winning."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, SupportsFloat

import numpy as np
from numpy.typing import ArrayLike, NDArray

from robabst_cli.abstraction.cells import Boxes, Cells
from robabst_cli.problem.model import Problem
from robabst_cli.problem.precision import as_single


class Passes(NamedTuple):
    """Arrays over passes, by state and then cell. A pass is a shortest hold of a box of inputs."""

    state: NDArray[np.int16]  # of the automaton
    cell: NDArray[np.int32]  # one of the shield's own
    inputs: NDArray[np.float64]  # [pass, input] -> lowest and highest
    next_memory: NDArray[np.int16]
    clamps: NDArray[np.bool_]  # whether the next measurement is clamped to `landing`
    landing: NDArray[np.int32]  # as `Tables.successors`
    # Only `verify` reads these.
    tube: NDArray[np.float16]  # as `Tables.tubes`
    cell_letter: NDArray[np.int16]  # indices into the automaton's letters
    tube_letter: NDArray[np.int16]

    def take(self, rows: NDArray[Any]) -> Passes:
        return Passes._make(each[rows] for each in self)


def no_passes(inputs: int, states: int, tube_axes: int) -> Passes:
    """It shows the type of each array, and its shape within one pass."""
    shorts = np.zeros(0, np.int16)
    return Passes(
        shorts, np.zeros(0, np.int32), np.zeros((0, inputs, 2)), shorts, np.zeros(0, np.bool_),
        np.zeros((0, states, 2), np.int32), np.zeros((0, tube_axes, 2), np.float16), shorts, shorts,
    )  # fmt: skip


@dataclass(frozen=True, eq=False, repr=False)
class Shield:
    """It has a tree of its own over the states' axes, which is fine only where passes change."""

    problem: Problem
    cells: Cells
    passes: Passes

    def __repr__(self) -> str:
        return f"<Shield: {self.cells.count:,} cells, {len(self.passes.cell):,} passes>"

    @cached_property
    def nodes(self) -> NDArray[np.int64]:
        return self.passes.state.astype(np.int64) * self.cells.count + self.passes.cell

    def passes_at(self, state: int, cell: int) -> range:
        node = state * self.cells.count + cell
        return range(*self.nodes.searchsorted([node, node + 1]).tolist())

    def landings(self, numbers: ArrayLike) -> Boxes:
        """Of some passes, as boxes within the grid of the states."""
        at = np.asarray(numbers)
        corner = self.cells.leaves[self.passes.cell[at], :, :1]
        return self.cells.grid.within(self.passes.landing[at] + corner)

    @cached_property
    def ranges(self) -> list[tuple[float, float, float]]:
        """For each input its lowest and highest value, and the weight of a unit in a distance."""
        found = []
        for each in self.problem.inputs:
            low, high = each.passable or (each.values[0], each.values[-1])
            found.append((self.real(low), self.real(high), self.real(1 / (high - low or 1))))
        return found

    def shares(self) -> tuple[float, float]:
        """Of X at the start of a run: where some input passes, and where every one does."""
        first, part = self.passes.state == 0, np.ones(len(self.passes.cell))
        sides = zip(
            self.problem.inputs, self.passes.inputs.swapaxes(0, 1), self.ranges, strict=True
        )
        for each, ends, (low, high, _) in sides:
            part *= np.diff(ends)[:, 0] / (high - low) if each.passable else 1 / len(each.values)
        passing = np.bincount(self.passes.cell[first], part[first], self.cells.count)
        return self.cells.share_of(passing > 0), self.cells.share_of(passing > 1 - 1e-9)

    def real(self, value: SupportsFloat) -> float:
        return as_single(float(value)) if self.problem.precision == "single" else float(value)

    def is_wanted(self, given: NDArray[np.float64], wanted: Iterable[float]) -> bool:
        return bool(given.tolist() == list(map(self.real, wanted)))

    def nearest(
        self, state: int, index: Sequence[int], wanted: Sequence[float]
    ) -> tuple[int, list[float]] | None:
        """The pass and its input that are nearest to `wanted`, in shares of the ranges.

        Every operation is rounded as in the C header.
        """
        real, best, least = self.real, None, math.inf
        wanted = list(map(real, wanted))
        if not all(map(math.isfinite, wanted)):
            return None
        for number in self.passes_at(state, self.cells.at(index)):
            given, distance = [], 0.0
            sides = zip(wanted, self.passes.inputs[number].tolist(), self.ranges, strict=True)
            for value, (low, high), (lowest, highest, weight) in sides:
                given.append(min(max(value, low), high))
                gap = real(real(min(max(value, lowest), highest) - given[-1]) * weight)
                distance = real(distance + real(gap * gap))
            if given == wanted:
                return number, given
            if distance < least:
                best, least = (number, given), distance
        return best
