"""Switches, tables and the other functions of plants. NumPy and Python are the oracles."""

import itertools
import math

import numpy as np
import pytest
from support import problem_of, solve

from robabst_cli.abstraction.periodicity import check_periodic
from robabst_cli.errors import InputError, LimitError
from robabst_cli.problem.evaluation import plant_function

PLANT = """
parameters: {k: 2, T: 300}
states:
  x: {range: [-2, 2], step: 0.1}
inputs:
  u: {values: [-0.3, 0, 0.1]}
period: 0.5
regions: {goal: x >= 1}
specification: F goal
"""


def plant(rate, **changes):
    return problem_of(PLANT, dynamics={"x": rate}, **changes)


@pytest.mark.parametrize(
    ("text", "oracle"),
    [
        ("sign(x) + sign(u - 0.1)", lambda x, u: np.sign(x) + np.sign(u - 0.1)),
        ("clip(x, -1, u)", lambda x, u: np.clip(x, -1, u)),
        ("atan2(x, u) + hypot(x, u)", lambda x, u: np.arctan2(x, u) + np.hypot(x, u)),
        ("cbrt(x) + cbrt(-8) + atan2(-1, -1)", lambda x, u: np.cbrt(x) - 2 - 0.75 * np.pi),
        ("if(x > 0, log(x), -1)", lambda x, u: math.log(x) if x > 0 else -1),
        ("where(x < 0 or not x < 1, 1, 2)", lambda x, u: 1 if x < 0 or x >= 1 else 2),
        ("if_else(-1 <= x < 1 and u != 0, x, u)", lambda x, u: x if -1 <= x < 1 and u else u),
        ("1 + x if x >= 1 else 2 if u < 0 else 3", lambda x, u: 1 + x if x >= 1 else 3 - (u < 0)),
        ("if(3*u == 0.3, 1, 0) + if(k == 2, x, 9)", lambda x, u: (u == 0.1) + x),
        (
            "interp(x, [-1, 0, 0.5, k/2], [3, 1, 1, u])",
            lambda x, u: np.interp(x, [-1, 0, 0.5, 1], [3, 1, 1, u]),
        ),
    ],
)
def test_a_function_has_its_usual_values(text, oracle):
    points = list(itertools.product([-1.5, -1.0, -0.25, 0.0, 0.75, 1.0, 2.0], [-0.3, 0.0, 0.1]))
    expected, problem = pytest.approx([oracle(*point) for point in points]), plant(text)
    assert [plant_function(problem)(point)[0] for point in points] == expected
    assert plant_function(problem, on_arrays=True)(np.array(points).T)[0].tolist() == expected


@pytest.mark.parametrize("text", ["if(x < 0, min(1, log(x)), 0)", "if(log(x) < 0, 1, 0)"])
def test_what_is_undefined_on_the_way_taken_stays_undefined(text):
    assert math.isnan(plant_function(plant(text))([-1.0, 0.0])[0])


@pytest.mark.parametrize(
    ("text", "said", "unsaid"),
    [
        ("if(x == 1, 1, 0)", "state 'x', which varies continuously", "Did you"),
        ("if(x, 1, 0)", "where a condition should stand", "box"),
        ("0.04 if x > 0", "without 'else'", "*"),
        ("1 if x > 0 then 2", "a if condition else b", "*"),
        ("x > 0 ? 1 : 0", "a if condition else b", "*"),
        ("x mod 2", "no remainder", "*"),
        ("atan2(x)", "atan2(y, x)", "Did you"),
        ("clip(x, 1, -1)", "reversed", "Did you"),
        ("log10(x)", "log(x)/log(10)", "Did you"),
        ("asinh(x)", "sqrt(x^2 + 1)", "Did you"),
        ("sinc(x)", "not a function", "Did you"),
        ("sin(t)", "add a clock", "may not"),
        ("interp(x, [0, 1], [1])", "lists of 2 and 1", "Did you"),
        ("interp(x, [0, 0], [1, 2])", "rising order", "Did you"),
        ("interp(x, [0, u], [1, 2])", "depends on 'u'", "Did you"),
        ("interp(x, 0, 1)", "lacks a '['", "Did you"),
    ],
)
def test_a_hint_does_not_change_the_model(text, said, unsaid):
    with pytest.raises(InputError) as caught:
        plant(text)
    assert said in str(caught.value)
    assert unsaid not in str(caught.value)


def test_a_table_has_a_limit():
    def table(count):
        return f"interp(x, {list(range(count))}, {[k % 3 for k in range(count)]})"

    assert plant_function(plant(table(500)))([497.5, 0]) == [1]
    with pytest.raises(LimitError, match="limit of 500"):
        plant(table(501))


def test_next_in_an_update_plant_does_not_blame_continuous_time():
    with pytest.raises(InputError, match="successive steps") as caught:
        problem_of(PLANT, update={"x": "x + u"}, specification="X goal")
    assert "continuous" not in str(caught.value)


def test_a_switch_on_a_periodic_state_must_repeat():
    ring = {"states": {"x": {"range": ["-pi", "pi"], "step": "pi/8", "periodic": "true"}}}
    ring["regions"] = {"goal": "abs(atan2(sin(x), cos(x))) <= 1"}
    check_periodic(plant("if(cos(x) > 0, cbrt(sin(x)), sign(sin(x)))", **ring))
    check_periodic(problem_of(PLANT, update={"x": "atan2(sin(x + u), cos(x + u))"}, **ring))
    with pytest.raises(InputError, match="cannot be shown to repeat"):
        check_periodic(plant("if(x > 0, 1, hypot(x, u))", **ring))


def test_an_equality_of_decimals_is_decided_on_the_grid():
    regions = {"goal": "hypot(x - 2, 0) <= if(x > 0, 1, sign(x))"}
    assert solve(plant("if(u == 0.1, 1, -1)", regions=regions)).winning_fraction == 1
