"""Regions as a program that a kernel can test on boxes.

Every inequality compares a *feature* (a state, or an expression of the states) with a threshold.
A feature's thresholds cut the real line into *pieces*: piece 2k + 1 is threshold k itself, and the
even pieces are the open gaps. Each region is a Boolean function of the pieces that the features
lie in, so borders are decided exactly, even where two regions only touch.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import reduce
from typing import NamedTuple

import numpy as np

from robabst_cli.abstraction.grid import Axis
from robabst_cli.language.constants import affine_form
from robabst_cli.language.expression import Expr, node, number, substitute, variable
from robabst_cli.language.regions import AllOf, Below, Between, Not, Region
from robabst_cli.native.arrays import Floats2, Longs1, Longs2
from robabst_cli.sets.rounding import enclose
from robabst_cli.sets.tape import Tape, record

TEST, NOT, ALL, ANY = range(4)
_LARGEST_WHOLE_COEFFICIENT = 2**20


class Program(NamedTuple):
    tape: Tape
    features: Longs1  # [feature] -> slot
    thresholds: Floats2  # each feature's in turn, ascending: [threshold] -> low, high
    first_threshold: Longs1  # [feature], and one more
    # In postfix order: TEST, feature, first piece, last piece; or NOT; or ALL or ANY, count.
    code: Longs2
    first_line: Longs1  # [region], and one more
    used: Longs1  # [state] -> whether any feature depends on it


class _Test(NamedTuple):
    """`low <= feature <= high`; a bound of None is absent, and `strict` applies to both."""

    feature: Expr
    low: Fraction | None
    high: Fraction | None
    strict: bool


def compile_regions(
    regions: Sequence[Region], axes: Sequence[Axis], scales: Sequence[int]
) -> Program:
    """A program over coordinates in which a step along axis i has length `scales[i]`."""
    writer = _Writer(axes, scales)
    first_line = [0]
    for region in regions:
        writer.write(region)
        first_line.append(len(writer.lines))
    found: dict[Expr, set[Fraction]] = {}
    for line in writer.lines:
        if isinstance(line, _Test):
            bounds = {bound for bound in (line.low, line.high) if bound is not None}
            found.setdefault(line.feature, set()).update(bounds)
    numbers = {feature: number for number, feature in enumerate(found)}
    pieces = {
        feature: {bound: 2 * k + 1 for k, bound in enumerate(sorted(bounds))}
        for feature, bounds in found.items()
    }

    def assemble(test: _Test) -> tuple[int, ...]:
        piece = pieces[test.feature]
        first = 0 if test.low is None else piece[test.low] + test.strict
        last = 2 * len(piece) if test.high is None else piece[test.high] - test.strict
        return TEST, numbers[test.feature], first, last

    code = [assemble(line) if isinstance(line, _Test) else (*line, 0, 0) for line in writer.lines]
    thresholds = [enclose(bound, bound) for piece in pieces.values() for bound in piece]
    tape, (slots,) = record([list(found)], [axis.name for axis in axes])
    used = [any(axis.name in feature.variables for feature in found) for axis in axes]
    return Program(
        tape=tape,
        features=slots,
        thresholds=np.array(thresholds, np.float64).reshape(-1, 2),
        first_threshold=np.cumsum([0, *map(len, pieces.values())], dtype=np.int64),
        code=np.array(code, np.int64).reshape(-1, 4),
        first_line=np.array(first_line, np.int64),
        used=np.array(used, np.int64),
    )


class _Writer:
    def __init__(self, axes: Sequence[Axis], scales: Sequence[int]) -> None:
        self.lines: list[_Test | tuple[int, int]] = []
        self._axes = {axis.name: axis for axis in axes}
        self._units = {a.name: a.step / scale for a, scale in zip(axes, scales, strict=True)}
        self._term_order: dict[Expr, int] = {}

    def write(self, region: Region) -> None:
        if isinstance(region, Between):
            self._between(region)
        elif isinstance(region, Below):
            self._below(region)
        elif isinstance(region, Not):
            self.write(region.part)
            self.lines.append((NOT, 1))
        else:
            for part in region.parts:
                self.write(part)
            self.lines.append((ALL if isinstance(region, AllOf) else ANY, len(region.parts)))

    def _range(self, name: str) -> tuple[Fraction, Fraction]:
        axis = self._axes[name]
        return axis.low * axis.step, axis.high * axis.step

    def _between(self, region: Between) -> None:
        name, unit = region.state, self._units[region.state]
        start, end = self._range(name)
        if not self._axes[name].periodic:
            # A bound that all of X meets is dropped, so that rounding cannot lose X's own border.
            low = None if region.low <= start else region.low / unit
            high = None if region.high >= end else region.high / unit
            self.lines.append(_Test(variable(name), low, high, strict=False))
            return
        turns = (region.low - start) // (end - start)
        for turn in (turns - 1, turns, turns + 1):
            shift = turn * (end - start)
            low, high = (region.low - shift) / unit, (region.high - shift) / unit
            self.lines.append(_Test(variable(name), low, high, strict=False))
        self.lines.append((ANY, 3))

    def _below(self, region: Below) -> None:
        constant, terms = affine_form(node("sub", region.left, region.right))
        terms = {term: weight for term, weight in terms.items() if weight or not term.name}
        if all(term.name for term in terms):
            ends = [[w * end for end in self._range(term.name)] for term, w in terms.items()]
            least, most = constant + sum(map(min, ends)), constant + sum(map(max, ends))
            always = most < 0 or (most == 0 and not region.strict)
            if always or least > 0 or (least == 0 and region.strict):
                self.lines.append((ALL if always else ANY, 0))
                return
        feature, factor = self._feature(terms)
        bound = -constant / factor
        low, high = (None, bound) if factor > 0 else (bound, None)
        self.lines.append(_Test(feature, low, high, region.strict))

    def _feature(self, terms: dict[Expr, Fraction]) -> tuple[Expr, Fraction]:
        """A weighted sum as `factor * feature`, so that its multiples share one feature.

        Its weights are whole where they can be, which makes a linear feature's range exact.
        """
        ordered = sorted(terms, key=lambda t: self._term_order.setdefault(t, len(self._term_order)))
        weights = [terms[term] * self._units.get(term.name, 1) for term in ordered]
        factor = next(filter(None, weights), Fraction(1))
        common = math.lcm(*((weight / factor).denominator for weight in weights))
        if common <= _LARGEST_WHOLE_COEFFICIENT:
            factor /= common
        scaled = {n: node("mul", number(unit), variable(n)) for n, unit in self._units.items()}
        parts = []
        for term, weight in zip(ordered, weights, strict=True):
            part = term if term.name else substitute([term], scaled)[0]
            parts.append(part if weight == factor else node("mul", number(weight / factor), part))
        return reduce(lambda a, b: node("add", a, b), parts), factor
