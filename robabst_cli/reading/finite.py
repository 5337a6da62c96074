"""Reading finite states and signals, and checking that each keeps to its values."""

import itertools
from collections.abc import Sequence
from fractions import Fraction

from robabst_cli.errors import LimitError
from robabst_cli.language.expression import Expr, in_order
from robabst_cli.language.finite import Values, count_points, outcomes, points, unit_of
from robabst_cli.language.limits import MAX_VALUES
from robabst_cli.language.text import shown
from robabst_cli.problem.model import Role, State
from robabst_cli.reading import keys
from robabst_cli.reading.entry import Entry
from robabst_cli.reading.names import declared

_MOST_WORK = 200_000  # nodes evaluated, to check one state
_FORMS = "{integers: [0, 9]} or {values: [0, 0.5, 2]}"
_INSTEAD = {
    "periodic": " To wrap it round, write if(x == last, first, x + 1).",
    "saturates": " To stop it at an end, use clip(x, low, high).",
    "noise": " It is measured exactly.",
    "uncertainty": " Without a sensor it is predicted exactly.",
}


def finite_state(name: str, values: Sequence[Fraction], role: Role = "state") -> State:
    gap = min(after - before for before, after in itertools.pairwise(values))
    return State(
        name, values[0], values[-1], gap, Fraction(0), None, False, values=tuple(values), role=role
    )


def read_finite(name: str, entry: Entry, role: Role = "state") -> State:
    given = entry["integers"] or entry["values"]
    if not given:
        raise entry.error(f"has no values. Write it as {_FORMS}.")
    for key, other in entry.named(_FORMS).items():
        if other and other.key != given.key and key not in ("unit", "measured"):
            raise other.error(
                f"cannot be used with '{given.key.rpartition('.')[2]}', which makes {name} exact "
                f"and finite. Leave one of them out.{_INSTEAD.get(key, '')}"
            )
    values = (
        _integers(given, role) if entry["integers"] else {item.number() for item in given.items()}
    )
    if len(values) < 2:
        raise given.error(f"has fewer than two values. List more, or make '{name}' a parameter.")
    return finite_state(name, sorted(values), role)


def _integers(entry: Entry, role: Role) -> set[Fraction]:
    low, high = entry.range()
    if low.denominator != 1 or high.denominator != 1:
        raise entry.error(
            f"is [{shown(low)}, {shown(high)}]. Give whole numbers, or list 'values'."
        )
    if high - low >= MAX_VALUES:
        instead = "Give it a 'range' instead" if role == "state" else "Use fewer"
        complaint = f"has more than the limit of {MAX_VALUES:,} values. {instead}."
        raise LimitError(entry.message(complaint))
    return set(map(Fraction, range(int(low), int(high) + 1)))


def read_signals(root: Entry) -> tuple[State, ...]:
    entries = declared(root, "signal")
    for entry in entries.values():
        if entry["range"]:
            raise entry["range"].error(
                f"cannot be used: a signal has finitely many values. Write it as {_FORMS}."
            )
        entry.check_keys(keys.SIGNAL, _FORMS)
    return tuple(read_finite(name, entry, "signal") for name, entry in entries.items())


def check_next_value(entry: Entry, state: State, image: Expr, finite: Values) -> None:
    """Refuses unless the next value is always one of the state's, or a whole gap outside X."""
    unit = unit_of(image, finite)
    if unit is not None and not state.ranked and unit % state.step == 0:
        return
    if count_points(image, finite) * len(in_order([image])) > _MOST_WORK:
        raise entry.error(
            f"has too many cases to check that it always gives one of the values of {state.name}. "
            "Use 'integers', and build the next value from whole numbers."
        )
    own = set(state.values)
    for point in points(image, finite):
        found = outcomes(image, point)
        if found is None:
            name = min(image.variables - finite.keys(), default=state.name)
            raise entry.error(
                f"must give one of the values of {state.name}, but it varies with '{name}'. Use "
                "that only in conditions, as in if(condition, a, b)."
            )
        for value in sorted(found - own):
            if state.low - state.step < value < state.high + state.step:
                where = ", ".join(f"{name} = {shown(at)}" for name, at in point.items())
                raise entry.error(
                    f"may give {shown(value)}{f' where {where}' if where else ''}, which is not "
                    f"one of the values of {state.name}. Add it to them, or correct the equation."
                )
