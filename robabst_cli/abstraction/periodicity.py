"""Proves that the dynamics repeat along each periodic state: by their shape, or with SymPy."""

import operator
from fractions import Fraction
from typing import Any

from robabst_cli.errors import InputError
from robabst_cli.language.enclosure import PI_VALUE
from robabst_cli.language.expression import Expr, fold, node
from robabst_cli.language.regions import AllOf, Below, leaves
from robabst_cli.language.turns import repeats
from robabst_cli.problem.model import Problem, State
from robabst_cli.reach.field import rates

_MOST_TERMS_TO_SIMPLIFY = 200  # beyond this, simplification can take minutes


def check_periodic(problem: Problem) -> None:
    """Refuses dynamics that cannot be shown to be the same on both sides of a seam."""
    for state in problem.states:
        if not state.periodic:
            continue
        for leaf in leaves(problem.input_constraints or AllOf(())):
            assert isinstance(leaf, Below)
            gap = node("sub", leaf.left, leaf.right)
            if state.name in gap.variables and not _repeats(gap, state, None):
                raise _not_repeating(problem, state, "input_constraints")
        for owner, rate, written in zip(
            problem.states, rates(problem), problem.dynamics, strict=True
        ):
            # The next value of a periodic state may gain whole turns.
            expr = written if problem.discrete and owner is not state else rate
            turns = owner if problem.discrete and owner.periodic else None
            if state.name in expr.variables and not _repeats(expr, state, turns):
                key = f"{'update' if problem.discrete else 'dynamics'}.{owner.name}"
                raise _not_repeating(problem, state, key)


def _not_repeating(problem: Problem, state: State, key: str) -> InputError:
    return InputError(
        f"{problem.place(key)}: {state.name} is periodic, but {key} cannot be shown "
        f"to repeat when {state.name} grows by the length of its range, "
        f"{float(state.high - state.low):.10g}. Use {state.name} only inside sin, cos "
        "or tan, and write the range with pi, such as [-pi, pi]; or drop 'periodic'."
    )


def _repeats(expr: Expr, state: State, turns: State | None) -> bool:
    if repeats(expr, state.name, state.high - state.low):
        return True
    import sympy

    (symbolic,) = fold([expr], _to_sympy)
    angle = sympy.Symbol(state.name, real=True)
    waves = (sympy.sin, sympy.cos, sympy.tan)

    def expanded(whole: Any) -> Any:
        return whole.replace(
            lambda part: isinstance(part, waves),
            lambda wave: wave.func(sympy.expand_mul(wave.args[0])),
        )

    change = expanded(symbolic.subs(angle, angle + _length(state))) - expanded(symbolic)
    if change != 0 and sympy.count_ops(change) < _MOST_TERMS_TO_SIMPLIFY:
        change = sympy.simplify(change)
    return bool(change == 0 or (turns is not None and (change / _length(turns)).is_integer))


def _length(state: State) -> Any:
    """The range's length, with pi restored where it was written."""
    import sympy

    length = state.high - state.low
    half_turns: Fraction = length / PI_VALUE
    if half_turns.denominator < length.denominator:
        return sympy.Rational(half_turns.numerator, half_turns.denominator) * sympy.pi
    return sympy.Rational(length.numerator, length.denominator)


def _to_sympy(expr: Expr, args: list[Any]) -> Any:
    import sympy

    if expr.op == "number":
        return sympy.Rational(expr.value.numerator, expr.value.denominator)
    if expr.op == "variable":
        return sympy.Symbol(expr.name, real=True)
    if expr.op == "pi":
        return sympy.pi
    if expr.op in ("add", "sub", "mul", "div", "pow", "neg"):
        return getattr(operator, "truediv" if expr.op == "div" else expr.op)(*args)
    if expr.op in ("sign", "cbrt", "atan2", "hypot", "step", "select"):
        # Left unknown: SymPy's own differ, as its cbrt is complex below 0.
        return sympy.Function(f"plain_{expr.op}", real=True)(*args)
    name = expr.op.title() if expr.op in ("abs", "min", "max") else expr.op
    return getattr(sympy, name)(*args)
