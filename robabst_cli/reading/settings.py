"""Reading how the abstraction is built, and refusing combinations that make no sense."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from robabst_cli.errors import LimitError
from robabst_cli.language.limits import MAX_PERIODS
from robabst_cli.language.text import shown
from robabst_cli.problem.model import ConstantMargins, State
from robabst_cli.reading import keys
from robabst_cli.reading.entry import Entry
from robabst_cli.reading.plant import by_state, is_automatic
from robabst_cli.reading.sensing import is_unmeasured

_DEFAULT_PERIODS = 100
_DEFAULT_AUTOMATIC_PERIODS = 1024
# What a discrete-time plant must have, and why.
_DISCRETE = {
    "semantics": ("sampled", "has no state between samples"),
    "durations": ("fixed", "takes one step at a time"),
    "method": ("zonotope", "has no differential equation for that method to bound"),
}


def read_settings(root: Entry, states: Sequence[State]) -> dict[str, Any]:
    """The fields of `Problem` that concern time and method."""
    discrete, automatic = bool(root["update"]), is_automatic(root)
    semantics = _choice(root, "semantics")
    if automatic:  # its long holds are judged at the samples that they skip
        durations = root["durations"].choice(keys.PROBLEM["durations"].choices)
    else:
        durations = _choice(root, "durations", "fixed" if semantics == "sampled" else "")
    if semantics == "sampled" and durations != "fixed" and not automatic:
        root["durations"].warn(
            f"is '{durations}' under 'semantics: sampled': long holds skip samples, and nothing "
            "is promised at those. Use 'fixed' to cover every period."
        )
    method, labels = _choice(root, "method"), _choice(root, "labels")
    unmeasured = [state.name for state in states if is_unmeasured(root["states"][state.name])]
    margins = _margins(root["margins"], states, "tracked" if automatic or unmeasured else "local")
    if unmeasured and margins != "tracked":
        raise root["margins"].error(
            f"must be 'tracked', since {unmeasured[0]} is known only by prediction. Leave it out."
        )
    if automatic:
        _refuse_uniform_settings(root, method, labels, margins)
    if method == "one-step" or labels == "delta":
        _check_radii(root, states, "method: one-step" if method == "one-step" else "labels: delta")
    period = root["period"].positive()
    delay = _delay(root["delay"], period, discrete)
    if delay > period and semantics == "sampled" and not automatic:
        root["delay"].warn(
            "is longer than the period, and no hold is shorter than it. Under 'semantics: sampled' "
            "nothing is promised at the samples that a hold skips."
        )
    shortest = max(math.ceil(delay / period), 1)
    return {
        "discrete": discrete,
        "period": period,
        "delay": delay,
        "margins": margins,
        "method": method,
        "durations": durations,
        "max_periods": _max_periods(root["max_periods"], automatic, shortest),
        "labels": labels,
        "semantics": semantics,
        "automatic": automatic,
    }


def _refuse_uniform_settings(root: Entry, method: str, labels: str, margins: object) -> None:
    suits = {
        "method": method == "zonotope",
        "labels": labels == "tube",
        "margins": margins in ("tracked", "local", "none"),
    }
    for key in (key for key, suited in suits.items() if not suited):
        raise root[key].error(
            "needs cells of one size, and this grid is automatic. Leave it out, or give every "
            "state a step and do not use --auto."
        )


def _choice(root: Entry, key: str, default: str = "") -> str:
    choices = keys.PROBLEM[key].choices
    if not root["update"] or key not in _DISCRETE:
        return root[key].choice(choices, default)
    needed, reason = _DISCRETE[key]
    word = root[key].choice(choices, needed)
    if word != needed:
        raise root[key].error(
            f"cannot be '{word}' with 'update': a discrete-time plant {reason}. "
            f"Leave it out, or write '{needed}'."
        )
    return word


def _delay(entry: Entry, period: Fraction, discrete: bool) -> Fraction:
    delay = entry.bound()
    if delay and discrete:
        raise entry.error(
            "cannot be used with 'update': a discrete-time plant has no time between samples. "
            "Leave it out, and model a delay of whole steps with more states."
        )
    if delay > MAX_PERIODS * period:
        complaint = f"is longer than the limit of {MAX_PERIODS:,} periods. Use a longer period."
        raise LimitError(entry.message(complaint))
    return delay


def _max_periods(entry: Entry, automatic: bool, shortest: int) -> int:
    default = _DEFAULT_AUTOMATIC_PERIODS if automatic else _DEFAULT_PERIODS
    count = entry.number() if entry else Fraction(min(default * shortest, MAX_PERIODS))
    if count < 1 or count.denominator != 1:
        raise entry.error(f"is {shown(count)}. Give a whole number of periods, 1 or more.")
    if count > MAX_PERIODS:
        complaint = f"is {shown(count)}, above the limit of {MAX_PERIODS:,}. Use a longer period."
        raise LimitError(entry.message(complaint))
    if count < shortest:
        raise entry.error(
            f"is {shown(count)}, but no hold is shorter than the delay. Give {shortest} or more."
        )
    return int(count)


def _check_radii(root: Entry, states: Sequence[State], setting: str) -> None:
    for state in states:
        least = state.step / 2 + state.noise
        if state.radius is not None and state.radius <= least:
            raise root["states"][state.name]["radius"].error(
                f"is {shown(state.radius)}, but '{setting}' needs every tube within the radius, "
                f"and half a step plus the noise is already {shown(least)}. Make it larger than "
                "that, or leave it out."
            )


def _margins(entry: Entry, states: Sequence[State], default: str) -> str | ConstantMargins:
    if isinstance(entry.node.value, dict):
        entry.check_keys(keys.MARGINS, "{gamma1: {x: 0.2}, gamma2: {x: 0.1}}")
        return ConstantMargins(_gamma(entry["gamma1"], states), _gamma(entry["gamma2"], states))
    word = entry.choice(keys.PROBLEM["margins"].choices, default)
    if word == "none":
        entry.warn(
            "is 'none': noise and delay are ignored when building, so the guarantee does not "
            "cover them. Use 'local' for a controller that does."
        )
    return word


def _gamma(section: Entry, states: Sequence[State]) -> tuple[Fraction, ...]:
    names = [state.name for state in states]
    entries = by_state(section, names, f"{{{names[0]}: 0.1}}")
    values = []
    for state in states:
        value = entries[state.name].bound() if entries.get(state.name) else state.noise
        value += state.rounding if entries.get(state.name) else 0
        if value < state.noise:
            raise entries[state.name].error(
                f"is {shown(value)}, too small for the noise of {shown(state.noise)}. "
                "Make it at least that, or use 'margins: local'."
            )
        values.append(value)
    return tuple(values)
