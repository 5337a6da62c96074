"""Cases that trip other tools."""

import itertools
import math

import numpy as np
import pytest
from support import problem_of, solve, solved

PLANE = """
states:
  x: {range: [0, 1], step: 0.1}
  y: {range: [0, 1], step: 0.1}
inputs:
  u: {values: [-1, 0, 1]}
  v: {values: [-1, 0, 1]}
dynamics: {x: u, y: v}
period: 0.05
regions:
  corner: x + y >= 1.55
specification: G corner
"""


def winning_centres(found):
    grid = found.controller.grid
    return [grid.centre(index) for index in np.argwhere(found.controller.winning).tolist()]


def test_a_disturbance_stronger_than_the_input_leaves_no_controller(line, patient):
    found = solve(line("disturbances.w.range=[-10, 10]"))
    assert (found.controller, found.winning_cells) == (None, 0)
    assert "disturbance 'w'" in found.reason


def test_a_disturbance_of_zero_width_is_a_constant(line):
    goal = "specification=F G b"
    narrow = solve(line(goal, "disturbances.w.range=[0.25, 0.25]"))
    absent = solve(line(goal, "disturbances=", "dynamics.x=u + 0.25"))
    assert narrow.winning_fraction == absent.winning_fraction == 1


def test_a_zero_jacobian_wins_every_cell_of_the_band(line):
    assert winning_centres(solve(line())) == [[i / 10] for i in range(-9, 10)]


def test_a_plant_at_rest_stays_and_goes_nowhere(line):
    rest = ["inputs=", "dynamics.x=0", "states.x.range=[-0.05, 0.05]"]
    assert solve(line(*rest)).winning_fraction == 1
    assert solve(line("inputs=", "dynamics.x=0", "specification=F b")).winning_cells == 4


def test_a_constant_drift_reaches_what_is_ahead_and_stays_nowhere(line):
    drift = ["inputs=", "dynamics.x=1"]
    assert not solve(line(*drift)).realizable
    reached = solve(line(*drift, "specification=F b"))
    assert winning_centres(reached) == [[i / 10] for i in range(-20, 15)]


def test_a_slanted_region_at_the_corner_holds_just_its_cells():
    found = solve(problem_of(PLANE, specification="corner"))
    inside = [[i / 10, j / 10] for i in range(11) for j in range(11) if i + j - 1 >= 15.5]
    assert winning_centres(found) == inside
    aimed = problem_of(
        PLANE.replace("step: 0.1", "step: 0.03"), specification="F corner", initial="x + y <= 0.5"
    )
    assert solve(aimed).realizable


def test_only_the_part_of_a_region_within_x_counts(line):
    found = solve(line("regions.band.x=[1.45, 9]", "specification=band"))
    assert winning_centres(found) == [[i / 10] for i in range(15, 21)]


def test_a_region_outside_x_is_never_reached_and_always_avoided(line):
    outside = "regions.a.x=[3, 4]"
    assert "no point of X" in solve(line(outside, "specification=F a")).reason
    assert solve(line(outside, "specification=G !a")).winning_fraction == 1


def test_a_sequence_begun_inside_its_first_goal_goes_on_to_the_second(line):
    pytest.importorskip("spot")
    loop = solve(line("specification=F (a & F b)", "initial={x: -1.2}")).controller.start()
    x = -1.2
    for _ in range(50):
        decision = loop.step([x])
        if decision.status != "apply":
            break
        x += decision.input[0] * decision.duration
    assert decision.status == "done"
    assert 1 <= x <= 1.5


def test_an_initial_set_inside_an_obstacle_loses_though_other_cells_win(line):
    found = solve(line("specification=G !wall & F b", "initial={x: [-0.1, 0.1]}"))
    assert not found.realizable
    assert found.winning_cells > 0


def pendulum_rate(x, u):
    return np.stack([x[:, 1], -9.8 / 5 * np.sin(x[:, 0]) - 3 / 0.5 * x[:, 1] + u], axis=1)


def cruise_rate(x, u):
    return u[:, None] - 0.1 - 0.00016 * x**2


@pytest.mark.parametrize(("name", "rate"), [("pendulum", pendulum_rate), ("cruise", cruise_rate)])
def test_starts_at_the_corners_of_every_winning_cell_always_get_an_answer(name, rate):
    found = solved(name)
    states = found.controller.problem.states
    low, high, step, noise = np.array([(s.low, s.high, s.step, s.noise) for s in states], float).T
    corners = np.array(list(itertools.product((-0.5 + 1e-9, 0.5 - 1e-9), repeat=len(states))))
    x = np.concatenate([centre + corners * step for centre in winning_centres(found)])
    x = measured = x.clip(low, high)
    loops, random = [found.controller.start() for _ in x], np.random.default_rng(0)
    for _ in range(25):
        decisions = [loop.step(each) for loop, each in zip(loops, measured, strict=True)]
        assert {decision.status for decision in decisions} == {"apply"}
        u = np.array([decision.input[0] for decision in decisions])
        holds = np.array([[decision.duration] for decision in decisions])
        pieces = math.ceil(min(holds.max() / 0.02, 100))
        h = holds / pieces
        for _ in range(pieces):  # Runge and Kutta's classical rule
            a = rate(x, u)
            b = rate(x + h / 2 * a, u)
            c = rate(x + h / 2 * b, u)
            x = x + h / 6 * (a + 2 * b + 2 * c + rate(x + h * c, u))
        measured = x + noise * random.choice([-1, 1], x.shape)
