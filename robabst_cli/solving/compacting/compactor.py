"""Finds a compact strategy with the same winning set.

Nothing that chooses its moves is trusted: the game is solved afresh for just those moves, which
gives their ranks and times, and they are dropped unless every node still wins in time.
"""

import dataclasses
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from robabst_cli.abstraction.model import table_bytes
from robabst_cli.controller.table import Controller
from robabst_cli.games.passes import Integers, Nodes
from robabst_cli.games.solver import Solution, solve
from robabst_cli.games.timing import Strategy, waits
from robabst_cli.parallel import Progress, silent
from robabst_cli.resources import require_memory
from robabst_cli.solving.compacting import landings, steadiness
from robabst_cli.solving.compacting.blocks import shared_actions
from robabst_cli.solving.compacting.options import Moves, Standard
from robabst_cli.solving.game import Game
from robabst_cli.solving.outcome import Outcome
from robabst_cli.solving.planning import Promises, timers_of
from robabst_cli.solving.sizing import solving_bytes
from robabst_cli.solving.tabulating import tabulate


class _Effort(NamedTuple):
    slack: float  # how many times as long the shared answers may take
    detours: bool  # whether the way may be longer for the sake of fewer clamps
    other_moves: bool


_EFFORTS = _Effort(1.5, True, True), _Effort(1, False, True), _Effort(1, False, False)
_CLAMP_WEIGHT = 2  # a move with a clamp counts as this many times as long
_DEARER = 1.5  # how many times as much a bound on cost may become


class Compaction(NamedTuple):
    outcome: Outcome  # in a game of its own, for what it promises
    controller: Controller


def compacted(outcome: Outcome, plain: Controller, progress: Progress = silent) -> Compaction:
    """`plain` is the outcome's own controller. It is the result if nothing better is found."""
    game, layout = outcome.game, outcome.game.abstraction.layout
    tracked = game.problem.margins == "tracked"
    steady = 1 < layout.inputs <= steadiness.MOST_INPUTS and outcome.promises is None
    steady &= not game.problem.remembered and len(game.automaton.letters) < 2**12
    memories = plain.memories * (layout.inputs if steady else 1)
    needed = 4 * solving_bytes(game.problem, layout, memories)
    needed += 3 * tracked * table_bytes(game.problem, layout)
    require_memory(needed, "--compact", "Leave it out, or use fewer cells.")
    for played, action in _candidates(outcome, tracked, steady, progress):
        if (found := _confirmed(outcome, played, action, progress)) is None:
            continue
        controller = tabulate(found)
        if len(plain.cost) and not _affordable(controller, plain):
            continue
        if steady:
            controller = steadiness.with_own_automaton(controller, game)
        if tracked:
            controller = landings.shortened(
                controller, landings.twins_boxes(played, action.clip(0))
            )
        return Compaction(found, controller)
    return Compaction(outcome, landings.shortened(plain) if tracked else plain)


def _candidates(
    outcome: Outcome, tracked: bool, steady: bool, progress: Progress
) -> Iterator[tuple[Game, Integers]]:
    """Games and strategies, the smallest first. The later ones are for deadlines and costs."""
    own = outcome.solution
    own = dataclasses.replace(own, action=2 * own.action.clip(0) + 1) if tracked else own
    for effort in _EFFORTS if outcome.promises else _EFFORTS[:1]:
        game = landings.with_unclamped_twins(outcome.game) if tracked else outcome.game
        guide, moves = own, Moves(game)
        if tracked and effort.detours and own.ranks:
            guide = _with_few_clamps(game, own.winning, progress)
        standard, actions = Standard(moves, guide, effort.slack), game.abstraction.layout.actions
        found = standard.options(range(0, actions, 1 + tracked), progress)
        if not effort.other_moves:
            found = {a: fit & (own.action == a + tracked) for a, fit in found.items()}
        if tracked and game.abstraction.layout.slots:
            clamping = standard.moving & (guide.action % 2 == 1)
            landings.loosen(game, standard, guide.action.clip(0), clamping)
        kept = None
        if steady:
            game, guide, kept = steadiness.remembering(game, guide, found)
            found = {action: np.resize(fit, len(guide.action)) for action, fit in found.items()}
        yield game, shared_actions(Moves(game), guide, found, kept)


def _with_few_clamps(game: Game, winning: Nodes, progress: Progress) -> Solution:
    weights = game.arena.periods.astype(np.int32)
    weights[:, 1::2] *= _CLAMP_WEIGHT
    action = solve(game.arena._replace(weights=weights), progress, within=winning).action
    return solve(game.arena, progress, within=winning, only=action.clip(0))


def _confirmed(
    outcome: Outcome, game: Game, action: Integers, progress: Progress
) -> Outcome | None:
    """The outcome of playing just these actions, if that wins as much and keeps the deadlines."""
    winning = np.resize(outcome.solution.winning, len(action))
    solution = solve(game.arena, progress, within=winning, only=action.clip(0))
    if not np.array_equal(solution.winning, winning):
        return None
    promises = outcome.promises
    if promises:
        timers, chosen = timers_of(game), solution.action * (winning & ~solution.done)
        found = np.array([waits(game.arena, timer, winning, chosen) for timer in timers], np.int32)
        strategy = Strategy(winning, chosen, found.reshape(len(timers), len(winning)))
        if not np.array_equal(strategy.in_time(timers), winning):
            return None
        if (tariff := promises.tariff) is not None:
            twins = game.abstraction.layout.actions // tariff.prices.shape[1]
            tariff = tariff._replace(prices=tariff.prices.repeat(twins, axis=1))
        promises = Promises(strategy.waits * winning, tariff)
    return dataclasses.replace(outcome, game=game, solution=solution, promises=promises)


def _affordable(controller: Controller, plain: Controller) -> bool:
    return bool(
        controller.cost[0, plain.starts].max() <= _DEARER * plain.cost[0, plain.starts].max()
    )
