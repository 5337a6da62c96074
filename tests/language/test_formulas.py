import random

import pytest

from robabst_cli.errors import InputError
from robabst_cli.language.formula import Formula
from robabst_cli.language.formula_parser import format_formula, parse_formula

NAMES = ["a", "b", "c", "Goal", "release", "θ"]


def parse(text):
    return parse_formula(text, NAMES, "p.yaml:7")


def prefix(formula):
    if not formula.args:
        return formula.name or formula.op
    return f"{formula.op}({' '.join(map(prefix, formula.args))})"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("!a U b", "U(!(a) b)"),
        ("G a U b & c", "&(U(G(a) b) c)"),
        ("a U b R c W a", "U(a R(b W(c a)))"),
        ("a | b & c & a", "|(a &(b c a))"),
        ("a -> b -> c | a", "->(a ->(b |(c a)))"),
        ("a -> b <-> c", "<->(->(a b) c)"),
        ("F Goal", "F(Goal)"),
        ("FG a & GF(b)", "&(F(G(a)) G(F(b)))"),
        ("[]<>a && ~b || true", "|(&(G(F(a)) !(b)) true)"),
        ("□◇θ ∧ ¬b ∨ False", "|(&(G(F(θ)) !(b)) false)"),
        ("always eventually a and not b until c or a", "|(&(G(F(a)) U(!(b) c)) a)"),
        ("a U release", "U(a release)"),
    ],
)
def test_every_spelling_groups_as_documented(text, expected):
    assert prefix(parse(text)) == expected


def random_formula(rng, depth):
    if depth == 0:
        return rng.choice([Formula("true"), *(Formula("atom", name=name) for name in NAMES)])
    op = rng.choice(["!", "G", "F", "U", "R", "W", "->", "<->", "&", "|"])
    count = 1 if op in "!GF" else rng.choice([2, 3]) if op in "&|" else 2
    return Formula(op, tuple(random_formula(rng, rng.randrange(depth)) for _ in range(count)))


def test_a_formatted_formula_reads_back():
    rng = random.Random(2)
    for _ in range(500):
        formula = random_formula(rng, 5)
        assert parse(format_formula(formula)) == formula


def test_the_deepest_formula_allowed_reads_back():
    formula = parse("a U " * 100 + "b")
    assert parse(format_formula(formula)) == formula


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("X a", "no next instant"),
        ("G (a -> next b)", "no next instant"),
        ("○a", "no next instant"),
        ("F goal", "Did you mean 'Goal'"),
        ("GFa", "'GF a'"),
        ("G v <= 30", "Put it in brackets"),
        ("F[2,5] a", "nearest that works is 'F[0,5]'"),
        ("F[0,-5] a", "negative"),
        ("F[5] a", "Write a deadline as"),
        ("G (a", "never closes"),
        ("a b", "has 'b' after 'a'"),
        ("a &", "ends after 'a &'"),
        (" ", "is empty"),
    ],
)
def test_a_bad_formula_is_explained(text, words):
    with pytest.raises(InputError, match=r"^p\.yaml:7: ") as caught:
        parse(text)
    assert words in str(caught.value)
