"""Builds a store, or one shard's part of it, in a way that survives being killed."""

import contextlib
import itertools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from robabst_cli.abstraction.builder import Builder
from robabst_cli.abstraction.layout import Layout
from robabst_cli.abstraction.model import Counts, Tables
from robabst_cli.files.atomic import StrPath
from robabst_cli.files.journal import Tell, claiming
from robabst_cli.files.parts import Job, release
from robabst_cli.files.store import Chunk, Header, write_store
from robabst_cli.parallel import Progress, silent
from robabst_cli.problem.model import Problem
from robabst_cli.solving.refining.leaves import Compute, Order
from robabst_cli.workflows.storing import encoded_chunks


@dataclass(frozen=True)
class Built:
    """`header` is None for a part. `chunks` and `counts` are of this output alone."""

    header: Header | None
    counts: Counts
    chunks: int
    reused: int


@contextlib.contextmanager
def computing(problem: Problem, scheduler: str | None, tell: Tell) -> Iterator[Compute | None]:
    """What computes an automatic grid's leaves on a Dask scheduler's workers; None for here."""
    if scheduler is None:
        yield None
        return
    from robabst_cli.distribution import cluster

    with cluster.connected(scheduler, tell) as client:

        def compute(orders: Iterable[Order]) -> Iterator[Tables]:
            try:
                yield from cluster.remote_leaves(client, problem, orders)
            except ChildProcessError as error:
                tell(f"{error}.")
                raise ConnectionError("The cluster's workers failed") from None

        yield compute


def build(
    problem: Problem,
    path: StrPath,
    tell: Tell,
    *,
    shard: tuple[int, int] | None = None,
    resume: bool = False,
    scheduler: str | None = None,
    threads: int | None = None,
    progress: Progress = silent,
) -> Built:
    """Writes the store, or with `shard` = (I, N) a part; here, or on a Dask scheduler's workers."""
    layout = Layout.of(problem)
    job = Job(release(), problem.name, problem.document, layout.chunks, *(shard or (0, 1)))
    total = len(job.numbers)

    with contextlib.ExitStack() as stack:
        if scheduler is not None:
            from robabst_cli.distribution import cluster

            client = stack.enter_context(cluster.connected(scheduler, tell))
        journal = stack.enter_context(claiming(path, tell))

        def computed(numbers: Sequence[int]) -> Iterator[Chunk]:
            if scheduler is not None:
                yield from cluster.remote_chunks(client, problem, numbers, progress)
            elif numbers:
                yield from encoded_chunks(Builder(problem, threads), numbers, threads, progress)

        if resume and (cause := journal.recover(job)):
            tell(f"{path}: nothing to resume, as {cause}. Starting from the first chunk.")
        elif resume:
            tell(f"{path}: resuming; reused {journal.chunks:,} of {total:,} chunks.")
        reused = journal.chunks
        fresh = journal.recording(job, shard is not None, computed(job.numbers[reused:]))
        chunks = itertools.chain(journal.recovered(job), fresh)
        if shard is None:
            header = write_store(path, problem, layout, chunks)
            journal.discard()
            return Built(header, header.counts, total, reused)
        counts = Counts()
        for chunk in chunks:
            counts = Counts.total([counts, chunk.counts])
        journal.become_part(job)
        return Built(None, counts, total, reused)
