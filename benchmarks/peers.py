"""Runs robabst beside SCOTS and ROCS, alternating, and prints a Markdown table.

Each peer is given as ROW=PROGRAM; a row without one measures robabst alone. docs/performance.md
says which program belongs to which row.
"""

import argparse
import re
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

from measure import (
    IMPORTS_ONLY,
    ROCS_GRID,
    Measurement,
    compile_kernels,
    measure,
    medians,
    print_row,
    robabst,
)

from robabst_cli.resources import available_memory

_SLOW_SECONDS = 60  # a program that takes longer is timed once


@dataclass(frozen=True)
class Row:
    command: list[str]
    peer_file: str | None = None  # lies beside the peer's program, and is its argument
    also_without_imports: bool = False
    paving: str | None = None  # the file in which ROCS's bisection leaves its winning set

    def peer_share(self, folder: Path) -> float | None:
        if self.paving is None:
            return None
        # In a process of its own: a child's peak memory starts from its parent's.
        script = Path(__file__).with_name("rocs_share.py")
        return float(subprocess.check_output([sys.executable, script, folder / self.paving]))


_FINE = [f"states.{name}.step=0.1" for name in ("x", "y", "heading")]
ROWS = {
    "vehicle": Row(robabst("run", "vehicle")),
    "vehicle-fine": Row(robabst("run", "vehicle", _FINE)),
    "dcdc": Row(robabst("run", "dcdc"), also_without_imports=True),
    "patrol": Row(robabst("run", "patrol"), "dba2.txt"),
    "aircraft": Row(robabst("run", "aircraft")),
    "compressor": Row(robabst("run", "compressor")),
    "compressor-fine": Row(robabst("abstract", "compressor", ROCS_GRID), "FGb.txt"),
    "upright": Row(robabst("run", "upright"), paving="controller_ipdlCobuchi.h5"),
    "scara": Row(robabst("run", "scara"), "gb2.txt", paving="controller_gb2_w0.h5"),
}


def _is_repeated(runs: list[Measurement]) -> bool:
    return not runs or not (runs[0].stopped or runs[0].seconds > _SLOW_SECONDS)


def compare(name: str, peer: Path | None, repeats: int, limit: float) -> None:
    row = ROWS[name]
    files = [peer.with_name(row.peer_file)] if peer and row.peer_file else []
    ours: list[Measurement] = []
    theirs: list[Measurement] = []
    imports: list[Measurement] = []
    for _ in range(3 * repeats if row.also_without_imports else repeats):
        if _is_repeated(ours):
            ours.append(measure(row.command))
        imports += [measure(IMPORTS_ONLY)] if row.also_without_imports else []
        if peer and _is_repeated(theirs):
            command = [str(peer), *(file.name for file in files)]
            memory = int(0.95 * available_memory())
            theirs.append(measure(command, files, limit, memory, examine=row.peer_share))
    seconds, megabytes = medians(ours)
    facts = ours[0].facts
    wins = "-"
    if "winning_cells" in facts:
        wins = f"{facts['winning_cells']:,} ({facts['winning_fraction']:.1%})"
        wins += "" if facts["realizable"] else ", no controller"
    print_row(name, f"{seconds:.2f} s", f"{megabytes:,.0f} MB", wins, *_peer_cells(theirs, ours))
    if imports:
        rest = seconds - medians(imports)[0]
        ratio = f"{medians(theirs)[0] / rest:.3g}" if theirs else "-"
        print_row(f"{name}, imports aside", f"{rest:.2f} s", *"-----", ratio, "-")


def _peer_cells(theirs: list[Measurement], ours: list[Measurement]) -> list[str]:
    if not theirs:
        return ["-"] * 5
    (seconds, megabytes), (our_seconds, our_megabytes) = medians(theirs), medians(ours)
    # SCOTS's examples return 1 when they succeed, so only a signal means failure.
    ending = theirs[0].failure if theirs[0].status < 0 else ""
    bound = "at least " if ending else ""
    winning = re.search(r"Winning domain size: (\d+)", theirs[0].output)
    share = "-" if theirs[0].finding is None else f"{theirs[0].finding:.1%}"
    return [
        f"{seconds:.2f} s",
        f"{megabytes:,.0f} MB",
        f"{int(winning[1]):,}" if winning else ending or share,
        f"{bound}{seconds / our_seconds:.3g}",
        f"{bound}{megabytes / our_megabytes:.3g}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("peers", nargs="*", metavar="ROW=PROGRAM", help=", ".join(ROWS))
    parser.add_argument("--only", action="append", choices=ROWS)
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--limit", type=float, default=1200, help="seconds for one run of a peer")
    arguments = parser.parse_args()
    peers = {}
    for given in arguments.peers:
        name, _, program = given.partition("=")
        if name not in ROWS or not Path(program).is_file():
            parser.error(f"'{given}' is not ROW=PROGRAM with one of {', '.join(ROWS)} and a file")
        peers[name] = Path(program).resolve()
    compile_kernels()
    print_row(
        *("row", "time", "memory", "winning cells", "peer's time", "peer's memory"),
        *("peer's cells or share", "time ratio", "memory ratio"),
        header=True,
    )
    for name in arguments.only or ROWS:
        compare(name, peers.get(name), arguments.repeats, arguments.limit)


if __name__ == "__main__":
    main()
