"""Checks the certificate's deadlines, the table's bounds on cost, and that signals are free."""

from collections.abc import Iterator

import numpy as np

from robabst_cli.logic.automaton import DONE
from robabst_cli.logic.specification import Clock, Specification
from robabst_cli.problem.evaluation import evaluator, wrapped
from robabst_cli.verification.boxes import Array
from robabst_cli.verification.letters import covered_noise
from robabst_cli.verification.moves import Moves
from robabst_cli.verification.report import Check, Counterexample

_POINTS_IN_TUBE = 12


def check_promises(moves: Moves, spec: Specification, rng: np.random.Generator) -> Iterator[Check]:
    """Needs the memory and closure to have been checked, or to be reported as failed."""
    waits, states = moves.controller.certificate.waits, moves.controller.problem.states
    if axes := [i for i, state in enumerate(states) if state.role == "signal"]:
        bound = [moves.successors.size[1 + i] < len(states[i].values) for i in axes]
        found = moves.first_fault(np.any(bound, axis=0), "does not allow for every next signal")
        yield Check("signals", "proof", "after every move, each signal may have any value", found)
    if len(waits) != len(spec.clocks):
        fault = {"message": "The certificate does not have one table for each deadline."}
        yield Check("deadlines", "proof", "each deadline has its table", fault)
    for clock, table in zip(spec.clocks, waits, strict=False):
        claim = f"no run misses '{clock.deadline.text()}', the delay included"
        yield Check("deadlines", "proof", claim, _deadline_fault(moves, clock, table))
    if moves.controller.problem.cost is not None:
        claim = (
            "each bound on cost covers the move's own, at points of its tube, and the next bound"
        )
        yield Check("costs", "sampling", claim, _cost_fault(moves, rng))


def _awaited(moves: Moves, clock: Clock) -> tuple[Array, Array]:
    """[state, letter]: whether the goal may be awaited after that edge; and the edges' targets.

    A state counts as waiting if any word leads to it with the goal awaited.
    """
    automaton, kind = moves.controller.certificate.automaton, clock.deadline.kind
    letters = np.array(automaton.letters, np.int64)
    unmet = letters & clock.goal == 0
    if kind == "settling":
        return np.broadcast_to(unmet, automaton.target.shape), automaton.target
    triggers = (letters & clock.calm == 0) & (kind == "recurring")
    waiting = np.zeros(len(automaton.target), np.bool_)
    waiting[0] = kind == "once"
    while True:
        after = (waiting[:, None] | triggers) & unmet
        reached = automaton.target[after & (automaton.target >= 0)]
        if waiting[reached].all():
            return after, automaton.target
        waiting[reached] = True


def _deadline_fault(moves: Moves, clock: Clock, waits: Array) -> Counterexample | None:
    controller, problem = moves.controller, moves.controller.problem
    certificate, moving = controller.certificate, controller.table.input >= 0
    after, target = _awaited(moves, clock)
    at_cell = after[:, certificate.cell_letter][np.arange(controller.memories) % len(after)]
    if (after & (target == DONE)).any():
        return {"message": "The automaton may be done while the deadline is still running."}
    waiting = at_cell[moves.nodes]
    if len(certificate.action_letter):
        state = target[moves.state, certificate.cell_letter[moves.cell]].clip(0)
        waiting = waiting | after[state, certificate.action_letter[moves.nodes]]
    own = waits[moves.nodes].astype(np.int64)
    most = max((clock.deadline.time - problem.delay) // problem.period, 0)
    if found := moves.first_fault(
        own > min(most, 2**31), "may wait longer than the deadline allows"
    ):
        return found

    def fault(move: int, memory: int, cell: int) -> str:
        needed = int(moves.periods[move]) + int(later[memory, cell])
        return f"so the wait may be {needed} periods, and the certificate says {own[move]}"

    later = waits.clip(min=0) * moving
    if clock.deadline.kind == "settling":  # a move that has settled keeps all later ones at 0
        waiting = waiting | (own > 0)
        if found := moves.successor_above(later, 0, ~waiting, lambda *_: "which has not settled"):
            return found
    else:
        later = later * at_cell
    return moves.successor_above(later, own - moves.periods, waiting, fault)


def _cost_fault(moves: Moves, rng: np.random.Generator) -> Counterexample | None:
    controller = moves.controller
    if controller.cost.shape != controller.table.time.shape:
        return {"message": "The controller has no bounds on its cost."}
    under_way = (controller.table.time > 0) & (controller.table.input >= 0)
    own, later = controller.cost[moves.nodes], np.where(under_way, controller.cost, 0.0)
    price = _dearest_rate(moves, rng) * moves.periods * float(controller.problem.period)
    # Successors are compared as whole numbers: by their places among all the bounds.
    levels, places = np.unique(later, return_inverse=True)
    most = np.searchsorted(levels, own * (1 + 1e-9) - price, side="right") - 1

    def fault(move: int, memory: int, cell: int) -> str:
        needed = price[move] + later[memory, cell]
        return f"so the cost may be {needed:.8g}, and the table says {own[move]:.8g}"

    return moves.first_fault(~(own >= 0), "has no valid bound on its cost") or (
        moves.successor_above(places.reshape(later.shape), most, under_way[moves.nodes], fault)
    )


def _dearest_rate(moves: Moves, rng: np.random.Generator) -> Array:
    """[move]: the largest value of the cost at some corners and inner points of its tube."""
    controller, problem = moves.controller, moves.controller.problem
    assert problem.cost is not None
    rate = evaluator([problem.cost], [*problem.state_names, *problem.input_names], on_arrays=True)
    ends = controller.cells.boxes(moves.cell)[:, : len(problem.states)].astype(np.float64)
    finite = np.array([bool(state.values) for state in problem.states])
    reach = np.where(finite, 0, 0.5 + np.array(covered_noise(problem), np.float64))[:, None]
    growth = moves.stored(moves.abstraction.tables.tubes).astype(np.float64).clip(max=2**20)
    if growth.shape[1]:
        reach = reach + growth[:, : len(finite)] * (np.diff(ends) + 1)
    ends += reach * [-1, 1]
    inputs, dearest = controller.inputs[controller.table.input[moves.nodes]], np.zeros(len(ends))
    for attempt in range(_POINTS_IN_TUBE):
        shares = rng.random(ends.shape[:2])
        at = ends[..., 0] + np.diff(ends)[..., 0] * (shares if attempt % 3 == 2 else shares.round())
        at[:, finite] = at[:, finite].clip(np.ceil(ends[:, finite, 0]), ends[:, finite, 1] // 1)
        for i, (axis, state) in enumerate(zip(controller.grid.states, problem.states, strict=True)):
            at[:, i] = axis.places(at[:, i].round() if state.values else at[:, i])
            if not state.periodic:
                at[:, i] = at[:, i].clip(float(state.low), float(state.high))
        dearest = np.fmax(dearest, rate([*wrapped(problem, at).T, *inputs.T])[0])
    return dearest
