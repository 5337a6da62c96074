"""Regions of the state space, as Boolean combinations of boxes and inequalities."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction

from robabst_cli.language.expression import UNARY_FUNCTIONS, Expr, in_order, node, number
from robabst_cli.language.formula import Formula

# How far an open border is drawn in. Any positive value is sound.
_INSET = Fraction(1, 10**9)
# Each is continuous on a closed domain. `select` jumps only where a `step` below it does.
_CONTINUOUS = {
    *("variable", "add", "sub", "mul", "neg", "min", "max", "hypot", "cbrt", "select"),
    *UNARY_FUNCTIONS,
} - {"log", "tan"}


@dataclass(frozen=True)
class Between:
    """`low <= state <= high`. On a periodic state it is an arc, and may cross the seam."""

    state: str
    low: Fraction
    high: Fraction


@dataclass(frozen=True)
class Below:
    """`left <= right`, or `<` if `strict`, over the states alone.

    A periodic state is read as its value in [low, high) of its range; the reader has seen to it
    that a whole region repeats. Where a side is undefined, neither this nor its negation holds.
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
        case "core":
            return closed_core(parts[0])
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


def states_in(region: Region) -> set[str]:
    names: set[str] = set()
    for leaf in leaves(region):
        names |= (
            {leaf.state}
            if isinstance(leaf, Between)
            else leaf.left.variables | leaf.right.variables
        )
    return names


def with_inequalities(region: Region, change: Callable[[Below], Region]) -> Region:
    """The region with each inequality replaced."""
    if isinstance(region, Between):
        return region
    if isinstance(region, Below):
        return change(region)
    if isinstance(region, Not):
        return Not(with_inequalities(region.part, change))
    return type(region)(tuple(with_inequalities(part, change) for part in region.parts))


def closed_core(region: Region, negated: bool = False) -> Region:
    """A closed subset of the region, or of its negation, that lacks only a thin open rim.

    A continuous path that enters it has a first instant in it.
    """
    if isinstance(region, Not):
        return closed_core(region.part, not negated)
    if isinstance(region, Between):
        if not negated:
            return region
        low, high = region.low - _INSET, region.high + _INSET
        ends = [Between(region.state, end, end) for end in (low, high)]
        return AllOf((Not(region), AnyOf((Not(Between(region.state, low, high)), *ends))))
    if isinstance(region, Below):
        left, right = (region.right, region.left) if negated else (region.left, region.right)
        if region.strict != negated:
            left = node("add", left, number(_INSET))
        guards = [Below(number(_INSET), gap, False) for gap in _gaps(region)]
        return AllOf((Below(left, right, False), *guards))
    parts = tuple(closed_core(part, negated) for part in region.parts)
    return AllOf(parts) if isinstance(region, AllOf) != negated else AnyOf(parts)


def closed_borders(region: Region, negated: bool = False) -> Iterator[bool]:
    """For each border, whether it belongs to the region. If all do, the region is closed."""
    if isinstance(region, Not):
        yield from closed_borders(region.part, not negated)
    elif isinstance(region, Between):
        yield not negated
    elif isinstance(region, Below):
        yield region.strict == negated
        yield from (False for _ in _gaps(region))
    else:
        for part in region.parts:
            yield from closed_borders(part, negated)


def _gaps(inequality: Below) -> Iterator[Expr]:
    """While these stay away from 0, both sides are continuous on a closed set."""
    for expr in in_order([inequality.left, inequality.right]):
        if not expr.variables or expr.op in _CONTINUOUS:
            continue
        first, last = expr.args[0], expr.args[-1]
        match expr.op:
            case "div":
                yield from [node("abs", last)] * bool(last.variables)
            case "pow":
                yield from [node("abs", first)] * (last.op != "number" or last.value < 0)
            case "tan":
                yield node("abs", node("cos", first))
            case "atan2":
                yield node("max", node("abs", first), last)
            case "log" | "sign" | "step":
                yield node("abs", first)
            case _:
                raise ValueError(f"it is not known where '{expr.op}' is continuous")
