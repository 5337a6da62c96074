"""Expressions as an instruction tape: data that one compiled kernel evaluates on intervals."""

import itertools
import math
from collections.abc import Sequence
from enum import IntEnum
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from robabst_cli.language.constants import bounds_of
from robabst_cli.language.expression import ONE, Expr, in_order, variable
from robabst_cli.language.lookup import Lookup, Points
from robabst_cli.native.arrays import Floats2, Longs1, Longs2
from robabst_cli.native.loader import call
from robabst_cli.sets.rounding import enclose


class Op(IntEnum):
    ADD = 0
    SUB = 1
    MUL = 2
    DIV = 3
    NEG = 4
    WHOLE_POWER = 5
    INVERSE_POWER = 6
    POW = 7
    SQRT = 8
    SIN = 9
    COS = 10
    TAN = 11
    ASIN = 12
    ACOS = 13
    ATAN = 14
    SINH = 15
    COSH = 16
    TANH = 17
    EXP = 18
    LOG = 19
    ABS = 20
    MIN = 21
    MAX = 22
    SIGN = 23  # [-1, 1] at zero, which also holds every slope of abs
    KINK = 24  # the derivative of a jump: zero, but undefined where its argument may be zero
    CBRT = 25
    HYPOT = 26
    ATAN2 = 27
    STEP = 28  # 1 from zero up, else 0
    SELECT = 29  # the branch that is not taken may be undefined
    LOOKUP = 30  # plus `Lookup.order`; its first and last segment follow its argument


class Tape(NamedTuple):
    """Slots hold intervals. The first are the variables: the moving ones, then the others."""

    code: Longs2  # [instruction] -> operation, slots of its result and first, last, middle argument
    initial: Floats2  # [slot] -> low, high; only the constants are filled in
    # Stage s is code[stages[s]:stages[s + 1]]. Stage 0 needs no moving variable; each later one
    # completes a group of results.
    stages: Longs1
    segments: Floats2  # of all tables, as `_segments` gives them


def record(
    groups: Sequence[Sequence[Expr]],
    moving: Sequence[str],
    fixed: Sequence[str] = (),
    marks: Sequence[str] = (),
    apart: int = 0,
) -> tuple[Tape, list[Longs1]]:
    """A tape for groups of expressions, and for each group the slots of its results.

    A stage needs those before it to have run; each of the last `apart` needs only stage 0.
    `marks` are moving variables too, whose slots come after the fixed ones.
    """
    everything = in_order([ONE, *(expr for group in groups for expr in group)])
    leaves = [variable(name) for name in (*moving, *fixed, *marks)]
    moving = [*moving, *marks]
    constants, (tables, spans) = _constants(everything), _tables(everything)
    leaves += constants
    slots = {expr: slot for slot, expr in enumerate(leaves)}
    still = [expr for expr in everything if expr.variables.isdisjoint(moving)]
    code: list[tuple[int, ...]] = []
    stages = [0]
    for stage, group in enumerate((still, *groups)):
        alone = stage > len(groups) - apart
        for expr in in_order(group):
            if expr not in slots or (alone and expr.args and not expr.variables.isdisjoint(moving)):
                slots.setdefault(expr, len(slots))
                args = [slots[expr.args[k]] for k in (0, -1, len(expr.args) // 2)]
                if isinstance(expr.op, Lookup):
                    args[1:] = spans[expr.op.points]
                code.append((_operation(expr), slots[expr], *args))
        code[stages[-1] :] = _by_depth(code[stages[-1] :])
        stages.append(len(code))
    initial = np.zeros((len(slots), 2))
    for expr, bounds in constants.items():
        low, high = enclose(*bounds)
        initial[slots[expr]] = (low, high) if math.isfinite(high - low) else math.nan
    lines = np.array(code, np.int64).reshape(-1, 5)
    tape = Tape(lines, initial, np.array(stages, np.int64), tables)
    return tape, [np.array([slots[expr] for expr in group], np.int64) for group in groups]


def _constants(ordered: list[Expr]) -> dict[Expr, tuple[Fraction, Fraction]]:
    """Each is enclosed as a whole, as doubles would lose one that cancels; but no table is."""
    tabled: set[Expr] = set()
    for expr in ordered:
        if isinstance(expr.op, Lookup) or not tabled.isdisjoint(expr.args):
            tabled.add(expr)
    plain = (expr for expr in ordered if not expr.variables and expr not in tabled)
    return {expr: bounds for expr in plain if (bounds := bounds_of(expr))}


def _tables(exprs: list[Expr]) -> tuple[Floats2, dict[Points, tuple[int, int]]]:
    """The segments of every table, and for each table its first and last."""
    rows: list[tuple[float, ...]] = []
    spans = {}
    for points in dict.fromkeys(e.op.points for e in exprs if isinstance(e.op, Lookup)):
        spans[points] = len(rows), len(rows) + len(points)
        rows += _segments(points)
    return np.array(rows).reshape(-1, 6), spans


def _segments(points: Points) -> list[tuple[float, ...]]:
    """For each segment, enclosures of where it begins, of its value there, and of its slope."""
    slopes = [(y1 - y0) / (x1 - x0) for (x0, y0), (x1, y1) in itertools.pairwise(points)]
    before = enclose(points[0][1], points[0][1])
    rows: list[tuple[float, ...]] = [(-math.inf, -math.inf, *before, 0.0, 0.0)]
    for (x, y), slope in zip(points, [*slopes, Fraction(0)], strict=True):
        rows.append((*enclose(x, x), *enclose(y, y), *enclose(slope, slope)))
    return rows


def _by_depth(code: list[tuple[int, ...]]) -> list[tuple[int, ...]]:
    """Neighbours then seldom wait for each other, so the processor overlaps them."""
    depth: dict[int, int] = {}
    for op, result, *args in code:
        depth[result] = 1 + max(depth.get(arg, 0) for arg in args[: 1 if op >= Op.LOOKUP else 3])
    return sorted(code, key=lambda line: (depth[line[1]], line[0]))


def _operation(expr: Expr) -> int:
    if isinstance(expr.op, Lookup):
        return Op.LOOKUP + expr.op.order
    if expr.op == "pow" and expr.args[1].op == "number":
        exponent = expr.args[1].value
        if exponent.denominator == 1 and abs(exponent) < 2**53:
            return Op.WHOLE_POWER if exponent >= 0 else Op.INVERSE_POWER
    return Op[expr.op.upper()]


def enclose_over(exprs: Sequence[Expr], names: Sequence[str], boxes: np.ndarray) -> np.ndarray:
    """For boxes [box, variable, 2], an outer range [box, expression, 2]; NaN where it has none."""
    tape, (slots,) = record([exprs], names)
    ranges = np.empty((len(boxes), len(exprs), 2))
    boxes = np.ascontiguousarray(boxes, np.float64)
    call("sets.evaluate_boxes", tape, tape.initial.copy(), slots, boxes, ranges)
    ranges[~np.isfinite(ranges).all(axis=2)] = math.nan
    return ranges
