"""The journal beside an output: it keeps the finished chunks, and is the lock on that output."""

import contextlib
import errno
import glob
import os
import time
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import BinaryIO

from robabst_cli.errors import InputError
from robabst_cli.files import parts
from robabst_cli.files.atomic import StrPath, check_writable
from robabst_cli.files.parts import Job
from robabst_cli.files.store import Chunk
from robabst_cli.files.unfinished import JOURNAL_MARK, PART_MARK, journal_of, mark_of

Tell = Callable[[str], None]  # takes a sentence for the user

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_SYNC_SECONDS = 30  # the most work that a power cut loses; a killed process loses none


class Journal:
    """An earlier run's contents stay until this run has a chunk to put in their place."""

    def __init__(self, file: BinaryIO, output: StrPath, locked: bool) -> None:
        self.path = journal_of(output)
        self.chunks = 0  # of this run's job
        self._file, self._output, self._locked = file, output, locked
        self._end = self._seed = 0

    def recover(self, job: Job) -> str:
        """Adopts the chunks before the first torn or damaged one; or says why there are none."""
        try:
            with self.path.open("rb") as file:
                earlier = parts.read_job(file)
                if difference := earlier.difference(job):
                    return f"its journal comes from {difference}"
                if earlier.shard != job.shard:
                    return f"its journal is of shard {earlier.shard}"
                self._seed = parts.seed_of(earlier)
                for number in job.numbers:
                    parts.read_chunk(file, number, self._seed)
                    self.chunks, self._end = self.chunks + 1, file.tell()
        except (EOFError, ValueError):
            pass
        return "" if self.chunks else "no earlier run left a finished chunk"

    def recovered(self, job: Job) -> Iterator[Chunk]:
        if self.chunks:
            yield from map(parts.PartReader(self.path).read, job.numbers[: self.chunks])

    def recording(self, job: Job, is_part: bool, chunks: Iterable[Chunk]) -> Iterator[Chunk]:
        """Passes on each chunk once it is in the journal."""
        synced, ready = time.monotonic(), False
        for chunk in chunks:
            if not ready:
                self._prepare(job, is_part)
                ready = True
            self._append(parts.chunk_bytes(chunk, self._seed))
            self.chunks += 1
            if time.monotonic() > synced + _SYNC_SECONDS:
                os.fsync(self._file.fileno())
                synced = time.monotonic()
            yield chunk

    def _prepare(self, job: Job, is_part: bool) -> None:
        """Drops all that was not recovered."""
        self._file.truncate(self._end)
        if not self._end:
            self._seed = parts.seed_of(job)
            self._append(parts.opening_bytes(job, is_part))
        self._file.seek(0)
        self._file.write(PART_MARK if is_part else JOURNAL_MARK)

    def _append(self, data: bytes) -> None:
        self._file.seek(self._end)
        rest = memoryview(data)
        while rest:
            rest = rest[self._file.write(rest) :]
        self._end += len(data)

    def become_part(self, job: Job) -> None:
        self._prepare(job, is_part=True)
        os.fsync(self._file.fileno())
        self._let_go(lambda: self.path.replace(Path(self._output).resolve()))

    def discard(self) -> None:
        if not self._file.closed and _is_at(self._file, self.path):
            self._let_go(lambda: self.path.unlink(missing_ok=True))

    def _let_go(self, move: Callable[[], object]) -> None:
        """Closes the file, and renames or removes it, which Windows forbids while it is open.

        Closing gives up the lock, and a waiting run must not get a file that is about to go. So
        under a lock the move comes first, if the file system allows it.
        """
        moved = False
        if self._locked:
            with contextlib.suppress(OSError):
                move()
                moved = True
        self._file.close()
        if not moved:
            move()

    @property
    def is_worthless(self) -> bool:
        """Whether it holds no chunk, neither of this run nor of an earlier one."""
        if self.chunks or self._file.closed:
            return False
        return self._end > 0 or not os.fstat(self._file.fileno()).st_size


@contextlib.contextmanager
def claiming(output: StrPath, tell: Tell) -> Iterator[Journal]:
    """Waits for other runs on this output, and clears away the drafts of killed ones."""
    check_writable(output)
    if os.path.exists(output) and not os.path.isfile(output):
        raise InputError(f"{output}: the output must be an ordinary file. Give a file's name.")
    path = journal_of(output)
    mark = mark_of(path)
    ours = PART_MARK.startswith(mark) or JOURNAL_MARK.startswith(mark) or not any(mark)
    if not ours or path.is_symlink() or (path.exists() and not path.is_file()):
        raise InputError(f"{path}: this is not a journal, but has the name of one. Move it away.")
    after_another = path.exists()
    waiting = f"{output}: waiting for another run that writes it."
    with _locked(path, lambda: tell(waiting)) as (file, locked):
        journal = Journal(file, output, locked)
        try:
            if after_another:
                _remove_drafts(Path(output).resolve())
            yield journal
        except OSError as error:
            if error.errno not in _NO_ROOM:
                raise
            journal.discard()
            raise OSError(error.errno, os.strerror(error.errno), os.fspath(output)) from None
        finally:
            if journal.is_worthless:
                journal.discard()


def _remove_drafts(target: Path) -> None:
    if len(target.name) >= 100:  # a draft's name is cut there, so it may be another output's
        return
    for draft in target.parent.glob(f".{glob.escape(target.name)}.{'[0-9a-f]' * 8}.draft"):
        with contextlib.suppress(OSError):  # without locks, a running job may have it open
            draft.unlink()


def _is_at(file: BinaryIO, path: Path) -> bool:
    try:
        return os.path.samestat(os.fstat(file.fileno()), path.stat())
    except FileNotFoundError:
        return False


@contextlib.contextmanager
def _locked(path: Path, on_wait: Callable[[], None]) -> Iterator[tuple[BinaryIO, bool]]:
    """Where the file system has no locks, the checksums still keep two runs' chunks apart."""
    while True:
        with open(os.open(path, os.O_RDWR | os.O_CREAT, 0o666), "r+b", buffering=0) as file:
            locked = False
            with contextlib.suppress(OSError, ImportError):
                import fcntl

                try:
                    fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                except BlockingIOError:
                    on_wait()
                    fcntl.flock(file, fcntl.LOCK_EX)
                locked = True
            # The run that held the lock may have removed the file, or made a part of it.
            if _is_at(file, path):
                yield file, locked
                return
