"""Predicts the size, time and memory of a run from a small sample of its work."""

import math
import time
from dataclasses import dataclass, replace

import numpy as np

from robabst_cli.abstraction.builder import Builder
from robabst_cli.abstraction.layout import Layout, reads_tubes
from robabst_cli.abstraction.model import Counts, table_bytes
from robabst_cli.abstraction.packing import packed
from robabst_cli.diagnosis.survey import possible_letters
from robabst_cli.files.store import encode, stored_tables
from robabst_cli.games import passes
from robabst_cli.games.arena import Arena
from robabst_cli.logic.automaton import Automaton
from robabst_cli.logic.borders import specification_of
from robabst_cli.logic.translate import translate
from robabst_cli.native.loader import load_kernels
from robabst_cli.problem.model import Problem
from robabst_cli.resources import usable_cores
from robabst_cli.solving.abstracting import outcome_of
from robabst_cli.solving.game import labeller
from robabst_cli.solving.refining.limits import Limits
from robabst_cli.solving.sizing import require_room, solving_bytes, synthesis_bytes

_SAMPLING_SECONDS = 0.7
_SAMPLES = 16
_FIRST_CELLS = 32
_PROCESS_BYTES = 110 * 10**6  # Python, NumPy, HDF5 and LLVM
# Costs in units of one move of `_seconds_per_move`, fitted to the bundled problems.
_START_UP = 12e6
_PER_NODE = 6
_PER_MOVE = 1.4
_PER_ROW = 0.2
_PER_TUBE = 0.8


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """`actions` counts every cell, input and hold. The fields after it come from a sample.

    What only refinement can tell of an automatic grid is None.
    """

    cells: int | None = None
    inputs: int
    stencils: int | None = None
    memory_states: int
    actions: int | None = None
    transitions: int | None = None
    store_bytes: int | None = None
    seconds: float | None = None  # of `run --runs 0`
    abstract_seconds: float | None = None
    memory_bytes: int | None = None
    bytes_per_cell: int


def estimate(problem: Problem, threads: int | None = None) -> Estimate:
    if problem.automatic:
        return _before_refining(problem, threads)
    require_room(problem)
    automaton = _automaton(problem)
    memories = len(automaton.target)
    require_room(problem, synthesis_bytes(problem, memories))
    load_kernels(threads)
    started = time.perf_counter()
    builder = Builder(problem, threads)
    set_up = time.perf_counter() - started
    layout = builder.layout
    counts, seconds, size, kept = _extrapolate(builder)
    memory = kept + solving_bytes(problem, layout, memories)
    cores = min(threads or usable_cores(), usable_cores())
    abstracting = set_up + seconds / min(cores, layout.chunks)
    colours = set(automaton.colour[automaton.target >= 0].tolist())
    # A recurring goal takes about two attractors; safety alone takes none.
    attractors = 2 if max(colours, default=0) > 1 else 1 if 1 in colours else 0
    moves: float = memories * layout.grid.cells * _PER_NODE
    # A box of successors is scanned a row at a time, and wide disturbances make many rows.
    rows = (counts.transitions / max(counts.available, 1)) ** (1 - 1 / len(problem.states))
    moves += counts.available * attractors * memories * max(_PER_MOVE, rows * _PER_ROW)
    if reads_tubes(problem):
        moves += counts.available * _PER_TUBE + layout.stencils * layout.actions
    return Estimate(
        cells=layout.grid.cells,
        inputs=layout.inputs,
        stencils=layout.stencils,
        memory_states=memories,
        actions=layout.grid.cells * layout.actions,
        transitions=counts.transitions,
        store_bytes=size,
        seconds=abstracting + (_START_UP + moves / cores) * _seconds_per_move(),
        abstract_seconds=abstracting,
        memory_bytes=_PROCESS_BYTES + memory,
        bytes_per_cell=memory // layout.grid.cells,
    )


def _before_refining(problem: Problem, threads: int | None) -> Estimate:
    """It makes the first few cells, so that it refuses what `run` would."""
    layout = outcome_of(
        problem, threads, limits=Limits(max_cells=_FIRST_CELLS)
    ).game.abstraction.layout
    spec = specification_of(problem)
    letters = possible_letters(problem, spec.regions(problem.regions))
    memories = len(translate(spec, sorted({0, *letters})).target)
    # The tables are copied once, to put them in order.
    size = 2 * table_bytes(problem, layout) + solving_bytes(problem, layout, memories)
    return Estimate(
        inputs=layout.inputs, memory_states=memories, bytes_per_cell=size // layout.cells.count
    )


def _automaton(problem: Problem) -> Automaton:
    spec = specification_of(problem)
    labels = labeller(problem, spec)
    labels.of_cells()
    return translate(spec, labels.letters)


def _extrapolate(builder: Builder) -> tuple[Counts, float, int, int]:
    """The counts, processor time, and sizes on disk and in memory, from blocks all over X.

    A stiff plant costs many times more in some places than in others, so the blocks are made
    smaller rather than fewer. Small ones share fewer flows, which errs on the slow side.
    """
    whole, most = builder.layout, 1.0
    while True:
        builder.layout = layout = replace(whole, most_in_chunk=most)
        started = time.thread_time()
        numbers = _spread_chunks(layout)
        chunks, kept = [], []
        for number in numbers:
            tables, counted = builder.chunk(number)
            chunks.append(chunk := encode(builder.problem, layout, number, tables, counted))
            tubes = dict(zip(stored_tables(builder.problem, layout), chunk.blobs, strict=True))
            part = packed(layout, tables, tubes.get("tubes", b""))
            kept.append(len(part.tubes) + sum(t.nbytes for t in part.tables if t.any()))
        seconds = time.thread_time() - started
        growth = _SAMPLING_SECONDS / max(seconds, 1e-3)
        if growth < 2 or layout.chunk_shape == whole.chunk_shape:
            break
        most *= growth
    blocks = map(layout.chunk_slices, numbers)
    scale = layout.stencils / sum(math.prod(s.stop - s.start for s in each) for each in blocks)
    counts = Counts(*(round(scale * total) for total in Counts.total(c.counts for c in chunks)))
    stored = sum(len(blob) for chunk in chunks for blob in chunk.blobs)
    return counts, seconds * scale, round(scale * stored), round(scale * sum(kept))


def _spread_chunks(layout: Layout) -> list[int]:
    """A Latin hypercube: along each axis, one chunk from each of as many equal parts."""
    if layout.chunks <= _SAMPLES:
        return list(range(layout.chunks))
    generator = np.random.default_rng(0)
    at = [
        ((generator.permutation(_SAMPLES) + 0.5) / _SAMPLES * count).astype(np.int64) // size
        for count, size in zip(layout.stencil_shape, layout.chunk_shape, strict=True)
    ]
    return np.unique(np.ravel_multi_index(at, layout.chunk_counts)).tolist()


def _seconds_per_move() -> float:
    """Times an attractor on a fixed small game, as a measure of this machine's speed."""
    side, actions = 40, 16
    first = np.random.default_rng(0).integers(-3, 2, (1, actions, 3, 1))
    arena = Arena(
        shape=np.full(3, side, np.int64),
        wraps=np.ones(3, np.int64),
        stencil_stride=np.zeros(3, np.int64),
        sliding_axes=np.zeros(0, np.int64),
        periods=np.ones((1, actions), np.int16),
        successors=(first + np.array([0, 1])).astype(np.int32),
        allowed=np.zeros((1, actions, 0, 2), np.int32),
        effort=np.arange(actions, dtype=np.int32),
        cell_letter=np.zeros(side**3, np.int16),
        action_letter=np.zeros((0, actions), np.int16),
        target=np.zeros((1, 1), np.int32),
        colour=np.ones((1, 1), np.uint8),
        threads=1,
    )
    goal = np.arange(side**3) < 3 * side**2
    times, choice = np.zeros((2, side**3), np.int32)
    started = time.process_time()
    passes.attract(arena, goal, np.ones_like(goal), times, choice)
    return (time.process_time() - started) / (side**3 * actions)
