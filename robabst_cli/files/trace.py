"""Replays as CSV."""

import csv
from typing import TextIO

from robabst_cli.controller.closed_loop import Run
from robabst_cli.language.text import unused_name
from robabst_cli.problem.model import Problem


class TraceWriter:
    """Writes `run,t,<states>,<inputs>,measured,violated`. Names are identifiers, never formulas."""

    def __init__(self, stream: TextIO, problem: Problem, shielded: bool = False) -> None:
        self._writer = csv.writer(stream, lineterminator="\n")
        header = ["run", "t", *problem.state_names, *problem.input_names]
        ours = [*(f"wanted_{name}" for name in problem.input_names), "overridden"] * shielded
        for name in (*ours, "measured", "violated"):
            header.append(unused_name(name, header))
        self._writer.writerow(header)

    def write(self, number: int, run: Run) -> None:
        violated = [0] * (len(run.times) - 1) + [int(run.outcome == "violated")]
        columns = (run.times, run.states, run.inputs, run.measured)
        requests: list[list[float]] = [[]] * len(run.times)
        if run.wanted is not None and run.overridden is not None:
            pairs = zip(run.wanted.tolist(), run.overridden.tolist(), strict=True)
            requests = [[*wanted, int(refused)] for wanted, refused in pairs]
        rows = zip(*(column.tolist() for column in columns), requests, violated, strict=True)
        for *row, asked, flag in rows:
            time, state, applied, measured = row
            self._writer.writerow(
                [number, f"{time:.15g}", *state, *applied, *asked, int(measured), flag]
            )
