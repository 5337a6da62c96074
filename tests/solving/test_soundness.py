"""Random plants under tracked margins and on automatic grids: verified, and replayed at extremes.

ROBABST_SOUNDNESS_SEEDS=N tries N plants of each family in place of one.
"""

import itertools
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


def random_problem(family, seed, automatic, states=(1, 2)):
    rng = random.Random(f"{family} {seed} {automatic}")
    text = random_plant(family, seed, states=2 if family == "shared" else rng.choice(states))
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


FEATURES = ("stops", "dead time", "max_change", "unmeasured", "constraints", "finite")


def with_features(text, features, rng):
    """A random problem, with more of what engineers' plants have."""
    document = yaml.safe_load(text)
    states, discrete = document["states"], "update" in document
    equations, period = document["update" if discrete else "dynamics"], document["period"]
    step = {"step": 0.25} if "step" in states["x0"] else {}
    document["labels"] = "tube"
    if "stops" in features:
        document["method"] = "zonotope"
    if step:
        document["margins"] = rng.choice(["tracked", "tracked", "local", "uniform"])
    if not discrete:  # so that it can be steered
        equations["x0"] = f"0.3*({equations['x0']}) + u"
    if "stops" in features:
        for state in (state for state in states.values() if not state.get("periodic")):
            state["saturates"] = rng.choice(["low", "high", "both"])
    if "dead time" in features and not discrete:
        document.update(delay=round(rng.uniform(0.5, 4) * period, 5), max_periods=16)
        document["remember_input"] = rng.random() < 0.8
    if "max_change" in features:
        document["inputs"]["u"] = {"range": [-1, 1], "max_change": rng.choice([0.5, 0.8])}
        document["inputs"]["u"].update({"step": 0.5} if step or rng.random() < 0.5 else {})
        document.pop("remember_input", None)
    if "unmeasured" in features:
        states["lag"] = {"range": [-1, 1], **step, "measured": False, "uncertainty": 0.45}
        equations["lag"] = "0.3*lag + 0.2*u" if discrete else f"(0.2*u - lag)*1.5/{period}"
        equations["x0"] += f" + {0.1 * period if discrete else 0.1}*lag"
        document.update(margins="tracked", initial={"lag": [-0.3, 0.5], "x0": 0.35})
    if "constraints" in features:
        reading = "sin(x0)" if states["x0"].get("periodic") else "x0"
        document["input_constraints"] = [f"u*{reading} <= 0.3", "u < 1 or not u > 0.4*" + reading]
    if "finite" in features:
        document["signals"] = {"mode": {"values": [0, 0.5, 2]}}
        document["regions"]["other"]["mode"] = [0.2, 2]
        if discrete:
            states["gear"] = {"values": [-1, 0.5, 1]}
            equations["gear"] = "if(u > 0, if(gear < 0, 0.5, 1), if(sin(x0) > 0.2, -1, gear))"
            equations["x0"] += " + 0.01*gear"
    return yaml.safe_dump(document, sort_keys=False)


@pytest.mark.parametrize("automatic", [False, True])
def test_so_it_is_with_stops_dead_time_limits_and_missing_sensors(automatic):
    replayed = dict.fromkeys(FEATURES, 0)
    for seed, feature in itertools.product(range(2 * SEEDS), FEATURES):
        rng = random.Random(f"{feature} {seed}")
        family = rng.choice(["polynomial", "kinks", "periodic", *["shared", "discrete"] * seed])
        features = {feature, *rng.sample(FEATURES, seed % 2)}
        text = with_features(
            random_problem(family, seed, automatic, [1] * 3 + [2] * seed), features, rng
        )
        problem = problem_of(text)
        abstraction = refined(problem, 120) if automatic else abstract(problem, 1)
        lasting = (formula for formula in FORMULAS[1:] if " U " not in formula)
        found = (synthesize(abstraction, formula, explain=False) for formula in lasting)
        controller = next(each.controller for each in found if each.realizable)
        verdict = verify(controller, abstraction, samples=1500, seed=seed)
        assert verdict.verified, f"{verdict.counterexample}\n{text}"
        for run in simulate(controller, 2, time=40 * float(problem.period), draw="extreme"):
            assert run.outcome in ("done", "time up"), f"{run.violation}\n{text}"
            replayed[feature] += run.measured.sum() > 1
    assert sum(replayed.values()) >= 5 * SEEDS, f"too few runs went on for long enough: {replayed}"


PROMISES = ("deadline", "settling", "recurring", "cost", "compact", "single", "shield")


def with_promises(text, promises, rng):
    """A random problem that can be steered, with more asked of its controller."""
    document = yaml.safe_load(with_features(text, (), rng))
    document.update(margins="tracked", method="zonotope", max_periods=16)
    if "dynamics" in document:
        document["durations"] = "ladder"
    document["inputs"]["u"] = {"range": [-1, 1], "step": rng.choice([1, 0.25])}
    time = round(rng.uniform(3, 40) * document["period"], 5)
    formulas = {
        "deadline": f"!other U[0,{time}] goal",
        "settling": f"F[0,{time}] G goal",
        "recurring": f"G F[0,{time}] goal",
        "cost": "F goal",
    }
    if "shield" in promises:  # it takes no deadline
        document.update(shield=True, specification="G !other")
    elif asked := [formulas[name] for name in formulas if name in promises]:
        document["specification"] = asked[0]
    if "cost" in promises:
        document["cost"] = rng.choice(["1 + u^2", "abs(u)", "0.1 + (u*sin(x0))^2"])
    if "single" in promises:
        document["precision"] = "single"
    return yaml.safe_dump(document, sort_keys=False)


@pytest.mark.parametrize("automatic", [False, True])
def test_so_it_is_with_deadlines_costs_small_tables_and_shields(automatic):
    replayed = dict.fromkeys(PROMISES, 0)
    for seed, promise in itertools.product(range(SEEDS), PROMISES):
        rng = random.Random(f"{promise} {seed}")
        family = rng.choice(
            ["polynomial", "kinks", "periodic", *["shared", "discrete"] * (seed > 0)]
        )
        promises = {promise, *rng.sample(PROMISES, seed % 3)}
        text = random_problem(family, seed, automatic, [1] * 3 + [2] * (seed > 0))
        problem = problem_of(text := with_promises(text, promises, rng))
        abstraction = refined(problem, 120) if automatic else abstract(problem, 1)
        found = synthesize(abstraction, explain=False, compact="compact" in promises)
        if not found.realizable:
            continue
        verdict = verify(found.controller, abstraction, samples=1500, seed=seed)
        assert verdict.verified, f"{verdict.counterexample}\n{text}"
        wanted, time = "random" if problem.shield else None, 60 * float(problem.period)
        for run in simulate(found.controller, 3, time=time, draw="extreme", wanted=wanted):
            assert run.outcome in ("done", "time up"), f"{run.violation}\n{text}"
            replayed[promise] += run.measured.sum() > 1
    assert sum(replayed.values()) >= 4 * SEEDS, f"too few runs went on for long enough: {replayed}"
