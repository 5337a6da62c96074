"""Inequalities on periodic states."""

import math
import random

import numpy as np
import pytest
from support import ROOT, problem_of, robabst, solve

from robabst_cli.errors import InputError
from robabst_cli.language.regions import Not
from robabst_cli.problem.evaluation import membership
from robabst_cli.reading.load import load_problem

FIXTURES = ROOT / "tests/files/fixtures"
RING = """
states:
  th: {range: %s, step: pi/50, periodic: true}
  v: {range: [-1, 1], step: 0.5}
  ph: {range: [0, 8], step: 1, periodic: true}
dynamics: {th: v, v: -v, ph: 1}
period: 0.2
specification: G r
"""


def ring(region, ends="[-pi, pi]", **changes):
    return problem_of(RING % ends, regions={"r": region}, **changes)


def away(th, centre):
    return abs(math.remainder(th - centre, math.tau))


@pytest.mark.parametrize("ends", ["[-pi, pi]", "[0, 2*pi]"])
@pytest.mark.parametrize(
    ("region", "truth"),
    [
        ("pi - 0.4 <= th <= pi + 0.4", lambda th, v, ph: away(th, math.pi) <= 0.4),
        ("th > -1 and v < 0 and 2*th <= 2", lambda th, v, ph: away(th, 0) < 1 and v < 0),
        ("abs(th) <= 0.4", lambda th, v, ph: away(th, 0) <= 0.4),
        ("abs(th - 3) > 0.4", lambda th, v, ph: away(th, 3) > 0.4),
        ("not abs(th - 3) > 0.4", lambda th, v, ph: away(th, 3) <= 0.4),
        (["th < -1", "th > 1"], lambda th, v, ph: away(th, 0) > 1),
        ("abs(th) <= 1 and th <= 0", lambda th, v, ph: away(th, -0.5) <= 0.5),
        ("1 <= abs(th) <= 2", lambda th, v, ph: 1 <= away(th, 0) <= 2),
        ("min(abs(th), 2*pi - abs(th)) <= 1", lambda th, v, ph: away(th, 0) <= 1),
        ("th^2 + v^2 <= 1", lambda th, v, ph: away(th, 0) ** 2 + v**2 <= 1),
        ("(th - 3)^2 + v^2 >= 1", lambda th, v, ph: away(th, 3) ** 2 + v**2 >= 1),
        ("v - 1 <= th <= v + 1", lambda th, v, ph: away(th, v) <= 1),
        ("th^2 + ph^2 <= 4", lambda th, v, ph: away(th, 0) ** 2 + min(ph, 8 - ph) ** 2 <= 4),
        ("cos(th) >= 0.5", lambda th, v, ph: math.cos(th) >= 0.5),
        ("sin(th/2)^2 <= v", lambda th, v, ph: math.sin(th / 2) ** 2 <= v),
        ("sin(2*pi*ph/8 - th) < 0", lambda th, v, ph: math.sin(math.pi * ph / 4 - th) < 0),
    ],
)
def test_a_plain_inequality_wraps(region, truth, ends):
    problem, rng = ring(region, ends, initial=region), random.Random(1)
    points = np.array([[rng.uniform(s.low, s.high) for s in problem.states] for _ in range(300)])
    expected = [truth(*point) for point in points]
    for read in (problem.regions["r"], problem.initial, ring(region, ends, initial="r").initial):
        assert membership(problem, read)(points).tolist() == expected
        assert (~membership(problem, Not(read))(points)).tolist() == expected


@pytest.mark.parametrize("left", ["<", "<="])
@pytest.mark.parametrize("right", ["<", "<="])
def test_an_arc_keeps_its_strict_ends(left, right):
    problem = ring(f"7 {left} ph {right} 10")
    inside = membership(problem, problem.regions["r"])(np.array([[0, 0, ph] for ph in range(8)]))
    assert inside.tolist() == [True, True, right == "<=", *[False] * 4, left == "<="]


@pytest.mark.parametrize(
    ("region", "advice"),
    [
        ("th >= 0", "{th: [0, pi]}"),
        ("v <= 0 and not th > pi/2", "{th: [-pi, pi/2]}"),
        ("3 <= th <= -3", "{th: [3, -3]}"),
        ("th <= v", "{th: [from, to]}"),
        ("sin(th/2) >= 0.5", "periods that divide its range"),
    ],
)
def test_any_other_is_refused_with_the_box_to_write(region, advice):
    with pytest.raises(InputError, match=r"regions\.r compares the periodic state 'th'") as caught:
        ring(region)
    assert advice in str(caught.value)


def test_an_obstacle_across_the_seam_is_avoided_on_both_sides():
    assert solve(load_problem(ROOT / "tests/cases/seam.yaml")).winning_cells == 87


@pytest.mark.parametrize(
    ("name", "status"), [("seam", 3), ("cancelling", 3), ("one-sided", 0), ("cancelled-range", 0)]
)
def test_version_1_files_that_are_now_read_otherwise_open_and_are_judged(name, status):
    controller = FIXTURES / f"version-1-{name}.controller.h5"
    assert robabst("control", controller, stdin="0.3\n").stdout.strip()
    robabst("verify", controller, "--samples", 2000, status=status)
