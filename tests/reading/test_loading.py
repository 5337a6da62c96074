import json
import math
import subprocess
import sys
from fractions import Fraction as F
from pathlib import Path

import jsonschema
import numpy as np
import pytest
import yaml

from robabst_cli.errors import InputError
from robabst_cli.language.expression import node, number, variable
from robabst_cli.language.regions import AllOf, AnyOf, Between
from robabst_cli.problem.model import ConstantMargins, Disturbance, Input, State
from robabst_cli.reading.load import (
    load_problem,
    problem_from_document,
    read_document,
    with_overrides,
)
from robabst_cli.reading.schema import json_schema

ROOT = Path(__file__).parents[2]
BUNDLED = sorted((ROOT / "problems").glob("*.yaml"))
DISCRETE = ("dynamics:", "update:")


def test_a_file_gives_exact_values_and_the_defaults(load):
    problem = load()
    assert problem.states[1] == State("v", 0, 2, F(1, 5), F(1, 20), None, False)
    assert problem.inputs == (Input("u", (-1, F(-1, 2), 0, F(1, 2), 1)),)
    assert problem.disturbances == (Disturbance("w", F(-1, 10), F(1, 10)),)
    u, v, w = map(variable, "uvw")
    drag = node("mul", number(3), node("pow", v, number(2)))
    assert problem.dynamics == (v, node("add", node("sub", u, drag), w))
    assert problem.regions["goal"] == AllOf((Between("x", F(1, 2), 1),))
    assert (problem.period, problem.delay, problem.max_periods) == (F(1, 10), 0, 100)
    assert (problem.margins, problem.method, problem.durations) == ("local", "zonotope", "ladder")
    assert (problem.labels, problem.semantics, problem.discrete) == ("tube", "continuous", False)
    assert (problem.name, problem.initial, problem.warnings) == ("cart", None, ())
    assert problem.places["states.v.noise"] == "cart.yaml:4"


@pytest.mark.parametrize("path", BUNDLED, ids=lambda path: path.stem)
def test_a_bundled_problem_fits_the_schema_and_reads_back_from_json(path, meaning):
    jsonschema.validate(yaml.safe_load(path.read_text("utf-8")), json_schema())
    problem = load_problem(path)
    again = problem_from_document(json.loads(json.dumps(problem.document)))
    assert meaning(again) == meaning(problem)


@pytest.mark.parametrize(
    "edit",
    [("period", "perod"), ("noise", "nose"), ("[0, 2]", "[0]"), ("period:", "method: x\nperiod:")],
)
def test_the_schema_refuses_a_wrong_shape(cart_text, edit):
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(yaml.safe_load(cart_text.replace(*edit)), json_schema())


def test_loading_imports_no_numeric_library():
    code = (
        "import sys; from robabst_cli.reading.load import load_problem;"
        "load_problem('problems/vehicle.yaml'); load_problem('problems/aircraft.yaml');"
        "assert not {'numpy', 'sympy', 'mpmath'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], cwd=ROOT, check=True)


def test_python_values_read_as_the_decimals_they_print_as(load, cart_text, meaning):
    data = yaml.safe_load(cart_text)
    data["states"]["x"] = {"range": (-1, np.float64(1)), "step": F(1, 10), "periodic": False}
    data["inputs"]["u"] = {"values": np.linspace(-1, 1, 5)}
    problem = problem_from_document(data)
    assert meaning(problem) == meaning(load())
    assert json.loads(json.dumps(problem.document)) == problem.document
    with pytest.raises(InputError, match="problem: period is of type object"):
        problem_from_document(data | {"period": object()})


def test_input_values_are_the_multiples_of_the_step_or_sorted_and_distinct(load):
    assert load("inputs.u.step=0.6").inputs[0].values == (F(-3, 5), 0, F(3, 5))
    assert load("inputs.u={values: [2, -1, 4/2]}").inputs[0].values == (-1, 2)


def test_a_periodic_step_shrinks_to_divide_the_range(load):
    problem = load("states.x={range: [-pi, pi], step: 0.2, periodic: yes}")
    assert problem.states[0].step * 32 == problem.states[0].high * 2
    assert float(problem.states[0].step) == math.pi / 16
    assert "shrunk from 0.2 to 0.196" in problem.warnings[0]
    assert load("states.x={range: [-pi, pi], step: pi/7, periodic: true}").warnings == ()


def test_an_arc_may_cross_the_seam_either_way(load):
    for arc in ("[0.8, -0.7]", "[0.8, 1.3]"):
        goal = load("states.x.periodic=true", f"regions.goal.x={arc}").regions["goal"]
        assert goal == AllOf((Between("x", F("0.8"), F("1.3")),))


def test_sampled_and_discrete_plants_hold_for_one_period(load):
    assert load("semantics=sampled").durations == "fixed"
    assert "skip samples" in load("semantics=sampled", "durations=ladder").warnings[0]
    problem = load("delay=0", edit=DISCRETE)
    assert (problem.discrete, problem.semantics, problem.durations) == (True, "sampled", "fixed")


@pytest.mark.parametrize(
    "setting",
    ["semantics=continuous", "durations=ladder", "delay=0.1", "method=one-step", "method=lyapunov"],
)
def test_a_discrete_plant_refuses_what_needs_continuous_time(load, setting):
    with pytest.raises(InputError, match="a discrete-time plant"):
        load(setting, edit=DISCRETE)


def test_margins(load):
    assert load("margins=none").warnings[0].startswith("--set margins: margins is 'none'")
    margins = load("margins=local", "margins.gamma1.x=0.3").margins
    assert margins == ConstantMargins((F("0.3"), F("0.05")), (0, F("0.05")))


def test_initial_may_be_a_name_a_point_or_a_union(load):
    problem = load("initial=[goal, {x: 0, v: [0, 1]}]")
    start = AllOf((Between("x", 0, 0), Between("v", 0, 1)))
    assert problem.initial == AnyOf((problem.regions["goal"], start))


def test_harmless_edges_are_accepted(load):
    assert load("disturbances.w.range=[0, 0]").disturbances[0].high == 0
    assert load("delay=0.1").delay == F("0.1")
    assert load("states.v.radius=0.15").states[1].radius == F("0.15")
    assert "x" in load("regions.x=drag < 1").regions
    assert load("inputs={}", "dynamics.v=-v").inputs == ()


def test_overrides_set_remove_and_reach_into_lists(load):
    problem = load("states.v.noise=", "states.x.range.1=010", "delay=null", "parameters.k=1e-3")
    assert (problem.states[1].noise, problem.states[0].high) == (0, 10)
    assert "noise" not in problem.document["states"]["v"]
    assert problem.document["parameters"] == {"k": "1e-3"}
    assert problem.warnings == ()


def test_an_override_does_not_leak_through_an_alias(load):
    edit = ("  x: {range: [-1, 1], step: 0.1}\n", "  x: &a {range: [-1, 1], step: 0.1}\n  y: *a\n")
    x, y, _ = load("dynamics.y=0", "states.y.step=0.5", "states.x.range.0=-2", edit=edit).states
    assert (x.low, x.step, y.low, y.step) == (-2, F("0.1"), -1, F("0.5"))


def test_an_override_finds_an_equation_written_with_a_prime(load):
    assert load("dynamics.x=2", edit=("  x: v", "  x': v")).dynamics[0] is number(2)


def test_setting_a_parameter_that_nothing_uses_warns(load):
    assert "used nowhere" in load("parameters.kk=2").warnings[0]


def test_a_blank_bound_warns(load):
    assert "cart.yaml:4: states.v.noise is blank" in load(edit=("0.05}", "}")).warnings[0]


def test_later_overrides_keep_name_and_places_and_leave_the_original(load, meaning):
    original = load("delay=0.01")
    changed = with_overrides(original, ["states.x.noise=0.2"])
    assert meaning(changed) == meaning(load("delay=0.01", "states.x.noise=0.2"))
    assert changed.places == original.places | {"states.x.noise": "--set states.x.noise"}
    assert changed.name == "cart"
    assert "noise" not in original.document["states"]["x"]


def test_a_document_need_not_be_a_whole_problem(tmp_path):
    path = tmp_path / "part.yaml"
    path.write_bytes(b"states:\r\n  on: {range: [0, 010]}\r\n")
    document = read_document(path, ["period=1"])
    assert document.data == {"states": {"on": {"range": ["0", "010"]}}, "period": "1"}
    assert document.places["states.on.range"] == f"{path}:2"
    assert document.text == "states:\n  on: {range: [0, 010]}\n"
