"""SymPy's expressions and python-control's systems, as the text of a problem file."""

import sys
from collections.abc import Mapping
from typing import Any

from robabst_cli.errors import InputError

_FUNCTIONS = {"Abs": "abs", "Min": "min", "Max": "max"}
_JOINS = {"Add": " + ", "Mul": "*", "And": " and ", "Or": " or "}


def is_symbolic(value: object) -> bool:
    """Whoever has such a value has imported SymPy already."""
    return "sympy" in sys.modules and isinstance(value, sys.modules["sympy"].Basic)


def symbolic_text(expr: Any) -> str:
    """A function of time alone, as `dynamicsymbols` makes, stands for its name."""
    import sympy
    from sympy.core.function import AppliedUndef

    def inner(part: Any) -> str:
        text = symbolic_text(part)
        return text if text.isidentifier() or text.isdigit() else f"({text})"

    kind = type(expr).__name__
    if expr.is_Symbol or (isinstance(expr, AppliedUndef) and list(map(str, expr.args)) == ["t"]):
        return str(expr.name)
    if expr.is_Float:
        return repr(float(expr))
    if expr is sympy.E:
        return "exp(1)"
    if expr.is_Atom:
        return str(expr)
    if kind in _JOINS:
        return _JOINS[kind].join(map(inner, expr.args))
    if expr.is_Pow:
        base, power = expr.args
        if power.is_number and power.is_negative:
            return f"1/{inner(sympy.Pow(base, -power))}"
        if power == sympy.S.Half:
            return f"sqrt({symbolic_text(base)})"
        return f"{inner(base)}^{inner(power)}"
    if expr.is_Relational:
        return f"{symbolic_text(expr.lhs)} {expr.rel_op} {symbolic_text(expr.rhs)}"
    if kind == "Not":
        return f"not {inner(expr.args[0])}"
    if kind in ("Piecewise", "Heaviside"):
        *cases, (text, otherwise) = (
            expr.rewrite(sympy.Piecewise).args if kind == "Heaviside" else expr.args
        )
        if otherwise is not sympy.true:
            raise InputError(f"is {expr}, which has no last case. End it with (value, True).")
        text = symbolic_text(text)
        for value, condition in reversed(cases):
            if not (kind == "Heaviside" and condition.rel_op == "=="):  # a switch covers its jump
                text = f"if({symbolic_text(condition)}, {symbolic_text(value)}, {text})"
        return str(text)
    if not (expr.is_Function or kind in _FUNCTIONS):
        raise InputError(f"holds a SymPy {kind}, which a problem cannot. Work it out first.")
    return f"{_FUNCTIONS.get(kind, kind)}({', '.join(map(symbolic_text, expr.args))})"


def with_equations(data: Mapping[str, Any], source: str) -> Mapping[str, Any]:
    """The data, with a vector of equations or a `StateSpace` turned into one for each state."""
    for key in ("dynamics", "update"):
        given: Any = data.get(key)
        names = _names(data, "states")
        if all(hasattr(given, part) for part in ("A", "B", "dt")):
            return _with_system(data, key, f"{source}: {key}")
        if isinstance(given, list | tuple) or getattr(given, "is_Matrix", False):
            rows = list(given)
            if len(rows) == len(names):
                data = {**data, key: dict(zip(names, rows, strict=True))}
            elif names:
                raise InputError(
                    f"{source}: {key} has {len(rows)} equations. Give one for each state."
                )
    return data


def name_of(key: object) -> str:
    return symbolic_text(key) if is_symbolic(key) else str(key)


def _names(data: Mapping[str, Any], section: str) -> list[str]:
    entries = data.get(section)
    return list(map(name_of, entries)) if isinstance(entries, Mapping) else []


def _with_system(data: Mapping[str, Any], key: str, subject: str) -> Mapping[str, Any]:
    """By its own names if they are the problem's; otherwise in order, disturbances last."""
    import numpy as np

    system, states = data[key], _names(data, "states")
    driving = _names(data, "inputs") + _names(data, "disturbances")
    a, b = np.asarray(system.A, np.float64), np.asarray(system.B, np.float64)
    if b.shape != (len(states), len(driving)):
        raise InputError(
            f"{subject} is a system with {b.shape[0]} states and {b.shape[1]} inputs, but the "
            f"problem has {len(states)} states, and {len(driving)} inputs and disturbances. "
            "Declare one for each."
        )
    for names, kind in ((states, "state_labels"), (driving, "input_labels")):
        if sorted(labels := getattr(system, kind, ())) == sorted(names):
            names[:] = labels
    equations = {
        state: " + ".join(f"({k!r})*{x}" for k, x in zip(row, states + driving, strict=True) if k)
        or "0"
        for state, row in zip(states, np.hstack([a, b]).tolist(), strict=True)
    }
    rest = {name: value for name, value in data.items() if name != key}
    if not system.dt:
        if key == "update" and system.dt is not None:
            raise InputError(f"{subject} is a continuous-time system. Give it as 'dynamics'.")
        return {**rest, key: equations}
    if system.dt is not True:
        period = rest.setdefault("period", float(system.dt))
        if not isinstance(period, int | float) or period != system.dt:
            raise InputError(
                f"{subject} is sampled every {system.dt}, and period is {period}. Leave period out."
            )
    return {**rest, "update": equations}
