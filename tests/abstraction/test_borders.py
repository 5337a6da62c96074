import math
from fractions import Fraction

import pytest
from support import problem_of

from robabst_cli.abstraction.grid import Grid


def axis_with(step):
    text = "{dynamics: {x: 0}, period: 1, regions: {r: x < 0}, specification: G r}"
    return Grid.of(problem_of(text, states={"x": {"range": ["-1.1", "1.1"], "step": step}})).axes[0]


def test_a_float_just_below_a_border_is_in_the_lower_cell():
    axis = axis_with("0.1")
    assert Fraction.from_float(0.15) < Fraction("0.15")
    assert axis.centre(axis.cell_of(0.15)) == 0.1


@pytest.mark.parametrize("step", ["0.1", "0.25", "0.03", "1/7"])
def test_a_measurement_is_in_the_cell_that_exactly_holds_it(step):
    axis, width = axis_with(step), Fraction(step)
    for k in range(axis.first, axis.first + axis.count - 1):
        border = float((k + Fraction(1, 2)) * width)
        for x in (math.nextafter(border, -2), border, math.nextafter(border, 2)):
            assert axis.first + axis.cell_of(x) == math.floor(Fraction(x) / width + Fraction(1, 2))


def test_the_ends_of_x_are_accepted_as_they_are_typed():
    axis = axis_with("0.1")
    assert [axis.cell_of(x) for x in (-1.1, 1.1, math.nextafter(1.1, 2))] == [0, 22, None]
