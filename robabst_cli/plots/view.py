"""Which states a picture shows, and what it does with the others."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from robabst_cli.abstraction.grid import Axis
from robabst_cli.errors import InputError, suggestion
from robabst_cli.language.text import find_name, quoted
from robabst_cli.problem.model import Problem

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_TICKS = 16


@dataclass(frozen=True)
class View:
    """One or two states are shown. Each other one is fixed at a value, or else projected away."""

    problem: Problem
    shown: tuple[int, ...]
    fixed: Mapping[int, float]

    @staticmethod
    def of(
        problem: Problem, axes: Sequence[str] = (), fixed: Mapping[str, float] | None = None
    ) -> View:
        """By default, the first two states that are not fixed."""
        names = problem.state_names
        values = {names.index(name): value for name, value in (fixed or {}).items()}
        shown = [_state_number(word, names) for word in axes]
        shown = shown or [i for i in range(len(names)) if i not in values][:2]
        if len(shown) > 2 or len(set(shown)) < len(shown):
            raise InputError("--axes: a picture shows one state, or two different ones.")
        if not shown or values.keys() & shown:
            raise InputError("--slice: it may fix only the states that are not on the axes.")
        for i, value in values.items():
            low, high = bounds(problem, i)
            if problem.states[i].periodic:
                values[i] = low + (value - low) % (high - low)
            elif problem.states[i].values and Axis.of(problem.states[i]).cell_of(value) is None:
                raise InputError(f"--slice: {names[i]}={value:g} is none of its values.")
            elif not low <= value <= high:
                raise InputError(
                    f"--slice: {names[i]}={value:g} is outside X, [{low:g}, {high:g}]."
                )
        return View(problem, tuple(shown), values)

    @property
    def projected(self) -> list[int]:
        states = range(len(self.problem.states))
        return [i for i in states if i not in self.shown and i not in self.fixed]

    def names(self, states: Iterable[int]) -> list[str]:
        return [self.problem.states[i].name for i in states]

    def frame(self, axes: Axes) -> None:
        """Names the axes and fits them to X."""
        for i, side in zip(self.shown, "xy", strict=False):
            name = label_of(self.problem, self.problem.states[i].name)
            axes.set(**{f"{side}label": name, f"{side}lim": bounds(self.problem, i)})
            if 0 < len(values := self.problem.states[i].values) <= _MOST_TICKS:
                axes.set(**{f"{side}ticks": list(map(float, values))})


def bounds(problem: Problem, state: int) -> tuple[float, float]:
    """X's ends; a finite state has room around each value."""
    return Axis.of(problem.states[state]).bounds


def label_of(problem: Problem | None, name: str) -> str:
    unit = problem and problem.units.get(name)
    return f"{name} ({unit})" if unit else name


def assignments(names: Iterable[str], values: Iterable[float]) -> str:
    return ", ".join(f"{name} = {value:.4g}" for name, value in zip(names, values, strict=True))


def _state_number(word: str, names: list[str]) -> int:
    name = find_name(word, names)
    if name is None:
        raise InputError(
            f"--axes: {quoted(word)} is not a state.{suggestion(word, names)} "
            f"The states are {', '.join(names)}."
        )
    return names.index(name)
