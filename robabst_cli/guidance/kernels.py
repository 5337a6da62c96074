"""Draws successors on a tree of cells, and plays the game against chance on them."""

from robabst_cli.games.arena import Arena
from robabst_cli.games.sides import side_of
from robabst_cli.guidance.records import DRAWS, KEPT, Moves, Scratch, Settings
from robabst_cli.native.arrays import Floats1, Floats2, Floats3, Ints1, Longs1
from robabst_cli.native.jit import entry, inline, kernel

_FIRST_DRAWS = 4  # of every move, to find those that are kept
_FADING = 0.98  # of the runs that are followed, at each move


@inline
def _luck(stencil: int) -> int:
    return (stencil + 1) * 0x2545F4914F6CDD1D >> 30


@inline
def _upper(luck: int, draw: int, axis: int) -> int:
    """Whether a draw lies in the upper half of an axis. Draws come in opposite pairs."""
    pair = draw >> 1 & ((axis + luck) & 3)
    return (draw ^ pair ^ pair >> 1 ^ luck >> (2 + axis % 24)) & 1


@inline
def _set_points(
    arena: Arena, scratch: Scratch, stencil: int, action: int, at: int, count: int, inner: float
) -> None:
    """Corners of a move's box, where an opponent would go; and a last pair nearer its middle."""
    luck = _luck(stencil)
    for axis in range(len(arena.shape)):
        first, length, cells = side_of(arena, scratch.corner, stencil, action, axis)
        for draw in range(count):
            inset = int((length - 1) * inner / 2) if draw >= DRAWS - 2 else 0
            place = first + (length - 1 - inset if _upper(luck, draw, axis) else inset)
            scratch.points[at + draw, axis] = place - cells if place >= cells else place


@kernel
def _descend(arena: Arena, scratch: Scratch, count: int) -> None:
    """Finds the points' leaves. All go down together, so that none waits for memory."""
    splits, places, moving = arena.tree.splits, scratch.places, scratch.moving
    for k in range(count):
        places[k], moving[k] = arena.tree.root, k
    while count > 0:
        left = 0
        for k in moving[:count]:
            node = places[k]
            node = splits[node, 2 + (scratch.points[k, splits[node, 0]] >= splits[node, 1])]
            places[k], moving[left] = node, k
            left += node >= 0
        count = left


@inline
def _terms(settings: Settings, colour: int, periods: int) -> tuple[float, float]:
    """Time spent on colour 0 is worth all, and a recurring goal half."""
    if colour & 1:
        return 0.0, settings.discount
    weight = settings.discounts[periods] if colour == 0 else 0.5
    return 1 - weight, weight


@inline
def _list_moves(arena: Arena, settings: Settings, scratch: Scratch, memory: int, cell: int) -> int:
    letter, stencil, count = arena.cell_letter[cell], int(arena.tree.stencils[cell]), 0
    for action in range(arena.periods.shape[1]):
        following, colour = arena.target[memory, letter], arena.colour[memory, letter]
        if following < 0 or arena.periods[stencil, action] <= 0:
            continue
        if len(arena.action_letter):
            second = arena.action_letter[cell, action]
            colour = max(colour, arena.colour[following, second])
            following = arena.target[following, second]
        if following >= 0:
            gain, weight = _terms(settings, colour, arena.periods[stencil, action])
            scratch.terms[count, 0], scratch.terms[count, 1] = gain, weight
            scratch.open_[count, 0], scratch.open_[count, 1] = action, following
            count += 1
    return count


@entry
def select(arena: Arena, settings: Settings, worth: Floats1, moves: Moves, scratch: Scratch) -> int:
    """Keeps each node's best moves, by the present worth of a few successors."""
    cells, terms = len(arena.cell_letter), scratch.terms
    for row in range(len(moves.nodes)):
        memory, cell = moves.nodes[row] // cells, moves.nodes[row] % cells
        stencil = int(arena.tree.stencils[cell])
        for axis in range(len(arena.shape)):
            scratch.corner[axis] = arena.tree.boxes[cell, axis, 0]
        count = _list_moves(arena, settings, scratch, memory, cell)
        for k in range(count):
            action = int(scratch.open_[k, 0])
            _set_points(arena, scratch, stencil, action, k * _FIRST_DRAWS, _FIRST_DRAWS, 0.0)
        _descend(arena, scratch, count * _FIRST_DRAWS)
        for k in range(count):
            total = 0.0
            for place in scratch.places[k * _FIRST_DRAWS : (k + 1) * _FIRST_DRAWS]:
                total += worth[scratch.open_[k, 1] * cells + ~place]
            terms[k, 2] = terms[k, 0] + terms[k, 1] * total / _FIRST_DRAWS
        kept = min(count, KEPT)
        for move in range(KEPT):
            moves.actions[row, move] = -1
        for move in range(kept):
            best = 0
            for k in range(count):
                best = k if terms[k, 2] > terms[best, 2] else best
            action, terms[best, 2] = int(scratch.open_[best, 0]), -1.0
            moves.actions[row, move] = action
            moves.terms[row, move, 0], moves.terms[row, move, 1] = terms[best, 0], terms[best, 1]
            for draw in range(DRAWS):
                moves.successors[row, move, draw] = scratch.open_[best, 1] * cells
            _set_points(arena, scratch, stencil, action, move * DRAWS, DRAWS, settings.inner)
        _descend(arena, scratch, kept * DRAWS)
        for k in range(kept * DRAWS):
            moves.successors[row, k // DRAWS, k % DRAWS] += ~scratch.places[k]
    return 0


@entry
def improve(
    moves: Moves, order: Longs1, worth: Floats1, best: Ints1, caution: float, sweeps: int
) -> int:
    """Value iteration, where the worst draw has the weight `caution` and their mean the rest."""
    for _ in range(sweeps):
        for row in order:
            highest = 0.0
            for move in range(KEPT):
                total, worst = 0.0, 1.0
                for draw in range(DRAWS):
                    drawn = worth[moves.successors[row, move, draw]]
                    total, worst = total + drawn, min(worst, drawn)
                expected = caution * worst + (1 - caution) * total / DRAWS
                value = moves.terms[row, move, 0] + moves.terms[row, move, 1] * expected
                if value > highest:
                    highest, best[row] = value, move
            worth[moves.nodes[row]] = highest
    return 0


@entry
def follow(
    moves: Moves,
    order: Longs1,
    best: Ints1,
    pull: Floats1,
    waiting: Floats1,
    visits: Floats1,
    sweeps: int,
) -> int:
    """Moves the `waiting` runs on, to successors in proportion to their `pull`.

    Every successor counts as visited, since the opponent may choose it.
    """
    for node in range(len(visits)):
        visits[node] = waiting[node]
    for _ in range(sweeps):
        for row in order:
            node, total = moves.nodes[row], 0.0
            mass, waiting[node] = waiting[node], 0.0
            if mass > 1e-200 and moves.actions[row, best[row]] >= 0:
                successors = moves.successors[row, best[row]]
                for successor in successors:
                    total += pull[successor]
                    visits[successor] += mass / DRAWS
                for successor in successors[: DRAWS * (total > 0)]:
                    waiting[successor] += _FADING * mass * (pull[successor] / total)
    return 0


@entry
def appraise(
    arena: Arena, settings: Settings, worth: Floats2, scratch: Scratch, result: Floats3
) -> int:
    """[box, memory, action], for boxes that need not be leaves of the tree. Tubes are not read."""
    for box in range(len(result)):
        count, letter = 0, arena.cell_letter[box]
        for axis in range(len(arena.shape)):
            scratch.corner[axis] = arena.tree.boxes[box, axis, 0]
        for action in range(arena.periods.shape[1]):
            if arena.periods[box, action] > 0:
                _set_points(arena, scratch, box, action, count * _FIRST_DRAWS, _FIRST_DRAWS, 0.0)
                scratch.open_[count, 0] = action
                count += 1
        _descend(arena, scratch, count * _FIRST_DRAWS)
        for memory in range(len(worth)):
            following, colour = arena.target[memory, letter], arena.colour[memory, letter]
            for k in range(count if following >= 0 else 0):
                total, worst, action = 0.0, 1.0, scratch.open_[k, 0]
                for place in scratch.places[k * _FIRST_DRAWS : (k + 1) * _FIRST_DRAWS]:
                    total, worst = (
                        total + worth[following, ~place],
                        min(worst, worth[following, ~place]),
                    )
                gain, weight = _terms(settings, colour, arena.periods[box, action])
                result[box, memory, action] = gain + weight * (worst + total / _FIRST_DRAWS) / 2
    return 0
