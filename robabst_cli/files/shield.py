"""A controller's shield, as a group of its file. docs/file-layouts.md describes it."""

import math
from typing import Any

import numpy as np

from robabst_cli.abstraction.cells import Cells
from robabst_cli.abstraction.layout import keeps_tubes
from robabst_cli.controller.shield import Passes, Shield, no_passes
from robabst_cli.files.hdf5 import dataset, read_cells, write_cells
from robabst_cli.logic.automaton import Automaton
from robabst_cli.problem.model import Problem
from robabst_cli.problem.pieces import passing_problem
from robabst_cli.resources import require_memory


def write_shield(file: Any, shield: Shield) -> None:
    group = file.create_group("shield")
    write_cells(group, shield.cells)
    for name, array in shield.passes._asdict().items():
        packing = {"compression": "gzip", "compression_opts": 1, "shuffle": True}
        group.create_dataset(name, data=array, **(packing if array.size else {}))


def read_shield(file: Any, problem: Problem, automaton: Automaton) -> Shield:
    (count,), plant = dataset(file, "shield/cell").shape, passing_problem(problem)
    n = len(problem.states)
    empty = no_passes(len(problem.inputs), n, n * keeps_tubes(plant))
    size = sum(math.prod(each.shape[1:]) * each.itemsize for each in empty)
    require_memory(2 * count * size, "reading a shield", "Use a machine with more memory.")
    arrays = (
        dataset(file, f"shield/{name}", (count, *each.shape[1:]))[()].astype(each.dtype)
        for name, each in empty._asdict().items()
    )
    shield = Shield(problem, read_cells(file["shield"], plant), Passes(*arrays))
    if not (_exist(shield.passes, shield.cells, automaton) and (np.diff(shield.nodes) >= 0).all()):
        raise ValueError("its shield is out of order, or names something that does not exist")
    return shield


def _exist(passes: Passes, cells: Cells, automaton: Automaton) -> bool:
    states, letters = automaton.target.shape
    counted: list[tuple[np.ndarray, int]] = [
        (passes.state, states),
        (passes.next_memory, states),
        (passes.cell, cells.count),
    ]
    counted += [(passes.cell_letter, letters), (passes.tube_letter, letters)]
    finite = bool(np.isfinite(passes.inputs).all())
    return finite and all(((each >= 0) & (each < count)).all() for each, count in counted)
