"""A table as one operation, against exact arithmetic on its points."""

import itertools
import math
import random
from fractions import Fraction

import numpy as np
import pytest
from support import problem_of

from robabst_cli.language.expression import in_order
from robabst_cli.language.lookup import with_lookups
from robabst_cli.reach.derivatives import differentiate
from robabst_cli.reach.exact import range_over
from robabst_cli.sets.tape import enclose_over
from robabst_cli.solving.abstracting import abstract


def plant(rate):
    return f"""
    states: {{x: {{range: [-4, 4], step: 0.125}}}}
    inputs: {{u: {{values: [0, 1]}}}}
    dynamics: {{x: "{rate}"}}
    period: 0.5
    durations: fixed
    specification: 'true'"""


def interp(points):
    xs, ys = (", ".join(map(str, each)) for each in zip(*points, strict=True))
    return f"interp(x, [{xs}], [{ys}])"


def value(points, x):
    for (x0, y0), (x1, y1) in itertools.pairwise(points):
        if x0 <= x <= x1:
            return (y0 * (x1 - x) + y1 * (x - x0)) / (x1 - x0)
    return points[0 if x < points[0][0] else -1][1]


def slopes(points, low, high):
    found = [0] * (low <= points[0][0]) + [0] * (high >= points[-1][0])
    for (x0, y0), (x1, y1) in itertools.pairwise(points):
        found += [(y1 - y0) / (x1 - x0)] * (x0 <= high and low <= x1)
    return found


@pytest.mark.parametrize("seed", range(12))
def test_values_and_slopes_are_enclosed_tightly(seed):
    rng = random.Random(seed)
    unit = Fraction(1, rng.choice([8, 10, 7]))
    xs = sorted(rng.sample(range(-20, 20), rng.randint(3, 12)))
    points = [(x * unit, rng.randint(-3, 3) * unit) for x in xs]
    (table,) = with_lookups(problem_of(plant(interp(points))).dynamics)
    assert len(in_order([table])) == 2
    near = [math.nextafter(float(x), to) for x, _ in points for to in (-9, float(x), 9)]
    ends = [*near, *(rng.uniform(-4, 4) for _ in range(10)), -1e308, 1e308]
    boxes = np.array([sorted(rng.choices(ends, k=2)) for _ in range(300)] + [[x, x] for x in ends])
    (slope,) = differentiate([table], "x")
    found = enclose_over([table, slope, *differentiate([slope], "x")], ["x"], boxes[:, None])
    for box, (values, rises, bends) in zip(boxes.tolist(), found.tolist(), strict=True):
        low, high = map(Fraction, box)
        true = [value(points, x) for x in (low, high, *(x for x, _ in points if low < x < high))]
        assert values[0] <= min(true) < values[0] + 1e-12
        assert values[1] >= max(true) > values[1] - 1e-12
        assert range_over(table, {"x": (low, high)}) == (min(true), max(true))
        met, nearby = slopes(points, low, high), slopes(points, low - 1e-12, high + 1e-12)
        assert min(nearby) - 1e-12 < rises[0] <= min(met)
        assert max(nearby) + 1e-12 > rises[1] >= max(met)
        assert math.isnan(bends[0]) if len(met) > 1 else len(nearby) > 1 or bends == [0, 0]


def test_a_table_keeps_its_sign_up_to_a_zero():
    (table,) = with_lookups(problem_of(plant("interp(x, [-0.3, 0, 0.7], [-0.1, 0, 0.9])")).dynamics)
    below, above = enclose_over([table], ["x"], np.array([[[-0.2, 0.0]], [[0.0, 0.2]]]))[:, 0]
    assert below[1] == above[0] == 0


@pytest.mark.parametrize(
    "rate",
    [
        "interp(x, [0, 1], [0, 1]) + interp(x, [2, 3], [0, 1])",
        "interp(x, [0, 1], [0, 1]) + interp(2*x, [1, 3], [0, 1])",
        "2 + interp(x, [-1, 0, 1], [1, 3, 2]) + interp(x, [1, 2, 3], [5, 0, 1])",
        "2*(clip(x, 0, 1) - 0.5) + 3*(clip(x, 1, 2) - 1)",
        "2*(min(max(x, 1), 0) - 1) + 3*(clip(x, 0, 2) - 0)",
        "interp(x, [-1, 0, 1, 2, 3], [0, 1, 3, u, 0])",
        "interp(interp(x, [-1, 0, 2], [3, 0, 1]), [0, 0.5, 2, 3], [1, 0, 2, 0])",
    ],
)
def test_sums_that_are_tables_only_in_part_keep_their_values(rate):
    (written,) = problem_of(plant(rate)).dynamics
    (rewritten,) = with_lookups([written])
    for x in (Fraction(k, 4) for k in range(-8, 16)):
        at = {"x": (x, x), "u": (Fraction(7), Fraction(7))}
        assert range_over(rewritten, at) == range_over(written, at)


def test_a_finely_tabulated_curve_is_about_as_tight_as_its_formula():
    xs = (Fraction(k, 62) for k in range(-249, 250))
    text = plant("u - " + interp([(x, round(2 * math.sin(x), 6)) for x in xs]))
    tabulated, formula = (abstract(problem_of(each)) for each in (text, plant("u - 2*sin(x)")))
    assert tabulated.counts.transitions <= 1.05 * formula.counts.transitions
