"""Computes chunks on a Dask cluster. The problem goes out as text, and chunks come back."""

import asyncio
import collections
import concurrent.futures
import contextlib
import functools
import itertools
import json
import re
import threading
import time
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from robabst_cli.abstraction.builder import Builder
from robabst_cli.abstraction.model import Tables
from robabst_cli.errors import InputError
from robabst_cli.files.journal import Tell
from robabst_cli.files.parts import release
from robabst_cli.files.store import Chunk
from robabst_cli.parallel import Progress
from robabst_cli.problem.model import Problem
from robabst_cli.reading.load import problem_from_document
from robabst_cli.solving.abstracting import STAGE
from robabst_cli.solving.refining.leaves import Leaves, Order
from robabst_cli.workflows.storing import encoded_chunk

_CONNECT_SECONDS = 5
_RECOUNT_SECONDS = 2  # workers come and go
_TASKS_PER_THREAD = 4
_FEWEST_TASKS = 16  # a cluster that grows on demand must see some demand
_SAME_EVERYWHERE = "Install the same robabst here, on the scheduler and on every worker."
_one_builder_at_a_time = threading.Lock()


@contextlib.contextmanager
def connected(address: str, tell: Tell) -> Iterator[Any]:
    """A client of a scheduler whose workers all run this very robabst."""
    if not re.fullmatch(r"(\w+://)?[^\s/]+:[0-9]{1,5}", address):
        raise InputError(
            f"--scheduler: {address!r} is not an address. Give the one that 'dask scheduler' "
            "prints, in the form tcp://HOST:PORT."
        )
    try:
        import distributed
    except ImportError:
        raise InputError(
            "--scheduler needs Dask, which is the extra [cluster]. In robabst's folder, run: "
            "pip install '.[cluster]'"
        ) from None
    try:
        asyncio.run(asyncio.wait_for(_greet(address), _CONNECT_SECONDS))
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except Exception as error:  # each protocol has its own, as has a port that is not Dask's
        cause = str(error) or f"no answer in {_CONNECT_SECONDS} s"
        if isinstance(error, MemoryError):  # Dask took the first bytes of the reply for a length
            cause = "something else listens there"
        raise InputError(
            f"--scheduler: no Dask scheduler answers at {address} ({cause}). "
            "Check the address, and that 'dask scheduler' runs there."
        ) from None
    with client:
        if not _check_releases(client):
            tell(f"The scheduler at {address} has no workers yet; waiting for some.")
        yield client


async def _greet(address: str) -> None:
    """A trial connection, since a `Client` waits for ever on a port that is open but silent."""
    from distributed import Security
    from distributed.comm import connect

    connection = await connect(address, **Security().get_connection_args("client"))
    await connection.close()


def _check_releases(client: Any) -> int:
    """Returns the number of workers."""

    def installed() -> str:  # nested, so that it is sent as code and runs without robabst
        try:
            from robabst_cli.files import parts
        except ImportError:
            return "no robabst"
        return f"robabst {parts.release()}"

    ours = installed()
    try:
        found = {"the scheduler": client.run_on_scheduler(installed)}
        answers = client.run(installed, on_error="return")
    except Exception as error:
        raise InputError(
            f"--scheduler: the scheduler cannot run robabst's code ({error!r}). "
            "Give it the same versions of Python, Dask and robabst as here."
        ) from None
    # A worker that has just died is the scheduler's concern.
    found |= {f"worker {at}": got for at, got in answers.items() if not isinstance(got, OSError)}
    for who, theirs in found.items():
        if theirs != ours:
            raise InputError(f"--scheduler: {who} has {theirs}; this is {ours}. {_SAME_EVERYWHERE}")
    return len(answers)


def remote_chunks(
    client: Any, problem: Problem, numbers: Sequence[int], progress: Progress
) -> Iterator[Chunk]:
    for done, chunk in enumerate(_remote(client, problem, numbers), 1):
        progress(STAGE, done, len(numbers))
        yield chunk


def remote_leaves(client: Any, problem: Problem, orders: Iterable[Order]) -> Iterator[Tables]:
    return _remote(client, problem, list(orders))


def _remote(client: Any, problem: Problem, jobs: Sequence[int | Order]) -> Iterator[Any]:
    """The jobs' results, in order. Only a few per thread are in flight, so memory stays flat."""
    from distributed import KilledWorker

    order = (release(), json.dumps(problem.document), problem.source)
    waiting = enumerate(jobs)
    running: collections.deque[Any] = collections.deque()
    room, recount = 0, 0.0
    try:
        for _ in jobs:
            while True:
                if time.monotonic() >= recount:
                    room = max(_FEWEST_TASKS, _TASKS_PER_THREAD * sum(client.nthreads().values()))
                    recount = time.monotonic() + _RECOUNT_SECONDS
                for number, job in itertools.islice(waiting, max(0, room - len(running))):
                    # Early chunks first, as the later ones cannot be written before them.
                    task = client.submit(_chunk, *order, job, pure=False, priority=-number)
                    running.append(task)
                with contextlib.suppress(TimeoutError):
                    chunk = running[0].result(timeout=_RECOUNT_SECONDS)
                    break
            running.popleft().release()
            yield chunk
    except InputError:
        raise
    except Exception as error:
        if running and running[0].status == "error":
            died = isinstance(error, KilledWorker)
            cause = "Several workers died on one chunk" if died else f"A worker met {error!r}"
            raise ChildProcessError(f"{cause}. See the logs, then go on with --resume") from None
        lost = isinstance(error, OSError | concurrent.futures.CancelledError)
        if not lost and client.status == "running":
            raise
        raise ConnectionError(
            "The connection to the cluster was lost. Once it is back, go on with --resume"
        ) from None


def _chunk(wanted: str, document: str, source: str, job: int | Order) -> Chunk | Tables:
    """Runs on a worker, which may have joined after the others were checked."""
    if release() != wanted:
        raise InputError(
            f"--scheduler: a worker has robabst {release()}; this is robabst {wanted}. "
            + _SAME_EVERYWHERE
        )
    with _one_builder_at_a_time:
        builder = _builder(document, source)
    return encoded_chunk(builder, job) if isinstance(job, int) else builder.tables(Order(*job))


@functools.lru_cache(maxsize=4)
def _builder(document: str, source: str) -> Any:
    problem = problem_from_document(json.loads(document), source=source)
    return Leaves(problem) if problem.automatic else Builder(problem)
