"""The uniform grid, in exact arithmetic. On an automatic grid a cell is a box of these."""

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
from robabst_cli.problem.precision import MOST_TURNS, as_single
from robabst_cli.problem.ranks import by_rank

HALF = Fraction(1, 2)
FARTHEST_CELL = 2**30  # steps from zero; past it, doubles are too coarse for cell borders
NEAR_VALUE = 2.0**-10  # of the least gap: a measurement this near a finite axis's value is that one


def _float_above(top: int, bottom: int) -> float:
    """The smallest float that is at least `top / bottom`, where `bottom` is positive."""
    nearest = top / bottom
    numerator, denominator = nearest.as_integer_ratio()
    return math.nextafter(nearest, math.inf) if numerator * bottom < top * denominator else nearest


@dataclass(frozen=True)
class Axis:
    """Cell i is centred on (first + i) * step. `low`, `high` and `noise` are in steps.

    On a finite axis cell i is the single point `values[i]`. If those are unevenly spaced, the
    other fields count ranks, and only the methods give the user's units.

    Past a stop, under tracked margins, cells go on as far as a measurement can, so their seen sets
    shrink towards the stop. Then come the cells of `rest`, whose seen set is the stop itself.
    """

    name: str
    step: Fraction
    low: Fraction
    high: Fraction
    noise: Fraction
    periodic: bool
    first: int
    count: int
    values: tuple[Fraction, ...] = ()
    ranked: bool = False
    single: bool = False
    rest: tuple[int, int] = (0, 0)  # how many cells at each end only prediction enters
    start: int | None = None  # if it has no sensor, the index at which every run starts
    last_input: bool = False  # it is no state's, and counts the values of an input

    @staticmethod
    def of(state: State) -> Axis:
        values, ranked, state = state.values, state.ranked, by_rank(state)
        low, high = state.low / state.step, state.high / state.step
        noise, (below, above) = state.noise / state.step, state.saturates
        rest, start = (state.resting * below, state.resting * above), None
        if state.periodic:
            first, count = math.ceil(low), round(high - low)
        else:
            first = math.ceil(low - noise - HALF) - rest[0] if rest[0] else math.floor(low + HALF)
            last = math.floor(high + noise + HALF) + rest[1] if rest[1] else math.ceil(high - HALF)
            count = last - first + 1
        if state.estimate is not None:
            start = math.floor(state.estimate / state.step + HALF) - first
            start = start % count if state.periodic else min(start, count - 1)
        return Axis(
            state.name, state.step, low, high, noise, state.periodic, first, count, values, ranked,
            state.single, rest, start, state.role == "last input",
        )  # fmt: skip

    @property
    def least_gap(self) -> int:
        """A tracked arc must leave out more cells of its circle than this, or be all of it.

        A measurement beyond the arc is then nearer to the end that it passed.
        """
        return math.ceil(4 * self.noise) + 2

    def close_arcs(self, low: NDArray[np.int32], high: NDArray[np.int32], tracked: bool) -> None:
        """In place, makes the whole circle of each arc that leaves too small a gap."""
        whole = high - low + 1 + self.least_gap * tracked >= self.count
        low[whole], high[whole] = 0, self.count - 1

    def real(self, value: float) -> float:
        """A value, rounded to the precision of the look-up."""
        return as_single(value) if self.single else value

    def at(self, halves: int) -> float:
        """The float nearest to a number of half steps from the first cell's centre."""
        if self.ranked:
            return float(self.places(np.array(halves / 2)))
        return (2 * self.first + int(halves)) * self.step.numerator / (2 * self.step.denominator)

    def places(self, indices: NDArray[np.float64]) -> NDArray[np.float64]:
        """Indices, which need not be whole, in the user's units. For showing, not proving."""
        if not self.ranked:
            return (indices + self.first) * float(self.step)
        values = self.points
        beyond = [2 * values[0] - values[1], *values, 2 * values[-1] - values[-2]]
        return np.asarray(np.interp(indices, np.arange(-1, self.count + 1), beyond))

    @cached_property
    def points(self) -> list[float]:
        """The floats nearest to `values`."""
        return [self.real(float(value)) for value in self.values]

    @cached_property
    def tolerance(self) -> float:
        """How far a measurement may lie from a value of a finite axis."""
        return self.real(NEAR_VALUE * float(np.diff(self.points).min()))

    def centre(self, index: int) -> float:
        return self.at(2 * int(index))

    @cached_property
    def centres(self) -> NDArray[np.float64]:
        return np.array([self.centre(index) for index in range(self.count)])

    def border(self, index: int) -> float:
        """The lower border of a cell, not clipped to X.

        Without noise it is the smallest float not below the exact border, so a float compares with
        both alike. With noise it is the nearest: the border as typed, whose rounding is noise.
        """
        if self.single and not self.values:
            return self.product(index)
        if self.noise or self.ranked:
            return self.at(2 * int(index) - 1)
        halves = 2 * (self.first + int(index)) - 1
        return _float_above(halves * self.step.numerator, 2 * self.step.denominator)

    def product(self, index: int) -> float:
        """`border` to within a few roundings, as a C header computes it."""
        real = self.real
        return real(real(real(index) + real(self.first - 0.5)) * real(float(self.step)))

    @cached_property
    def borders(self) -> list[float]:
        return [self.border(index) for index in range(self.count + 1)]

    @cached_property
    def bounds(self) -> tuple[float, float]:
        """X's ends. A finite axis is drawn with a whole cell around each value."""
        if self.values:
            return self.at(-1), self.at(2 * self.count - 1)
        return float(self.low * self.step), float(self.high * self.step)

    @cached_property
    def accepted(self) -> tuple[float, float]:
        """The measurements that belong to a cell: X, widened by the noise.

        The nearest floats refuse no float in that range, and take its ends as the user types them.
        """
        if self.values:
            return self.points[0] - self.tolerance, self.points[-1] + self.tolerance
        low, high = self.low - self.noise, self.high + self.noise
        return self.real(float(low * self.step)), self.real(float(high * self.step))

    @cached_property
    def length(self) -> float:
        if self.values:
            return self.bounds[1] - self.bounds[0]
        return float((self.high - self.low) * self.step)

    def opens(self, first: NDArray[np.int32], last: NDArray[np.int32]) -> NDArray[np.bool_]:
        """Whether a run may start in some runs of cells."""
        if self.start is not None:
            return (first <= self.start) & (self.start <= last)
        return (last >= self.rest[0]) & (first < self.count - self.rest[1])

    def share(self, first: NDArray[np.int32], last: NDArray[np.int32]) -> NDArray[np.float64]:
        """The share of the range that lies in some runs of cells; unmeasured, all or none."""
        if self.start is not None:
            return self.opens(first, last).astype(np.float64)
        if self.periodic or self.values:
            return (last - first + 1) / self.count
        ends = float(self.low - self.first), float(self.high - self.first)
        return ((last + 0.5).clip(*ends) - (first - 0.5).clip(*ends)) / (ends[1] - ends[0])

    @cached_property
    def shares(self) -> NDArray[np.float64]:
        """Each cell's share of the range."""
        cells = np.arange(self.count, dtype=np.int32)
        return self.share(cells, cells)

    def _in_range(self, measurement: float) -> float:
        """A measurement, wrapped if the axis is periodic; NaN if it belongs to no cell."""
        real, measurement = self.real, self.real(measurement)
        if not self.periodic:
            return measurement if self.accepted[0] <= measurement <= self.accepted[1] else math.nan
        start, length = self.border(0), real(self.length)
        turns = real(real(measurement - start) / length)
        if not abs(turns) < self.most_turns:
            return math.nan
        if start <= measurement < self.border(self.count):
            return measurement
        return real(measurement - real(math.floor(turns) * length))

    @property
    def most_turns(self) -> int:
        return MOST_TURNS if self.single else FARTHEST_CELL

    def cell_of(self, measurement: float) -> int | None:
        """The cell that a measurement belongs to; a border belongs to the upper one."""
        if self.values:
            least, most = (self.real(self.real(measurement) + s * self.tolerance) for s in (-1, 1))
            index = bisect.bisect_left(self.points, least)
            return index if index < self.count and self.points[index] <= most else None
        if math.isnan(measurement := self._in_range(measurement)):
            return None
        if self.single:
            return bisect.bisect_right(range(1, self.count), measurement, key=self.product)
        top, bottom = measurement.as_integer_ratio()
        top, bottom = top * self.step.denominator, bottom * self.step.numerator
        index = (2 * top + bottom) // (2 * bottom) - self.first
        index += measurement >= self.border(index + 1)
        return min(max(index, 0), self.count - 1)

    @cached_property
    def doubt(self) -> float:
        """How far beyond a range of cells the measurement of a state in their seen sets can lie.

        A millionth of the range is added, but at most a step, so that rounding is never taken for
        a wrong model. The cells of rest begin up to a step farther out than a measurement can be.
        """
        spare = min(self.length * 2.0**-20, float(self.step))
        return self.real(float((2 * self.noise + any(self.rest)) * self.step) + spare)

    def inside(self, index: int) -> int:
        return index % self.count if self.periodic else min(max(index, 0), self.count - 1)

    def clamped(self, measurement: float, first: int, last: int) -> int | None:
        """The cell from `first` to `last` that is nearest to a measurement: tracked margins.

        None if no state in the seen sets of those cells can give the measurement.
        """
        index = self.cell_of(measurement)
        if index is None:
            return None
        if self.periodic:
            first, last = first % self.count, first % self.count + last - first
        else:
            first, last = self.inside(first), self.inside(last)
        if last - first + 1 >= self.count:
            return index
        if self.values:
            return index if first <= index <= last else None
        value = self._in_range(measurement)
        for turn in (-self.count, 0, self.count) if self.periodic else (0,):
            low, high = first + turn, last + turn
            least, most = self.product(low) - self.doubt, self.product(high + 1) + self.doubt
            if self.real(least) <= value <= self.real(most):
                return min(max(index, low), high) % self.count
        return None


@dataclass(frozen=True)
class Grid:
    """Cells are numbered in row-major order: the last state varies fastest."""

    axes: tuple[Axis, ...]

    @staticmethod
    def of(problem: Problem) -> Grid:
        axes = tuple(map(Axis.of, problem.axes))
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
        index = self.locate(measurement)
        return None if index is None else int(np.ravel_multi_index(index, self.shape))

    @cached_property
    def states(self) -> tuple[Axis, ...]:
        """The first axes: all but those of the last inputs."""
        return tuple(axis for axis in self.axes if not axis.last_input)

    @cached_property
    def measured(self) -> tuple[Axis, ...]:
        return tuple(axis for axis in self.axes if axis.start is None)

    def locate(
        self, measurement: Sequence[float], within: Sequence[Sequence[int]] | None = None
    ) -> tuple[int, ...] | None:
        """The index of a measurement: a run's first, or one that is clamped to a box of indices."""
        values = dict(zip((axis.name for axis in self.measured), measurement, strict=True))
        found = []
        for i, axis in enumerate(self.axes):
            if axis.start is not None:
                index: int | None = axis.start if within is None else axis.inside(within[i][0])
            elif within is None:
                index = axis.cell_of(float(values[axis.name]))
            else:
                index = axis.clamped(float(values[axis.name]), *within[i])
            if index is None:
                return None
            found.append(index)
        return tuple(found)

    def index_of(self, cell: int) -> tuple[int, ...]:
        return tuple(map(int, np.unravel_index(cell, self.shape)))

    def centre(self, index: Sequence[int]) -> list[float]:
        return [axis.centre(i) for axis, i in zip(self.axes, index, strict=True)]

    def within(self, boxes: NDArray[np.int32]) -> NDArray[np.int32]:
        """Boxes [..., state, end] of indices, cut off at the ends or else turned to begin in X."""
        result = boxes.copy()
        for i, axis in enumerate(self.axes):
            first, last = np.moveaxis(boxes[..., i, :], -1, 0)
            if axis.periodic:
                result[..., i, :] -= (first - first % axis.count)[..., None]
                result[last - first + 1 >= axis.count, i] = 0, axis.count - 1
            else:
                result[..., i, :] = boxes[..., i, :].clip(0, axis.count - 1)
        return result

    def inner_faces(self, boxes: NDArray[np.int32]) -> NDArray[np.bool_]:
        """Which faces of some boxes `within` the grid are not the grid's own."""
        return np.asarray(boxes != np.array([(0, count - 1) for count in self.shape]))

    def share_of(self, cells: NDArray[np.bool_]) -> float:
        """The share of X's volume that a set of cells covers."""
        if cells.all():
            return 1.0
        weighted: np.ndarray = cells.reshape(self.shape)
        for axis in reversed(self.axes):
            weighted = np.einsum("...i,i->...", weighted, axis.shares)
        return float(weighted)
