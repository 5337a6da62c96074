"""Checks the certificate's letters, and `initial`, against the regions themselves."""

from collections.abc import Iterator, Sequence
from fractions import Fraction

import numpy as np

from robabst_cli.abstraction.layout import Allowances
from robabst_cli.controller.table import OUTSIDE, Controller
from robabst_cli.language.regions import Not, Region
from robabst_cli.logic.specification import Specification
from robabst_cli.problem.model import Problem
from robabst_cli.verification.boxes import Array
from robabst_cli.verification.moves import Moves, in_cell, shown
from robabst_cli.verification.partition import HALF, Partition
from robabst_cli.verification.regions import Sets, find_miss
from robabst_cli.verification.report import Check, Counterexample, Kind
from robabst_cli.verification.truth import claimed_set


def covered_noise(problem: Problem) -> list[Fraction]:
    """In steps."""
    return [(problem.margins != "none") * state.noise / state.step for state in problem.states]


def labelled_reach(problem: Problem) -> list[Fraction]:
    """How many steps from the centres of a cell's ends its letter speaks for."""
    seen = [HALF + noise for noise in covered_noise(problem)]
    if problem.labels == "tube":
        return seen
    return [max(pair) for pair in zip(seen, Allowances.of(problem).radius, strict=True)]


def _around(partition: Partition, cells: Array, reach: Sequence[Fraction]) -> Sets:
    first, last = partition.ends(cells)
    origin = partition.origin.astype(np.float64)
    return Sets(first + origin, last + origin, reach)


def check_letters(moves: Moves, spec: Specification, rng: np.random.Generator) -> Iterator[Check]:
    """One check for the propositions that are decided exactly, and one for the others."""
    controller = moves.controller
    names: dict[Kind, list[str]] = {"proof": [], "sampling": []}
    faults: dict[Kind, Counterexample] = {}
    for bit, proposition in enumerate(spec.propositions):
        name = controller.certificate.propositions[bit]
        claims = np.array(controller.certificate.automaton.letters, np.int64) >> bit & 1 == 1
        region = claimed_set(proposition, controller.problem.regions)
        found, exact = _false_claim(moves, region, name, claims, rng)
        kind: Kind = "proof" if exact else "sampling"
        names[kind].append(f"'{name}'")
        if found:
            faults.setdefault(kind, found)
    sets = "cells and tubes" if len(controller.certificate.action_letter) else "cells"
    for kind, each in names.items():
        if each:
            claim = f"the {sets} that claim {', '.join(each)} lie inside"
            claim += "" if kind == "proof" else " (not boxes, so tried at corners and inner points)"
            yield Check("letters", kind, claim, faults.get(kind))


def _false_claim(
    moves: Moves, region: Region, name: str, claims: Array, rng: np.random.Generator
) -> tuple[Counterexample | None, bool]:
    """`claims` says which letters claim the region."""
    controller, partition = moves.controller, moves.partition
    problem, certificate = controller.problem, controller.certificate
    used = (controller.table.input != OUTSIDE).any(axis=0)
    cells = np.flatnonzero(used & claims[certificate.cell_letter])
    miss, exact = find_miss(
        problem, region, _around(partition, cells, labelled_reach(problem)), rng
    )
    if miss:
        fault = f"the letter claims '{name}', false at {shown(problem.state_names, miss.point)}"
        return in_cell(partition, cells[miss.row], fault, state=miss.point), exact
    if not len(certificate.action_letter):
        return None, exact
    rows = np.flatnonzero(claims[certificate.action_letter[moves.nodes]])
    seen = _around(partition, moves.cell[rows], labelled_reach(problem))
    below, above = moves.stored(moves.abstraction.tables.tubes)[rows].T * (seen.high - seen.low + 1)
    tubes = Sets(seen.low - below, seen.high + above, seen.reach)
    miss, also_exact = find_miss(problem, region, tubes, rng)
    if miss:
        fault = f"claims '{name}' on its tube, which holds {shown(problem.state_names, miss.point)}"
        return moves.fault_at(rows[miss.row], fault, state=miss.point), also_exact
    return None, exact and also_exact


def check_initial(controller: Controller, partition: Partition, rng: np.random.Generator) -> Check:
    problem, losing = controller.problem, controller.table.input[0] == OUTSIDE
    found = {"message": "No cell wins."} if losing.all() else None
    if problem.initial is None:
        return Check("initial", "proof", "some cell wins", found)
    cells = np.flatnonzero(losing)
    seen = _around(partition, cells, [HALF + state.noise / state.step for state in problem.states])
    miss, exact = find_miss(problem, Not(problem.initial), seen, rng)
    if miss:
        state = shown(problem.state_names, miss.point)
        fault = f"which does not win, the initial state {state} may be measured"
        found = in_cell(partition, cells[miss.row], fault, state=miss.point)
    elif (listed := np.flatnonzero(controller.initial_cells & losing)).size:
        found = in_cell(partition, listed[0], "listed as initial, the table does not win")
    claim = "every cell in which a state of 'initial' may be measured wins"
    return Check("initial", "proof" if exact else "sampling", claim, found)
