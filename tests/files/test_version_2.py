"""Files of format version 2 keep opening, and keep giving the answers recorded with them."""

from pathlib import Path

import numpy as np
import pytest
from support import ROOT, datasets

import robabst_cli as robabst

WINNING_CELLS = {"tracked": 96, "automatic": 70, "shield": 13, "cost": 41}
OUTSIDE = ("outside", [], 0)
# One run of each. A measurement that is repeated is first outside only by the landing set.
RUNS = {
    "tracked": [
        ([1, 0], ("apply", [-1, -1], 0.5)),
        ([0.5, -0.5], ("apply", [-1, -1], 0.25)),
        ([1.9, 2], OUTSIDE),
        ([1.9, 2], ("apply", [-1, -1], 0.5)),
    ],
    "automatic": [
        ([1, 0.3], ("apply", [1], 0.8)),
        ([3, 1], OUTSIDE),
        ([3, 1], ("apply", [0], 0.2)),
        ([3, 0.5], OUTSIDE),
    ],
    "cost": [
        ([1.2], ("apply", [1], 1)),
        ([2.9], ("apply", [1], 0.25)),
        ([3.4], ("done", [], 0)),
    ],
}


def path_of(name, kind=""):
    return ROOT / "tests" / "files" / "fixtures" / f"version-2-{name}{kind}.h5"


def controller_of(name):
    return robabst.load_controller(path_of(name, ".controller"))


@pytest.mark.parametrize("kind", ["", ".controller"])
@pytest.mark.parametrize("name", WINNING_CELLS)
def test_no_dataset_is_lost_in_reading(name, kind):
    robabst.save(robabst.load(path_of(name, kind)), Path("again.h5"))
    again = datasets("again.h5")
    for key, value in datasets(path_of(name, kind)).items():
        np.testing.assert_array_equal(again[key], value, key)


@pytest.mark.parametrize("name", WINNING_CELLS)
def test_a_controller_still_verifies_and_its_store_still_wins(name):
    store, controller = robabst.load_store(path_of(name)), controller_of(name)
    assert controller.store_digest == store.digest
    assert robabst.verify(controller, store).verified
    assert robabst.synthesize(store).winning_cells == WINNING_CELLS[name]


@pytest.mark.parametrize("name", RUNS)
def test_a_run_gives_the_recorded_answers(name):
    loop = controller_of(name).start()
    for measurement, expected in RUNS[name]:
        status, values, duration = loop.step(measurement)
        assert (status, values.tolist(), duration) == expected, measurement


def test_the_shield_passes_the_recorded_inputs():
    loop = controller_of("shield").start()
    given = [loop.filter([x], [0.9]).input.tolist() for x in (2, 2.8, 3, 3.2, 3.9)]
    assert given == [[0.9], [0.9], [0.3125], [-0.5], []]


def test_the_bounds_are_the_recorded_ones():
    assert controller_of("tracked").time_bound([1.9, 2]) == 1.75
    assert controller_of("automatic").time_bound([1.1, 1]) == 2.82
    assert controller_of("cost").time_bound([1.2]) == 2.25
    assert controller_of("cost").cost_bound([1.2]) == pytest.approx(2.4750025)
