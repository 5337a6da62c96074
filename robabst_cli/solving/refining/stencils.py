"""Finds the stencil that a leaf shares with others, and has it computed if it is new."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from robabst_cli.abstraction.builder import Floats
from robabst_cli.abstraction.cells import Boxes
from robabst_cli.abstraction.layout import Layout
from robabst_cli.abstraction.model import Tables
from robabst_cli.abstraction.placing import placed
from robabst_cli.problem.model import Problem
from robabst_cli.problem.ranks import plant_by_rank
from robabst_cli.reach.derivatives import differentiate
from robabst_cli.reach.field import rates
from robabst_cli.solving.refining.leaves import Compute, Order

_STENCILS_IN_ORDER = (48, 1024)
_ORDERS_IN_ROUND = 4  # so that small rounds spread over threads too
_MOST_REMEMBERED = 2**23  # actions
_BITS = 12  # of each axis, in the order of stencils


class Found(NamedTuple):
    """For some leaves, the row of each one's stencil and that stencil's widths."""

    rows: NDArray[np.int64]
    widths: Boxes


class Stencils:
    def __init__(self, problem: Problem) -> None:
        self._layout, self._tracked = Layout.of(problem), problem.margins == "tracked"
        self._shared = np.array(self._layout.shared)
        self._rows: dict[bytes, int] = {}
        self._tables: Tables | None = None
        field, names = rates(plant_by_rank(problem)), problem.state_names
        slopes = (slope for name in names for slope in differentiate(field, name))
        curved = frozenset().union(*(slope.variables for slope in slopes))
        self._curved = np.array([axis.name in curved for axis in problem.axes])

    def find(self, leaves: Boxes, scale: Floats, compute: Compute) -> Found:
        """What it returns holds until the next call."""
        if (
            self._tables and self._tables.periods.size > _MOST_REMEMBERED
        ) or not self._shared.any():
            self._rows, self._tables = {}, None
        widths = leaves[..., 1] - leaves[..., 0] + 1
        # Rounded, so that leaves of nearly one size share a stencil.
        widths = np.where(self._shared, 1 << np.log2(widths).astype(np.int32), widths)
        doublings = np.rint(np.log2(scale / widths) - self._shared / 2).astype(np.int32)
        firsts = np.where(self._shared, 0, leaves[..., 0])
        keys = np.ascontiguousarray(np.hstack([firsts, widths, doublings]), np.int32)
        as_bytes = keys.view(f"V{4 * keys.shape[1]}")[:, 0]
        names, example, which = np.unique(as_bytes, return_index=True, return_inverse=True)
        rows = np.array([self._rows.get(name, -1) for name in names.tolist()])
        new = np.flatnonzero(rows < 0)
        new = new[self._by_neighbourhood(firsts[example[new]])]
        boxes = np.stack([firsts, firsts + widths - 1], axis=-1)[example[new]].astype(np.int32)
        scale = (widths * 2.0 ** (doublings + self._shared / 2))[example[new]]
        size = int(np.clip(-(-len(new) // _ORDERS_IN_ROUND), *_STENCILS_IN_ORDER))
        parts = (slice(at, at + size) for at in range(0, len(new), size))
        self._append(list(compute(Order(boxes[part], scale[part]) for part in parts)))
        rows[new] = len(self._rows) + np.arange(len(new))
        self._rows.update(zip(names[new].tolist(), rows[new].tolist(), strict=True))
        return Found(rows[which], widths.astype(np.int32))

    def tables(self, leaves: Boxes, found: Found) -> Tables:
        assert self._tables is not None
        copies = Tables(*(table[found.rows] for table in self._tables))
        return placed(self._layout, self._tracked, copies, found.widths, leaves)

    def _by_neighbourhood(self, corners: Boxes) -> NDArray[np.int64]:
        """An order that keeps together those that can share a flow."""
        codes = np.zeros(len(corners), np.uint64)
        places = (corners / self._layout.grid.shape * 2**_BITS).astype(np.uint64)
        for bit in range(_BITS - 1, -1, -1):
            for place in places.T[self._curved][: 64 // _BITS]:
                codes = codes << np.uint64(1) | place >> np.uint64(bit) & np.uint64(1)
        return np.argsort(codes, kind="stable")

    def _append(self, parts: list[Tables]) -> None:
        at = len(self._rows)
        total = at + sum(len(part.periods) for part in parts)
        self._tables = self._tables or Tables(*(table[:0].copy() for table in parts[0]))
        for table in self._tables:
            table.resize((total, *table.shape[1:]), refcheck=False)
        while parts:
            part = parts.pop(0)
            for table, block in zip(self._tables, part, strict=True):
                table[at : at + len(block)] = block
            at += len(part.periods)
