"""The verifier's two searches over boxes, against enumeration."""

import itertools
from fractions import Fraction

import numpy as np
import pytest
from support import problem_of

from robabst_cli.verification.boxes import Boxes, largest_in
from robabst_cli.verification.regions import Sets, find_miss


@pytest.mark.parametrize("shape", [(1,), (37,), (3, 9, 1), (5, 4, 6, 2)])
def test_the_largest_entry_of_boxes_that_wrap(shape):
    rng = np.random.default_rng(0)
    values, counts = rng.integers(0, 1000, shape), np.array(shape)[:, None]
    first, size = rng.integers(0, counts, (2, len(shape), 200))
    expected = [
        np.roll(values, -corner, range(len(shape)))[tuple(map(slice, sides))].max()
        for corner, sides in zip(first.T, size.T + 1, strict=True)
    ]
    assert largest_in(values, Boxes(first, size + 1)).tolist() == expected


@pytest.mark.parametrize(
    ("region", "holds"),
    [
        ({"x": ["0.15", "0.65"]}, lambda x, a: 15 <= x <= 65),
        ("0.15 < x < 0.65", lambda x, a: 15 < x < 65),
        ("x <= 0.35 or 3*x > 1.05 and 0 <= a < 0.55", lambda x, a: x <= 35 or a < 55),
        ("not (0.35 <= x <= 0.35)", lambda x, a: x != 35),
        ({"a": ["0.75", "0.25"], "x": ["0", "0.8"]}, lambda x, a: not 25 < a < 75),
        ("0 < a < 1", lambda x, a: a > 0),
    ],
)
def test_box_regions_are_decided_exactly_on_borders_and_seams(region, holds):
    problem = problem_of(
        """
        states: {x: {range: [0, 0.8], step: 0.1}, a: {range: [0, 1], step: 0.1, periodic: true}}
        dynamics: {x: 0, a: 0}
        period: 1
        specification: G r
        """,
        regions={"r": region},
    )
    for i, j, growth in itertools.product(range(9), range(10), (0, 1)):
        centre = np.array([[i], [j]], float)
        sets = Sets(centre - growth, centre + growth, [Fraction(1, 2)] * 2)
        around = range(-5 - 10 * growth, 6 + 10 * growth)  # in hundredths
        expected = all(
            holds(10 * i + dx, (10 * j + da) % 100)
            for dx, da in itertools.product(around, around)
            if 0 <= 10 * i + dx <= 80
        )
        miss, exact = find_miss(problem, problem.regions["r"], sets, np.random.default_rng(0))
        assert exact
        assert (miss is None) == expected
