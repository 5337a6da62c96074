"""Expressions and regions in plain floating point, for replays and pictures. It proves nothing."""

import math
import operator
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from robabst_cli.language.constants import bounds_of
from robabst_cli.language.expression import (
    UNARY_FUNCTIONS,
    Expr,
    fold,
    in_order,
    node,
    number,
    variable,
)
from robabst_cli.language.lookup import Lookup, with_lookups
from robabst_cli.language.regions import AllOf, Below, Between, Not, Region
from robabst_cli.problem.model import Problem

_ARITHMETIC = {name: getattr(operator, name) for name in ("add", "sub", "mul", "neg", "abs")}
_ON_NUMBERS: dict[str, Any] = {
    **{name: getattr(math, name) for name in UNARY_FUNCTIONS if name != "abs"},
    **_ARITHMETIC,
    "div": operator.truediv,
    "pow": math.pow,
    "min": min,
    "max": max,
    "atan2": lambda y, x: math.atan2(y + 0.0, x + 0.0),  # adding 0 drops the sign of a zero
    "hypot": math.hypot,
    "cbrt": lambda x: float(np.cbrt(x)),
    "sign": lambda x: 1.0 if x > 0 else -1.0 if x < 0 else x,
    "step": lambda x: 1.0 if x >= 0 else 0.0 if x < 0 else x,
    "kink": lambda x: 0.0 * x,  # in a derivative: the slope of a step, beside its jump
    "select": lambda switch, a, b: a if switch == 1 else b if switch == 0 else math.nan,
}
_ON_ARRAYS: dict[str, Any] = {
    **{name: getattr(np, name) for name in UNARY_FUNCTIONS if hasattr(np, name)},
    **_ARITHMETIC,
    "asin": np.arcsin,
    "acos": np.arccos,
    "atan": np.arctan,
    "div": np.divide,
    "pow": np.power,
    "min": np.minimum,
    "max": np.maximum,
    "atan2": lambda y, x: np.arctan2(y + 0.0, x + 0.0),
    "hypot": np.hypot,
    "cbrt": np.cbrt,
    "sign": np.sign,
    "step": lambda x: np.heaviside(x, 1.0),
    "kink": lambda x: 0.0 * x,
    "select": lambda switch, a, b: np.where(switch == 1, a, np.where(switch == 0, b, np.nan)),
}


def evaluator(
    exprs: Sequence[Expr], names: Sequence[str], on_arrays: bool = False
) -> Callable[[Sequence[Any]], list[Any]]:
    """A function from the variables' values to the expressions' values, NaN where undefined."""
    functions = _ON_ARRAYS if on_arrays else _ON_NUMBERS
    exprs = with_lookups(fold(exprs, _with_constants_folded))
    nodes = in_order(exprs)
    constants = [expr for expr in nodes if expr.op == "number"]
    operations = [expr for expr in nodes if expr.args]
    slots = {expr: i for i, expr in enumerate([*map(variable, names), *constants, *operations])}
    known = [float(expr.value) for expr in constants]
    steps: list[tuple[Any, ...]] = [
        (
            functions.get(expr.op) or _table(expr.op, on_arrays),
            *[*(slots[arg] for arg in expr.args), -1, -1][:3],
        )
        for expr in operations
    ]
    results = [slots[expr] for expr in exprs]

    def evaluate(arguments: Sequence[Any]) -> list[Any]:
        values = [*arguments, *known]
        try:
            for function, a, b, c in steps:
                if b < 0:
                    values.append(function(values[a]))
                elif c < 0:
                    values.append(function(values[a], values[b]))
                else:
                    values.append(function(values[a], values[b], values[c]))
        except (ValueError, ArithmeticError):
            # It may lie in a branch that is not taken.
            for function, *places in steps[len(values) - len(arguments) - len(known) :]:
                values.append(_or_nan(function, [values[at] for at in places if at >= 0]))
        return [values[slot] for slot in results]

    return np.errstate(all="ignore")(evaluate) if on_arrays else evaluate


def _table(op: str, on_arrays: bool) -> Callable[[Any], Any]:
    assert isinstance(op, Lookup)
    xs, ys = np.array(op.points, np.float64).T.copy()
    return (lambda x: np.interp(x, xs, ys)) if on_arrays else lambda x: float(np.interp(x, xs, ys))


def _or_nan(function: Callable[..., float], args: list[float]) -> float:
    if function is not _ON_NUMBERS["select"] and any(map(math.isnan, args)):
        return math.nan
    try:
        return function(*args)
    except (ValueError, ArithmeticError):
        return math.nan


def _with_constants_folded(expr: Expr, args: list[Expr]) -> Expr:
    """Doubles would lose the digits of a constant that cancels."""
    if not expr.variables and (bounds := bounds_of(expr)):
        return number(0 if bounds[0] <= 0 <= bounds[1] else bounds[0])
    return node(expr.op, *args) if args else expr


def plant_function(
    problem: Problem, on_arrays: bool = False
) -> Callable[[Sequence[Any]], list[Any]]:
    """The dynamics, as a function of the states, inputs and disturbances in one sequence."""
    names = [*problem.state_names, *problem.input_names, *(w.name for w in problem.disturbances)]
    return evaluator(problem.dynamics, names, on_arrays)


def domain_bounds(problem: Problem) -> NDArray[np.float64]:
    """X's lower bounds, then its upper bounds; a periodic state has none."""
    bounds = [(-math.inf, math.inf) if s.periodic else (s.low, s.high) for s in problem.states]
    return np.array(bounds, np.float64).T


def wrapped(problem: Problem, points: NDArray[np.float64]) -> NDArray[np.float64]:
    """Points [..., state] with each periodic state brought into its range."""
    points = points.copy()
    for i, state in enumerate(problem.states):
        if state.periodic:
            low, length = float(state.low), float(state.high - state.low)
            points[..., i] -= length * np.floor((points[..., i] - low) / length)
    return points


def membership(
    problem: Problem, region: Region, slack: float = 0.0, negated: bool = False
) -> Callable[[NDArray[np.float64]], NDArray[np.bool_]]:
    """A test of wrapped points [..., state]. With `slack`, in steps, near misses count as in."""
    if isinstance(region, Not):
        return membership(problem, region.part, slack, not negated)
    if isinstance(region, Between):
        return _between(problem, region, -slack if negated else slack, negated)
    if isinstance(region, Below):
        return _below(problem, region, slack, negated)
    parts = [membership(problem, part, slack, negated) for part in region.parts]
    every = isinstance(region, AllOf) != negated

    def combined(points: NDArray[np.float64]) -> NDArray[np.bool_]:
        result = np.full(points.shape[:-1], every)
        for part in parts:
            result = result & part(points) if every else result | part(points)
        return result

    return combined


def _between(
    problem: Problem, region: Between, slack: float, negated: bool
) -> Callable[[NDArray[np.float64]], NDArray[np.bool_]]:
    axis = problem.state_names.index(region.state)
    state = problem.states[axis]
    low = float(region.low) - slack * float(state.step)
    high = float(region.high) + slack * float(state.step)
    if state.periodic:
        length = float(state.high - state.low)
        return lambda points: ((points[..., axis] - low) % length <= high - low) != negated
    return lambda points: ((low <= points[..., axis]) & (points[..., axis] <= high)) != negated


def _below(
    problem: Problem, region: Below, slack: float, negated: bool
) -> Callable[[NDArray[np.float64]], NDArray[np.bool_]]:
    sides = [region.right, region.left] if negated else [region.left, region.right]
    evaluate = evaluator(sides, problem.state_names, on_arrays=True)
    compare = np.less if region.strict != negated else np.less_equal
    nudges = slack * np.diag([float(state.step) for state in problem.states])
    shifts = [np.zeros(len(nudges)), *([*nudges, *-nudges] if slack else [])]

    def test(points: NDArray[np.float64]) -> NDArray[np.bool_]:
        result = np.zeros(points.shape[:-1], np.bool_)
        for shift in shifts:
            result |= compare(*evaluate(list(np.moveaxis(points + shift, -1, 0))))
        return result

    return test
