import math
import random
from fractions import Fraction

import pytest

from robabst_cli.errors import InputError
from robabst_cli.language.constants import affine_form
from robabst_cli.language.enclosure import PI_VALUE
from robabst_cli.language.expression import PI, node, number, variable
from robabst_cli.language.expression_parser import (
    parse_constant,
    parse_expression,
    parse_inequality,
)
from robabst_cli.language.regions import AllOf, AnyOf, Below, Not
from robabst_cli.language.scope import Scope

X, Y = variable("x"), variable("y")


def scope(names="x y"):
    made = Scope()
    for name in names.split():
        made.kinds[name], made.values[name] = "state", variable(name)
    return made


def parse(text, names="x y"):
    return parse_expression(text, scope(names))


def as_python(expr):
    args = [as_python(arg) for arg in expr.args]
    signs = {"add": "+", "sub": "-", "mul": "*", "div": "/", "pow": "**"}
    if expr.op in signs:
        return f"({args[0]} {signs[expr.op]} {args[1]})"
    if args:
        return f"({'-' if expr.op == 'neg' else expr.op}({', '.join(args)}))"
    return expr.name or ("pi" if expr.op == "pi" else f"({expr.value})")


def random_text(rng, depth):
    if depth == 0:
        return rng.choice(["x", "y", "2", "0.5", "3", "pi", "1e-1"])
    a, b = (random_text(rng, rng.randrange(depth)) for _ in range(2))
    forms = ["{}+{}", "{} - {}", "{}*{}", "{}/{}", "{}**{}", "-{}", "({})", "atan({})"]
    return rng.choice([*forms, "max({}, {}, 1)"]).format(a, b)


def test_expressions_group_as_pythons_do():
    rng = random.Random(1)
    names = vars(math) | {"x": 1.3, "y": 0.7}
    for _ in range(500):
        text = random_text(rng, 4)
        try:
            expected = eval(text, names)
        except (ArithmeticError, TypeError):
            continue
        if isinstance(expected, complex):
            continue
        got = eval(as_python(parse(text.replace("**", rng.choice(["^", "**"])))), names)
        assert got == pytest.approx(expected, rel=1e-9, abs=1e-12), text


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x^2", node("pow", X, number(2))),
        ("x^(1/2)", node("pow", X, number(Fraction(1, 2)))),
        ("x^-1", node("pow", X, number(-1))),
        ("-x^2", node("neg", node("pow", X, number(2)))),
        ("x - x", node("sub", X, X)),
        ("0*x", node("mul", number(0), X)),
        ("2*pi", node("mul", number(2), PI)),
        ("sqrt(4)", node("sqrt", number(4))),
        ("min(x, y, 1)", node("min", node("min", X, Y), number(1))),
        ("0.999^1000", node("pow", number(Fraction(999, 1000)), number(1000))),
    ],
)
def test_only_arithmetic_on_fractions_is_folded(text, expected):
    assert parse(text) is expected


@pytest.mark.parametrize(
    ("typeset", "typed"),
    [("−2·x² ÷ y⁻¹", "-2*x^2/y^-1"), ("2×π", "2*pi"), ("ln(arctan(x))", "log(atan(x))")],
)
def test_typeset_arithmetic_reads_as_typed(typeset, typed):
    assert parse(typeset) is parse(typed)


@pytest.mark.parametrize("name", ["E", "I", "S", "N", "gamma", "lambda", "on", "pi", "max", "θ"])
def test_a_users_name_wins(name):
    assert parse(f"max({name}, 1)", name) is node("max", variable(name), number(1))


def test_look_alike_letters_name_the_same_thing():
    assert parse("\u03bc*x₁", "\u00b5 x1") is node("mul", variable("\u00b5"), variable("x1"))


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("10.1/0.2", "50.5"),
        ("010", 10),
        ("1e-3", "1/1000"),
        ("60_000", 60000),
        ("2^3^2", 512),
        ("0e999999999", 0),
        ("-3*(pi/180) / (3*(pi/180)/66)", -66),
        ("pi^2/pi", PI_VALUE),
        ("cos(pi/3)", "1/2"),
        ("sin(pi)", 0),
        ("tan(pi/4)", 1),
        ("4*atan(1)", PI_VALUE),
        ("sqrt(1/9)", "1/3"),
        ("8^(1/3)", 2),
        ("0^0.5", 0),
        ("log(exp(2))", 2),
        ("sin(1e-60)", "1e-60"),
        ("abs(min(-1/3, 2))", "1/3"),
    ],
)
def test_constants_are_exact(text, value):
    assert parse_constant(text, Scope()) == Fraction(value)


def test_irrational_constants_have_about_forty_digits():
    assert abs(parse_constant("sqrt(2)", Scope()) ** 2 - 2) < Fraction(1, 10**38)
    assert float(parse_constant("exp(-200)", Scope())) == pytest.approx(math.exp(-200), abs=0)
    assert float(parse_constant("(-0.999)^1001", Scope())) == pytest.approx((-0.999) ** 1001)
    assert float(parse_constant("sin(2^900)", Scope())) == pytest.approx(math.sin(2.0**900))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("2x", "write '2*x'"),
        ("x(1 + y)", "no operator"),
        ("0,5*x", "Write '0.5'"),
        ("sin(0,5)", "decimal comma"),
        ("1 000", "not one number"),
        ("sin x", "sin(...)"),
        ("sine(x)", "Did you mean 'sin'"),
        ("np.sin(x)", "no dots"),
        ("min(x)", "two or more"),
        ("|x|", "abs(x)"),
        ("e^x", "exp(1)"),
        ("(x", "never closes"),
        ("x)", "closes nothing"),
        ("x +", "ends after 'x +'"),
        ("x*(y > 0)", "comparison"),
        (".nan", "not a finite number"),
        ("-Inf", "not a finite number"),
        ("1/0", "division by zero"),
        ("x/sin(pi)", "division by zero"),
        ("0^-1", "negative power"),
        ("x + sqrt(-1)", "sqrt(-1) is undefined"),
        ("log(0)", "undefined"),
        ("acos(2)", "undefined"),
        ("tan(pi/2)", "pole"),
        ("(-8)^(1/3)", "fractional power"),
        ("__import__('os')", "not a function"),
    ],
)
def test_a_bad_expression_is_explained(text, words):
    with pytest.raises(InputError) as caught:
        parse(text)
    assert words in str(caught.value)


def test_inequalities_chain_and_join():
    one = number(1)
    chain = AllOf((Below(number(0), X, False), Below(X, one, True)))
    steep = Not(Below(one, node("mul", node("add", X, Y), X), True))
    expected = AnyOf((chain, AllOf((steep, Below(Y, X, False)))))
    assert parse_inequality("0 <= x < 1 or not (x + y)*x > 1 and (x >= y)", scope()) == expected
    assert parse_inequality("0 ≤ x < 1 || !((x + y)*x > 1) && x ≥ y", scope()) == expected


def test_affine_form_collects_terms_and_keeps_those_that_cancel():
    form = affine_form(parse("2*(x - 3) - (y + x*y)/4 + cos(pi/3)*x + sqrt(y) - sqrt(y) + pi"))
    terms = {X: 2.5, Y: -0.25, node("mul", X, Y): -0.25, node("sqrt", Y): 0}
    assert form == (PI_VALUE - 6, terms)


def test_affine_form_opens_a_shared_part_once():
    expr = X
    for _ in range(200):
        expr = node("add", expr, expr)
    assert affine_form(expr) == (0, {X: 2**200})
