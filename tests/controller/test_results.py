"""What the bundled problems must achieve, and what replays must find."""

import dataclasses

import numpy as np
import pytest
from support import problem_of, solve, solved

from robabst_cli import simulate
from robabst_cli.reading.load import with_formula


@pytest.mark.parametrize(
    ("name", "cells"), [("cruise", 97), ("vehicle", 48_018), ("dcdc", 593_089)]
)
def test_at_least_as_many_cells_win_as_with_the_peers(name, cells):
    result = solved(name)
    assert result.winning_cells >= cells
    assert not any(
        run.violation for run in simulate(result.controller, 5, draw="extreme", time=100)
    )


def test_the_pendulum_settles_within_its_time_bound():
    result = solved("pendulum")
    assert result.winning_fraction >= 0.79
    for run in simulate(result.controller, 12):
        angle, rate = run.states[run.times > run.times[-1] / 2].T
        assert ((angle >= -0.3) & (angle <= -0.2) & (abs(rate) <= 0.05)).all()
        assert run.entries["target"][0] <= run.time_bound


def test_the_patrol_keeps_visiting_all_three_areas():
    result = solved("patrol")
    assert result.winning_fraction >= 0.8
    for run in simulate(result.controller, 2):
        assert run.outcome == "time up"
        assert min(len(run.entries[area]) for area in ("a1", "a2", "a3")) >= 2
        assert min(run.entries[area][0] for area in ("a1", "a2", "a3")) <= run.time_bound


def test_the_cruise_control_needs_its_margins():
    for run in simulate(solved("cruise").controller, 20, draw="extreme"):
        assert run.outcome == "time up"
        assert run.entries["target"][0] <= run.time_bound
    runs = simulate(solved("cruise", "margins=none").controller, 20, draw="extreme")
    assert "left the region where it had settled" in {run.violation for run in runs}


def test_no_run_through_the_maze_exceeds_its_bound():
    runs = simulate(solved("vehicle").controller, 8)
    assert all(run.outcome == "done" and run.times[-1] <= run.time_bound + 1e-9 for run in runs)


LINE = """
states: {x: {range: [0, 10], step: 0.5, noise: 0.1}}
inputs: {u: {values: [-2, -1, 0, 1, 2]}}
dynamics: {x: u}
period: 1
delay: 0.1
regions: {goal: {x: [7, 10]}, wire: {x: [4.1, 4.2]}, home: {x: [0, 3]}}
specification: F goal
"""


def with_problem(controller, problem):
    return dataclasses.replace(controller, problem=problem)


def test_the_judge_looks_between_samples_unless_the_semantics_is_sampled():
    controller = solve(problem_of(LINE, durations="fixed")).controller
    stricter = with_formula(controller.problem, "!wire U goal")
    (run,) = simulate(with_problem(controller, stricter), start=[1], draw="none")
    assert run.violation == "broke the formula"
    assert 4.1 <= run.states[-1, 0] <= 4.2
    sampled = dataclasses.replace(stricter, semantics="sampled")
    assert simulate(with_problem(controller, sampled), start=[1], draw="none")[0].outcome == "done"


def test_a_plant_that_differs_from_the_model_is_caught_leaving():
    controller = solve(problem_of(LINE)).controller
    (run,) = simulate(with_problem(controller, problem_of(LINE, dynamics={"x": "-u"})), start=[1])
    assert run.violation == "left X"


def test_measurements_are_late_by_no_more_than_the_delay():
    controller = solve(problem_of(LINE, durations="fixed", specification="G (home | !home)"))
    lags = set()
    for run in simulate(controller.controller, 12, draw="extreme", time=30):
        assert run.outcome == "time up"
        instants = run.times[run.measured]
        lags |= set(np.round(instants - instants.round(), 9))
    assert lags == {-0.1, 0, 0.1}


def test_runs_start_in_initial_and_repeat_with_their_seed():
    controller = solve(problem_of(LINE, initial={"x": ["2", "2.2"]})).controller
    starts = [run.states[0, 0] for run in simulate(controller, 10, seed=3)]
    assert all(2 <= start <= 2.2 for start in starts)
    assert starts == [run.states[0, 0] for run in simulate(controller, 10, seed=3)]


def test_the_time_bound_counts_each_hold_and_the_delay():
    controller = solve(problem_of(LINE, durations="fixed")).controller
    # At worst a period at u = 2 gains one unit, once noise, delay and the cell are allowed for.
    assert [controller.time_bound([x]) for x in (8, 6.5, 5.5, 4.5)] == [0, 1.1, 2.1, 3.1]
    assert controller.time_bound([11]) is None


def test_at_rest_the_longest_hold_and_the_smallest_input_are_preferred():
    problem = problem_of(LINE, dynamics={"x": "(8.5 - x) + u/10"}, specification="G goal")
    decision = solve(problem).controller.start().step(np.array([8.5]))
    assert (decision.input.tolist(), decision.duration) == ([0], 100)


def test_done_is_final_until_reset():
    loop = solve(problem_of(LINE)).controller.start()
    assert [loop.step([x]).status for x in (2, 20, 8, 2)] == ["apply", "outside", "done", "done"]
    loop.reset()
    assert loop.step([2]).status == "apply"


@pytest.mark.parametrize(
    "formula",
    ["G (goal -> F home) & G F goal", "F (goal & F (home & F goal))", "G F wire | F G home"],
)
def test_formulas_beyond_the_built_in_ones_get_controllers_that_replay_cleanly(formula):
    pytest.importorskip("spot")
    problem = problem_of(LINE, dynamics={"x": "u + (2 - x)/8"}, period="0.5")
    runs = simulate(solve(problem, formula).controller, 6, draw="extreme", time=120)
    assert not any(run.violation for run in runs)
    assert all(run.entries["home"] for run in runs)
    assert "goal" not in formula or all(run.entries["goal"] for run in runs)


def test_a_region_that_a_stiff_plant_crosses_in_an_instant_is_seen():
    stiff = {"dynamics": {"x": "1000*(5 + 2*u - x)"}, "delay": "0", "durations": "fixed"}
    controller = solve(problem_of(LINE, **stiff)).controller
    (run,) = simulate(controller, start=[0.5], draw="none")
    assert run.outcome == "done"
    assert 0 < run.entries["wire"][0] < 1e-3


@pytest.mark.parametrize("rate", ["-5*x", "-300*x", "7*x*(1 - x/10)", "40*(10 - x)"])
def test_a_plant_that_comes_to_rest_on_the_border_of_x_is_not_convicted(rate):
    states = {"x": {"range": ["0", "10"], "step": "0.5"}}
    problem = problem_of(
        LINE, states=states, dynamics={"x": rate}, specification="G (home | !home)"
    )
    runs = simulate(solve(problem).controller, 3, start=[1], time=300)
    assert [run.violation for run in runs] == [""] * 3
    assert all(run.outcome == "time up" for run in runs)


def test_a_start_outside_x_is_promised_nothing_though_its_measurement_wins():
    runs = simulate(solve(problem_of(LINE)).controller, 5, start=[10.05])
    assert {run.outcome for run in runs} == {"outside"}


def test_runs_start_at_the_points_of_an_initial_union():
    controller = solve(problem_of(LINE, initial=[{"x": "1.3"}, {"x": "2.1"}])).controller
    assert {run.states[0, 0] for run in simulate(controller, 10)} == {1.3, 2.1}


def test_a_replay_does_not_depend_on_the_unit_of_time():
    def end_of(unit):
        scaled = {"period": f"1*{unit}", "delay": f"0.1*{unit}", "dynamics": {"x": f"u/{unit}"}}
        (run,) = simulate(solve(problem_of(LINE, **scaled)).controller, start=[1])
        return run.outcome, pytest.approx(run.times[-1] / unit), pytest.approx(run.states[-1, 0])

    assert end_of(1e-200) == end_of(1) == end_of(1e12)
