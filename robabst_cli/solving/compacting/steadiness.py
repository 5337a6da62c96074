"""A controller that remembers its last input, and keeps it for as long as that is an option.

No table without that memory can stop a switch from chattering along a border between its cells.
Memory `k * states + q` is the automaton's state q after input k.
"""

import dataclasses
from typing import Any

import numpy as np

from robabst_cli.controller.table import Controller
from robabst_cli.games.passes import Nodes
from robabst_cli.games.solver import Solution
from robabst_cli.logic.automaton import Automaton
from robabst_cli.solving.compacting.options import Moves
from robabst_cli.solving.game import Game, arena_of

MOST_INPUTS = 3  # each takes a table of its own


def remembering(
    game: Game, solution: Solution, options: dict[int, Nodes]
) -> tuple[Game, Solution, dict[int, Nodes]]:
    """The game with that memory, who wins it and how, and the options that keep the input."""
    inputs, moves = game.abstraction.layout.inputs, Moves(game)
    applied = {action: moves.inputs(action) for action in options}
    kept = {a: fit & (applied[a] == np.arange(inputs)[:, None]) for a, fit in options.items()}
    forced = ~np.any(list(kept.values()), axis=0)
    steady = {action: (kept[action] | (fit & forced)).ravel() for action, fit in options.items()}
    arrays: list[Any] = [solution.winning, solution.done, solution.action, solution.time]
    winning, done, action, time = (np.tile(each, inputs) for each in arrays)
    return _product(game), Solution(winning, done, action, time, {}), steady


def _product(game: Game) -> Game:
    """Its letters are the old ones, then for each input those and one more that changes nothing."""
    automaton, arena, layout = game.automaton, game.arena, game.abstraction.layout
    states, letters = automaton.target.shape
    target = np.c_[automaton.target, np.arange(states)]
    colour = np.c_[automaton.colour, np.full(states, automaton.colour[automaton.target >= 0].min())]
    last = np.arange(layout.inputs)
    shifts = np.c_[last, np.broadcast_to(last, (len(last), len(last)))] * states
    targets = np.where(target[:, None] < 0, 0, shifts[:, None, :, None]) + target[:, None]
    product = Automaton(
        letters=(*automaton.letters, game.spec.persistent) * (len(last) + 1),
        target=targets.reshape(len(last) * states, -1),
        colour=np.tile(colour, (len(last), len(last) + 1)),
    )
    actions = np.broadcast_to(
        np.arange(layout.actions)[:, None], (layout.actions, layout.cells.count)
    )
    own = arena.action_letter if len(arena.action_letter) else letters
    action_letter = own + (letters + 1) * (game.abstraction.choices(actions).T + 1)
    letter_array = np.ascontiguousarray(action_letter, np.int16)
    arena = arena_of(game.abstraction, product, arena.cell_letter, letter_array)
    return dataclasses.replace(game, automaton=product, arena=arena)


def with_own_automaton(controller: Controller, game: Game) -> Controller:
    """A controller of the product, with a certificate in the letters of the formula's automaton."""
    letters = controller.certificate.action_letter % np.int16(len(game.automaton.letters) + 1)
    certificate = dataclasses.replace(
        controller.certificate,
        automaton=game.automaton,
        action_letter=letters if len(game.arena.action_letter) else letters[:0],
    )
    return dataclasses.replace(controller, certificate=certificate)
