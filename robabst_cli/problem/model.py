"""The checked problem. Numbers are exact: the decimals that the user wrote."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from textwrap import shorten
from typing import Any, Literal

from robabst_cli.language.expression import Expr
from robabst_cli.language.formula import Formula
from robabst_cli.language.regions import Region
from robabst_cli.problem.precision import as_single

Role = Literal["state", "signal", "last input"]


@dataclass(frozen=True)
class State:
    """One axis of X. After the plant's own states come its signals, which no hold changes."""

    name: str
    low: Fraction
    high: Fraction
    # On a periodic state it divides the range. On an automatic grid it is the tiny unit in which
    # cells are measured.
    step: Fraction
    noise: Fraction
    radius: Fraction | None
    periodic: bool
    saturates: tuple[bool, bool] = (False, False)  # it stops at its low end; at its high end
    finest: Fraction = Fraction(0)  # no automatic cell is made narrower
    # If it is exact and finite: ascending, two or more. `step` is then the least gap between them.
    values: tuple[Fraction, ...] = ()
    role: Role = "state"
    single: bool = False  # it is looked up in floats of 32 bits
    rounding: Fraction = Fraction(0)  # the part of `noise` that allows for those
    # If it has no sensor, its value at the start. `noise` is then how closely it is always known.
    estimate: Fraction | None = None
    resting: int = 0  # how many of the grid's indices stand for rest at each of its stops

    @property
    def measured(self) -> bool:
        return self.estimate is None

    @property
    def ranked(self) -> bool:
        """Whether it is finite, and its values are not just the multiples of `step` in X."""
        even = self.high - self.low == self.step * (len(self.values) - 1)
        return bool(self.values) and not (even and self.low % self.step == 0)


@dataclass(frozen=True)
class Input:
    name: str
    values: tuple[Fraction, ...]  # ascending and distinct
    max_change: Fraction | None = None  # between successive commands; less than its whole range
    single: bool = False
    passable: tuple[Fraction, Fraction] | None = None  # its range, if a shield may pass any of it
    pieces: tuple[tuple[Fraction, Fraction], ...] = ()  # if each value stands for an interval

    @property
    def commands(self) -> list[float]:
        """The values as a controller gives them."""
        return [as_single(float(v)) if self.single else float(v) for v in self.values]

    @property
    def spans(self) -> list[tuple[Fraction, Fraction]]:
        """For each value, what the proof covers: the value, and its rounding to a float."""
        if self.pieces:
            return list(self.pieces)
        given = map(Fraction, self.commands) if self.single else self.values
        return [(min(pair), max(pair)) for pair in zip(self.values, given, strict=True)]


@dataclass(frozen=True)
class Disturbance:
    name: str
    low: Fraction
    high: Fraction

    @property
    def middle(self) -> Fraction:
        return (self.low + self.high) / 2


@dataclass(frozen=True)
class ConstantMargins:
    """Γ1 and Γ2, one value for each state; each is at least that state's noise."""

    gamma1: tuple[Fraction, ...]
    gamma2: tuple[Fraction, ...]


@dataclass(frozen=True, eq=False)
class Problem:
    """A plant, a grid, bounds on its imperfections, and a specification."""

    name: str  # the file's stem
    # The file after overrides, as nested dicts and lists of text. It reads back as this problem.
    document: Mapping[str, Any]
    states: tuple[State, ...]
    inputs: tuple[Input, ...]
    disturbances: tuple[Disturbance, ...]
    # For each state, its derivative or (if `discrete`) its next value, over states, inputs and
    # disturbances: parameters and definitions are already substituted.
    dynamics: tuple[Expr, ...]
    discrete: bool
    period: Fraction
    delay: Fraction
    regions: Mapping[str, Region]
    specification: Formula
    initial: Region | None
    margins: Literal["local", "tracked", "uniform", "none"] | ConstantMargins
    method: Literal["zonotope", "one-step", "lyapunov"]
    durations: Literal["ladder", "longest", "fixed"]
    max_periods: int
    labels: Literal["tube", "delta"]
    semantics: Literal["continuous", "sampled"]
    warnings: tuple[str, ...] = ()
    source: str = "problem"  # the file's name, for messages
    places: Mapping[str, str] = field(default_factory=dict)  # dotted key -> "file:line"
    precision: Literal["double", "single"] = "double"
    units: Mapping[str, str] = field(default_factory=dict)  # by name; they only label pictures
    automatic: bool = False  # cells are found by refinement, as some state has no `step`
    cost: Expr | None = None  # a rate over states and inputs, minimised in place of time
    input_constraints: Region | None = None  # over the states and the inputs
    remembered: tuple[str, ...] = ()  # the inputs whose last value is an axis of the grid
    shield: bool = False  # its controller also knows which other inputs are safe

    def __repr__(self) -> str:
        states, inputs = ", ".join(self.state_names), ", ".join(self.input_names) or "none"
        formula = shorten(str(self.document.get("specification")), 80, placeholder=" ...")
        return f"<Problem {self.name}: states {states}; inputs {inputs}; {formula}>"

    def place(self, key: str) -> str:
        """Where a dotted key, or the nearest key above it, was written."""
        while key and key not in self.places:
            key = key.rpartition(".")[0]
        return self.places.get(key, self.source)

    @property
    def state_names(self) -> list[str]:
        return [state.name for state in self.states]

    @property
    def input_names(self) -> list[str]:
        return [each.name for each in self.inputs]

    @property
    def signals(self) -> list[State]:
        return [state for state in self.states if state.role == "signal"]

    @property
    def measured_names(self) -> list[str]:
        """What a measurement lists."""
        return [state.name for state in self.states if state.measured]

    @cached_property
    def axes(self) -> tuple[State, ...]:
        """The grid's: the states, and then the inputs that are `remembered`."""
        last = (_last_value(each) for each in self.inputs if each.name in self.remembered)
        return (*self.states, *last)

    @property
    def keeps_landing(self) -> bool:
        """Whether a controller remembers where its last answer leads."""
        return self.margins == "tracked" or bool(self.remembered)

    @property
    def shortest_hold(self) -> int:
        """In periods. No hold is shorter than the delay, so only one earlier input can act."""
        return max(math.ceil(self.delay / self.period), 1)


def _last_value(of: Input) -> State:
    """It counts the input's values from 0. One more means that no command has been given yet."""
    ranks = tuple(map(Fraction, range(len(of.values) + 1)))
    zero, one, top = ranks[0], ranks[1], ranks[-1]
    return State(
        f"last {of.name}", zero, top, one, zero, None, False,
        values=ranks, role="last input", estimate=top,
    )  # fmt: skip
