"""Each kind of false claim in a shield is found."""

from dataclasses import replace

import numpy as np
import pytest
from shields import shielded

from robabst_cli.solving.abstracting import abstract
from robabst_cli.verification.verify import verify
from robabst_cli.workflows.synthesis import synthesize


def whole_range(passes):
    return {"inputs": np.broadcast_to([-1.0, 1.0], passes.inputs.shape)}


@pytest.mark.parametrize(
    ("name", "forgery", "check"),
    [
        ("line", whole_range, "shield trajectories"),
        ("line", lambda p: {"inputs": p.inputs * 2}, "shield"),
        ("line", lambda p: {"landing": p.landing + np.array([0, 3], np.int32)}, "shield"),
        ("line", lambda p: {"tube": p.tube + 5}, "shield letters"),
        ("line", lambda p: {"tube": p.tube * 0}, "shield trajectories"),
        ("narrow", lambda p: {"clamps": p.clamps & False}, "shield"),
        ("gate", lambda p: {"next_memory": p.next_memory * 0 + 1}, "shield"),
        ("ring", lambda p: {"inputs": p.inputs * [[0.9], [1]]}, "shield"),
    ],
)
def test_a_forged_pass_is_refuted(name, forgery, check):
    abstraction, found = shielded(name)
    shield = found.controller.shield
    forged = replace(shield, passes=shield.passes._replace(**forgery(shield.passes)))
    result = verify(replace(found.controller, shield=forged), abstraction, samples=2000)
    assert check in [each.name for each in result.checks if not each.passed]


def test_start_sets_that_allow_only_for_grid_inputs_are_refuted():
    problem = shielded("between")[0].problem
    careless = replace(abstract(replace(problem, shield=False)), problem=problem)
    result = verify(synthesize(careless).controller, careless, samples=2000)
    assert 0.1 < result.counterexample["earlier_input"][0] < 0.4
