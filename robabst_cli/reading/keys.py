"""The keys and choices of a problem file: the one source of both validation and the schema."""

from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple


class Key(NamedTuple):
    """What a key holds. With `named`, it holds a mapping from the user's names to that."""

    holds: Literal[
        "number", "range", "numbers", "flag", "text", "expression", "region", "conditions",
        "formula", "other",
    ]  # fmt: skip
    meaning: str
    required: bool = False
    named: bool = False
    keys: "Mapping[str, Key] | None" = None  # the keys of a mapping that it may hold
    choices: tuple[str, ...] = ()  # the words that it may hold, the default first


# Top-level keys that begin so are ignored: they are a place for YAML anchors.
FREE_PREFIX = "x-"
TRUE_WORDS = ("true", "yes", "on", "1")
FALSE_WORDS = ("false", "no", "off", "0")

_UNIT = Key("text", "its unit, such as m/s, for the axes of pictures")
SIGNAL = {
    "unit": _UNIT,
    "integers": Key("range", "it is exactly one of the whole numbers in [low, high]"),
    "values": Key("numbers", "it is exactly one of these"),
}
STATE = {
    "range": Key("range", "the lowest and highest value, as [low, high]"),
    "step": Key("number", "the width of a cell; if any state has none, the grid is automatic"),
    "noise": Key("number", "the bound on the measurement's error"),
    "radius": Key("number", "how far a long hold may stray from the cell's centre"),
    "periodic": Key("flag", "whether the two ends of the range are the same point"),
    "saturates": Key(
        "other", "the ends of the range at which the state stops", choices=("low", "high", "both")
    ),
    "measured": Key("flag", "false if the state has no sensor"),
    "uncertainty": Key("number", "without a sensor, how closely prediction must know the state"),
    **SIGNAL,
}
INPUT = {
    "range": Key("range", "the lowest and highest value, as [low, high]"),
    "step": Key("number", "the input takes its multiples; left out, any value in the range"),
    "values": Key("numbers", "the values that the input takes, in place of range and step"),
    "unit": _UNIT,
    "max_change": Key("number", "the most by which successive commands may differ"),
}
DISTURBANCE = {"range": Key("range", "the bounds on the signal, as [low, high]", required=True)}
MARGINS = {
    "gamma1": Key("number", "by state, how far a cell is grown before it is moved", named=True),
    "gamma2": Key("number", "by state, how far the set that it reaches is grown", named=True),
}
PROBLEM = {
    "parameters": Key("number", "named constants", named=True),
    "states": Key("other", "each state's range and step", required=True, named=True, keys=STATE),
    "inputs": Key("other", "the values that each input can take", named=True, keys=INPUT),
    "input_constraints": Key(
        "conditions", "what must hold of the inputs and states while they act"
    ),
    "signals": Key("other", "commands from outside, read exactly", named=True, keys=SIGNAL),
    "disturbances": Key("other", "unknown bounded signals", named=True, keys=DISTURBANCE),
    "definitions": Key("expression", "named expressions", named=True),
    "dynamics": Key("expression", "each state's time derivative", named=True),
    "update": Key("expression", "each state's next value, in place of dynamics", named=True),
    "period": Key("number", "the time between samples", required=True),
    "delay": Key("number", "the bound on the sensor's delay plus the actuator's"),
    "regions": Key("region", "named sets of states, for the specification", named=True),
    "specification": Key("formula", "an LTL formula over the regions' names", required=True),
    "cost": Key("expression", "a rate in the states and inputs, minimised in place of time"),
    "initial": Key("region", "a set of states, all of which must win"),
    "margins": Key(
        "other",
        "how noise and delay are allowed for",
        keys=MARGINS,
        choices=("local", "tracked", "uniform", "none"),
    ),
    "method": Key(
        "other", "how reachable sets are bounded", choices=("zonotope", "one-step", "lyapunov")
    ),
    "durations": Key("other", "which holds are offered", choices=("ladder", "longest", "fixed")),
    "max_periods": Key("number", "the longest hold, in periods"),
    "precision": Key(
        "other", "the numbers in which the controller computes", choices=("double", "single")
    ),
    "shield": Key("flag", "whether the controller also knows which other inputs are safe"),
    "remember_input": Key("flag", "whether the controller's table also depends on its last input"),
    "labels": Key("other", "how regions are judged along a step", choices=("tube", "delta")),
    "semantics": Key(
        "other", "at which times the specification holds", choices=("continuous", "sampled")
    ),
}


def keys_under(path: Sequence[str]) -> Mapping[str, Key]:
    """The fixed keys of the mapping at `path`; none where the user chooses the names."""
    table: Mapping[str, Key] = PROBLEM
    parts = iter(path)
    for part in parts:
        key = table.get(part)
        if key is None or key.keys is None or (key.named and next(parts, None) is None):
            return {}
        table = key.keys
    return table
