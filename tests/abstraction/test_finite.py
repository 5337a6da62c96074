import itertools

import numpy as np
import pytest
from drafts import refined
from support import problem_of, solve, solved

from robabst_cli.controller.replay import replay
from robabst_cli.errors import InputError
from robabst_cli.workflows.synthesis import synthesize

GEARS = """
states:
  gear: {values: [0.1, 0.3, 1]}
  x: {range: [0, 10], step: 0.1, noise: 0.02}
inputs:
  up: {values: [0, 1]}
update:
  gear: if(up == 1, if(gear == 0.1, 0.3, 1), if(gear == 1, 0.3, 0.1))
  x: 0.9*x + 0.8*gear
period: 1
regions:
  band: {x: [2, 6]}
  top: gear == 1
specification: F G band & G F top
"""
LAMP = """
states:
  x: {range: [-2, 2], step: 0.1}
inputs:
  u: {values: [-1, 0, 1]}
signals:
  mode: {values: [0, 2, 3]}
dynamics:
  x: u
period: 0.1
regions:
  fine: x >= 1 or mode <= 2
durations: fixed
specification: G fine
"""


def courier_by_graph_search():
    """The states from which some path passes the shelf and the door again and again."""
    moves = [(0, 0), (-1, 0), (0, 1), (1, 0), (0, -1)]
    free = {
        (x, y, battery)
        for x, y, battery in itertools.product(range(16), range(11), range(100))
        if not ((x >= 4 and y == 3) or (x <= 11 and y == 7))
    }
    before = {}
    for x, y, battery in free:
        left = min(99, battery + 20) if x in (7, 8) and y == 4 else battery - 1
        for dx, dy in moves:
            before.setdefault((x + dx, y + dy, left), []).append((x, y, battery))

    def leading_to(places):
        found, queue = set(), [state for state in free if state[:2] in places]
        while queue:
            new = {s for s in before.get(queue.pop(), ()) if s in free} - found
            found |= new
            queue += new
        return found

    while (kept := leading_to({(0, 9), (1, 9)}) & leading_to({(14, 1), (15, 1)})) != free:
        free = kept
    return free


def test_the_courier_wins_just_where_a_graph_search_does():
    found = solved("courier")
    assert found.realizable
    assert set(map(tuple, np.argwhere(found.controller.winning))) == courier_by_graph_search()


def controller_of(problem, cells=600):
    if not problem.automatic:
        return solve(problem).controller
    return synthesize(refined(problem, cells)).controller


@pytest.mark.parametrize("automatic", [False, True])
def test_unevenly_spaced_values_stay_exact_beside_a_continuous_state(automatic):
    controller = controller_of(
        problem_of(GEARS.replace("step: 0.1, ", "" if automatic else "step: 0.1, "))
    )
    assert controller.cells.share_of(controller.winning) > 0.9
    assert controller.cell_of([0.2, 5]) is None
    for run in replay(controller, 5, time=60, draw="extreme"):
        assert run.outcome == "time up"
        assert set(run.states[:, 0]) <= {0.1, 0.3, 1}
        assert len(run.entries["top"]) > 1


@pytest.mark.parametrize("automatic", [False, True])
def test_a_signal_may_take_any_value_at_the_next_measurement(automatic):
    controller = controller_of(problem_of(LAMP.replace(", step: 0.1", "") if automatic else LAMP))
    for mode in (0, 2, 3):
        assert controller.time_bound([0.8, mode]) is None
        loop = controller.start()
        assert [loop.step([1.5, each]).status for each in (mode, 3, 0)] == ["apply"] * 3


@pytest.mark.parametrize(
    ("text", "old", "new", "words"),
    [
        (LAMP, "x: u", "x: u + mode", "declare it under 'disturbances'"),
        (LAMP, "values: [0, 2, 3]", "range: [0, 3]", "finitely many values"),
        (LAMP, "range: [-2, 2], step: 0.1", "integers: [0, 3]", "has no derivative"),
        (GEARS, "0.3, 0.1))", "0.3, 0.2))", "may give 0.2 where gear = 0.1, up = 0"),
        (GEARS, "0.3, 0.1))", "0.3, x))", "varies with 'x'"),
        (GEARS, "0.3, 1]}", "0.3, 1], noise: 0.1}", "It is measured exactly"),
        (GEARS, "values: [0.1, 0.3, 1]", "integers: [0, 2.5]", "Give whole numbers"),
        (GEARS, "values: [0.1, 0.3, 1]", "values: [1]", "fewer than two values"),
    ],
)
def test_a_senseless_finite_axis_is_refused(text, old, new, words):
    with pytest.raises(InputError, match=words):
        problem_of(text.replace(old, new))
