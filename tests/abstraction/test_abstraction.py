import itertools

import numpy as np
import pytest
from support import bundled, problem_of

from robabst_cli import InputError, abstract
from robabst_cli.abstraction.grid import Grid
from robabst_cli.workflows.inspection import describe_cell
from robabst_cli.workflows.storing import abstract_to_store

LINE = """
states: {x: {range: [0, 10], step: 1, radius: 4.2}}
inputs: {u: {values: [-1, 0.3, 1]}}
dynamics: {x: u}
period: 0.5
specification: "true"
"""


def actions(problem, state, applied):
    described = describe_cell(abstract_to_store(problem, "store.h5"), state, applied)
    return [(each["duration"], each["successors"]) for each in described["actions"]]


def test_cells_follow_the_decimals_as_written():
    assert Grid.of(bundled("vehicle")).shape == (51, 51, 35)
    assert Grid.of(bundled("aircraft")).shape == (363, 67, 335)
    assert Grid.of(bundled("dcdc")).shape == (801, 801)


def test_a_border_belongs_to_the_upper_cell_and_noise_widens_the_ends():
    grid = Grid.of(bundled("cruise"))
    assert grid.cell_of([20.15]) == 2
    for cell in range(1, 101):
        border = float(f"{19.95 + cell / 10:.2f}")
        assert grid.cell_of([border]) == cell
        assert grid.cell_of([np.nextafter(border, 0)]) == cell - 1
    assert [grid.cell_of([v]) for v in (19.89, 19.9, 30.1, 30.11)] == [None, 0, 100, None]


@pytest.mark.parametrize(
    ("durations", "holds"), [("ladder", [0.5, 1, 2, 3.5]), ("longest", [3.5]), ("fixed", [0.5])]
)
def test_the_longest_hold_is_the_last_whose_tube_stays_within_the_radius(durations, holds):
    assert [hold for hold, _ in actions(problem_of(LINE, durations=durations), [2], [1])] == holds


@pytest.mark.parametrize("method", ["zonotope", "one-step", "lyapunov"])
def test_max_periods_ends_the_ladder(method):
    found = actions(problem_of(LINE, max_periods="11", method=method), [2], [0.3])
    assert [hold for hold, _ in found] == [0.5, 1, 2, 4, 5.5]
    assert found[-1][1] == [[3], [4]]


def test_one_period_is_offered_past_the_radius_unless_the_radius_binds():
    fast = {"dynamics": {"x": "10*u"}}
    assert [hold for hold, _ in actions(problem_of(LINE, **fast), [2], [1])] == [0.5]
    assert actions(problem_of(LINE, labels="delta", **fast), [2], [1]) == []


@pytest.mark.parametrize("rate", ["u", "u + 0.001*sin(x)"])
def test_a_cell_on_the_border_keeps_the_actions_that_lead_inward(rate):
    problem = problem_of(LINE, dynamics={"x": rate}, durations="fixed")
    assert actions(problem, [0], [1])
    assert not actions(problem, [0], [-1])
    assert actions(problem, [10], [-1])
    assert not actions(problem, [10], [1])


def test_the_transitions_that_are_counted_are_those_that_are_listed():
    problem = problem_of(
        """
        states:
          x: {range: [0, 1.05], step: 0.2, noise: 0.05}
          a: {range: [-pi, pi], step: 1, periodic: true}
          b: {range: [0, 1], step: 0.25, periodic: true}
        inputs: {u: {values: [-1, 0, 1]}}
        dynamics: {x: u*cos(a), a: u, b: 0.4}
        period: 0.1
        max_periods: 3
        specification: "true"
        """
    )
    header = abstract_to_store(problem, "store.h5")
    centres = itertools.product(*(axis.centres for axis in header.layout.grid.axes))
    listed = [each for centre in centres for each in describe_cell(header, centre)["actions"]]
    assert header.layout.stencils == 7
    assert header.counts.available == len(listed)
    assert header.counts.transitions == sum(len(each["successors"]) for each in listed)


def test_cells_without_a_bound_lose_their_actions_and_are_counted():
    problem = problem_of(LINE, dynamics={"x": "u*log(x)"}, durations="fixed")
    assert abstract(problem).counts.unbounded >= 3
    assert actions(problem, [0], [1]) == []
    assert actions(problem, [5], [1])


def test_uniform_margins_are_the_largest_local_ones():
    def gamma1(margins):
        problem = problem_of(LINE, dynamics={"x": "u*x/20"}, delay="0.2", margins=margins)
        header = abstract_to_store(problem, "store.h5")
        return [describe_cell(header, [x])["gamma1"][0] for x in range(11)]

    local = gamma1("local")
    assert local[2] == pytest.approx(2.5 * np.expm1(0.01), rel=0.02)
    assert gamma1("uniform") == [max(local)] * 11
    assert gamma1({"gamma1": {"x": "0.25"}, "gamma2": {"x": "0"}}) == [0.25] * 11
    with pytest.raises(InputError, match=r"too small for the noise and delay\. Raise it to 0\.10"):
        gamma1({"gamma1": {"x": "0.05"}, "gamma2": {"x": "0"}})


ANGLE = """
states: {a: {range: [-pi, pi], step: 0.5, periodic: true}, v: {range: [-1, 1], step: 1}}
period: 0.1
specification: "true"
"""


@pytest.mark.parametrize("rate", ["sin(a)", "cos(2*(a + v))", "sin(a/2)^2", "abs(cos(a/2))"])
def test_dynamics_that_repeat_are_accepted(rate):
    assert abstract(problem_of(ANGLE, dynamics={"a": "v", "v": rate})).counts.available


@pytest.mark.parametrize("rate", ["a", "sin(a/2)", "sin(a*v)", "sin(a^2)", "sin(1.0000001*a)"])
def test_dynamics_that_do_not_repeat_are_refused(rate):
    with pytest.raises(InputError, match=r"dynamics\.v cannot be shown to repeat"):
        abstract(problem_of(ANGLE, dynamics={"a": "v", "v": rate}))


def test_the_next_value_of_a_periodic_state_may_gain_whole_turns():
    assert abstract(problem_of(ANGLE, update={"a": "2*a + v", "v": "sin(a)/2"})).counts.available
    with pytest.raises(InputError, match=r"update\.a cannot be shown to repeat"):
        abstract(problem_of(ANGLE, update={"a": "a/2", "v": "0"}))


def test_a_stiff_plant_is_bounded_up_to_the_stated_limit_and_no_further():
    def counts(rate):
        dynamics = {"x": f"{rate}*(5 + u - x)"}
        return abstract(problem_of(LINE, dynamics=dynamics, durations="fixed")).counts

    assert (counts(30_000).available, counts(30_000).unbounded) == (33, 0)
    assert (counts(40_000).available, counts(40_000).unbounded) == (0, 33)
