"""Letters against rational arithmetic on the decimals as written."""

import itertools
import random
from fractions import Fraction as F

import numpy as np
import pytest
from support import problem_of

from robabst_cli.abstraction.grid import Grid
from robabst_cli.abstraction.layout import label_reach
from robabst_cli.labels.labeller import Labeller
from robabst_cli.language.formula_parser import parse_formula
from robabst_cli.language.regions import region_of

PLANE = """
states:
  x: {range: [-0.35, 1], step: 0.1, noise: 0.03}
  y: {range: [0, 0.9], step: 0.3}
dynamics: {x: 0, y: 0}
period: 1
specification: "true"
"""
SEEN = [
    ((max(F(k, 10) - F(8, 100), F(-35, 100)), min(F(k, 10) + F(8, 100), 1)), y)
    for k in range(-3, 11)
    for y in [(0, F(15, 100)), (F(15, 100), F(45, 100)), (F(45, 100), F(3, 4)), (F(3, 4), F(9, 10))]
]


def holds(text, formula, **changes):
    problem = problem_of(text, **changes)
    region = region_of(parse_formula(formula, problem.regions), problem.regions)
    labels = Labeller(Grid.of(problem), [region], label_reach(problem))
    indices = labels.of_cells()
    return np.array(labels.letters, bool)[indices].tolist()


def witnesses(low, high, cuts):
    """A point of every part into which some cuts divide an interval."""
    ends = sorted({low, high, *(cut for cut in cuts if low < cut < high)})
    return [*ends, *(F(a + b) / 2 for a, b in itertools.pairwise(ends))]


@pytest.mark.parametrize("seed", range(25))
def test_boolean_combinations_of_boxes_are_labelled_exactly(seed):
    rng = random.Random(seed)
    xs = [F(k, 100) for k in (-50, -35, -8, 12, 28, 30, 52, 68, 100)]
    ys = [F(k, 100) for k in (0, 15, 20, 45, 75, 90)]
    boxes = {name: (sorted(rng.sample(xs, 2)), sorted(rng.sample(ys, 2))) for name in "abc"}
    regions = {n: {"x": list(map(str, x)), "y": list(map(str, y))} for n, (x, y) in boxes.items()}
    meanings = {
        "a | b | c": lambda a, b, c: a or b or c,
        "!a & !b": lambda a, b, c: not a and not b,
        "(a -> b) & (c | !b)": lambda a, b, c: (not a or b) and (c or not b),
        "a <-> !c": lambda a, b, c: a != c,
    }
    for formula, meaning in meanings.items():
        expected = [
            all(
                meaning(*(bx[0] <= x <= bx[1] and by[0] <= y <= by[1] for bx, by in boxes.values()))
                for x in witnesses(*along_x, xs)
                for y in witnesses(*along_y, ys)
            )
            for along_x, along_y in SEEN
        ]
        assert holds(PLANE, formula, regions=regions) == expected, formula


@pytest.mark.parametrize(
    ("inequality", "meaning"),
    [
        ("x + y <= 0.83", lambda x, y: x + y <= F(83, 100)),
        ("x + y < 0.83", lambda x, y: x + y < F(83, 100)),
        ("0.3*x - y/7 >= 0.084", lambda x, y: 3 * x / 10 - F(y) / 7 >= F(84, 1000)),
        ("x <= 1", lambda x, y: True),
    ],
)
def test_a_corner_on_a_slanted_border_is_decided_exactly(inequality, meaning):
    expected = [all(meaning(x, y) for x, y in itertools.product(*box)) for box in SEEN]
    assert any(expected)
    assert holds(PLANE, "a", regions={"a": inequality}) == expected


def test_two_sides_of_one_curved_border_cover_it():
    regions = {"a": "x^2 + y^2 <= 0.5", "b": "2*x^2 + 2*y^2 > 1"}
    assert not all(holds(PLANE, "a", regions=regions))
    assert all(holds(PLANE, "a | b", regions=regions))


def test_where_an_inequality_is_undefined_neither_it_nor_its_negation_holds():
    either = holds(PLANE, "a | !a", regions={"a": "sqrt(x) <= 0.5"})
    assert either == [x[0] >= 0 for x, _ in SEEN]


CIRCLE = """
states: {angle: {range: [-4, 4], step: 1, periodic: true, noise: 0.25}}
dynamics: {angle: 1}
period: 1
specification: "true"
"""


@pytest.mark.parametrize(
    "arc", [{"angle": ["2.25", "5.75"]}, {"angle": ["2.25", "-2.25"]}, "abs(angle) >= 2.25"]
)
def test_a_region_may_cross_the_seam(arc):
    centres = range(-4, 4)
    assert holds(CIRCLE, "a", regions={"a": arc}) == [abs(c) >= 3 for c in centres]
    assert holds(CIRCLE, "!a", regions={"a": arc}) == [abs(c) <= 1 for c in centres]


def test_a_cell_on_the_seam_is_tested_on_both_sides():
    assert holds(CIRCLE, "a", regions={"a": "sin(pi*angle/4) <= 0"}) == [
        c in (-3, -2, -1) for c in range(-4, 4)
    ]
