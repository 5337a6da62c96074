"""Checks a controller against its store, and the store against the plant."""

import dataclasses
from collections.abc import Iterator

import numpy as np

from robabst_cli.abstraction.model import Abstraction
from robabst_cli.controller.table import Controller
from robabst_cli.errors import InputError
from robabst_cli.language.formula_parser import format_formula, is_comparison
from robabst_cli.logic.borders import specification_of
from robabst_cli.logic.specification import split
from robabst_cli.parallel import Progress, silent
from robabst_cli.problem.model import Problem
from robabst_cli.verification.clamp import check_clamp, check_landing
from robabst_cli.verification.digest import check_digest
from robabst_cli.verification.finite import check_finite
from robabst_cli.verification.lassos import check_formula
from robabst_cli.verification.letters import check_initial, check_letters
from robabst_cli.verification.lookup import check_lookup
from robabst_cli.verification.moves import Moves
from robabst_cli.verification.partition import NoTreeError, Partition
from robabst_cli.verification.promises import check_promises
from robabst_cli.verification.report import Check, Verification
from robabst_cli.verification.shield import ShieldChecker
from robabst_cli.verification.strategy import check_actions, check_automaton, check_strategy
from robabst_cli.verification.trajectories import Sampler
from robabst_cli.verification.trials import available_actions, distinct, least_trials

_SHARE_OF_CHOSEN = 0.8
_EFFORT_ON_CHANGED_STORE = 20  # times as many trajectories, to find what was changed
# One store serves many formulas, and a file's name and layout mean nothing.
_MAY_DIFFER = ("name", "document", "specification", "cost", "warnings", "source", "places")
_CELLS = "the splits put each point of X in one cell, and the controller knows its box"


def verify(
    controller: Controller,
    abstraction: Abstraction,
    samples: int = 50_000,
    seed: int = 0,
    progress: Progress = silent,
) -> Verification:
    """Proves that the controller wins on the abstraction, and tries the abstraction itself on
    about `samples` trajectories. Raises `InputError` if the two are of different problems."""
    require_same_problem(controller, abstraction.problem)
    if samples < 0 or seed < 0:
        raise InputError(f"samples and seed cannot be negative: got {samples} and {seed}.")
    problem, rng = controller.problem, np.random.default_rng(seed)
    progress("proving", 0, 0)
    if not np.array_equal(controller.splits, abstraction.layout.cells.splits):
        raise InputError(
            f"{abstraction.path or problem.source}: this store has other cells than the "
            "controller, as it was refined anew. Give the controller's own store, or synthesize "
            "again."
        )
    try:
        partition = Partition(problem, controller.splits)
    except NoTreeError as error:
        fault = {"message": f"The cells do not divide X: {error}."}
        return Verification((Check("cells", "proof", _CELLS, fault),), 0, ())
    moves = Moves(controller, abstraction, partition)
    checks = [_check_cells(controller, partition)] if problem.automatic else []
    checks += _check_certificate(moves, rng)
    notes = []
    digest = [check_digest(abstraction)] if abstraction.path else []
    tried = 0
    if samples:
        changed = any(not check.passed for check in digest)
        check, tried, skipped = _check_trajectories(moves, samples, changed, rng, progress)
        checks += [check] if tried else []
        if skipped:
            notes.append(
                f"{skipped:,} trajectories were too stiff to integrate, and were left out."
            )
    if problem.shield and all(check.passed for check in checks):
        shield = ShieldChecker(controller, partition)
        checks += shield.checks(samples, rng, progress)
        tried += shield.trajectories
    if not tried:
        notes.append("No trajectory was tried, so the store's tubes and successors are trusted.")
    if problem.margins == "none":
        notes.append("The store was built with 'margins: none', so this covers no noise or delay.")
    if abstraction.path and not controller.store_digest:
        notes.append("The controller's record of its store's digest is blank.")
    if controller.store_digest not in ("", abstraction.digest) and abstraction.digest:
        notes.append("The controller was made from another build of this store.")
    return Verification((*checks, *digest), tried, tuple(notes))


def require_same_problem(controller: Controller, stored: Problem) -> None:
    for field in dataclasses.fields(Problem):
        key = field.name
        own, other = getattr(controller.problem, key), getattr(stored, key)
        if key == "regions":  # the comparisons in a formula are part of it
            own, other = ({n: r[n] for n in r if not is_comparison(n)} for r in (own, other))
        if key not in _MAY_DIFFER and own != other:
            raise InputError(
                f"{stored.source}: this store was built for another problem than the controller "
                f"('{key}' differs). Give the controller's own store, or synthesize again."
            )


def _check_cells(controller: Controller, partition: Partition) -> Check:
    own = np.array(partition.ends(np.arange(partition.count))).T
    same = np.array_equal(own, controller.cells.boxes(np.arange(partition.count)))
    fault = {"message": "The controller takes a cell for another box than the splits give."}
    return Check("cells", "proof", _CELLS, None if same else fault)


def _check_certificate(moves: Moves, rng: np.random.Generator) -> Iterator[Check]:
    spec = specification_of(moves.controller.problem)
    named = tuple(map(format_formula, spec.propositions))
    if moves.controller.certificate.propositions != named and not spec.clocks:
        spec = split(moves.controller.problem.specification)  # as version 1 solved it
    basics = [check_automaton(moves.controller, spec), check_actions(moves)]
    yield from basics
    if all(check.passed for check in basics):
        yield from (strategy := list(check_strategy(moves, spec)))
        yield from check_promises(moves, spec, rng)
        yield from check_finite(moves)
        yield from check_letters(moves, spec, rng)
        yield check_lookup(moves.controller, moves.partition, rng)
        if moves.controller.problem.keeps_landing:
            yield (landing := check_landing(moves))
            if all(check.passed for check in (*strategy, landing)):
                yield check_clamp(moves, rng)
        automaton = moves.controller.certificate.automaton
        yield check_formula(moves.controller.problem, spec.propositions, automaton, rng)
    yield check_initial(moves.controller, moves.partition, rng)


def _check_trajectories(
    moves: Moves, samples: int, changed: bool, rng: np.random.Generator, progress: Progress
) -> tuple[Check, int, int]:
    """The check, and how many trajectories were tried and were left out."""
    abstraction, least = moves.abstraction, least_trials(moves.abstraction.problem)
    samples *= _EFFORT_ON_CHANGED_STORE if changed else 1
    numbers = moves.stencil * abstraction.layout.actions + moves.action
    chosen = distinct(numbers[moves.action >= 0])
    # In a changed store, any action may be the one.
    budget = int(samples * (1 - _SHARE_OF_CHOSEN if changed else _SHARE_OF_CHOSEN))
    picked = rng.permutation(chosen)[: max(budget // least, 1)]
    least //= 4 if changed else 1  # each corner once
    others = available_actions(abstraction, max((samples - budget) // least, 1), rng)
    sampler, tried, skipped, found = Sampler(moves), 0, 0, None
    for actions, share in ((picked, budget), (others, samples - budget)):
        if len(actions) and not found:
            outcome = sampler.run(actions, max(share // len(actions), least), rng, progress)
            tried, skipped = tried + outcome.trajectories, skipped + outcome.skipped
            found = outcome.counterexample
    continuous = abstraction.problem.semantics == "continuous"
    claim = (
        f"trajectories stay in {'their tubes' if continuous else 'X'} and reach listed successors"
    )
    if not found:
        claim += (
            f" ({tried:,}, under {len(picked):,} of the {len(chosen):,} chosen actions and "
            f"{len(np.setdiff1d(others, chosen, assume_unique=True)):,} others)"
        )
    return Check("trajectories", "sampling", claim, found), tried, skipped
