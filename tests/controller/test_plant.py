"""Both integrators, against solutions in closed form, where the rate is not smooth."""

import dataclasses

import numpy as np
import pytest
from support import problem_of

from robabst_cli.controller.plant import Plant
from robabst_cli.verification import motion

CART = """
states: {x: {range: [-400, 400], step: 0.1}, v: {range: [0, 2], step: 0.05}}
inputs: {u: {range: [-2, 2], step: 0.5}}
period: 0.5
regions: {r: x < 1}
specification: G r
"""


def cart(x, v, saturates=(False, False), kind="dynamics"):
    problem = problem_of(CART, **{kind: {"x": x, "v": v}})
    speed = dataclasses.replace(problem.states[1], saturates=saturates)
    return dataclasses.replace(problem, states=(problem.states[0], speed))


def assert_ends_at(problem, start, u, end):
    """After 4 time units: finely within the judge's slack, and roughly within a tenth of a cell."""
    batch, start = motion.Plant(problem), np.array(start, float)
    trial = start[:, None] / batch.units, np.array([[u]]), np.zeros((8, 0, 1)), np.array([4.0])
    for fine, cells in ((True, 1e-6), (False, 0.1)):
        reached = batch.path(*trial, fine)[-1]
        assert abs(reached - np.array(end)[:, None] / batch.units).max() < cells


@pytest.mark.parametrize(
    ("v", "start", "end"),
    [
        ("-sqrt(v)", [0, 1], [2 / 3, 0]),
        ("-abs(v)^0.25", [0, 1], None),
        ("-1e5*(v - 0.5)", [0, 1], [2 + 0.5e-5, 0.5]),
        ("-0.5*tanh(1e4*v)", [0, 1], [1 + np.pi**2 / 12e8 * 2, 0]),
        ("-v", [1e-320, 5e-324], [0, 0]),
        ("-1/(1 + exp(-2000*(x - 300)))", [0, 1], [4, 1]),
    ],
)
def test_roots_steep_terms_and_extreme_numbers_are_followed(v, start, end):
    assert_ends_at(cart("v", v, (end is None, False)), start, 0, end or [4 / 7, 0])


@pytest.mark.parametrize(("u", "end"), [(-1, [0.5, 0]), (1, [7.5, 2])])
def test_a_saturating_state_rests_at_its_stop(u, end):
    assert_ends_at(cart("v", "u", (True, True)), [0, 1], u, end)


def test_a_state_leaves_its_stop_when_the_rate_turns():
    assert_ends_at(cart("1", "x - 3", (True, False)), [0, 1], 0, [4, 0.5])


def test_a_discrete_state_is_clipped_at_every_sample_of_a_hold():
    assert_ends_at(cart("x + v", "v + u", (True, False), "update"), [0, 1], -0.5, [1.5, 0])


@pytest.mark.parametrize("v", ["10*v^2", "log(v)"])
def test_a_state_that_cannot_be_computed_is_not_made_up(v):
    points = Plant(cart("v", v)).flow(np.array([0, 0.5]), [0], np.array([0, 0.01, 4]))
    assert np.isfinite(points).all(axis=1).tolist() == [True, True, False]


@pytest.mark.parametrize(
    ("v", "start", "u", "end"),
    [
        ("u - sign(v)", [0, 1], 0.5, [1, 0]),
        ("u - sign(v)", [0, 0], 1.5, [4, 2]),
        ("if(v > 1, -1, 2)", [0, 0], 0, [3.75, 1]),
        ("if(v >= 0, -sqrt(v), 1)", [0, 1], 0, [2 / 3, 0]),
        ("if(x >= 2 and u < 1, -0.25, 0)", [0, 1], 0, [3.5, 0.5]),
        ("-cbrt(v)", [0, 1], 0, [0.6, 0]),
    ],
)
def test_a_switch_is_crossed_or_stuck_to_as_filippov_says(v, start, u, end):
    assert_ends_at(cart("v", v), start, u, end)
