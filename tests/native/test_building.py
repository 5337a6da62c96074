"""The real compiler and the way out of it, on a package with one tiny kernel module."""

import math
import os
from pathlib import Path

import numpy as np
import pytest

from robabst_cli import resources
from robabst_cli.commands import cli
from robabst_cli.native import building, c_library, cache, loader, sources

KERNELS = """
from typing import NamedTuple
from robabst_cli.native.arrays import Floats1, Links1
from robabst_cli.native.jit import entry, fma, inline

class Line(NamedTuple):
    slope: float
    shifted: bool
    values: Floats1

@inline
def _at(line, i):
    return fma(line.slope, line.values[i], 1.0 if line.shifted else 0.0)

@entry
def move(line: Line, places: Links1) -> int:
    for i in places:
        line.values[i] = _at(line, i)
    return len(places)
"""


@pytest.fixture
def startup(monkeypatch, tmp_path):
    """Installs the package. Returns a function that gives child processes a sitecustomize."""
    package = tmp_path / f"package_{tmp_path.name}"
    (package / "tiny").mkdir(parents=True)
    (package / "tiny" / "kernels.py").write_text(KERNELS)
    (package / "native").symlink_to(sources.PACKAGE / "native")
    monkeypatch.syspath_prepend(sources.PACKAGE.parent)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sources, "PACKAGE", package)
    monkeypatch.setattr(loader, "_modules", {})
    monkeypatch.setenv("ROBABST_CACHE", str(tmp_path / "cache"))
    monkeypatch.delenv("ROBABST_KERNELS", raising=False)
    return (tmp_path / "sitecustomize.py").write_text


def check_kernel():
    values = np.array([1.0, 2.0, 3.0])
    assert loader.call("tiny.move", (2.0, True, values), np.array([0, 2], np.uint32)) == 2
    assert loader.call("tiny.move", (0.5, False, values), np.array([1], np.int64)) == 1
    assert values.tolist() == [3, 1, 7]
    with pytest.raises(TypeError, match="has no entry"):
        loader.call("tiny.move", (2.0, True, values), values)


def test_start_up_files_and_numbas_settings_do_not_reach_the_code(startup, monkeypatch, caplog):
    startup("import atexit; print('hello'); atexit.register(print, 'bye')")
    Path(".numba_config.yaml").write_text("disable_jit: 1\n")
    monkeypatch.setenv("NUMBA_DISABLE_JIT", "1")
    check_kernel()
    assert "Falling back" not in caplog.text


def test_plain_numba_serves_when_its_internals_have_moved(startup, caplog):
    startup("import numba.core.codegen as codegen; del codegen.JITCodeLibrary")
    check_kernel()
    assert "has no attribute 'JITCodeLibrary'" in caplog.text
    assert "Falling back to plain Numba" in caplog.text


@pytest.mark.parametrize(
    ("ending", "reason"),
    [
        ("os.kill(os.getpid(), 9)", "killed .SIGKILL., as happens when memory runs out"),
        ("os.kill(os.getpid(), 15)", "stopped by SIGTERM"),
        ("os.write(2, b'MemoryError'); os._exit(1)", "ran out of memory"),
    ],
)
def test_a_compiler_that_is_stopped_gives_the_reason(startup, ending, reason):
    startup(f"import os; {ending}")
    with pytest.raises(ChildProcessError, match=reason):
        loader.load("tiny")


def test_compilers_keep_to_the_threads_and_the_memory(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.setattr(resources, "CGROUP_MEMBERSHIP", Path("absent"))
    monkeypatch.setattr(resources, "_most_cores", None)
    for memory, threads, expected in [(10**12, 3, 3), (15 * 10**8, None, 2), (10**8, 8, 1)]:
        monkeypatch.setattr(building, "available_memory", lambda memory=memory: memory)
        assert building.compilers_at_once(threads) == expected
    monkeypatch.setattr(building, "available_memory", lambda: 10**12)
    cli.get_command(None, "run").make_context("run", ["problem.yaml", "--threads", "5"])
    assert building.compilers_at_once(None) == 5


def test_an_inexact_c_library_is_refused_every_time_and_a_good_one_is_tried_once(
    startup, monkeypatch
):
    real = c_library.function_named

    def sloppy(name, arity):
        return (lambda x: math.exp(x) * (1 + 2**-47)) if name == "exp" else real(name, arity)

    monkeypatch.setattr(c_library, "function_named", sloppy)
    for _ in range(2):
        with pytest.raises(OSError, match=r"too inexact.*exp\("):
            loader.load("tiny")
    monkeypatch.setattr(c_library, "function_named", real)
    cache.check_c_library("host")
    monkeypatch.setattr(c_library, "function_named", sloppy)
    cache.check_c_library("host")
