import ctypes
import dataclasses
import itertools
import math
import os
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from support import robabst
from walking import walk

from robabst_cli.errors import InputError
from robabst_cli.files.controller import save_controller
from robabst_cli.files.exports import export

pytestmark = pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")

STRICT = ["-Wall", "-Wextra", "-Werror", "-pedantic", "-Wconversion", "-Wshadow", "-Wundef"]
STATUS = ["apply", "done", "outside"]
WRAPPER = """
#include "c.h"
static robabst_memory memory;
void reset(void) { robabst_reset(&memory); }
int step(const double *x, double *u, double *t) { return robabst_step(&memory, x, u, t); }
int tick(const double *x, double *u) { return robabst_tick(&memory, x, u); }
"""


def compiled(source, *options, compiler=("cc", "-std=c99")):
    Path("main.c").write_text(source)
    command = [*compiler, *STRICT, "main.c", *options]
    return subprocess.run(command, capture_output=True, text=True)


def must_compile(*arguments, **options):
    done = compiled(*arguments, **options)
    assert done.returncode == 0, done.stderr


class InC:
    def __init__(self, controller, *flags):
        export(controller, "c.h")
        single = controller.problem.precision == "single"
        self.real = ctypes.c_float if single else ctypes.c_double
        wrapper = WRAPPER.replace("double", "float") if single else WRAPPER
        must_compile(wrapper, "-O2", "-ffp-contract=fast", *flags, "-c", "-fPIC", "-o", "c.o")
        subprocess.run(["cc", "-shared", "c.o", "-o", "c.so"], check=True)
        self.library = ctypes.CDLL(os.path.abspath("c.so"))
        self.reset = self.library.reset
        self.inputs = len(controller.problem.inputs)

    def step(self, measurement):
        values, duration = (self.real * self.inputs)(), self.real()
        vector = (self.real * len(measurement))(*measurement)
        status = self.library.step(vector, values if self.inputs else None, ctypes.byref(duration))
        return STATUS[status], list(values) if status == 0 else [], duration.value

    def tick(self, measurement):
        values = (self.real * self.inputs)()
        status = self.library.tick((self.real * len(measurement))(*measurement), values)
        return STATUS[status], list(values) if status == 0 else []


def hard_points(controller, count):
    """On and beside borders and the ends of X and its noise; on a periodic axis, turns away."""
    random, columns = np.random.default_rng(0), []
    for axis in controller.grid.axes:
        points = np.array([*axis.borders, *axis.bounds, *axis.accepted])
        if axis.periodic:
            turns = np.array([0, 0, 0, 1, -1, 2, -3, 1001, -(2**30) + 1, 2**30])
            points = np.add.outer(points, turns * axis.length).ravel()
        points = [*points, *np.nextafter(points, np.inf), *np.nextafter(points, -np.inf)]
        columns.append(random.choice([*points, 1.7e308, -1.7e308], count))
    return np.column_stack(columns).tolist()


def centres(controller):
    return list(itertools.product(*(axis.centres.tolist() for axis in controller.grid.axes)))


def ways_to_each_memory(controller):
    ways, points = {0: []}, centres(controller)
    for memory in (queue := [0]):
        for cell in np.flatnonzero(controller.table.input[memory] >= 0):
            following = controller.table.next_memory[memory, cell]
            if following not in ways and controller.cell_of(points[cell]) == cell:
                ways[following] = [*ways[memory], points[cell]]
                queue.append(following)
    return ways.values()


@pytest.mark.parametrize("name", ["vehicle", "pendulum", "cruise", "ring", "decay"])
def test_it_agrees_with_the_controller_on_every_cell_and_at_borders(name, controller_of):
    controller = controller_of(name)
    ours, loop = InC(controller), controller.start()
    ways = ways_to_each_memory(controller)
    assert name != "ring" or len(ways) > 1
    for way, point in itertools.product(ways, centres(controller) + hard_points(controller, 8000)):
        ours.reset()
        loop.reset()
        for measurement in [*way, point]:
            status, values, duration = loop.step(measurement)
            assert ours.step(measurement) == (status, values.tolist(), duration), measurement


@pytest.mark.parametrize("name", ["ring", "plane"])
def test_whole_runs_agree_with_the_control_command(name, controller_of):
    controller = controller_of(name)
    save_controller(controller, "c.h5")
    ours, lines, expected = InC(controller), [], []
    for number, point in enumerate(hard_points(controller, 3000)):
        if number % 20 == 0:
            ours.reset()
            lines.append("reset")
            expected.append("ok")
        status, values, duration = ours.step(point)
        lines.append(" ".join(map(repr, point)))
        expected.append(" ".join(map(repr, [*values, duration])) if status == "apply" else status)
    assert robabst("control", "c.h5", stdin="\n".join(lines)).stdout.splitlines() == expected


@pytest.mark.parametrize(
    "arguments",
    [
        ["cart"],
        ["wheel"],
        ["wheel", "states.angle.noise=0"],
        ["wheel", "margins=local"],
        ["ring", "margins=tracked"],
        ["gears"],
        ["cart", "--compact"],
        ["wheel", "--compact"],
        ["blind"],
        ["blind", "states.x.step=", "precision=single"],
        ["cart", "precision=single"],
        ["wheel", "precision=single"],
        ["ring", "precision=single"],
        ["gears", "precision=single"],
    ],
    ids=" ".join,
)
def test_runs_agree_at_the_ends_of_cells_and_landings(arguments, controller_of):
    controller = controller_of(*arguments)
    ours, loop, seen = InC(controller, "-Wdouble-promotion"), controller.start(), set()
    for point in walk(controller, 1500):
        if point is None:
            ours.reset()
            loop.reset()
            continue
        status, values, duration = loop.step(point)
        assert ours.step(point) == (status, values.tolist(), ours.real(duration).value), point
        seen.add((status, loop.cell == controller.cell_of(point)))
    if controller.problem.margins == "tracked" and "--compact" not in arguments:
        assert {("apply", True), ("outside", False)} <= seen
        assert ("apply", False) in seen or "noise=0" in arguments[-1]


def test_ticks_repeat_an_answer_for_its_hold_and_then_measure(controller_of):
    controller = controller_of("wheel")
    ours, ticked, stepped = InC(controller), controller.start(), controller.start()
    longest = 0
    for point in walk(controller, 200):
        if point is None:
            for each in (ours, ticked, stepped):
                each.reset()
            continue
        status, values, duration = stepped.step(point)
        periods = max(round(duration / 0.2), 1)
        longest = max(longest, periods)
        for measurement in [point] + [[math.nan]] * (periods - 1):
            answer = ticked.tick(measurement)
            assert ours.tick(measurement) == (status, values.tolist())
            assert (answer.status, answer.input.tolist()) == (status, values.tolist())
            assert answer.duration == 0.2 * (status == "apply")
    assert longest > 1


def test_a_header_in_single_precision_has_no_double(controller_of):
    export(controller_of("cart", "precision=single"), "c.h")
    source = "#include <float.h>\n#include <stdint.h>\n" + WRAPPER.replace("double", "float")
    source = source.replace('#include "c.h"', '#define double forbidden\n#include "c.h"')
    must_compile(source, "-c", "-Wdouble-promotion")


def test_a_measurement_that_is_not_finite_is_outside(controller_of):
    ours = InC(controller_of("ring"))
    for bad in (math.nan, math.inf, -math.inf):
        assert ours.step([bad, 0])[0] == ours.step([0, bad])[0] == "outside"
    assert ours.step([0, 0])[0] == "apply"


def test_a_controller_with_a_single_answer_compiles(controller_of):
    assert InC(controller_of("plane", "specification=F all")).step([1, -1])[0] == "done"


def test_the_maze_fits_64_kb_and_needs_no_library(controller_of):
    export(controller_of("vehicle"), "c.h")
    must_compile(WRAPPER, "-Os", "-c", "-fno-stack-protector", "-o", "c.o")
    assert os.path.getsize("c.o") < 64_000
    assert subprocess.run(["nm", "-u", "c.o"], capture_output=True, check=True).stdout == b""


@pytest.mark.parametrize("compiler", [("cc", "-std=c99"), ("c++", "-xc++", "-std=c++11")])
def test_two_prefixes_and_two_files_link_whatever_is_unused(compiler, controller_of):
    if not shutil.which(compiler[0]):
        pytest.skip("needs a C++ compiler")
    export(controller_of("ring"), "a.h", prefix="ring")
    export(controller_of("decay"), "b.h", prefix="Decay_2")
    both = '#include "a.h"\n#include "b.h"\n#include "a.h"\n'
    Path("other.c").write_text(both)
    main = """int main(void) {
        Decay_2_memory memory; double x = 0, t = 0;
        Decay_2_reset(&memory);
        return Decay_2_step(&memory, &x, 0, &t) == DECAY_2_DONE ? RING_INPUTS : 9;
    }"""
    must_compile(both + main, "other.c", "-o", "main", compiler=compiler)
    assert subprocess.run(["./main"]).returncode == 2


def test_two_controllers_under_one_prefix_do_not_compile(controller_of):
    export(controller_of("ring"), "a.h")
    export(controller_of("decay"), "b.h")
    assert compiled('#include "a.h"\n#include "b.h"\n', "-c").returncode != 0


def test_the_users_text_stays_inside_the_comment(controller_of):
    controller = controller_of("ring")
    text = "*/ oops /* /*/ ???/\n*\\\n/ \u202e \udcff \0 ??/" + "*/" * 5000
    document = {**controller.problem.document, "specification": text}
    problem = dataclasses.replace(controller.problem, name=text, document=document)
    assert InC(dataclasses.replace(controller, problem=problem)).step([0, 0])[0] == "apply"
    assert "measurement[0]: θ" in Path("c.h").read_text("utf-8")


def test_a_narrow_double_and_fast_math_are_refused_by_the_compiler(controller_of):
    export(controller_of("decay"), "c.h")
    Path("float.h").write_text("#define FLT_RADIX 2\n#define DBL_MANT_DIG 24\n")
    assert "needs a 64-bit double" in compiled(WRAPPER, "-c", "-I.").stderr
    assert "without -ffast-math" in compiled(WRAPPER, "-c", "-ffast-math").stderr
    os.remove("float.h")
    narrow = compiled(WRAPPER, "-c", "-w", "-fsingle-precision-constant")
    ignored = b"clang" in subprocess.run(["cc", "--version"], capture_output=True).stdout
    assert ignored or "without_fsingle_precision_constant" in narrow.stderr


@pytest.mark.parametrize(
    ("name", "flags"),
    [
        ("ring", ["-funsafe-math-optimizations"]),
        ("ring", ["-ffast-math", "-U__FAST_MATH__", "-U__FINITE_MATH_ONLY__"]),
        ("plane", ["-mfpmath=387"]),
    ],
)
def test_loose_arithmetic_that_compiles_changes_no_answer(name, flags, controller_of):
    if compiled("int unused;", "-c", *flags).returncode:
        pytest.skip("the compiler lacks this option")
    controller = controller_of(name)
    ours = InC(controller, *flags)
    for point in hard_points(controller, 3000):
        ours.reset()
        status, values, duration = controller.start().step(point)
        assert ours.step(point) == (status, values.tolist(), duration), point
    ours.reset()
    assert ours.step([math.nan, -0.3])[0] == ours.step([1, math.nan])[0] == "outside"


def test_x87_arithmetic_is_refused_with_a_periodic_state(controller_of):
    if compiled("int unused;", "-c", "-mfpmath=387").returncode:
        pytest.skip("needs an x86 compiler")
    export(controller_of("ring"), "c.h")
    assert "Excess precision" in compiled(WRAPPER, "-c", "-mfpmath=387").stderr


@pytest.mark.parametrize("prefix", ["", "2x", "a-b", "θ", "_x", "a\n"])
def test_a_prefix_must_be_a_c_name(prefix, controller_of):
    with pytest.raises(InputError, match="prefix"):
        export(controller_of("decay"), "c.h", prefix=prefix)
