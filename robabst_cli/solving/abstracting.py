"""Builds an abstraction in memory."""

from robabst_cli.abstraction.builder import Builder
from robabst_cli.abstraction.model import Abstraction, Counts, Tables, empty_tables
from robabst_cli.parallel import Progress, in_threads, silent
from robabst_cli.problem.model import Problem
from robabst_cli.solving.sizing import require_room

STAGE = "abstracting"


def abstract(
    problem: Problem, threads: int | None = None, progress: Progress = silent
) -> Abstraction:
    """The finite abstraction of a problem, in memory."""
    require_room(problem)
    builder = Builder(problem, threads)
    layout = builder.layout
    tables = empty_tables(problem, layout, layout.stencil_shape)

    def fill(number: int) -> Counts:
        part, counts = builder.chunk(number)
        _place(tables, layout.chunk_slices(number), part)
        return counts

    counts = Counts()
    for done, part in enumerate(in_threads(fill, range(layout.chunks), threads), 1):
        counts = Counts.total([counts, part])
        progress(STAGE, done, layout.chunks)
    return Abstraction(problem, layout, tables, counts)


def _place(tables: Tables, where: tuple[slice, ...], part: Tables) -> None:
    for table, block in zip(tables, part, strict=True):
        table[where] = block
