"""Stops, dead time, limits on inputs and missing sensors, against plants simulated here."""

import dataclasses
import functools

import numpy as np
import pytest
from drafts import refined
from support import bundled, problem_of

from robabst_cli import abstract, simulate, synthesize, verify
from robabst_cli.errors import InputError
from robabst_cli.reading.load import with_overrides

# The tank cannot be refilled, so the probe lasts only if no water is left to reach it.
TANK = """
states:
  level: {range: [0, 1], step: 0.1, noise: 0.03, saturates: low}
  wear: {range: [0, 2], step: 0.1, noise: 0.03}
inputs: {drain: {values: [-1, 1]}}
dynamics: {level: -drain, wear: level}
period: 0.1
delay: 0.02
margins: tracked
remember_input: true
initial: {level: 0.5, wear: 0.5}
specification: G (wear <= 1.5)
"""
LAG = """
states: {x: {range: [0, 10], step: 0.1, noise: 0.05}}
inputs: {u: {range: [0, 10], step: 1}}
dynamics: {x: (u - x)/1.5}
period: 0.1
delay: 2
specification: F G (4.5 <= x <= 5.5)
"""
STEPS = """
states:
  x: {integers: [0, 12]}
inputs: {u: {range: [-3, 3], step: 1, max_change: 1}}
input_constraints: u*x <= 12
update: {x: x + u}
period: 1
specification: G F (x <= 0) & G F (x >= 12)
"""
BLIND = """
states:
  push: {range: [-1, 1], step: 0.25, measured: false, uncertainty: 0.4}
  x: {range: [0, 2], step: 0.1, noise: 0.03}
inputs: {u: {values: [-1, 0, 1]}}
dynamics: {push: 8*(u - push), x: push}
period: 0.25
initial: {push: [-0.2, 0.4], x: 0.7}
specification: G F (x <= 0.8) & G F (x >= 1.2)
"""


@functools.cache
def built(text, *overrides):
    problem = with_overrides(problem_of(text), overrides)
    abstraction = refined(problem, 3000) if problem.automatic else abstract(problem, 1)
    return abstraction, synthesize(abstraction, explain=False)


def test_the_follower_keeps_its_gap_to_a_car_that_stops_for_good():
    abstraction = refined(bundled("follower", "initial.gap=[110, 120]"), 20_000)
    controller = synthesize(abstraction, explain=False).controller
    assert verify(controller, abstraction, samples=1000).verified
    gap, v, lead, force, loop, dt = 110.0, 25.0, 20.0, 3237.0, controller.start(), 0.01
    time, decision = 0, 0
    while time < 300:
        flattering = np.array([0.5, -0.1, 0.3]) * (0.99 if decision % 3 else -0.99)
        status, command, duration = loop.step(np.array([gap, v, lead]) + flattering)
        assert status == "apply", (time, gap, v, lead)
        time, decision = time + duration, decision + 1
        for tick in range(round(duration / dt)):
            force = float(command[0]) if tick == 5 else force
            faster = max(v + dt * (force - 0.1 - 5 * v - 0.25 * v * v) / 1650, 0)
            slower = max(lead - 2.99 * dt, 0)
            gap, v, lead = gap + dt * (lead + slower - v - faster) / 2, faster, slower
            assert gap >= 4 + v
    assert v == 0


def test_the_servo_settles_without_its_current_sensor():
    blind = "states.current={range: [-4, 4], measured: false, uncertainty: 0.5}"
    found = synthesize(refined(bundled("servo", blind), 50_000), explain=False)
    assert found.realizable
    assert found.controller.start().step([0, 0]).status == "apply"
    (run,) = simulate(found.controller, draw="extreme", time=found.controller.time_bound([0, 0]))
    assert run.outcome == "time up"
    assert abs(run.states[-1, 0] - np.pi / 2) <= 0.03
    assert abs(run.states[:, 2]).max() <= 3


@pytest.mark.parametrize(
    ("change", "wins"),
    [("period=0.1", True), ("remember_input=false", False), ("margins=local", False)],
)
def test_a_state_rests_at_its_stop_only_with_tracked_margins_and_the_last_input(change, wins):
    assert built(TANK, change)[1].realizable == wins


@pytest.mark.parametrize("step", ["0.1", ""])
def test_a_lag_with_twenty_periods_of_dead_time_settles_from_all_of_x(step):
    found = built(LAG, f"states.x.step={step}")[1]
    assert found.winning_fraction == 1
    for x, earlier, dead_time in [(0, 0, 2), (10, 10, 2), (5, 10, 2), (5, 0, 1), (10, 0, 0)]:
        loop = found.controller.start()
        for decision in range(12):
            _, (u,), duration = loop.step([x + 0.049 * (-1) ** decision])
            assert duration >= 2
            midway = earlier + (x - earlier) * np.exp(-dead_time / 1.5)
            x = u + (midway - u) * np.exp((dead_time - duration) / 1.5)
            earlier = u
        assert 4.5 <= min(midway, x) <= max(midway, x) <= 5.5


def test_limited_inputs_win_just_where_a_graph_search_does():
    def moves(x, last):
        free = (u for u in range(-3, 4) if last is None or abs(u - last) <= 1)
        return {(x + u, u) for u in free if u * x <= 12}

    lasts = [*range(-3, 4), None]
    nodes = {(x, last) for x in range(13) for last in lasts}

    def leading_to(end):
        found = set()
        while more := {
            node
            for node in nodes - found
            if any(then in found or then[0] == end for then in moves(*node) & nodes)
        }:
            found |= more
        return found

    while (kept := leading_to(0) & leading_to(12)) != nodes:
        nodes = kept
    winning = built(STEPS)[1].controller.winning
    assert 13 < len(nodes) < winning.size
    assert {(x, lasts[k]) for x, k in np.argwhere(winning).tolist()} == nodes


def test_a_state_without_a_sensor_stays_within_its_cell_and_its_uncertainty():
    controller = built(BLIND)[1].controller
    for push in (-0.2, 0.4):
        x, loop = 0.7, controller.start()
        for _ in range(30):
            _, (u,), duration = loop.step([x])
            assert abs(push - controller.cells.centre(loop.cell)[0]) <= 0.125 + 0.4
            left = (push - u) * np.exp(-8 * duration)
            x, push = x + u * duration + (push - u - left) / 8, u + left
    (run,) = simulate(controller, start=[0.9, 0.7])
    assert run.outcome == "outside"


@pytest.mark.parametrize(
    ("text", "stricter", "check", "violation"),
    [
        (STEPS, "input_constraints=u*x <= 6", "trajectories", "input_constraints"),
        (LAG, "delay=30", "holds", None),
        (
            STEPS.replace("change: 1", "change: 2"),
            "inputs.u.max_change=1",
            "prediction",
            "max_change",
        ),
    ],
)
def test_a_controller_made_for_looser_limits_is_found_out(text, stricter, check, violation):
    abstraction, found = built(text)
    problem = with_overrides(abstraction.problem, [stricter])
    controller = dataclasses.replace(found.controller, problem=problem)
    verdict = verify(controller, dataclasses.replace(abstraction, problem=problem), samples=2000)
    assert check in [each.name for each in verdict.checks if not each.passed]
    if violation:
        assert violation in simulate(controller, start=[0], time=60)[0].violation


def test_a_constraint_holds_while_a_late_command_is_awaited():
    text = LAG.replace("(u - x)/1.5", "u - 5") + "input_constraints: u <= 5 or x <= 6\n"
    problem = problem_of(text, delay="0.1", durations="fixed", specification="true")
    tables = abstract(problem, 1).tables
    # Seen reaches 0.1 higher, the earlier input 0.5, and u = 6 acts for up to 0.2 at a rate of 1.
    assert np.flatnonzero(tables.periods[:, 6] > 0).max() in (51, 52)


@pytest.mark.parametrize(
    ("text", "change", "words"),
    [
        (TANK, "states.level.periodic=true", "a circle has no end"),
        (TANK, "states.level.saturates=true", "one of low, high, both"),
        (TANK, "states.wear.uncertainty=1", "Add 'measured: false'"),
        (STEPS, "states.x.saturates=low", "use clip"),
        (STEPS, "states.x.measured=false", "give it one value"),
        (STEPS, "inputs.u.max_change=0.5", "could never pass"),
        (STEPS, "remember_input=false", "has a max_change"),
        (STEPS, "input_constraints=x <= 3", "names no input"),
        (STEPS, "delay=2", "more states"),
        (LAG, "max_periods=19", "Give 20 or more"),
        (BLIND, "states.push.noise=0.1", "Write 'uncertainty'"),
        (BLIND, "states.push.uncertainty=", "is missing"),
        (BLIND, "initial.push=[-0.5, 0.5]", "no wider than 0.8"),
        (BLIND, "margins=local", "must be 'tracked'"),
        (
            BLIND,
            "states.x={range: [0, 2], step: 1, measured: no, uncertainty: 1}",
            "needs a sensor",
        ),
    ],
)
def test_a_senseless_combination_is_refused(text, change, words):
    with pytest.raises(InputError, match=words):
        with_overrides(problem_of(text), [change])
