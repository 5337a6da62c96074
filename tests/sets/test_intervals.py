"""Interval functions against mpmath, and their derivatives against SymPy."""

import itertools
import math
import operator
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy
from support import problem_of

from robabst_cli.language.expression import UNARY_FUNCTIONS, node, number, variable
from robabst_cli.reach.derivatives import differentiate
from robabst_cli.sets.tape import enclose_over

X, Y = variable("x"), variable("y")
BINARY = {name: getattr(operator, name) for name in ("add", "sub", "mul", "pow")}
BINARY |= {
    "div": operator.truediv,
    "min": min,
    "max": max,
    "hypot": mpmath.hypot,
    "atan2": mpmath.atan2,
}
UNARY = {name: getattr(mpmath, name, abs) for name in (*UNARY_FUNCTIONS, "sign")}
UNARY |= {"cbrt": lambda x: mpmath.sign(x) * mpmath.cbrt(abs(x)), "step": lambda x: int(x >= 0)}


@pytest.fixture(autouse=True)
def _enough_bits_for_any_sum_of_doubles():
    with mpmath.workprec(2200):
        yield


def awkward_intervals(rng, count):
    """Around zero, underflow, overflow, the ends of domains, and peaks and poles near and far."""
    special = [0, 5e-324, 1e-310, 2.0**-900, 1e-160, 1e-17, 0.1, 0.5, 1, 2, 19.1, 709.78, 745.2]
    special += [1e15, 1e22, 1e154, 1e300, 8e307, 6381956970095103 * 2.0**797]
    special += [float(k * mpmath.pi / 2) for k in (1, 2, 3, 4, 29, 10**6 + 1, 10**12, 10**14 + 1)]
    intervals = []
    for _ in range(count):
        ordinary = rng.uniform(0, 1.5) * rng.choice([1, 1, 5, 10 ** rng.uniform(-300, 300)])
        middle = float(rng.choice([-1, 1]) * rng.choice([rng.choice(special), ordinary]))
        unit = float(rng.choice([math.ulp(middle), math.ulp(middle), 1e-9, 0.3, abs(middle) / 4]))
        intervals.append(sorted(middle + unit * int(k) for k in rng.integers(-2, 3, 2)))
    return np.array(intervals)


def witnesses(low, high):
    """The ends, the middle, and the points within at which some function turns or has a pole."""
    low, high = mpmath.mpf(low), mpmath.mpf(high)
    first = mpmath.ceil(low / (mpmath.pi / 2))
    turns = [(first + k) * mpmath.pi / 2 for k in range(4)]
    return {x for x in [low, high, (low + high) / 2, mpmath.mpf(0), *turns] if low <= x <= high}


def assert_encloses(expr, function, boxes, points_of=witnesses, bits=400):
    ranges = enclose_over([expr], ["x", "y"][: boxes.shape[1]], boxes)[:, 0]
    bounded = ~np.isnan(ranges).any(axis=1)
    assert bounded.mean() > 0.1
    for box, (low, high) in zip(boxes[bounded].tolist(), ranges[bounded].tolist(), strict=True):
        for point in itertools.product(*(points_of(*side) for side in box)):
            with mpmath.workprec(bits):
                value = function(*point)  # a pole raises, and a complex value cannot be compared
            assert low <= value <= high, (box, point)


def ends_and_zero(low, high):
    return {mpmath.mpf(x) for x in (low, high, 0) if low <= x <= high}


@pytest.mark.parametrize("name", UNARY)
def test_a_function_encloses_its_exact_values(name):
    boxes = awkward_intervals(np.random.default_rng(1), 600)[:, None]
    assert_encloses(node(name, X), UNARY[name], boxes)


@pytest.mark.parametrize("name", BINARY)
def test_an_operation_encloses_its_exact_values(name):
    rng = np.random.default_rng(2)
    boxes = rng.choice(awkward_intervals(rng, 500), (2000, 2))
    if name == "pow":
        boxes[:, 1] = boxes[:, 1].clip(-1e6, 1e6)  # mpmath would take for ever
    bits = 200 if name in ("pow", "atan2") else 2200
    assert_encloses(node(name, X, Y), BINARY[name], boxes, ends_and_zero, bits)


@pytest.mark.parametrize("exponent", [0, 1, 2, 3, 7, 40, -1, -2, -5])
def test_a_whole_power_encloses_its_exact_values(exponent):
    boxes = awkward_intervals(np.random.default_rng(3), 300)[:, None]
    power = node("pow", X, number(exponent))
    assert_encloses(power, lambda x: x**exponent, boxes, ends_and_zero, 2200)


@pytest.mark.parametrize("value", ["1/10", "1/3", "-2/7", "1e-320", "1e300"])
def test_a_constant_is_enclosed_exactly(value):
    low, high = enclose_over([number(Fraction(value))], ["x"], np.zeros((1, 1, 2)))[0, 0]
    assert (
        Fraction(low) < Fraction(value) < Fraction(high) == Fraction(math.nextafter(low, math.inf))
    )


@pytest.mark.parametrize(
    ("expr", "box"),
    [
        (node("tan", X), (math.pi / 2, math.nextafter(math.pi / 2, 2))),
        (node("div", number(1), X), (-1, 0)),
        (node("pow", X, number(-2)), (-1, 1)),
        (node("log", X), (0, 1)),
        (node("sqrt", X), (-5e-324, 1)),
        (node("asin", X), (0, math.nextafter(1, 2))),
        (node("exp", X), (0, 710)),
        (node("mul", number(0), node("sqrt", X)), (-1, 1)),
        (node("min", node("log", X), number(-5)), (-1, 1)),
    ],
)
def test_a_pole_or_an_undefined_value_gives_no_bound(expr, box):
    assert np.isnan(enclose_over([expr], ["x"], np.array([[box]]))).all()


def range_of(expr, x, y=(0, 0)):
    return enclose_over([expr], ["x", "y"], np.array([[x, y]], float))[0, 0].tolist()


@pytest.mark.parametrize("inner", ["exp", "sinh", "cosh"])
@pytest.mark.parametrize("outer", ["div", "tanh", "atan", "min", "sin"])
def test_an_overflow_within_a_bounded_term_is_enclosed(inner, outer):
    big = node("add", number(2), node("mul", node("abs", node(inner, X)), number(3)))
    expr = node(outer, number(1), big) if outer in BINARY else node(outer, big)
    boxes = np.array([[[-2000, -900]], [[-900, 900]], [[700, 720]], [[709, 709.7]], [[800, 801.0]]])

    def exact(x):
        value = 2 + abs(UNARY[inner](x)) * 3
        return BINARY[outer](1, value) if outer in BINARY else UNARY[outer](value)

    assert np.isfinite(enclose_over([expr], ["x"], boxes)).all()
    assert_encloses(expr, exact, boxes)


def test_a_selection_is_exact_where_decided_and_the_hull_elsewhere():
    choice = node("select", node("step", X), node("sqrt", Y), number(-3))
    assert range_of(choice, (0, 1), (4, 9)) == [2, 3]
    assert range_of(choice, (-2, -1), (-9, -4)) == [-3, -3]
    assert range_of(choice, (-1, 0), (4, 9)) == [-3, 3]
    assert np.isnan(range_of(choice, (-1, 0), (-1, 9))).all()


@pytest.mark.parametrize(
    "expr",
    [
        *(node("sign", X), node("step", X), node("atan2", X, Y), node("cbrt", X)),
        node("select", node("step", X), X, node("add", X, number(1))),
    ],
)
def test_a_jump_or_a_cusp_has_no_slope(expr):
    (slope,) = differentiate([expr], "x")
    for x in [(-1, 1), (0, 1), (-1, 0)]:
        assert np.isnan(range_of(slope, x, (-2, -1))).all()
    low, high = range_of(slope, (0.5, 0.5), (-1, -1))
    rise = range_of(expr, (0.50001, 0.50001), (-1, -1))[0] - range_of(expr, (0.5, 0.5), (-1, -1))[0]
    assert [low, high] == pytest.approx([rise / 1e-5] * 2, abs=1e-4)


def parsed(text):
    return problem_of(f"""
        states: {{x: {{range: [0, 1], step: 1}}, y: {{range: [0, 1], step: 1}}}}
        dynamics: {{x: "{text}", y: 0}}
        period: 1
        specification: "true"
    """).dynamics[0]


@pytest.mark.parametrize(
    "text",
    [
        *(f"{name}(x*y + x/3)" for name in UNARY_FUNCTIONS if name not in ("abs", "sign", "cbrt")),
        *("x**y", "(x + y)**1.5", "2**(x*y)", "(x - 2*y)**3", "x**-2*y", "-x/(1 + y**2) - pi*y/x"),
    ],
)
def test_first_and_second_derivatives_agree_with_sympy(text):
    points = np.random.default_rng(4).uniform(0.1, 0.7, (3, 2))
    for names in ("x", "y", "xx", "xy", "yy"):
        ours = parsed(text)
        for name in names:
            (ours,) = differentiate([ours], name)
        theirs = sympy.sympify(text, rational=True).diff(*sympy.symbols(list(names)))
        ranges = enclose_over([ours], ["x", "y"], points[..., None].repeat(2, axis=2))[:, 0]
        for (x, y), (low, high) in zip(points.tolist(), ranges.tolist(), strict=True):
            value = theirs.evalf(30, subs={"x": sympy.Float(x, 40), "y": sympy.Float(y, 40)})
            assert low <= value <= high < low + 1e-9 * (1 + abs(low)), names


@pytest.mark.parametrize(
    ("text", "slopes"),
    [("abs(3*x)", (-3, 3)), ("max(2*x, -x)", (-1, 2)), ("min(5*x, x + y)", (1, 5))],
)
def test_a_kink_has_both_slopes_and_no_second_derivative(text, slopes):
    (slope,) = differentiate([parsed(text)], "x")
    boxes = np.array([[(-0.1, 0.1), (0, 0)], [(0, 0), (0, 0)], [(0, 0.1), (0, 0)]])
    ranges = enclose_over([slope, *differentiate([slope], "x")], ["x", "y"], boxes)
    assert (ranges[:, 0, 0] <= slopes[0]).all()
    assert (ranges[:, 0, 1] >= slopes[1]).all()
    assert np.isnan(ranges[:, 1]).all()
