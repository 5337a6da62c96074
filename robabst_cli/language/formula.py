"""LTL formulas without next, as trees."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction


@dataclass(frozen=True)
class Formula:
    """`op` is `true`, `false`, `atom` (with `name`), the unary `! G F`, the binary
    `U R W -> <->`, or `&` or `|` with two or more arguments.

    `core p` cannot be written. It stands for the `closed_core` of the proposition p.
    `within` is the T of `F[0,T]` or `U[0,T]`. Code that ignores it sees a weaker formula.
    """

    op: str
    args: tuple[Formula, ...] = ()
    name: str = ""
    within: Fraction | None = None
