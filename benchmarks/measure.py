"""Times whole processes. Needs Linux or another system with `wait4`."""

import json
import os
import resource
import shutil
import signal
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

PROBLEMS = Path(__file__).resolve().parent.parent / "problems"
ROCS_GRID = (
    *("states.flow.step=0.00018", "states.pressure.step=0.00018", "inputs.throttle.step=0.01"),
    *("durations=fixed", "semantics=sampled"),
)
# What `run` imports, set up and ended as the command line does it.
IMPORTS_ONLY = [
    sys.executable,
    "-c",
    "import gc, os; os.environ['OPENBLAS_NUM_THREADS'] = '1'; gc.set_threshold(200_000); "
    "import llvmlite.binding, robabst_cli.commands.run, robabst_cli.workflows.synthesis; "
    "import robabst_cli.files.controller, robabst_cli.workflows.abstracting; gc.freeze()",
]


@dataclass(frozen=True)
class Measurement:
    seconds: float
    megabytes: float  # peak resident memory
    output: str
    status: int
    stopped: bool  # at the time limit
    errors: str
    finding: Any = None  # what `examine` made of the files that it left

    @property
    def failure(self) -> str:
        if self.stopped:
            return "stopped at the time limit"
        if self.status < 0:
            return f"ended by {signal.Signals(-self.status).name}"
        last_line = self.errors.strip().rpartition("\n")[2].replace("|", "\\|")
        return f"exit status {self.status}: {last_line}"

    @property
    def facts(self) -> dict[str, Any]:
        """What a robabst command printed."""
        if self.status not in (0, 3):
            raise RuntimeError(f"robabst failed: {self.failure}")
        return json.loads(self.output)


def measure(
    command: Sequence[str],
    files: Iterable[Path] = (),
    limit: float = 1200,
    memory: int | None = None,
    environment: Mapping[str, str] | None = None,
    examine: Callable[[Path], Any] | None = None,
) -> Measurement:
    """Runs a command in a fresh folder that holds only `files`, so that it can reuse nothing."""

    def limit_memory() -> None:
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        if memory:
            resource.setrlimit(resource.RLIMIT_AS, (memory, memory))

    with (
        tempfile.TemporaryDirectory() as folder,
        tempfile.TemporaryFile("w+") as output,
        tempfile.TemporaryFile("w+") as errors,
    ):
        for file in files:
            shutil.copy(file, folder)
        started = time.perf_counter()
        process = subprocess.Popen(
            command,
            cwd=folder,
            stdout=output,
            stderr=errors,
            preexec_fn=limit_memory,
            env={**os.environ, **(environment or {})},
        )
        timer = threading.Timer(limit, process.kill)
        timer.start()
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - started
        timer.cancel()
        process.returncode = os.waitstatus_to_exitcode(status)
        output.seek(0)
        errors.seek(0)
        megabytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
        status, stopped = process.returncode, seconds >= limit
        finding = examine(Path(folder)) if examine and status == 0 else None
        return Measurement(
            seconds, megabytes, output.read(), status, stopped, errors.read(), finding
        )


def robabst(
    command: str, problem: str | Path, overrides: Sequence[str] = (), *flags: str
) -> list[str]:
    """`problem` is a bundled one's name, or a file."""
    settings = [word for override in overrides for word in ("--set", override)]
    flags += ("--runs", "0") if command == "run" else ()
    path = str(problem if isinstance(problem, Path) else PROBLEMS / f"{problem}.yaml")
    return [sys.executable, "-m", "robabst_cli", command, path, *settings, *flags, "--json"]


def compile_kernels() -> None:
    """Keeps compiling out of the times, if the kernels are not cached."""
    measure(robabst("run", "cruise", (), "--auto"))


def medians(runs: Sequence[Measurement]) -> tuple[float, float]:
    """Seconds and megabytes."""
    return (
        statistics.median(run.seconds for run in runs),
        statistics.median(run.megabytes for run in runs),
    )


def print_row(*cells: object, header: bool = False) -> None:
    """A row of a Markdown table."""
    if header:
        print()
    print("|", " | ".join(map(str, cells)), "|", flush=True)
    if header:
        print("|---" * len(cells) + "|")
