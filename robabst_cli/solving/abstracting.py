"""Builds an abstraction in memory."""

from robabst_cli.abstraction.builder import Builder
from robabst_cli.abstraction.model import Abstraction, Counts, Tables, empty_tables
from robabst_cli.parallel import Progress, in_threads, silent
from robabst_cli.problem.model import Problem
from robabst_cli.solving.outcome import Outcome, play
from robabst_cli.solving.refining.limits import Limits
from robabst_cli.solving.sizing import require_room

STAGE = "abstracting"


def abstract(
    problem: Problem,
    threads: int | None = None,
    progress: Progress = silent,
    *,
    limits: Limits | None = None,
) -> Abstraction:
    """The finite abstraction of a problem, in memory. An automatic grid is refined to `limits`."""
    if problem.automatic:
        return outcome_of(problem, threads, progress, limits).game.abstraction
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


def outcome_of(
    problem: Problem,
    threads: int | None = None,
    progress: Progress = silent,
    limits: Limits | None = None,
) -> Outcome:
    """Who wins a problem, on its own grid or on an automatic one."""
    if problem.automatic:
        from robabst_cli.solving.refining.refiner import refine

        return refine(problem, limits or Limits(), threads, progress).outcome
    return play(abstract(problem, threads, progress), problem, progress, threads)


def _place(tables: Tables, where: tuple[slice, ...], part: Tables) -> None:
    for table, block in zip(tables, part, strict=True):
        table[where] = block
