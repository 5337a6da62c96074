"""Replays hold a controller to the formula as written, and to its time bounds."""

import dataclasses

import numpy as np
import pytest
from support import ROOT, problem_of, solve, solved

from robabst_cli import load_problem, simulate
from robabst_cli.reading.load import with_formula

LINE = """
states: {x: {range: [0, 10], step: 0.1}}
inputs: {u: {values: [-1, 0, 1]}}
dynamics: {x: u}
period: 0.3
regions: {hall: {x: [0, 5]}, room: {x: [5, 10]}, ajar: {x: [5.001, 10]}, a: x <= 2, b: x >= 8}
specification: F b
"""
LATE = "outlasted a time bound"


def controller_for(formula):
    return solve(problem_of(LINE, specification=formula)).controller


def violation(controller, start=3.03, **changes):
    return simulate(dataclasses.replace(controller, **changes), start=[start])[0].violation


@pytest.mark.parametrize("formula", ["F b", "F G b", "G F a & G F b", "F a & F b", "!a U b"])
def test_a_slower_plant_or_a_shorter_promise_outlasts_the_time_bound(formula):
    controller = controller_for(formula)
    assert violation(controller) == ""
    slower = problem_of(LINE, specification=formula, dynamics={"x": "u/3"})
    assert violation(controller, problem=slower) == LATE
    for time in (controller.table.time // 3, controller.table.time * 0):
        assert violation(controller, table=controller.table._replace(time=time)) == LATE


def test_a_later_leg_is_timed_too():
    controller = controller_for("G F a & G F b")
    time = controller.table.time.copy()
    time[1] //= 3
    hasty = dataclasses.replace(controller, table=controller.table._replace(time=time))
    (run,) = simulate(hasty, start=[3])
    assert run.violation == LATE
    assert run.entries["a"]


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("hall U room", ""),
        ("room R hall", ""),
        ("F (hall & room)", ""),
        ("hall U ajar", "broke the formula"),
        ("G (hall | ajar)", "broke the formula"),
    ],
)
def test_a_border_between_two_looks_is_found(formula, expected):
    controller = controller_for("F b")
    assert violation(controller, problem=with_formula(controller.problem, formula)) == expected


def test_a_default_run_suits_its_manoeuvre():
    for run in simulate(solved("pendulum").controller, 5):
        assert run.entries["target"][0] < run.times[-1] < 3 * run.time_bound + 0.6
    (run,) = simulate(controller_for("G F a & G F b"), start=[5])
    assert 2 <= len(run.entries["b"]) <= 3


def test_a_state_may_decay_to_nothing():
    controller = solve(load_problem(ROOT / "tests/cases/decay.yaml")).controller
    for start in (0.4, 1e-310):
        (run,) = simulate(controller, start=[start], time=1500)
        assert run.outcome == "time up"
        assert abs(run.states[-1, 0]) < 1e-9


def test_every_sample_of_a_discrete_hold_is_judged():
    problem = problem_of(
        """
        states: {x: {range: [0, 10], step: 0.5}}
        update: {x: x/2 + 1}
        period: 1
        regions: {low: x <= 9, pit: 3.4 <= x <= 3.6}
        specification: G low
        """
    )
    controller = solve(problem).controller
    table = controller.table._replace(periods=np.full_like(controller.table.periods, 3))
    held = dataclasses.replace(controller, table=table)
    (run,) = simulate(held, start=[8], time=4)
    assert run.states[:, 0].tolist() == [8, 5, 3.5, 2.75, 2.375]
    assert run.times[run.measured].tolist() == [0, 3]
    assert violation(held, 8, problem=with_formula(problem, "G !pit")) == "broke the formula"
