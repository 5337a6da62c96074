"""Compact controllers, against the verifier and replays, which share no code with compacting."""

import dataclasses
import functools

import numpy as np
import pytest
from drafts import DRAFTS, draft, refined
from support import PROBLEMS, bundled, problem_of, robabst, robabst_json

from robabst_cli import abstract, export, simulate, synthesize, verify
from robabst_cli.reading.load import with_overrides
from robabst_cli.solving.compacting import compactor

ROOM = """
states: {T: {range: [15, 25], step: 0.02, noise: 0.01}}
inputs: {heat: {values: [0, 1]}}
dynamics: {T: 0.1*(10 - T) + 2*heat}
period: 0.1
durations: fixed
regions: {warm: {T: [19, 21]}}
specification: F G warm
"""
# A stop, a state without a sensor, a remembered input and a signal.
BLIND = """
states:
  push: {range: [-1, 1], step: 0.25, measured: false, uncertainty: 0.4}
  x: {range: [0, 2], step: 0.1, noise: 0.03, saturates: low}
signals: {strict: {values: [0, 1]}}
inputs: {u: {range: [-1, 1], step: 0.5, max_change: 1}}
dynamics: {push: 8*(u - push), x: push}
period: 0.25
max_periods: 4
regions: {low: x <= 1.7 or (strict == 0 and x <= 1.9)}
initial: {push: 0, x: 0.5}
specification: G low
"""
PROBLEMS_BY_NAME = {
    "blind": lambda: problem_of(BLIND),
    **{name: functools.partial(draft, name) for name in ("cart", "ring", "map", "fixed", "local")},
    "shield": lambda: problem_of(ROOM, shield="true"),
    "room": lambda: problem_of(ROOM),
    "room, sampled": lambda: problem_of(ROOM, semantics="sampled", margins="tracked"),
    "cruise": lambda: bundled("cruise", "margins=tracked", "states.v.noise=0.6"),
    "floats": lambda: with_overrides(draft("ring"), ["precision=single"]),
    "deadline": lambda: problem_of(DRAFTS["map"][0], specification="F[0,25] G home"),
    "cost": lambda: problem_of(DRAFTS["map"][0], cost="u^2"),
}


@functools.cache
def built(name):
    problem = PROBLEMS_BY_NAME[name]()
    store = refined(problem, 400) if problem.automatic else abstract(problem, 1)
    return store, synthesize(store, explain=False), synthesize(store, explain=False, compact=True)


@pytest.mark.parametrize("name", PROBLEMS_BY_NAME)
def test_it_wins_the_same_cells_and_verifies(name):
    store, plain, compact = built(name)
    assert compact.controller.winning.tolist() == plain.controller.winning.tolist()
    found = verify(compact.controller, store, samples=0)
    assert found.verified, found.counterexample
    runs = simulate(compact.controller, 2, draw="extreme", time=8)
    assert [run.violation for run in runs] == ["", ""]


@pytest.mark.parametrize("name", ["cart", "map"])
def test_it_is_smaller_and_reports_its_time(name):
    _, plain, compact = built(name)
    assert export(compact.controller, "c.h") < export(plain.controller, "c.h") * 0.6
    for found, reported in zip((plain, compact), compact.slowing, strict=True):
        controller = found.controller
        centres = map(controller.cells.centre, range(controller.cells.count))
        assert max(controller.time_bound(each) or 0 for each in centres) == reported
    assert plain.slowing is None


def test_a_switch_keeps_its_position_for_as_long_as_it_may():
    def switches(found):
        (run,) = simulate(found.controller, start=[20], time=30, draw="none")
        return np.count_nonzero(np.diff(run.inputs[:, 0]))

    _, plain, compact = built("room")
    assert 0 < switches(compact) < 20 < switches(plain) / 4


def test_deadlines_are_kept_and_cost_grows_by_half_at_most():
    assert all(time <= 25 for time in built("deadline")[2].deadlines.values())
    _, plain, compact = built("cost")
    assert compact.cost_bound <= 1.5 * plain.cost_bound


def test_a_clamp_that_is_needed_cannot_be_dropped_unnoticed():
    store, plain, _ = built("cruise")
    everywhere = np.broadcast_to([-1000, 1000], plain.controller.landing.shape)
    unclamped = dataclasses.replace(plain.controller, landing=everywhere.astype(np.int32))
    failed = {
        check.name for check in verify(unclamped, store, samples=0).checks if not check.passed
    }
    assert failed & {"closure", "ranks"}


def test_moves_that_make_no_progress_are_never_kept(monkeypatch):
    store, plain, _ = built("local")
    monkeypatch.setattr(compactor, "shared_actions", lambda _, own, *__: own.action * 0)
    kept = synthesize(store, explain=False, compact=True).controller
    assert np.array_equal(kept.table.input, plain.controller.table.input)


def test_the_boost_converter_fits_8_kb_through_the_commands():
    done = robabst("run", PROBLEMS / "dcdc.yaml", "--compact", "--runs", 1, "--threads", 1)
    assert "costs no time" in done.stdout
    assert robabst_json("export", "-o", "c.h")["bytes"] < 5500  # the code takes 2 kB
    assert robabst_json("verify", "--samples", 0)["verified"]
