"""What the pictures are drawn from."""

import numpy as np
import pytest
from drafts import draft, refined
from support import bundled, problem_of, solve, solved

from robabst_cli.files.store import save_store
from robabst_cli.plots.painting import winning_map
from robabst_cli.plots.regions import shadow
from robabst_cli.plots.replays import broken_at_seams
from robabst_cli.plots.view import View
from robabst_cli.workflows.action_sets import action_sets
from robabst_cli.workflows.storing import abstract_to_store
from robabst_cli.workflows.synthesis import synthesize

SPACE = """
states:
  a: {range: [-2, 2], step: 0.5}
  b: {range: [-2, 2], step: 0.25}
  c: {range: [-2, 2], step: 0.4}
inputs: {u: {values: [-1, 0, 1]}}
dynamics: {a: u, b: -b, c: -c}
period: 0.7
durations: fixed
regions:
  ball: a^2 + b^2 + c^2 <= 1
  sheet: {a: [0.5, 0.5001], c: [1.7, 1.7001]}
  goal: {a: [-1, 1], c: [-0.7, 0.7]}
  hazard: {b: [1, 2], c: [1, 2]}
specification: "!hazard U goal"
"""


def extent(view, name):
    sides, inside, _ = shadow(view, view.problem.regions[name])
    covered = sides[0][inside.any(axis=1)]
    return [covered.min(), covered.max()] if inside.any() else None


def test_a_region_is_cut_by_a_slice_and_otherwise_projected():
    problem = problem_of(SPACE)
    projected, cut = View.of(problem), View.of(problem, fixed={"c": 0.8})
    assert extent(projected, "ball") == pytest.approx([-1, 1], abs=0.01)
    assert extent(cut, "ball") == pytest.approx([-0.6, 0.6], abs=0.01)
    assert extent(projected, "sheet") == pytest.approx([0.5, 0.5001], abs=1e-5)
    assert extent(cut, "sheet") is None


def test_a_region_across_the_seam_shows_at_both_ends():
    problem = bundled("swingup")
    (angles,), inside, _ = shadow(View.of(problem, ["angle"]), problem.regions["upright"])
    assert (inside == (abs(angles) > np.pi - 0.4)).all()
    assert inside[0] and inside[-1] and not inside.all()


def test_the_winning_map_shows_what_the_controller_answers():
    controller = solve(problem_of(SPACE)).controller
    a, b, c = (axis.centres for axis in controller.grid.axes)
    times = [[[controller.time_bound([x, y, z]) for y in b] for x in a] for z in c]
    times = np.array(times, float)  # [c, a, b], NaN outside
    assert np.isnan(times).any() and np.nanmax(times) > 0
    projected = View.of(controller.problem, ["c", "a"])
    drawn = winning_map(controller, projected, None)
    np.testing.assert_allclose(drawn.values, np.fmax.reduce(times, 2))
    assert (drawn.sure == np.isfinite(times).all(axis=2)).all()
    assert (drawn.winning & ~drawn.sure).any()
    cut = View.of(controller.problem, ["c", "a"], {"b": b[-2]})
    np.testing.assert_allclose(winning_map(controller, cut, None).values, times[..., -2])
    view, *_, inputs = winning_map(controller, projected, 0)
    for i, j in np.ndindex(inputs.shape):
        answer = controller.start().step([a[j], view.fixed[1], c[i]]).input
        np.testing.assert_equal(inputs[i, j], answer[0] if len(answer) else np.nan)


def test_the_map_of_a_tree_shows_what_the_controller_answers():
    controller = synthesize(refined(draft("cart"))).controller
    drawn = winning_map(controller, View.of(controller.problem, ["v", "x"]), None)
    v, x = ((edges[1:] + edges[:-1]) / 2 for edges in drawn.edges)
    times = np.array([[controller.time_bound([b, a]) for b in x] for a in v], float)
    np.testing.assert_allclose(drawn.values, times)
    line = winning_map(controller, View.of(controller.problem, ["v"]), None)
    np.testing.assert_allclose(line.values, np.fmax.reduce(times, 1))
    assert (line.sure == np.isfinite(times).all(axis=1)).all()


@pytest.mark.parametrize("name", ["cart", "ring", "map"])
def test_an_action_of_a_leaf_holds_its_sampled_trajectories(name):
    sets = action_sets(save_store(refined(draft(name), 100), "s.h5"), None, None)
    noise = np.array([-0.05, 0.05])
    for box, points in ((sets.landing + noise, sets.paths[:, -1]), (sets.tube, sets.paths)):
        assert (box[:, 0] - 1e-7 <= points).all() and (points <= box[:, 1] + 1e-7).all()
    assert (sets.successors[..., 0].min(axis=0) <= sets.landing[:, 0] + 1e-9).all()
    assert (sets.successors[..., 1].max(axis=0) >= sets.landing[:, 1] - 1e-9).all()


def test_times_in_the_map_allow_for_the_delay():
    controller = solved("cruise").controller
    times = [controller.time_bound([v]) for v in controller.grid.axes[0].centres]
    shown = winning_map(controller, View.of(controller.problem), None).values
    np.testing.assert_allclose(shown, np.array(times, float))


def test_a_path_leaves_by_the_seam_and_comes_back_on_the_other_side():
    path = np.array([[0, 8], [1, 9], [2, 1], [3, 2]], float)
    expected = [[0, 8], [1, 9], [2, 11], [np.nan] * 2, [1, -1], [2, 1], [3, 2]]
    np.testing.assert_equal(broken_at_seams(path, [None, 10]), expected)


@pytest.mark.parametrize(
    ("name", "overrides", "state"),
    [
        ("cruise", [], None),
        ("cruise", [], [29.8]),
        ("fishery", [], None),
        ("swingup", ["states.angle.step=pi/20", "states.rate.step=0.2"], [3.0, 2.4]),
        ("maze", ["states.x.step=0.5", "states.y.step=0.5"], [5, 5, 3.1]),
    ],
)
def test_an_actions_boxes_hold_its_sampled_trajectories(name, overrides, state):
    sets = action_sets(abstract_to_store(bundled(name, *overrides), "s.h5"), state, None)
    successors = np.c_[sets.successors[..., 0].min(axis=0), sets.successors[..., 1].max(axis=0)]
    boxes = [(sets.start, sets.paths[:, 0]), (successors, sets.paths[:, -1])]
    for box, points in boxes + ([] if sets.tube is None else [(sets.tube, sets.paths)]):
        assert (box[:, 0] - 1e-7 <= points).all() and (points <= box[:, 1] + 1e-7).all()


def test_the_sampled_reachable_set_is_that_of_the_true_plant():
    sets = action_sets(abstract_to_store(problem_of(SPACE), "s.h5"), [0, 1, -1.2], [1])
    decay = np.exp(-0.7)
    np.testing.assert_allclose(sets.start, [[-0.25, 0.25], [0.875, 1.125], [-1.4, -1]])
    expected = sets.paths[:, 0] * [1, decay, decay] + [0.7, 0, 0]
    np.testing.assert_allclose(sets.paths[:, -1], expected, atol=1e-6)
