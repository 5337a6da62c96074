"""Six places at which the paper, taken literally, is unsound or finds nothing."""

import numpy as np
import pytest
from support import bundled, problem_of, solve, solved

from robabst_cli.abstraction.model import LEAVES_X
from robabst_cli.solving.abstracting import abstract

LINE = """
    states: {x: {range: [-5, 5], step: 0.1}}
    inputs: {u: {values: [-1, 1]}}
    dynamics: {x: u}
    period: 1
    durations: fixed
    regions: {anywhere: x <= 9}
    specification: G anywhere
"""
AT_REST = {"inputs": {"u": {"values": ["0"]}}}


def winning_centres(synthesis):
    controller = synthesis.controller
    return set(controller.grid.axes[0].centres[controller.winning].round(6).tolist())


@pytest.mark.parametrize("semantics", ["continuous", "sampled"])
@pytest.mark.parametrize("rate", ["0.03", "0.03 + x^2/1000"])
def test_a_plant_that_drifts_out_of_x_has_no_controller(rate, semantics):
    # Without its successors beyond X, the last cell would seem to stay where it is.
    assert solve(problem_of(LINE, dynamics={"x": rate}, semantics=semantics)).winning_cells == 0


def test_a_tube_that_leaves_x_and_returns_is_refused_unless_sampled():
    half_turn = """
        states: {x: {range: [-2, 2], step: 0.5}, y: {range: [-0.75, 0.75], step: 0.5}}
        dynamics: {x: y, y: -x}
        period: pi
        durations: fixed
        specification: "true"
    """
    from_one = (6, 1, 0)  # by way of (0, -1) to (-1, 0)
    assert abstract(problem_of(half_turn)).tables.periods[from_one] == LEAVES_X
    assert abstract(problem_of(half_turn, semantics="sampled")).tables.periods[from_one] == 1


def test_successors_cover_a_stale_reading_after_a_reversal():
    # From -0.05, the state falls for 0.32, rises for 1 - 0.32, and is read at 0.31, in cell 3.
    # At the other extreme it rises for 1.32 from 0.05, to cell 14.
    tables = abstract(problem_of(LINE, delay="0.32")).tables
    assert tables.successors[0, 1, 0].tolist() == [3, 14]


def test_short_steps_control_the_pendulum_where_one_step_cannot():
    literal = solve(bundled("pendulum", "method=one-step", "durations=longest", "labels=delta"))
    assert not literal.realizable
    assert solved("pendulum").winning_fraction >= 0.79


def test_one_step_has_its_limit_at_a_zero_jacobian():
    tables = abstract(problem_of(LINE, method="one-step", period="0.12")).tables
    assert tables.periods[0].tolist() == [1, 1]
    assert tables.successors[0, 1, 0].tolist() == [1, 2]


def test_a_ladder_of_holds_wins_where_the_longest_alone_loses():
    assert solved("cruise", "labels=delta", "durations=longest").winning_cells == 0
    assert solved("cruise", "labels=delta").winning_cells > 80


def test_one_period_is_offered_even_beyond_the_radius():
    states = {"x": {"range": ["-5", "5"], "step": "0.1", "radius": "0.2"}}
    periods = abstract(problem_of(LINE, states=states, durations="ladder")).tables.periods
    assert periods[periods > 0].tolist() == [1, 1]


def test_tube_labels_do_not_shrink_a_region():
    narrow = {**AT_REST, "regions": {"a": {"x": ["-0.25", "0.25"]}}, "specification": "F a"}
    assert winning_centres(solve(problem_of(LINE, **narrow))) == {-0.2, -0.1, 0, 0.1, 0.2}
    assert winning_centres(solve(problem_of(LINE, **narrow, labels="delta"))) == {0}


def test_a_hold_cannot_jump_a_thin_wall_unless_sampled():
    regions = {"wall": {"x": ["0", "0.01"]}, "goal": "x >= 2"}
    crossing = {"regions": regions, "specification": "!wall U goal"}
    assert min(winning_centres(solve(problem_of(LINE, **crossing)))) == 0.1
    assert min(winning_centres(solve(problem_of(LINE, **crossing, semantics="sampled")))) < -1


def test_a_cell_that_only_meets_a_region_is_neither_inside_nor_outside():
    regions = {"a": {"x": ["0.02", "0.35"]}}
    inside, outside = (
        winning_centres(solve(problem_of(LINE, **AT_REST, regions=regions, specification=formula)))
        for formula in ("F a", "F !a")
    )
    assert inside == {0.1, 0.2, 0.3}
    assert set(np.arange(-50, 51) / 10) - inside - outside == {0, 0.4}


def test_a_union_holds_on_the_border_between_its_parts():
    regions = {"a": "x <= 0.02", "b": "x > 0.02"}
    problem = problem_of(LINE, **AT_REST, regions=regions, specification="F (a | b)")
    assert solve(problem).winning_fraction == 1
