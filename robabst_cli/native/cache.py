"""The disk cache of compiled kernels, safe to share between many jobs."""

import contextlib
import hashlib
import logging
import os
import tempfile
import time
import uuid
from collections.abc import Iterator
from pathlib import Path

from robabst_cli.native import c_library
from robabst_cli.native.building import CompilerError, compile_in_child, compilers_at_once
from robabst_cli.native.sources import fingerprint, kernel_modules
from robabst_cli.parallel import in_threads

_LONGEST_WAIT = 180  # seconds, after which the holder of the lock is taken to be stuck
_QUIET_WAIT = 1
_BETWEEN_TRIES = 0.1
_log = logging.getLogger("robabst")
_unwritten: dict[Path, bytes] = {}  # what the disk would not take
_failed: dict[Path, CompilerError] = {}


def object_code(module: str, host: str, threads: int | None = None) -> bytes:
    """The compiled form of a kernel module. A miss compiles them all, so that it is paid once."""
    wanted = entry_path(module, host)
    if not (code := _read(wanted)) and wanted not in _failed:
        _compile_missing(wanted, host, threads)
    if code := code or _read(wanted):
        return code
    raise _failed[wanted]


def entry_path(module: str, host: str) -> Path:
    return _folder() / f"{module}-{fingerprint(module, host)}"


def _compile_missing(wanted: Path, host: str, threads: int | None) -> None:
    paths = {name: entry_path(name, host) for name in kernel_modules()}

    def build(name: str) -> None:
        try:
            _write(paths[name], compile_in_child(name))
        except CompilerError as error:
            _failed[paths[name]] = error

    with _locked(wanted):
        if _read(wanted):
            return
        missing = [name for name, path in paths.items() if not _read(path) and path not in _failed]
        _log.warning("Compiling the kernels. This happens once, and takes about a minute at most.")
        list(in_threads(build, missing, compilers_at_once(threads)))


def check_c_library(host: str) -> None:
    """Refuses a C library that is too inexact. It is tried once, and only a pass is kept."""
    key = hashlib.sha256(f"{host} {c_library.identity()}".encode()).hexdigest()[:24]
    if not _read(path := _folder() / f"c-library-{key}"):
        if fault := c_library.first_fault():
            raise OSError(
                f"This machine's C library is too inexact for the guarantee: {fault}, an error of "
                f"{c_library.MOST_ULPS} units in the last place or more. Use another C library"
            )
        _write(path, b"passed")


def _folder() -> Path:
    """The first of the usual places that can be written, or else the first of them."""
    if chosen := os.environ.get("ROBABST_CACHE"):
        usual = Path(chosen)
    else:
        usual = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "robabst")
    with contextlib.suppress(OSError):
        usual.mkdir(parents=True, exist_ok=True)
        if os.access(usual, os.W_OK) or (chosen and any(usual.iterdir())):
            return usual
    with contextlib.suppress(OSError, AttributeError):
        spare = Path(tempfile.gettempdir(), f"robabst-{os.getuid()}")
        spare.mkdir(mode=0o700, exist_ok=True)
        # Code is loaded from here, so no one else may have planted it.
        if spare.lstat().st_uid == os.getuid() and not spare.lstat().st_mode & 0o077:
            return spare
    return usual


@contextlib.contextmanager
def _locked(wanted: Path) -> Iterator[None]:
    """Lets one job compile while the others wait. Without the lock they merely repeat the work."""
    lock = wanted.with_name("lock")
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError, ImportError):
            file, start, told = stack.enter_context(lock.open("a")), time.monotonic(), False
            while not _take(file.fileno()) and not _read(wanted):
                waited = time.monotonic() - start
                if waited > _LONGEST_WAIT:
                    _log.warning("%s is still held after %d s. Going on without it.", lock, waited)
                    break
                if waited > _QUIET_WAIT and not told:
                    _log.warning("Waiting for another robabst to compile the kernels (%s).", lock)
                    told = True
                time.sleep(_BETWEEN_TRIES)
        yield


def _take(descriptor: int) -> bool:
    import fcntl

    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


def _read(path: Path) -> bytes:
    """An entry's code; empty if it is missing or damaged."""
    try:
        data = path.read_bytes()
    except OSError:
        data = b""
    return (
        data[32:] if hashlib.sha256(data[32:]).digest() == data[:32] else _unwritten.get(path, b"")
    )


def _write(path: Path, code: bytes) -> None:
    draft = path.with_name(f".{uuid.uuid4().hex}")
    try:
        draft.write_bytes(hashlib.sha256(code).digest() + code)
        draft.replace(path)
    except OSError as error:
        if not _unwritten:
            _log.warning("Cannot cache the kernels: %s. Set ROBABST_CACHE to a folder.", error)
        _unwritten[path] = code
        with contextlib.suppress(OSError):
            draft.unlink()
