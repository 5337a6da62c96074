"""The solver against a naive fixed point on the written-out graph."""

import itertools
import math

import numpy as np
import pytest
from drafts import random_cells

from robabst_cli.abstraction.grid import Axis, Grid
from robabst_cli.games import passes
from robabst_cli.games.arena import Arena, tree_of
from robabst_cli.games.solver import solve

LOST, DONE = -1, -2


def random_arena(seed, colours, sinks=0.1, largest=150):
    rng = np.random.default_rng(seed)
    n = int(rng.integers(1, 6))
    shape = rng.integers(1, max(3, round(largest ** (1 / n))) + 1, n)
    wraps, shared = rng.random(n) < 0.3, rng.random(n) < 0.4
    stencil_shape = np.where(shared, 1, shape)
    stencils, cells = int(stencil_shape.prod()), int(shape.prod())
    actions, letters, memories = rng.integers(2, 6), rng.integers(1, 4), rng.integers(1, 4)
    first = rng.integers(-2, 3, (stencils, actions, n)).clip(1 - shape, shape - 1)
    widths = rng.choice([0, 1, 2, 70], first.shape, p=[0.65, 0.28, 0.05, 0.02])
    sliding = np.flatnonzero(shared & ~wraps)
    allowed = np.zeros((stencils, actions, len(sliding), 2), np.int32)
    allowed[..., 0] = rng.random(allowed.shape[:-1]) < 0.2
    allowed[..., 1] = shape[sliding] - 1 - (rng.random(allowed.shape[:-1]) < 0.2)
    target = rng.integers(0, memories, (memories, letters))
    sunk = rng.random(target.shape) < sinks
    target[sunk] = rng.choice([LOST, DONE], target.shape)[sunk]
    tube_rows = cells if rng.random() < 0.5 else 0
    strides = [0 if shared[i] else stencil_shape[i + 1 :].prod() for i in range(n)]
    return Arena(
        shape=shape.astype(np.int64),
        wraps=wraps.astype(np.int64),
        stencil_stride=np.array(strides, np.int64),
        sliding_axes=sliding.astype(np.int64),
        periods=rng.choice([-1, 1, 1, 2, 3, 7], (stencils, actions)).astype(np.int16),
        successors=np.stack([first, first + np.minimum(widths, shape - 1)], -1).astype(np.int32),
        allowed=allowed,
        effort=rng.permutation(actions).astype(np.int32),
        cell_letter=rng.integers(0, letters, cells).astype(np.int16),
        action_letter=rng.integers(0, letters, (tube_rows, actions)).astype(np.int16),
        target=target.astype(np.int32),
        colour=rng.choice(colours, target.shape).astype(np.uint8),
    )


def random_tree_arena(seed, colours, sinks=0.1, largest=40):
    """Its grid is tiny, or as fine as an automatic one."""
    rng, uniform = np.random.default_rng(seed), random_arena(seed, colours, sinks)
    n, actions, letters = len(uniform.shape), len(uniform.effort), uniform.target.shape[1]
    shape = rng.integers(2, 12, n) if seed % 3 else rng.integers(2**19, 2**21, n)
    grid = Grid(tuple(Axis("x", 1, 0, count, 0, False, 0, count) for count in shape.tolist()))
    cells = random_cells(grid, rng.integers(2, largest), rng)
    sizes, count = (cells.count, actions, n), cells.count
    first = rng.integers(1 - shape, shape, sizes) // rng.choice([1, 4, 4], sizes)
    widths = rng.integers(0, shape, sizes) * (rng.random(sizes) < 0.4)
    choices = np.tile(np.arange(actions, dtype=np.int32), (count, 1))
    stencils = rng.permutation(count).astype(np.int32)
    tube_rows = count if len(uniform.action_letter) else 0
    return uniform._replace(
        shape=shape,
        sliding_axes=np.zeros(0, np.int64),
        periods=rng.choice([-1, 1, 1, 2, 3, 7], sizes[:2]).astype(np.int16),
        successors=np.stack([first, first + widths], -1).astype(np.int32),
        allowed=np.zeros((count, actions, 0, 2), np.int32),
        cell_letter=rng.integers(0, letters, count).astype(np.int16),
        action_letter=rng.integers(0, letters, (tube_rows, actions)).astype(np.int16),
        tree=tree_of(cells.splits, cells.root, cells.leaves, stencils, choices),
    )


def cells_of(arena):
    """Each cell's box [axis] -> first and last index, and its stencil."""
    if len(arena.tree.splits):
        return arena.tree.boxes, arena.tree.stencils
    indices = np.array(list(np.ndindex(*arena.shape)))
    return np.stack([indices, indices], -1), indices @ arena.stencil_stride


def cells_met(arena, boxes, box):
    ends = np.where(arena.wraps[:, None], box, box.clip(0, arena.shape[:, None] - 1))
    turns = np.arange(-2, 3)[:, None, None] * arena.shape * arena.wraps
    overlap = (boxes[..., 0] <= ends[:, 1] + turns) & (ends[:, 0] + turns <= boxes[..., 1])
    return np.flatnonzero(overlap.any(axis=0).all(axis=1))


def written_out(arena):
    """The nodes that are done, and node -> action -> (colour, duration, successor nodes)."""
    (boxes, stencils), done, moves = cells_of(arena), set(), {}
    for memory, cell in itertools.product(range(len(arena.target)), range(len(boxes))):
        node, letter, index = memory * len(boxes) + cell, arena.cell_letter[cell], boxes[cell, :, 0]
        state, stencil = arena.target[memory, letter], stencils[cell]
        moves[node] = {}
        if state == DONE:
            done.add(node)
        for action in range(len(arena.effort) if state >= 0 else 0):
            following, colour = state, arena.colour[memory, letter]
            if len(arena.action_letter):
                second = arena.action_letter[cell, action]
                following = arena.target[state, second]
                colour = max(colour, arena.colour[state, second])
            ranges = zip(arena.sliding_axes, arena.allowed[stencil, action], strict=True)
            usable = all(low <= index[axis] <= high for axis, (low, high) in ranges)
            if following < 0 or not usable or arena.periods[stencil, action] <= 0:
                continue
            met = cells_met(arena, boxes, index[:, None] + arena.successors[stencil, action])
            reached = set((following * len(boxes) + met).tolist())
            moves[node][action] = (int(colour), int(arena.periods[stencil, action]), reached)
    return done, moves


def naive_winning(done, moves, sets=None, colour=5):
    sets = sets or {}
    if colour < 0:
        steps = {n for n in moves if any(to <= sets[c] for c, _, to in moves[n].values())}
        return done | steps
    if not any(c == colour for options in moves.values() for c, _, _ in options.values()):
        return naive_winning(done, moves, sets, colour - 1)
    current = set() if colour % 2 else set(moves)
    while (new := naive_winning(done, moves, {**sets, colour: current}, colour - 1)) != current:
        current = new
    return current


PALETTES = [[0], [0, 0, 1], [1, 1, 2], [0, 1, 2], [1, 2, 2, 3], [0, 1, 2, 3], [1, 2, 3, 4, 5]]


@pytest.mark.parametrize("draw", [random_arena, random_tree_arena])
@pytest.mark.parametrize("colours", PALETTES, ids=str)
def test_the_winning_set_is_the_naive_one_and_its_ranks_prove_it(colours, draw):
    partial = 0
    for seed in range(60 if draw is random_arena else 30):
        largest = 150 if len(set(colours)) < 3 and draw is random_arena else 40
        arena = draw(seed, colours, largest=largest)
        done, moves = written_out(arena)
        solution = solve(arena)
        winning = set(np.flatnonzero(solution.winning).tolist())
        assert winning == naive_winning(done, moves), seed
        partial += len(done) < len(winning) < len(moves)
        for node in winning - done:
            colour, _, reached = moves[node][solution.action[node]]
            assert reached <= winning
            ranks = [rank for odd, rank in sorted(solution.ranks.items())[::-1] if odd >= colour]
            for successor in reached - done:
                before, after = ([rank[each] for rank in ranks] for each in (node, successor))
                assert after < before if colour % 2 else after <= before, seed
    assert partial >= (5 if draw is random_arena else 2)


@pytest.mark.parametrize(
    ("links", "draw"),
    [(np.uint32, random_arena), (np.int64, random_arena), (np.uint32, random_tree_arena)],
)
def test_goals_are_reached_in_least_worst_case_time_with_ties_to_long_holds(
    links, draw, monkeypatch
):
    monkeypatch.setattr(passes, "link_type", lambda *_: links)
    checked = 0
    for seed in range(80):
        arena = draw(seed, [1], sinks=0.35)
        done, moves = written_out(arena)
        time = {node: 0 if node in done else math.inf for node in moves}

        def offers(node, time=time, moves=moves, effort=arena.effort):
            return [
                (hold + max(time[each] for each in to), -hold, effort[action], action)
                for action, (_, hold, to) in moves[node].items()
            ]

        while any(
            better := {
                n: min(o)[0] for n in moves if (o := offers(n)) and min(o)[0] < time[n]
            }.items()
        ):
            time.update(better)
        solution = solve(arena)
        for node in set(np.flatnonzero(solution.winning).tolist()) - done:
            assert (solution.time[node], solution.action[node]) == min(offers(node))[::3], seed
            checked += 1
    assert checked > 200


@pytest.mark.parametrize("draw", [random_arena, random_tree_arena])
@pytest.mark.parametrize("colours", [[0], [1], [0, 1, 2], [1, 2, 2, 3]], ids=str)
def test_threads_change_nothing(colours, draw, monkeypatch):
    monkeypatch.setattr(passes, "_MOVES_FOR_A_THREAD", 200)
    partial = 0
    for seed in range(12):
        arena = draw(seed, colours, sinks=0.2, largest=20_000 if draw is random_arena else 1_500)
        found = []
        for threads in (1, 5):
            solution = solve(arena := arena._replace(threads=threads))
            moving = solution.winning & ~solution.done
            tables = (solution.action, solution.time, *solution.ranks.values())
            touching = passes.touching(arena, ~solution.winning, solution.winning)
            found.append([moving, touching, *(table[moving] for table in tables)])
        assert all(map(np.array_equal, *found)), seed
        partial += moving.any() and not solution.winning.all()
    assert partial


def test_an_attractor_that_runs_out_of_watches_starts_again_with_more(monkeypatch):
    arenas = [random_arena(seed, [1], sinks=0.35, largest=3_000) for seed in range(20)]
    roomy, advance, full = list(map(solve, arenas)), passes._advance, []

    def noting(arena, rules, front, progress):
        advance(arena, rules, front, progress)
        full.append(front.counts[passes.FULL])

    monkeypatch.setattr(passes, "_advance", noting)
    monkeypatch.setattr(passes, "_FEWEST_WATCHES", 1)
    monkeypatch.setattr(passes, "_MOVES_FOR_A_WATCH", 10**6)
    for expected, found in zip(roomy, map(solve, arenas), strict=True):
        assert np.array_equal(expected.winning, found.winning)
        assert np.array_equal(expected.time, found.time)
        assert np.array_equal(expected.action[found.winning], found.action[found.winning])
    assert any(full)


def test_dropping_dominated_actions_changes_no_time_and_no_choice():
    """The same game, with a stencil for each cell, has no action dropped."""
    checked = 0
    for seed in range(60):
        arena = random_arena(seed, [1], sinks=0.35, largest=2_000)
        twice = {name: getattr(arena, name) for name in ("periods", "successors", "allowed")}
        twice = {name: np.concatenate([table, table], axis=1) for name, table in twice.items()}
        rng, actions = np.random.default_rng(seed), 2 * len(arena.effort)
        twice["periods"] = rng.choice([1, 1, 2], twice["periods"].shape).astype(np.int16)
        twice["allowed"] = rng.permuted(twice["allowed"], axis=1)
        grown = twice["successors"][:, actions // 2 :, :, 1]
        grown += (rng.random(grown.shape) < 0.3) & ~arena.wraps.astype(bool)
        arena = arena._replace(
            effort=rng.permutation(actions).astype(np.int32),
            action_letter=np.zeros((0, actions), np.int16),
            **twice,
        )
        index = np.indices(arena.shape).reshape(len(arena.shape), -1).T
        rows = index @ arena.stencil_stride
        apart = arena._replace(
            stencil_stride=np.cumprod([1, *arena.shape[:0:-1]])[::-1].copy(),
            **{name: table[rows] for name, table in twice.items()},
        )
        found, expected = solve(arena), solve(apart)
        assert np.array_equal(found.time, expected.time), seed
        assert np.array_equal(found.action, expected.action), seed
        checked += len(rows) >= actions * len(arena.periods) and found.action.any()
    assert checked > 10


def test_a_loss_travels_down_a_long_corridor_in_both_directions():
    """Even cells step right and odd ones left, so that no one sweep carries the loss through."""
    cells = 2001
    offsets = np.choose(np.arange(cells) % 2, [3, -1])
    for blocked in (True, False):
        arena = Arena(
            shape=np.array([cells]),
            wraps=np.zeros(1, np.int64),
            stencil_stride=np.ones(1, np.int64),
            sliding_axes=np.zeros(0, np.int64),
            periods=np.ones((cells, 1), np.int16),
            successors=offsets.repeat(2).reshape(cells, 1, 1, 2).astype(np.int32),
            allowed=np.zeros((cells, 1, 0, 2), np.int32),
            effort=np.zeros(1, np.int32),
            cell_letter=((np.arange(cells) == cells - 1) & blocked).astype(np.int16),
            action_letter=np.zeros((0, 1), np.int16),
            target=np.array([[0, LOST]], np.int32),
            colour=np.zeros((1, 2), np.uint8),
        )
        assert solve(arena).winning.tolist() == [not blocked] * cells


@pytest.mark.parametrize("seed", [0, 3, 21, 24])
def test_large_trees_of_any_depth_are_solved_as_the_naive_way(seed):
    """Runs of cells longer than a word, and few enough losses in a sweep for it to track them."""
    arena = random_tree_arena(seed, [0], sinks=0.2, largest=600)
    winning = np.flatnonzero(solve(arena).winning).tolist()
    assert set(winning) == naive_winning(*written_out(arena))


def test_a_loss_is_noted_within_bounds_on_a_grid_with_more_points_than_an_integer_counts():
    arenas = (random_tree_arena(seed, [0], sinks=0, largest=200) for seed in itertools.count(0, 3))
    arena = next(each for each in arenas if len(each.shape) == 5 and len(each.periods) > 32)
    arena.shape[:], arena.periods[:], arena.successors[:] = 2**21 + 1, 1, 0
    arena.periods[arena.tree.stencils[0]] = 0
    winning = solve(arena).winning.reshape(len(arena.target), -1)
    assert not winning[:, 0].any()
    assert winning[:, 1:].all()
