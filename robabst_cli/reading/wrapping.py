"""What an inequality means on a periodic state.

Read the state as a real number. If the inequality holds only within a few turns of the range, it
means the points of the circle at which it holds on some turn. If it fails only there, it means
those at which it fails on none. Anything else that does not repeat has no plain meaning.
"""

import itertools
from collections.abc import Mapping, Sequence
from fractions import Fraction

from robabst_cli.errors import InputError
from robabst_cli.language.enclosure import PI_VALUE, Interval, bounds_over
from robabst_cli.language.expression import Expr, in_order, node, number, substitute, variable
from robabst_cli.language.line_sets import Stretch, stretches
from robabst_cli.language.regions import (
    AllOf,
    AnyOf,
    Below,
    Between,
    Not,
    Region,
    leaves,
    with_inequalities,
)
from robabst_cli.language.text import shown
from robabst_cli.language.turns import repeats
from robabst_cli.problem.model import State

_NEAR_TURNS = 3
_FAR_TURNS = [_NEAR_TURNS << k for k in range(10)]  # it is taken to end if not seen this far
_MOST_BOXES = 64
_MOST_COPIED_LEAVES = 1_000
_BITS = 64


def on_circle(region: Region, state: State, states: Sequence[State]) -> Region:
    """The region, rewritten to repeat along a periodic state. Raises if it has no plain meaning."""
    circle = _Circle(state, states)
    wrapped = circle.wrapped(region)
    if wrapped is None:
        raise InputError(circle.complaint(region))
    return wrapped


def cut_at_seam(region: Region, state: State) -> Region:
    """The region with the state read in [low, high), and the jump at the seam made a border."""
    seam = Between(state.name, state.low, state.low)
    there = _substituted(region, state.name, number(state.low))
    return AnyOf((AllOf((Not(seam), region)), AllOf((seam, there))))


class _Circle:
    def __init__(self, state: State, states: Sequence[State]) -> None:
        self._state, self._name, self._turn = state, state.name, state.high - state.low
        self._domain = {each.name: (each.low, each.high) for each in states}

    def wrapped(self, region: Region) -> Region | None:
        """The smallest parts that have a meaning alone are wrapped alone."""
        if self._repeats(region) or isinstance(region, Between):
            return region
        if isinstance(region, Below):
            return self._as_a_whole(region)
        if isinstance(region, Not):
            part = self.wrapped(region.part)
            return None if part is None else Not(part)
        junction, pairs = type(region), [(part, self.wrapped(part)) for part in region.parts]
        alone = [new for _, new in pairs if new is not None]
        if len(alone) == len(pairs):
            return junction(tuple(alone))
        # One-sided parts may bound each other, as in a chain; or else cut a two-sided one.
        for joined, rest in (
            ([old for old, new in pairs if new is None], alone),
            ([old for old, new in pairs if new is not old], [o for o, new in pairs if new is o]),
        ):
            if (whole := self._as_a_whole(junction(tuple(joined)))) is not None:
                return junction((whole, *rest)) if rest else whole
        return None

    def _repeats(self, region: Region) -> bool:
        return all(repeats(gap, self._name, self._turn) for gap in _gaps(region))

    def _as_a_whole(self, region: Region) -> Region | None:
        low, high = self._turns(-(10**9), 10**9)
        held = stretches(region, self._name, low, high)
        if held is None:
            return self._copies(region)
        failed = stretches(Not(region), self._name, low, high) or []
        if not (held and failed) and not isinstance(region, Below):
            return None  # as in `3 <= angle <= -3`
        for parts in (held, failed):
            if all(low < part.low and part.high < high for part in parts):
                arcs = [self._arc(part) for part in parts]
                union = arcs[0] if len(arcs) == 1 else AnyOf(tuple(arcs))
                return union if parts is held else Not(union)
        return None

    def _turns(self, first: int, last: int) -> Interval:
        return self._state.low + first * self._turn, self._state.high + last * self._turn

    def _arc(self, stretch: Stretch) -> Region:
        low, high, has_low, has_high = stretch
        spare = self._turn - (high - low)
        if spare < 0 or (spare == 0 and (has_low or has_high)):
            return AllOf(())
        if has_low and has_high:
            return Between(self._name, low, high)
        if not has_low and not has_high:
            return Not(Between(self._name, high, high + spare))
        # Each end is the border of one arc only, so that it stays plainly open or closed.
        if has_low:
            longer, cut = (low, high + spare / 3), (high, high + spare * 2 / 3)
        else:
            longer, cut = (low - spare / 3, high), (low - spare * 2 / 3, low)
        return AllOf((Between(self._name, *longer), Not(Between(self._name, *cut))))

    def _copies(self, region: Region) -> Region | None:
        """The region once for each turn on which it may differ from what it is far away."""
        far = [
            self._turns(*turns)
            for near, further in itertools.pairwise(_FAR_TURNS)
            for turns in ((near + 1, further), (-further, -near - 1))
        ]
        for truth in (False, True):
            if all(self._is_everywhere(truth, region, side) for side in far):
                copies = [region] + [
                    _substituted(region, self._name, self._shifted(k))
                    for k in range(-_NEAR_TURNS, _NEAR_TURNS + 1)
                    if k and not self._is_everywhere(truth, region, self._turns(k, k))
                ]
                if len(copies) == 1:
                    return region
                if len(copies) * len(_gaps(region)) <= _MOST_COPIED_LEAVES:
                    return AllOf(tuple(copies)) if truth else AnyOf(tuple(copies))
        return None

    def _shifted(self, turns: int) -> Expr:
        return node("add", variable(self._name), number(turns * self._turn))

    def _is_everywhere(self, truth: bool, region: Region, side: Interval) -> bool:
        """Whether the region is proved to have this truth on X, with the state in `side`."""
        names = sorted(set().union(*(gap.variables for gap in _gaps(region))))
        pending = [({**self._domain, self._name: side}, 0)]
        for _ in range(_MOST_BOXES):
            box, depth = pending.pop()
            found = _truth(region, box)
            if found is None:
                name = names[depth % len(names)]
                low, high = box[name]
                halves = (low, (low + high) / 2), ((low + high) / 2, high)
                pending += [({**box, name: half}, depth + 1) for half in halves]
            elif found != truth or not pending:
                return found == truth
        return False

    def complaint(self, region: Region) -> str:
        while isinstance(region, Not | AllOf | AnyOf):  # down to the part without a meaning
            parts = [region.part] if isinstance(region, Not) else region.parts
            loose = tuple(part for part in parts if self.wrapped(part) is None)
            whole = region if isinstance(region, Not) else type(region)(loose)
            if stretches(whole, self._name, *self._turns(0, 0)) is not None:
                region = whole
                break
            region = loose[0]
        name, (low, high) = self._name, self._turns(0, 0)
        return (
            f"compares the periodic state '{name}' in a way that has no plain meaning on a circle, "
            f"where {_angle_text(low)} and {_angle_text(high)} are one point. "
        ) + self._advice(region)

    def _advice(self, region: Region) -> str:
        name, (low, high) = self._name, self._turns(0, 0)
        arcs = [part[:2] for part in stretches(region, name, low, high) or []]
        if not arcs and isinstance(region, AllOf):
            sides = [stretches(part, name, low, high) or [] for part in region.parts]
            if list(map(len, sides)) == [1, 1]:
                (before,), (after,) = sorted(sides)
                arcs = [(after.low, before.high)]
        boxes = [f"{{{name}: [{_angle_text(a)}, {_angle_text(b)}]}}" for a, b in arcs[:3]]
        if boxes:
            return f"Write the arc as a box, such as {' or '.join(boxes)}."
        waves = any(part.op in ("sin", "cos", "tan") for part in in_order(_gaps(region)))
        return (
            f"Write an arc as a box, {{{name}: [from, to]}}; or bound {name} on both sides; or use "
            f"it only inside sin and cos{', with periods that divide its range exactly' * waves}."
        )


def _gaps(region: Region) -> list[Expr]:
    return [node("sub", at.left, at.right) for at in leaves(region) if isinstance(at, Below)]


def _truth(region: Region, box: Mapping[str, Interval]) -> bool | None:
    """On all of a box; None if it is not known."""
    if isinstance(region, Between):
        return None
    if isinstance(region, Below):
        gap = bounds_over(node("sub", region.left, region.right), box, _BITS)
        return None if gap is None or gap[0] <= 0 <= gap[1] else gap[1] < 0
    if isinstance(region, Not):
        truth = _truth(region.part, box)
        return None if truth is None else not truth
    decisive, truths = isinstance(region, AnyOf), {_truth(part, box) for part in region.parts}
    return decisive if decisive in truths else None if None in truths else not decisive


def _substituted(region: Region, name: str, value: Expr) -> Region:
    """In the inequalities only: boxes already repeat."""

    def moved(leaf: Below) -> Below:
        left, right = substitute([leaf.left, leaf.right], {name: value})
        return Below(left, right, leaf.strict)

    return with_inequalities(region, moved)


def _angle_text(value: Fraction) -> str:
    share = value / PI_VALUE
    if not value or share.denominator > 360:
        return shown(value)
    factor = {1: "", -1: "-"}.get(share.numerator, f"{share.numerator}*")
    return f"{factor}pi" + f"/{share.denominator}" * (share.denominator > 1)
