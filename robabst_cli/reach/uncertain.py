"""Writes rates as sums of uncertain factors times the rest, so that each factor counts once.

Plain intervals let the two k of `k*u - k*x` differ, and likewise a k that two rates share.
"""

import collections
import functools
from collections.abc import Sequence
from fractions import Fraction
from operator import gt, lt
from typing import NamedTuple

import numpy as np

from robabst_cli.language.expression import ONE, ZERO, Expr, fold, node, number
from robabst_cli.problem.model import Problem
from robabst_cli.reach.exact import uses
from robabst_cli.sets.rounding import enclose
from robabst_cli.sets.tape import enclose_over

# Each factor, which reads only disturbances or is ONE, with what it multiplies.
Terms = dict[Expr, Expr]

_MOST_FACTORS = 8


class Collected(NamedTuple):
    """rate[i] = calm[i] + the sum of columns[k][i] * d[k], for some d[k] from -1 to 1."""

    calm: list[Expr]
    columns: list[list[Expr]]


def _times(a: Expr, b: Expr) -> Expr:
    return b if a is ONE else a if b is ONE else node("mul", a, b)


def _combine(expr: Expr, args: list[Terms]) -> Terms | None:
    match expr.op:
        case "neg":
            return {factor: node("neg", rest) for factor, rest in args[0].items()}
        case "add" | "sub":
            total = dict(args[0])
            for factor, rest in args[1].items():
                total[factor] = node(expr.op, total.get(factor, ZERO), rest)
            return total
        case "mul" if min(map(len, args)) == 1:
            single, other = sorted(args, key=len)
            ((by, times),) = single.items()
            return {_times(factor, by): _times(rest, times) for factor, rest in other.items()}
        case "div" if len(args[1]) == 1:
            ((by, over),) = args[1].items()
            by = by if by is ONE else node("div", ONE, by)
            return {_times(key, by): node("div", rest, over) for key, rest in args[0].items()}
    return None


def _terms(exprs: Sequence[Expr], uncertain: frozenset[str]) -> list[Terms]:
    def split(expr: Expr, args: list[Terms]) -> Terms:
        if expr.variables.isdisjoint(uncertain):
            return {ONE: expr}
        terms = _combine(expr, args)
        if terms is not None and len(terms) <= _MOST_FACTORS:
            return terms
        return {expr: ONE} if expr.variables <= uncertain else {ONE: expr}

    return fold(exprs, split)


def _sum(terms: Sequence[Expr]) -> Expr:
    return functools.reduce(functools.partial(node, "add"), terms)


def _names(problem: Problem) -> frozenset[str]:
    return frozenset(each.name for each in problem.disturbances if each.low < each.high)


def with_factors_outside(problem: Problem, exprs: Sequence[Expr]) -> list[Expr]:
    """`k*u - k*x` as `k*(u - x)`, where no state is then read more often.

    Also `k*s/(1 + s)` as `k*(s/(1 + s))`: a quotient may be frozen, and then it is one piece.
    """
    uncertain = _names(problem)

    def rebuild(expr: Expr, args: list[Expr]) -> Expr:
        if expr.op == "div" and not args[1].variables.isdisjoint(problem.state_names):
            ((factor, rest), *others) = _terms(args[:1], uncertain)[0].items()
            if not others:
                return _times(factor, node("div", rest, args[1]))
        return node(expr.op, *args) if args else expr

    def better(expr: Expr) -> Expr:
        (terms,) = _terms([expr], uncertain)
        pair = [_sum([_times(*term) for term in terms.items()]), expr]
        fewer, more = lt(*uses(pair, uncertain)), gt(*uses(pair, problem.state_names))
        return pair[0] if fewer and not more else expr

    return list(map(better, fold(exprs, rebuild)) if uncertain else exprs)


def collect(problem: Problem, rates: Sequence[Expr]) -> Collected | None:
    """None where no disturbance is read twice. Only `zonotope` can follow columns."""
    uncertain = _names(problem)
    terms = _terms(rates, uncertain)
    readers = collections.Counter(factor for each in terms for factor in each if factor is not ONE)
    shared = [key for key, count in readers.items() if count > 1 and problem.method == "zonotope"]
    box = np.array([enclose(each.low, each.high) for each in problem.disturbances]).reshape(-1, 2)
    names = [each.name for each in problem.disturbances]
    ranges = enclose_over(shared, names, box[None])[0] if shared else []
    middles, columns = {}, []
    for factor, ends in zip(shared, ranges, strict=True):
        if np.isfinite(ends).all():
            low, high = map(Fraction, ends)
            middles[factor], half = number((low + high) / 2), number((high - low) / 2)
            columns.append([_times(half, each.get(factor, ZERO)) for each in terms])
    calm = [_sum([_times(middles.get(key, key), each[key]) for key in each]) for each in terms]
    fewer = any(map(lt, uses(calm, uncertain), uses(rates, uncertain)))
    return Collected(calm, columns) if columns or fewer else None
