"""Proves that the table wins the finite game, by checking the certificate at every node."""

import contextlib
from collections.abc import Iterator

import numpy as np

from robabst_cli.abstraction.layout import reads_tubes
from robabst_cli.controller.table import DONE, OUTSIDE, Controller
from robabst_cli.errors import InputError
from robabst_cli.language.formula_parser import format_formula
from robabst_cli.logic import automaton
from robabst_cli.logic.builtin import as_conjunction
from robabst_cli.logic.specification import Specification
from robabst_cli.logic.spot_bridge import translate_with_spot
from robabst_cli.logic.translate import translate
from robabst_cli.verification.boxes import Array
from robabst_cli.verification.moves import Moves, in_cell
from robabst_cli.verification.report import Check, Counterexample


def check_automaton(controller: Controller, spec: Specification) -> Check:
    claim = "the automaton is the formula's, translated again"
    fault = _automaton_fault(controller, spec)
    return Check("automaton", "proof", claim, {"message": fault} if fault else None)


def _automaton_fault(controller: Controller, spec: Specification) -> str:
    certificate, held = controller.certificate, controller.certificate.automaton
    if certificate.propositions != tuple(map(format_formula, spec.propositions)):
        return "The certificate's propositions are not those of the formula."
    if len(certificate.action_letter) != controller.memories * reads_tubes(controller.problem):
        return "The certificate does not have as many letters to a step as the problem asks."
    for indices in (certificate.cell_letter, certificate.action_letter):
        if ((indices < 0) | (indices >= len(held.letters))).any():
            return "The certificate uses a letter that its automaton does not have."
    if any(letter >> len(spec.propositions) for letter in held.letters):
        return "A letter of the automaton claims a proposition that the formula does not have."
    fault = _difference(held, translate(spec, held.letters))
    if fault and not spec.clocks and as_conjunction(spec.skeleton) is None:
        with contextlib.suppress(InputError):  # version 1 gave all these formulas to Spot
            return _difference(held, translate_with_spot(spec.skeleton, held.letters)) and fault
    return fault


def _difference(held: automaton.Automaton, fresh: automaton.Automaton) -> str:
    if fresh.target.shape != held.target.shape:
        return (
            f"The automaton has {len(held.target)} states; the formula's has {len(fresh.target)}."
        )
    differs = (fresh.target != held.target) | ((fresh.colour != held.colour) & (fresh.target >= 0))
    if differs.any():
        state, letter = np.argwhere(differs)[0]
        return f"The automaton's edge from state {state} on letter {letter} is not the formula's."
    return ""


def check_actions(moves: Moves) -> Check:
    tables = moves.abstraction.tables
    found = (
        moves.first_fault(moves.action < 0, "is not an action that the store gives this cell")
        or moves.first_fault((moves.successors.size < 1).any(axis=0), "has no successor")
        or moves.first_fault(
            ~(moves.stored(tables.tubes) >= 0).all(axis=(1, 2)), "has a tube that misses its start"
        )
    )
    claim = f"each of the {len(moves.cell):,} moves is an action of its cell in the store"
    return Check("actions", "proof", claim, found)


def check_strategy(moves: Moves, spec: Specification) -> Iterator[Check]:
    """Needs `check_automaton` and `check_actions` to have passed."""
    certificate, table = moves.controller.certificate, moves.controller.table
    edges = certificate.automaton
    read = [certificate.cell_letter[moves.cell]]
    if len(certificate.action_letter):
        read.append(certificate.action_letter[moves.nodes])
    state, colour = moves.state, np.zeros(len(moves.cell), np.uint8)
    for letter in read:
        colour = np.maximum(colour, edges.colour[state, letter])
        state = np.where(state < 0, state, edges.target[state.clip(0), letter])
    astray = (state < 0) | (state != table.next_memory[moves.nodes] % len(edges.target))
    found = _wrongly_done(moves) or moves.first_fault(
        astray, "does not lead the automaton to the next memory"
    )
    yield Check("memory", "proof", "the memory and 'done' follow the automaton", found)

    every = np.ones(len(moves.cell), np.bool_)
    found = moves.successor_above(table.input == OUTSIDE, 0, every, lambda *_: "which does not win")
    yield Check("closure", "proof", "every successor of every move wins", found)

    claim = "no move raises its ranks, and each that only waits for a goal lowers them"
    yield Check("ranks", "proof", claim, _rank_fault(moves, colour))

    persists = np.array(edges.letters, np.int64) & spec.persistent == spec.persistent
    kept = np.all([persists[letter] for letter in read], axis=0) & (spec.persistent != 0)
    claim = "once the table says 'settled', p of every 'F G p' holds for good"
    yield Check("settled", "proof", claim, _settled_fault(moves, kept))

    at_goal = persists[read[0]] if spec.only_persistence else colour % 2 == 0
    claim = "no run takes longer to its next goal than the table's bound"
    yield Check("times", "proof", claim, _time_fault(moves, at_goal))


def _wrongly_done(moves: Moves) -> Counterexample | None:
    certificate = moves.controller.certificate
    memories, cells = np.nonzero(moves.controller.table.input == DONE)
    target = certificate.automaton.target
    wrong = target[memories % len(target), certificate.cell_letter[cells]] != automaton.DONE
    if not wrong.any():
        return None
    memory, cell = int(memories[wrong][0]), int(cells[wrong][0])
    fault = f"with memory {memory}, the table says 'done' but the formula is not settled"
    return in_cell(moves.partition, cell, fault, memory=memory)


def _rank_fault(moves: Moves, colour: Array) -> Counterexample | None:
    """A run whose largest recurring colour were odd would lower one tuple of ranks for ever."""
    certificate, moving = moves.controller.certificate, moves.controller.table.input >= 0
    colours = np.array(certificate.rank_colours, np.int64)
    descending = np.argsort(-colours)
    lengths = (colours >= np.arange(256)[:, None]).sum(axis=1)[colour]
    order = np.zeros(len(colour), np.int64)  # of each move's first ranks, as tuples
    values = np.full(moving.shape, -1, np.int32)
    for length in range(len(colours) + 1):
        if length:
            rank = certificate.ranks[descending[length - 1]][moves.nodes]
            order = np.unique((order << 32) + rank, return_inverse=True)[1]
        values[moves.nodes] = order

        def fault(move: int, memory: int, cell: int, rows: Array = descending[:length]) -> str:
            before = certificate.ranks[rows, moves.memory[move], moves.cell[move]].tolist()
            after = certificate.ranks[rows, memory, cell].tolist()
            must = "fall" if colour[move] % 2 else "not rise"
            return f"and the ranks, which must {must}, then go from {before} to {after}"

        if found := moves.successor_above(values, order - colour % 2, lengths == length, fault):
            return found
    return None


def _settled_fault(moves: Moves, kept: Array) -> Counterexample | None:
    table = moves.controller.table
    settled, unsettled = table.settled[moves.nodes], ~table.settled & (table.input >= 0)
    return moves.first_fault(
        settled & ~kept, "is marked as settled, though no 'F G p' is kept on it"
    ) or moves.successor_above(unsettled, 0, settled, lambda *_: "which is no longer settled")


def _time_fault(moves: Moves, at_goal: Array) -> Counterexample | None:
    table = moves.controller.table
    own, times = table.time[moves.nodes].astype(np.int64), table.time * (table.input >= 0)

    def fault(move: int, memory: int, cell: int) -> str:
        needed = int(moves.periods[move]) + int(times[memory, cell])
        return f"so the goal may be {needed} periods away, and the table says {own[move]}"

    return moves.first_fault(own < 0, "has a negative time") or moves.successor_above(
        times, own - moves.periods, ~at_goal, fault
    )
