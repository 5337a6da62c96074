"""Builds an abstraction straight to a store."""

from collections.abc import Iterator, Sequence

from robabst_cli.abstraction.builder import Builder
from robabst_cli.files.atomic import StrPath
from robabst_cli.files.store import Chunk, Header, encode, save_store, write_store
from robabst_cli.parallel import Progress, in_threads, silent
from robabst_cli.problem.model import Problem
from robabst_cli.solving.abstracting import STAGE, abstract
from robabst_cli.solving.refining.limits import Limits


def encoded_chunk(builder: Builder, number: int) -> Chunk:
    return encode(builder.problem, builder.layout, number, *builder.chunk(number))


def encoded_chunks(
    builder: Builder, numbers: Sequence[int], threads: int | None, progress: Progress
) -> Iterator[Chunk]:
    """Some chunks, in order, computed on threads."""
    chunks = in_threads(lambda number: encoded_chunk(builder, number), numbers, threads)
    for done, chunk in enumerate(chunks, 1):
        progress(STAGE, done, len(numbers))
        yield chunk


def abstract_to_store(
    problem: Problem,
    path: StrPath,
    threads: int | None = None,
    progress: Progress = silent,
    *,
    limits: Limits | None = None,
) -> Header:
    """Writes a problem's store, with no journal. Of a uniform grid, few chunks are in memory."""
    if problem.automatic:
        return save_store(abstract(problem, threads, progress, limits=limits), path, threads)
    builder = Builder(problem, threads)
    chunks = encoded_chunks(builder, range(builder.layout.chunks), threads, progress)
    return write_store(path, problem, builder.layout, chunks)
