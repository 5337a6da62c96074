"""Expressions as a graph in which equal subexpressions are one object."""

from __future__ import annotations

import threading
import weakref
from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from typing import TypeVar

T = TypeVar("T")

UNARY_FUNCTIONS = (
    *("sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh"),
    *("exp", "log", "sqrt", "abs"),
)


class Expr:
    """One node. Nodes are interned, so `is` compares structure; build them with `node`.

    `op` is `number` (with `value`), `variable` (with `name`), `pi`, `neg`, one of
    `UNARY_FUNCTIONS`, `sign`, `cbrt`, `step` (1 from 0 up, else 0), one of the binary
    `add sub mul div pow min max atan2 hypot`, or `select` (its second argument where the first is
    1, else its third; the other may be undefined). Derivatives add `kink`. Arithmetic on rational
    numbers alone is folded exactly when a problem is read.
    """

    __slots__ = ("__weakref__", "args", "name", "op", "value", "variables")
    op: str
    args: tuple[Expr, ...]
    value: Fraction
    name: str
    variables: frozenset[str]

    def __repr__(self) -> str:
        return f"Expr({self.name or (self.value if self.op == 'number' else self.op)})"


_interned: weakref.WeakValueDictionary[object, Expr] = weakref.WeakValueDictionary()
_interning = threading.Lock()


def node(op: str, *args: Expr, value: Fraction = Fraction(0), name: str = "") -> Expr:
    """The node `op(*args)`, with no simplification."""
    key = (op, tuple(map(id, args)), value, name)
    with _interning:
        found = _interned.get(key)
        if found is None:
            found = _interned[key] = Expr()
            found.op, found.args, found.value, found.name = op, args, value, name
            own = frozenset([name] if name else [])
            found.variables = own.union(*(arg.variables for arg in args))
        return found


def number(value: Fraction | int) -> Expr:
    return node("number", value=Fraction(value))


def variable(name: str) -> Expr:
    return node("variable", name=name)


PI = node("pi")
ZERO = number(0)
ONE = number(1)


def in_order(roots: Iterable[Expr]) -> list[Expr]:
    """Every node below `roots`, once, each after its arguments."""
    ordered: dict[Expr, None] = {}
    pending = list(roots)[::-1]
    while pending:
        missing = [arg for arg in pending[-1].args if arg not in ordered]
        if missing:
            pending.extend(missing)
        else:
            ordered[pending.pop()] = None
    return list(ordered)


def fold(roots: Iterable[Expr], combine: Callable[[Expr, list[T]], T]) -> list[T]:
    """`combine(node, results of its arguments)` from the leaves up, for each root."""
    roots = list(roots)
    results: dict[Expr, T] = {}
    for expr in in_order(roots):
        results[expr] = combine(expr, [results[arg] for arg in expr.args])
    return [results[root] for root in roots]


def substitute(roots: Iterable[Expr], replacements: Mapping[str, Expr]) -> list[Expr]:
    """`roots` with variables replaced, all at once."""

    def rebuild(expr: Expr, args: list[Expr]) -> Expr:
        return node(expr.op, *args) if args else replacements.get(expr.name, expr)

    return fold(roots, rebuild)
