import importlib.util
import random
import subprocess
import sys

import pytest
from lasso import holds, random_formula, random_lasso

from robabst_cli.language.formula_parser import parse_formula
from robabst_cli.logic.triviality import constant_truth

NAMES = ["a", "b", "c"]


@pytest.mark.parametrize(
    ("text", "truth"),
    [
        ("true", True),
        ("G (a | !a)", True),
        ("G a | F !a", True),
        ("G F a | F G !a", True),
        ("false", False),
        ("F (a & !a)", False),
        ("G a & F !a", False),
        ("G a & G !a", False),
        ("F G a & G F !a", False),
        ("(a U b) & G !b", False),
        ("G !a & F b", None),
        ("G F a & G F !a", None),
        ("G a | G !a", None),
        ("G (a -> F b)", None),
    ],
)
def test_trivial_formulas_are_recognised_without_spot(monkeypatch, text, truth):
    monkeypatch.delattr(subprocess, "run")
    assert constant_truth(parse_formula(text, NAMES)) is truth


@pytest.mark.skipif(not importlib.util.find_spec("spot"), reason="needs Spot")
@pytest.mark.parametrize(
    ("text", "truth"), [("G (a -> F a)", True), ("G (a -> F b) & F a & G !b", False)]
)
def test_spot_settles_the_rest(text, truth):
    assert constant_truth(parse_formula(text, NAMES)) is truth


def test_a_verdict_is_never_wrong(monkeypatch):
    monkeypatch.setitem(sys.modules, "spot", None)
    rng = random.Random(10)
    verdicts = set()
    for _ in range(500):
        formula = random_formula(rng, NAMES[:2], 3)
        truth = constant_truth(formula)
        verdicts.add(truth)
        if truth is not None:
            assert all(holds(formula, *random_lasso(rng, NAMES)) == truth for _ in range(20))
    assert verdicts == {True, False, None}


def test_too_many_names_give_no_verdict():
    names = [f"r{i}" for i in range(40)]
    assert constant_truth(parse_formula(f"G ({' | '.join(names)})", names)) is None
