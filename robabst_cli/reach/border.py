"""The plant at the faces of X, written so that a rate that is zero on a face comes out as zero."""

import functools
import itertools
import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from robabst_cli.language.expression import ZERO, Expr, fold, node, number, substitute, variable
from robabst_cli.problem.evaluation import evaluator
from robabst_cli.problem.model import Problem, State
from robabst_cli.reach.exact import Range, cancelled, range_over
from robabst_cli.sets.rounding import enclose
from robabst_cli.sets.tape import enclose_over

_CLOSE_CALL = 1e-9
_INSIDE = Fraction(382, 1009)
_MOST_CORNERS = 2**16


def _whole_box(problem: Problem) -> dict[str, Range]:
    """X, and every input and disturbance. A periodic state may be followed past its range."""
    box = {each.name: (each.low, each.high) for each in problem.disturbances}
    box |= {each.name: (each.spans[0][0], each.spans[-1][1]) for each in problem.inputs}
    far = Fraction(2**80)
    return box | {s.name: (-far, far) if s.periodic else (s.low, s.high) for s in problem.states}


def with_roots_extended(problem: Problem, exprs: Sequence[Expr]) -> list[Expr]:
    """A root that is defined on all of X is continued by zero where its argument is negative.

    That changes no value that exists. A trajectory that is proved to stay in X never meets a new
    one, but the boxes around it do.
    """
    if problem.semantics == "sampled" and not problem.discrete:
        return list(exprs)  # it may leave X between samples
    box = _whole_box(problem)

    def extend(expr: Expr, args: list[Expr]) -> Expr:
        fractional = expr.op == "pow" and args[1].op == "number" and args[1].value.denominator > 1
        if (expr.op == "sqrt" or fractional) and args[0].op not in ("abs", "max"):
            values = range_over(expr.args[0], box)
            if values is not None and values[0] == 0:
                args[0] = node("max", args[0], ZERO)
        return node(expr.op, *args) if args else expr

    return fold(exprs, extend)


def delicate_faces(problem: Problem) -> np.ndarray:
    """[state, side]: whether exact algebra may be worth its time, as a rate is about 0 at a corner.

    Elsewhere plain intervals prove as much. It only saves time, as False claims nothing.
    """
    n = len(problem.states)
    # A point inside gives the size of a rate that is 0 on both faces.
    choices: list[Sequence[Fraction]] = [
        (each.low, each.high, each.low + _INSIDE * (each.high - each.low))
        for each in problem.states
    ]
    choices += [(each.low, each.high) for each in problem.disturbances]
    choices += [each.values for each in problem.inputs]
    if problem.discrete or math.prod(map(len, choices)) > _MOST_CORNERS:
        return np.ones((n, 2), np.bool_)
    names = [*problem.state_names, *(w.name for w in problem.disturbances), *problem.input_names]
    points = np.meshgrid(*(np.array(each, np.float64) for each in choices), indexing="ij")
    found = np.zeros((n, 2), np.bool_)
    for i, rate in enumerate(evaluator(problem.dynamics, names, on_arrays=True)(points)):
        sizes = np.abs(np.broadcast_to(rate, points[0].shape)).swapaxes(0, i).reshape(3, -1)
        found[i] = ~(sizes[:2].min(axis=1) > _CLOSE_CALL * sizes.max())
    return found


def inward_motion(problem: Problem, state: State, side: int, expr: Expr, exact: bool) -> Expr:
    """How far a state's next value lies inside a face, or how fast it moves inward.

    `expr` is its next value or its rate. In the result its name stands for its depth: how far
    inside that face it is.
    """
    face, depth = number((state.low, state.high)[side]), variable(state.name)
    (moved,) = substitute([expr], {state.name: node(("add", "sub")[side], face, depth)})
    level = face if problem.discrete else ZERO
    inward = node("sub", moved, level) if side == 0 else node("sub", level, moved)
    # The two forms are equal, so the better lower bound counts.
    return node("max", *cancelled(inward, state.name)) if exact else inward


def never_outward(problem: Problem, state: State, motion: Expr) -> np.ndarray:
    """For each grid input, whether `inward_motion` is proved not to be negative anywhere on its
    face, or for a discrete-time plant anywhere in X."""
    box = _whole_box(problem)
    box[state.name] = Fraction(0), state.high - state.low
    if not problem.discrete:
        (on_face,) = substitute([motion], {state.name: ZERO})
        motion = node("max", cancelled(on_face, state.name)[0], on_face)
    read = [each for each in problem.inputs if each.name in motion.variables]
    others = sorted(motion.variables - {each.name for each in read})
    names = [*(each.name for each in read), *others]
    choices = [each.spans for each in read]
    choices += [[box[name]] for name in others]
    rounded = list(itertools.product(*([enclose(*ends) for ends in each] for each in choices)))
    boxes = np.array(rounded, np.float64).reshape(len(rounded), len(names), 2)
    low, high = enclose_over([motion], names, boxes)[:, 0].T
    proved = low >= 0
    doubt = _CLOSE_CALL * (1 + np.abs(high))
    position = functools.partial(np.unravel_index, shape=[len(each) for each in choices] or [1])
    for close in np.flatnonzero((low < 0) & (low > -doubt)):
        chosen = (each[k] for each, k in zip(choices, position(close), strict=False))
        values = range_over(motion, dict(zip(names, chosen, strict=True)))
        proved[close] = values is not None and values[0] >= 0
    shape = [len(each.values) for each in problem.inputs]
    spread = [len(each.values) if each in read else 1 for each in problem.inputs]
    return np.broadcast_to(proved.reshape(spread), shape).ravel()
