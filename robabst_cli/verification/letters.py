"""Checks the certificate's letters, and `initial`, against the regions themselves."""

from collections.abc import Iterator, Sequence
from fractions import Fraction

import numpy as np

from robabst_cli.abstraction.layout import Allowances
from robabst_cli.controller.table import OUTSIDE, Controller
from robabst_cli.language.regions import AllOf, AnyOf, Between, Not, Region
from robabst_cli.logic.specification import Specification
from robabst_cli.problem.model import Problem
from robabst_cli.verification.boxes import Array
from robabst_cli.verification.moves import Moves, in_cell, shown
from robabst_cli.verification.partition import HALF, Partition
from robabst_cli.verification.regions import Miss, Sets, find_miss
from robabst_cli.verification.report import Check, Counterexample, Kind
from robabst_cli.verification.truth import claimed_set

_ROUNDING = Fraction(1, 2**24)  # in steps, of a place that is no float


def covered_noise(problem: Problem) -> list[Fraction]:
    """In steps."""
    return [(problem.margins != "none") * state.noise / state.step for state in problem.states]


def labelled_reach(problem: Problem) -> list[Fraction]:
    """How many steps from the centres of a cell's ends its letter speaks for."""
    seen = [HALF + noise for noise in covered_noise(problem)]
    if problem.labels == "tube":
        return seen
    return [max(pair) for pair in zip(seen, Allowances.of(problem).radius, strict=False)]


def _around(partition: Partition, cells: Array, reach: Sequence[Fraction]) -> Sets:
    return _between(partition, *partition.ends(cells), reach)


def _between(partition: Partition, first: Array, last: Array, reach: Sequence[Fraction]) -> Sets:
    """From some indices to others. A finite axis has no reach, but for the rounding of values."""
    finite = [i for i, state in enumerate(partition.states) if state.values]
    first, last, reach = first.astype(np.float64), last.astype(np.float64), list(reach)
    first[finite], last[finite] = np.ceil(first[finite]), np.floor(last[finite])
    for i in finite:
        reach[i] = _ROUNDING * partition.states[i].ranked
    return Sets(partition.in_steps(first), partition.in_steps(last), reach)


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
    first, last = partition.ends(moves.cell[rows])
    below, above = moves.stored(moves.abstraction.tables.tubes)[rows].T * (last - first + 1.0)
    for i, state in enumerate(problem.states):
        if state.resting:  # a tube grows from the seen set, which lies in X
            reach = labelled_reach(problem)[i] + _ROUNDING
            low = float(state.low / state.step - reach) - partition.origin[i, 0]
            high = float(state.high / state.step + reach) - partition.origin[i, 0]
            above[i] += (above[i] > 0) * np.maximum(low - last[i], 0)
            below[i] += (below[i] > 0) * np.maximum(first[i] - high, 0)
    tubes = _between(partition, first - below, last + above, labelled_reach(problem))
    miss, also_exact = find_miss(problem, region, tubes, rng)
    if miss:
        fault = f"claims '{name}' on its tube, which holds {shown(problem.state_names, miss.point)}"
        return moves.fault_at(rows[miss.row], fault, state=miss.point), also_exact
    return None, exact and also_exact


def check_initial(controller: Controller, partition: Partition, rng: np.random.Generator) -> Check:
    problem, losing = controller.problem, controller.table.input[0] == OUTSIDE
    found = None
    if not partition.opening(np.flatnonzero(~losing)).any():
        found = {"message": "No cell wins."}
    if problem.initial is None:
        return Check("initial", "proof", "some cell wins", found)
    cells = np.flatnonzero(losing)
    cells = cells[partition.opening(cells)]
    seen = _around(partition, cells, [HALF + state.noise / state.step for state in problem.states])
    miss, exact = find_miss(problem, Not(problem.initial), seen, rng)
    if miss:
        state = shown(problem.state_names, miss.point)
        fault = f"which does not win, the initial state {state} may be measured"
        found = in_cell(partition, cells[miss.row], fault, state=miss.point)
    elif miss := _beyond_estimate(problem, rng):
        state = shown(problem.state_names, miss.point)
        found = {"message": f"The initial state {state} is too far from the first estimate."}
    elif (listed := np.flatnonzero(controller.initial_cells & losing)).size:
        found = in_cell(partition, listed[0], "listed as initial, the table does not win")
    claim = "every cell in which a state of 'initial' may be measured wins"
    return Check("initial", "proof" if exact else "sampling", claim, found)


def _beyond_estimate(problem: Problem, rng: np.random.Generator) -> Miss | None:
    """A state of `initial` whose unmeasured part is farther from its estimate than it may be."""
    near = [
        Between(s.name, s.estimate - margin, s.estimate + margin)
        for s in problem.states
        if s.estimate is not None
        for margin in [s.step / 2 if s.values else s.noise]
    ]
    if not near or problem.initial is None:
        return None
    zeros = np.zeros((len(problem.states), 1))
    everywhere = Sets(zeros, zeros, [(abs(s.low) + abs(s.high)) / s.step for s in problem.states])
    return find_miss(problem, AnyOf((Not(problem.initial), AllOf(tuple(near)))), everywhere, rng)[0]
