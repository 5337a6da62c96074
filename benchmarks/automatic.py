"""Times the automatic grid, checks each controller, and prints Markdown tables.

`aims` has the bundled problems without steps, `cover` those with steps, to their own grid's share,
and `drafts` the plants in drafts/, some in badly scaled units.
"""

import argparse
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from measure import compile_kernels, measure, print_row, robabst

_LONG = ("--budget", "290")
AIMS = {
    "pendulum": ("pendulum", "--auto", "--cover", "0.985"),
    "upright": ("upright", "--cover", "0.67"),
    "reactor": ("reactor",),
    "lander-undelayed": ("lander", "--set", "delay=0"),
    "lander": ("lander",),
    "chain": ("chain",),
    "dock": ("dock",),
    "servo": ("servo",),
    "follower": ("follower",),
    "room": ("room",),
    "cartpole-track": ("cartpole", "--set", "specification=G track", *_LONG),
    "cartpole": ("cartpole", *_LONG),
    "scara": ("scara", *_LONG),
}
WITH_STEPS = (
    *("cruise", "flywheel", "fishery", "pendulum", "vanderpol", "swingup", "compressor", "dcdc"),
    *("vehicle", "maze", "patrol", "tour", "aircraft"),
)
DRAFTS = {path.stem: path for path in sorted(Path(__file__).with_name("drafts").glob("*.yaml"))}


def checked(folder: Path) -> str:
    """Whether `verify` and ten replays under extreme draws pass."""
    (controller,) = folder.glob("*.controller.h5")
    failed = [
        words[0]
        for words in (["verify"], ["simulate", "--draw", "extreme"])
        if subprocess.run(
            [sys.executable, "-m", "robabst_cli", *words, controller.name],
            cwd=folder,
            capture_output=True,
        ).returncode
    ]
    return f"**{' and '.join(failed)} failed**" if failed else "pass"


def commands(table: str, names: list[str]) -> Iterator[tuple[str, list[str]]]:
    every = {"aims": AIMS, "cover": WITH_STEPS, "drafts": DRAFTS}[table]
    for name in (each for each in every if each in names or not names):
        if table == "aims":
            yield name, robabst("run", AIMS[name][0], (), *AIMS[name][1:])
        elif table == "drafts":
            yield name, robabst("run", DRAFTS[name])
        else:
            share = measure(robabst("run", name)).facts["winning_fraction"]
            yield f"{name}, {share:.1%}", robabst("run", name, (), "--auto", "--cover", str(share))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", choices=["aims", "cover", "drafts"])
    parser.add_argument("names", nargs="*", help="only these rows")
    parser.add_argument("--check", action="store_true", help="verify and replay each controller")
    arguments = parser.parse_args()
    compile_kernels()
    titles = ["problem", "stopped", "cells", "wins", "time", "memory"]
    print_row(*titles, *["checks"] * arguments.check, header=True)
    for name, command in commands(arguments.table, arguments.names):
        run = measure(command, examine=checked if arguments.check else None)
        facts = run.facts
        print_row(
            *(name, facts["stopped"], f"{facts['cells']:,}", f"{facts['winning_fraction']:.1%}"),
            *(f"{run.seconds:.1f} s", f"{run.megabytes:,.0f} MB"),
            *[run.finding or "-"] * arguments.check,
        )


if __name__ == "__main__":
    main()
