"""Computes the abstraction, one chunk of stencils at a time."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from robabst_cli.abstraction import records
from robabst_cli.abstraction.amending import Amendments
from robabst_cli.abstraction.batches import block_batch, frame_of, new_batch, seen_sets
from robabst_cli.abstraction.cells import Boxes
from robabst_cli.abstraction.flows import Flows
from robabst_cli.abstraction.last_inputs import LastInputs
from robabst_cli.abstraction.model import Counts, Tables, empty_tables
from robabst_cli.abstraction.periodicity import check_periodic
from robabst_cli.abstraction.records import Picks, Results, Work
from robabst_cli.abstraction.starts import Starts
from robabst_cli.native.arrays import Ints2
from robabst_cli.native.loader import call, load
from robabst_cli.problem.model import Problem

Floats = NDArray[np.float64]


class Builder:
    """Everything that the chunks of one problem share. `chunk` may run in many threads."""

    def __init__(self, problem: Problem, threads: int | None = None) -> None:
        check_periodic(problem)
        load("abstraction", threads)  # so that compiling keeps to `threads` too
        self._flows = flows = Flows(problem)
        self.problem, self.layout, self.allowances = problem, flows.layout, flows.allowances
        self.last_inputs = LastInputs(problem)
        self._amendments = Amendments(flows, self.last_inputs)
        self._starts = Starts(flows, self.last_inputs, threads)

    def chunk(self, number: int) -> tuple[Tables, Counts]:
        flows, blocks = self._flows, self.layout.chunk_slices(number)
        batch = block_batch(self.layout, flows.frame, self.allowances, blocks)
        tables = empty_tables(self.problem, self.layout, (len(batch.seen),))
        self._starts.grow(batch, tables.starts)
        results = Results(*tables[:3], np.zeros(tables.tubes.shape, np.float32))
        flows.cover(flows.field, batch, results, flows.holds, False)
        self._amendments.apply(batch, results, np.arange(self.layout.inputs, dtype=np.int32)[None])
        counts = np.zeros(len(Counts._fields), np.int64)
        call("abstraction.tally", flows.frame, results, counts)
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
        flows = self._flows
        count, n = len(scale), len(flows.steps)
        first = np.where(self.layout.shared[:n], 0, flows.frame.first)
        ends = (boxes[:, :n] + first[:, None]).astype(np.float64)
        seen = np.stack([self._seen(i, ends[:, i]) for i in range(n)], axis=1)
        batch = new_batch(ends[..., 0].copy(), seen, boxes[:, n:].copy())._replace(
            width=ends[..., 1] - ends[..., 0] + 1, scale=scale[:, :n].copy()
        )
        tables = empty_tables(self.problem, replace(self.layout, slots=slots), (count,))
        self._starts.grow(batch, tables.starts)
        tried = candidates.shape[1] * flows.holds.levels
        results = Results(
            periods=np.zeros((count, tried), np.int16),
            successors=np.empty((count, tried, *boxes.shape[1:]), np.int32),
            allowed=np.empty((count, tried, *tables.allowed.shape[2:]), np.int32),
            tubes=np.empty((count, tried, *tables.tubes.shape[2:]), np.float32),
        )
        ended = np.column_stack([candidates, np.full(count, -1, np.int32)])
        flows.cover(flows.field, batch._replace(candidates=ended), results, flows.holds, False)
        self._amendments.apply(batch, results, candidates)
        work = flows.work(flows.field, batch, results, flows.holds)
        if self.last_inputs.limited:  # where an action leaves the input then counts in the choice
            n, width = boxes.shape[1], boxes[..., 1] - boxes[..., 0] + 1.0
            frame = frame_of(self.problem, self.layout, n)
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
        tables.choices[row, slot] = candidates[row, action // flows.holds.levels]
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

    def _seen(self, i: int, ends: Floats) -> Floats:
        clipped = self._flows.frame.kind[i] == records.BOUNDED
        return seen_sets(self.layout.grid.axes[i], ends, self.allowances.seen[i], clipped)
