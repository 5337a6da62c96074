"""Reading what a controller knows without a sensor: unmeasured states, rest, its last inputs."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

from robabst_cli.errors import LimitError
from robabst_cli.language.limits import MAX_STATES, MAX_VALUES
from robabst_cli.language.line_sets import stretches
from robabst_cli.language.regions import AllOf, AnyOf, Between, Region
from robabst_cli.language.text import shown
from robabst_cli.problem.model import Input, State
from robabst_cli.reading.entry import Entry

# Tubes are stored in widths of their cell, so a leaf at rest must not be a sliver of the lattice.
_RESTING_ON_LATTICE = 2**14


def is_unmeasured(entry: Entry) -> bool:
    return bool(entry["measured"]) and not entry["measured"].flag()


def read_noise(entry: Entry) -> Fraction:
    """Of a state with a range. Without a sensor, its uncertainty takes the place of the noise."""
    if not is_unmeasured(entry):
        if entry["uncertainty"]:
            raise entry["uncertainty"].error(
                "is for a state without a sensor. Add 'measured: false', or write 'noise'."
            )
        return entry["noise"].bound()
    if entry["noise"]:
        raise entry["noise"].error(
            "cannot be used with 'measured: false'. Write 'uncertainty' in its place."
        )
    if not entry["uncertainty"]:
        raise entry["uncertainty"].error(
            "is missing. Without a sensor, say how closely prediction must know the state."
        )
    return entry["uncertainty"].positive()


def with_estimates(
    root: Entry, states: Sequence[State], initial: Region | None
) -> tuple[State, ...]:
    """Each unmeasured state is first taken to be in the middle of `initial`."""
    found = []
    for state in states:
        entry = root["states"][state.name]
        if is_unmeasured(entry):
            low, high = _extent(initial or AllOf(()), state)
            if high - low > 2 * state.noise:
                needed = f"a range no wider than {shown(2 * state.noise)}" if state.noise else ""
                raise entry["measured"].error(
                    f"is false, so {state.name} must be known at the start, but it may then be "
                    f"anywhere in [{shown(low)}, {shown(high)}]. Under 'initial', give it "
                    f"{needed or 'one value'}, as in {{{state.name}: {shown(low)}}}."
                )
            state = replace(state, estimate=(low + high) / 2)
        found.append(state)
    if not any(state.measured for state in found):
        raise root["states"].error("has none that is measured. A controller needs a sensor.")
    return tuple(found)


def _extent(region: Region, state: State) -> tuple[Fraction, Fraction]:
    """A range that holds the state wherever it is in the region."""
    whole = low, high = state.low, state.high
    if isinstance(region, Between):
        if region.state == state.name and state.periodic:
            return region.low, region.high
        low, high = (region.low, region.high) if region.state == state.name else whole
    elif isinstance(region, AllOf | AnyOf) and region.parts:
        parts = [_extent(part, state) for part in region.parts]
        lows, highs = zip(*parts, strict=True)
        if state.periodic and isinstance(region, AllOf):
            return min(parts, key=lambda ends: ends[1] - ends[0])
        if isinstance(region, AnyOf):
            return min(lows), max(highs)
        low, high = max(lows), min(highs)
    elif not state.periodic and (runs := stretches(region, state.name, *whole)):
        low, high = runs[0].low, runs[-1].high
    if state.values:
        inside = [value for value in state.values if low <= value <= high] or [state.low]
        return inside[0], inside[-1]
    return min(max(low, state.low), state.high), max(min(high, state.high), state.low)


def with_rests(states: Sequence[State], settings: Mapping[str, Any]) -> tuple[State, ...]:
    """Only prediction can tell that a state is at its stop, so this needs tracked margins."""
    count = _RESTING_ON_LATTICE if settings["automatic"] else 1
    count *= settings["margins"] == "tracked"
    return tuple(replace(state, resting=count * any(state.saturates)) for state in states)


def read_remembered(
    root: Entry, states: Sequence[State], inputs: Sequence[Input], by_default: bool
) -> tuple[str, ...]:
    """The inputs whose last value is an axis of the grid."""
    entry = root["remember_input"]
    needed = [each for each in inputs if each.max_change is not None]
    varied = [each for each in inputs if len(each.values) > 1]
    if entry and not entry.flag() and needed:
        raise entry.error(
            f"is false, but {needed[0].name} has a max_change, which counts from the last input. "
            "Leave it out."
        )
    if entry.flag() and not root["delay"].bound() and not needed:
        entry.warn("gains nothing without a delay. Leave it out.")

    def too_many(chosen: list[Input]) -> bool:
        largest = max((len(each.values) for each in chosen), default=0)
        return len(states) + len(chosen) > MAX_STATES or largest > MAX_VALUES

    wanted = entry.flag() if entry else by_default and not too_many(varied)
    if too_many(chosen := varied if wanted else needed):
        raise LimitError(
            root["inputs"].message(
                f"cannot be remembered: with the states they may number {MAX_STATES}, and each "
                f"may have {MAX_VALUES:,} values, which are the limits. Use fewer."
            )
        )
    return tuple(each.name for each in chosen)
