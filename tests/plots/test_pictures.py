"""Pictures as users ask for them. An SVG keeps its text as text, so it can be read back."""

import shutil
from pathlib import Path
from xml.etree import ElementTree

import pytest
from drafts import draft, refined
from support import PROBLEMS, bundled, problem_of, robabst, robabst_json, solve, solved

from robabst_cli.controller.replay import replay
from robabst_cli.errors import InputError
from robabst_cli.files.controller import save_controller
from robabst_cli.files.trace_reader import read_traces
from robabst_cli.plots.replays import plot_replay
from robabst_cli.reading.load import with_overrides
from robabst_cli.workflows.plotting import Choices, plot_file
from robabst_cli.workflows.storing import abstract_to_store
from robabst_cli.workflows.synthesis import synthesize

DECAY = """
states: {θ: {range: [-1, 1], step: 0.1}, _y: {range: [-1, 1], step: 0.1}}
update: {θ: θ/2, _y: _y/2}
period: 1
regions: {_safe: θ + _y <= 1}
specification: G _safe
"""


def texts(path="out.svg"):
    nodes = ElementTree.parse(path).iter("{http://www.w3.org/2000/svg}text")
    return {node.text.strip() for node in nodes}


def drawn(source, **choices):
    plot_file(str(source), "out.svg", Choices(**choices))
    return texts()


def test_each_format_is_written_and_its_path_printed():
    cruise = PROBLEMS / "cruise.yaml"
    assert robabst("plot", cruise).stdout == "cruise.png\n"
    assert Path("cruise.png").read_bytes().startswith(b"\x89PNG")
    assert robabst_json("plot", cruise, "-o", "c.PDF") == {"picture": "c.PDF"}
    assert Path("c.PDF").read_bytes().startswith(b"%PDF")


def test_a_problem_shows_its_regions_and_flow_on_the_chosen_axes():
    assert {"v", "dv/dt", "target", "u = 1"} <= drawn(PROBLEMS / "cruise.yaml")
    assert "next stock" in drawn(PROBLEMS / "fishery.yaml")
    shown = drawn(PROBLEMS / "patrol.yaml", axes="heading,y", slice="x=1.5", input="0.3,0")
    assert {"heading", "y", "a1", "a2", "flow under speed = 0.3, steer = 0"} <= shown
    assert not {"a3", "building"} & shown


def test_names_stay_text():
    Path("$x^$ <b>.yaml").write_text(DECAY, encoding="utf-8")
    assert {"θ", "_y", "_safe", "$x^$ <b>: regions, and the flow"} <= drawn("$x^$ <b>.yaml")


def test_a_controller_is_coloured_by_time_or_by_input():
    save_controller(solved("cruise").controller, "c.h5")
    assert {"worst-case time to the goal", "no guarantee", "run"} <= drawn("c.h5", runs=1)
    shown = drawn("c.h5", color="u", runs=0)
    assert "u" in shown
    assert not {"worst-case time to the goal", "run"} & shown
    with pytest.raises(InputError, match="Choose from time, u"):
        drawn("c.h5", color="speed")


@pytest.mark.parametrize("runs", [0, 2])
def test_safety_without_inputs_has_no_times_to_colour_by(runs):
    controller = solve(problem_of(DECAY)).controller
    plot_replay(controller, list(replay(controller, runs, time=5)), "out.svg")
    assert {"θ", "_y", "winning"} <= texts()
    assert "worst-case time to the goal" not in texts()
    assert ("time" in texts()) == bool(runs)


def test_a_projection_says_where_only_some_hidden_values_win_and_units_label_axes():
    problem = with_overrides(draft("cart"), ["states.x.unit=$m$", "inputs.u.unit=m/s^2"])
    save_controller(synthesize(refined(problem)).controller, "c.h5")
    assert {"x ($m$)", "wins only for some v", "home (for some v)"} <= drawn(
        "c.h5", axes="x", runs=0
    )
    shown = drawn("c.h5", runs=0, cells=True, color="u")
    assert {"cells", "u (m/s^2)", "home"} <= shown
    assert not any("for some" in text for text in shown)


def test_a_failed_run_draws_the_part_that_wins(line):
    options = ["--set", "initial={x: [0, 1.5]}", "--plot", "out.svg"]
    assert "the part that wins" in robabst("run", "line.yaml", *options, status=3).stdout
    assert {"winning", "no guarantee", "initial"} <= texts()


def test_violations_are_marked_in_a_replay_and_in_its_csv():
    save_controller(solved("cruise", "margins=none").controller, "c.h5")
    options = ["--draw", "extreme", "--runs", 3, "-o", "runs.csv", "--plot", "runs.svg"]
    facts = robabst_json("simulate", "c.h5", *options, status=3)
    assert {"violation", "v", "u"} <= texts("runs.svg") & drawn("runs.csv")
    traces = read_traces("runs.csv")
    assert (traces.names, traces.states) == (["v", "u"], 1)
    assert [run.violated for run in traces.runs] == [bool(r["violation"]) for r in facts["replays"]]


def test_a_store_shows_one_action_and_draws_it_the_same_way_twice():
    abstract_to_store(bundled("pendulum", "inputs.u={values: [-0.81, 0]}"), "s.h5")
    shown = drawn("s.h5", state="x1=-0.3,x2=0.1", input="u=-0.81")
    assert {"linearisation box (radius)", "start set", "tube", "successor cells"} <= shown
    assert any(text.endswith(": 4 successors") for text in shown)
    shutil.copy("out.svg", "first.svg")
    drawn("s.h5", state="x1=-0.3,x2=0.1", input="u=-0.81")
    assert Path("out.svg").read_bytes() == Path("first.svg").read_bytes()
    with pytest.raises(InputError, match=r"no action \(may leave X\)"):
        drawn("s.h5", state="0,0.2")


@pytest.mark.parametrize(
    ("output", "choices", "message"),
    [
        ("out.gif", {}, r"\.png, \.svg or \.pdf"),
        ("none/out.png", {}, "does not exist"),
        ("out.png", {"axes": "x,headng"}, "Did you mean 'heading'"),
        ("out.png", {"axes": "x,x"}, "two different"),
        ("out.png", {"axes": "x,y", "slice": "x=1"}, "not on the axes"),
        ("out.png", {"slice": "heading=9"}, "outside X"),
        ("out.png", {"runs": 0}, "--runs is for a controller"),
    ],
)
def test_bad_choices_are_refused_and_leave_no_file(output, choices, message):
    with pytest.raises(InputError, match=message):
        plot_file(str(PROBLEMS / "patrol.yaml"), output, Choices(**choices))
    assert not list(Path().iterdir())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "r.csv:1: the header"),
        ("run,t,x,measured,violated\n", "holds no run"),
        ("run,t,x,measured,violated\n0,0,1,1,0\n0,1,2\n", "r.csv:3: this row has 3 fields"),
        ("run,t,x,measured,violated\n0,0,one,1,0\n", "r.csv:2: .*'one'"),
    ],
)
def test_a_damaged_replay_is_refused_with_its_line(text, message):
    Path("r.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        drawn("r.csv")
