"""Runs independent jobs on threads, and reports progress without printing."""

import collections
import itertools
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import TypeVar

from robabst_cli.resources import usable_cores

T = TypeVar("T")
R = TypeVar("R")

# Told the name of a stage, how much of it is done, and its total (0 if unknown).
Progress = Callable[[str, int, int], None]


def silent(stage: str, done: int, total: int) -> None:
    """A `Progress` that reports nothing."""


def in_background(job: Callable[[], R]) -> Future[R]:
    """Starts a job on a thread that does not keep the process alive."""
    future: Future[R] = Future()

    def run() -> None:
        try:
            future.set_result(job())
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return future


class _LateError(Exception):
    pass


def within(seconds: float, job: Callable[[Progress], R], progress: Progress = silent) -> R | None:
    """A job's result, or None after `seconds`. A late job ends when it next reports progress."""
    deadline = time.monotonic() + seconds

    def watch(stage: str, done: int, total: int) -> None:
        if time.monotonic() > deadline:
            raise _LateError
        progress(stage, done, total)

    running = in_background(lambda: job(watch))
    finished = wait([running], min(max(seconds, 0), threading.TIMEOUT_MAX)).done
    return running.result() if finished and type(running.exception()) is not _LateError else None


def in_threads(job: Callable[[T], R], items: Iterable[T], threads: int | None) -> Iterator[R]:
    """The results in order. Only a few wait at a time, so memory does not grow with the items."""
    threads = threads or usable_cores()
    items = iter(items)
    pool = ThreadPoolExecutor(threads)
    try:
        running = collections.deque(
            pool.submit(job, item) for item in itertools.islice(items, 3 * threads)
        )
        while running:
            result = running.popleft().result()
            running.extend(pool.submit(job, item) for item in itertools.islice(items, 1))
            yield result
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
