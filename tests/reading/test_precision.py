from fractions import Fraction

import numpy as np
import pytest

from robabst_cli import InputError, abstract, synthesize, verify
from robabst_cli.abstraction.grid import Grid


@pytest.mark.parametrize(
    "state",
    [
        "{range: [-2, 2], step: 0.1}",
        "{range: [300.3, 307], noise: 0.01}",
        "{range: [-pi, pi], periodic: true}",
        "{range: [10, 370], step: 0.7, periodic: true, noise: 0.1}",
    ],
)
def test_floats_misplace_a_measurement_by_less_than_is_added_to_the_noise(state, line):
    regions = "regions={band: x <= x}"
    typed = line(f"states.x={state}", regions).states[0]
    problem = line(f"states.x={state}", regions, "precision=single")
    (own,), (axis,) = problem.states, Grid.of(problem).axes
    random, worst, length = np.random.default_rng(0), 0, own.high - own.low
    for index in random.integers(1, axis.count, 2000).tolist():
        turns = int(random.integers(-3, 4)) * own.periodic
        x = (axis.border(index) + turns * float(length)) * (1 + random.uniform(-2, 2) * 2.0**-23)
        away = Fraction(x) - turns * length - (axis.first + axis.cell_of(x)) * own.step
        worst = max(worst, abs(away - round(away / length) * length) - own.step / 2)
    assert 0 < worst < (own.noise - typed.noise) / 2


def test_the_input_that_is_given_is_a_float_and_is_inside_the_proof(line):
    # The rate is negative for the typed value, and positive for its float.
    options = ["inputs.u.values=[0.1]", "dynamics.x=(u - 0.1000000001)*(x + 2)"]
    options += ["regions.band.x=[-2, 2]", "margins=tracked"]
    assert synthesize(abstract(line(*options))).winning_fraction > 0.9
    single = line(*options, "precision=single")
    assert single.inputs[0].commands == [float(np.float32(0.1))]
    assert not synthesize(abstract(single), explain=False).realizable


def test_a_region_that_ends_on_a_border_between_cells_is_warned_of(line):
    assert not line("precision=single").warnings
    (warning,) = line("precision=single", "regions.band.x=[-1, 0.95]").warnings
    assert "'band' ends at x = 0.95" in warning


def test_a_state_without_noise_that_stands_still_keeps_its_cell(line):
    store = abstract(line("inputs.u.values=[0]", "precision=single"))
    found = synthesize(store)
    assert found.winning_cells == 19
    assert verify(found.controller, store, samples=500).verified


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("states.x.range=[99999, 100001]", "too coarse for x"),
        ("inputs.u.values=[1, 1.00000001]", "cannot tell the values of u apart"),
        ("inputs.u.values=[0, 1e40]", "u does not fit a float"),
    ],
)
def test_what_floats_cannot_hold_is_refused(override, message, line):
    with pytest.raises(InputError, match=message):
        line(override, "precision=single")
