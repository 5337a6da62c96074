import os
import resource
import signal
import subprocess
import sys
import threading
from pathlib import Path

import pytest
from support import PROBLEMS, bundled, robabst, robabst_json

from robabst_cli.distribution import resumable
from robabst_cli.distribution.resumable import build
from robabst_cli.errors import InputError
from robabst_cli.files.newest import newest
from robabst_cli.files.store import read_header
from robabst_cli.workflows.storing import abstract_to_store

JOURNAL = Path("out.h5.journal")
KILLED_AT_THE_THIRD_CHUNK = """
import os, signal, sys
from robabst_cli.reading.load import load_problem
from robabst_cli.distribution.resumable import build

def progress(stage, done, total):
    if done == 3:
        os.kill(os.getpid(), signal.SIGKILL)

build(load_problem(sys.argv[1]), "out.h5", print, progress=progress)
"""


def interrupted(problem, finished, **options):
    def progress(stage, done, total):
        if done > finished:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        build(problem, "out.h5", print, progress=progress, **options)


def assert_whole_and_alone(problem):
    assert os.listdir() == ["out.h5"]
    abstract_to_store(problem, "one.h5")
    assert Path("out.h5").read_bytes() == Path("one.h5").read_bytes()


def test_a_killed_run_goes_on_from_its_finished_chunks_and_its_draft_is_removed():
    path = PROBLEMS / "cruise.yaml"
    killed = subprocess.run([sys.executable, "-c", KILLED_AT_THE_THIRD_CHUNK, path])
    assert killed.returncode == -signal.SIGKILL
    assert any(name.endswith(".draft") for name in os.listdir())
    assert robabst_json("abstract", path, "-o", "out.h5", "--resume")["reused_chunks"] == 2
    assert_whole_and_alone(bundled("cruise"))


def test_reused_chunks_are_not_computed_again_however_often_it_stops():
    problem, said, totals = bundled("cruise"), [], set()
    interrupted(problem, 1)
    interrupted(problem, 2, resume=True)
    built = build(problem, "out.h5", said.append, resume=True, progress=lambda *a: totals.add(a[2]))
    assert totals == {built.chunks - 3}
    assert f"reused 3 of {built.chunks}" in said[0]
    assert_whole_and_alone(problem)


@pytest.mark.parametrize(
    ("harm", "reused"),
    [
        (lambda data: data[:-1], 2),
        (lambda data: data[:-9] + bytes(5000), 2),
        (lambda data: data + b"\xff" * 40, 3),
        (lambda data: data[:40], 0),
        (lambda data: data[:5], 0),
        (lambda data: b"", 0),
    ],
)
def test_a_torn_tail_is_dropped(harm, reused):
    problem = bundled("cruise")
    interrupted(problem, 3)
    JOURNAL.write_bytes(harm(JOURNAL.read_bytes()))
    assert build(problem, "out.h5", print, resume=True).reused == reused
    assert_whole_and_alone(problem)


@pytest.mark.parametrize("other", ["problem", "shard", "version", "no journal", "no flag"])
def test_only_a_journal_of_the_same_job_is_reused(other, monkeypatch):
    problem = bundled("cruise")
    if other != "no journal":
        earlier = bundled("cruise", "parameters.c0=0.2") if other == "problem" else problem
        interrupted(earlier, 1, shard=(0, 2) if other == "shard" else None)
    if other == "version":
        monkeypatch.setattr(resumable, "release", lambda: "9")
    assert build(problem, "out.h5", print, resume=other != "no flag").reused == 0
    assert_whole_and_alone(problem)


def test_a_shard_resumes_too():
    problem = bundled("cruise")
    interrupted(problem, 1, shard=(1, 2))
    assert build(problem, "out.h5", print, shard=(1, 2), resume=True).reused == 1
    build(problem, "one.part", print, shard=(1, 2))
    assert Path("out.h5").read_bytes() == Path("one.part").read_bytes()
    assert not JOURNAL.exists()


def test_a_stop_before_the_first_chunk_leaves_things_as_they_were():
    interrupted(bundled("cruise"), 0)
    assert not os.listdir()
    interrupted(bundled("cruise"), 2)
    interrupted(bundled("cruise"), 0)
    assert build(bundled("cruise"), "out.h5", print, resume=True).reused == 2


@pytest.mark.parametrize("options", [[], ["--shard=0/1"]])
def test_a_full_disk_leaves_the_earlier_file_and_no_litter(options):
    build(bundled("cruise"), "out.h5", print)
    earlier = Path("out.h5").read_bytes()

    def shrink():
        resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))

    path = PROBLEMS / "pendulum.yaml"
    done = robabst("abstract", path, "-o", "out.h5", *options, status=1, preexec_fn=shrink)
    assert done.stderr.startswith("out.h5: ")
    assert os.listdir() == ["out.h5"]
    assert Path("out.h5").read_bytes() == earlier


def test_a_second_run_on_one_output_waits_for_the_first():
    later, waiting = bundled("cruise", "parameters.c0=0.2"), threading.Event()
    second = threading.Thread(target=build, args=(later, "out.h5", lambda _: waiting.set()))

    def progress(stage, done, total):
        if done == 2:
            second.start()
            assert waiting.wait(60)

    build(bundled("cruise"), "out.h5", print, progress=progress)
    second.join()
    assert_whole_and_alone(later)


def test_a_half_built_store_is_never_taken_for_a_whole_one():
    abstract_to_store(bundled("cruise"), "older.h5")
    os.utime("older.h5", (0, 0))
    interrupted(bundled("cruise"), 2)
    for path in ("out.h5", JOURNAL):
        with pytest.raises(InputError, match="--resume"):
            read_header(path)
    with pytest.raises(InputError, match="half-built"):
        newest("store")


def test_a_file_that_only_has_the_name_of_a_journal_is_left_alone():
    JOURNAL.write_text("my notes")
    with pytest.raises(InputError, match="not a journal"):
        build(bundled("cruise"), "out.h5", print)
    assert JOURNAL.read_text() == "my notes"
