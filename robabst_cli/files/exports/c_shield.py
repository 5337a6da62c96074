"""A shield's part of a C header. shield.h.in holds the code; this fills in its tables."""

import itertools
import string
from importlib import resources
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from robabst_cli.controller.outline import Outline
from robabst_cli.controller.shield import Shield
from robabst_cli.controller.table import Controller
from robabst_cli.files.exports.c_text import literal, narrowed, table

Integers = NDArray[np.int64]

_MOST_ON_AVR = 2**15 - 1  # bytes; these tables are read by addresses of 16 bits


class ShieldCode(NamedTuple):
    text: str
    table_bytes: int
    cuts: list[Integers]  # for each axis, the grid indices at which its trees are cut
    clamps: bool


def c_shield(controller: Controller, memories: list[int], prefix: str, real: Any) -> ShieldCode:
    """`memories` are those that the header numbers from 0."""
    shield, axes = controller.shield, len(controller.grid.axes)
    if shield is None:
        return ShieldCode("", 0, [np.zeros(0, np.int64)] * axes, False)
    passes, states = shield.passes, len(controller.certificate.automaton.target)
    boxes, box = np.unique(passes.inputs, axis=0, return_inverse=True)
    clamping, clamp = np.flatnonzero(passes.clamps), np.zeros(len(passes.cell), np.int64)
    landings, which = np.unique(controller.landings_after(clamping), axis=0, return_inverse=True)
    clamp[clamping] = which.ravel() + 1
    kinds = np.column_stack([box.ravel(), np.searchsorted(memories, passes.next_memory), clamp])
    used = sorted({memory % states for memory in memories})
    menus, numbers = _menus(shield, used, kinds)
    roots, axis, cut, links = _trees(shield, numbers)
    listed = np.array([kind for menu in menus for kind in menu], np.int64).reshape(-1, 3)
    arrays = {
        "roots": ("For each memory state.", roots[np.searchsorted(used, np.mod(memories, states))]),
        "axes": ("For each split.", axis),
        "cuts": ("The first grid index above it.", cut),
        "links": ("What lies below it, and above.", links),
        "menus": ("The first pass of each.", np.cumsum([0, *map(len, menus)])),
        "boxes": ("For each pass, its box of inputs.", listed[:, 0]),
        "following": ("Its next memory state.", listed[:, 1]),
        "clamps": ("Its landing, from 1; or 0.", listed[:, 2]),
        "inputs": ("For each box and input, the ends.", boxes.ravel().astype(real)),
        "landings": ("For each landing and axis, the ends.", landings.ravel()),
        "ranges": (
            "For each input its ends, and its weight.",
            np.array(shield.ranges, real).ravel(),
        ),
    }
    arrays = {name: (remark, narrowed(values)) for name, (remark, values) in arrays.items()}
    size = sum(values.nbytes for _, values in arrays.values())
    template = resources.files(__package__).joinpath("shield.h.in").read_text("utf-8")
    text = string.Template(template).substitute(
        p=prefix,
        P=prefix.upper(),
        tables="\n\n".join(table(prefix, f"shield_{name}", *each) for name, each in arrays.items()),
        splits=len(axis),
        too_large=int(size > _MOST_ON_AVR),
        duration=literal(real(controller.duration(controller.problem.shortest_hold))),
        waiting=controller.problem.shortest_hold - 1,
    )
    return ShieldCode(text, size, [cut[axis == i] for i in range(axes)], len(clamping) > 0)


def _menus(shield: Shield, states: list[int], kinds: Integers) -> tuple[list[Any], Integers]:
    """The distinct lists of passes, the empty one first; and which is at each [state, cell]."""
    menus: dict[Any, int] = {(): 0}
    numbers = np.zeros((len(states), shield.cells.count), np.int64)
    for row, state in zip(numbers, states, strict=True):
        own = shield.passes.state == state
        pairs = zip(shield.passes.cell[own].tolist(), map(tuple, kinds[own].tolist()), strict=True)
        for cell, group in itertools.groupby(pairs, lambda pair: pair[0]):
            row[cell] = menus.setdefault(tuple(kind for _, kind in group), len(menus))
    return list(menus), numbers


def _trees(shield: Shield, numbers: Integers) -> tuple[Integers, Integers, Integers, Integers]:
    """Roots; and for each split its axis, cut and links. Cells with one menu are joined."""
    roots: list[Integers] = []
    links: list[Integers] = []
    axes, cuts, count = [], [], 0
    for menu in numbers:
        changes = np.r_[0, (menu[1:] != menu[:-1]).cumsum()]
        levels = Outline(shield.cells).levels(lambda a, b, seen=changes: seen[a] == seen[b])  # type: ignore[misc]
        for depth, level in enumerate(levels):
            nodes = np.where(level.split, count + level.split.cumsum() - 1, ~menu[level.first])
            (links if depth else roots).append(nodes)
            axes.append(level.axis)
            cuts.append(level.cut)
            count += len(level.cut)
    first, axis, cut, rest = (
        np.concatenate([np.zeros(0, np.int64), *each]) for each in (roots, axes, cuts, links)
    )
    return (
        np.where(first < 0, count + ~first, first),
        axis,
        cut,
        np.where(rest < 0, count + ~rest, rest),
    )
