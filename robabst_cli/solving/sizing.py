"""How much memory a problem takes, and the refusal of one that cannot fit."""

import numpy as np

from robabst_cli.abstraction.grid import Grid
from robabst_cli.abstraction.layout import Layout, reads_tubes
from robabst_cli.abstraction.model import table_bytes
from robabst_cli.controller.monitor import has_liveness
from robabst_cli.errors import LimitError
from robabst_cli.games.passes import link_type
from robabst_cli.problem.model import Problem
from robabst_cli.resources import format_bytes, physical_memory, require_memory

_LARGEST_MACHINE = 32 * 10**12  # bytes
_BYTES_PER_NODE = 40  # the solver's sets, times, ranks, queue and list heads, and the table
_BYTES_IN_PLAY = 1  # for each move: 16 for each of the few that are in play at once
_BYTES_PER_PRICE = 24  # with its blend and its weight


def solving_bytes(problem: Problem, layout: Layout, memories: int) -> int:
    """The memory that synthesis needs beyond the store's tables."""
    cells, nodes = layout.cells.count, layout.cells.count * memories
    letters = 2 * cells * (layout.actions if reads_tubes(problem) else 1)
    links = 0
    if has_liveness(problem.specification):
        corner = np.dtype(link_type(layout.stencils, layout.actions)).itemsize + 4 * sum(
            layout.shared
        )
        links = layout.actions * (layout.stencils * corner + nodes * _BYTES_IN_PLAY)
    if problem.cost is not None:
        pairs = zip(problem.state_names, layout.shared, strict=False)
        by_cell = any(shared and name in problem.cost.variables for name, shared in pairs)
        links += _BYTES_PER_PRICE * (cells if by_cell else layout.stencils) * layout.actions
    return letters + links + _BYTES_PER_NODE * nodes


def synthesis_bytes(problem: Problem, memories: int = 1) -> int:
    layout = Layout.of(problem)
    return table_bytes(problem, layout) + solving_bytes(problem, layout, memories)


def _finest_step(problem: Problem, grid: Grid) -> str:
    """Where the step of the axis with the most cells is written."""
    return problem.place(f"states.{max(grid.axes, key=lambda axis: axis.count).name}.step")


def _subject(problem: Problem, layout: Layout) -> str:
    return (
        f"{_finest_step(problem, layout.grid)}: solving a grid of "
        f"{layout.cells.count:,} cells with {layout.actions:,} actions each"
    )


_ADVICE = "Use larger steps, fewer inputs or 'durations: fixed'."


def require_room(problem: Problem, needed: int | None = None, layout: Layout | None = None) -> None:
    """Refuses a problem that cannot be solved in the memory that is available now.

    An automatic grid that is yet to be made has no `layout`, and keeps to that memory by itself.
    """
    if layout is None and problem.automatic:
        return
    layout = layout or Layout.of(problem)
    if needed is None:
        needed = table_bytes(problem, layout) + solving_bytes(problem, layout, 1)
    advice = "Make the store with a smaller --max-cells." if layout.slots else _ADVICE
    require_memory(needed, _subject(problem, layout), advice)


def require_solvable_here(problem: Problem) -> None:
    """Refuses a store that this machine could build, in little memory, but never solve."""
    needed, subject = synthesis_bytes(problem), _subject(problem, Layout.of(problem))
    if needed > physical_memory():
        raise LimitError(
            f"{subject} needs about {format_bytes(needed)} of memory, and this machine "
            f"has {format_bytes(physical_memory())}. {_ADVICE} To build the store for a larger "
            "machine, add --force."
        )


def require_solvable_somewhere(problem: Problem) -> None:
    """Refuses a store that a cluster might build, but that no one machine could solve."""
    needed = synthesis_bytes(problem)
    if needed > _LARGEST_MACHINE:
        grid = Layout.of(problem).grid
        raise LimitError(
            f"{_finest_step(problem, grid)}: synthesis runs on one machine, and a "
            f"grid of {grid.cells:,} cells would need more memory than the limit of "
            f"{format_bytes(_LARGEST_MACHINE)}. Use larger steps or fewer inputs."
        )
