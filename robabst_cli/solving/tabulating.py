"""Turns a solved game into a controller."""

import numpy as np
from numpy.typing import NDArray

from robabst_cli.controller.table import DONE, OUTSIDE, Certificate, Controller, Table, no_landing
from robabst_cli.games import passes, spending
from robabst_cli.games.solver import Solution
from robabst_cli.language.formula_parser import format_formula
from robabst_cli.reach.field import input_values
from robabst_cli.solving.game import Game
from robabst_cli.solving.outcome import Outcome


def tabulate(outcome: Outcome) -> Controller:
    game, solution, promises = outcome.game, outcome.solution, outcome.promises
    arena, layout, tables = game.arena, game.abstraction.layout, game.abstraction.tables
    shape = (len(arena.target), layout.cells.count)
    moves = (solution.winning & ~solution.done).reshape(shape)
    action = solution.action.reshape(shape) * moves
    following = arena.target.astype(np.int16)[:, arena.cell_letter] * moves
    action_letter = np.zeros((0, shape[1]), np.int16)
    if len(arena.action_letter):
        action_letter = np.take_along_axis(arena.action_letter.T, action, axis=0) * moves
        following = arena.target.astype(np.int16)[following, action_letter] * moves
    by_cell = action.reshape(shape[0], *layout.cells.shape, 1)
    periods = np.take_along_axis(tables.periods[None], by_cell, axis=-1).reshape(shape)
    periods *= moves
    choice = game.abstraction.choices(action)
    choice[~moves] = OUTSIDE
    landing = no_landing()
    if game.problem.keeps_landing:
        boxes = np.take_along_axis(tables.successors[None], by_cell[..., None, None], axis=-3)
        landing = boxes.reshape(*shape, -1, 2).astype(np.int32, copy=False) * moves[..., None, None]
    del action, by_cell  # memory peaks here
    choice[solution.done.reshape(shape)] = DONE
    time, settled = _persistence(game, solution, moves, action_letter)
    colours = sorted(solution.ranks, reverse=True)
    ranks = np.array([solution.ranks[colour] for colour in colours], np.int32)
    ranks = ranks.reshape(len(colours), *shape)
    ranks *= moves
    waits = promises.waits if promises else np.zeros(0, np.int32)
    return Controller(
        problem=game.problem,
        inputs=input_values(game.problem),
        table=Table(choice, periods, following, time * moves, settled),
        certificate=Certificate(
            propositions=tuple(map(format_formula, game.spec.propositions)),
            automaton=game.automaton,
            cell_letter=arena.cell_letter,
            action_letter=action_letter,
            rank_colours=tuple(colours),
            ranks=ranks,
            waits=waits.reshape(-1, *shape) * moves,
        ),
        initial_cells=outcome.needed,
        store_path=game.abstraction.path,
        store_digest=game.abstraction.digest,
        splits=layout.cells.splits,
        landing=landing,
        cost=_costs(outcome, moves & (time > 0)),
    )


def _costs(outcome: Outcome, under_way: NDArray[np.bool_]) -> NDArray[np.float64]:
    """Bounds on the cost up to the goal that the times lead to."""
    tariff, solution = outcome.promises.tariff if outcome.promises else None, outcome.solution
    if tariff is None:
        return np.zeros((0, 0))
    goal = solution.winning & ~under_way.ravel()
    arena, action = outcome.game.arena, solution.action
    totals = spending.totals(arena, tariff.prices, goal, solution.winning, action)
    return np.where(under_way, totals.reshape(under_way.shape) + tariff.once, 0.0)


def _persistence(
    game: Game, solution: Solution, moves: NDArray[np.bool_], action_letter: NDArray[np.int16]
) -> tuple[NDArray[np.int32], NDArray[np.bool_]]:
    """Times to the goal, and where the chosen actions keep p of every `F G p` for good."""
    arena, wanted, time = game.arena, game.spec.persistent, solution.time
    if not wanted:
        return time.reshape(moves.shape), np.zeros_like(moves)
    persists = game.automaton.letters_with(wanted)
    entered = moves & persists[arena.cell_letter]
    kept = entered & persists[action_letter] if len(action_letter) else entered
    settled = passes.stay(arena, solution.done, kept.ravel(), only=solution.action)
    if game.spec.only_persistence:
        # The solver's times run until p is kept for good; its first entry may come sooner.
        time, unused = np.zeros_like(time), np.zeros_like(time)
        passes.attract(arena, entered.ravel(), moves.ravel(), time, unused, only=solution.action)
    return time.reshape(moves.shape), settled.reshape(moves.shape) & moves
