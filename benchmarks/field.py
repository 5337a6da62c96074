"""Runs other tools' published examples on the automatic grid, and prints a Markdown table.

docs/field.md says how to read it.
"""

import argparse
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from measure import PROBLEMS, Measurement, compile_kernels, measure, print_row, robabst

FIELD = Path(__file__).resolve().parent / "field"
_GRACE_SECONDS = 120  # past the budget, for the last solution and for saving
_ENDINGS = {
    "budget": "the budget ran out",
    "cells": "--max-cells was reached",
    "memory": "memory ran short",
    "exhausted": "no split could help",
    "converged": "more cells gained nothing",
}


@dataclass(frozen=True)
class Example:
    path: Path
    overrides: tuple[str, ...] = ()


def _bundled(name: str, start: str | None = None, *overrides: str) -> Example:
    """With the start of the source's simulation, and without the holds that suit a hand grid."""
    initial = (f"initial={{{start}}}",) if start else ()
    return Example(PROBLEMS / f"{name}.yaml", ("durations=ladder", *initial, *overrides))


_CAR_START = "x: 3, y: 2, heading: pi/2"
EXAMPLES = dict(
    sorted(
        {
            **{path.stem: Example(path) for path in FIELD.glob("*.yaml")},
            "scots-aircraft": _bundled("aircraft", "speed: 81, path: -pi/180, altitude: 55"),
            "scots-dcdc": _bundled("dcdc", "current: 1.2, voltage: 5.6"),
            "scots-vehicle": _bundled("vehicle", "x: 0.6, y: 0.6, heading: 0"),
            "rocs-compressor": _bundled(
                "compressor",
                "flow: 0.5343, pressure: 0.6553",
                *("inputs.throttle.step=0.01", "semantics=sampled"),
            ),
            "rocs-patrol": _bundled("patrol", _CAR_START),
            "rocs-tour": _bundled("tour", _CAR_START),
            "rocs-scara": _bundled("scara"),
            "rocs-upright": _bundled("upright", "angle: 1, rate: 1", "semantics=sampled"),
        }.items()
    )
)


def attempt(example: Example, flags: Sequence[str], limit: float) -> list[Measurement]:
    """`run` would search for advice after a failure, so its two halves are timed in its place."""
    with tempfile.TemporaryDirectory() as folder:
        store = Path(folder, "store.h5")
        command = robabst("abstract", example.path, example.overrides, *flags, "-o", str(store))
        runs = [measure(command, limit=limit)]
        if runs[0].status == 0:
            runs.append(measure(robabst("synthesize", store), limit=limit))
    return runs


def row(runs: Sequence[Measurement]) -> list[str]:
    last = runs[-1]
    seconds, megabytes = sum(run.seconds for run in runs), max(run.megabytes for run in runs)
    cost = [f"{seconds:.1f} s", f"{megabytes:,.0f} MB"]
    if last.status not in (0, 3):
        return ["no", "-", "-", *cost, last.failure]
    facts, cause = last.facts, ""
    if last.status == 3:
        missed = "the start is not won" if facts["winning_fraction"] else "nothing wins"
        ending = runs[0].facts.get("stopped")
        cause = f"{missed}; {_ENDINGS[ending]}" if ending in _ENDINGS else missed
    share = f"{100 * facts['winning_fraction']:.3g}%"
    return ["no" if cause else "yes", share, f"{facts['cells']:,}", *cost, cause]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(EXAMPLES))
    parser.add_argument("--budget", type=float, default=60, help="seconds of refinement for each")
    parser.add_argument("--max-cells", type=int)
    parser.add_argument("--threads", type=int)
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.names if name not in EXAMPLES]:
        parser.error(f"no example is named '{unknown[0]}'. There are {', '.join(EXAMPLES)}")
    flags = ["--auto", f"--budget={arguments.budget}"]
    flags += [f"--max-cells={arguments.max_cells}"] if arguments.max_cells else []
    flags += [f"--threads={arguments.threads}"] if arguments.threads else []
    compile_kernels()
    print_row("example", "solved", "share", "cells", "time", "memory", "cause", header=True)
    names, solved = arguments.names or list(EXAMPLES), 0
    for name in names:
        runs = attempt(EXAMPLES[name], flags, arguments.budget + _GRACE_SECONDS)
        solved += runs[-1].status == 0
        print_row(name, *row(runs))
    print(f"\nSolved: {solved} of {len(names)}, with a budget of {arguments.budget:g} s for each.")


if __name__ == "__main__":
    main()
