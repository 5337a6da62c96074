"""Start sets: where the state can be when an input takes effect, after the delay."""

from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from robabst_cli.abstraction import records
from robabst_cli.abstraction.batches import block_batch, grown
from robabst_cli.abstraction.flows import Flows
from robabst_cli.abstraction.last_inputs import LastInputs
from robabst_cli.abstraction.model import LEAVES_X
from robabst_cli.abstraction.records import Batch
from robabst_cli.errors import InputError
from robabst_cli.native.arrays import Floats1, Floats3
from robabst_cli.parallel import in_threads
from robabst_cli.problem.model import ConstantMargins
from robabst_cli.problem.pieces import passing_problem
from robabst_cli.reach.field import build_field
from robabst_cli.sets.rounding import float_above


class Starts:
    def __init__(self, flows: Flows, last_inputs: LastInputs, threads: int | None) -> None:
        self._flows, self._last_inputs = flows, last_inputs
        self._passing = None
        if flows.problem.shield:
            passing = passing_problem(flows.plant)
            self._passing = build_field(passing, flows.steps), LastInputs(passing)
        self._common_growth = self._growth_for_all_cells(threads)

    def grow(self, batch: Batch, stored: NDArray[np.float32]) -> None:
        """Grows each start set by its margin, which it records, and clips it if it stays in X."""
        if self._flows.holds.delay == 0 and self._common_growth is None:
            return
        growth = self._lead_in(batch)
        if self._common_growth is not None:
            growth[:] = self._common_growth[:, None]
            batch.start[:] = grown(batch.seen, growth)
        inside = batch.start_status == 0
        for i in np.flatnonzero(self._flows.frame.kind == records.BOUNDED):
            batch.start[inside, i] = batch.start[inside, i].clip(*self._flows.frame.outer[i])
        if len(batch.width):
            growth *= (1 + 2.0**-50) / batch.width[..., None]
        stored = stored[:, : growth.shape[1]]
        stored[:] = growth
        np.nextafter(stored, np.inf, out=stored, where=stored < growth)

    def _lead_in(self, batch: Batch) -> Floats3:
        """Grows the start sets through the delay; returns how far, below and above."""
        if self._flows.holds.delay == 0:
            return np.zeros_like(batch.seen)
        field = self._flows.field
        if self._flows.problem.automatic or self._flows.problem.remembered:
            inputs, acting = self._last_inputs.acting(batch.last, field.inputs)
            field, batch = field._replace(inputs=inputs), batch._replace(candidates=acting)
        self._flows.cover(field, batch, self._flows.no_results(), self._flows.holds, True)
        if self._passing:  # it leaves the last input unknown, and may have been any in the range
            field, passed = self._passing
            inputs, acting = passed.acting(batch.last, field.inputs)
            known = batch.last[..., 1] + 1 < self._flows.layout.grid.shape[len(self._flows.steps) :]
            acting[known.any(axis=1)] = -1
            field, batch = field._replace(inputs=inputs), batch._replace(candidates=acting)
            self._flows.cover(field, batch, self._flows.no_results(), self._flows.holds, True)
        unbounded = batch.start_status < LEAVES_X
        batch.start[unbounded] = batch.seen[unbounded]
        return np.abs(batch.start - batch.seen) * (1 + 2.0**-50)

    def _growth_for_all_cells(self, threads: int | None) -> Floats1 | None:
        """Γ1 less the noise, where it is one value for all cells."""
        problem, layout = self._flows.problem, self._flows.layout
        margins = problem.margins
        if margins in ("local", "tracked", "none"):
            return None
        needed = np.zeros(len(problem.states))
        if self._flows.holds.delay > 0:
            chunks = range(layout.chunks)
            for growth in in_threads(self._growth_of_chunk, chunks, threads):
                needed = np.maximum(needed, growth.max(axis=(0, 2)))
        if not isinstance(margins, ConstantMargins):
            return needed
        given = []
        for state, gamma1, least in zip(problem.states, margins.gamma1, needed, strict=True):
            given.append((gamma1 - state.noise) / state.step)
            if given[-1] < least:
                enough = float(state.noise + Fraction(least) * state.step) * 1.00001
                raise InputError(
                    f"{problem.place(f'margins.gamma1.{state.name}')}: gamma1 of "
                    f"{state.name} is {float(gamma1):g}, too small for the noise and delay. "
                    f"Raise it to {enough:.6g}, or use 'margins: local'."
                )
        return np.array([float_above(growth) for growth in given])

    def _growth_of_chunk(self, number: int) -> Floats3:
        flows, blocks = self._flows, self._flows.layout.chunk_slices(number)
        return self._lead_in(block_batch(flows.layout, flows.frame, flows.allowances, blocks))
