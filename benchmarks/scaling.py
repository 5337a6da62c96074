"""Measures start-up, threads, growth with size and `check`'s estimates, as Markdown tables."""

import sys
import tempfile
from collections.abc import Sequence

from measure import IMPORTS_ONLY, PROBLEMS, ROCS_GRID, measure, medians, print_row, robabst


def start_up() -> None:
    print_row("start-up", "time", header=True)
    with tempfile.TemporaryDirectory() as empty:
        cold = measure(robabst("run", "cruise"), environment={"ROBABST_CACHE": empty})
    print_row("first run of cruise, which compiles the kernels", f"{cold.seconds:.1f} s")
    commands = {
        "cruise": robabst("run", "cruise"),
        "cruise, with edited dynamics": robabst("run", "cruise", ["dynamics.v=u - tanh(v/99)"]),
        "the imports of `run`, and nothing else": IMPORTS_ONLY,
        "`robabst --help`": [sys.executable, "-m", "robabst_cli", "--help"],
    }
    for name, command in commands.items():
        print_row(name, f"{medians([measure(command) for _ in range(7)])[0]:.2f} s")


def threads() -> None:
    print_row("threads, on compressor-fine", "time", "speed-up", header=True)
    commands = [robabst("abstract", "compressor", ROCS_GRID, "--threads", n) for n in "12"]
    runs = [[measure(command) for command in commands] for _ in range(5)]
    times = [medians(column)[0] for column in zip(*runs, strict=True)]
    for count, seconds in enumerate(times, 1):
        print_row(count, f"{seconds:.1f} s", f"{times[0] / seconds:.2f}")


def growth() -> None:
    print_row("growth", "size", "time", "memory", header=True)
    for step in ("0.00018", "0.000057"):
        grid = [*ROCS_GRID, f"states.flow.step={step}", f"states.pressure.step={step}"]
        command = robabst("abstract", "compressor", grid, "--force")
        _size_row(f"`abstract` compressor-fine, steps {step}", command)
    for step in ("0.1", "0.0464"):
        grid = [f"states.{name}.step={step}" for name in ("x", "y", "heading")]
        _size_row(f"`run` vehicle, steps {step}", robabst("run", "vehicle", grid))


def _size_row(name: str, command: Sequence[str]) -> None:
    run = measure(command)
    actions = f"{run.facts['available_actions'] / 1e6:,.0f} million actions"
    print_row(name, actions, f"{run.seconds:.1f} s", f"{run.megabytes:,.0f} MB")


def estimates() -> None:
    print_row("problem", "time", "estimate", "memory", "estimate", header=True)
    for path in sorted(PROBLEMS.glob("*.yaml")):
        guess = measure(robabst("check", path.stem)).facts
        if guess["seconds"] is None:  # an automatic grid
            continue
        run = measure(robabst("run", path.stem))
        times = (f"{seconds:.1f} s" for seconds in (run.seconds, guess["seconds"]))
        sizes = (f"{size:,.0f} MB" for size in (run.megabytes, guess["memory_bytes"] / 1e6))
        print_row(path.stem, *times, *sizes)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (start_up, threads, growth, estimates)}
    for chosen in sys.argv[1:] or parts:
        parts[chosen]()
