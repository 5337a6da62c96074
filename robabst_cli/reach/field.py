"""The plant's vector field and its derivatives on one tape, in the units that kernels work in.

Each state is measured in its own unit (the abstraction picks the grid step) and time in periods,
so that cell borders and hold lengths are exact floats.
"""

import itertools
import math
from collections.abc import Sequence
from fractions import Fraction
from operator import lt
from typing import NamedTuple

import numpy as np

from robabst_cli.errors import InputError
from robabst_cli.language.expression import ZERO, Expr, node, number, substitute, variable
from robabst_cli.language.lookup import with_lookups
from robabst_cli.native.arrays import Floats2, Floats3, Longs1, Longs2, Longs3
from robabst_cli.problem.model import Problem, State
from robabst_cli.reach.border import (
    delicate_faces,
    inward_motion,
    never_outward,
    with_roots_extended,
)
from robabst_cli.reach.derivatives import differentiate
from robabst_cli.reach.exact import cancelled, uses
from robabst_cli.reach.forms import with_single_uses
from robabst_cli.reach.rough import freezable, with_switches
from robabst_cli.reach.uncertain import collect, with_factors_outside
from robabst_cli.sets.rounding import enclose
from robabst_cli.sets.tape import Tape, record

# The tape's stages. From IMAGE on each runs by itself; each face of X has one, from FACES on.
SETUP, VALUE, JACOBIAN, HESSIAN, IMAGE, COLLECTED, FACES = range(7)


class Rough(NamedTuple):
    """For each `rough.RoughTerm`, the slots of its parts."""

    value: Longs1
    frozen: Longs1
    range: Longs1
    slopes: Longs2  # [term, state] -> slot, or -1 if the term does not read the state
    depth: Longs1


class Border(NamedTuple):
    motion: Longs2  # [state, side] -> slot of `border.inward_motion`
    never_outward: Longs3  # [input combination, state, side]; the last row is for all inputs
    inputs: Floats3  # those of the rows before the last
    choice: int  # the slot that holds the number of the present row


class Field(NamedTuple):
    tape: Tape
    value: Longs1  # [state] -> slot of its rate; for a discrete-time plant, of its increment
    jacobian: Longs2  # [state, by state] -> slot
    hessian: Longs2  # [entry that is not zero] -> state, by state j, by state k >= j, slot
    image: Longs1  # [state] -> slot of its next value; empty for a continuous-time plant
    calm: Longs1  # [state] -> slot; these two are `uncertain.Collected`, or empty
    columns: Longs2  # [column, state] -> slot
    inputs: Floats3  # [input combination, input] -> low, high
    disturbances: Floats2  # [disturbance] -> low, high
    stops: Floats3  # [state, side] -> an enclosure of where it stops; infinite if it does not
    rough: Rough
    border: Border


def input_values(problem: Problem) -> Floats2:
    """Every grid input, the last input varying fastest. Without inputs there is one, empty."""
    values = (each.commands for each in problem.inputs)
    return np.array(list(itertools.product(*values)), np.float64)


def _images(problem: Problem) -> list[Expr]:
    """The next values of a discrete-time plant, held at their stops."""
    images = []
    for image, state in zip(problem.dynamics, problem.states, strict=True):
        floored = node("max", image, number(state.low)) if state.saturates[0] else image
        images.append(node("min", floored, number(state.high)) if state.saturates[1] else floored)
    return images


def rates(problem: Problem) -> list[Expr]:
    """Each state's derivative, or for a discrete-time plant its increment."""
    if not problem.discrete:
        return list(problem.dynamics)
    pairs = zip(_images(problem), problem.state_names, strict=True)
    return [_increment(image, name) for image, name in pairs]


def _increment(image: Expr, name: str, depth: int = 4) -> Expr:
    """image - name, cancelled so that it comes out as exactly zero where the state rests."""
    if (rest := _without_term(image, variable(name))) is not None:
        return rest
    if image.op in ("min", "max", "select") and depth > 0:
        branches = (_increment(branch, name, depth - 1) for branch in image.args[-2:])
        return node(image.op, *image.args[:-2], *branches)
    plain = node("sub", image, variable(name))
    collected = cancelled(plain, name)[1]
    counts = (uses([collected, plain], [each]) for each in plain.variables - {name})
    better = lt(*uses([collected, plain], [name])) and all(new <= old for new, old in counts)
    return collected if better else plain


def _without_term(total: Expr, term: Expr) -> Expr | None:
    """total - term, if `term` is one of the terms of a sum."""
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
    return None


def _over_units(problem: Problem, exprs: Sequence[Expr], units: Sequence[Fraction]) -> list[Expr]:
    pairs = zip(problem.state_names, units, strict=True)
    return substitute(exprs, {x: node("mul", number(unit), variable(x)) for x, unit in pairs})


def in_units(
    problem: Problem, exprs: Sequence[Expr], units: Sequence[Fraction], factor: Fraction
) -> list[Expr]:
    """One expression for each state, times `factor`, with states and results in `units`."""
    pairs = zip(_over_units(problem, exprs, units), units, strict=True)
    return [node("mul", number(factor / unit), expr) for expr, unit in pairs]


def scaled_rates(problem: Problem, units: Sequence[Fraction]) -> list[Expr]:
    factor = Fraction(1) if problem.discrete else problem.period
    return in_units(problem, rates(problem), units, factor)


def _stops(problem: Problem, state: State, unit: Fraction) -> list[tuple[float, float]]:
    if any(state.saturates) and problem.method != "zonotope":
        raise InputError(
            f"{problem.place('method')}: {state.name} saturates, which method "
            f"'{problem.method}' cannot follow. Use 'zonotope'."
        )
    ends = zip(state.saturates, (state.low, state.high), (-math.inf, math.inf), strict=True)
    return [enclose(end / unit, end / unit) if stops else (far, far) for stops, end, far in ends]


def _as_enclosed(problem: Problem, exprs: Sequence[Expr]) -> list[Expr]:
    sliding = () if problem.discrete else problem.state_names
    exprs = with_roots_extended(problem, with_lookups(exprs))
    exprs = with_single_uses(exprs, problem.state_names)
    return with_switches(exprs, sliding)


def _border(
    problem: Problem, written: Sequence[Expr], units: Sequence[Fraction]
) -> tuple[list[Expr], np.ndarray]:
    """For each face of X, its `inward_motion` over states in `units`, and its `never_outward`."""
    motions, columns = [], []
    unproved = np.zeros(math.prod(len(each.values) for each in problem.inputs), np.bool_)
    for state, expr, faces in zip(problem.states, written, delicate_faces(problem), strict=True):
        for side, exact in enumerate(faces):
            motions.append(inward_motion(problem, state, side, expr, exact))
            columns.append(never_outward(problem, state, motions[-1]) if exact else unproved)
    table = np.array(columns).T.reshape(-1, len(written), 2)
    return _over_units(problem, motions, units), np.array([*table, table.all(axis=0)], np.int64)


def build_field(problem: Problem, units: Sequence[Fraction]) -> Field:
    names, n = problem.state_names, len(problem.states)
    factor = Fraction(1) if problem.discrete else problem.period
    plain = in_units(problem, _as_enclosed(problem, rates(problem)), units, factor)
    values, terms = freezable(with_factors_outside(problem, plain), names)
    calm, shared = collect(problem, values) or ([], [])
    columns = [differentiate([*values, *(term.expr for term in terms)], name) for name in names]
    curved = {
        (state, j, k): expr
        for j, k in itertools.combinations_with_replacement(range(n), 2)
        for state, expr in enumerate(differentiate(columns[j][:n], names[k]))
        if expr is not ZERO
    }
    written = _as_enclosed(problem, _images(problem) if problem.discrete else problem.dynamics)
    images = in_units(problem, written, units, Fraction(1)) if problem.discrete else []
    motions, table = _border(problem, written, units)
    fixed = [*problem.input_names, *(each.name for each in problem.disturbances), "input number"]
    marks = [each.name for term in terms for each in (term.frozen, term.range)]
    tape, (value, slopes, hessian, image, collected, *faces) = record(
        [
            [*values, *(term.expr for term in terms)],
            [expr for column in columns for expr in column],
            list(curved.values()),
            images,
            [*calm, *(expr for column in shared for expr in column)],
            *([motion] for motion in motions),
        ],
        moving=names,
        fixed=fixed,
        marks=marks,
        apart=2 + len(motions),
    )
    slopes = slopes.reshape(n, -1).T
    reads = np.array([name in term.expr.variables for term in terms for name in names], bool)
    frozen = n + len(fixed) + 2 * np.arange(len(terms), dtype=np.int64)
    ranges = [[enclose(*span) for span in each.spans] for each in problem.inputs]
    combinations = list(itertools.product(*ranges))
    inputs = np.array(combinations, np.float64).reshape(len(combinations), len(ranges), 2)
    return Field(
        tape=tape,
        value=value[:n].copy(),
        jacobian=slopes[:n].copy(),
        hessian=np.column_stack([np.array(list(curved), np.int64).reshape(-1, 3), hessian]),
        image=image,
        calm=collected[:n].copy(),
        columns=collected[n:].reshape(-1, n).copy(),
        inputs=inputs,
        disturbances=np.array(
            [enclose(each.low, each.high) for each in problem.disturbances], np.float64
        ).reshape(-1, 2),
        stops=np.array(
            [_stops(problem, *pair) for pair in zip(problem.states, units, strict=True)]
        ),
        rough=Rough(
            value=value[n:].copy(),
            frozen=frozen,
            range=frozen + 1,
            slopes=np.where(reads.reshape(-1, n), slopes[n:], -1).copy(),
            depth=np.array([term.depth for term in terms], np.int64),
        ),
        border=Border(np.array(faces).reshape(n, 2), table, inputs, choice=n + len(fixed) - 1),
    )
