"""Every rewritten term has the value that NumPy gives to the text."""

import numpy as np
import pytest
from support import problem_of

from robabst_cli.reach.forms import with_single_uses
from robabst_cli.sets.tape import enclose_over

PLANE = """
    states: {x: {range: [-1, 1], step: 1}, y: {range: [-1, 1], step: 1}}
    period: 1
    specification: "true"
"""


@pytest.mark.parametrize(
    "text",
    [
        *("3*y*x/(2 - x)", "(1 - 2*x**2)/(0.1 + 3*x**2)", "-(2*x - y)/(3*abs(y - 2*x) + 0.2)"),
        *("y*(x - 0.5)/sqrt(0.1 + 4*(x - 0.5)**2)", "(2 - exp(5*x))/(3 + 2*exp(5*x))"),
        *("(exp(x) - 3*exp(y))/(2*exp(x) + 5*exp(y))", "exp(y)/(exp(3*x) + exp(y))"),
        *("log(2 + 3*exp(90*x))", "-y*sign(x - y)*sqrt(2*abs(x - y))", "sign(x)*abs(x)**0.3"),
    ],
)
def test_a_form_equals_what_was_written(text):
    written = problem_of(PLANE, dynamics={"x": text, "y": "0"}).dynamics[0]
    (form,) = with_single_uses([written], "xy")
    assert form is not written
    points = np.random.default_rng(0).uniform(-1, 1, (200, 2))
    ranges = enclose_over([form], "xy", np.stack([points, points], axis=2))[:, 0]
    expected = eval(text, {**vars(np), "x": points[:, 0], "y": points[:, 1]})
    assert ranges == pytest.approx(np.column_stack([expected, expected]), rel=1e-9, abs=1e-12)
