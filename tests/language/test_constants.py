"""Constants that cancel. The oracle is mpmath at 3,000 digits."""

import random

import mpmath
import numpy as np
import pytest
from support import ROOT, problem_of, solve

from robabst_cli.errors import InputError
from robabst_cli.language.constants import bounds_of
from robabst_cli.language.expression_parser import parse_constant, parse_expression
from robabst_cli.language.scope import Scope
from robabst_cli.problem.evaluation import membership, plant_function
from robabst_cli.reading.load import load_problem

ONE = "(exp(1e-40) - 1)*1e40"
DECAY = """
states: {x: {range: [-1, 1], step: 0.1}}
dynamics: {x: -x}
period: 0.5
regions: {safe: {x: [-0.6, 0.6]}}
specification: G safe
"""


@pytest.mark.parametrize(
    ("text", "value"),
    [
        (ONE, 1),
        ("1e-40/(exp(1e-40) - 1)", 1),
        ("(1 - cos(1e-100))*1e200", 0.5),
        ("log(exp(1e-60))*1e60", 1),
        ("sin(pi + 1e-45)*1e45", -1),
        ("(sqrt(1e80 + 1) - 1e40)*1e40", 0.5),
        ("(pi - 3.14159265358979323846264338327950288419716939937511)*1e51", -4.179025055407692),
        ("((1 + 1e-90)^1000 - 1)*1e90", 1000),
        ("(sqrt(2)^2 - 2)*1e300", 0),
        ("sqrt(sin(pi))", 0),
    ],
)
def test_a_constant_that_cancels_has_its_true_value(text, value):
    assert float(parse_constant(text, Scope())) == pytest.approx(value, rel=1e-15, abs=0)


@pytest.mark.parametrize("text", ["acos(exp(1e-45))", "sqrt(1 - exp(1e-45))", "sin(pi)^(1/99)"])
def test_a_constant_that_is_undefined_or_stays_wide_is_refused(text):
    with pytest.raises(InputError, match="without a value"):
        parse_constant(text, Scope())


def test_enclosures_hold_the_true_value():
    rng, checked = random.Random(1), 0
    functions = [
        "sin",
        "cos",
        "tan",
        "asin",
        "acos",
        "atan",
        "sinh",
        "cosh",
        "tanh",
        "exp",
        "log",
        "sqrt",
        "abs",
    ]

    def draw(depth):
        if not depth:
            return rng.choice(["pi", "(n(1))", "(n(-3)/7)", "(n(10)**-45)", "(n(5)/2)", "(n(20))"])
        forms = ["({}+{})", "({}-{})", "({}*{})", "({}/{})", "({}**{})", "min({},{})"]
        form = rng.choice([*forms, *(f"{name}({{}})" for name in rng.sample(functions, 6))])
        return form.format(draw(depth - 1), draw(rng.randrange(depth)))

    for _ in range(300):
        text = draw(3)
        try:
            expr = parse_expression(text.replace("(n(", "(("), Scope())
        except InputError:
            continue
        with mpmath.workdps(3000):
            true = mpmath.re(eval(text, vars(mpmath) | {"n": mpmath.mpf}))
            low, high = (mpmath.mpf(end.numerator) / end.denominator for end in bounds_of(expr))
            slack = max(abs(true), 1) * mpmath.mpf(10) ** -1400
            assert low - slack <= true <= high + slack, text
        checked += 1
    assert checked > 150


def test_a_disturbance_that_cancels_is_allowed_for():
    problem = load_problem(ROOT / "tests/cases/cancelling.yaml")
    assert problem.disturbances[0].high == pytest.approx(1, rel=1e-15)
    assert solve(problem).winning_cells == 0


@pytest.mark.parametrize(
    "region",
    [
        f"abs(x) <= 0.56*{ONE}",
        "abs(x) + 1e40 <= exp(0.56e-40)*1e40",
        "abs(x)*exp(1e-40)*1e40 - abs(x)*1e40 <= 0.56",
    ],
)
def test_constants_may_cancel_across_an_inequality(region):
    problem = problem_of(DECAY, regions={"safe": region})
    assert solve(problem).winning_cells == 11
    inside = membership(problem, problem.regions["safe"])(np.array([[0.55], [0.57]]))
    assert inside.tolist() == [True, False]


def test_dynamics_use_the_true_value():
    problem = problem_of(DECAY, dynamics={"x": f"-x*({ONE})"})
    assert plant_function(problem)([0.5]) == [-0.5]
    assert solve(problem).winning_cells == 11
