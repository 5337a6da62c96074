import re
import shlex
import threading

import pytest
from support import robabst, robabst_json, solve

from robabst_cli.diagnosis import experiments
from robabst_cli.diagnosis.effort import Effort
from robabst_cli.parallel import within
from robabst_cli.reading.load import load_problem, without_grid
from robabst_cli.solving.abstracting import abstract
from robabst_cli.solving.refining.limits import Limits
from robabst_cli.solving.refining.refiner import refine
from robabst_cli.workflows.synthesis import conclude, synthesize

pytestmark = pytest.mark.usefixtures("patient")

AUTO = "states.x.step="
UPDATE = ["dynamics=", "update.x=x + (u + w)/100"]
AVOID = "specification=G !wall & F b"
# Overrides; what the reason says; what it must not blame.
CASES = {
    "disturbance": (
        ["disturbances.w.range=[-10, 10]"],
        ["line.yaml:6: the disturbance 'w' is too large", "no input keeps the state in 'band'"],
        "noise",
    ),
    "noise fills the target": (
        ["specification=F b", "states.x.noise=0.3"],
        ["line.yaml:13: 'b' holds no whole cell once noise is allowed for, on any grid"],
        "--auto",
    ),
    "coarse cells": (
        ["specification=F b", "states.x.step=1"],
        ["'b' holds no whole cell", "0.5 wide", "--auto"],
        "noise",
    ),
    "delta labels": (
        ["specification=F b", "labels=delta", "states.x.radius=0.4"],
        ["'labels: delta' has shrunk it", "needs 0.8"],
        "noise",
    ),
    "no rest in the target": (
        ["specification=F G b", "dynamics.x=u/3 - x"],
        ["line.yaml:13", "no input keeps the state in 'b'", "inputs.u.values=[-4, 0, 4]"],
        "too short",
    ),
    "short holds": (
        ["specification=F b", "initial={x: 0}", "period=0.01", "durations=fixed"],
        ["Winning stops at 10.0% of X, within x in [1.05, 1.45]", "--set durations= "],
        "leave X",
    ),
    "leaving X": (
        ["period=5", "inputs.u.values=[-1, 1]"],
        ["no action at all. At x=0, each may leave X", "period=0.5"],
        "no bound",
    ),
    "no bound": (
        ["dynamics.x=u + sqrt(x - 5)"],
        ["each has no bound", "No cause was shown"],
        "too short",
    ),
    "radius": (
        ["method=one-step", "states.x.radius=0.06", "inputs.u.values=[-1, 1]"],
        ["each passes the radius", "--set method="],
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
        ["initial lies in 'wall' (line.yaml:14)"],
        "finer",
    ),
    "initial beside an obstacle": (
        [AVOID, "initial={x: [0.21, 1]}"],
        ["may break the specification", "x in [0.15, 0.25]", "--auto"],
        "lies in",
    ),
    "initial partly in an obstacle": (
        [AVOID, "initial={x: [0.05, 1]}"],
        ["the point x=0.1 of initial lies in 'wall'"],
        "--auto",
    ),
    "noise counted twice": (
        ["states.x.noise=0.3", "durations=fixed"],
        ["--set margins=tracked", "--auto"],
        "too large",
    ),
    "delay": (
        ["period=1", "delay=1", "states.x.noise=0.001", "inputs.u.values=[-1, -0.1, 0.1, 1]"],
        ["the delay is too large"],
        "noise on x is",
    ),
    "two bounds together": (
        ["disturbances.w.range=[-2, 2]", "disturbances.d.range=[-2, 2]", "dynamics.x=u + w + d"],
        ["together too large"],
        "'w' is",
    ),
    "an automatic grid": (
        [AUTO, "states.x.noise=0.02", "disturbances.w.range=[-2, 2]"],
        ["'w' is too large"],
        "noise on x is",
    ),
    # Each of these was once given the false reason that it must not give.
    "a shaft angle": (
        [
            "states.theta={range: [-pi, pi], step: pi/4, periodic: true}",
            "dynamics.theta=x",
            "regions.b={x: [-0.08, 0.08]}",
            "specification=F G b",
            "inputs.u.values=[-0.1, 0.1]",
            "durations=fixed",
            "max_periods=1",
        ],
        ["a controller is found"],
        "does not move|parameter",
    ),
    "a disturbance whose removal wins nothing": (
        ["disturbances.w.range=[-10, 10]", "specification=G !wall & G F a & G F b"],
        ["No cause was shown", "no disturbance 'w'"],
        "Narrow|too large",
    ),
    "only the goal wins": (
        ["specification=F b", "initial={x: 0}", "inputs.u.values=[0]"],
        ["where the specification is met already"],
        "[Ss]hrink",
    ),
    "an update plant": (
        [*UPDATE, "specification=F b", "initial={x: 0}"],
        ["--auto"],
        "period",
    ),
    "no grid can help": (["dynamics.x=u + 5"], ["No cause was shown"], "tune|finer"),
    "initial outside X": (["initial={x: 7}"], ["initial has no point in X (x in [-2, 2])"], "band"),
    "contradiction": (["specification=G a & F !a"], ["trivially false", "contradicts"], "finer"),
    "disjoint regions": (["specification=G a & F b"], ["trivially false", "'a & b'"], "finer"),
}


def offers(reason):
    return [shlex.split(each) for each in re.findall(": with (.*) a controller is found", reason)]


@pytest.mark.parametrize(("overrides", "said", "unsaid"), CASES.values(), ids=CASES)
def test_the_reason_names_the_cause_and_what_it_offers_wins(line, overrides, said, unsaid):
    reason = solve(line(*overrides)).reason
    assert reason.startswith("No controller was found on this abstraction.")
    assert [words for words in said if words not in reason] == [], reason
    assert not re.search(f"{unsaid}|impossible|exists", reason), reason
    for flags in offers(reason):
        pasted = [*overrides, *(each for each in flags if "=" in each)]
        pasted = without_grid("line.yaml", pasted) if "--auto" in flags else pasted
        changed = abstract(load_problem("line.yaml", pasted), limits=Limits(max_cells=4096))
        assert synthesize(changed, explain=False).realizable, flags


def test_a_refinement_that_ran_out_says_how_to_go_on_and_blames_nothing(line):
    problem = line(AUTO, "specification=F b", "initial={x: 0}")
    limits = Limits(max_cells=2)
    found = refine(problem, limits)
    reason = conclude(found.outcome, Effort(limits, found.ending)).reason
    assert "stopped at 2 cells" in reason
    assert "--max-cells was reached. --resume" in reason
    ((flag, cells),) = offers(reason)
    assert flag == "--max-cells"
    assert refine(problem, Limits(max_cells=int(cells))).outcome.realizable


def test_a_grid_too_dear_to_solve_again_is_tried_automatically(line):
    problem = line("disturbances.w.range=[-10, 10]")
    lines = experiments.Experiments(problem, Effort(), 41, 1e6, seconds=600).findings()
    assert offers(lines[0]) == [["--auto", "--set", "disturbances.w.range=[0, 0]"]]
    assert lines[1] == "There was no time to try tracked margins."


def test_an_offer_for_another_formula_carries_that_formula(line):
    reason = solve(line("states.x.step=1"), "!wall U b").reason
    sets = [each for each in offers(reason)[0] if "=" in each]
    assert line(*sets).document["specification"] == "!wall U b"
    assert robabst_json("run", "line.yaml", "--runs", 0, *offers(reason)[0])["realizable"]


def test_a_job_that_is_late_is_not_waited_for():
    release = threading.Event()
    assert within(0, lambda _: release.wait()) is None
    release.set()
    assert within(600, lambda _: 7) == 7


def test_a_search_can_skip_the_explanation(line):
    found = synthesize(abstract(line("disturbances.w.range=[-10, 10]")), explain=False)
    assert found.reason == "No controller was found on this abstraction."


def test_a_store_alone_gives_the_reason_in_json(line):
    robabst("abstract", "line.yaml", "--set", "specification=F b", "--set", "states.x.noise=0.3")
    assert "'b' holds no whole cell" in robabst_json("synthesize", status=3)["reason"]
