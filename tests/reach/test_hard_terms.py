"""Plants that plainly have a controller, though rounding or linearising would lose it."""

import pytest
from support import ROOT, problem_of, solve

from robabst_cli.reading.load import load_problem, without_grid
from robabst_cli.solving.refining.limits import Limits
from robabst_cli.solving.refining.refiner import refine

UNIT = """
    states: {x: {range: [0, 1], step: 0.1}}
    period: 0.5
    regions: {all: x <= 2}
    specification: G all
"""
SQUARE = {name: {"range": ["0", "1"], "step": "0.1"} for name in "xy"}


def case(name, automatic=False):
    path = ROOT / "tests" / "cases" / f"{name}.yaml"
    return load_problem(path, without_grid(path) if automatic else ())


def case_with(name, **changes):
    return problem_of((ROOT / "tests" / "cases" / f"{name}.yaml").read_text(), **changes)


@pytest.mark.parametrize(
    ("name", "cells"),
    [("face", 11), ("standing", 5), ("steep", 31), ("sigmoid", 401), ("root", 321)],
)
def test_every_cell_that_can_win_does(name, cells):
    assert solve(case(name)).winning_cells == cells


def test_an_epidemic_wins_unless_it_peaks_above_x():
    # s + i - log(s)/2 is constant, so from 97.1% of X the peak stays below 1.
    assert 0.95 < solve(case("epidemic")).winning_fraction < 0.972


@pytest.mark.parametrize(
    ("name", "share"),
    [
        *[("face", 1), ("epidemic", 0.9), ("standing", 0.055)],
        *[("steep", 0.79), ("sigmoid", 1), ("root", 1)],
    ],
)
def test_the_cases_win_on_automatic_grids(name, share):
    outcome = refine(case(name, automatic=True), Limits(max_cells=200), threads=1).outcome
    assert outcome.realizable
    assert outcome.winning_fraction >= share


@pytest.mark.parametrize(
    "rate",
    [
        *("x - x^2", "0.3 - 0.1*x - 0.2*x", "sin(pi*x)", "cos(pi*x/2)", "exp(-x) - exp(-1)"),
        *("-sqrt(x)", "sqrt(1 - x^2)", "-x^(1/3)", "-x/(0.1 + x)", "-log(1 + x)"),
    ],
)
def test_a_rate_that_is_zero_on_a_face_keeps_x(rate):
    assert solve(problem_of(UNIT, dynamics={"x": rate})).winning_fraction == 1


@pytest.mark.parametrize(
    "rate", ["1 + 1e-12 - x", "-x - 1e-12", "sin(3.1415926*x)", "-sqrt(abs(x)) - 1e-12"]
)
def test_a_rate_that_is_barely_outward_does_not(rate):
    assert solve(problem_of(UNIT, dynamics={"x": rate})).winning_cells == 0


def test_a_root_that_lets_a_state_slip_off_a_face_does_not_keep_x():
    # x = -t^2/4 is a solution too.
    assert solve(problem_of(UNIT, dynamics={"x": "-sqrt(abs(x))"})).winning_cells == 0


@pytest.mark.parametrize("image", ["3.2*x*(1 - x)", "x + 0.5*x*(1 - x)", "sqrt(x)", "0.1*x + 0.9"])
def test_an_update_that_maps_x_into_itself_keeps_it(image):
    assert solve(problem_of(UNIT, update={"x": image})).winning_fraction == 1


@pytest.mark.parametrize("flow", ["x - y", "sqrt(max(x - y, 0))"])
def test_tanks_that_level_out_keep_x(flow):
    problem = problem_of(UNIT, states=SQUARE, dynamics={"x": f"-({flow})", "y": flow})
    assert solve(problem).winning_fraction >= 0.98


@pytest.mark.parametrize(
    "image",
    [
        *("x*(1 + u)", "(2*x + u)/2", "0.3*x + 0.7*x + u", "x*exp(u)", "x + sign(u)"),
        *("if(u > 0, x + 1, x)", "clip(x + u, 0, 10)"),
    ],
)
def test_a_state_at_rest_keeps_its_cell(image):
    assert solve(case_with("standing", update={"x": image})).winning_cells == 5


@pytest.mark.parametrize(
    "rate",
    [
        *("-atan(1000*v)", "-sign(v)", "-cbrt(v)", "-clip(500*v, -1, 1)", "-v/(abs(v) + 1e-4)"),
        *("-v/sqrt(v^2 + 1e-6)", "1 - 2/(1 + exp(-5000*v))", "0.5 - exp(900*v)/(1 + exp(900*v))"),
        "-interp(v, [-0.001, 0.001], [-1, 1])",
        "-log(1 + exp(1000*v))/1000 - 0.1*v",
        "-(exp(900*v) - exp(-900*v))/(exp(900*v) + exp(-900*v))",
    ],
)
def test_steep_terms_keep_every_cell_that_they_should(rate):
    assert solve(case_with("steep", dynamics={"v": rate})).winning_cells == 31
