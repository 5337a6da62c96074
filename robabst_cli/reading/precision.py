"""Under `precision: single`, puts the rounding of floats into the states and the inputs."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction

from robabst_cli.language.numerals import digits_above
from robabst_cli.language.regions import Between, Region, leaves
from robabst_cli.language.text import shown
from robabst_cli.problem.model import Input, State
from robabst_cli.problem.precision import as_single, rounding_of
from robabst_cli.reading.entry import Entry

_LARGEST = Fraction(2) ** 100  # and its inverse the smallest, well within the normal floats
_ROUNDINGS_IN_RANGE = 256


def in_floats(
    entry: Entry, states: Sequence[State], inputs: Sequence[Input], period: Fraction
) -> tuple[tuple[State, ...], tuple[Input, ...]]:
    sizes: dict[str, tuple[Fraction, ...]]
    sizes = {each.name: (each.step, each.low, each.high, each.noise) for each in states}
    sizes |= {each.name: each.passable or (each.values[0], each.values[-1]) for each in inputs}
    for name, numbers in (*sizes.items(), ("the period", (period,))):
        if any(each and not 1 / _LARGEST < abs(each) < _LARGEST for each in numbers):
            raise entry.error(f"is 'single', and {name} does not fit a float. Use other units.")
    for each in inputs:
        if len({as_single(float(value)) for value in each.values}) < len(each.values):
            raise entry.error(
                f"is 'single', and a float cannot tell the values of {each.name} apart. "
                "Use a larger step, or measure it from a point in its range."
            )
    rounded = tuple(_with_rounding(entry, state) for state in states)
    return rounded, tuple(replace(each, single=True) for each in inputs)


def _with_rounding(entry: Entry, state: State) -> State:
    farthest = max(-state.low, state.high) + state.noise + state.step
    rounding = rounding_of(farthest, state.periodic)
    room = state.step if state.values else (state.high - state.low) / _ROUNDINGS_IN_RANGE
    if rounding > room:
        raise entry.error(
            f"is 'single', and floats near {shown(farthest)} are too coarse for {state.name}. "
            "Measure it from a point in its range, or use 'double'."
        )
    rounding *= not state.values
    return replace(state, noise=state.noise + rounding, rounding=rounding, single=True)


def warn_of_shared_borders(
    entry: Entry, states: Sequence[State], regions: Mapping[str, Region]
) -> None:
    """A state without noise tells on which side of a cell's border it is, but not in floats."""
    exact = {state.name: state for state in states if 0 < state.noise == state.rounding}
    for name, region in regions.items():
        for side in leaves(region):
            if isinstance(side, Between) and (state := exact.get(side.state)):
                for end in (side.low, side.high):
                    if state.low < end < state.high and 2 * end / state.step % 2 == 1:
                        entry.warn(
                            f"is 'single', and '{name}' ends at {state.name} = {shown(end)}, on a "
                            "border between cells. Floats may misplace a state there, so the cell "
                            "on either side is in doubt. If too little wins, move such borders by "
                            f"{shown(digits_above(2 * state.rounding, 1))}, or use --auto."
                        )
                        return
