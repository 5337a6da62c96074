"""Builds an abstraction in memory."""

from collections.abc import Iterator

from robabst_cli.abstraction.builder import Builder
from robabst_cli.abstraction.model import Abstraction, Counts
from robabst_cli.abstraction.packing import Packed, gathered, packed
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
    return on_its_grid(problem, threads, progress, pack=False)


def on_its_grid(
    problem: Problem, threads: int | None, progress: Progress, *, pack: bool
) -> Abstraction:
    """With `pack`, the tables take less memory, and are fit only to be solved and saved."""
    require_room(problem)
    builder = Builder(problem, threads)
    layout, counts = builder.layout, []

    def build(number: int) -> Packed:
        part, counted = builder.chunk(number)
        counts.append(counted)
        return packed(layout, part) if pack else Packed(part)

    def chunks() -> Iterator[Packed]:
        for done, chunk in enumerate(in_threads(build, range(layout.chunks), threads), 1):
            progress(STAGE, done, layout.chunks)
            yield chunk

    return Abstraction(problem, layout, gathered(problem, layout, chunks()), Counts.total(counts))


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
    return play(on_its_grid(problem, threads, progress, pack=True), problem, progress, threads)
