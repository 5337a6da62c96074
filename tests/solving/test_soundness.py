"""Random plants under tracked margins and on automatic grids: verified, and replayed at extremes.

ROBABST_SOUNDNESS_SEEDS=N tries N plants of each family in place of one.
"""

import os
import random

import pytest
import yaml
from drafts import refined
from reach.plants import random_plant
from support import problem_of

from robabst_cli import abstract, simulate, synthesize, verify

SEEDS = int(os.environ.get("ROBABST_SOUNDNESS_SEEDS", "1"))
FAMILIES = ("polynomial", "kinks", "unstable", "shared", "periodic", "discrete", "faces", "far")
FORMULAS = ("G F goal & G F other", "F G goal", "!other U goal", "G !other", "true")


def random_problem(family, seed, automatic):
    rng = random.Random(f"{family} {seed} {automatic}")
    text = random_plant(family, seed, states=2 if family == "shared" else rng.choice([1, 2]))
    document = {**yaml.safe_load(text), "margins": "tracked", "specification": "F G goal"}
    document["regions"] = {"goal": {}, "other": {}}
    for name, state in document["states"].items():
        low, high = (0, 6.28) if state.get("periodic") else state["range"]
        step = (high - low) / 20 if state.get("periodic") else state["step"]
        state["noise"] = round(rng.choice([0, 0.3, 1.7]) * step, 6)
        for region, shares in (("goal", (0.3, 0.9)), ("other", (0.05, 0.28))):
            ends = [round(low + share * (high - low), 4) for share in shares]
            document["regions"][region].update({name: ends} if name == "x0" else {})
        if automatic:
            del state["step"]
    if automatic:
        document.update(method="zonotope", labels="tube", max_periods=rng.choice([5, 64]))
        document["margins"] = rng.choice(["tracked", "tracked", "local"])
        if rng.random() < 0.5:  # so many that the delay is taken under all of them at once
            document["inputs"] = {"u": {"range": [-1, 1]}}
    return yaml.safe_dump(document, sort_keys=False)


@pytest.mark.parametrize("automatic", [False, True])
def test_what_wins_on_a_random_plant_verifies_and_is_never_violated(automatic):
    replayed = 0
    for family, seed in ((family, seed) for seed in range(SEEDS) for family in FAMILIES):
        text = random_problem(family, seed, automatic)
        problem = problem_of(text)
        abstraction = refined(problem, 150) if automatic else abstract(problem, 1)
        found = (synthesize(abstraction, formula, explain=False) for formula in FORMULAS)
        controller = next(each.controller for each in found if each.realizable)
        verdict = verify(controller, abstraction, samples=1500, seed=seed)
        assert verdict.verified, f"{verdict.counterexample}\n{text}"
        for run in simulate(controller, 3, time=40 * float(problem.period), draw="extreme"):
            assert run.outcome != "violated", f"{run.violation}\n{text}"
            replayed += run.measured.sum() > 1
    assert replayed >= 6 * SEEDS, "too few runs went on for long enough to show anything"
