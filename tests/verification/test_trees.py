"""Controllers on automatic grids and with tracked margins verify, and damage to them is caught."""

import functools

import numpy as np
import pytest
from drafts import DRAFTS, draft, random_cells, refined
from support import bundled
from tampering import copies, failures

from robabst_cli.abstraction.grid import Axis, Grid
from robabst_cli.controller.table import OUTSIDE, Controller
from robabst_cli.errors import InputError
from robabst_cli.solving.abstracting import abstract
from robabst_cli.verification.boxes import Boxes
from robabst_cli.verification.partition import NoTreeError, Partition
from robabst_cli.verification.verify import verify
from robabst_cli.workflows.synthesis import synthesize


@functools.cache
def built(name):
    abstraction = refined(draft(name))
    return synthesize(abstraction, explain=False).controller, abstraction


def editable(name):
    return copies(*built(name))


@pytest.mark.parametrize("name", DRAFTS)
def test_a_controller_on_an_automatic_grid_verifies(name):
    found = verify(*built(name), samples=3000)
    assert found.verified, found.counterexample
    assert found.trajectories > 1500
    names = {check.name for check in found.checks}
    assert "cells" in names
    assert ({"landing", "clamp"} <= names) == (draft(name).margins == "tracked")


def test_tracked_margins_on_a_uniform_grid_verify():
    abstraction = abstract(bundled("cruise", "margins=tracked", "states.v.noise=0.8"))
    found = verify(synthesize(abstraction).controller, abstraction, samples=3000)
    assert found.verified, found.counterexample


@pytest.mark.parametrize("seed", range(4))
def test_boxes_are_searched_in_a_tree_as_by_enumeration(seed):
    rng, problem = np.random.default_rng(seed), bundled("pendulum")
    cells = random_cells(Grid.of(problem), 60, rng)
    partition, shape = Partition(problem, cells.splits), (2, *cells.grid.shape)
    values, dense = rng.integers(0, 1000, (2, cells.count)), np.zeros(shape, int)
    for cell, box in enumerate(cells.leaves):
        dense[:, *(slice(first, last + 1) for first, last in box)] = values[:, cell, None, None]
    for _ in range(40):
        first, size = rng.integers(0, shape), [1, *rng.integers(1, np.array(shape[1:]) + 1)]
        largest = np.roll(dense, -first, range(3))[tuple(map(slice, size))].max()
        box = Boxes(first[:, None], np.array(size)[:, None])
        assert partition.first_above(values, box, np.array([largest])) is None
        _, cell = partition.first_above(values, box, np.array([largest - 1]))
        assert values[first[0], cell] == largest


@pytest.mark.parametrize(
    "splits",
    [
        [[0, 0, -1, -2]],
        [[2, 3, -1, -2]],
        [[0, 3, -1, -1]],
        [[0, 3, -1, -3]],
        [[0, 3, -1, 1], [0, 2, -2, -3]],
        [[0, 3, -1, -2], [1, 3, 1, -3]],
    ],
)
def test_splits_that_do_not_divide_x_are_refused(splits):
    with pytest.raises(NoTreeError):
        Partition(bundled("pendulum"), np.array(splits))


def test_a_store_with_other_cells_is_refused():
    with pytest.raises(InputError, match="other cells"):
        verify(built("ring")[0], refined(draft("ring"), 20))


def test_an_input_that_the_leaf_does_not_offer_is_caught():
    controller, abstraction = editable("cart")
    abstraction.tables.choices[:] = abstraction.tables.choices[:, ::-1].copy()
    assert "actions" in failures(controller, abstraction)


def test_a_losing_leaf_among_the_successors_is_caught():
    controller, abstraction = editable("cart")
    controller.table.input[:, controller.cell_of([0, 0])] = OUTSIDE
    assert "closure" in failures(controller, abstraction)


def test_a_tube_is_measured_in_widths_of_its_leaf():
    controller, abstraction = editable("cart")
    abstraction.tables.tubes[:] += 1
    assert list(failures(controller, abstraction)) == ["letters"]


def test_a_landing_set_that_misses_part_of_the_stored_one_is_caught():
    controller, abstraction = editable("ring")
    controller.landing[..., 1] -= 1
    assert list(failures(controller, abstraction)) == ["landing"]


def test_an_arc_whose_ends_the_noise_confuses_is_caught():
    controller, abstraction = editable("ring")
    for boxes in (controller.landing, abstraction.tables.successors):
        boxes[..., 1] = boxes[..., 0] + controller.grid.shape[0] - 10
    assert "which end" in failures(controller, abstraction)["landing"]["message"]


@pytest.mark.parametrize("name", ["ring", "map"])
def test_landing_sets_that_are_too_small_are_caught(name):
    controller, abstraction = editable(name)
    for boxes in (controller.landing, abstraction.tables.successors):
        boxes[..., 1] -= (boxes[..., 1] - boxes[..., 0]) // 4
    assert list(failures(controller, abstraction, 3000)) == ["trajectories"]


def test_a_skipped_sample_outside_its_tube_is_caught():
    controller, abstraction = editable("map")
    abstraction.tables.tubes[:] = 0
    assert "stored tube" in failures(controller, abstraction, 3000)["trajectories"]["message"]


@pytest.mark.parametrize(
    ("owner", "name", "wrong"),
    [
        (Controller, "landing_of", lambda *_: None),
        (Axis, "doubt", property(lambda axis: float(axis.noise * axis.step))),
        (Axis, "doubt", property(lambda _: np.inf)),
    ],
)
def test_a_wrong_clamp_is_caught(monkeypatch, owner, name, wrong):
    controller, abstraction = editable("ring")
    monkeypatch.setattr(owner, name, wrong)
    assert list(failures(controller, abstraction)) == ["clamp"]
