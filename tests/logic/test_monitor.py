import random

import pytest
from lasso import holds, random_formula, random_lasso

from robabst_cli.language.formula_parser import parse_formula
from robabst_cli.logic.monitor import Monitor, has_liveness
from robabst_cli.logic.specification import split

NAMES = ["a", "b", "c"]


def spec_of(text):
    return split(parse_formula(text, NAMES))


def test_verdicts_are_never_wrong_and_never_late():
    rng = random.Random(8)
    for _ in range(300):
        spec = split(random_formula(rng, NAMES, 3))
        atoms = [f"p{i}" for i in range(len(spec.propositions))]
        monitor = Monitor(spec)
        for _ in range(3):
            monitor = monitor.fresh()
            stem, loop = random_lasso(rng, atoms)
            truth = holds(spec.skeleton, stem, loop)
            word = [*stem, *loop]
            for length, names in enumerate(word, 1):
                monitor.read(sum(1 << int(name[1:]) for name in names))
                assert not (monitor.violated if truth else monitor.satisfied)
                # The best and the worst continuation of a formula without negation.
                assert monitor.violated != holds(spec.skeleton, word[:length], [atoms])
                assert monitor.satisfied == holds(spec.skeleton, word[:length], [[]])


def test_a_fresh_monitor_leaves_the_old_run_alone():
    first = Monitor(spec_of("G a"))
    first.read(0)
    second = first.fresh()
    second.read(1)
    assert first.violated
    assert not second.violated


def test_a_long_run_keeps_a_small_memory():
    rng = random.Random(9)
    monitor = Monitor(spec_of("G (a -> F (b & F c)) & (G F a | F G b)"))
    for _ in range(20_000):
        monitor.read(rng.getrandbits(4))
    assert len(monitor._progression._states) < 100


def test_many_conjuncts_are_not_multiplied_out():
    names = [f"r{i}" for i in range(60)]
    text = " & ".join(f"(G r{i} | F r{i + 1})" for i in range(0, 60, 2))
    monitor = Monitor(split(parse_formula(text, names)))
    monitor.read(int("01" * 30, 2))
    assert not monitor.violated


@pytest.mark.parametrize(
    ("text", "expected"),
    [("G a", False), ("a W b", False), ("!(a U b)", False), ("a U b", True), ("F G a", True)],
)
def test_liveness_is_what_a_finite_run_cannot_refute(text, expected):
    assert has_liveness(spec_of(text)) == expected
