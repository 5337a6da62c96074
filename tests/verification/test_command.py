"""`robabst verify`, on files that are whole, edited or missing."""

import os

import h5py
import pytest
from support import bundled, robabst, robabst_json

from robabst_cli.files.controller import read_controller, save_controller
from robabst_cli.files.seal import seal
from robabst_cli.files.store import read_store
from robabst_cli.verification.verify import verify
from robabst_cli.workflows.storing import abstract_to_store
from robabst_cli.workflows.synthesis import synthesize

STORE, CONTROLLER = "cruise.h5", "cruise.controller.h5"
CELL = 70  # v = 27


@pytest.fixture(autouse=True)
def _files(_in_scratch_folder):
    abstract_to_store(bundled("cruise"), STORE)
    save_controller(synthesize(read_store(STORE)).controller, CONTROLLER)


def failed_checks():
    found = robabst_json("verify", CONTROLLER, "--samples", 2000, status=3)
    assert found["verified"] is False
    assert found["counterexample"]["message"]
    return {c["name"]: c["counterexample"] for c in found["checks"] if not c["passed"]}


def test_it_says_what_is_proved_and_what_is_sampled():
    lines = robabst("verify", "-", stdin=CONTROLLER).stdout.splitlines()
    rows = [line.split()[:3] for line in lines]
    assert ["proof", "closure", "ok"] in rows
    assert ["sampling", "trajectories", "ok"] in rows
    assert lines[0] == "Formula: G legal & F G target"
    assert lines[-1].startswith("Verified")


def test_a_corrupt_action_is_caught():
    with h5py.File(CONTROLLER, "r+") as file:
        file["input"][0, CELL] = len(file["inputs"]) - 1  # speed up, away from the target
    assert next(iter(failed_checks().values()))["cell"] == [27]


def test_a_corrupt_rank_is_caught():
    with h5py.File(CONTROLLER, "r+") as file:
        file["certificate/ranks"][0, 0, CELL] = 0
    assert failed_checks()["ranks"]["cell"] == [27]


def test_a_corrupt_successor_box_is_found_even_if_the_controller_does_not_use_it():
    with h5py.File(STORE, "r+") as file:
        action = (file["periods"][CELL] > 0).nonzero()[0][-1]
        file["successors"][CELL, action, 0, 1] -= 1
    failed = failed_checks()
    assert failed.keys() == {"trajectories", "digest"}
    assert failed["trajectories"]["cell"] == [27]


def test_an_edit_that_no_trajectory_can_show_is_reported():
    with h5py.File(STORE, "r+") as file:
        file["starts"][CELL, 0, 0] += 1
    assert list(failed_checks()) == ["digest"]


def test_a_store_that_is_packed_anew_and_sealed_again_verifies():
    with h5py.File(STORE, "r+") as file:
        file["successors"] = file.pop("successors")[()]
    assert list(failed_checks()) == ["digest"]
    seal(STORE, "store")
    assert verify(read_controller(CONTROLLER), read_store(STORE), samples=0).verified


def test_a_moved_store_must_be_named():
    os.rename(STORE, "moved.h5")
    assert "--store" in robabst("verify", status=2).stderr
    assert robabst_json("verify", "--store", "moved.h5", "--samples", 0)["verified"]


def test_a_store_of_another_problem_is_refused():
    abstract_to_store(bundled("cruise", "states.v.noise=0.05"), "other.h5")
    assert "another problem" in robabst("verify", "--store", "other.h5", status=2).stderr


def test_an_input_that_does_not_exist_is_a_counterexample_here_and_damage_elsewhere():
    with h5py.File(CONTROLLER, "r+") as file:
        file["input"][0, CELL] = 99
    assert failed_checks()["actions"]["cell"] == [27]
    assert "damaged" in robabst("control", CONTROLLER, stdin="27\n", status=2).stderr


@pytest.mark.parametrize(
    ("path", "entry"), [(CONTROLLER, "period"), (CONTROLLER, "grid/step"), (STORE, "grid/first")]
)
def test_an_entry_that_other_programs_read_is_checked(path, entry):
    with h5py.File(path, "r+") as file:
        if entry == "period":
            file.attrs[entry] *= 2
        else:
            file[entry][0] += 1
    assert f"{path}: '{entry}' is" in failed_checks()["entries"]["message"]
