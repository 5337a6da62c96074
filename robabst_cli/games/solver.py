"""Solves a parity game by its nested fixed point, one colour at each level."""

from dataclasses import dataclass

import numpy as np

from robabst_cli.games import passes
from robabst_cli.games.arena import Arena
from robabst_cli.games.passes import EMPTY, Integers, Nodes
from robabst_cli.logic.automaton import DONE
from robabst_cli.parallel import Progress, silent


@dataclass(frozen=True)
class Solution:
    """Arrays over nodes. Outside `winning` their values mean nothing.

    `ranks` proves progress. Along a chosen move of colour c, take the ranks of the odd colours
    from the largest down to c: as a tuple they never grow, and if c is odd they shrink.
    """

    winning: Nodes
    done: Nodes  # the cell's letter settles the formula; no action is needed
    action: Integers
    time: Integers  # periods, at worst, until a node that is done or whose move has an even colour
    ranks: dict[int, Integers]


def done_and_live(arena: Arena) -> tuple[Nodes, Nodes]:
    """The nodes whose own letter satisfies the formula, and those where it leaves it open."""
    after_cell = arena.target[:, arena.cell_letter].ravel()
    return after_cell == DONE, after_cell >= 0


def solve(
    arena: Arena,
    progress: Progress = silent,
    given: Nodes | None = None,
    within: Nodes | None = None,
    only: Integers = EMPTY,
) -> Solution:
    """Nodes that are `given` are taken to win, and get no action.

    Moves are made only from the nodes `within`, and only as `Rules.only` permits. With
    weights, `time` adds up those, and there are no ranks.
    """
    done, live = done_and_live(arena)
    colours = sorted(set(arena.colour[arena.target >= 0].tolist()), reverse=True)
    solver = _Solver(arena, colours, len(done), progress, only)
    live = live if within is None else live & within
    winning = solver.win(0, done if given is None else done | given, live)
    return Solution(winning, done, solver.action, solver.time, solver.ranks)


class _Solver:
    def __init__(
        self, arena: Arena, colours: list[int], nodes: int, progress: Progress, only: Integers
    ) -> None:
        self.arena, self.colours, self.progress, self.only = arena, colours, progress, only
        self.action = np.zeros(nodes, np.int32)
        self.time = np.zeros(nodes, np.int32)
        self.ranks = {colour: np.zeros(nodes, np.int32) for colour in colours if colour % 2}

    def win(self, level: int, given: Nodes, domain: Nodes) -> Nodes:
        """`given`, and the nodes of `domain` that reach it or win by the colours from `level` on.

        It writes nothing about the nodes of `given`.
        """
        if level == len(self.colours):
            return given
        self.progress("solving", 0, 0)
        if self.colours[level] % 2:
            return self._grow(level, given, domain)
        return self._shrink(level, given, domain)

    def _grow(self, level: int, won: Nodes, domain: Nodes) -> Nodes:
        """An odd colour may recur only finitely often: a least fixed point."""
        colour, layer = self.colours[level], 0
        rank = self.ranks[colour]
        while True:
            attracted = passes.attract(
                self.arena, won, domain, self.time, self.action, colour, self.only, self.progress
            )
            added = attracted & ~won
            if layer and not added.any():
                return won
            if not len(self.arena.weights):
                np.add(self.time, layer, out=rank, where=added)
            won = self.win(level + 1, attracted, domain)
            if np.array_equal(won, attracted):
                return won
            layer = max(layer, int(rank.max(initial=0, where=added))) + 1
            rank[won & ~attracted] = layer

    def _shrink(self, level: int, given: Nodes, domain: Nodes) -> Nodes:
        """An even colour may recur for ever: a greatest fixed point."""
        colour, kept = self.colours[level], domain
        lowest = level + 1 == len(self.colours)
        while True:
            kept = passes.stay(self.arena, given, kept, colour, self.only)
            exits = passes.choose(
                self.arena, kept & ~given, kept, self.action, (colour, colour), only=self.only
            )
            self.time[exits] = 0
            for lower, rank in self.ranks.items():
                if lower < colour:
                    rank[exits] = 0
            if lowest:
                return kept
            won = self.win(level + 1, given | exits, kept)
            if np.array_equal(won, kept):
                # From one goal, head for the next.
                passes.choose(
                    self.arena, exits, kept, self.action, (colour, colour), self.time, self.only
                )
                return won
            kept = won
