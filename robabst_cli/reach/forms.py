"""Equal forms of common steep terms, in which intervals lose nothing.

As written they read their argument twice: on a small box around 0, `v/(abs(v) + 1e-4)` would seem
to reach hundreds, and `exp(v)/(1 + exp(v))` overflows. The new forms are still exactly 0 at 0.
"""

import functools
import itertools
from collections.abc import Sequence
from fractions import Fraction

from robabst_cli.language.expression import ONE, ZERO, Expr, fold, node, number
from robabst_cli.reach.exact import Polynomial, polynomial, written

_MOST_FACTORS = 8
_LARGE_EXPONENT = number(40)


def _factors(expr: Expr) -> list[Expr]:
    found: list[Expr] = []
    pending = [expr]
    while pending and len(found) + len(pending) < _MOST_FACTORS:
        part = pending.pop()
        if part.op in ("mul", "neg"):
            pending += part.args if part.op == "mul" else (number(-1), *part.args)
        else:
            found.append(part)
    return found + pending


def _product(*factors: Expr) -> Expr:
    return functools.reduce(functools.partial(node, "mul"), factors)


def _ratio(a: Polynomial, b: Polynomial) -> Fraction | None:
    """The number r for which a = r b, if there is one."""
    ratios = {a[key] / b[key] for key in a} if a.keys() == b.keys() else set()
    return ratios.pop() if len(ratios) == 1 else None


def _parted(expr: Expr) -> tuple[Fraction, Polynomial]:
    terms = polynomial(expr)
    return terms.pop((), Fraction(0)), terms


def _saturation(z: Expr, factor: Fraction) -> Expr:
    """z / (1 + z), for z times a factor."""
    return node("sub", ONE, node("div", ONE, node("add", ONE, _product(number(factor), z))))


def _halves(a: Expr) -> list[Expr]:
    return [node("max", a, ZERO), node("max", node("neg", a), ZERO)]


def _inside_abs(terms: Polynomial) -> tuple[Fraction, Expr] | None:
    """(c, a), if the terms are c |a|."""
    for key, value in terms.items():
        if len(terms) == len(key) == 1 and key[0].op == "abs":
            return value, key[0].args[0]
    return None


def _exponents(terms: Polynomial) -> list[Expr]:
    """The a of each term, if all are c exp(a)."""
    plain = all(len(key) == 1 and key[0].op == "exp" for key in terms)
    return [key[0].args[0] for key in terms] if plain else []


def _soft_ramp(argument: Expr) -> Expr | None:
    """log(c + r exp(a)), which goes on as a line where exp(a) is large."""
    constant, terms = _parted(argument)
    if len(_exponents(terms)) != 1 or min(constant, *terms.values()) <= 0:
        return None
    (a,), (ratio,), bend = _exponents(terms), terms.values(), _LARGE_EXPONENT

    def logarithm(base: Fraction, factor: Fraction, exponent: Expr) -> Expr:
        power = _product(number(factor), node("exp", exponent))
        return node("log", node("add", number(base), power))

    tails = (logarithm(ratio, constant, node("neg", x)) for x in (node("max", a, bend), bend))
    line = node("add", node("max", node("sub", a, bend), ZERO), node("sub", *tails))
    return node("add", logarithm(constant, ratio, node("min", a, bend)), line)


def _quotient(top: Expr, bottom: Expr) -> Expr | None:
    if bottom.op == "sqrt":  # a / sqrt(c + r a^2)
        (constant, terms), (own, square) = map(_parted, (bottom.args[0], node("mul", top, top)))
        r = _ratio(terms, square) or Fraction(0)
        constant -= r * own
        if min(r, constant) <= 0:
            return None
        angle = node("atan", _product(node("sqrt", number(r / constant)), top))
        return node("div", node("sin", angle), node("sqrt", number(r)))
    (above, upper), (below, lower) = _parted(top), _parted(bottom)
    if above == below == 0 and len(_exponents(lower)) == 2 and upper.keys() <= lower.keys():
        (first, second), power = lower, node("exp", node("sub", *_exponents(lower)))
        above, below = upper.get(second, Fraction(0)), lower[second]  # both over the second exp
        upper, lower = {(power,): upper.get(first, Fraction(0))}, {(power,): lower[first]}
    if below == 0 or len(lower) != 1:
        return None
    if (ratio := _ratio(upper, lower)) is not None:  # (above + r t) / (below + t)
        rise = _product(number(ratio - above / below), _saturation(written(lower), 1 / below))
        return node("add", number(above / below), rise)
    if (inside := _inside_abs(lower)) and (ratio := _ratio(polynomial(top), polynomial(inside[1]))):
        halves = (_saturation(half, inside[0] / below) for half in _halves(inside[1]))
        return _product(number(ratio / inside[0]), node("sub", *halves))
    return None


def _signed_root(sign: Expr, root: Expr) -> Expr | None:
    """sign(a) * (c |a|)^p, for a positive p, has no jump."""
    power = root.op == "pow" and root.args[1].op == "number" and root.args[1].value > 0
    if sign.op != "sign" or not (power or root.op == "sqrt"):
        return None
    inside = _inside_abs(polynomial(root.args[0]))
    if not inside or _ratio(polynomial(sign.args[0]), polynomial(inside[1])) != 1:
        return None
    halves = (_product(number(inside[0]), half) for half in _halves(sign.args[0]))
    return node("sub", *(node(root.op, half, *root.args[1:]) for half in halves))


def with_single_uses(exprs: Sequence[Expr], states: Sequence[str]) -> list[Expr]:
    def rebuild(expr: Expr, args: list[Expr]) -> Expr:
        expr = node(expr.op, *args) if args else expr
        if expr.op == "div" and not args[1].variables.isdisjoint(states):
            factors = _factors(args[0])
            for k, factor in enumerate(factors):
                if factor.variables and (form := _quotient(factor, args[1])) is not None:
                    return _product(*factors[:k], form, *factors[k + 1 :])
        if expr.op == "log" and not expr.variables.isdisjoint(states):
            return _soft_ramp(args[0]) or expr
        if expr.op == "mul":
            factors = _factors(expr)
            for j, k in itertools.permutations(range(len(factors)), 2):
                if (form := _signed_root(factors[j], factors[k])) is not None:
                    return _product(form, *(f for i, f in enumerate(factors) if i not in (j, k)))
        return expr

    return fold(exprs, rebuild)
