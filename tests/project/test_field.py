"""The examples of other tools, and the script that tabulates them."""

import json
import subprocess
import sys

import pytest
from support import ROOT, robabst

from robabst_cli.reading.load import load_problem

FIELD = ROOT / "benchmarks/field"
TOOLS = {
    "dionysos": "Dionysos",
    "mascot": "MASCOT",
    "omega": "OmegaThreads",
    "rocs": "ROCS",
    "scots": "SCOTS",
}


@pytest.mark.parametrize("path", sorted(FIELD.glob("*.yaml")), ids=lambda path: path.stem)
def test_an_example_loads_cleanly_without_a_grid_and_credits_its_tool(path):
    problem = load_problem(path)
    assert problem.warnings == ()
    assert problem.automatic or all(state.values for state in problem.states)
    assert path.read_text().startswith(f"# {TOOLS[path.stem.partition('-')[0]]}")


def test_the_table_shows_a_win_and_the_cause_of_a_failure():
    command = [sys.executable, ROOT / "benchmarks/field.py", "omega-robot", "rocs-integrator"]
    table = subprocess.check_output([*command, "--max-cells=8", "--threads=1"], text=True)
    won, lost = (line.strip("|").split("|") for line in table.splitlines()[3:5])
    # Of the 16 squares, 4 are walls.
    assert [cell.strip() for cell in won[:4]] == ["omega-robot", "yes", "75%", "16"]
    assert (lost[1], lost[-1]) == (" no ", " nothing wins; --max-cells was reached ")
    assert "Solved: 1 of 2" in table


def test_limits_of_refinement_do_not_stop_a_finite_plant():
    arguments = ["run", FIELD / "omega-robot.yaml", "--auto", "--runs", 0, "--json"]
    done = robabst(*arguments, "--budget", 5)
    assert json.loads(done.stdout)["realizable"]
    assert "--budget has no effect" in done.stderr
    assert "is finite" in robabst(*arguments, "--cover", 0.5, status=2).stderr
