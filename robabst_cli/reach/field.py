"""The plant's vector field and its derivatives on one tape, in the units that kernels work in.

Each state is measured in its own unit (the abstraction picks the grid step) and time in periods,
so that cell borders and hold lengths are exact floats.
"""

import itertools
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from robabst_cli.language.expression import ZERO, Expr, node, number, substitute, variable
from robabst_cli.native.arrays import Floats2, Floats3, Longs1, Longs2
from robabst_cli.problem.model import Problem
from robabst_cli.reach.derivatives import differentiate
from robabst_cli.sets.rounding import enclose
from robabst_cli.sets.tape import Tape, record

# The tape's stages.
SETUP, VALUE, JACOBIAN, HESSIAN, IMAGE = range(5)


class Field(NamedTuple):
    tape: Tape
    value: Longs1  # [state] -> slot of its rate; for a discrete-time plant, of its increment
    jacobian: Longs2  # [state, by state] -> slot
    hessian: Longs2  # [entry that is not zero] -> state, by state j, by state k >= j, slot
    image: Longs1  # [state] -> slot of its next value; empty for a continuous-time plant
    inputs: Floats3  # [input combination, input] -> low, high
    disturbances: Floats2  # [disturbance] -> low, high


def input_values(problem: Problem) -> Floats2:
    """Every grid input, the last input varying fastest. Without inputs there is one, empty."""
    values = ([float(value) for value in each.values] for each in problem.inputs)
    return np.array(list(itertools.product(*values)), np.float64)


def rates(problem: Problem) -> list[Expr]:
    """Each state's derivative, or for a discrete-time plant its increment."""
    if not problem.discrete:
        return list(problem.dynamics)
    pairs = zip(problem.dynamics, problem.state_names, strict=True)
    return [_without_term(image, variable(name)) for image, name in pairs]


def _without_term(total: Expr, term: Expr) -> Expr:
    """total - term, cancelled where `term` is one of the terms of a sum."""
    pending: list[tuple[Expr, tuple[tuple[str, Expr], ...]]] = [(total, ())]
    visited = set()
    while pending:
        expr, others = pending.pop()
        if expr is term:
            rest = ZERO
            for op, other in others:
                rest = node(op, rest, other)
            return rest
        if expr.op in ("add", "sub") and expr not in visited:
            visited.add(expr)
            pending.append((expr.args[0], (*others, (expr.op, expr.args[1]))))
            if expr.op == "add":
                pending.append((expr.args[1], (*others, ("add", expr.args[0]))))
    return node("sub", total, term)


def in_units(
    problem: Problem, exprs: Sequence[Expr], units: Sequence[Fraction], factor: Fraction
) -> list[Expr]:
    """One expression for each state, times `factor`, with states and results in `units`."""
    scaled = {
        name: node("mul", number(unit), variable(name))
        for name, unit in zip(problem.state_names, units, strict=True)
    }
    pairs = zip(substitute(exprs, scaled), units, strict=True)
    return [node("mul", number(factor / unit), expr) for expr, unit in pairs]


def scaled_rates(problem: Problem, units: Sequence[Fraction]) -> list[Expr]:
    factor = Fraction(1) if problem.discrete else problem.period
    return in_units(problem, rates(problem), units, factor)


def build_field(problem: Problem, units: Sequence[Fraction]) -> Field:
    names = problem.state_names
    values = scaled_rates(problem, units)
    columns = [differentiate(values, name) for name in names]
    curved = {
        (state, j, k): expr
        for j, k in itertools.combinations_with_replacement(range(len(names)), 2)
        for state, expr in enumerate(differentiate(columns[j], names[k]))
        if expr is not ZERO
    }
    images = in_units(problem, problem.dynamics, units, Fraction(1)) if problem.discrete else []
    tape, (value, jacobian, hessian, image) = record(
        [values, [expr for column in columns for expr in column], list(curved.values()), images],
        moving=names,
        fixed=[*problem.input_names, *(each.name for each in problem.disturbances)],
    )
    ranges = [[enclose(value, value) for value in each.values] for each in problem.inputs]
    inputs = list(itertools.product(*ranges))
    return Field(
        tape=tape,
        value=value,
        jacobian=jacobian.reshape(len(names), len(names)).T.copy(),
        hessian=np.column_stack([np.array(list(curved), np.int64).reshape(-1, 3), hessian]),
        image=image,
        inputs=np.array(inputs, np.float64).reshape(len(inputs), len(ranges), 2),
        disturbances=np.array(
            [enclose(each.low, each.high) for each in problem.disturbances], np.float64
        ).reshape(-1, 2),
    )
