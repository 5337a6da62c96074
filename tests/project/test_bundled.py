import json

import jsonschema
import pytest
import yaml
from support import PROBLEMS, ROOT, bundled, robabst, solved

from robabst_cli.abstraction.grid import Grid
from robabst_cli.controller.replay import replay

NAMES = sorted(path.stem for path in PROBLEMS.glob("*.yaml"))


@pytest.mark.parametrize("name", NAMES)
def test_a_bundled_problem_loads_cleanly_and_has_its_row_in_the_docs(name):
    problem = bundled(name)
    assert problem.warnings == ()
    assert (PROBLEMS / f"{name}.yaml").read_text().startswith("# ")
    rows = (ROOT / "docs/examples.md").read_text().splitlines()
    (row,) = [row for row in rows if row.startswith(f"| `{name}` |")]
    assert problem.automatic or f"| {Grid.of(problem).cells:,} |" in row


@pytest.mark.parametrize(
    ("name", "share", "goal"),
    [
        ("fishery", 0.9, "steady"),
        ("flywheel", 0.95, "idle"),
        ("swingup", 0.9, "upright"),
        ("vanderpol", 0.35, "rest"),
    ],
)
def test_runs_of_a_small_problem_reach_its_goal_unharmed(name, share, goal):
    found = solved(name)
    assert found.winning_fraction > share
    for run in replay(found.controller, 3, time=40, draw="extreme"):
        assert run.outcome == "time up"
        assert run.entries[goal]


def test_the_pendulum_swings_up_from_rest_and_balances_across_the_seam():
    (run,) = replay(solved("swingup").controller, start=[0, 0], time=40)
    late = run.states[run.times > 20, 0]
    assert run.outcome == "time up"
    assert (abs(late) > 2.7).all()


def test_the_tour_visits_its_areas_in_order():
    pytest.importorskip("spot")
    (run,) = replay(solved("tour").controller, start=[3, 1, 0], time=120)
    assert not run.violation
    assert not run.entries["building"]
    assert run.entries["a1"][0] < run.entries["a2"][0] < run.entries["a3"][0]
    assert run.entries["a3"][0] < run.entries["a1"][-1]


def test_uniform_margins_lose_the_flywheel():
    assert not solved("flywheel", "margins=uniform").realizable


def test_example_lists_every_problem_and_prints_one_verbatim():
    listed = robabst("example").stdout.splitlines()
    assert [line.split()[0] for line in listed] == NAMES
    assert "Damped pendulum" in listed[NAMES.index("pendulum")]
    assert robabst("example", "tour").stdout == (PROBLEMS / "tour.yaml").read_text()
    assert "Did you mean 'pendulum'?" in robabst("example", "pendulm", status=2).stderr


def test_the_printed_schema_accepts_every_bundled_problem():
    validator = jsonschema.Draft7Validator(json.loads(robabst("schema").stdout))
    for name in NAMES:
        validator.validate(yaml.safe_load((PROBLEMS / f"{name}.yaml").read_text()))
    assert not validator.is_valid({"states": {}})
