"""LTL formulas without next, as trees."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Formula:
    """`op` is `true`, `false`, `atom` (with `name`), the unary `! G F`, the binary
    `U R W -> <->`, or `&` or `|` with two or more arguments.

    `core p` cannot be written. It stands for the `closed_core` of the proposition p.
    """

    op: str
    args: tuple[Formula, ...] = ()
    name: str = ""
