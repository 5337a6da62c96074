"""Windows's rule on open files, and the Slurm script, with stand-ins for both."""

import contextlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from support import ROOT, bundled

from robabst_cli.distribution.merging import merge
from robabst_cli.distribution.resumable import build


def open_files():
    for descriptor in Path("/proc/self/fd").iterdir():
        with contextlib.suppress(OSError):
            yield descriptor.readlink()


@pytest.mark.skipif(not os.path.isdir("/proc/self/fd"), reason="needs /proc")
@pytest.mark.parametrize("locks", [True, False])
def test_parts_and_stores_are_made_where_open_files_cannot_be_moved(locks, monkeypatch):
    def strict(move):
        def moved(*paths):
            if set(open_files()) & {Path(path).resolve() for path in paths}:
                assert locks  # without one there is no reason to try
                raise PermissionError("the file is in use")
            move(*paths)

        return moved

    problem = bundled("cruise")
    build(problem, "usual.h5", print)
    with monkeypatch.context() as patch:
        for name in ("replace", "rename", "unlink"):
            patch.setattr(os, name, strict(getattr(os, name)))
        if not locks:
            patch.setitem(sys.modules, "fcntl", None)
        build(problem, "whole.h5", print)
        build(problem, "0.part", print, shard=(0, 1))
        merge(["0.part"], "merged.h5", print)
    assert sorted(os.listdir()) == ["0.part", "merged.h5", "usual.h5", "whole.h5"]
    assert len({path.read_bytes() for path in Path().glob("*.h5")}) == 1


@pytest.mark.skipif(not shutil.which("bash"), reason="needs bash")
@pytest.mark.parametrize(("asked", "threads"), [({}, 64), ({"SLURM_CPUS_PER_TASK": "4"}, 4)])
def test_a_slurm_shard_uses_the_cpus_that_it_was_given(asked, threads):
    Path("robabst").write_text('#!/bin/sh\necho "$@"\n')
    Path("robabst").chmod(0o755)
    slurm = {"SLURM_ARRAY_TASK_ID": "0", "SLURM_CPUS_ON_NODE": "64", **asked}
    said = subprocess.check_output(
        ["bash", ROOT / "docs" / "slurm.sh", "--step", "shard", "big", "3", "big.yaml"],
        env={"PATH": os.pathsep.join([os.getcwd(), os.environ["PATH"]]), **slurm},
        text=True,
    )
    assert said.endswith(f"--threads {threads}\n")
