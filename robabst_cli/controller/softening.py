"""Makes switches and roots Lipschitz, so that a stiff integrator can follow them.

Within a thin layer around a switch the rate blends the two sides. A state that sticks then rests
in the layer and moves as Filippov's solution does, where the exact rate would make it chatter.
Outside the layers nothing changes.
"""

from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from robabst_cli.controller.scales import typical_lengths
from robabst_cli.language.constants import value_of
from robabst_cli.language.expression import ONE, ZERO, Expr, fold, in_order, node, number
from robabst_cli.problem.evaluation import evaluator
from robabst_cli.problem.model import Problem

_SAMPLES = 64
_TINY = Fraction(1, 10**12)


def has_switches(problem: Problem) -> bool:
    return any(expr.op in ("sign", "step") for expr in in_order(problem.dynamics))


def softened_function(
    problem: Problem, layer: float, on_arrays: bool = False
) -> Callable[[Sequence[Any]], list[Any]]:
    """As `plant_function`, with layers about `layer` typical lengths wide."""
    names = [*problem.state_names, *problem.input_names, *(w.name for w in problem.disturbances)]

    def soften(expr: Expr, args: list[Expr]) -> Expr:
        if not args:
            return expr
        first = args[0]
        if first.variables.isdisjoint(problem.state_names):
            return node(expr.op, *args)
        if expr.op == "select":
            return _blend(*args)
        if expr.op not in ("sign", "step") and not _is_root(expr):
            return node(expr.op, *args)
        width = number(Fraction(layer * _variation(problem, names, first)))
        across = node("div", first, width)
        if expr.op == "sign":
            return _clip(across, number(-1), ONE)
        if expr.op == "step":  # exact at 0, where a state may rest
            return _clip(node("add", across, ONE), ZERO, ONE)
        if expr.op == "cbrt":
            size = node("cbrt", node("max", node("abs", first), width))
            return node("mul", size, _clip(across, number(-1), ONE))
        size = node(expr.op, node("max", first, width), *args[1:])
        undefined = node("mul", ZERO, node("sqrt", node("add", across, number(2))))
        return node("add", node("mul", size, _clip(across, ZERO, ONE)), undefined)

    return evaluator(fold(problem.dynamics, soften), names, on_arrays)


def _is_root(expr: Expr) -> bool:
    if expr.op == "pow":
        return not expr.args[1].variables and 0 < value_of(expr.args[1]) < 1
    return expr.op in ("sqrt", "cbrt")


def _clip(expr: Expr, low: Expr, high: Expr) -> Expr:
    return node("min", node("max", expr, low), high)


def _blend(share: Expr, then: Expr, otherwise: Expr) -> Expr:
    """A branch without a share is not used, since it may have no value."""
    first, second = (
        node("select", node("step", node("sub", share, number(least))), then, otherwise)
        for least in (_TINY, 1 - _TINY)
    )
    return node("add", second, node("mul", share, node("sub", first, second)))


def _variation(problem: Problem, names: list[str], expr: Expr) -> float:
    """About how much an expression changes over a typical length, where it changes little."""
    ranges = [(s.low, s.high) for s in problem.states]
    ranges += [(each.values[0], each.values[-1]) for each in problem.inputs]
    low, high = np.array([*ranges, *((w.low, w.high) for w in problem.disturbances)], float).T
    points = np.random.default_rng(0).uniform(low, high, (_SAMPLES, len(names))).T
    evaluate, lengths = evaluator([expr], names, on_arrays=True), typical_lengths(problem)
    shifts = np.eye(len(lengths), len(names)) * lengths[:, None]
    here = evaluate(list(points))[0]
    with np.errstate(all="ignore"):
        changes = sum(abs(evaluate(list(points + each[:, None]))[0] - here) for each in shifts)
    changes = np.extract(np.isfinite(changes) & (changes > 0), changes)
    return float(np.quantile(changes, 0.1)) if len(changes) else 1.0
