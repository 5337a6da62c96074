"""The values that a problem's signals take during a replay."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from robabst_cli.controller.scales import Floats
from robabst_cli.errors import InputError
from robabst_cli.language.text import shown
from robabst_cli.problem.model import Problem, State

_SHARE_OF_BRIEF = 0.3  # of drawn values, which change again before the plant can have answered
_MOST_LISTED = 12


@dataclass(frozen=True)
class Schedule:
    """Row k holds from `times[k]`, which ascend, until the next. The first holds before it too."""

    times: Floats
    values: Floats  # [row, signal]

    def at(self, time: float) -> Floats:
        # A change that is due at a measured instant must not be missed by rounding.
        row = int(self.times.searchsorted(time * (1 + 1e-12), side="right")) - 1
        return np.asarray(self.values[max(row, 0)])


def nearest_values(signal: State, given: Floats) -> Floats:
    """The signal's own values for numbers as people type them; NaN where none is near."""
    values = np.array(signal.values, np.float64)
    above = values.searchsorted(given).clip(1, len(values) - 1)
    nearest = values[above - (given - values[above - 1] < values[above] - given)]
    return np.where(np.abs(nearest - given) <= 0.01 * float(signal.step), nearest, np.nan)


def not_a_value(signal: State, value: str) -> str:
    listed = ", ".join(map(shown, signal.values[:_MOST_LISTED]))
    more = ", ..." * (len(signal.values) > _MOST_LISTED)
    return f"{signal.name} is {value}, which is not one of its values ({listed}{more})."


def schedule_of(problem: Problem, columns: Mapping[str, ArrayLike]) -> Schedule:
    """From a column `t` of times, and a column for each signal."""
    names = [signal.name for signal in problem.signals]
    if not names:
        raise InputError(f"{problem.source} has no 'signals', so none can be given.")
    try:
        table = np.array([columns[name] for name in ("t", *names)], np.float64)
    except (KeyError, TypeError, ValueError):
        table = np.zeros(0)
    if table.ndim != 2 or not table.size or not np.isfinite(table).all():
        raise InputError(f"signals: give equally long lists of numbers for t, {', '.join(names)}.")
    if (np.diff(table[0]) < 0).any():
        raise InputError("signals: the times under 't' must ascend.")
    for signal, column in zip(problem.signals, table[1:], strict=True):
        values = nearest_values(signal, column)
        if (wrong := np.isnan(values)).any():
            raise InputError(f"signals: {not_a_value(signal, f'{column[wrong][0]:g}')}")
        column[:] = values
    return Schedule(table[0], table[1:].T)


def drawn(
    problem: Problem, first: Floats, response: float, end: float, generator: np.random.Generator
) -> Schedule:
    """One signal changes at a time, mostly after the plant has had its time of `response`."""
    times, rows, signals = [0.0], [first], problem.signals
    while times[-1] < end:
        brief = generator.random() < _SHARE_OF_BRIEF
        times.append(times[-1] + response * generator.uniform(*((0, 0.3) if brief else (1, 1.5))))
        row, which = rows[-1].copy(), int(generator.integers(len(signals)))
        values = signals[which].values
        other = int(generator.integers(len(values) - 1))
        row[which] = values[other + (float(values[other]) >= row[which])]
        rows.append(row)
    return Schedule(np.array(times), np.array(rows))
