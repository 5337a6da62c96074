"""Letters for cells and tubes: which of some regions hold on all of each."""

import functools
import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from robabst_cli.abstraction.cells import Boxes, Cells
from robabst_cli.abstraction.grid import Axis, Grid
from robabst_cli.abstraction.model import Abstraction, Tables
from robabst_cli.errors import LimitError
from robabst_cli.labels.program import Program, compile_regions
from robabst_cli.language.regions import Region
from robabst_cli.native.arrays import (
    Floats1,
    Floats2,
    Floats3,
    Halves4,
    Longs1,
    Longs2,
    Longs3,
    Shorts2,
)
from robabst_cli.native.loader import call, call_interruptibly
from robabst_cli.parallel import Progress, in_threads, silent
from robabst_cli.problem.ranks import region_by_rank
from robabst_cli.sets.rounding import enclose, float_above, float_below

MOST_LETTERS = 2**15 - 1
MOST_CASES = 2**14  # case splits in one test; past them the region is not proved to hold
MEMO_SIZE = 2**16
_LARGEST_COORDINATE = 2**40
_TUBES_OF_A_GRID, _TUBES_OF_LEAVES = 2**19, 2**15  # in one job, for steady progress


class Space(NamedTuple):
    """The grid, in the program's coordinates. A cell's box is its centre +- `reach`, within X."""

    first: Longs1
    shape: Longs1
    periodic: Longs1
    scale: Floats1
    reach: Floats1
    inner: Floats2  # [state] -> X's bounds, rounded inward
    outer: Floats2
    length: Floats1  # of X, rounded down
    stops: Floats2  # [state] -> a box reaches at least up to the first, and down to the second


class Scratch(NamedTuple):
    values: Floats2  # the tape's slots
    box: Floats3  # two boxes
    width: Floats1  # of the cell in the first
    growth: Floats3  # [action, and two more; state] -> how far its tube reaches below and above
    pieces: Longs3  # a stack: [depth, feature] -> first piece, last piece
    truths: Longs2  # a stack: [depth] -> truth, an undecided line
    blocks: Longs3  # a stack: [depth, state] -> first cell, cell past the last
    cursor: Longs1
    memo: Longs2  # [hash] -> pieces, where the regions hold, where they fail
    letters: Longs1  # their number, then each letter
    memoise: int


class Tubes(NamedTuple):
    """Of some stencils, as in `Tables`."""

    periods: Shorts2
    growth: Halves4
    value: Floats1  # [bits of `growth`]: kernels have no half-precision type

    @staticmethod
    def of(periods: NDArray[np.int16], growth: NDArray[np.float16]) -> "Tubes":
        bits = np.ascontiguousarray(growth, np.float16).view(np.uint16)
        return Tubes(np.ascontiguousarray(periods), bits, _halves())


@functools.cache
def _halves() -> Floats1:
    with np.errstate(invalid="ignore"):
        return np.arange(2**16, dtype=np.uint16).view(np.float16).astype(np.float64)


_NO_TUBES = np.zeros((0, 0), np.int16), np.zeros((0, 0, 0, 0), np.float16)


class Labeller:
    """Tests regions on the cells of a grid, each grown to `reach` steps around its centre.

    A value of a finite axis stays a point. Bit i of a letter is set when region i is proved to hold
    on the whole set. Results are indices into `letters`, which grows as letters are met.
    """

    def __init__(
        self,
        grid: Grid,
        regions: Sequence[Region],
        reach: Sequence[Fraction],
        threads: int | None = 1,
    ) -> None:
        self._grid, self._threads = grid, threads
        self._spare: list[Scratch] = []
        reach = [Fraction(0) if a.values else r for a, r in zip(grid.axes, reach, strict=True)]
        if ranked := {axis.name: axis.values for axis in grid.axes if axis.ranked}:
            regions = [region_by_rank(region, ranked) for region in regions]
        scales = [_scale(axis, each) for axis, each in zip(grid.axes, reach, strict=True)]
        self._program = compile_regions(regions, grid.axes, scales)
        self._scratch = _scratch(self._program, len(scales))
        bounds = [(a.low * s, a.high * s) for a, s in zip(grid.axes, scales, strict=True)]
        self._space = Space(
            first=np.array([axis.first for axis in grid.axes], np.int64),
            shape=np.array(grid.shape, np.int64),
            periodic=np.array([axis.periodic for axis in grid.axes], np.int64),
            scale=np.array(scales, np.float64),
            reach=np.array([float_above(r * s) for r, s in zip(reach, scales, strict=True)]),
            inner=np.array([(float_above(low), float_below(high)) for low, high in bounds]),
            outer=np.array([enclose(low, high) for low, high in bounds]),
            length=np.array([float_below(high - low) for low, high in bounds]),
            stops=np.array(list(map(_stops, grid.axes, scales))),
        )

    @property
    def letters(self) -> tuple[int, ...]:
        return _letters(self._scratch)

    def of_cells(self, cells: Cells | None = None) -> NDArray[np.int16]:
        """By default, of the grid's own."""
        if cells is not None and not cells.uniform:
            return self.of_leaves(cells.leaves)[0]
        result = np.empty(self._grid.cells, np.int16)
        call_interruptibly("labels.label_cells", self._program, self._space, self._scratch, result)
        _check_count(int(self._scratch.letters[0]))
        return result

    def of_leaves(
        self, boxes: Boxes, tables: Tables | None = None, progress: Progress = silent
    ) -> tuple[NDArray[np.int16], NDArray[np.int16]]:
        """The letters of some boxes of the grid; and, given their tables, of their tubes."""
        periods, tubes = (tables.periods, tables.tubes) if tables else _NO_TUBES
        of_cells, of_tubes = np.zeros(len(boxes), np.int16), np.zeros(periods.shape, np.int16)

        actions = periods.shape[1]
        size = max(_TUBES_OF_LEAVES // (actions + 1), 1)

        def arguments(job: int) -> tuple[object, ...]:
            rows = slice(job * size, (job + 1) * size)
            return boxes[rows], Tubes.of(periods[rows], tubes[rows]), of_cells[rows], of_tubes[rows]

        self._in_jobs("labels.label_leaves", arguments, -(-len(boxes) // size), actions, progress)
        return of_cells, of_tubes

    def of_tubes(self, abstraction: Abstraction, progress: Progress = silent) -> NDArray[np.int16]:
        """[cell, action], where `reach` is that of seen. Unavailable actions get letter 0."""
        layout, tables = abstraction.layout, abstraction.tables
        if layout.slots:
            return self.of_leaves(layout.cells.leaves, tables, progress)[1]
        result = np.zeros((layout.cells.count, layout.actions), np.int16)
        size = max(_TUBES_OF_A_GRID * layout.stencils // result.size, 1)
        parts = -(-math.prod(layout.chunk_shape) // size)  # of a chunk whose stencils are shared
        shared = np.array(layout.stencil_shape, np.int64) == 1

        def arguments(job: int) -> tuple[object, ...]:
            chunk, first = layout.chunk_slices(job // parts), job % parts * size
            periods = tables.periods[chunk].reshape(-1, layout.actions)
            growth = tables.tubes[chunk].reshape(*periods.shape, -1, 2)
            block = np.array([(side.start, side.stop) for side in chunk], np.int64)
            some = Tubes.of(periods[first : first + size], growth[first : first + size])
            return block, shared.view(np.uint8), first, some, result

        self._in_jobs(
            "labels.label_tubes", arguments, layout.chunks * parts, layout.actions, progress
        )
        return result

    def _in_jobs(
        self,
        kernel: str,
        arguments: Callable[[int], tuple[object, ...]],
        jobs: int,
        actions: int,
        progress: Progress,
    ) -> None:
        """Letters are numbered as one thread would meet them.

        A job starts from those known so far. If it numbers new ones otherwise, it is done again.
        """
        known = self.letters

        def label(job: int) -> tuple[int, ...]:
            try:
                scratch = self._spare.pop()
            except IndexError:
                scratch = _scratch(self._program, len(self._grid.axes))
            _set_letters(scratch, known)
            own = scratch._replace(growth=np.zeros((actions + 2, len(self._grid.axes), 2)))
            call(kernel, self._program, self._space, own, *arguments(job))
            met = _letters(scratch)
            self._spare.append(scratch)
            return met

        results = (
            in_threads(label, range(jobs), self._threads) if jobs > 1 else map(label, range(jobs))
        )
        for job, met in enumerate(results):
            progress("labelling", job, jobs)
            merged = tuple(dict.fromkeys(known + met))
            _check_count(len(merged))
            known = merged
            if met != known[: len(met)]:
                label(job)
        _set_letters(self._scratch, known)


def _letters(scratch: Scratch) -> tuple[int, ...]:
    return tuple(scratch.letters[1 : 1 + scratch.letters[0]].tolist())


def _set_letters(scratch: Scratch, letters: tuple[int, ...]) -> None:
    scratch.letters[: 1 + len(letters)] = (len(letters), *letters)


def _check_count(letters: int) -> None:
    if letters > MOST_LETTERS:
        raise LimitError(
            f"the formula's regions overlap in more than {MOST_LETTERS:,} ways, which is the "
            "limit. Use fewer regions in one formula."
        )


def _scale(axis: Axis, reach: Fraction) -> int:
    """A length for one step that makes the borders of boxes whole, as far as floats allow."""
    scale, size = 1, max(-axis.low, axis.high) + reach + 1
    for border in (reach, axis.low, axis.high):
        if math.lcm(scale, border.denominator) * size < _LARGEST_COORDINATE:
            scale = math.lcm(scale, border.denominator)
    return scale


def _stops(axis: Axis, scale: int) -> tuple[float, float]:
    """A state counts as at rest between its stop and the next float in steps."""
    low = float_above(Fraction(float_above(axis.low)) * scale)
    high = float_below(Fraction(float_below(axis.high)) * scale)
    return low if axis.rest[0] else -math.inf, high if axis.rest[1] else math.inf


def _scratch(program: Program, n: int) -> Scratch:
    pieces = [2 * int(count) + 2 for count in np.diff(program.first_threshold)]
    return Scratch(
        values=program.tape.initial.copy(),
        box=np.zeros((2, n, 2)),
        width=np.zeros(n),
        growth=np.zeros((0, n, 2)),
        pieces=np.zeros((sum(pieces) + 2, len(pieces), 2), np.int64),
        truths=np.zeros((len(program.code) + 1, 2), np.int64),
        blocks=np.zeros((32 * n + 2, n, 2), np.int64),
        cursor=np.zeros(n, np.int64),
        memo=np.zeros((MEMO_SIZE, 3), np.int64),
        letters=np.zeros(MOST_LETTERS + 2, np.int64),
        memoise=math.prod(pieces) ** 2 < 2**62,
    )
