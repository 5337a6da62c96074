"""Deadlines and prices against games in which the clocks and the sums are written out."""

import math

import numpy as np
import pytest
from support import problem_of

from robabst_cli.abstraction.layout import Layout
from robabst_cli.abstraction.model import Abstraction
from robabst_cli.games import spending
from robabst_cli.games.arena import Arena
from robabst_cli.games.solver import solve
from robabst_cli.language.formula_parser import format_formula
from robabst_cli.logic.borders import specification_of
from robabst_cli.logic.translate import translate
from robabst_cli.solving.game import Game
from robabst_cli.solving.planning import Planner

PLANT = """
states: {x: {range: [0, 13], step: 1}}
dynamics: {x: 0}
period: 1
semantics: sampled
regions: {a: x < 1, b: x < 2, c: x < 3, safe: x < 4}
"""
CELLS, ACTIONS = 14, 3


def random_game(seed, formula):
    """The game; and cell -> what holds there, and its moves (hold, what holds, successors)."""
    rng = np.random.default_rng(seed)
    problem = problem_of(PLANT, specification=formula)
    spec = specification_of(problem)
    names = list(map(format_formula, spec.propositions))
    odds = [{"safe": 0.93, "!c": 0.7, "c": 0.8}.get(name, 0.4) for name in names]
    on_cell = rng.random((CELLS, 1, len(names))) < odds
    on_tube = on_cell & (rng.random((CELLS, ACTIONS, len(names))) < 0.85)
    tubes = seed % 3 > 0
    truths = np.concatenate([on_cell, on_tube if tubes else on_cell.repeat(ACTIONS, 1)], axis=1)
    letters, index = np.unique(truths @ (1 << np.arange(len(names))), return_inverse=True)
    index = index.reshape(CELLS, -1).astype(np.int16)
    holds = rng.choice([1, 1, 2, 3], (CELLS, ACTIONS))
    first = rng.integers(0, CELLS - 1, holds.shape)
    ends = np.stack([first, first + (rng.random(holds.shape) < 0.4)], -1)
    automaton, nothing = translate(spec, letters), np.zeros(0, np.int64)
    arena = Arena(
        *(np.array([each]) for each in (CELLS, 0, 1)),
        nothing,
        holds.astype(np.int16),
        (ends - np.arange(CELLS)[:, None, None])[:, :, None].astype(np.int32),
        np.zeros((CELLS, ACTIONS, 0, 2), np.int32),
        np.arange(ACTIONS, dtype=np.int32),
        index[:, 0].copy(),
        index[: CELLS * tubes, 1:].copy(),
        automaton.target,
        automaton.colour,
    )
    true = [[set(np.array(names)[each]) for each in row] for row in truths]
    graph = [
        (row[0], list(zip(holds[cell].tolist(), row[1:], ends[cell].tolist(), strict=True)))
        for cell, row in enumerate(true)
    ]
    abstraction = Abstraction(problem, Layout.of(problem), None, None)
    return Game(problem, abstraction, spec, automaton, arena), graph


def ticked(deadline, clock, on_cell, on_tube, hold):
    """The periods that a clock has run after a move; None if it is stopped."""
    kind, goal, limit = deadline
    if kind == "settle":
        kept = goal in on_cell and goal in on_tube
        return min(clock + hold, limit) if kept else clock + hold
    for true in (on_cell, on_tube):
        if goal in true:
            clock = None
        elif clock is None and (kind == "always" or (kind == "after c" and "!c" not in true)):
            clock = 0
    return None if clock is None else clock + hold


def with_clocks_written_out(graph, deadlines):
    """The cells that win `G safe` and the deadlines, which is a game of safety alone."""
    start = tuple(0 if kind in ("once", "settle") else None for kind, _, _ in deadlines)
    options, pending = {}, [(cell, start) for cell in range(CELLS)]
    while pending:
        cell, clocks = node = pending.pop()
        if node in options:
            continue
        on_cell, moves = graph[cell]
        options[node] = []
        for hold, on_tube, reached in moves:
            pairs = list(zip(deadlines, clocks, strict=True))
            after = tuple(ticked(d, clock, on_cell, on_tube, hold) for d, clock in pairs)
            in_time = all((t or 0) <= d[2] for d, t in zip(deadlines, after, strict=True))
            if in_time and "safe" in on_cell & on_tube:
                options[node].append({(to, after) for to in reached})
                pending += options[node][-1]
    good = set(options)
    while (kept := {n for n in good if any(to <= good for to in options[n])}) != good:
        good = kept
    return {cell for cell in range(CELLS) if (cell, start) in good}


def winners(game, needed=()):
    solution, _ = Planner(game, np.array(needed, np.bool_)).plan()
    return set(np.flatnonzero(solution.winning[:CELLS]).tolist())


@pytest.mark.parametrize(
    ("formula", "deadlines", "exact"),
    [
        ("F[0,3] a", [("once", "a", 3)], True),
        ("F[0,6] a & F[0,2] b", [("once", "a", 6), ("once", "b", 2)], True),
        ("F[0,3] G c", [("settle", "c", 3)], True),
        ("G F[0,3] a", [("always", "a", 3)], True),
        ("G (c -> F[0,2] a)", [("after c", "a", 2)], True),
        ("F[0,3] G c & F[0,5] a", [("settle", "c", 3), ("once", "a", 5)], False),
        ("G F[0,6] a & G F[0,5] b", [("always", "a", 6), ("always", "b", 5)], False),
        ("G (c -> F[0,4] a) & F[0,3] b", [("after c", "a", 4), ("once", "b", 3)], False),
    ],
)
def test_no_cell_wins_that_loses_with_the_clocks_written_out(formula, deadlines, exact):
    found = possible = late = 0
    for seed in range(40):
        game, graph = random_game(seed, f"G safe & {formula}")
        won, right = winners(game), with_clocks_written_out(graph, deadlines)
        assert won == right if exact else won <= right, seed
        found, possible = found + len(won), possible + len(right)
        late += solve(game.arena).winning[:CELLS].sum() > len(right)
    assert late >= 5
    assert found >= 0.75 * possible > 30


@pytest.mark.parametrize(
    ("form", "kind", "goal"),
    [("F[0,{}] a", "once", "a"), ("F[0,{}] G c", "settle", "c"), ("G F[0,{}] a", "always", "a")],
)
def test_the_best_time_shown_is_the_least_that_wins(form, kind, goal):
    shown = 0
    for seed in range(30):
        game, graph = random_game(seed, f"G safe & {form.format(0)}")
        planner = Planner(game, np.arange(CELLS) == 0)
        wins = (t for t in range(30) if 0 in with_clocks_written_out(graph, [(kind, goal, t)]))
        if (closest := planner.closest()) is None:
            assert 0 not in with_clocks_written_out(graph, [(kind, goal, 30)]), seed
        else:
            least = next(wins)
            assert planner.worst_waits(closest) == [least], seed
            shown += least > 0
    assert shown >= 5


def test_weights_give_the_least_worst_case_sum():
    checked = 0
    for seed in range(40):
        game, graph = random_game(seed, "F a")
        prices = np.random.default_rng(seed).choice([0, 0.001, 1, 37.5], (CELLS, ACTIONS))
        least = [0 if "a" in on_cell else math.inf for on_cell, _ in graph]
        for _ in range(CELLS):
            for cell, (_, moves) in enumerate(graph):
                sums = prices[cell] + [max(least[to] for to in move[2]) for move in moves]
                least[cell] = min(least[cell], *sums)
        weights = spending.in_units(prices, 2.0**-20) + 1
        solution = solve(game.arena._replace(weights=weights))
        strategy = solution.done, solution.winning, solution.action
        bounds = spending.totals(game.arena, prices.astype(np.float32), *strategy)[:CELLS]
        assert bounds == pytest.approx(least, abs=1e-4), seed
        assert (bounds >= np.array(least) * (1 - 1e-6)).all()
        checked += np.count_nonzero(np.isfinite(least) & (bounds > 0))
    assert checked > 100
