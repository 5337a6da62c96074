"""Reads back the CSV that `trace.py` writes."""

import csv
import io
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from robabst_cli.errors import InputError
from robabst_cli.files.atomic import StrPath
from robabst_cli.language.text import decode

_ADVICE = "Give a file as 'robabst simulate' writes it."


class Trace(NamedTuple):
    times: NDArray[np.float64]
    values: NDArray[np.float64]  # [row, column]
    violated: bool  # at the last row
    wanted: NDArray[np.float64] | None = None  # behind a shield: [row, input]
    overridden: NDArray[np.bool_] | None = None


class Traces(NamedTuple):
    """Runs whose columns are some states, and then the inputs."""

    names: list[str]
    states: int
    runs: list[Trace]


def read_traces(path: StrPath) -> Traces:
    header, rows = _table(path)
    parts = np.split(rows, np.flatnonzero(np.diff(rows[:, 0])) + 1)
    runs = [Trace(part[:, 1], part[:, 2:-2], bool(part[:, -1].any())) for part in parts]
    if inputs := _wanted_inputs(header[2:-2]):
        own = len(header) - 5 - inputs
        runs = [
            Trace(times, values[:, :own], violated, values[:, own:-1], values[:, -1] > 0)
            for times, values, violated, *_ in runs
        ]
        return Traces(header[2 : 2 + own], own - inputs, runs)
    # The file does not say where the inputs begin, but they alone keep to a few values.
    states = len(header) - 4
    while states > 1 and 2 * len(np.unique(rows[:, states + 1])) <= len(rows):
        states -= 1
    return Traces(header[2:-2], states, runs)


def _wanted_inputs(columns: list[str]) -> int:
    """How many there are in a replay behind a shield; otherwise 0."""
    names = [name.rstrip("_") for name in columns]
    for count in range(1, len(names) // 2):
        inputs = names[-1 - 2 * count : -1 - count]
        if names[-1 - count :] == [*(f"wanted_{name}" for name in inputs), "overridden"]:
            return count
    return 0


def _table(path: StrPath) -> tuple[list[str], NDArray[np.float64]]:
    text = decode(Path(path).read_bytes(), str(path))
    reader = csv.reader(io.StringIO(text, newline=None))
    rows = []
    try:
        header = next(reader, [])
        frame = [name.rstrip("_") for name in header[:2] + header[3:][-2:]]
        if frame != ["run", "t", "measured", "violated"]:
            raise ValueError("the header is not run,t,...,measured,violated")
        for row in filter(None, reader):
            if len(row) != len(header):
                raise ValueError(f"this row has {len(row)} fields, and the header {len(header)}")
            rows.append([float(field) for field in row])
    except (ValueError, csv.Error) as error:
        raise InputError(f"{path}:{max(reader.line_num, 1)}: {error}. {_ADVICE}") from None
    if not rows:
        raise InputError(f"{path}: it holds no run. {_ADVICE}")
    return header, np.array(rows)
