"""Puts an abstraction, its labels and a formula's automaton together into a game."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from robabst_cli.abstraction.cells import Cells
from robabst_cli.abstraction.grid import HALF, Grid
from robabst_cli.abstraction.layout import label_reach, reads_tubes
from robabst_cli.abstraction.model import Abstraction
from robabst_cli.games.arena import NO_TREE, Arena, tree_of
from robabst_cli.labels.labeller import Labeller
from robabst_cli.language.regions import Not, Region
from robabst_cli.logic.automaton import Automaton
from robabst_cli.logic.borders import specification_of
from robabst_cli.logic.specification import Specification
from robabst_cli.logic.translate import translate
from robabst_cli.parallel import Progress, silent
from robabst_cli.problem.model import Problem
from robabst_cli.reach.field import input_values
from robabst_cli.resources import release_freed_memory
from robabst_cli.solving.sizing import require_room, solving_bytes


@dataclass(frozen=True)
class Game:
    problem: Problem  # the abstraction's, perhaps with another formula
    abstraction: Abstraction
    spec: Specification
    automaton: Automaton
    arena: Arena


def labeller(problem: Problem, spec: Specification, threads: int | None = 1) -> Labeller:
    return Labeller(Grid.of(problem), spec.regions(problem.regions), label_reach(problem), threads)


def cells_meeting(cells: Cells, region: Region, with_noise: bool) -> NDArray[np.bool_]:
    """An outer cover: the cells that may meet a region, or from which it may be measured."""
    reach = [HALF + (axis.noise if with_noise else 0) for axis in cells.grid.axes]
    outside = Labeller(cells.grid, [Not(region)], reach)
    indices = outside.of_cells(cells)
    return (np.array(outside.letters) == 0)[indices]


def build_game(
    abstraction: Abstraction,
    problem: Problem,
    progress: Progress = silent,
    threads: int | None = None,
) -> Game:
    layout, spec = abstraction.layout, specification_of(problem)
    labels = labeller(problem, spec, threads)
    require_room(problem, solving_bytes(problem, layout, 1), layout)
    cell_letter = labels.of_cells(layout.cells)
    action_letter = np.zeros((0, layout.actions), np.int16)
    if reads_tubes(problem):
        action_letter = labels.of_tubes(abstraction, progress)
        release_freed_memory()
    automaton = translate(spec, labels.letters)
    needed = solving_bytes(problem, layout, len(automaton.target)) - action_letter.nbytes
    require_room(problem, needed, layout)
    arena = arena_of(abstraction, automaton, cell_letter, action_letter)
    return Game(problem, abstraction, spec, automaton, arena._replace(threads=threads or 0))


def arena_of(
    abstraction: Abstraction,
    automaton: Automaton,
    cell_letter: NDArray[np.int16],
    action_letter: NDArray[np.int16],
    stencils: NDArray[np.int32] | None = None,
) -> Arena:
    """`stencils` gives each leaf's row in the tables, if they are not in the leaves' order."""
    layout, tables, cells = abstraction.layout, abstraction.tables, abstraction.layout.cells
    sizes = np.hypot.reduce(input_values(abstraction.problem), axis=1, initial=0.0)
    effort = sizes.argsort(kind="stable").argsort().astype(np.int32)
    shape, tree = layout.stencil_shape, NO_TREE
    strides = [0 if shared else math.prod(shape[i + 1 :]) for i, shared in enumerate(layout.shared)]
    if layout.slots:
        stencils = np.arange(cells.count, dtype=np.int32) if stencils is None else stencils
        tree = tree_of(cells.splits, cells.root, cells.leaves, stencils, tables.choices)
    successors = abstraction.flat(tables.successors)
    return Arena(
        shape=np.array(layout.grid.shape, np.int64),
        wraps=np.array([axis.periodic for axis in layout.grid.axes], np.int64),
        stencil_stride=np.array(strides, np.int64),
        sliding_axes=np.array(layout.sliding_axes, np.int64),
        periods=abstraction.flat(tables.periods),
        successors=successors,
        allowed=abstraction.flat(tables.allowed),
        effort=effort if layout.slots else effort.repeat(layout.holds),
        cell_letter=cell_letter,
        action_letter=action_letter,
        target=np.ascontiguousarray(automaton.target, np.int32),
        colour=np.ascontiguousarray(automaton.colour, np.uint8),
        tree=tree,
        # Signals are read, and wanted inputs are tried, only when a hold ends.
        watchful=int(bool(abstraction.problem.signals) or abstraction.problem.shield),
    ).with_successors(successors)
