import itertools
import re
import threading
from pathlib import Path

import pytest
from support import PROBLEMS, robabst_json, solve

from robabst_cli.errors import InputError
from robabst_cli.reading.load import load_problem
from robabst_cli.searches import trials, tuning
from robabst_cli.searches.tuning import tune

CART = """\
states:
  x: {range: [0, 10], noise: 0.02}
  v: {range: [-2, 2]}
inputs:
  u: {range: [-1, 1], step: 0.5}
dynamics: {x: v, v: u - 0.3*v}
period: 0.1
regions:
  dock: {x: [8, 9], v: [-0.3, 0.3]}
specification: F G dock
"""
HOPELESS = ["disturbances.w.range=[-10, 10]"]


def without_settings(text):
    return re.sub(r"(?m)^(  x[12]: \{range: \[.*?\]).*?\}", r"\1}", text)


@pytest.mark.parametrize("prepare", [str, without_settings])
def test_the_pendulum_is_taken_to_95_percent_and_the_rest_of_its_file_is_kept(prepare):
    text = prepare((PROBLEMS / "pendulum.yaml").read_text())
    Path("p.yaml").write_text(text)
    found = tune("p.yaml", "tuned.yaml", cover=0.95, budget=600)
    assert found.reached
    assert solve(load_problem("tuned.yaml")).winning_fraction == found.best.winning_fraction >= 0.95
    assert without_settings(Path("tuned.yaml").read_text()) == without_settings(text)


def test_a_plant_without_steps_gets_round_ones_and_stops_at_the_first_controller():
    Path("cart.yaml").write_text(CART)
    found = tune("cart.yaml", "tuned.yaml", ["initial={x: 1, v: 0}"], budget=600)
    assert [trial.realizable for trial in found.trials].index(True) == len(found.trials) - 1
    tuned = load_problem("tuned.yaml")
    assert tuned.initial is not None
    assert solve(tuned).realizable
    assert all(re.fullmatch(r"0\.0*\d\d?", s["step"]) for s in tuned.document["states"].values())


def test_only_the_axis_that_holds_the_result_back_is_refined(line):
    idle = ["states.y={range: [0, 1], step: 0.5}", "dynamics.y=0.5 - y"]
    aim = ["specification=F b", "durations=fixed", "states.x.step=0.2", "initial={x: 0}"]
    found = tune("line.yaml", "tuned.yaml", idle + aim, budget=600)
    assert found.reached
    assert found.best.steps["x"] < 0.2
    assert found.best.steps["y"] == 0.5


def test_a_file_that_already_wins_is_copied_unchanged(line):
    assert len(tune("line.yaml", "tuned.yaml").trials) == 1
    assert Path("tuned.yaml").read_bytes() == Path("line.yaml").read_bytes()


def test_a_periodic_state_gets_a_step_that_divides_its_circle(line):
    circle = ["states.x={range: [-pi, pi], periodic: true}"]
    assert tune("line.yaml", "tuned.yaml", circle).warnings == ()
    assert "step: 2*pi/" in Path("tuned.yaml").read_text()


def test_no_trial_is_begun_that_does_not_fit_the_memory(line, monkeypatch):
    monkeypatch.setattr(trials, "available_memory", lambda: 200_000)
    found = tune("line.yaml", "tuned.yaml", [*HOPELESS, "states.x.step=1e-7"], budget=600)
    assert not found.reached
    assert 100 < max(trial.cells for trial in found.trials) < 2000


def test_the_search_ends_with_the_budget(line, monkeypatch):
    ticks = itertools.count()
    monkeypatch.setattr(trials.Trials, "time_left", property(lambda _: 5 - next(ticks)))
    found = tune("line.yaml", "tuned.yaml", HOPELESS)
    assert len(found.trials) <= 3
    assert "--budget" in found.reason


def test_no_grid_is_tried_whose_goal_holds_no_cell(line):
    aim = ["specification=F b", "regions.b.x=[1.01, 1.09]", "states.x.step=1", "period=0.02"]
    found = tune("line.yaml", "tuned.yaml", aim, budget=600)
    assert found.reached
    for step in (trial.steps["x"] for trial in found.trials):
        assert any((k - 0.5) * step >= 1.01 and (k + 0.5) * step <= 1.09 for k in range(9999))


def test_a_file_that_nothing_beat_is_not_offered_to_go_on_from(line, patient, monkeypatch):
    monkeypatch.setattr(trials, "available_memory", lambda: 50_000)
    found = tune("line.yaml", "tuned.yaml", HOPELESS, budget=600)
    assert found.best.steps == {"x": 0.1}
    assert "beat the file's own" in found.reason
    assert "again" not in found.reason
    assert "'w' is too large" in found.reason


def test_a_trial_that_hangs_is_left_behind_at_the_budget(line, monkeypatch):
    release = threading.Event()
    monkeypatch.setattr(tuning, "_GRACE", 0)
    monkeypatch.setattr(trials.Trials, "_measure", lambda *_: release.wait())
    found = tune("line.yaml", "tuned.yaml", budget=0.05)
    release.set()
    assert (found.reached, found.trials) == (False, ())
    assert "was not solved" in found.reason


def test_a_false_formula_is_not_refined(line):
    found = tune("line.yaml", "tuned.yaml", ["specification=F (a & b)"])
    assert len(found.trials) == 1
    assert "trivially false" in found.reason


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"cover": 95}, "--cover"),
        ({"cover": float("nan")}, "--cover"),
        ({"budget": 0}, "--budget"),
        ({"output": "line.yaml"}, "replace its own input"),
        ({"overrides": ["states.x.step=-1"]}, "positive"),
    ],
)
def test_bad_input_is_refused(line, options, said):
    with pytest.raises(InputError, match=said):
        tune("line.yaml", **{"output": "tuned.yaml", **options})


def test_the_command_writes_its_best_and_exits_3_if_the_aim_is_missed(line):
    arguments = ["line.yaml", "-o", "tuned.yaml", "--cover", 0.9, "--budget", 0.5]
    found = robabst_json("tune", *arguments, status=3)
    assert (found["reached"], found["realizable"]) == (False, True)
    assert found["winning_fraction"] == max(trial["winning_fraction"] for trial in found["trials"])
    assert float(load_problem(found["tuned"]).states[0].step) == found["steps"]["x"]
