import random

import pytest
from lasso import holds, random_formula, random_lasso

from robabst_cli.controller.monitor import Look, Monitor, has_liveness
from robabst_cli.language.formula_parser import parse_formula

NAMES = ["a", "b", "c"]


def look(inside, names=NAMES):
    return Look(frozenset(inside), frozenset(names) - set(inside))


def monitor_after(text, *word):
    monitor = Monitor(parse_formula(text, NAMES))
    for inside in word:
        monitor.read(look(inside))
    return monitor


def test_verdicts_on_the_formula_as_written_are_never_wrong():
    rng, verdicts = random.Random(8), 0
    for _ in range(400):
        formula = random_formula(rng, NAMES, 3)
        monitor = Monitor(formula)
        for _ in range(3):
            monitor.reset()
            stem, loop = random_lasso(rng, NAMES)
            truth = holds(formula, stem, loop)
            for inside in [*stem, *loop, *loop]:
                monitor.read(look(inside))
                assert not (monitor.violated if truth else monitor.satisfied)
            verdicts += monitor.violated or monitor.satisfied
    assert verdicts > 600


@pytest.mark.parametrize(
    ("text", "word"),
    [("G (a -> b)", ["b", "a"]), ("!(a U b)", ["a", "b"]), ("a <-> F b", ["", "b"])],
)
def test_a_violation_is_found_at_once(text, word):
    assert not monitor_after(text, *word[:-1]).violated
    assert monitor_after(text, *word).violated


def test_constants_settle_what_they_can():
    assert monitor_after("F a & G (b | true)", "a").satisfied
    assert monitor_after("G a & F false").violated


def test_many_conjuncts_are_not_multiplied_out():
    names = [f"r{i}" for i in range(60)]
    text = " & ".join(f"(G r{i} | F r{i + 1})" for i in range(0, 60, 2))
    monitor = Monitor(parse_formula(text, names))
    monitor.read(look(names[::2], names))
    assert not monitor.violated


@pytest.mark.parametrize(
    ("text", "expected"),
    [("G a", False), ("a W b", False), ("!(a U b)", False), ("a U b", True), ("G a -> b", True)],
)
def test_liveness_is_what_a_finite_run_cannot_refute(text, expected):
    assert has_liveness(parse_formula(text, NAMES)) == expected
