import math

import numpy as np
import pytest
from shields import PLANTS, controller_with_shield, shielded
from support import problem_of, solved

import robabst_cli as robabst
from robabst_cli.reading.load import with_overrides

CASES = [
    *((name,) for name in PLANTS),
    ("cart", "precision=single", "semantics=sampled"),
    ("gate", "margins=tracked", "--compact"),
    ("narrow", "delay=0.15", "max_periods=4", "states.x.noise=0.1"),
    ("line", "specification=G safe & G F goal", "margins=uniform", "delay=0.03"),
]


def answer(controller, measurement, wanted):
    decision = controller.start().filter(measurement, wanted)
    return decision.status, *decision.input.tolist(), decision.duration


@pytest.mark.parametrize("case", CASES, ids=" ".join)
def test_a_shield_verifies_and_keeps_wild_inputs_safe(case):
    abstraction, found = shielded(*case)
    checked = robabst.verify(found.controller, abstraction, samples=600)
    assert checked.verified, checked.counterexample
    assert {"shield", "shield letters", "shield trajectories"} <= {c.name for c in checked.checks}
    time = 60 * float(abstraction.problem.period)
    runs = robabst.simulate(found.controller, 2, time=time, draw="extreme", wanted="random")
    assert [run.outcome for run in runs] == ["time up"] * 2
    assert 0 < sum(run.overridden_time for run in runs) < 2 * time


def test_what_passes_is_what_the_arithmetic_allows():
    controller = controller_with_shield("line")
    for x in np.linspace(-0.98, 0.98, 41):
        for wanted in np.linspace(-1, 1, 14):
            status, given, duration = answer(controller, [x], [wanted])
            assert (status, duration) == ("apply", 0.1)
            assert abs(x + 0.1 * given) <= 1
            best = np.clip(wanted, (-1 - x) / 0.1, (1 - x) / 0.1)
            assert given == wanted or abs(x + 0.1 * wanted) > 0.97
            assert abs(given - best) < 0.3


@pytest.mark.parametrize("wanted", [math.nan, math.inf, -math.inf])
def test_what_is_no_number_gets_the_controllers_own_answer(wanted):
    controller = controller_with_shield("cart")
    loop, own = controller.start(), controller.start().step([0.3, 0.5])
    given = loop.filter([0.3, 0.5], [wanted])
    assert (given.input, given.duration, loop.overridden) == (own.input, own.duration, True)


def test_an_input_out_of_range_or_between_listed_values_is_overridden():
    assert answer(controller_with_shield("line"), [0], [1 + 1e-15]) == ("apply", 1, 0.1)
    assert answer(controller_with_shield("line"), [0], [-1e308]) == ("apply", -1, 0.1)
    ring = controller_with_shield("ring")
    assert answer(ring, [0, 1], {"lift": 0.123, "turn": 0.3}) == ("apply", 0.3, 0.123, 0.25)
    assert answer(ring, [0, 1], [0.1, 0.123]) == ("apply", 0, 0.123, 0.25)


def test_values_between_grid_inputs_are_not_taken_for_those():
    controller = controller_with_shield("between")
    assert answer(controller, [-0.5], [0.25])[1] == 0.25
    assert answer(controller, [0.7], [0.25])[1] != 0.25
    # A passed 0.4 may still act for 0.1 after the next measurement, at a rate of 5.4.
    assert answer(controller, [1.1], [0])[0] == "outside"
    (run,) = robabst.simulate(controller, 1, [-1], 5, "extreme", wanted=lambda x: [0.39])
    assert run.outcome == "time up"
    assert 0.3 < run.states.max() <= 1.5


def test_under_tracked_margins_a_pass_clamps_the_next_measurement():
    controller = controller_with_shield("narrow")
    loop = controller.start()
    assert loop.filter([0], [0.123]).input == [0.123]
    assert loop.filter([0.6], [-0.5]).status == "apply"
    assert answer(controller, [0.6], [-0.5])[0] == "outside"


def test_the_memory_follows_passed_inputs():
    controller = controller_with_shield("gate")
    (barred,) = robabst.simulate(controller, 1, [4, 0], 30, wanted=lambda x: [0.4])
    assert 5.5 < barred.states[:, 0].max() < 6
    inputs = iter([-0.4] * 7 + [0.4] * 99)
    (let,) = robabst.simulate(controller, 1, [4, 0], 30, wanted=lambda x: [next(inputs)])
    assert 8.5 < let.states[:, 0].max() <= 9
    assert not let.overridden[let.states[:, 0] < 8].any()


def test_a_shield_says_when_the_formula_has_more_than_safety():
    _, found = shielded("line", "specification=safe U goal")
    assert "guards only safety" in found.warnings[-1]
    assert shielded("line")[1].warnings == ()
    (idle,) = robabst.simulate(found.controller, 1, [0], 20, wanted=lambda x: [0])
    (eager,) = robabst.simulate(found.controller, 1, [0], 20, wanted=lambda x: [0.77])
    assert (idle.outcome, eager.outcome, eager.overridden_time) == ("time up", "done", 0)


def test_refinement_goes_on_past_initial():
    plain = ("initial={x: 0, v: 0}", "delay=0")
    without = shielded("cart", *plain, "shield=false")[1]
    assert shielded("cart", *plain)[1].winning_fraction > without.winning_fraction + 0.05


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        (["inputs.u.max_change=1"], "the max_change of u"),
        (["specification=F[0,5] goal"], "the deadline"),
        (["method=lyapunov"], "method 'lyapunov'"),
        (["inputs=", "dynamics.x=-x"], "without inputs"),
        (
            [
                "states.y={range: [0, 1], step: 0.1, measured: false, uncertainty: 0.2}",
                "dynamics.y=-y",
                "initial={y: 0.5}",
            ],
            "y has no sensor",
        ),
    ],
)
def test_what_cannot_be_proved_is_refused(changes, reason):
    with pytest.raises(robabst.InputError, match=f"shield cannot be used .*{reason}"):
        with_overrides(problem_of(PLANTS["line"], shield=True), changes)


def test_another_formula_is_held_to_the_same_limits():
    with pytest.raises(robabst.InputError, match="the deadline"):
        robabst.synthesize(shielded("line")[0], "F[0,5] goal")


def test_input_constraints_bind_what_passes():
    controller = controller_with_shield("line", "input_constraints=u <= 0.3 or x <= 0")
    assert answer(controller, [-0.5], [0.9])[1] == 0.9
    assert 0.2 < answer(controller, [0.5], [0.9])[1] <= 0.3


def test_a_controller_without_a_shield_takes_no_wanted_input():
    with pytest.raises(robabst.InputError, match="shield: true"):
        solved("cruise").controller.start().filter([25], [0])
