"""The automatic grid under deadlines, costs and signals. Theory gives a mass's optimum."""

import math
import sys

import pytest
from scipy.optimize import minimize_scalar
from support import bundled, problem_of

import robabst_cli as rb

MASS = """
states: {x: {range: [-2, 2]}, v: {range: [-2, 2]}}
inputs: {u: {range: [-1, 1]}}
dynamics: {x: v, v: u}
period: 0.01
regions: {goal: {x: [-0.05, 0.05], v: [-0.05, 0.05]}}
initial: {x: -1, v: 0}
specification: F goal
"""
# Either is cheapest to the goal's corner: 0.95 away, at a speed of 0.05.
LEAST_TIME = 2 * math.sqrt(0.95 + 0.05**2 / 2) - 0.05
LEAST_WITH_ENERGY = minimize_scalar(
    lambda t: t + 12 * 0.95**2 / t**3 - 12 * 0.95 * 0.05 / t**2 + 4 * 0.05**2 / t, bounds=(1, 5)
).fun


def solved(cells, **changes):
    abstraction = rb.abstract(problem_of(MASS, **changes), 1, limits=rb.Limits(max_cells=cells))
    return rb.synthesize(abstraction), abstraction


@pytest.mark.parametrize(("cost", "least"), [("1", LEAST_TIME), ("1 + u^2", LEAST_WITH_ENERGY)])
def test_the_bound_comes_within_a_tenth_of_the_optimum(cost, least):
    found, abstraction = solved(4500, cost=cost)
    (run,) = rb.simulate(found.controller, start=[-1, 0])
    assert least < run.cost <= found.cost_bound < 1.1 * least
    assert rb.verify(found.controller, abstraction, samples=0).verified


def test_refinement_goes_on_until_the_deadline_is_met_and_no_further():
    loose, tight = (solved(3000, specification=f"F[0,{time}] goal")[0] for time in (3, 2.3))
    assert loose.realizable
    assert tight.realizable
    assert loose.cells < tight.cells < 2500
    assert rb.simulate(tight.controller)[0].outcome == "done"


def test_an_impossible_deadline_is_answered_with_a_time_that_is_possible():
    found, _ = solved(1200, specification="F[0,1.8] goal")
    assert not found.realizable
    assert LEAST_TIME < found.deadlines["F[0,1.8] goal"] < 2.6


def test_the_room_settles_in_each_band_through_a_night_and_a_day(monkeypatch):
    monkeypatch.setitem(sys.modules, "spot", None)
    found = rb.synthesize(rb.abstract(bundled("room"), 1, limits=rb.Limits(max_cells=60_000)))
    assert found.realizable
    assert not found.warnings
    table = {"t": [0, 6], "day": [0, 1]}
    (run,) = rb.simulate(found.controller, start=[18, 16.5], signals=table, time=13, draw="none")
    night, day = (run.states[abs(run.times - hour) < 0.5, 0] for hour in (5.4, 12.4))
    assert not run.violation
    assert 16 <= night.min() <= night.max() <= 18
    assert 20 <= day.min() <= day.max() <= 22
