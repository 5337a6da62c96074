"""Runs the compiler in a child process, and says why if it fails."""

import os
import signal
import subprocess
import sys

from robabst_cli.native import sources
from robabst_cli.resources import available_memory, format_bytes, usable_cores

MEMORY_OF_A_COMPILER = 700 * 10**6
# Start-up files such as sitecustomize may print too, so the output follows this and its length.
OUTPUT_MARK = b"\0robabst object file\0"


class CompilerError(RuntimeError):
    """The compiler itself failed, so plain Numba may still work."""


def compilers_at_once(threads: int | None) -> int:
    fitting = available_memory() // MEMORY_OF_A_COMPILER
    return max(1, min(usable_cores(), threads or fitting, fitting))


def compile_in_child(module: str) -> bytes:
    environment = {key: value for key, value in os.environ.items() if not key.startswith("NUMBA_")}
    # The compiler optimises the whole module once; Numba would do it again for each function.
    environment["NUMBA_OPT"] = "0"
    environment["OPENBLAS_NUM_THREADS"] = "1"
    places = [str(sources.PACKAGE.parent), *filter(None, sys.path)]
    environment["PYTHONPATH"] = os.pathsep.join(map(os.path.abspath, places))
    name = f"{sources.PACKAGE.name}.{module}"
    done = subprocess.run(
        [sys.executable, "-P", "-m", "robabst_cli.native.compiler", name],
        env=environment,
        cwd=os.path.dirname(__file__),  # Numba obeys a .numba_config.yaml in the current folder
        stdin=subprocess.DEVNULL,
        capture_output=True,
    )
    if done.returncode != 0:
        raise _failure(module, done.returncode, done.stderr.decode(errors="replace").strip())
    _, marked, rest = done.stdout.partition(OUTPUT_MARK)
    length, code = int.from_bytes(rest[:8]), rest[8:]
    if not marked or len(code) < length:
        raise CompilerError(f"the compiler of {module} ended without its output")
    return code[:length]


def _failure(module: str, status: int, complaint: str) -> Exception:
    """What stopped the compiler from outside would stop plain Numba too."""
    subject, last_line = f"the compiler of {module}", complaint.rpartition("\n")[2]
    killer = next((each.name for each in signal.Signals if each == -status), "")
    if killer == "SIGKILL" or any(
        sign in complaint for sign in ("MemoryError", "bad_alloc", "out of memory")
    ):
        how = "was killed (SIGKILL), as happens when memory runs out" if killer == "SIGKILL" else ""
        return ChildProcessError(
            f"{subject} {how or 'ran out of memory'}. It needs about "
            f"{format_bytes(MEMORY_OF_A_COMPILER)}. Allow it more, or compile on another machine "
            "of this kind and share the folder ROBABST_CACHE"
        )
    if killer in ("SIGTERM", "SIGINT", "SIGHUP", "SIGXCPU"):
        cause = ", at its limit on processor time" if killer == "SIGXCPU" else ""
        return ChildProcessError(f"{subject} was stopped by {killer}{cause}")
    cause = f"crashed with {killer}" if killer else f"failed: {last_line or f'status {status}'}"
    error = CompilerError(f"{subject} {cause}")
    error.add_note(complaint[-4000:])
    return error
