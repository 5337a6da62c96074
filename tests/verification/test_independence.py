"""Faults planted in the product's own code are caught by the verifier's."""

import random

import numpy as np
import pytest
from lasso import holds, random_formula, random_lasso
from support import problem_of

from robabst_cli.abstraction.grid import Axis
from robabst_cli.controller.table import Controller
from robabst_cli.language.formula_parser import parse_formula
from robabst_cli.logic import borders
from robabst_cli.solving.abstracting import abstract
from robabst_cli.verification import lassos
from robabst_cli.verification.verify import verify
from robabst_cli.workflows.synthesis import synthesize

LINE = """
states: {x: {range: [0, 10], step: 0.1, noise: 0.01}}
inputs: {u: {values: [-1, 0, 1]}}
dynamics: {x: u + (5 - x)/20}
period: 0.3
regions: {a: x <= 2, b: x >= 8, hall: x <= 5, room: x >= 5}
specification: F b
"""


def failed(**changes):
    abstraction = abstract(problem_of(LINE, **changes))
    found = verify(synthesize(abstraction).controller, abstraction, samples=0)
    return [check.name for check in found.checks if not check.passed]


def test_lassos_are_evaluated_as_the_definitions_say():
    rng, names = random.Random(1), ["a", "b", "c"]
    for _ in range(500):
        formula, (stem, loop) = random_formula(rng, names, 3), random_lasso(rng, names)
        regions = {name: np.array([[name in each] for each in [*stem, *loop]]) for name in names}
        found = lassos.holds(formula, regions, np.array([len(stem)]))
        assert found[0, 0] == holds(formula, stem, loop)


@pytest.mark.parametrize(
    ("written", "solved"),
    [
        ("!a U b", "F b"),
        ("G F a & G F b", "G F a & F b"),
        ("F G b", "G F b"),
        ("F (a & hall)", "F (a | hall)"),
        ("G !a", "!a"),
    ],
)
def test_a_wrong_normal_form_is_caught(monkeypatch, written, solved):
    assert failed(specification=written) == []
    wrong = borders.normal_form(parse_formula(solved, ["a", "b", "hall"]))
    monkeypatch.setattr(borders, "normal_form", lambda _: wrong)
    assert failed(specification=written) == ["formula"]


@pytest.mark.parametrize("formula", ["hall U room", "room R hall", "!(!room U !hall)"])
def test_a_handover_on_a_border_is_no_fault(formula):
    pytest.importorskip("spot")
    assert failed(specification=formula) == []


@pytest.mark.parametrize(
    ("owner", "name", "wrong"),
    [
        (Axis, "cell_of", lambda a, x: min(max(round(x / float(a.step)) - a.first, 0), 100)),
        (Axis, "accepted", property(lambda axis: axis.bounds)),
        (Controller, "duration", lambda _, periods: 0.31 * periods),
    ],
)
def test_a_wrong_look_up_is_caught(monkeypatch, owner, name, wrong):
    monkeypatch.setattr(owner, name, wrong)
    assert failed() == ["lookup"]
