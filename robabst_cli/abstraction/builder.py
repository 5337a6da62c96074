"""Computes the abstraction, one chunk of stencils at a time."""

import math
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from robabst_cli.abstraction import records
from robabst_cli.abstraction.grid import HALF, Axis
from robabst_cli.abstraction.layout import Allowances, Layout, keeps_tubes, radius_binds
from robabst_cli.abstraction.model import LEAVES_X, Counts, Tables, empty_tables
from robabst_cli.abstraction.periodicity import check_periodic
from robabst_cli.abstraction.records import Batch, Frame, Holds, Results, Tiling
from robabst_cli.abstraction.tracks import new_tracks
from robabst_cli.errors import InputError
from robabst_cli.native.loader import call, load
from robabst_cli.parallel import in_threads
from robabst_cli.problem.model import ConstantMargins, Problem
from robabst_cli.reach.field import build_field
from robabst_cli.reach.flow import METHODS, Divergence, Method, new_reach, no_divergence
from robabst_cli.sets.rounding import enclose, float_above, float_below

Floats = NDArray[np.float64]
_DELAY_QUANTUM = 2**20  # delays are rounded up to these parts of a period, so that times are exact
_DEEPEST_SPLIT = 128


class Builder:
    """Everything that the chunks of one problem share. `chunk` may run in many threads."""

    def __init__(self, problem: Problem, threads: int | None = None) -> None:
        check_periodic(problem)
        load("abstraction", threads)  # so that compiling keeps to `threads` too
        self.problem = problem
        self.layout = Layout.of(problem)
        self.allowances = Allowances.of(problem)
        self._field = build_field(problem, self.layout.grid.steps)
        self._frame = _frame(self.layout, self.allowances)
        self._holds = Holds(
            delay=math.ceil(self.allowances.delay * _DELAY_QUANTUM) / _DELAY_QUANTUM,
            longest=1 if problem.durations == "fixed" else problem.max_periods,
            levels=self.layout.holds,
            radius_binds=radius_binds(problem),
            continuous=keeps_tubes(problem),
        )
        lyapunov = problem.method == "lyapunov"
        self._method = Method(
            kind=METHODS[problem.method],
            units=np.array([float(step) for step in self.layout.grid.steps]),
            radius=np.array([float_below(radius) for radius in self.allowances.radius]),
            divergence=self._divergence() if lyapunov else no_divergence(),
            needs_tube=keeps_tubes(problem)
            or radius_binds(problem)
            or lyapunov
            or self._holds.longest > 1,
        )
        self._common_growth = self._growth_for_all_cells(threads)

    def chunk(self, number: int) -> tuple[Tables, Counts]:
        batch = self._batch(number)
        tables = empty_tables(self.problem, self.layout, (len(batch.seen),))
        if self._holds.delay > 0 or self._common_growth is not None:
            self._set_starts(batch, tables.starts)
        results = Results(*tables[:3], np.zeros(tables.tubes.shape, np.float32))
        self._cover(batch, results, lead_in=False)
        counts = np.zeros(len(Counts._fields), np.int64)
        call("abstraction.tally", self._frame, results, counts)
        tables.tubes[:] = results.tubes
        shaped = (table.reshape(*batch.shape, *table.shape[1:]) for table in tables)
        return Tables(*shaped), Counts(*counts.tolist())

    def _batch(self, number: int) -> Batch:
        blocks = self.layout.chunk_slices(number)
        shape = [block.stop - block.start for block in blocks]
        n = len(shape)
        centre, seen = np.empty((*shape, n)), np.empty((*shape, n, 2))
        for i, (axis, block) in enumerate(zip(self.layout.grid.axes, blocks, strict=True)):
            centres = np.arange(block.start, block.stop, dtype=np.float64)
            centres += 0 if self.layout.shared[i] else axis.first
            clipped = self._frame.kind[i] == records.BOUNDED
            along = [-1 if j == i else 1 for j in range(n)]
            centre[..., i] = centres.reshape(along)
            ends = _seen(axis, centres, self.allowances.seen[i], clipped)
            for side in range(2):  # NumPy is slow to broadcast over so short a last axis
                seen[..., i, side] = ends[:, side].reshape(along)
        seen = seen.reshape(-1, n, 2)
        status = np.zeros(len(seen), np.int16)
        return Batch(np.array(shape, np.int64), centre.reshape(-1, n), seen, seen.copy(), status)

    def _set_starts(self, batch: Batch, stored: NDArray[np.float32]) -> None:
        """Grows each start set by its margin, which it records, and clips it if it stays in X."""
        growth = self._lead_in(batch)
        if self._common_growth is not None:
            growth[:] = self._common_growth[:, None]
            batch.start[:] = _grown(batch.seen, growth)
        inside = batch.start_status == 0
        for i in np.flatnonzero(self._frame.kind == records.BOUNDED):
            batch.start[inside, i] = batch.start[inside, i].clip(*self._frame.outer[i])
        stored[:] = growth
        np.nextafter(stored, np.inf, out=stored, where=stored < growth)

    def _lead_in(self, batch: Batch) -> Floats:
        """Grows the start sets through the delay; returns how far, below and above."""
        if self._holds.delay == 0:
            return np.zeros_like(batch.seen)
        tables = empty_tables(self.problem, self.layout, (0,))
        self._cover(batch, Results(*tables[:3], tables.tubes.astype(np.float32)), lead_in=True)
        unbounded = batch.start_status < LEAVES_X
        batch.start[unbounded] = batch.seen[unbounded]
        return np.abs(batch.start - batch.seen) * (1 + 2.0**-50)

    def _cover(self, batch: Batch, results: Results, lead_in: bool) -> None:
        reach = new_reach(self._field, self._method)
        stencils, n = batch.centre.shape
        tracks = new_tracks(self._field, stencils, n)
        tiling = Tiling(np.zeros((_DEEPEST_SPLIT, n, 2), np.int64), np.zeros(n, np.int64))
        call(
            "abstraction.cover",
            reach,
            self._frame,
            self._holds,
            batch,
            tiling,
            tracks,
            results,
            lead_in,
        )

    def _growth_for_all_cells(self, threads: int | None) -> Floats | None:
        """Γ1 less the noise, where it is one value for all cells."""
        margins = self.problem.margins
        if margins in ("local", "none"):
            return None
        needed = np.zeros(len(self.problem.states))
        if self._holds.delay > 0:
            numbers = range(self.layout.chunks)
            for growth in in_threads(lambda k: self._lead_in(self._batch(k)), numbers, threads):
                needed = np.maximum(needed, growth.max(axis=(0, 2)))
        if not isinstance(margins, ConstantMargins):
            return needed
        given = []
        for state, gamma1, least in zip(self.problem.states, margins.gamma1, needed, strict=True):
            given.append((gamma1 - state.noise) / state.step)
            if given[-1] < least:
                enough = float(state.noise + Fraction(least) * state.step) * 1.00001
                raise InputError(
                    f"{self.problem.place(f'margins.gamma1.{state.name}')}: gamma1 of "
                    f"{state.name} is {float(gamma1):g}, too small for the noise and delay. "
                    f"Raise it to {enough:.6g}, or use 'margins: local'."
                )
        return np.array([float_above(growth) for growth in given])

    def _divergence(self) -> Divergence:
        from robabst_cli.reach.divergence import find_divergence

        grid = self.layout.grid
        box = [
            (min(a.low, Fraction(a.first)), max(a.high, Fraction(a.first + a.count - 1)))
            for a in grid.axes
        ]
        bound = find_divergence(self.problem, self._field, grid.steps, box, self._holds.longest)
        # Along these axes the dynamics are constant or repeat, so the proof holds everywhere.
        bound.box[self._frame.kind != records.BOUNDED] = -math.inf, math.inf
        return bound


def _frame(layout: Layout, allowances: Allowances) -> Frame:
    axes = layout.grid.axes
    kinds = {
        (False, False): records.BOUNDED,
        (True, False): records.SLIDING,
        (False, True): records.PERIODIC,
        (True, True): records.SHARED_PERIODIC,
    }
    pairs = zip(layout.shared, axes, strict=True)
    return Frame(
        kind=np.array([kinds[shared, axis.periodic] for shared, axis in pairs], np.int64),
        first=np.array([axis.first for axis in axes], np.int64),
        shape=np.array(layout.grid.shape, np.int64),
        inner=np.array([(float_above(axis.low), float_below(axis.high)) for axis in axes]),
        outer=np.array([enclose(axis.low, axis.high) for axis in axes]),
        landing=np.array([float_above(HALF + gamma2) for gamma2 in allowances.gamma2]),
    )


def _seen(axis: Axis, centres: Floats, reach: Fraction, clipped: bool) -> Floats:
    """An outer cover of each centre +- reach. It ends on X's own bound just where X clips it."""
    ends = np.column_stack([centres, centres])
    if reach == HALF:
        ends += (-0.5, 0.5)
    else:
        ends = _grown(ends, np.full_like(ends, float_above(reach)))
    if clipped:
        cut = (centres <= math.floor(axis.low + reach), centres >= math.ceil(axis.high - reach))
        for side, face in enumerate(enclose(axis.low, axis.high)):
            ends[ends[:, side] == face, side] = math.nextafter(face, (-math.inf, math.inf)[side])
            ends[cut[side], side] = face
    return ends


def _grown(boxes: Floats, growth: Floats) -> Floats:
    """Boxes with each face moved out, rounded outward unless it stays where it is."""
    outward = np.array([-1.0, 1.0])
    return np.where(growth > 0, np.nextafter(boxes + outward * growth, outward * np.inf), boxes)
