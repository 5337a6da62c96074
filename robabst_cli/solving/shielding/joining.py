"""Joins the pieces that pass in a cell into a few boxes of inputs, each proved again as a whole."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from robabst_cli.abstraction.cells import Boxes, Cells, halves
from robabst_cli.abstraction.model import Tables
from robabst_cli.controller.shield import Passes
from robabst_cli.problem.model import Problem
from robabst_cli.problem.pieces import borders
from robabst_cli.solving.shielding.referee import BLOCKED, CLAMPED, Referee, Verdicts

Rows = NDArray[np.int64]


class Joiner:
    """A block is a box of pieces: for each input, its first and last."""

    def __init__(
        self, problem: Problem, pieces: Sequence[int], referee: Referee, cells: Cells
    ) -> None:
        self._problem, self._pieces, self._referee, self._cells = problem, pieces, referee, cells

    def passes(self, state: int, cells: Rows, tables: Tables, found: Verdicts) -> Iterator[Passes]:
        """`tables` and `found` have a row for each of some cells, and a column for each piece."""
        rows, blocks = self._blocks(np.where(found.kind == BLOCKED, -1, found.next_memory))
        while len(rows):
            leaves, hulls = self._cells.leaves[cells[rows]], self._hulls(tables, rows, blocks)
            own, tubes = self._referee.letters(leaves, hulls)
            landings = self._cells.grid.within(hulls.successors[:, 0] + leaves[..., :1])
            kind, after = self._referee.verdicts(state, own, tubes[:, 0], landings)
            tried = Passes(
                np.full(len(rows), state, np.int16), cells[rows].astype(np.int32),
                self._inputs(blocks), after, kind == CLAMPED, hulls.successors[:, 0],
                hulls.tubes[:, 0], own, tubes[:, 0],
            )  # fmt: skip
            yield tried.take(kind != BLOCKED)
            # A hull may meet a corner that none of its parts does.
            widths = blocks[..., 1] - blocks[..., 0] + 1
            again = (kind == BLOCKED) & (widths.max(axis=1) > 1)
            rows, blocks, axis = rows[again], blocks[again], widths[again].argmax(axis=1)
            cut = (blocks[np.arange(len(rows)), axis].sum(axis=1) + 1) // 2
            rows, blocks = rows.repeat(2), halves(blocks, axis, cut).reshape(-1, *blocks.shape[1:])

    def _blocks(self, after: NDArray[np.int16]) -> tuple[Rows, Boxes]:
        """Neighbours with one next memory are joined, along one input after another."""
        rows, piece = np.nonzero(after >= 0)
        memory = after[rows, piece]
        blocks = np.stack(np.unravel_index(piece, self._pieces), -1)[..., None].repeat(2, -1)
        for j in (j for j, each in enumerate(self._problem.inputs) if each.passable and len(rows)):
            others = np.delete(blocks, j, axis=1).reshape(len(rows), -1)
            keys = np.column_stack([others, memory, rows])
            order = np.lexsort((blocks[:, j, 0], *keys.T))
            rows, memory, blocks, keys = rows[order], memory[order], blocks[order], keys[order]
            apart = (keys[1:] != keys[:-1]).any(axis=1) | (blocks[1:, j, 0] > blocks[:-1, j, 1] + 1)
            first, ends = np.append(True, apart), blocks[np.append(apart, True), j, 1]
            rows, memory, blocks = rows[first], memory[first], blocks[first]
            blocks[:, j, 1] = ends
        return rows, blocks.astype(np.int32)

    def _hulls(self, tables: Tables, rows: Rows, blocks: Boxes) -> Tables:
        """Tables with a row for each block, and its one action."""
        index = np.stack(np.unravel_index(np.arange(tables.periods.shape[1]), self._pieces), -1)
        held = ((blocks[:, None, :, 0] <= index) & (index <= blocks[:, None, :, 1])).all(axis=-1)
        block, piece = np.nonzero(held)
        firsts, at = block.searchsorted(np.arange(len(rows))), (rows[block], piece)
        low = np.minimum.reduceat(tables.successors[at][..., 0], firsts)
        high = np.maximum.reduceat(tables.successors[at][..., 1], firsts)
        for i, axis in enumerate(self._cells.grid.axes):
            if axis.periodic:
                axis.close_arcs(low[:, i], high[:, i], self._problem.margins == "tracked")
        return tables._replace(
            periods=np.minimum.reduceat(tables.periods[at], firsts)[:, None],
            successors=np.stack([low, high], axis=-1)[:, None],
            tubes=np.maximum.reduceat(tables.tubes[at], firsts)[:, None],
        )

    def _inputs(self, blocks: Boxes) -> NDArray[np.float64]:
        sides = [
            np.array(borders(each, count))[blocks[:, j] + (0, 1)]
            if each.passable
            else np.array(each.commands)[blocks[:, j]]
            for j, (each, count) in enumerate(zip(self._problem.inputs, self._pieces, strict=True))
        ]
        return np.stack(sides, axis=1)
