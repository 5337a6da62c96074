import csv
import ctypes
import math
import os
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from shields import controller_with_shield
from support import ROOT

from robabst_cli.files.exports import export

STRICT = ["-Wall", "-Wextra", "-Werror", "-pedantic", "-Wconversion", "-Wshadow", "-Wundef"]
STATUS = ["apply", "done", "outside"]
WRAPPER = """
#include "c.h"
typedef robabst_real real;
static robabst_memory memory;
void reset(void) { robabst_reset(&memory); }
int filter(const real *x, real *u, real *t) { return robabst_filter(&memory, x, u, u, t); }
int tick(const real *x, real *u) { return robabst_filter_tick(&memory, x, u, u); }
"""


def requests(controller, loop, count):
    """Measurements that follow `loop`, often on the shield's borders, with wanted inputs."""
    random, shield = np.random.default_rng(0), controller.shield
    passes, axes = shield.passes, shield.cells.grid.axes
    for _ in range(count):
        if loop.done or random.random() < 0.1:
            loop.reset()
            yield None, None
        number = random.integers(len(passes.cell))
        box = loop.landing or shield.cells.leaves[passes.cell[number]].tolist()
        point = []
        for axis, (first, last) in zip(axes, box, strict=False):
            low, high = axis.border(first), axis.border(last + 1)
            marks = [
                low,
                np.nextafter(low, -np.inf),
                random.uniform(low, high),
                high + axis.doubt / 2,
            ]
            point.append(float(random.choice(axis.points or marks)))
        wanted = [
            random.choice([*ends, *ends, *random.uniform(-1, 1, 4), 7, -1e300, math.nan])
            for ends in passes.inputs[number]
        ]
        yield point, list(map(float, wanted))


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
@pytest.mark.parametrize(
    "case",
    [
        ("ring",),
        ("gate", "margins=tracked", "--compact"),
        ("cart",),
        ("cart", "precision=single", "semantics=sampled"),
        ("narrow", "delay=0.15", "max_periods=4", "states.x.noise=0.1"),
    ],
    ids=" ".join,
)
def test_the_header_filters_as_python_does(case):
    controller = controller_with_shield(*case)
    export(controller, "c.h")
    Path("main.c").write_text(WRAPPER)
    flags = ["-std=c99", *STRICT, "-O2", "-ffp-contract=fast", "-shared", "-fPIC"]
    subprocess.run(["cc", *flags, "main.c", "-o", "c.so"], check=True)
    library, loop, kinds = ctypes.CDLL(os.path.abspath("c.so")), controller.start(), set()
    real = ctypes.c_float if "precision=single" in case else ctypes.c_double
    for turn, (point, wanted) in enumerate(requests(controller, loop, 1500)):
        if point is None:
            library.reset()
            continue
        x, u, duration = (real * len(point))(*point), (real * len(wanted))(*wanted), real()
        if turn % 3:
            status, decision = (
                library.filter(x, u, ctypes.byref(duration)),
                loop.filter(point, wanted),
            )
            assert duration.value == real(decision.duration).value
        else:
            status, decision = library.tick(x, u), loop.tick(point, wanted)
        assert STATUS[status] == decision.status
        assert status or list(u) == decision.input.tolist()
        kinds.add((decision.status, loop.overridden))
    assert kinds >= {("apply", True), ("apply", False)}


def test_the_rows_of_passes_say_what_passes(caplog):
    controller = controller_with_shield("narrow")
    export(controller, "p.csv", "passes")
    rows = list(csv.DictReader(Path("p.csv").read_text().splitlines()))
    assert len(rows) == len(controller.shield.passes.cell)
    for row in rows:
        loop = controller.start()
        if loop.filter([float(row["x_low"])], [float(row["u_high"])]).status == "apply":
            assert not loop.overridden
            assert bool(row["next_x_low"]) == bool(loop.landing)
    export(controller, "own.csv")
    assert "only the controller's own answers" in caplog.text


@pytest.mark.skipif(not shutil.which("octave-cli"), reason="needs Octave")
@pytest.mark.parametrize("name", ["cart", "gate"])
def test_the_manuals_filter_agrees_in_octave(name):
    controller = controller_with_shield(name)
    export(controller, "c.mat")
    for function in (ROOT / "docs").glob("*.m"):
        shutil.copy(function, ".")
    loop, lines, expected = controller.start(), ["c = load('c.mat'); m = 1;"], []
    for point, wanted in requests(controller, loop, 200):
        if point is None:
            lines.append("m = 1;")
            continue
        lines.append(
            f"[s, u, t, m] = robabst_filter(c, m, {point}, {wanted}); printf('%.17g ', s, u, t);"
        )
        status, given, duration = loop.filter(point, wanted)
        expected += [STATUS.index(status), *given, *[duration] * (status == "apply")]
    Path("script.m").write_text("\n".join(lines))
    printed = subprocess.run(["octave-cli", "-q", "script.m"], capture_output=True, text=True)
    assert list(map(float, printed.stdout.split())) == expected, printed.stderr
