"""Lets an automaton's state tell which deadlines are running. It never counts time."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from robabst_cli.logic.automaton import Automaton
from robabst_cli.logic.specification import Clock
from robabst_cli.logic.tabulation import tabulate
from robabst_cli.problem.model import Problem

_State = tuple[int, tuple[bool, ...]]


def time_of(problem: Problem, periods: int) -> Fraction:
    """The plant's time that some holds may take: the last measured instant may be the later."""
    return periods * problem.period + problem.delay if periods else Fraction(0)


def _runs_after(clock: Clock, running: bool, letter: int) -> bool:
    """Whether a deadline's goal is awaited after a letter. A settling time needs no memory."""
    triggered = clock.deadline.kind == "recurring" and not letter & clock.calm
    return (running or triggered) and not letter & clock.goal


def with_clocks(automaton: Automaton, clocks: Sequence[Clock]) -> Automaton:
    """The same language and colours, with `running` filled in."""
    states: list[_State] = []

    def edges(state: _State) -> Iterator[tuple[_State | int, int]]:
        states.append(state)
        targets, colours = automaton.target[state[0]].tolist(), automaton.colour[state[0]].tolist()
        for letter, target, colour in zip(automaton.letters, targets, colours, strict=True):
            running = tuple(
                _runs_after(clock, before, letter)
                for clock, before in zip(clocks, state[1], strict=True)
            )
            yield target if target < 0 else (target, running), colour

    start = (0, tuple(clock.deadline.kind == "once" for clock in clocks))
    product = tabulate(start, edges, automaton.letters)
    return replace(product, running=np.array([running for _, running in states], np.bool_))
