"""Deadlines, costs and signals from the file to the plant, which is moved here by hand."""

import dataclasses
import functools

import numpy as np
import pytest
from support import problem_of

import robabst_cli as rb
from robabst_cli.diagnosis.advice import problem_warnings
from robabst_cli.reading.load import with_formula

CART = """
states: {x: {range: [0, 4], step: 0.05, noise: 0.02}}
inputs: {u: {values: [-1, -0.25, 0, 0.25, 1]}}
disturbances: {w: {range: [-0.1, 0.1]}}
dynamics: {x: u + w}
period: 0.1
delay: 0.04
margins: tracked
regions: {left: {x: [0.3, 1.3]}, right: {x: [2.7, 3.7]}, middle: {x: [1.9, 2.1]}}
initial: {x: [1.5, 1.6]}
specification: F right
"""
TICK = 0.004  # divides the period and the delay


@functools.cache
def store(**changes):
    return rb.abstract(problem_of(CART, **changes), threads=1)


def drive(controller, seed, seconds=16):
    """The state and the input at every tick, with noise, delays and pushes at their extremes."""
    rng, loop = np.random.default_rng(seed), controller.start()
    share, push = rng.choice([0, 5, 10]), rng.choice([-0.1, 0.1])
    x, u, path, sensing = rng.choice([1.5, 1.6]), rng.choice([-1.0, 1.0]), [], share
    while len(path) * TICK < seconds:
        decision = loop.step([x + rng.choice([-0.0199, 0.0199])])
        if decision.status == "done":
            break
        assert decision.status == "apply"
        acting, next_sensing = rng.choice([0, 10 - share]), rng.choice([0, share])
        for tick in range(sensing + round(decision.duration / TICK) - next_sensing):
            u = decision.input[0] if tick >= sensing + acting else u
            path.append((x, u))
            x += (u + push) * TICK
        u, sensing, push = decision.input[0], next_sensing, push * rng.choice([1] * 9 + [-1])
    return np.array([*path, (x, u)]).T


def between(x, low, high):
    return (low <= x) & (x <= high)


def longest_wait(trigger, goal):
    ticks = np.arange(len(goal))
    following = np.minimum.accumulate(np.where(goal, ticks, len(goal) - 1)[::-1])[::-1]
    return TICK * (following - ticks)[trigger].max(initial=0)


WAITS = {
    "F[0,{}] right": lambda x: TICK * np.flatnonzero(between(x, 2.7, 3.7))[0],
    "!left U[0,{}] right": lambda x: TICK * np.flatnonzero(between(x, 2.7, 3.7))[0],
    "F[0,{}] G right": lambda x: TICK * np.flatnonzero(~between(x, 2.7, 3.7))[-1],
    "G F[0,{}] right & G F left": lambda x: longest_wait(x > 0, between(x, 2.7, 3.7)),
    "G (middle -> F[0,{}] right) & F G right": lambda x: longest_wait(
        between(x, 1.9, 2.1), between(x, 2.7, 3.7)
    ),
}


@pytest.mark.parametrize("form", WAITS)
def test_the_best_time_shown_is_kept_on_dense_traces(form):
    missed = rb.synthesize(store(), form.format(0.5))
    (best,) = missed.deadlines.values()
    assert not missed.realizable
    assert f"is {best:g}." in missed.reason
    assert not rb.synthesize(store(), form.format(round(best - 0.11, 2)), explain=False).realizable
    controller = rb.synthesize(store(), form.format(best)).controller
    waits = [WAITS[form](drive(controller, seed)[0]) for seed in range(12)]
    assert 0.45 * best < max(waits) <= best
    assert rb.verify(controller, store(), samples=0).verified


def test_passing_through_a_region_is_not_settling_in_it():
    problem = problem_of(CART, dynamics={"x": "1 + 0*u + w - x/3.3"})
    abstraction = rb.abstract(problem, threads=1)
    assert rb.synthesize(abstraction, "F[0,3] (x >= 1.9 & x <= 2.6)").realizable
    assert not rb.synthesize(abstraction, "F[0,3] G (1.9 <= x <= 2.6)", explain=False).realizable


@pytest.mark.parametrize("form", ["F[0,{}] right", "F[0,{}] G right", "G F[0,{}] right"])
def test_the_verifier_and_the_replay_catch_a_deadline_that_is_not_kept(form):
    controller = rb.synthesize(store(), form.format(4)).controller
    assert not any(run.violation for run in rb.simulate(controller, 2, time=4.5))
    hasty = dataclasses.replace(
        controller, problem=with_formula(controller.problem, form.format(1))
    )
    (run,) = rb.simulate(hasty, time=2)
    assert run.violation == f"missed the deadline '{form.format(1)}'"
    assert run.times[-1] == pytest.approx(1, abs=0.02)
    hopeful = dataclasses.replace(hasty.certificate, waits=hasty.certificate.waits.clip(max=9))
    for forged in (hasty, dataclasses.replace(hasty, certificate=hopeful)):
        checks = rb.verify(forged, store(), samples=0).checks
        assert [check.name for check in checks if not check.passed] == ["deadlines"]


COSTS = {
    "0.05 + u^2": lambda x, u: 0.05 + u**2,
    "(x - 3.3)^2*(1 + u)^2 + abs(u)": lambda x, u: (x - 3.3) ** 2 * (1 + u) ** 2 + abs(u),
    "if(x > 2.5, 1, 0)": lambda x, u: 1.0 * (x > 2.5),
    "0": lambda x, u: 0 * x,
}


@pytest.mark.parametrize("cost", COSTS)
def test_no_run_costs_more_than_the_bound_and_all_arrive(cost, tmp_path):
    found = rb.synthesize(store(cost=cost))
    rb.save(found.controller, tmp_path / "cart.h5")
    controller = rb.load(tmp_path / "cart.h5")
    paths = [drive(controller, seed, 40) for seed in range(10)]
    assert all(between(x[-1], 2.7, 3.7) for x, _ in paths)
    dearest = max(TICK * COSTS[cost](*path[:, :-1]).sum() for path in paths)
    assert 0.3 * found.cost_bound <= dearest <= found.cost_bound
    assert all(
        run.outcome == "done" and run.cost <= run.cost_bound for run in rb.simulate(controller, 2)
    )
    assert rb.verify(controller, store(cost=cost), samples=0).verified


def test_a_bound_on_cost_that_is_too_low_is_caught():
    controller = rb.synthesize(store(cost="0.05 + u^2")).controller
    forged = dataclasses.replace(controller, cost=controller.cost / 4)
    assert rb.simulate(forged)[0].violation == "cost more than its bound"
    checks = rb.verify(forged, store(cost="0.05 + u^2"), samples=0).checks
    assert [check.name for check in checks if not check.passed] == ["costs"]


def test_a_looser_deadline_is_kept_at_a_lower_cost():
    abstraction = store(cost="0.01 + u^2", delay="0")
    found = [rb.synthesize(abstraction, f"F[0,{time}] right") for time in (2.3, 30)]
    (quick,), (slow,) = (each.deadlines.values() for each in found)
    assert quick <= 2.3 < slow <= 30
    assert found[1].cost_bound < 0.7 * found[0].cost_bound
    assert found[1].cost_bound == pytest.approx(rb.synthesize(abstraction).cost_bound)


def test_recurring_goals_are_priced_leg_by_leg():
    abstraction = store(cost="0.05 + u^2")
    controller = rb.synthesize(abstraction, "G F left & G F right").controller
    (run,) = rb.simulate(controller, time=25)
    assert not run.violation
    assert 0 < run.cost <= run.cost_bound < 3
    assert min(len(run.entries[name]) for name in ("left", "right")) >= 1
    assert rb.verify(controller, abstraction, samples=0).verified


def test_a_cost_without_a_goal_gets_a_warning():
    (warning,) = problem_warnings(problem_of(CART, cost="u^2", specification="G !left"))
    assert "cost has no effect" in warning


def test_a_negative_cost_is_refused_with_a_witness():
    with pytest.raises(rb.InputError, match=r"cost is -1 at u=-1\. It must be 0 or more"):
        rb.synthesize(store(cost="u"))


@functools.cache
def commanded():
    problem = problem_of(CART, signals={"side": {"values": ["-1", "0", "1"]}})
    return rb.abstract(problem, threads=1)


SET_POINTS = " & ".join(
    f"(F G (side == {value}) -> F G {region})"
    for value, region in (("-1", "left"), ("0", "(1.5 < x < 2.5)"), ("1", "right"))
)


def test_the_plant_settles_at_whichever_set_point_is_held():
    found = rb.synthesize(commanded(), SET_POINTS)
    assert not found.warnings
    table = {"t": [0, 4, 4.3, 8], "side": [1, 0, -1, 0]}
    (run,) = rb.simulate(found.controller, start=[1.5], signals=table, time=11)
    at = {time: run.states[run.times.searchsorted(time)] for time in (3.9, 7.9, 10.9)}
    assert not run.violation
    assert [side for _, side in at.values()] == [1, -1, 0]
    assert [x for x, _ in at.values()] == pytest.approx([3.2, 0.8, 2], abs=0.5)
    (run,) = rb.simulate(found.controller)
    assert not run.violation
    assert len(set(run.states[:, 1])) > 1
    assert rb.verify(found.controller, commanded(), samples=0).verified


@pytest.mark.parametrize(
    ("formula", "wins"),
    [
        ("G F (side == 0)", False),
        ("G F (side == 0) -> false", False),
        ("G ((side == 0) -> left)", True),
        ("G ((side == 0) -> F[0,3] left) & G ((side > 0) -> F[0,9] right)", False),
        ("G ((side == 0) -> F[0,9] left) & G ((side > 0) -> F[0,9] right)", True),
    ],
)
def test_the_environment_chooses_the_signals(formula, wins):
    start = dataclasses.replace(commanded().problem, initial=None)
    found = rb.synthesize(dataclasses.replace(commanded(), problem=start), formula, explain=False)
    assert found.realizable == wins
    if wins:
        assert not rb.simulate(found.controller)[0].violation


def test_a_response_that_spot_translated_for_version_1_is_still_verified(monkeypatch):
    pytest.importorskip("spot")
    formula = "G (left -> F right) & G (right -> F left) & F G !(x > 3.9)"
    with monkeypatch.context() as earlier:
        earlier.setattr("robabst_cli.logic.translate.as_combination", lambda _: None)
        controller = rb.synthesize(store(), formula, explain=False).controller
    assert rb.verify(controller, store(), samples=0).verified


def test_signals_that_nothing_reads_cost_no_cells():
    text = """
    states: {x: {range: [0, 4], noise: 0.02}}
    inputs: {u: {values: [-1, 0, 1]}}
    dynamics: {x: u}
    period: 0.05
    initial: {x: [0.5, 3.5]}
    specification: (F G (side == 1) -> F G (3 <= x <= 3.2)) & (F G (side == 0) -> F G (x <= 1))"""
    side, idle = (
        {"side": {"values": [0, 1]}},
        {"a": {"integers": [0, 999]}, "b": {"values": [0, 1]}},
    )
    plain, beside = (
        rb.synthesize(rb.abstract(problem_of(text, signals=each))) for each in (side, idle | side)
    )
    assert beside.realizable
    assert beside.cells <= 1.5 * plain.cells


def test_a_deadline_of_many_zeros_is_shown_with_an_exponent():
    assert list(rb.synthesize(store(), "F[0,2.5e300] right").deadlines) == ["F[0,2.5e300] right"]
