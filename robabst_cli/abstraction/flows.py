"""Runs the kernels that bound where batches of cells can go."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np

from robabst_cli.abstraction import records
from robabst_cli.abstraction.batches import frame_of, new_batch
from robabst_cli.abstraction.layout import Allowances, Layout, keeps_tubes, radius_binds
from robabst_cli.abstraction.model import empty_tables
from robabst_cli.abstraction.records import Batch, Holds, Results, Tiling, Work
from robabst_cli.abstraction.tracks import new_tracks
from robabst_cli.native.arrays import Ints1, Longs1
from robabst_cli.native.loader import call
from robabst_cli.problem.model import Problem
from robabst_cli.problem.ranks import plant_by_rank
from robabst_cli.reach.field import Field, build_field
from robabst_cli.reach.flow import METHODS, Divergence, Method, new_reach, no_divergence
from robabst_cli.sets.rounding import float_below

_DELAY_QUANTUM = 2**20  # delays are rounded up to these parts of a period, so that times are exact
_SLACK_OF_LEAVES = 0.125
_LOOSEST_OF_LEAVES = 4.0


class Flows:
    """One problem's plant, grid and method, as the kernels take them."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.layout = Layout.of(problem)
        self.allowances = Allowances.of(problem)
        n, pace = len(problem.states), problem.shortest_hold
        self.plant = replace(plant_by_rank(problem), period=problem.period * pace)
        self.steps = self.layout.grid.steps[:n]
        self.field = build_field(self.plant, self.steps)
        self.frame = frame_of(problem, self.layout, n)
        self.holds = Holds(
            delay=math.ceil(self.allowances.delay * _DELAY_QUANTUM) / _DELAY_QUANTUM,
            longest=1 if problem.durations == "fixed" else problem.max_periods // pace,
            levels=self.layout.holds,
            radius_binds=radius_binds(problem),
            continuous=problem.semantics == "continuous" or (problem.automatic and pace > 1),
        )
        lyapunov = problem.method == "lyapunov"
        self._method = Method(
            kind=METHODS[problem.method],
            units=np.array([float(step) for step in self.steps]),
            radius=np.array([float_below(radius) for radius in self.allowances.radius[:n]]),
            divergence=self._divergence() if lyapunov else no_divergence(),
            needs_tube=keeps_tubes(problem)
            or radius_binds(problem)
            or lyapunov
            or self.holds.longest > 1,
        )
        if problem.automatic:
            self._method = self._method._replace(
                radius=np.full(n, math.inf), slack=_SLACK_OF_LEAVES, loosest=_LOOSEST_OF_LEAVES
            )

    def cover(
        self, field: Field, batch: Batch, results: Results, holds: Holds, lead_in: bool
    ) -> None:
        """Stencils at rest share no flow with moving ones, whose rates would set them creeping."""
        groups = [batch]
        if self.frame.rests.any():
            boxes, inner = batch.seen if lead_in else batch.start, self.frame.inner
            resting = (boxes[..., 1] <= inner[:, 0]) | (boxes[..., 0] >= inner[:, 1])
            kinds, tried = resting @ (1 << np.arange(len(inner))), batch.candidates
            if not len(tried):
                tried = np.array([[*range(len(field.inputs)), -1]], np.int32)
            masked = (np.where((kinds == kind)[:, None], tried, -1) for kind in np.unique(kinds))
            groups = [batch._replace(candidates=each) for each in masked]
        for group in groups:
            call("abstraction.cover", self.work(field, group, results, holds), lead_in)

    def swept(self, batch: Batch, stencils: Longs1, choices: Ints1, time: float) -> Batch:
        """Its start sets hold all that those of some stencils reach, each under one input."""
        swept = new_batch(batch.centre[stencils], batch.start[stencils], batch.last[stencils])
        if len(batch.width):
            swept = swept._replace(width=batch.width[stencils], scale=batch.scale[stencils])
        swept = swept._replace(candidates=np.column_stack([choices, np.full_like(choices, -1)]))
        self.cover(self.field, swept, self.no_results(), self.holds._replace(delay=time), True)
        return swept

    def work(self, field: Field, batch: Batch, results: Results, holds: Holds) -> Work:
        stencils, n = batch.centre.shape
        tiling = Tiling(
            order=np.zeros(stencils, np.int64),
            tiles=np.zeros((stencils + 1, 2), np.int64),
            slot=np.full(stencils, -1, np.int64),
        )
        reach, tracks = new_reach(field, self._method), new_tracks(field, stencils, n)
        return Work(reach, self.frame, holds, batch, tiling, tracks, results)

    def no_results(self) -> Results:
        tables = empty_tables(self.problem, self.layout, (0,))
        return Results(*tables[:3], tables.tubes.astype(np.float32))

    def _divergence(self) -> Divergence:
        from robabst_cli.reach.divergence import find_divergence

        grid = self.layout.grid
        box = [
            (min(a.low, Fraction(a.first)), max(a.high, Fraction(a.first + a.count - 1)))
            for a in grid.axes[: len(self.steps)]
        ]
        bound = find_divergence(self.plant, self.field, self.steps, box, self.holds.longest)
        # Along these axes the dynamics are constant or repeat, so the proof holds everywhere.
        bound.box[self.frame.kind != records.BOUNDED] = -math.inf, math.inf
        return bound
