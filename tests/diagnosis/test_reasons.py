import re
import shlex

import pytest
from support import robabst_json, solve

from robabst_cli.solving.abstracting import abstract
from robabst_cli.workflows.synthesis import synthesize

AVOID = "specification=G !wall & F b"
# Overrides; what the reason says; what it must not blame.
CASES = {
    "disturbance": (
        ["disturbances.w.range=[-10, 10]"],
        ["line.yaml:6", "disturbance 'w' in [-10, 10]", "up to 10, and the inputs by 1"],
        "noise",
    ),
    "noise fills the target": (
        ["specification=F b", "states.x.noise=0.3"],
        ["line.yaml:13: 'b' holds no whole cell once noise (0.3 on x)", "0.5 wide", "needs 0.7"],
        "disturbance",
    ),
    "coarse cells": (
        ["specification=F b", "states.x.step=1"],
        ["'b' holds no whole cell", "smaller steps"],
        "noise",
    ),
    "delta labels": (
        ["specification=F b", "labels=delta", "states.x.radius=0.4"],
        ["'labels: delta' has shrunk it", "needs 0.8"],
        "noise",
    ),
    "no rest in the target": (
        ["specification=F G b", "dynamics.x=u/4 - x"],
        ["line.yaml:13", "no input keeps the state in 'b'", "x falls under every input"],
        "too short",
    ),
    "short holds": (
        ["specification=F b", "initial={x: 0}", "period=0.01", "durations=fixed"],
        ["holds are too short to leave a cell", "held for 0.01", "durations: ladder"],
        "leave X",
    ),
    "leaving X": (
        ["period=5", "inputs.u.values=[-1, 1]"],
        ["100.0% of the actions there may leave X"],
        "no bound",
    ),
    "no bound": (
        ["dynamics.x=u + sqrt(x - 5)"],
        ["no bound could be had for 100.0%"],
        "too short",
    ),
    "radius": (
        ["method=one-step", "states.x.radius=0.06", "inputs.u.values=[-1, 1]"],
        ["pass the radius (0.06 for x)", "'method: one-step'"],
        "no bound",
    ),
    "goals apart": (
        ["specification=G !wall & G F a & G F b"],
        ["from 'b' to 'a' while it keeps '!wall'"],
        "too short",
    ),
    "initial behind a wall": (
        ['specification="!wall U b"', "initial=[{x: [-1, -0.5]}, {x: [1, 1.2]}]"],
        ["6 of the 9 cells", "x in [-1.05, -0.45]", "to 'b' while it keeps '!wall'"],
        "lies in",
    ),
    "initial inside an obstacle": (
        [AVOID, "initial={x: [-0.1, 0.1]}"],
        ["It lies in 'wall' (line.yaml:14)", "3 of the 3 cells"],
        "finer",
    ),
    "initial beside an obstacle": (
        [AVOID, "initial={x: [0.21, 1]}"],
        ["near to being in 'wall'", "x in [0.15, 0.25]"],
        "lies in",
    ),
    "initial outside X": (["initial={x: 7}"], ["initial has no point in X (x in [-2, 2])"], "band"),
    "contradiction": (["specification=G a & F !a"], ["trivially false", "contradicts"], "finer"),
    "disjoint regions": (["specification=G a & F b"], ["trivially false", "'a & b'"], "finer"),
}


@pytest.mark.parametrize(("overrides", "said", "unsaid"), CASES.values(), ids=CASES)
def test_the_reason_names_the_cause(line, overrides, said, unsaid):
    reason = solve(line(*overrides)).reason
    assert reason.startswith("No controller was found on this abstraction.")
    assert [words for words in said if words not in reason] == [], reason
    assert unsaid not in reason
    assert not re.search("impossible|exists", reason)


@pytest.mark.parametrize(
    ("overrides", "culprit"),
    [
        (["states.x.noise=0.3", "durations=fixed", "delay=0.001"], "the noise on x is too large"),
        (["states.x.noise=0.001", "disturbances.w.range=[-2, 2]"], "'w' is too large"),
        (["period=0.4", "delay=0.4", "regions.band.x=[-0.5, 0.5]"], "the delay is too large"),
        (["method=one-step", "states.x.radius=0.06", "inputs.u.values=[-1, 1]"], "too loose"),
    ],
)
def test_a_change_that_the_reason_offers_gives_a_controller(line, overrides, culprit):
    reason = solve(line(*overrides)).reason
    offer = re.search(f"{culprit}.*?: with (.*) a controller is found", reason)
    assert offer, reason
    assert solve(line(*overrides, *shlex.split(offer[1])[1::2])).realizable


def test_a_disturbance_is_named_on_a_grid_too_large_for_experiments(line):
    reason = solve(
        line("disturbances.w.range=[-10, 10]", "states.x.step=8e-7", "durations=fixed")
    ).reason
    assert "disturbance 'w' in [-10, 10]" in reason
    assert "--set 'disturbances" not in reason


def test_a_search_can_skip_the_explanation(line):
    found = synthesize(abstract(line("disturbances.w.range=[-10, 10]")), explain=False)
    assert found.reason == "No controller was found on this abstraction."


def test_a_store_alone_gives_the_reason_in_json(line):
    store = robabst_json("abstract", "line.yaml", "--set", "disturbances.w.range=[-10, 10]")
    found = robabst_json("synthesize", store["store"], status=3)
    assert "'w' is too large" in found["reason"]
