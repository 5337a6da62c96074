import ctypes.util
import fcntl
import json
import os
import shutil
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from robabst_cli import resources
from robabst_cli.native import cache, loader, sources
from robabst_cli.native.host import host_description


@pytest.fixture
def compiled(monkeypatch, tmp_path):
    """The modules that were compiled, by a stand-in for the compiler, into an empty cache."""
    names = []

    def compile_slowly(module):
        names.append(module)
        time.sleep(0.05)
        return module.encode()

    monkeypatch.setattr(cache, "compile_in_child", compile_slowly)
    monkeypatch.setenv("ROBABST_CACHE", str(tmp_path / "cache"))
    return names


def test_many_jobs_at_once_compile_each_module_once(compiled):
    with ThreadPoolExecutor(8) as pool:
        codes = set(pool.map(lambda _: cache.object_code("games.kernels", "host"), range(8)))
    assert codes == {b"games.kernels"}
    assert sorted(compiled) == sources.kernel_modules()


def test_a_damaged_entry_or_another_processor_is_compiled_anew(compiled, tmp_path):
    cache.object_code("games.kernels", "host")
    (entry,) = tmp_path.glob("cache/games*")
    entry.write_bytes(entry.read_bytes()[:-1])
    compiled.clear()
    assert cache.object_code("games.kernels", "host") == b"games.kernels"
    assert compiled == ["games.kernels"]
    cache.object_code("games.kernels", "another host")
    assert compiled.count("games.kernels") == 2


def test_without_a_writable_cache_a_private_temporary_folder_serves(
    compiled, monkeypatch, tmp_path
):
    (tmp_path / "file").touch()
    monkeypatch.setenv("ROBABST_CACHE", str(tmp_path / "file" / "cache"))
    monkeypatch.setattr(cache.tempfile, "gettempdir", lambda: str(tmp_path))
    for _ in range(2):
        assert cache.object_code("sets.kernels", "host") == b"sets.kernels"
    assert compiled.count("sets.kernels") == 1
    (tmp_path / f"robabst-{os.getuid()}").chmod(0o777)
    assert cache.object_code("sets.kernels", "host") == b"sets.kernels"
    assert compiled.count("sets.kernels") == 2


def test_a_lock_that_is_never_released_is_named_and_then_passed(
    compiled, monkeypatch, tmp_path, caplog
):
    monkeypatch.setattr(cache, "_QUIET_WAIT", 0)
    monkeypatch.setattr(cache, "_LONGEST_WAIT", 0.5)
    (tmp_path / "cache").mkdir()
    with open(tmp_path / "cache" / "lock", "a") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        assert cache.object_code("games.kernels", "host") == b"games.kernels"
    assert "Waiting for another robabst" in caplog.text
    assert "lock is still held" in caplog.text


def test_an_edit_changes_the_fingerprints_of_the_kernels_that_import_it(monkeypatch, tmp_path):
    shutil.copytree(sources.PACKAGE, tmp_path / "copy", ignore=shutil.ignore_patterns("*.pyc"))
    monkeypatch.setattr(sources, "PACKAGE", tmp_path / "copy")

    def changed_by(name):
        before = {module: sources.fingerprint(module, "") for module in sources.kernel_modules()}
        with open(tmp_path / "copy" / name, "a") as file:
            file.write("\n")
        return {module for module, old in before.items() if sources.fingerprint(module, "") != old}

    assert "abstraction.kernels" in changed_by("reach/zonotope.py")
    assert "games.kernels" not in changed_by("sets/intervals.py")
    assert "labels.kernels" in changed_by("sets/intervals.py")
    assert changed_by("native/jit.py") == set(sources.kernel_modules())
    assert not changed_by("native/cache.py")


@pytest.mark.parametrize("module", sources.kernel_modules())
def test_compiled_kernels_need_nothing_but_the_c_library(module):
    header = json.loads(cache.object_code(module, host_description()).partition(b"\n")[0])
    library = ctypes.CDLL(ctypes.util.find_library("m"))
    assert header["symbols"]
    assert all(hasattr(library, name) for name in header["needs"])


def test_an_array_of_the_wrong_type_never_reaches_a_kernel():
    with pytest.raises(TypeError, match="has no entry"):
        loader.call("sets.evaluate_boxes", np.zeros(3, np.float32))


@pytest.mark.parametrize(
    ("membership", "files"),
    [
        (
            "0::/job/step",
            {
                "job/memory.max": "3000000",
                "job/memory.stat": "anon 1000000\nfile 1900000",
                "job/step/memory.max": "max",
                "job/cpu.max": "50000 100000",
            },
        ),
        (
            "0::/job",
            {
                "job/memory.max": "9000000",
                "job/memory.high": "2000000",
                "job/cpu.max": "50000 100000",
            },
        ),
        (
            "4:memory:/job\n3:cpu,cpuacct:/job",
            {
                "memory/job/memory.limit_in_bytes": "3000000",
                "memory/job/memory.stat": "total_rss 1000000",
                "cpu,cpuacct/job/cpu.cfs_quota_us": "100000",
                "cpu,cpuacct/job/cpu.cfs_period_us": "100000",
            },
        ),
    ],
)
def test_control_groups_limit_memory_and_cores(membership, files, monkeypatch, tmp_path):
    for name, text in {**files, "membership": membership}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(resources, "CGROUP_ROOT", tmp_path)
    monkeypatch.setattr(resources, "CGROUP_MEMBERSHIP", tmp_path / "membership")
    assert (resources.available_memory(), resources.usable_cores()) == (2_000_000, 1)
