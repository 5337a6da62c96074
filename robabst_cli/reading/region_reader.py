"""Reading `regions` and `initial`."""

import functools
import re
from collections.abc import Callable, Mapping, Sequence

from robabst_cli.errors import InputError, LimitError, suggestion
from robabst_cli.language.expression_parser import parse_inequality
from robabst_cli.language.formula_parser import RESERVED_NAMES
from robabst_cli.language.limits import MAX_INPUT_CONSTRAINTS
from robabst_cli.language.regions import AllOf, AnyOf, Between, Region, states_in
from robabst_cli.language.text import NAME, NameIndex, quoted
from robabst_cli.problem.model import State
from robabst_cli.reading.entry import Entry
from robabst_cli.reading.names import check_name
from robabst_cli.reading.plant import by_state
from robabst_cli.reading.wrapping import cut_at_seam, on_circle

_FORMS = "a box such as {x: [0, 1]}, an inequality, or a list of these"


def read_regions(root: Entry, states: Sequence[State], stored: bool) -> dict[str, Region]:
    regions = {}
    for name, entry in root["regions"].named("{goal: {x: [0, 1]}}").items():
        check_name(name, entry, "region")
        if name in RESERVED_NAMES:
            raise entry.error(f"has the name of the formulas' operator '{name}'. Rename it.")
        regions[name] = read_region(entry, states, stored)
    return regions


def read_region(entry: Entry, states: Sequence[State], stored: bool = False) -> Region:
    return _wrapped(_region(entry, states, None), entry, states, stored)


def read_initial(
    root: Entry, states: Sequence[State], regions: Mapping[str, Region], stored: bool
) -> Region | None:
    index = NameIndex(regions)

    def named(word: str, entry: Entry) -> Region:
        name = index.find(word)
        if name is None:
            advice = suggestion(word, regions) or f" Name one, or write {_FORMS}."
            raise entry.error(f"names {quoted(word)}, which is not a region.{advice}")
        return _region(root["regions"][name], states, None)  # not yet wrapped

    entry = root["initial"]
    return _wrapped(_region(entry, states, named), entry, states, stored) if entry else None


def read_input_constraints(root: Entry) -> Region | None:
    """A list means all of its conditions, as a list of constraints does elsewhere."""
    entry = root["input_constraints"]
    if not entry:
        return None
    wanted = "a condition such as u + v <= 1, or a list of conditions that must all hold"
    parser = functools.partial(parse_inequality, beside="input")
    parts, items = [], entry.items()
    if len(items) > MAX_INPUT_CONSTRAINTS:
        complaint = f"has {len(items):,} conditions, above the limit of {MAX_INPUT_CONSTRAINTS:,}."
        raise LimitError(entry.message(f"{complaint} Use fewer."))
    for item in items:
        parts.append(item.parsed(parser, wanted))
        if not any(entry.scope.kinds[name] == "input" for name in states_in(parts[-1])):
            raise item.error(
                "names no input. A condition on the states alone is a region: put it under "
                "'regions', and G of it in the specification."
            )
    return AllOf(tuple(parts))


def _wrapped(region: Region, entry: Entry, states: Sequence[State], stored: bool) -> Region:
    """The region on the circles of the periodic states. A `stored` one is not refused."""
    for state in (state for state in states if state.periodic):
        try:
            region = on_circle(region, state, states)
        except InputError as error:
            if not stored:
                raise entry.error(str(error)) from None
            entry.warn(f"{error} This file reads {state.name} within its range, as it was made.")
            region = cut_at_seam(region, state)
    return region


def _region(
    entry: Entry, states: Sequence[State], named: Callable[[str, Entry], Region] | None
) -> Region:
    """`named` is given for `initial`, which may also name a region or fix a state at a point."""
    value = entry.node.value
    if isinstance(value, list):
        return AnyOf(tuple(_region(item, states, named) for item in entry.items()))
    if isinstance(value, dict):
        axes = {state.name: state for state in states}
        sides = by_state(entry, list(axes), _FORMS)
        points = named is not None
        return AllOf(tuple(_side(side, axes[name], points) for name, side in sides.items()))
    text = entry.text(_FORMS)
    if named and re.fullmatch(NAME, text):
        return named(text, entry)
    return entry.parsed(parse_inequality, _FORMS)


def _side(entry: Entry, state: State, points: bool) -> Between:
    if (points or state.values) and entry and len(entry.items()) == 1:
        low = high = entry.number()
    elif state.periodic:
        low, high = entry.ends()
        if low > high:  # an arc that crosses the seam
            high = low + (high - low) % (state.high - state.low)
    else:
        low, high = entry.range()
    return Between(state.name, low, high)
