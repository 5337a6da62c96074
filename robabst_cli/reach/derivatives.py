"""Symbolic derivatives. Only they are simplified: the user's expression keeps its whole domain."""

from collections.abc import Sequence
from fractions import Fraction

from robabst_cli.language.expression import ONE, ZERO, Expr, fold, node, number
from robabst_cli.language.lookup import Lookup

_HALF = number(Fraction(1, 2))
_TWO = number(2)


def _plus(a: Expr, b: Expr) -> Expr:
    if a.op == b.op == "number":
        return number(a.value + b.value)
    return b if a is ZERO else a if b is ZERO else node("add", a, b)


def _minus(a: Expr, b: Expr) -> Expr:
    if a.op == b.op == "number":
        return number(a.value - b.value)
    return _times(number(-1), b) if a is ZERO else a if b is ZERO else node("sub", a, b)


def _times(a: Expr, b: Expr) -> Expr:
    """A product with its numeric factors gathered at the left."""
    factor = Fraction(1)
    rest = []
    for part in (a, b):
        if part.op == "mul" and part.args[0].op == "number":
            factor, part = factor * part.args[0].value, part.args[1]
        if part.op == "number":
            factor *= part.value
        else:
            rest.append(part)
    if factor == 0 or not rest:
        return number(factor)
    product = node("mul", *rest) if len(rest) == 2 else rest[0]
    return product if factor == 1 else node("mul", number(factor), product)


def _over(a: Expr, b: Expr) -> Expr:
    if b.op == "number" and b.value != 0:
        return _times(number(1 / b.value), a)
    return ZERO if a is ZERO else node("div", a, b)


def _power(base: Expr, exponent: Expr) -> Expr:
    return ONE if exponent is ZERO else base if exponent is ONE else node("pow", base, exponent)


def _slope(expr: Expr) -> Expr:
    """The derivative of a function of one argument with respect to that argument."""
    x = expr.args[0]
    if isinstance(expr.op, Lookup):
        return node(Lookup(expr.op.points, min(expr.op.order + 1, 2)), x)
    match expr.op:
        case "neg":
            return number(-1)
        case "sin":
            return node("cos", x)
        case "cos":
            return _minus(ZERO, node("sin", x))
        case "tan":
            return _plus(ONE, _power(expr, _TWO))
        case "asin" | "acos":
            sign = number(1 if expr.op == "asin" else -1)
            return _over(sign, node("sqrt", _minus(ONE, _power(x, _TWO))))
        case "atan":
            return _over(ONE, _plus(ONE, _power(x, _TWO)))
        case "sinh":
            return node("cosh", x)
        case "cosh":
            return node("sinh", x)
        case "tanh":
            return _minus(ONE, _power(expr, _TWO))
        case "exp":
            return expr
        case "log":
            return _over(ONE, x)
        case "sqrt":
            return _over(_HALF, expr)
        case "abs":
            return node("sign", x)
        case "cbrt":
            return _over(number(Fraction(1, 3)), _power(expr, _TWO))
    raise ValueError(f"'{expr.op}' has no derivative")


def _chain(expr: Expr, slopes: list[Expr]) -> Expr:
    if expr.op in ("sign", "step", "kink"):
        return node("kink", expr.args[0])
    if expr.op == "select":
        switch, *branches = slopes  # the condition's slope is zero, or undefined at a switch
        same = branches[0] is branches[1]
        return _plus(switch, branches[0] if same else node("select", expr.args[0], *branches))
    if len(slopes) == 1:
        return _times(_slope(expr), slopes[0])
    (a, b), (da, db) = expr.args, slopes
    match expr.op:
        case "add":
            return _plus(da, db)
        case "sub":
            return _minus(da, db)
        case "mul":
            return _plus(_times(da, b), _times(a, db))
        case "div":
            return _minus(_over(da, b), _over(_times(a, db), _power(b, _TWO)))
        case "pow":
            along_base = _times(_times(b, _power(a, _minus(b, ONE))), da)
            return _plus(along_base, _times(_times(expr, node("log", a)), db))
        case "hypot":
            return _over(_plus(_times(a, da), _times(b, db)), expr)
        case "atan2":
            turning = _minus(_times(b, da), _times(a, db))
            cut = node("kink", node("max", b, node("abs", a)))
            return _plus(_over(turning, _plus(_power(a, _TWO), _power(b, _TWO))), cut)
    # min and max: at the kink the weights span [0, 1], which holds every one-sided slope.
    lead = node("sub", a, b) if expr.op == "max" else node("sub", b, a)
    share = _times(_HALF, node("sign", lead))
    return _plus(_times(_plus(_HALF, share), da), _times(_minus(_HALF, share), db))


def differentiate(exprs: Sequence[Expr], name: str) -> list[Expr]:
    """The derivative of each expression with respect to a variable; undefined across a jump."""

    def derive(expr: Expr, slopes: list[Expr]) -> Expr:
        if name not in expr.variables:
            return ZERO
        return _chain(expr, slopes) if slopes else ONE

    return fold(exprs, derive)
