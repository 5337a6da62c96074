import random

import pytest
from lasso import holds, random_formula, random_lasso

from robabst_cli.errors import LimitError
from robabst_cli.language.formula_parser import parse_formula
from robabst_cli.logic.specification import split
from robabst_cli.logic.translate import needs_spot

NAMES = ["a", "b", "c"]


def parse(text):
    return parse_formula(text, NAMES)


def operators(formula):
    return {formula.op}.union(*map(operators, formula.args))


def labelled(spec, word):
    return [
        {f"p{i}" for i, part in enumerate(spec.propositions) if holds(part, [], [names])}
        for names in word
    ]


def test_split_preserves_meaning():
    rng = random.Random(1)
    for _ in range(800):
        formula = random_formula(rng, NAMES, rng.randint(2, 4))
        spec = split(formula)
        for _ in range(5):
            stem, loop = random_lasso(rng, NAMES)
            verdict = holds(spec.skeleton, labelled(spec, stem), labelled(spec, loop))
            assert verdict == holds(formula, stem, loop), formula


def test_skeletons_are_monotone_and_have_no_inner_constants():
    rng = random.Random(2)
    for _ in range(500):
        spec = split(random_formula(rng, NAMES, 4))
        if spec.propositions:
            assert operators(spec.skeleton) <= {"atom", *"&|GFURW"}
        else:
            assert spec.skeleton.op in ("true", "false")
        assert all(operators(part) <= {"atom", *"!&|"} for part in spec.propositions)


@pytest.mark.parametrize(
    ("text", "propositions"),
    [
        ("G (a | b)", ["a | b"]),
        ("a | F c | b", ["a | b", "c"]),
        ("G (a -> (b -> F c))", ["!a | !b", "c"]),
        ("G a & F !a & G F a", ["a", "!a"]),
        ("!F (a & b)", ["!a | !b"]),
        ("F a | F b", ["a | b"]),
        ("F a & (G b | true)", ["a"]),
    ],
)
def test_propositions_are_maximal_and_distinct(text, propositions):
    assert split(parse(text)).propositions == tuple(map(parse, propositions))


@pytest.mark.parametrize(
    ("text", "simple"),
    [
        ("G (a & F b)", "G a & G F b"),
        ("G G a & F F b", "G a & F b"),
        ("!F a", "G !a"),
        ("!G F a", "F G !a"),
        ("true U a", "F a"),
        ("false R a", "G a"),
        ("a W false", "G a"),
        ("!(a W b)", "!b U (!a & !b)"),
        ("F G F a & G F G b", "G F a & F G b"),
        ("F (G a & G b)", "F G a & F G b"),
        ("F G (a & F b)", "F G a & G F b"),
        ("F (a & G F b)", "F a & G F b"),
        ("F (a | F b)", "F (a | b)"),
        ("F (a U b)", "F b"),
        ("G (a R b)", "G b"),
        ("G F a | G F b", "G F (a | b)"),
    ],
)
def test_equivalent_shapes_reach_the_built_in_fragment(text, simple):
    assert split(parse(text)) == split(parse(simple))
    assert not needs_spot(split(parse(text)))


@pytest.mark.parametrize(
    ("text", "persistent", "only"),
    [
        ("F G a", 0b1, True),
        ("G a & F G b & F G c", 0b110, True),
        ("G a", 0, False),
        ("F G a & F b", 0b1, False),
        ("F G a & G F b", 0b1, False),
        ("F G a | G b", 0, False),
        ("F G (a U b)", 0, False),
    ],
)
def test_persistence_is_read_from_top_level_conjuncts(text, persistent, only):
    spec = split(parse(text))
    assert (spec.persistent, spec.only_persistence) == (persistent, only)


@pytest.mark.parametrize("text", [" <-> ".join(["F a"] * 25), "!(" + " W ".join("ab" * 12) + ")"])
def test_a_formula_that_blows_up_is_refused_before_it_is_expanded(text):
    with pytest.raises(LimitError, match="doubles"):
        split(parse(text))


def test_propositions_must_fit_a_letter():
    names = [f"r{i}" for i in range(63)]
    assert split(parse_formula(" & ".join(f"G {name}" for name in names[1:]), names))
    with pytest.raises(LimitError, match="62"):
        split(parse_formula(" & ".join(f"G {name}" for name in names), names))
