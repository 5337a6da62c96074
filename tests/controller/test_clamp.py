"""Tracked margins: the controller clamps each measurement to where its last answer can land."""

import pytest
from support import problem_of, solve, solved

from robabst_cli import Controller, abstract, simulate, synthesize
from robabst_cli.controller.replay import replay

NOISY_CRUISE = ("cruise", "margins=tracked", "states.v.noise=0.8")
LINE = """
states: {x: {range: [0, 10], step: 0.1, noise: 0.3}}
inputs: {u: {values: [0]}}
update: {x: x + u}
period: 1
margins: tracked
regions: {spot: {x: [1, 9]}}
specification: G spot
"""
DIAL = {"x": {"range": ["0", "10"], "step": "0.1", "noise": "0.3", "periodic": "true"}}


def violations(controller):
    runs = simulate(controller, 6, time=40, draw="extreme")
    return sum(run.outcome == "violated" for run in runs)


def test_cruise_bears_a_noise_that_local_margins_do_not():
    assert not solved("cruise", "states.v.noise=0.8").realizable
    assert violations(solved(*NOISY_CRUISE).controller) == 0


def test_without_the_clamp_runs_are_violated(monkeypatch):
    controller = solved(*NOISY_CRUISE).controller
    monkeypatch.setattr(Controller, "landing_of", lambda *_: None)
    assert any(run.violation for run in replay(controller, 60, time=40, draw="extreme"))


def cells_after(controller, *measurements):
    loop, cells = controller.start(), []
    for each in measurements:
        cells.append(loop.cell if loop.step([each]).status == "apply" else None)
    return cells


def test_a_state_at_rest_keeps_its_cell_until_a_measurement_is_impossible():
    controller = solve(problem_of(LINE)).controller
    assert cells_after(controller, 5, 5.64, 4.36, 5.2) == [50] * 4
    assert cells_after(controller, 5, 5.66) == cells_after(controller, 5, 4.34) == [50, None]


def test_after_outside_the_next_measurement_is_taken_as_it_is():
    controller = solve(problem_of(LINE)).controller
    assert cells_after(controller, 5, 7, 7, 7.5) == [50, None, 70, 70]
    assert cells_after(controller, 5, 7, 5.5) == [50, None, 55]


def test_the_clamp_follows_an_arc_across_the_seam():
    problem = problem_of(LINE, states=DIAL, regions={"spot": {"x": ["8", "2"]}})
    controller = solve(problem).controller
    assert cells_after(controller, 0.1, 9.5, -0.5, 10.7, 9.4) == [1, 1, 1, 1, None]
    assert cells_after(controller, 9.9, 0.5, 0.6) == [99, 99, None]


@pytest.mark.parametrize("margins", ["local", "tracked"])
@pytest.mark.parametrize("motion", ["update", "dynamics"])
@pytest.mark.parametrize("step", [{"step": "0.1"}, {}])
def test_without_noise_a_state_that_stands_still_keeps_its_cell(margins, motion, step):
    text = """
    inputs: {u: {values: [-1, 0, 1]}}
    period: 1
    regions: {spot: {x: [4.7, 5.3]}}
    specification: G spot
    """
    plant = {motion: {"x": "x + u" if motion == "update" else "u"}}
    states = {"x": {"range": ["0", "10"], **step}}
    found = solve(problem_of(text, states=states, margins=margins, **plant))
    assert found.winning_fraction == pytest.approx(0.05 if step else 0.06, rel=0.02)
    assert cells_after(found.controller, 4.75, 4.75, 4.75)[2] == found.controller.cell_of([4.75])
    assert violations(found.controller) == 0


@pytest.mark.parametrize(
    ("margins", "noise", "edge"),
    [("local", "0", "4.75"), ("tracked", "0", "4.75"), ("tracked", "0.03", "4.72")],
)
@pytest.mark.parametrize(
    ("motion", "value"),
    [("update", "max(x - 1, {})"), ("update", "{}"), ("dynamics", "min(0, {} - x)")],
)
def test_a_border_is_not_kept_by_a_state_that_passes_it_by_less_than_rounding(
    margins, noise, edge, motion, value
):
    def wins(limit):
        problem = problem_of(
            "{period: 1, specification: G above}",
            states={"x": {"range": ["0", "10"], "step": "0.1", "noise": noise}},
            margins=margins,
            regions={"above": f"x >= {edge}"},
            **{motion: {"x": value.format(limit)}},
        )
        return synthesize(abstract(problem), explain=False).realizable

    assert wins("6")
    assert not wins(f"({edge} - 1e-20)")
