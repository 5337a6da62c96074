"""The cookbook's plants win, verify and replay."""

import re

import pytest
from drafts import refined
from support import ROOT, problem_of

from robabst_cli import simulate, synthesize, verify

PAGE = (ROOT / "docs/cookbook.md").read_text()
RECIPES = dict(re.findall(r"^### ([^\n]*)\n.*?^```yaml\n(.*?)^```", PAGE, re.M | re.S))


@pytest.mark.parametrize("title", RECIPES)
def test_a_recipe_gives_a_controller(title):
    problem = problem_of(RECIPES[title])
    abstraction = refined(problem, 5000)
    found = synthesize(abstraction, explain=False)
    assert found.realizable
    assert not problem.warnings + found.warnings
    verdict = verify(found.controller, abstraction, samples=500)
    assert verdict.verified, verdict.counterexample
    for run in simulate(found.controller, 2, time=60 * float(problem.period), draw="extreme"):
        assert run.outcome == "time up", run.violation
