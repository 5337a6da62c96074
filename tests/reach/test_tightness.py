"""Successors are not much wider than the truth, which is known in closed form or from SciPy."""

import math

import numpy as np
import pytest
from scipy.integrate import quad
from support import problem_of

from robabst_cli.abstraction.builder import Builder
from robabst_cli.solving.abstracting import abstract


def landing(text, state, **changes):
    """[state] -> low, high: the centres of the successors of one cell, under the first input."""
    problem = problem_of(f"{text}\n    durations: fixed\n    specification: 'true'", **changes)
    builder = Builder(problem)
    layout = builder.layout
    index = [axis.cell_of(x) for axis, x in zip(layout.grid.axes, state, strict=True)]
    stencil = layout.stencil_of(index)
    for chunk in range(layout.chunks):
        blocks = list(zip(stencil, layout.chunk_slices(chunk), strict=True))
        if all(block.start <= at < block.stop for at, block in blocks):
            tables, where = builder.chunk(chunk)[0], (*(at - b.start for at, b in blocks), 0)
    assert tables.periods[where] == 1
    steps = np.array(layout.grid.steps, float)[:, None]
    return np.array(state)[:, None] + tables.successors[where] * steps


@pytest.mark.parametrize("rate", ["k*(1 - x)", "k - k*x", "(2*k - 2*x*k)/2"])
def test_an_uncertain_constant_counts_once(rate):
    text = """
    states: {x: {range: [-1, 3], step: 0.01}}
    disturbances: {k: {range: [0.5, 1.5]}}
    period: 3"""
    ((low, high),) = landing(text, [2], dynamics={"x": rate})
    assert 0 <= 1 + math.exp(-4.5) - low + 0.005 < 0.02
    assert 0 <= high + 0.005 - 1 - math.exp(-1.5) < 0.02


def test_a_disturbance_that_two_states_share_cancels_in_what_reads_both():
    text = """
    states:
      a: {range: [-1, 1], step: 0.1}
      b: {range: [-1, 1], step: 0.1}
      apart: {range: [-1, 1], step: 0.1}
    disturbances: {wind: {range: [-0.3, 0.3]}}
    dynamics: {a: wind, b: wind, apart: a - b}
    period: 2"""
    # The cells' own widths give 0.05 + 2*0.1. Independent winds would add 1.2.
    assert 0.2 <= landing(text, [0, 0, 0])[2, 1] <= 0.9


def test_a_long_turn_does_not_inflate_a_disturbance():
    text = """
    states: {x: {range: [-1, 1], step: 0.02}, y: {range: [-1, 1], step: 0.02}}
    disturbances: {w: {range: [-0.03, 0.03]}}
    dynamics: {x: y, y: w - x}
    period: 4*pi"""
    exact = 0.01 + 0.03 * quad(lambda t: abs(math.sin(t)), 0, 4 * math.pi, limit=200)[0]
    assert exact - 0.01 <= landing(text, [0, 0])[0, 1] <= 1.4 * exact


@pytest.mark.parametrize("period", [0.1, 10])
def test_a_stuck_shaft_does_not_drift(period):
    text = """
    states:
      angle: {range: [0, 0.1], step: 0.001}
      speed: {range: [-1, 1], step: 0.1}
      current: {range: [-0.2, 0.2], step: 0.02}
    dynamics:
      angle: speed
      speed: 250*current - 0.5*speed - 25*sign(speed)
      current: 50 - 1000*current - 25*speed"""
    angle, speed, _ = landing(text, [0.05, 0, 0.04], period=str(period))
    assert angle == pytest.approx([0.049, 0.051])  # it coasts by 0.0001 before it sticks
    assert speed.tolist() == [0, 0]


def test_a_far_stiffer_plant_has_the_same_successors():
    text = """
    states: {x: {range: [-1, 1], step: 0.1}, y: {range: [-1.5, 1.5], step: 0.5}}
    period: 0.3
    durations: fixed
    specification: 'true'"""
    mild, stiff = (
        abstract(problem_of(text, dynamics={"x": "y - x^3/5", "y": f"-{gain}*(x + y)"})).counts
        for gain in (300, 30000)
    )
    assert stiff.available == mild.available > 100
    assert stiff.transitions <= 1.05 * mild.transitions


@pytest.mark.parametrize("key", ["dynamics", "update"])
def test_a_braking_car_lands_on_its_stop_and_goes_no_farther(key):
    text = """
    states:
      x: {range: [0, 2], step: 0.01}
      v: {range: [0, 2], step: 0.02, saturates: low}
    period: 5"""
    plants = {"dynamics": {"x": "v", "v": "-1"}, "update": {"x": "x + 0.5*v", "v": "v - 2"}}
    x, v = landing(text, [0.5, 1], **{key: plants[key]})
    assert v.tolist() == [0, 0]
    assert 0.95 <= x[0] <= 0.99 and 1.01 <= x[1] <= 1.05
