"""How a problem's actions are arranged: stencils, action slots, and chunks of work."""

from __future__ import annotations

import dataclasses
import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from robabst_cli.abstraction.cells import Cells
from robabst_cli.abstraction.grid import HALF, Grid
from robabst_cli.language.regions import AllOf, states_in
from robabst_cli.problem.model import ConstantMargins, Problem
from robabst_cli.problem.ranks import plant_by_rank
from robabst_cli.reach.field import rates

_MOST_ACTIONS_IN_CHUNK = 2**19
_FEWEST_CHUNKS = 16  # so that small problems spread over threads and shards too
_FEWEST_STENCILS_IN_CHUNK = 32


@dataclass(frozen=True)
class Layout:
    """Cells that differ only along `shared` axes have one stencil.

    Action `input * holds + level` applies a grid input; under `ladder`, level l holds it for 2^l
    periods, or for the longest hold if that lies between 2^(l - 1) and 2^l. Under a delay longer
    than the period, read `Problem.shortest_hold` for a period, here and in the kernels.

    The leaves of a tree have a stencil each, with `slots` actions whose inputs the tables name.
    """

    cells: Cells
    shared: tuple[bool, ...]
    inputs: int
    holds: int
    slots: int = 0
    most_in_chunk: float = math.inf  # stencils; lowered only to sample the work

    @staticmethod
    def of(problem: Problem, shared: tuple[bool, ...] | None = None) -> Layout:
        """By default, the shared axes are the states that the dynamics do not read."""
        used = frozenset().union(*(rate.variables for rate in rates(plant_by_rank(problem))))
        used |= {state.name for state in problem.states if any(state.saturates)}
        used |= {axis.name for axis in problem.axes if not axis.measured}
        used |= states_in(problem.input_constraints or AllOf(()))
        return Layout(
            cells=Cells(Grid.of(problem)),
            shared=shared or tuple(axis.name not in used for axis in problem.axes),
            inputs=math.prod(len(each.values) for each in problem.inputs),
            holds=(problem.max_periods // problem.shortest_hold - 1).bit_length() + 1
            if problem.durations == "ladder" or (problem.automatic and problem.durations != "fixed")
            else 1,
        )

    @staticmethod
    def of_tree(problem: Problem, cells: Cells, slots: int) -> Layout:
        plain = Layout.of(problem, (False,) * len(problem.axes))
        return dataclasses.replace(plain, cells=cells, slots=slots)

    @property
    def grid(self) -> Grid:
        return self.cells.grid

    @property
    def actions(self) -> int:
        return self.slots or self.inputs * self.holds

    @cached_property
    def stencil_shape(self) -> tuple[int, ...]:
        if self.slots:
            return (self.cells.count,)
        pairs = zip(self.shared, self.grid.shape, strict=True)
        return tuple(1 if shared else count for shared, count in pairs)

    @property
    def stencils(self) -> int:
        return math.prod(self.stencil_shape)

    @cached_property
    def sliding_axes(self) -> list[int]:
        """The shared axes that have ends, so that a stencil suits only some of their cells."""
        return [i for i, axis in enumerate(self.grid.axes) if self.shared[i] and not axis.periodic]

    def stencil_of(self, index: tuple[int, ...]) -> tuple[int, ...]:
        """The stencil of the cell that holds a grid index."""
        if self.slots:
            return (self.cells.at(index),)
        return tuple(0 if shared else i for shared, i in zip(self.shared, index, strict=True))

    @cached_property
    def chunk_shape(self) -> tuple[int, ...]:
        """It depends on the problem alone, so results do not depend on who computes a chunk."""
        wanted = max(self.stencils // _FEWEST_CHUNKS, _FEWEST_STENCILS_IN_CHUNK)
        most = max(1, min(wanted, _MOST_ACTIONS_IN_CHUNK // self.actions, self.most_in_chunk))
        shape = list(self.stencil_shape)
        while math.prod(shape) > most:
            longest = shape.index(max(shape))
            shape[longest] = (shape[longest] + 1) // 2
        return tuple(shape)

    @cached_property
    def chunk_counts(self) -> tuple[int, ...]:
        return tuple(-(-a // b) for a, b in zip(self.stencil_shape, self.chunk_shape, strict=True))

    @property
    def chunks(self) -> int:
        return math.prod(self.chunk_counts)

    def chunk_slices(self, chunk: int) -> tuple[slice, ...]:
        """The block of stencils in a chunk."""
        position = map(int, np.unravel_index(chunk, self.chunk_counts))
        return tuple(
            slice(at * size, min((at + 1) * size, count))
            for at, size, count in zip(position, self.chunk_shape, self.stencil_shape, strict=True)
        )


@dataclass(frozen=True)
class Allowances:
    """What the abstraction allows for. Lengths are in steps and the delay is in periods."""

    noise: tuple[Fraction, ...]
    gamma2: tuple[Fraction, ...]
    delay: Fraction
    radius: tuple[Fraction, ...]
    # Whether a larger state is never measured in a lower cell. Rounding to a float keeps order.
    ordered: tuple[bool, ...]

    @staticmethod
    def of(problem: Problem) -> Allowances:
        weight = 0 if problem.margins == "none" else 1
        noise = gamma2 = tuple(weight * state.noise / state.step for state in problem.axes)
        if isinstance(problem.margins, ConstantMargins):
            pairs = zip(problem.margins.gamma2, problem.states, strict=True)
            gamma2 = (
                *(margin / state.step for margin, state in pairs),
                *noise[len(problem.states) :],
            )
        # Where the radius only adds longer holds it may be generous. Where it widens remainders
        # or shrinks regions, four times the measured box is the paper's own choice.
        scale = 4 if radius_binds(problem) else 16 if problem.durations == "ladder" else 8
        radius = tuple(
            scale * (HALF + margin) if state.radius is None else state.radius / state.step
            for state, margin in zip(problem.axes, gamma2, strict=True)
        )
        ordered = tuple(
            margin * state.step <= state.rounding * (not state.periodic)
            for state, margin in zip(problem.axes, gamma2, strict=True)
        )
        if problem.margins == "tracked":
            gamma2 = tuple(-each for each in noise)
        delay = weight * problem.delay / (problem.period * problem.shortest_hold)
        return Allowances(noise, gamma2, delay, radius, ordered)

    @property
    def seen(self) -> tuple[Fraction, ...]:
        """How far the seen set reaches from a cell's centre."""
        return tuple(HALF + noise for noise in self.noise)


def label_reach(problem: Problem) -> tuple[Fraction, ...]:
    """How far from its centre, in steps, a region must hold for a cell to count as inside."""
    allowances = Allowances.of(problem)
    return allowances.radius if problem.labels == "delta" else allowances.seen


def radius_binds(problem: Problem) -> bool:
    """Whether even a hold of one period must stay within the radius."""
    return problem.method == "one-step" or problem.labels == "delta"


def keeps_tubes(problem: Problem) -> bool:
    """An automatic grid's long holds have tubes under `sampled` too, for the skipped samples."""
    long_holds = problem.automatic and (problem.durations != "fixed" or problem.shortest_hold > 1)
    return problem.semantics == "continuous" or long_holds


def reads_tubes(problem: Problem) -> bool:
    """Whether a step reads a second letter, that of its tube."""
    return keeps_tubes(problem) and problem.labels == "tube"


def unsteered(problem: Problem) -> set[str]:
    """The states that no input reaches, even through others; none if that is all of them."""
    own = {state.name for state in problem.states if state.role == "state"}
    reached = {each.name for each in problem.inputs if len(each.values) > 1}
    for _ in problem.states:
        pairs = zip(problem.state_names, problem.dynamics, strict=True)
        reached |= {name for name, rate in pairs if not reached.isdisjoint(rate.variables)}
    return own - reached if own & reached else set()
