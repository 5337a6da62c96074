"""Under tracked margins, where the clamp can be dropped, and how it is written briefly elsewhere.

docs/guarantee.md shows that both are sound.
"""

import dataclasses
import math

import numpy as np

from robabst_cli.abstraction.cells import AXIS, Boxes, Cells, whole
from robabst_cli.abstraction.grid import Axis
from robabst_cli.abstraction.model import Tables
from robabst_cli.abstraction.packing import unpacked
from robabst_cli.controller.table import Controller
from robabst_cli.games.passes import Integers, Nodes
from robabst_cli.solving.compacting.options import Standard
from robabst_cli.solving.game import Game, arena_of

_BOXES_AT_ONCE = 2**14


def with_unclamped_twins(game: Game) -> Game:
    """The game in which action 2k is action k without its clamp, and 2k + 1 is action k."""
    abstraction, layout = game.abstraction, game.abstraction.layout
    at, plain = len(layout.stencil_shape), unpacked(abstraction.tables)._asdict()
    twins = {
        name: table.repeat(2, axis=at)
        for name, table in plain.items()
        if name != "starts" and table.ndim > at
    }
    tables = Tables(**{**plain, **twins})
    for i, axis in enumerate(layout.grid.axes):
        _widen(tables.successors[..., ::2, i, :], axis)
    layout = dataclasses.replace(layout, holds=2 * layout.holds, slots=2 * layout.slots)
    doubled = dataclasses.replace(abstraction, layout=layout, tables=tables)
    letters = game.arena.cell_letter, game.arena.action_letter.repeat(2, axis=1)
    arena = arena_of(doubled, game.automaton, *letters)
    return dataclasses.replace(game, abstraction=doubled, arena=arena)


def _widen(ends: Boxes, axis: Axis) -> None:
    """To every index that a state in the seen sets of these may be measured at."""
    if axis.values or axis.start is not None:
        return
    ends[..., 0] -= math.ceil(2 * axis.noise) + axis.rest[1]
    ends[..., 1] += math.floor(2 * axis.noise) + 1 + axis.rest[0]
    if axis.periodic:
        ends -= (ends[..., :1] + axis.count // 2) // axis.count * axis.count
        ends[ends[..., 1] - ends[..., 0] + 1 >= axis.count] = 0, axis.count - 1


def loosen(game: Game, standard: Standard, action: Integers, clamping: Nodes) -> None:
    """Drops the clamp from each face of some leaves' moves that meets the standard without it.

    It changes the game's boxes, as only a tree has one for each cell.
    """
    boxes, cells = game.arena.successors, len(game.arena.cell_letter)
    nodes = np.flatnonzero(clamping)
    cell, slot = nodes % cells, action[nodes]
    for i, axis in enumerate(game.abstraction.layout.grid.axes):
        for face in [slice(2)] if axis.periodic else [slice(0, 1), slice(1, 2)]:
            before = boxes[cell, slot, i, face]
            boxes[cell, slot, i, face] = boxes[cell, slot - 1, i, face]
            failed = ~standard.met(action, clamping)[nodes]
            boxes[cell[failed], slot[failed], i, face] = before[failed]


def shortened(controller: Controller, widened: Boxes | None = None) -> Controller:
    """The controller with round landings, and no clamp where they are as wide as `widened`."""
    cells, landing = controller.cells, controller.landing.copy()
    free = np.zeros(landing.shape, np.bool_) if widened is None else landing == widened
    for i, axis in enumerate(cells.grid.axes):
        if axis.periodic or axis.start is not None:
            free[..., i, :] = free[..., i, :].all(axis=-1, keepdims=True) & (axis.start is None)
        if axis.last_input and not cells.uniform and i not in cells.splits[:, AXIS]:
            free[..., i, :] = True  # no cell depends on it
    for memory, moves in enumerate(controller.table.input >= 0):
        moving = np.flatnonzero(moves)
        for at in range(0, len(moving), _BOXES_AT_ONCE):
            some = moving[at : at + _BOXES_AT_ONCE]
            own, boxes = cells.boxes(some), controller.landings(memory, some)
            if not cells.uniform:
                kept = ~free[memory, some].all(axis=(1, 2))
                boxes[kept] = _rounded(cells, own[kept], boxes[kept])
            boxes = np.where(free[memory, some], whole(cells.grid), boxes)
            landing[memory, some] = boxes - own[..., :1]
    return dataclasses.replace(controller, landing=landing)


def twins_boxes(game: Game, action: Integers) -> Boxes:
    """[memory, cell]: the successors of the unclamped twins of some actions."""
    index = (action & ~1).reshape(-1, *game.abstraction.layout.cells.shape, 1, 1, 1)
    boxes = np.take_along_axis(game.abstraction.tables.successors[None], index, axis=-3)
    return boxes.reshape(len(index), -1, *boxes.shape[-2:])


def _rounded(cells: Cells, own: Boxes, boxes: Boxes) -> Boxes:
    """Boxes that hold these and meet no other leaves, with faces at round distances from `own`."""
    counts = np.array(cells.grid.shape)[:, None]
    rows, met = cells.meeting(boxes)
    faces, leaves = boxes[rows] % counts, cells.leaves[met]
    crossed = (leaves[..., :1] <= faces) & (faces <= leaves[..., 1:])
    room = np.broadcast_to(counts, boxes.shape).copy()
    np.minimum.at(room, rows, np.where(crossed, np.abs(leaves - faces), counts))
    for i, axis in enumerate(cells.grid.axes):
        gap = axis.count - (np.diff(boxes[:, i])[:, 0] + 1) - room[:, i].sum(axis=1)
        doubtful = axis.periodic & (gap <= axis.least_gap)
        room[doubtful | (axis.start is not None), i] = 0
    outward = np.array([-1, 1])
    least = (boxes - own).astype(np.int64) * outward
    best = least
    for shift in range(1, 32):
        rounder = -(-least >> shift) << shift
        best = np.where(rounder <= least + room, rounder, best)
    return np.asarray(own + best * outward, np.int32)
