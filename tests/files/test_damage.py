"""A damaged store or controller is refused, whichever byte it is."""

import os
import random
import shutil
from pathlib import Path

import h5py
import pytest
from support import ROOT, robabst, robabst_json

from robabst_cli import load, save
from robabst_cli.files.hdf5 import UnusableFileError
from robabst_cli.files.newest import newest
from robabst_cli.files.seal import SEAL_BYTES

STORE, CONTROLLER = "version-1.h5", "version-1.controller.h5"
both = pytest.mark.parametrize("name", [STORE, CONTROLLER])


@pytest.fixture(autouse=True)
def _version_1(_in_scratch_folder):
    for name in (STORE, CONTROLLER):
        shutil.copy(ROOT / "tests" / "files" / "fixtures" / name, name)


def flip(path, position, bit=0):
    with open(path, "r+b") as file:
        file.seek(position)
        byte = file.read(1)[0]
        file.seek(position)
        file.write(bytes([byte ^ 1 << bit]))


def refused(path, cause="damaged"):
    with pytest.raises(UnusableFileError, match=cause):
        load(path)


@both
def test_any_flipped_bit_in_a_sealed_file_is_refused(name):
    save(load(name), "new.h5")
    rng, size = random.Random(0), os.path.getsize("new.h5")
    for position in [
        0,
        20,
        40,
        SEAL_BYTES - 1,
        SEAL_BYTES,
        size - 1,
        *rng.sample(range(size), 200),
    ]:
        bit = rng.randrange(8)
        flip("new.h5", position, bit)
        refused("new.h5")
        flip("new.h5", position, bit)
    assert load("new.h5").problem.document == load(name).problem.document


def test_a_file_without_its_seal_is_not_taken_for_version_1():
    save(load(STORE), "new.h5")
    body = Path("new.h5").read_bytes()[SEAL_BYTES:]
    for seal in (bytes(SEAL_BYTES), b""):
        Path("new.h5").write_bytes(seal + body)
        refused("new.h5")


def test_a_file_that_was_read_before_is_checked_again_once_it_changes(monkeypatch):
    monkeypatch.setattr("robabst_cli.files.seal._COARSEST_CLOCK", 0)
    save(load(STORE), "new.h5")
    load("new.h5")
    flip("new.h5", 5000)
    refused("new.h5")


@pytest.mark.parametrize("position", [0, SEAL_BYTES, 5000])
def test_the_newest_file_is_not_passed_over_for_being_damaged(position):
    save(load(STORE), "new.h5")
    flip("new.h5", position)
    os.utime(STORE, (0, 0))
    with pytest.raises(UnusableFileError, match=r"new\.h5"):
        newest("store")


def test_a_foreign_file_is_passed_over_whatever_its_name():
    os.utime(STORE, (0, 0))
    h5py.File("damaged version.h5", "w").close()
    assert newest("store") == STORE


@both
def test_version_1_with_a_flipped_filter_mask_is_refused(name):
    with h5py.File(name, "r+") as file:
        table = file["periods"].id
        corner = (0,) * table.rank
        table.write_direct_chunk(corner, table.read_direct_chunk(corner)[1] + b"\0", filter_mask=1)
    refused(name, "a chunk of 'periods'")


def test_version_1_with_a_heap_that_hangs_hdf5_is_refused():
    data = bytearray(Path(CONTROLLER).read_bytes())
    first_object = data.index(b"GCOL") + 16
    data[first_object : first_object + 16] = bytes(16)  # free space of no length
    Path(CONTROLLER).write_bytes(data)
    refused(CONTROLLER)


@pytest.mark.parametrize(("key", "with_store"), [(b'"period": "', False), (b'"noise": "', True)])
def test_version_1_with_a_changed_problem_is_refused(key, with_store):
    data = Path(CONTROLLER).read_bytes()
    flip(CONTROLLER, data.index(b'"', data.index(key) + len(key)) - 1, 1)
    if not with_store:
        os.remove(STORE)
    refused(CONTROLLER, "is not that of its")


@pytest.mark.parametrize(("digest", "cause"), [("", "blank"), ("0" * 64, "digest")])
def test_version_1_with_a_wrong_digest_is_refused_and_fails_verification(digest, cause):
    with h5py.File(STORE, "r+") as file:
        file.attrs["digest"] = digest
    refused(STORE, cause)
    found = robabst_json("verify", CONTROLLER, "--samples", 0, status=3)
    assert cause in found["counterexample"]["message"]


def test_version_1_that_is_only_packed_anew_opens():
    with h5py.File(STORE, "r+") as file:
        file["successors"] = file.pop("successors")[()]
    assert load(STORE).digest == load(CONTROLLER).store_digest


def test_exporting_by_name_warns_if_the_problem_has_failed_since():
    assert "found no controller" not in robabst("export", CONTROLLER, "-o", "c.csv").stderr
    robabst("synthesize", STORE, "--spec", "G false", status=3)
    assert "found no controller" in robabst("export", CONTROLLER, "-o", "c.csv").stderr
