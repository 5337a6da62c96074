"""check, margin, compare and tune on automatic grids, and under tracked margins."""

from support import robabst, robabst_json, solve

from robabst_cli.diagnosis.advice import problem_warnings
from robabst_cli.reading.load import load_problem
from robabst_cli.searches.margin import find_margin
from robabst_cli.searches.tuning import tune
from robabst_cli.solving.refining.limits import Limits

AUTO = "states.x.step="


def test_check_keeps_its_keys_and_leaves_blank_what_it_cannot_know(line):
    goals = ["line.yaml", "--set", "specification=F a & F b"]
    by_hand, found = robabst_json("check", *goals), robabst_json("check", *goals, "--auto")
    assert found.keys() == by_hand.keys()
    assert (found["inputs"], found["memory_states"]) == (3, by_hand["memory_states"])
    assert found["cells"] is found["seconds"] is found["memory_bytes"] is None
    assert "automatic" in robabst("check", *goals, "--auto").stdout


def test_the_margin_of_a_disturbance_is_just_below_the_input(line):
    problem = line(AUTO, "disturbances.w.range=[-0.5, 0.5]", "initial={x: 0}")
    assert 0.98 <= find_margin(problem, "w", limits=Limits(max_cells=64)).largest <= 1


def test_a_margin_keeps_the_share_that_is_asked_for(line):
    arguments = ["--vary", "noise", "--auto", "--max-cells", 100, "--cover", 0.4]
    found = robabst_json("margin", "line.yaml", *arguments)
    # The band is half of X, and the noise takes its own width from each end.
    assert 0.1 < found["largest"] <= 0.2
    assert found["winning_fraction"] >= 0.4


def test_compare_sets_a_grid_by_hand_beside_an_automatic_one(line):
    arguments = ["compare", "line.yaml", "--max-cells", 40, "--vary"]
    by_hand, automatic = robabst_json(*arguments, "states.x.step=0.05,null")["variants"]
    assert by_hand["cells"] == 81
    assert automatic["cells"] <= 40
    assert 0.45 < automatic["winning_fraction"] <= 0.5
    assert "Add --auto" in robabst(*arguments, "delay=0,0.1", status=2).stderr


def test_only_noise_can_keep_every_automatic_cell_out_of_a_region(line):
    goal = [AUTO, "specification=F b"]
    assert problem_warnings(line(*goal, "regions.b.x=[1, 1.001]")) == []
    assert problem_warnings(line(*goal, "states.x.noise=0.3", "regions.b.x=[1.5, 2]")) == []
    assert "on any grid" in problem_warnings(line(*goal, "states.x.noise=0.25"))[0]


def test_a_hollow_win_is_seen_on_an_automatic_grid(line):
    found = solve(
        line(AUTO, "specification=(G band) -> F G b", "initial={x: 0}", "regions.b.x=[5, 6]")
    )
    assert "breaking the assumption" in found.warnings[0]


def test_tune_keeps_tracked_margins(line):
    changes = [
        AUTO,
        "margins=tracked",
        "states.x.noise=0.15",
        "specification=F b",
        "initial={x: 0}",
    ]
    assert tune("line.yaml", "tuned.yaml", changes, budget=600).reached
    tuned = load_problem("tuned.yaml")
    assert (tuned.automatic, tuned.margins) == (False, "tracked")
    assert solve(tuned).realizable


def test_finite_states_and_signals_keep_their_values_in_searches_and_reasons(line, patient):
    finite = [
        *("dynamics=", "update={x: x + u/4, n: n}", "states.n={integers: [3, 5]}"),
        *("signals.s={values: [0, 1, 5]}", "regions.b={x: [1, 1.5], n: [3, 5]}"),
        *("specification=F b", "initial={x: 0}", "states.x.step=1"),
    ]
    assert "with --auto a controller is found" in solve(line(*finite)).reason
    found = tune("line.yaml", "tuned.yaml", finite, budget=30)
    assert found.reached
    assert problem_warnings(load_problem("tuned.yaml")) == []
