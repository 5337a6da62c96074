"""Sound controllers verify, and each kind of damage is caught by the check that it concerns."""

import dataclasses
import functools
import importlib.util
import re

import numpy as np
import pytest
from support import ROOT, bundled, problem_of
from tampering import copies, failures

from robabst_cli.controller.table import DONE, OUTSIDE
from robabst_cli.errors import InputError
from robabst_cli.solving.abstracting import abstract
from robabst_cli.verification.verify import verify
from robabst_cli.workflows.synthesis import synthesize

ROBOT = """
    states:
      x: {range: [0, 6.03], step: 0.2, noise: 0.03}
      y: {range: [0, 4], step: 0.2}
    inputs: {u: {values: [-1, 0, 1]}, v: {values: [-1, 0, 1]}}
    disturbances: {w: {range: [-0.05, 0.03]}}
    dynamics: {x: u + w, y: v + 0.05*sin(y)}
    period: 0.35
    delay: 0.02
    max_periods: 4
    regions:
      a: {x: [0.3, 2.1], y: [0.3, 2.5]}
      b: {x: [4, 5.8], y: [0.3, 2.5]}
      wall: {x: [2.9, 3.1], y: [0, 1.5]}
      low: y <= 3.5
      disc: (x - 5)^2 + (y - 2)^2 <= 1
    specification: G !wall & G F a & G F b & F G low
    initial: {x: [0.8, 1.2], y: 1}
"""
RING = """
    states: {angle: {range: [-pi, pi], step: 2*pi/60, periodic: true, noise: 0.01}}
    inputs: {u: {values: [-1, 1]}}
    dynamics: {angle: u + 0.3*sin(angle)}
    period: 0.2
    delay: 0.01
    regions: {seam: {angle: [2.5, -2.5]}, pit: 0.5 < angle < 0.6}
    specification: G !pit & F G seam
"""
MAP = """
    states: {x: {range: [-2, 2], step: 0.05, noise: 0.01}}
    inputs: {u: {range: [-1, 1], step: 0.1}}
    disturbances: {w: {range: [-0.02, 0.02]}}
    update: {x: 1.2*x + u + w}
    period: 1
    regions: {home: {x: [-0.3, 0.3]}}
    specification: F G home
"""


@functools.cache
def built(source, formula=None, *overrides):
    problem = problem_of(source) if "\n" in source else bundled(source, *overrides)
    abstraction = abstract(problem)
    return synthesize(abstraction, formula).controller, abstraction


def editable(*source):
    return copies(*built(*source))


def node_at(controller, *state):
    return 0, controller.cell_of(state)


def action_at(controller, abstraction, *state):
    """The index, in the store's tables, of the action that memory 0 takes at a state."""
    node, layout = node_at(controller, *state), abstraction.layout
    stencil = layout.stencil_of(controller.grid.index_of(node[1]))
    holds = abstraction.tables.periods[stencil].reshape(-1, layout.holds)
    choice = controller.table.input[node]
    level = holds[choice].tolist().index(controller.table.periods[node])
    return (*stencil, choice * layout.holds + level)


@pytest.mark.parametrize(
    "source",
    [
        *[(name,) for name in ("pendulum", "cruise", "vehicle", "patrol", "dcdc")],
        ("cruise", None, "labels=delta", "method=one-step"),
        ("cruise", None, "margins=uniform", "method=lyapunov", "specification=F target"),
        ("cruise", None, "semantics=sampled", "durations=ladder"),
        *[(ROBOT,), (ROBOT, "!wall U b"), (ROBOT, "F a & G !wall"), (RING,), (MAP,)],
    ],
    ids=lambda source: str(source)[:12] + str(source[1:]),
)
def test_a_sound_controller_verifies(source):
    found = verify(*built(*source), samples=5000)
    assert found.verified, found.counterexample
    assert found.trajectories > 2500
    assert [check.name for check in found.checks if check.kind != "proof"] == [
        "lookup",
        "formula",
        "trajectories",
    ]


@pytest.mark.skipif(not importlib.util.find_spec("spot"), reason="needs the extra [ltl]")
@pytest.mark.parametrize(
    "formula", ["(G F a -> G F b) & (G F b -> F G low) & G F (a | b)", "G (a -> F b) & G F a"]
)
def test_a_formula_with_several_colours_verifies(formula):
    controller, abstraction = built(ROBOT, formula)
    automaton = controller.certificate.automaton
    assert len(set(automaton.colour[automaton.target >= 0])) > 1
    assert failures(controller, abstraction) == {}


def test_a_curved_region_is_said_to_be_sampled():
    found = verify(*built(ROBOT, "G !wall & F disc"), samples=0)
    letters = {check.kind: check.claim for check in found.checks if check.name == "letters"}
    assert found.verified
    assert "'!wall'" in letters["proof"]
    assert "'disc'" in letters["sampling"]


def test_a_controller_without_margins_verifies_with_a_note():
    found = verify(*built("cruise", None, "margins=none"), samples=5000)
    assert found.verified
    assert "no noise or delay" in found.notes[0]


def test_a_store_of_another_problem_is_refused():
    with pytest.raises(InputError, match="'delay' differs"):
        verify(built("cruise")[0], abstract(bundled("cruise", "delay=0.02")))


@pytest.mark.parametrize(
    ("table", "value"), [("periods", 7), ("periods", 0), ("input", 9), ("input", -3)]
)
def test_an_input_or_hold_that_the_store_lacks_is_caught(table, value):
    controller, abstraction = editable(ROBOT)
    getattr(controller.table, table)[node_at(controller, 1, 1)] = value
    assert failures(controller, abstraction)["actions"]["cell"] == [1, 1]


def test_an_action_that_only_other_cells_of_the_stencil_have_is_caught():
    controller, abstraction = editable(ROBOT)
    node = node_at(controller, 0.2, 1)
    controller.table.input[node], controller.table.periods[node] = 1, 1  # to the left
    assert failures(controller, abstraction)["actions"]["cell"] == [0.2, 1]


def test_a_successor_that_does_not_win_is_caught():
    controller, abstraction = editable("cruise")
    controller.table.input[node_at(controller, 23)] = OUTSIDE
    assert failures(controller, abstraction)["closure"]["successor"] == [23]


def test_a_wrong_memory_and_an_early_done_are_caught():
    for table, value in (("next_memory", 1), ("next_memory", 99), ("input", DONE)):
        controller, abstraction = editable(ROBOT)
        getattr(controller.table, table)[node_at(controller, 3, 3)] = value
        assert failures(controller, abstraction)["memory"]["cell"] == [3, 3]


@pytest.mark.parametrize("rank", [0, 1])
@pytest.mark.parametrize("value", [-1, 10**6])
def test_one_wrong_rank_is_caught(rank, value):
    controller, abstraction = editable(ROBOT)
    controller.certificate.ranks[rank][node_at(controller, 2.2, 2.4)] = value
    assert list(failures(controller, abstraction)) == ["ranks"]


def test_ranks_that_stand_still_or_are_missing_are_caught():
    controller, abstraction = editable("cruise")
    controller.certificate.ranks[:] = 0
    assert list(failures(controller, abstraction)) == ["ranks"]
    without = dataclasses.replace(controller.certificate, rank_colours=())
    assert "ranks" in failures(dataclasses.replace(controller, certificate=without), abstraction)


def test_a_time_bound_one_period_short_is_caught():
    controller, abstraction = editable("cruise")
    controller.table.time[node_at(controller, 27)] -= 1
    assert failures(controller, abstraction)["times"]["cell"] == [27]


def test_settling_too_soon_is_caught():
    controller, abstraction = editable("cruise")
    controller.table.settled[node_at(controller, 27)] = True
    assert list(failures(controller, abstraction)) == ["settled"]


@pytest.mark.parametrize("table", ["target", "colour"])
def test_an_edited_automaton_is_caught(table):
    controller, abstraction = editable(ROBOT)
    automaton = controller.certificate.automaton
    getattr(automaton, table)[tuple(np.argwhere(automaton.target >= 0)[0])] ^= 1
    assert list(failures(controller, abstraction)) == ["automaton"]


@pytest.mark.parametrize(
    ("formula", "inside", "on_border"),
    [("F b", (5, 1), (4, 1)), ("F disc", (5, 2), (4.4, 1.2))],
)
def test_a_letter_that_claims_too_much_is_caught(formula, inside, on_border):
    controller, abstraction = editable(ROBOT, formula)
    letters, cell = controller.certificate.cell_letter, controller.cell_of(on_border)
    letters[cell], controller.table.input[0, cell] = letters[controller.cell_of(inside)], DONE
    assert failures(controller, abstraction)["letters"]["cell"] == list(on_border)


def test_a_tube_that_reaches_the_wall_is_caught():
    controller, abstraction = editable(ROBOT)
    abstraction.tables.tubes[action_at(controller, abstraction, 1, 1)][0, 1] = np.inf
    assert 2.9 <= failures(controller, abstraction)["letters"]["state"][0] <= 6.03


def test_a_losing_cell_from_which_initial_may_be_measured_is_caught():
    controller, abstraction = editable(ROBOT)
    controller = dataclasses.replace(controller, initial_cells=controller.initial_cells & False)
    controller.table.input[node_at(controller, 1.2, 1)] = OUTSIDE
    assert failures(controller, abstraction)["initial"]["cell"] == [1.2, 1]


@pytest.mark.parametrize("change", [(1, 0), (0, -1), (1, 1), (-1, -1)])
@pytest.mark.parametrize(
    ("source", "state"), [(ROBOT, (4, 3)), (RING, (2,)), (MAP, (1,))], ids=["robot", "ring", "map"]
)
def test_one_shrunken_or_shifted_successor_box_is_caught(source, state, change):
    controller, abstraction = editable(source)
    abstraction.tables.successors[action_at(controller, abstraction, *state)][0] += change
    assert "successors" in failures(controller, abstraction, 20_000)["trajectories"]["message"]


def test_one_shrunken_tube_is_caught():
    controller, abstraction = editable("cruise")
    abstraction.tables.tubes[action_at(controller, abstraction, 27)][0, 0] -= 0.05
    found = failures(controller, abstraction, 5000)["trajectories"]
    assert found["cell"] == [27]
    assert "tube" in found["message"]


def test_an_action_that_leaves_x_is_caught():
    controller, abstraction = editable(ROBOT)
    abstraction.tables.allowed[action_at(controller, abstraction, 5, 1)][0, 0] = 0
    assert "leaves X" in failures(controller, abstraction, 20_000)["trajectories"]["message"]


def test_the_verifier_imports_none_of_the_code_that_it_checks():
    allowed = ("errors", "parallel", "language", "problem", "logic", "controller.table", "files")
    allowed += ("abstraction.grid", "abstraction.layout", "abstraction.model", "verification")
    allowed += ("controller.scales", "controller.softening", "controller.plant")
    allowed += ("controller.input_limits",)  # the replays' judge, which synthesis never uses
    sources = [path.read_text() for path in (ROOT / "robabst_cli/verification").glob("*.py")]
    imported = re.findall(r"(?:from|import) robabst_cli\.?(\S*)", "".join(sources))
    assert imported
    assert [name for name in imported if not name.startswith(allowed)] == []
