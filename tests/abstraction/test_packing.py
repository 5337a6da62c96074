"""Packed tables give the files that whole ones give."""

import shutil
import zlib

import h5py
import numpy as np
import pytest
from support import ROOT, datasets, problem_of

from robabst_cli import save
from robabst_cli.abstraction.packing import PackedTubes, compressed
from robabst_cli.files.store import read_store, save_store
from robabst_cli.parallel import silent
from robabst_cli.solving.abstracting import on_its_grid
from robabst_cli.workflows.synthesis import synthesize

# Its chunks are ragged, and the offsets of the last ones alone exceed a byte.
LEAPING = """
states:
  x: {range: [0, 7.01], step: 0.01, noise: 0.001}
inputs: {u: {values: [-1, 0, 1]}}
dynamics: {x: u - x^2/10}
period: 0.5
durations: fixed
regions: {goal: {x: [1, 2.5]}, wall: {x: [0, 0.1]}}
specification: "!wall U goal"
"""
# Its offsets fit a byte, but not once they are added to a cell's index, or to each other.
SWAYING = """
states:
  x: {range: [0, 3], step: 0.01, noise: 0.002}
  v: {range: [-1, 1], step: 0.2, noise: 0.01}
inputs: {u: {values: [-1, 0, 1]}}
dynamics: {x: v + 0.1*sin(x), v: 4*(u - v)}
period: 1
durations: fixed
regions: {left: {x: [0.1, 1.4]}, right: {x: [1.6, 2.9]}, wall: {x: [0, 0.05]}}
specification: "!wall U right"
"""


def written(abstraction, compact=False):
    save_store(abstraction, "store.h5")
    save(synthesize(abstraction, compact=compact).controller, "controller.h5")
    files = map(datasets, ("store.h5", "controller.h5"))
    return [{name: np.asarray(data).tolist() for name, data in each.items()} for each in files]


@pytest.mark.parametrize(
    ("text", "changes", "compact", "offset"),
    [
        (LEAPING, {}, False, np.int32),
        (SWAYING, {}, False, np.int8),
        (SWAYING, {}, True, np.int8),
        (SWAYING, {"margins": "tracked"}, False, np.int8),
        (SWAYING, {"cost": "1 + u^2"}, False, np.int8),
        (SWAYING, {"shield": "true"}, False, np.int8),
        (SWAYING, {"specification": "G !wall & F[0,9] right"}, False, np.int8),
        (SWAYING, {"specification": "G !wall & G F left & G F right"}, False, np.int8),
    ],
)
def test_packed_tables_give_the_same_store_and_controller(text, changes, compact, offset):
    problem = problem_of(text, **changes)
    expected = written(on_its_grid(problem, 1, silent, pack=False), compact)
    shutil.copy("store.h5", "whole.h5")
    for packed in (on_its_grid(problem, 2, silent, pack=True), read_store("whole.h5", pack=True)):
        assert isinstance(packed.tables.tubes, PackedTubes)
        assert packed.tables.successors.dtype == offset
        assert written(packed, compact) == expected


def test_a_store_that_another_tool_packed_anew_gives_the_same_controller():
    shutil.copy(ROOT / "tests" / "files" / "fixtures" / "version-1.h5", "old.h5")
    expected = written(read_store("old.h5"))
    assert written(read_store("old.h5", pack=True)) == expected
    with h5py.File("old.h5", "r+") as file:
        tubes = file["tubes"][()]
        del file["tubes"]
        file.create_dataset("tubes", data=tubes, chunks=True, compression="gzip", shuffle=True)
    assert written(read_store("old.h5", pack=True)) == expected


@pytest.mark.parametrize(
    "block", [np.zeros(5000, "<i2"), np.arange(5000, dtype="<f2"), -np.zeros(9)]
)
def test_zlib_reads_what_is_compressed(block):
    assert zlib.decompress(compressed(block)) == block.tobytes()
