"""Computes the abstraction, one chunk of stencils at a time."""

import math
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from robabst_cli.abstraction import records
from robabst_cli.abstraction.cells import Boxes
from robabst_cli.abstraction.constraints import Constraints
from robabst_cli.abstraction.grid import HALF, Axis
from robabst_cli.abstraction.last_inputs import LastInputs
from robabst_cli.abstraction.layout import Allowances, Layout, keeps_tubes, radius_binds, unsteered
from robabst_cli.abstraction.model import LEAVES_X, NOT_OFFERED, Counts, Tables, empty_tables
from robabst_cli.abstraction.periodicity import check_periodic
from robabst_cli.abstraction.records import Batch, Frame, Holds, Picks, Results, Tiling, Work
from robabst_cli.abstraction.tracks import new_tracks
from robabst_cli.errors import InputError
from robabst_cli.native.arrays import Ints1, Ints2, Longs1, Shorts2
from robabst_cli.native.loader import call, load
from robabst_cli.parallel import in_threads
from robabst_cli.problem.model import ConstantMargins, Problem
from robabst_cli.problem.pieces import passing_problem
from robabst_cli.problem.ranks import plant_by_rank
from robabst_cli.reach.field import Field, build_field
from robabst_cli.reach.flow import METHODS, Divergence, Method, new_reach, no_divergence
from robabst_cli.sets.rounding import enclose, float_above, float_below

Floats = NDArray[np.float64]
_DELAY_QUANTUM = 2**20  # delays are rounded up to these parts of a period, so that times are exact
_ANYWHERE = 2.0**80  # steps; a box that reaches so far has no bound
_SLACK_OF_LEAVES = 0.125
_LOOSEST_OF_LEAVES = 4.0


class Builder:
    """Everything that the chunks of one problem share. `chunk` may run in many threads."""

    def __init__(self, problem: Problem, threads: int | None = None) -> None:
        check_periodic(problem)
        load("abstraction", threads)  # so that compiling keeps to `threads` too
        self.problem = problem
        self.layout = Layout.of(problem)
        self.allowances = Allowances.of(problem)
        n, pace = len(problem.states), problem.shortest_hold
        self._plant = replace(plant_by_rank(problem), period=problem.period * pace)
        self._steps = self.layout.grid.steps[:n]
        self._field = build_field(self._plant, self._steps)
        self._frame = _frame(problem, self.layout, n)
        self.last_inputs, written = LastInputs(problem), problem.input_constraints
        self._constraints = written and Constraints(problem, written)
        self._holds = Holds(
            delay=math.ceil(self.allowances.delay * _DELAY_QUANTUM) / _DELAY_QUANTUM,
            longest=1 if problem.durations == "fixed" else problem.max_periods // pace,
            levels=self.layout.holds,
            radius_binds=radius_binds(problem),
            continuous=problem.semantics == "continuous" or (problem.automatic and pace > 1),
        )
        lyapunov = problem.method == "lyapunov"
        self._method = Method(
            kind=METHODS[problem.method],
            units=np.array([float(step) for step in self._steps]),
            radius=np.array([float_below(radius) for radius in self.allowances.radius[:n]]),
            divergence=self._divergence() if lyapunov else no_divergence(),
            needs_tube=keeps_tubes(problem)
            or radius_binds(problem)
            or lyapunov
            or self._holds.longest > 1,
        )
        if problem.automatic:
            self._method = self._method._replace(
                radius=np.full(n, math.inf), slack=_SLACK_OF_LEAVES, loosest=_LOOSEST_OF_LEAVES
            )
        self._passing = None
        if problem.shield:
            passing = passing_problem(self._plant)
            self._passing = build_field(passing, self._steps), LastInputs(passing)
        self._common_growth = self._growth_for_all_cells(threads)

    def chunk(self, number: int) -> tuple[Tables, Counts]:
        blocks = self.layout.chunk_slices(number)
        batch = self._block(blocks)
        tables = empty_tables(self.problem, self.layout, (len(batch.seen),))
        self._set_starts(batch, tables.starts)
        results = Results(*tables[:3], np.zeros(tables.tubes.shape, np.float32))
        self._cover(self._field, batch, results, self._holds, False)
        self._amend(batch, results, np.arange(self.layout.inputs, dtype=np.int32)[None])
        counts = np.zeros(len(Counts._fields), np.int64)
        call("abstraction.tally", self._frame, results, counts)
        tables.tubes[:] = results.tubes
        shape = [block.stop - block.start for block in blocks]
        shaped = (table.reshape(*shape, *table.shape[1:]) for table in tables)
        return Tables(*shaped), Counts(*counts.tolist())

    def boxes(
        self,
        boxes: Boxes,
        scale: Floats,
        candidates: Ints2,
        slots: int,
        tariffs: Sequence[tuple[int, Floats]] = (),
    ) -> Tables:
        """The stencils of some boxes of the grid: `slots` of the actions of their candidate inputs.

        Along a shared axis a box starts at 0, and `placing.placed` moves it to a leaf.
        Each of `tariffs` has some of the slots, for actions that are cheap at its `Picks.rates`.
        """
        count, n = len(scale), len(self._steps)
        first = np.where(self.layout.shared[:n], 0, self._frame.first)
        ends = (boxes[:, :n] + first[:, None]).astype(np.float64)
        seen = np.stack([self._seen(i, ends[:, i]) for i in range(n)], axis=1)
        batch = _batch(ends[..., 0].copy(), seen, boxes[:, n:].copy())._replace(
            width=ends[..., 1] - ends[..., 0] + 1, scale=scale[:, :n].copy()
        )
        tables = empty_tables(self.problem, replace(self.layout, slots=slots), (count,))
        self._set_starts(batch, tables.starts)
        tried = candidates.shape[1] * self._holds.levels
        results = Results(
            periods=np.zeros((count, tried), np.int16),
            successors=np.empty((count, tried, *boxes.shape[1:]), np.int32),
            allowed=np.empty((count, tried, *tables.allowed.shape[2:]), np.int32),
            tubes=np.empty((count, tried, *tables.tubes.shape[2:]), np.float32),
        )
        ended = np.column_stack([candidates, np.full(count, -1, np.int32)])
        self._cover(self._field, batch._replace(candidates=ended), results, self._holds, False)
        self._amend(batch, results, candidates)
        work = self._work(self._field, batch, results, self._holds)
        if self.last_inputs.limited:  # where an action leaves the input then counts in the choice
            n, width = boxes.shape[1], boxes[..., 1] - boxes[..., 0] + 1.0
            frame = _frame(self.problem, self.layout, n)
            work = work._replace(frame=frame, batch=batch._replace(width=width, scale=scale))
        plain = slots - sum(share for share, _ in tariffs), np.zeros((0, 0))
        kept = self._pick(work, [plain, *tariffs])
        row, slot = np.nonzero(kept >= 0)
        action = kept[row, slot]
        # A slot that is left over tells why the leaf has no more actions.
        tables.periods[:, -1] = results.periods.min(axis=1).clip(max=0)
        tables.periods[row, slot] = results.periods[row, action]
        tables.successors[row, slot] = results.successors[row, action]
        tables.allowed[row, slot] = results.allowed[row, action]
        tables.tubes[row, slot] = results.tubes[row, action]
        tables.choices[row, slot] = candidates[row, action // self._holds.levels]
        return tables

    def _pick(self, work: Work, tariffs: Sequence[tuple[int, Floats]]) -> Ints2:
        (count, tried), n = work.results.periods.shape, len(work.frame.kind)
        left, parts = work.results.periods.copy(), []
        work = work._replace(results=work.results._replace(periods=left))
        scratch = (np.zeros(tried, np.int64), np.zeros((n, tried)), *np.zeros((3, tried)))
        for slots, rates in tariffs:
            parts.append(kept := np.zeros((count, slots), np.int32))
            picks = Picks._make([kept, *scratch, self.problem.durations == "longest", rates])
            call("abstraction.pick", work, picks)
            left[np.nonzero(kept >= 0)[0], kept[kept >= 0]] = 0
        return np.hstack(parts)

    def _amend(self, batch: Batch, results: Results, inputs: Ints2) -> None:
        """Adds what no flow knows to the actions of some grid inputs [stencil, slot]."""
        n, periods = len(self._steps), results.periods
        choices = np.broadcast_to(inputs.clip(0).repeat(self._holds.levels, 1), periods.shape)
        for i, state in enumerate(self.problem.states):
            if state.role == "signal":  # it may next be read as any of its values
                top = len(state.values) - 1
                at = (batch.centre[:, i] - self._frame.first[i])[:, None, None]
                ends = np.array([-top, top]) if self.layout.shared[i] else np.array([0, top]) - at
                results.successors[:, :, i] = ends
                results.tubes[:, :, i : i + 1] = 0
            elif not state.measured:  # prediction alone must give its next cell
                several = results.successors[:, :, i, 0] != results.successors[:, :, i, 1]
                periods[several & (periods > 0)] = NOT_OFFERED
        if self.problem.remembered:
            results.successors[:, :, n:] = self.last_inputs.offsets(batch.last, choices)[..., None]
            results.tubes[:, :, n:] = 0
        if self.last_inputs.limited:
            periods[~self.last_inputs.permits(batch.last, choices)] = NOT_OFFERED
        if self._constraints:
            self._constrain(self._constraints, batch, periods, choices)
        if self.problem.shortest_hold > 1:
            periods[periods > 0] *= self.problem.shortest_hold

    def _constrain(
        self, constraints: Constraints, batch: Batch, periods: Shorts2, choices: Ints2
    ) -> None:
        """An input acts from its start set on, for its hold and up to a delay more."""
        problem, inputs = self.problem, self._field.inputs
        within = np.tile([-_ANYWHERE, _ANYWHERE], (len(self._steps), 1))
        if problem.discrete or problem.semantics == "continuous":
            bounded = [not state.periodic for state in problem.states]
            within[bounded] = self._frame.outer[bounded]
        always = constraints.hold(np.broadcast_to(within, (len(inputs), *within.shape)), inputs)
        stencil, action = np.nonzero((periods > 0) & ~always[choices])
        choice, held = choices[stencil, action], periods[stencil, action]
        kept = constraints.hold(batch.start[stencil].clip(*within.T[..., None]), inputs[choice])
        for hold in np.unique(held[kept]).tolist():
            rows = np.flatnonzero(kept & (held == hold))
            # The last step of a discrete-time hold is taken from the sample before its end.
            if time := hold + self._holds.delay - problem.discrete:
                swept = self._swept(batch, stencil[rows], choice[rows], time)
                kept[rows] = (swept.start_status >= LEAVES_X) & constraints.hold(
                    swept.start.clip(*within.T[..., None]), inputs[choice[rows]]
                )
        periods[stencil[~kept], action[~kept]] = NOT_OFFERED

    def _swept(self, batch: Batch, stencils: Longs1, choices: Ints1, time: float) -> Batch:
        """Its start sets hold all that those of some stencils reach, each under one input."""
        swept = _batch(batch.centre[stencils], batch.start[stencils], batch.last[stencils])
        if len(batch.width):
            swept = swept._replace(width=batch.width[stencils], scale=batch.scale[stencils])
        swept = swept._replace(candidates=np.column_stack([choices, np.full_like(choices, -1)]))
        self._cover(self._field, swept, self._no_results(), self._holds._replace(delay=time), True)
        return swept

    def _seen(self, i: int, ends: Floats) -> Floats:
        clipped = self._frame.kind[i] == records.BOUNDED
        return _seen(self.layout.grid.axes[i], ends, self.allowances.seen[i], clipped)

    def _block(self, blocks: tuple[slice, ...]) -> Batch:
        shape = [block.stop - block.start for block in blocks]
        n, axes = len(self._steps), self.layout.grid.axes
        centre, seen = np.empty((*shape, n)), np.empty((*shape, n, 2))
        last = np.empty((*shape, len(shape) - n, 2), np.int32)
        for i, (axis, block) in enumerate(zip(axes, blocks, strict=True)):
            centres = np.arange(block.start, block.stop, dtype=np.float64)
            centres += 0 if self.layout.shared[i] else axis.first
            along = [-1 if j == i else 1 for j in range(len(shape))]
            if i >= n:
                last[..., i - n, :] = centres.reshape(*along, 1)
                continue
            centre[..., i] = centres.reshape(along)
            ends = self._seen(i, np.column_stack([centres, centres]))
            for side in range(2):  # NumPy is slow to broadcast over so short a last axis
                seen[..., i, side] = ends[:, side].reshape(along)
        last = last.reshape(math.prod(shape), len(shape) - n, 2)
        return _batch(centre.reshape(-1, n), seen.reshape(-1, n, 2), last)

    def _set_starts(self, batch: Batch, stored: NDArray[np.float32]) -> None:
        """Grows each start set by its margin, which it records, and clips it if it stays in X."""
        if self._holds.delay == 0 and self._common_growth is None:
            return
        growth = self._lead_in(batch)
        if self._common_growth is not None:
            growth[:] = self._common_growth[:, None]
            batch.start[:] = _grown(batch.seen, growth)
        inside = batch.start_status == 0
        for i in np.flatnonzero(self._frame.kind == records.BOUNDED):
            batch.start[inside, i] = batch.start[inside, i].clip(*self._frame.outer[i])
        if len(batch.width):
            growth *= (1 + 2.0**-50) / batch.width[..., None]
        stored = stored[:, : growth.shape[1]]
        stored[:] = growth
        np.nextafter(stored, np.inf, out=stored, where=stored < growth)

    def _lead_in(self, batch: Batch) -> Floats:
        """Grows the start sets through the delay; returns how far, below and above."""
        if self._holds.delay == 0:
            return np.zeros_like(batch.seen)
        field = self._field
        if self.problem.automatic or self.problem.remembered:
            inputs, acting = self.last_inputs.acting(batch.last, field.inputs)
            field, batch = field._replace(inputs=inputs), batch._replace(candidates=acting)
        self._cover(field, batch, self._no_results(), self._holds, True)
        if self._passing:  # it leaves the last input unknown, and may have been any in the range
            field, passed = self._passing
            inputs, acting = passed.acting(batch.last, field.inputs)
            known = batch.last[..., 1] + 1 < self.layout.grid.shape[len(self._steps) :]
            acting[known.any(axis=1)] = -1
            field, batch = field._replace(inputs=inputs), batch._replace(candidates=acting)
            self._cover(field, batch, self._no_results(), self._holds, True)
        unbounded = batch.start_status < LEAVES_X
        batch.start[unbounded] = batch.seen[unbounded]
        return np.abs(batch.start - batch.seen) * (1 + 2.0**-50)

    def _no_results(self) -> Results:
        tables = empty_tables(self.problem, self.layout, (0,))
        return Results(*tables[:3], tables.tubes.astype(np.float32))

    def _cover(
        self, field: Field, batch: Batch, results: Results, holds: Holds, lead_in: bool
    ) -> None:
        """Stencils at rest share no flow with moving ones, whose rates would set them creeping."""
        groups = [batch]
        if self._frame.rests.any():
            boxes, inner = batch.seen if lead_in else batch.start, self._frame.inner
            resting = (boxes[..., 1] <= inner[:, 0]) | (boxes[..., 0] >= inner[:, 1])
            kinds, tried = resting @ (1 << np.arange(len(inner))), batch.candidates
            if not len(tried):
                tried = np.array([[*range(len(field.inputs)), -1]], np.int32)
            masked = (np.where((kinds == kind)[:, None], tried, -1) for kind in np.unique(kinds))
            groups = [batch._replace(candidates=each) for each in masked]
        for group in groups:
            call("abstraction.cover", self._work(field, group, results, holds), lead_in)

    def _work(self, field: Field, batch: Batch, results: Results, holds: Holds) -> Work:
        stencils, n = batch.centre.shape
        tiling = Tiling(
            order=np.zeros(stencils, np.int64),
            tiles=np.zeros((stencils + 1, 2), np.int64),
            slot=np.full(stencils, -1, np.int64),
        )
        reach, tracks = new_reach(field, self._method), new_tracks(field, stencils, n)
        return Work(reach, self._frame, holds, batch, tiling, tracks, results)

    def _growth_for_all_cells(self, threads: int | None) -> Floats | None:
        """Γ1 less the noise, where it is one value for all cells."""
        margins = self.problem.margins
        if margins in ("local", "tracked", "none"):
            return None
        needed = np.zeros(len(self.problem.states))
        if self._holds.delay > 0:
            chunks = map(self.layout.chunk_slices, range(self.layout.chunks))
            for growth in in_threads(lambda at: self._lead_in(self._block(at)), chunks, threads):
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
            for a in grid.axes[: len(self._steps)]
        ]
        bound = find_divergence(self._plant, self._field, self._steps, box, self._holds.longest)
        # Along these axes the dynamics are constant or repeat, so the proof holds everywhere.
        bound.box[self._frame.kind != records.BOUNDED] = -math.inf, math.inf
        return bound


def _batch(centre: Floats, seen: Floats, last: Boxes) -> Batch:
    status, rises = np.zeros(len(seen), np.int16), np.zeros(centre.shape, np.uint8)
    absent = np.zeros((0, 0))
    no_inputs = absent.astype(np.int32)
    return Batch(centre, seen, seen.copy(), status, rises, absent, absent, no_inputs, last)


def _frame(problem: Problem, layout: Layout, count: int) -> Frame:
    """Of the first `count` axes."""
    allowances, tracked = Allowances.of(problem), problem.margins == "tracked"
    adrift = unsteered(problem)
    axes = layout.grid.axes[:count]
    kinds = {
        (False, False): records.BOUNDED,
        (True, False): records.SLIDING,
        (False, True): records.PERIODIC,
        (True, True): records.SHARED_PERIODIC,
    }
    landing = [float_above(HALF + gamma2) for gamma2 in allowances.gamma2]
    if tracked:
        landing = [float_below(reach) for reach in allowances.seen]
    pairs = zip(layout.shared[:count], axes, strict=True)
    return Frame(
        kind=np.array([kinds[shared, axis.periodic] for shared, axis in pairs], np.int64),
        first=np.array([axis.first for axis in axes], np.int64),
        shape=np.array([axis.count for axis in axes], np.int64),
        inner=np.array([(float_above(axis.low), float_below(axis.high)) for axis in axes]),
        outer=np.array([enclose(axis.low, axis.high) for axis in axes]),
        landing=np.array(landing[:count]),
        noise=np.array([float_above(noise) for noise in allowances.noise[:count]]),
        ordered=np.array(allowances.ordered[:count], np.int64),
        tracked=tracked,
        finite=np.array([bool(axis.values) for axis in axes], np.int64),
        unmeasured=np.array([axis.start is not None for axis in axes], np.int64),
        unsteered=np.array([axis.name in adrift for axis in axes], np.int64),
        rests=np.array([axis.rest for axis in axes], np.int64) * tracked,
    )


def _seen(axis: Axis, centres: Floats, reach: Fraction, clipped: bool) -> Floats:
    """An outer cover of the first centre - reach to the last + reach, for each row.

    It ends on X's own bound just where X clips it.
    """
    ends = centres.copy()
    if axis.values:
        return ends
    if reach == HALF:
        ends += (-0.5, 0.5)
    else:
        ends = _grown(ends, np.full_like(ends, float_above(reach)))
    if clipped:
        first, last = centres.T
        cut = (first <= math.floor(axis.low + reach), last >= math.ceil(axis.high - reach))
        for side, face in enumerate(enclose(axis.low, axis.high)):
            ends[ends[:, side] == face, side] = math.nextafter(face, (-math.inf, math.inf)[side])
            ends[cut[side], side] = face
    if axis.rest[0]:
        ends[:, 1] = np.maximum(ends[:, 1], float_above(axis.low))
    if axis.rest[1]:
        ends[:, 0] = np.minimum(ends[:, 0], float_below(axis.high))
    return ends


def _grown(boxes: Floats, growth: Floats) -> Floats:
    """Boxes with each face moved out, rounded outward unless it stays where it is."""
    outward = np.array([-1.0, 1.0])
    return np.where(growth > 0, np.nextafter(boxes + outward * growth, outward * np.inf), boxes)
