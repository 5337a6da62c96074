"""Replays as CSV."""

import csv
from typing import TextIO

from robabst_cli.controller.replay import Run
from robabst_cli.language.text import unused_name
from robabst_cli.problem.model import Problem


class TraceWriter:
    """Writes `run,t,<states>,<inputs>,measured,violated`. Names are identifiers, never formulas."""

    def __init__(self, stream: TextIO, problem: Problem) -> None:
        self._writer = csv.writer(stream, lineterminator="\n")
        header = ["run", "t", *problem.state_names, *problem.input_names]
        header += [unused_name(name, header) for name in ("measured", "violated")]
        self._writer.writerow(header)

    def write(self, number: int, run: Run) -> None:
        violated = [0] * (len(run.times) - 1) + [int(run.outcome == "violated")]
        columns = (run.times, run.states, run.inputs, run.measured)
        for *row, flag in zip(*(column.tolist() for column in columns), violated, strict=True):
            time, state, applied, measured = row
            self._writer.writerow([number, f"{time:.15g}", *state, *applied, int(measured), flag])
