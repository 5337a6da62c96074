import subprocess
import sys
import tracemalloc

import pytest
from support import PROBLEMS, bundled

from robabst_cli.diagnosis.advice import problem_warnings


@pytest.mark.parametrize(
    ("overrides", "said"),
    [
        (["regions.a={x: [3, 4]}"], "'a' is empty, or lies wholly outside X (x in [-2, 2])"),
        (["regions.a=x > 1 and x < 0.99"], "'a' is empty"),
        (["regions.a=x^2 < -1"], "'a' is empty"),
        (["regions.band.x=[0, 0.14]"], "line.yaml:11: region 'band' holds no whole cell"),
        (["states.x.noise=1"], "'band' holds no whole cell once noise is allowed for"),
        (["states.x.step=1e-6", "regions.band.x=[0, 1e-6]"], "'band' holds no whole cell"),
        (["initial={x: [0, 2.01]}"], "initial reaches outside X, where x is in [-2, 2]"),
        (["initial=(x - 1)^2 <= 4"], "initial reaches outside X"),
        (["initial={x: [3, 4]}"], "initial is empty, or lies wholly outside X"),
        (["specification=F a | G !a"], "trivially true"),
        (["specification=F band", "regions.band.x=[-2, 2]"], "trivially true"),
        (["specification=false"], "trivially false"),
        (["specification=F (a & b)"], "trivially false: it needs 'a & b'"),
        (["specification=F G a & G F b"], "trivially false: it needs 'a & b'"),
    ],
)
def test_a_likely_slip_is_warned_of(line, overrides, said):
    (warning,) = problem_warnings(line(*overrides))
    assert said in warning


@pytest.mark.parametrize(
    "overrides",
    [
        ["regions.band.x=[-2, 2]"],  # the state must still be kept in X
        ["regions.band.x=[1, 9]"],
        ["regions.band.x=[0.05, 0.15]"],
        ["states.x.step=1e-6", "regions.band.x=[0.5e-6, 1.5e-6]"],
        ["specification=G !wall", "regions.wall.x=[0.01, 0.02]"],
        ["specification=G F a & G F b"],
        ["specification=F a & F G b"],
        ["specification=G a | F b"],
        ["initial=x <= 1"],
        ["initial=x^2 <= 4"],
    ],
)
def test_a_meaningful_problem_gets_no_warning(line, overrides):
    assert problem_warnings(line(*overrides)) == []


def test_bundled_problems_get_no_warning_and_need_no_heavy_import():
    script = """
import sys
from robabst_cli.reading.load import load_problem
from robabst_cli.diagnosis.advice import problem_warnings
print([w for path in sys.argv[1:] for w in problem_warnings(load_problem(path))])
print({"scipy", "sympy"} & set(sys.modules))
"""
    problem_warnings(bundled("cruise"))  # compiles the kernels, if need be
    done = subprocess.run(
        [sys.executable, "-c", script, *PROBLEMS.glob("*.yaml")], capture_output=True, text=True
    )
    assert done.stdout == "[]\nset()\n", done.stderr


def test_warnings_take_no_memory_for_each_cell():
    problem = bundled("aircraft", "states.altitude.step=0.001")  # over a billion cells
    problem_warnings(bundled("cruise"))
    tracemalloc.start()
    problem_warnings(problem)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8e6
