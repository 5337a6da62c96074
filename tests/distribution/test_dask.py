import contextlib
import itertools
import os
import socket
import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner
from drafts import CART, RING
from support import PROBLEMS, bundled, robabst

from robabst_cli import Limits, load_problem
from robabst_cli.commands.abstract import command
from robabst_cli.distribution import cluster
from robabst_cli.distribution.resumable import build
from robabst_cli.errors import InputError
from robabst_cli.files.store import read_header
from robabst_cli.workflows.storing import abstract_to_store

distributed = pytest.importorskip("distributed")

# Without a nanny, so that a killed worker stays dead.
WORKER = "--no-nanny --nthreads=1 --host=127.0.0.1 --no-dashboard --dashboard-address=127.0.0.1:0"
FIXED = "durations=fixed"


def scheduler():
    return distributed.LocalCluster(
        n_workers=0,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
    )


@contextlib.contextmanager
def worker(address, folder):
    command = [sys.executable, "-m", "distributed.cli.dask_worker", address, *WORKER.split()]
    process = subprocess.Popen([*command, f"--local-directory={folder}"], cwd=folder)
    try:
        yield process
    finally:
        process.kill()
        process.wait()


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    with (
        scheduler() as local,
        worker(local.scheduler_address, tmp_path_factory.mktemp("worker")),
        distributed.Client(local, set_as_default=False) as client,
    ):
        client.wait_for_workers(1, timeout=120)
        yield client


def assert_as_one_process(problem):
    abstract_to_store(problem, "one.h5")
    assert Path("out.h5").read_bytes() == Path("one.h5").read_bytes()


def test_the_command_writes_the_store_of_one_process(client):
    path = PROBLEMS / "cruise.yaml"
    done = robabst("abstract", path, "--scheduler", client.scheduler.address, "-o", "out.h5")
    assert done.stdout == "out.h5\n"
    assert_as_one_process(bundled("cruise"))


def test_workers_refine_an_automatic_grid_as_one_process_does(client):
    Path("ring.yaml").write_text(RING)
    abstract_to_store(load_problem("ring.yaml"), "one.h5", 1, limits=Limits(max_cells=150))
    robabst("abstract", "ring.yaml", "--max-cells=150", "--scheduler", client.scheduler.address)
    assert Path("ring.h5").read_bytes() == Path("one.h5").read_bytes()
    assert read_header("ring.h5").layout.cells.count > 32


@pytest.mark.parametrize("failure", [ConnectionError, ChildProcessError])
def test_refinement_is_kept_when_the_cluster_fails(client, monkeypatch, failure):
    rounds, remote_leaves = itertools.count(), cluster.remote_leaves

    def failing(*arguments):
        if next(rounds) == 3:
            raise failure("It broke")
        return remote_leaves(*arguments)

    Path("cart.yaml").write_text(CART)
    monkeypatch.setattr(cluster, "remote_leaves", failing)
    monkeypatch.setenv("ROBABST_TRACEBACK", "1")  # so that logging stays on in this process
    done = CliRunner().invoke(command, ["cart.yaml", "--scheduler", client.scheduler.address])
    assert done.exit_code == 1
    assert "the cluster failed" in done.output
    assert read_header("cart.h5").layout.cells.count > 32


def test_a_worker_killed_midway_changes_nothing_and_few_tasks_are_in_flight(
    client, tmp_path_factory
):
    problem, address, in_flight = bundled("pendulum"), client.scheduler.address, []
    with worker(address, tmp_path_factory.mktemp("victim")) as victim:
        client.wait_for_workers(2, timeout=120)

        def progress(stage, done, total):
            in_flight.append(
                client.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks))
            )
            if done == 3:
                victim.kill()

        built = build(problem, "out.h5", print, scheduler=address, progress=progress)
    assert max(in_flight) < built.chunks - 4
    assert_as_one_process(problem)


def test_a_lost_scheduler_is_reported_and_another_resumes(client):
    problem = bundled("pendulum", FIXED)
    with distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=1,
        processes=False,
        protocol="tcp",
        host="127.0.0.1",
        dashboard_address=None,
        worker_dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
    ) as doomed:

        def progress(stage, done, total):
            if done == 2:
                doomed.close()

        with pytest.raises(ConnectionError, match="--resume"):
            build(problem, "out.h5", print, scheduler=doomed.scheduler_address, progress=progress)
    built = build(problem, "out.h5", print, scheduler=client.scheduler.address, resume=True)
    assert 2 <= built.reused < built.chunks
    assert_as_one_process(problem)


def test_bad_input_found_on_a_worker_is_reported_as_such(client):
    problem = bundled("cruise", "margins={gamma1: {v: 0.1}, gamma2: {v: 0.1}}")
    with pytest.raises(InputError, match="too small"):
        build(problem, "out.h5", print, scheduler=client.scheduler.address)
    assert not os.listdir()


def test_a_worker_with_another_version_is_refused(client):
    def set_version(version):
        from robabst_cli.files import parts

        earlier, parts.__version__ = parts.__version__, version
        parts.release.cache_clear()
        return earlier

    (earlier,) = client.run(set_version, "0.0.1").values()
    try:
        with pytest.raises(InputError, match=r"worker tcp.* has robabst 0\.0\.1"):
            build(bundled("cruise"), "out.h5", print, scheduler=client.scheduler.address)
        with pytest.raises(InputError, match=r"a worker has robabst 0\.0\.1"):  # if it joins late
            next(cluster.remote_chunks(client, bundled("cruise"), [0], print))
    finally:
        client.run(set_version, earlier)


@pytest.mark.parametrize("is_open", [False, True])
def test_a_closed_or_silent_port_is_refused(is_open, monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        if is_open:
            deaf.listen()
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(InputError, match="no Dask scheduler answers"):
            build(bundled("cruise"), "out.h5", print, scheduler=address)
    assert not os.listdir()


@pytest.mark.parametrize(("address", "message"), [("", "not an address"), ("127.0.0.1:0", "pip ")])
def test_without_dask_or_an_address_the_way_out_is_given(address, message, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=message):
        build(bundled("cruise"), "out.h5", print, scheduler=address)
