"""What regions mean, worked out anew: none of this is shared with the labels or the judge."""

from collections.abc import Mapping
from fractions import Fraction

import numpy as np

from robabst_cli.language.constants import value_of
from robabst_cli.language.expression import Expr, fold
from robabst_cli.language.formula import Formula
from robabst_cli.language.regions import AllOf, AnyOf, Below, Between, Not, Region, closed_core
from robabst_cli.problem.evaluation import evaluator
from robabst_cli.problem.model import Problem
from robabst_cli.verification.boxes import Array

Line = tuple[str, Fraction, Fraction]  # a state (or none), its slope, and a constant


def claimed_set(proposition: Formula, regions: Mapping[str, Region]) -> Region:
    parts = tuple(claimed_set(part, regions) for part in proposition.args)
    match proposition.op:
        case "atom":
            return regions[proposition.name]
        case "!":
            return Not(parts[0])
        case "&" | "true":
            return AllOf(parts)
        case "|" | "false":
            return AnyOf(parts)
        case "core":  # no part of the formula as written: the product defines it
            return closed_core(parts[0])
    raise ValueError(f"'{proposition.op}' has no place in a proposition")


def line_of(region: Below) -> Line | None:
    """`left - right` as a slope times one state plus a constant, if it has that form."""
    line = _combine("sub", fold([region.left, region.right], _line))
    return line if line and line[1] else None


def _line(expr: Expr, args: list[Line | None]) -> Line | None:
    if not expr.variables:
        return "", Fraction(0), value_of(expr)
    return (expr.name, Fraction(1), Fraction(0)) if expr.name else _combine(expr.op, args)


def _combine(op: str, args: list[Line | None]) -> Line | None:
    match op, args:
        case "neg", [(x, a, b)]:
            return x, -a, -b
        case "add" | "sub", [(x, a, b), (y, c, d)] if x == y or not (x and y):
            sign = 1 if op == "add" else -1
            return x or y, a + sign * c, b + sign * d
        case "mul", [(x, a, b), (y, c, d)] if not (x and y):
            return x or y, a * d + b * c, b * d
        case "div", [(x, a, b), ("", _, d)] if d:
            return x, a / d, b / d
    return None


def has_truth(problem: Problem, region: Region, points: Array, truth: bool = True) -> Array:
    """At points [point, state]. Where an inequality has no value, it is neither true nor false."""
    if isinstance(region, Not):
        return has_truth(problem, region.part, points, not truth)
    if isinstance(region, Between):
        axis = problem.state_names.index(region.state)
        values = _turned(problem, points, axis, region.low)
        return ((float(region.low) <= values) & (values <= float(region.high))) == truth
    if isinstance(region, Below):
        states = [_turned(problem, points, i, state.low) for i, state in enumerate(problem.states)]
        sides = evaluator([region.left, region.right], problem.state_names, on_arrays=True)
        left, right = sides(states)[:: 1 if truth else -1]
        below = left < right if region.strict == truth else left <= right
        return np.broadcast_to(below, len(points))
    parts = np.array([has_truth(problem, part, points, truth) for part in region.parts], np.bool_)
    parts = parts.reshape(len(region.parts), len(points))
    return np.asarray(
        parts.all(axis=0) if isinstance(region, AllOf) == truth else parts.any(axis=0)
    )


def _turned(problem: Problem, points: Array, axis: int, start: Fraction) -> Array:
    """One coordinate; if it is periodic, within the turn that begins at `start`."""
    state, values = problem.states[axis], points[:, axis]
    if not state.periodic:
        return values
    return float(start) + (values - float(start)) % float(state.high - state.low)
