"""Regions of the state space, as Boolean combinations of boxes and inequalities."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction

from robabst_cli.language.expression import Expr
from robabst_cli.language.formula import Formula


@dataclass(frozen=True)
class Between:
    """`low <= state <= high`. On a periodic state it is an arc, and may cross the seam."""

    state: str
    low: Fraction
    high: Fraction


@dataclass(frozen=True)
class Below:
    """`left <= right`, or `<` if `strict`, over the states alone.

    A periodic state is read as its value in [low, high) of its range. Where a side is undefined,
    neither the inequality nor its negation holds.
    """

    left: Expr
    right: Expr
    strict: bool


@dataclass(frozen=True)
class Not:
    part: Region


@dataclass(frozen=True)
class AllOf:
    """An intersection; a box is `AllOf` some `Between`. With no parts it is everything."""

    parts: tuple[Region, ...]


@dataclass(frozen=True)
class AnyOf:
    """A union. With no parts it is empty."""

    parts: tuple[Region, ...]


Region = Between | Below | Not | AllOf | AnyOf


def region_of(proposition: Formula, regions: Mapping[str, Region]) -> Region:
    """The set on which a formula without temporal operators holds."""
    parts = tuple(region_of(arg, regions) for arg in proposition.args)
    match proposition.op:
        case "atom":
            return regions[proposition.name]
        case "true" | "&":
            return AllOf(parts)
        case "false" | "|":
            return AnyOf(parts)
        case "!":
            return Not(parts[0])
        case "->":
            return AnyOf((Not(parts[0]), parts[1]))
        case "<->":
            return AnyOf((AllOf(parts), Not(AnyOf(parts))))
    raise ValueError(f"'{proposition.op}' is a temporal operator")


def leaves(region: Region) -> Iterator[Between | Below]:
    """The bounds and inequalities that a region is made of."""
    if isinstance(region, Between | Below):
        yield region
    else:
        for part in [region.part] if isinstance(region, Not) else region.parts:
            yield from leaves(part)
