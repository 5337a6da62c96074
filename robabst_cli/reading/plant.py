"""Reading the plant: its states, inputs, disturbances and equations."""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction

from robabst_cli.errors import LimitError, suggestion
from robabst_cli.language import limits
from robabst_cli.language.expression import ZERO, Expr, variable
from robabst_cli.language.expression_parser import parse_expression
from robabst_cli.language.finite import Values
from robabst_cli.language.text import find_name, quoted, shown
from robabst_cli.problem.model import Disturbance, Input, State
from robabst_cli.reading import keys
from robabst_cli.reading.entry import Entry
from robabst_cli.reading.finite import check_next_value, read_finite, read_signals
from robabst_cli.reading.names import declared, is_finite
from robabst_cli.reading.overrides import state_of_equation
from robabst_cli.reading.sensing import read_noise

_LONGEST_UNIT = 40
_UNITS_IN_RANGE = 2**20
_UNITS_FROM_ZERO = 2**29
# How many combinations of values the inputs without a step may take.
_FREE_COMBINATIONS = {"automatic": 1100, "by hand": 90}
_MOST_FREE_STEPS = {"automatic": 1024, "by hand": 32}


def is_automatic(root: Entry) -> bool:
    return not all(
        each["step"] or is_finite("state", each) for each in declared(root, "state").values()
    )


def read_states(root: Entry) -> tuple[State, ...]:
    entries = declared(root, "state")
    if not entries:
        raise root["states"].error("is empty. Add one, such as 'x: {range: [0, 1]}'.")
    automatic = is_automatic(root)
    states = [_state(name, entry, automatic) for name, entry in entries.items()]
    for state in (state for state in states if state.values and root["dynamics"]):
        raise entries[state.name].error(
            "is finite, so it has no derivative. Give it a 'range', or write the plant with "
            "'update'. A command from outside belongs under 'signals'."
        )
    states += read_signals(root)
    if len(states) > limits.MAX_STATES:
        complaint = f"take the states past the limit of {limits.MAX_STATES}. Use fewer."
        raise LimitError(root["signals"].message(complaint))
    return tuple(states)


def _state(name: str, entry: Entry, automatic: bool) -> State:
    entry.check_keys(keys.STATE, "{range: [0, 1], step: 0.1}")
    if is_finite("state", entry):
        return read_finite(name, entry)
    if not entry["range"]:
        raise entry["range"].error(f"is missing. Add 'range': {keys.STATE['range'].meaning}.")
    low, high = entry["range"].range()
    if low == high:
        raise entry["range"].error(
            f"is empty: both ends are {shown(low)}. Widen it, or make '{name}' a parameter."
        )
    periodic, noise = entry["periodic"].flag(), read_noise(entry)
    stops = _stops(entry["saturates"], periodic)
    if automatic:
        if entry["radius"]:
            entry["radius"].warn("is not used on an automatic grid. Leave it out.")
        unit = _unit(entry, high - low, max(-low, high) + noise, periodic)
        finest = entry["step"].positive() if entry["step"] else Fraction(0)
        return State(name, low, high, unit, noise, None, periodic, stops, finest)
    step = written = entry["step"].positive()
    if periodic:
        step = (high - low) / math.ceil((high - low) / written)
    if step != written:
        entry["step"].warn(
            f"is shrunk from {shown(written)} to {shown(step)}, so that it divides the range of "
            "this periodic state."
        )
    radius = entry["radius"].positive() if entry["radius"] else None
    return State(name, low, high, step, noise, radius, periodic, stops)


def _stops(entry: Entry, periodic: bool) -> tuple[bool, bool]:
    if entry and periodic:
        raise entry.error("cannot be used with 'periodic': a circle has no end. Leave one out.")
    word = entry.choice(keys.STATE["saturates"].choices) if entry else ""
    return word in ("low", "both"), word in ("high", "both")


def _unit(entry: Entry, length: Fraction, farthest: Fraction, periodic: bool) -> Fraction:
    """The unit of an automatic grid. A power of two makes the borders of cells exact floats."""
    unit = length / _UNITS_IN_RANGE
    if not periodic:
        unit = Fraction(2) ** (unit.numerator.bit_length() - unit.denominator.bit_length())
    while farthest > unit * _UNITS_FROM_ZERO:
        unit *= 2
    if 64 * unit > length:
        raise LimitError(
            entry["range"].message(
                "is too narrow, beside its noise or its distance from zero, to be divided into "
                "cells. Measure the state from a point in its range, or lower the noise."
            )
        )
    return unit


def read_inputs(root: Entry) -> tuple[Input, ...]:
    entries = declared(root, "input")
    listings = {}
    combinations, steps = 1, _free_steps(root, len(entries))
    for name, entry in entries.items():
        count, listings[name] = _input_values(entry, steps)
        combinations *= count
        if combinations > limits.MAX_INPUT_COMBINATIONS:
            complaint = (
                f"takes the inputs past the limit of {limits.MAX_INPUT_COMBINATIONS:,} "
                "combinations of values. Use larger steps."
            )
            raise LimitError((entry["step"] or entry).message(complaint))
    inputs = (_input(name, tuple(each()), entries[name]) for name, each in listings.items())
    return tuple(_passable(each, entries[each.name], root["shield"].flag()) for each in inputs)


def _passable(of: Input, entry: Entry, shield: bool) -> Input:
    if not (shield and entry["range"]):
        return of
    low, high = entry["range"].range()
    return replace(of, passable=(low, high)) if low < high else of


def _input(name: str, values: tuple[Fraction, ...], entry: Entry) -> Input:
    most = entry["max_change"].positive() if entry["max_change"] else None
    if most is None or most >= values[-1] - values[0]:
        return Input(name, values)
    gaps = [after - before for before, after in itertools.pairwise(values)]
    if most < max(gaps):
        at = gaps.index(max(gaps))
        complaint = (
            f"is {shown(most)}, so {name} could never pass between its neighbouring values "
            f"{shown(values[at])} and {shown(values[at + 1])}. Raise it, or give a smaller 'step'."
        )
        if most < min(gaps):
            raise entry["max_change"].error(complaint)
        entry["max_change"].warn(complaint)
    return Input(name, values, most)


def _free_steps(root: Entry, inputs: int) -> int:
    """Into how many equal parts the range of an input without a step is divided."""
    grid = "automatic" if is_automatic(root) else "by hand"
    steps = _MOST_FREE_STEPS[grid]
    while steps > 2 and (steps + 1) ** inputs > _FREE_COMBINATIONS[grid]:
        steps //= 2
    return steps


def _input_values(entry: Entry, steps: int) -> tuple[int, Callable[[], list[Fraction]]]:
    """How many values an input has, and a way to list them once that is known to be affordable."""
    forms = "{range: [-1, 1], step: 0.5} or {values: [0, 1]}"
    entry.check_keys(keys.INPUT, forms)
    if entry["values"]:
        if entry["range"] or entry["step"]:
            raise entry.error(f"has 'values' as well as 'range' or 'step'. Write either {forms}.")
        values = {item.number() for item in entry["values"].items()}
        if not values:
            raise entry["values"].error("is empty. List at least one value.")
        return len(values), lambda: sorted(values)
    if not entry["range"]:
        raise entry["range"].error(f"is missing. Write an input as {forms}.")
    low, high = entry["range"].range()
    if not entry["step"]:
        values = {low + (high - low) * part / steps for part in range(steps + 1)}
        if low < 0 < high and steps > 2:  # many plants rest only at exactly 0
            values ^= {min(values - {low, high}, key=abs)} ^ {Fraction(0)}
        return len(values), lambda: sorted(values)
    step = entry["step"].positive()
    first, last = math.ceil(low / step), math.floor(high / step)
    if first > last:
        raise entry["step"].error(
            f"is {shown(step)}, and no multiple of it lies in [{shown(low)}, {shown(high)}]. "
            "Use a smaller step, or list 'values'."
        )
    return last - first + 1, lambda: [index * step for index in range(first, last + 1)]


def read_units(root: Entry) -> dict[str, str]:
    units = {}
    for kind in ("state", "signal", "input"):
        for name, entry in declared(root, kind).items():
            if entry["unit"]:
                text = entry["unit"].text("text, such as m/s")
                units[name] = " ".join("".join(c if c.isprintable() else " " for c in text).split())
                if len(units[name]) > _LONGEST_UNIT:
                    raise entry["unit"].error(f"is over {_LONGEST_UNIT} characters. Shorten it.")
    return units


def read_disturbances(root: Entry) -> tuple[Disturbance, ...]:
    disturbances = []
    for name, entry in declared(root, "disturbance").items():
        entry.check_keys(keys.DISTURBANCE, "{range: [-0.1, 0.1]}")
        disturbances.append(Disturbance(name, *entry["range"].range()))
    return tuple(disturbances)


def read_equations(root: Entry, states: Sequence[State], finite: Values) -> tuple[Expr, ...]:
    """The right-hand sides under `dynamics` or `update`, in the order of the states."""
    if root["dynamics"] and root["update"]:
        raise root["update"].error(
            "and dynamics are both given. Keep 'dynamics' for derivatives, or 'update' for a "
            "discrete-time plant."
        )
    section = root["update"] or root["dynamics"]
    if not section:
        raise section.error(
            "is missing. Add 'dynamics' with each state's derivative, or 'update' with its "
            "next value."
        )
    names = [state.name for state in states if state.role == "state"]
    entries = by_state(section, names, f"{{{names[0]}: -{names[0]}}}", state_of_equation)
    for name in names:
        if name not in entries:
            raise section.error(f"has no equation for the state '{name}'. Add '{name}: ...'.")
    own = [_equation(entries[s.name], s, finite) for s in states[: len(names)]]
    kept = [variable(s.name) if root["update"] else ZERO for s in states[len(names) :]]
    return (*own, *kept)


def _equation(entry: Entry, state: State, finite: Values) -> Expr:
    expr = entry.parsed(parse_expression, "an expression")
    for name in sorted(expr.variables):
        if entry.scope.kinds[name] == "signal":
            raise entry.error(
                f"depends on the signal '{name}', but only regions may use a signal. What acts "
                "on the plant from outside is a disturbance: declare it under 'disturbances'."
            )
    if state.values:
        check_next_value(entry, state, expr, finite)
    return expr


def by_state(
    section: Entry, names: Sequence[str], example: str, spelling: Callable[[str], str] = str
) -> dict[str, Entry]:
    """The entries of a mapping whose keys name states."""
    entries: dict[str, Entry] = {}
    for key, entry in section.named(example).items():
        name = find_name(spelling(key), names)
        if name is None:
            advice = suggestion(key, names) or f" The states are {', '.join(names)}."
            if key.endswith("''"):
                advice = " Write a second-order equation as two states."
            elif key.count(")") > key.count("("):
                advice = " Inside { }, put an expression that holds a comma in quotes."
            what = f"the {kind} " if (kind := section.scope.kinds.get(key)) else ""
            raise entry.error(f"names {what}{quoted(key)}, which is not a state.{advice}")
        if name in entries:
            raise entry.error(f"is a duplicate of {entries[name].key}. Keep one of them.")
        entries[name] = entry
    return entries
