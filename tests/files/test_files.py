import os
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
from support import ROOT, bundled, solved

import robabst_cli as robabst
from robabst_cli.files.seal import claimed_kind, seal
from robabst_cli.workflows.storing import abstract_to_store

FIXTURES = ROOT / "tests" / "files" / "fixtures"


@pytest.fixture(params=["store", "controller"])
def saved(request):
    value = solved("cruise").controller
    robabst.save(robabst.abstract(value.problem) if request.param == "store" else value, "file.h5")
    return Path("file.h5")


def test_a_store_is_the_same_for_any_number_of_threads_and_reads_back_whole():
    problem = bundled("pendulum", "delay=0.004", "margins=uniform", "inputs.u.step=0.1")
    abstraction = robabst.abstract(problem, threads=2)
    robabst.save(abstraction, "saved.h5")
    for threads in (1, 5):
        abstract_to_store(problem, "streamed.h5", threads)
        assert Path("streamed.h5").read_bytes() == Path("saved.h5").read_bytes()
    loaded = robabst.load("saved.h5")
    assert loaded.counts == abstraction.counts
    assert all(map(np.array_equal, loaded.tables, abstraction.tables))


def test_a_controller_reads_back_whole():
    controller = solved("patrol").controller
    robabst.save(controller, "c.h5")
    loaded = robabst.load("c.h5")
    assert all(map(np.array_equal, loaded.table, controller.table))
    assert np.array_equal(loaded.certificate.ranks, controller.certificate.ranks)


def test_plain_h5py_reads_the_documented_layouts():
    abstract_to_store(bundled("pendulum", "durations=fixed"), "s.h5")
    with h5py.File("s.h5") as store:
        step, first = store["grid/step"][()], store["grid/first"][()]
        index = tuple(np.round(np.array([-0.3, 0.1]) / step).astype(int) - first)
        action = np.abs(store["inputs"][:, 0] + 0.81).argmin() * store.attrs["holds"]
        assert store["periods"][index][action] == 1
        corners = (first + index + store["successors"][index][action].T) * step
        assert corners == pytest.approx(np.array([[-0.3, 0.08], [-0.28, 0.1]]))
    controller = solved("cruise").controller
    robabst.save(controller, "c.h5")
    with h5py.File("c.h5") as file:
        answer = file["inputs"][file["input"][0, 10]], file["periods"][0, 10] * file.attrs["period"]
    decision = controller.start().step([21])
    assert answer == (decision.input, pytest.approx(decision.duration))


def test_files_of_format_version_1_open_whole():
    store = robabst.load_store(FIXTURES / "version-1.h5")
    controller = robabst.load_controller(FIXTURES / "version-1.controller.h5")
    assert controller.store_digest == store.digest
    assert store.layout.grid.shape == (21, 13)
    again = robabst.synthesize(store).controller
    assert np.array_equal(again.winning, controller.winning)
    assert controller.memories == 2
    assert {run.outcome for run in robabst.simulate(controller, 3, time=20)} == {"time up"}


@pytest.mark.parametrize("share", [0.001, 0.3, 0.99])
def test_a_truncated_file_is_named_so(saved, share):
    os.truncate(saved, int(saved.stat().st_size * share))
    with pytest.raises(robabst.InputError, match=r"file\.h5: the file is truncated or damaged"):
        robabst.load(saved)


def test_a_newer_file_asks_for_an_upgrade(saved):
    with h5py.File(saved, "r+") as file:
        file.attrs["version"] = 99
    seal(saved, claimed_kind(saved))
    with pytest.raises(robabst.InputError, match=r"version is 99, newer.*Upgrade"):
        robabst.load(saved)


def test_a_table_that_lies_in_another_file_is_not_followed(saved):
    shutil.copy(saved, "other.h5")
    with h5py.File(saved, "r+") as file:
        del file["periods"]
        file["periods"] = h5py.ExternalLink("other.h5", "periods")
    seal(saved, claimed_kind(saved))
    with pytest.raises(robabst.InputError, match="'periods' is missing"):
        robabst.load(saved)


def test_foreign_files_and_the_wrong_kind_are_told_apart():
    h5py.File("foreign.h5", "w").close()
    Path("text.h5").write_text("states: {}")
    robabst.save(solved("cruise").controller, "c.h5")
    for name, cause in [
        ("foreign.h5", "is not a robabst store"),
        ("text.h5", "is not an HDF5 file"),
        ("c.h5", "is a controller, and a store is needed"),
        ("absent.h5", "no such file"),
    ]:
        with pytest.raises(robabst.InputError, match=cause):
            robabst.load_store(name)


def test_an_interrupted_write_leaves_the_earlier_file_and_nothing_else():
    def interrupt(stage, done, total):
        if done == 2:
            raise KeyboardInterrupt

    Path("s.h5").write_text("earlier")
    with pytest.raises(KeyboardInterrupt):
        abstract_to_store(bundled("cruise"), "s.h5", progress=interrupt)
    assert os.listdir() == ["s.h5"]
    assert Path("s.h5").read_text() == "earlier"
