import html
import re
from fractions import Fraction

import pytest
from support import ROOT, problem_of

from robabst_cli.errors import InputError
from robabst_cli.language.deadlines import deadlines_of
from robabst_cli.language.formula_parser import format_formula, parse_formula
from robabst_cli.logic.specification import split
from robabst_cli.logic.translate import needs_spot
from robabst_cli.reading.load import with_formula

PLANT = """
parameters: {limit: 30, R: 2}
states: {v: {range: [0, 40], step: 1}, F: {range: [0, 9], step: 1}}
signals: {day: {values: [0, 1]}}
dynamics: {v: 0, F: 0}
period: 1
regions: {a: v < 1, b: v < 2, c: v < 3}
specification: a
"""


def read(text):
    return problem_of(PLANT, specification=text)


@pytest.mark.parametrize(
    ("text", "printed"),
    [
        ("G(v<=30)", "G (v<=30)"),
        ("G ((v + 1)*2  ≤ limit)", "G ((v + 1)*2 <= limit)"),
        ("G (0 <= v < R and a)", "G ((0 <= v < R) & a)"),
        ("G (day == 1 implies F<=limit/4 abs(v) < 1)", "G ((day == 1) -> F[0,7.5] (abs(v) < 1))"),
        ("(v > 1 U[0:5] not v >= 2 & day != 0)", "(v > 1) U[0,5] !(v >= 2) & (day != 0)"),
        ("G (F <= 3) & (F<=3 a)", "G (F <= 3) & F[0,3] a"),
        ("a until<=2.5 b", "a U[0,2.5] b"),
        ("GF[0, 1/3] a", "G F[0,1/3] a"),
        ("<>[<=2*limit] [] a", "F[0,60] G a"),
    ],
)  # fmt: skip
def test_comparisons_and_times_are_read_however_they_are_spelled(text, printed):
    problem = read(text)
    assert format_formula(problem.specification) == printed
    again = with_formula(read("G (v <= 7)"), printed)
    assert (again.specification, again.regions) == (problem.specification, problem.regions)


def test_a_comparison_is_the_region_that_its_text_would_name():
    named = problem_of(PLANT, regions={"a": "v^2 + F < limit"}).regions["a"]
    assert read("G (v^2 + F < limit)").regions["(v^2 + F < limit)"] == named


def test_each_conjunct_gives_its_deadline():
    text = "G (a & (b -> F[0,2] c)) & (F[0,3] G a & G F b) & b U[0,4] c & G (!a | F[0,5] b)"
    found = [(d.kind, d.goal.name, d.time) for d in deadlines_of(read(text).specification)]
    assert found == [
        ("recurring", "c", 2),
        ("settling", "a", 3),
        ("once", "c", 4),
        ("recurring", "b", Fraction(5)),
    ]


@pytest.mark.parametrize(
    ("text", "nearest"),
    [
        ("G[0,5] a", "G a"),
        ("!F[0,5] a", "F[0,5] a"),
        ("F[0,5] a | F[0,5] b", "F[0,5] (a | b)"),
        ("a -> F[0,5] b", "G (a -> F[0,5] b)"),
        ("G (a -> F[0,5] G b)", "G (a -> F[0,5] b)"),
        ("G F c -> G (a -> F[0,5] b)", "G (a -> F[0,5] b)"),
        ("F[0,5] (a & F b)", "F[0,5] (a & b)"),
        ("F[0,5] G[0,2] a", "F[0,5] a"),
        ("G (a U[0,5] b)", "G F[0,5] b"),
        ("F G F[0,5] a", "F[0,5] a"),
        ("a W[0,5] b", "a W b"),
    ],
)
def test_another_form_is_refused_with_one_that_works(text, nearest):
    with pytest.raises(InputError, match="nearest that works") as caught:
        read(f"G c & ({text})")
    assert f"works is '{nearest}'" in str(caught.value)
    assert read(nearest)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("G (speed <= 30)", "the comparison 'speed <= 30' uses 'speed', which is not defined"),
        ("F[0,v] a", "the time 'v' depends on the state"),
        ("F[0,inf] a", "not a finite number"),
        (" & ".join(f"F[0,{k}] a" for k in range(13)), "the limit is 12"),
    ],
)
def test_a_bad_number_is_explained(text, words):
    with pytest.raises(InputError, match=words):
        read(text)


def test_the_cookbook_s_formulas_are_read_and_need_no_spot():
    page = (ROOT / "docs/cookbook.md").read_text().partition("## From requirements to formulas")[2]
    texts = re.findall(r"\| (?:`|<code>)([^`]*?)(?:`|</code>) \|", page.partition("\n## ")[0])
    assert len(texts) > 15
    for text in map(html.unescape, texts):
        formula = parse_formula(text, re.findall("[a-z]+", text))
        assert len(deadlines_of(formula)) == text.count("[0,")
        assert not needs_spot(split(formula)), text
