"""The cells, in exact arithmetic."""

from __future__ import annotations

import bisect
import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from robabst_cli.errors import LimitError
from robabst_cli.problem.model import Problem, State

HALF = Fraction(1, 2)
FARTHEST_CELL = 2**30  # steps from zero; past it, doubles are too coarse for cell borders


def _float_above(top: int, bottom: int) -> float:
    """The smallest float that is at least `top / bottom`, where `bottom` is positive."""
    nearest = top / bottom
    numerator, denominator = nearest.as_integer_ratio()
    return math.nextafter(nearest, math.inf) if numerator * bottom < top * denominator else nearest


@dataclass(frozen=True)
class Axis:
    """Cell i is centred on (first + i) * step. `low`, `high` and `noise` are in steps."""

    name: str
    step: Fraction
    low: Fraction
    high: Fraction
    noise: Fraction
    periodic: bool
    first: int
    count: int

    @staticmethod
    def of(state: State) -> Axis:
        low, high = state.low / state.step, state.high / state.step
        if state.periodic:
            first, count = math.ceil(low), round(high - low)
        else:
            first = math.floor(low + HALF)
            count = math.ceil(high - HALF) - first + 1
        noise = state.noise / state.step
        return Axis(state.name, state.step, low, high, noise, state.periodic, first, count)

    def _halves(self, start: int, count: int) -> list[float]:
        """The floats nearest to start, start + 2, ... half steps."""
        top, bottom = self.step.numerator, 2 * self.step.denominator
        return [half * top / bottom for half in range(start, start + 2 * count, 2)]

    def centre(self, index: int) -> float:
        return self._halves(2 * (self.first + int(index)), 1)[0]

    @cached_property
    def centres(self) -> NDArray[np.float64]:
        return np.array(self._halves(2 * self.first, self.count))

    @cached_property
    def borders(self) -> list[float]:
        """The `count + 1` borders of the cells, not clipped to X.

        Each is the smallest float not below the exact border, so a float compares with both alike.
        """
        top, bottom = self.step.numerator, 2 * self.step.denominator
        halves = range(2 * self.first - 1, 2 * (self.first + self.count), 2)
        return [_float_above(half * top, bottom) for half in halves]

    @cached_property
    def bounds(self) -> tuple[float, float]:
        return float(self.low * self.step), float(self.high * self.step)

    @cached_property
    def accepted(self) -> tuple[float, float]:
        """The measurements that belong to a cell: X, widened by the noise.

        The nearest floats refuse no float in that range, and take its ends as the user types them.
        """
        low, high = self.low - self.noise, self.high + self.noise
        return float(low * self.step), float(high * self.step)

    @cached_property
    def length(self) -> float:
        return float((self.high - self.low) * self.step)

    @cached_property
    def shares(self) -> NDArray[np.float64]:
        """Each cell's share of the range."""
        widths = np.ones(self.count)
        if not self.periodic:
            widths[0] -= float(self.low - (self.first - HALF))
            widths[-1] -= float(self.first + self.count - HALF - self.high)
        return widths / widths.sum()

    def cell_of(self, measurement: float) -> int | None:
        """The cell that a measurement belongs to; a border belongs to the upper one."""
        if self.periodic:
            turns = (measurement - self.borders[0]) / self.length
            if not abs(turns) < FARTHEST_CELL:
                return None
            if not self.borders[0] <= measurement < self.borders[-1]:
                measurement -= math.floor(turns) * self.length
        elif not self.accepted[0] <= measurement <= self.accepted[1]:
            return None
        return min(max(bisect.bisect_right(self.borders, measurement) - 1, 0), self.count - 1)


@dataclass(frozen=True)
class Grid:
    """Cells are numbered in row-major order: the last state varies fastest."""

    axes: tuple[Axis, ...]

    @staticmethod
    def of(problem: Problem) -> Grid:
        axes = tuple(map(Axis.of, problem.states))
        for axis in axes:
            if max(-axis.low, axis.high) + axis.noise > FARTHEST_CELL:
                raise LimitError(
                    f"{problem.place(f'states.{axis.name}.step')}: the range and noise of "
                    f"{axis.name} reach over {FARTHEST_CELL:,} steps from zero, which is the "
                    "limit; a grid so fine does not fit in memory or in a double's precision. "
                    "Use a larger step, or shift the state."
                )
        return Grid(axes)

    @cached_property
    def shape(self) -> tuple[int, ...]:
        return tuple(axis.count for axis in self.axes)

    @cached_property
    def cells(self) -> int:
        return math.prod(self.shape)

    @property
    def steps(self) -> list[Fraction]:
        return [axis.step for axis in self.axes]

    def cell_of(self, measurement: Sequence[float]) -> int | None:
        cell = 0
        for axis, value in zip(self.axes, measurement, strict=True):
            index = axis.cell_of(value)
            if index is None:
                return None
            cell = cell * axis.count + index
        return cell

    def index_of(self, cell: int) -> tuple[int, ...]:
        return tuple(map(int, np.unravel_index(cell, self.shape)))

    def centre(self, index: Sequence[int]) -> list[float]:
        return [axis.centre(i) for axis, i in zip(self.axes, index, strict=True)]

    def share_of(self, cells: NDArray[np.bool_]) -> float:
        """The share of X's volume that a set of cells covers."""
        if cells.all():
            return 1.0
        weighted: np.ndarray = cells.reshape(self.shape)
        for axis in reversed(self.axes):
            weighted = np.einsum("...i,i->...", weighted, axis.shares)
        return float(weighted)
