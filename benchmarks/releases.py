"""Runs this checkout and an earlier one in turns, on the earlier one's problem files."""

import argparse
import sys
from pathlib import Path

from measure import measure, medians, print_row

_NAMES = ("cruise", "pendulum", "dcdc", "vehicle", "patrol", "compressor")
_NAMES += ("maze", "aircraft", "tanks", "robot")
_SLOW_SECONDS = 3  # a problem that takes longer runs once


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("earlier", type=Path, help="a checkout, as from 'git worktree add'")
    parser.add_argument("names", nargs="*", default=_NAMES)
    parser.add_argument("--repeats", type=int, default=7)
    arguments = parser.parse_args()
    trees = [arguments.earlier.resolve(), Path(__file__).resolve().parent.parent]

    def run(tree: Path, name: str):
        problem = str(trees[0] / "problems" / f"{name}.yaml")
        command = [sys.executable, "-m", "robabst_cli", "run", problem, "--runs", "0", "--json"]
        # As after an install, the bytecode is cached.
        return measure(
            command, environment={"PYTHONPATH": str(tree), "PYTHONDONTWRITEBYTECODE": ""}
        )

    for tree in trees:
        run(tree, "cruise")
    titles = ("problem", "time", "memory", "winning cells", "earlier", "its memory", "its cells")
    print_row(*titles, "faster by", header=True)
    for name in arguments.names:
        pairs = [[run(tree, name) for tree in trees]]
        while len(pairs) < arguments.repeats and pairs[0][0].seconds < _SLOW_SECONDS:
            pairs.append([run(tree, name) for tree in trees])
        cells, times = [], []
        for runs in reversed(list(zip(*pairs, strict=True))):
            seconds, megabytes = medians(runs)
            cells += [
                f"{seconds:.2f} s",
                f"{megabytes:,.0f} MB",
                f"{runs[0].facts['winning_cells']:,}",
            ]
            times.append(seconds)
        print_row(name, *cells, f"{times[1] / times[0]:.2f}")


if __name__ == "__main__":
    main()
