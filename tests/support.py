"""What many tests need: the bundled problems, small ones written in place, and the command line."""

import functools
import json
import subprocess
import sys
from pathlib import Path

import h5py
import yaml

from robabst_cli.reading.load import load_problem, problem_from_document
from robabst_cli.solving.abstracting import abstract
from robabst_cli.workflows.synthesis import synthesize

ROOT = Path(__file__).parent.parent
PROBLEMS = ROOT / "problems"


def bundled(name, *overrides):
    return load_problem(PROBLEMS / f"{name}.yaml", overrides)


def problem_of(text, **changes):
    """The problem in some YAML, with top-level keys replaced."""
    return problem_from_document({**yaml.load(text, yaml.BaseLoader), **changes})


def solve(problem, formula=None):
    return synthesize(abstract(problem), formula)


@functools.cache
def solved(name, *overrides):
    """A bundled problem's synthesis, shared between tests."""
    return solve(bundled(name, *overrides))


def datasets(path):
    with h5py.File(path) as file:
        names = []
        file.visit(names.append)
        return {name: file[name][()] for name in names if isinstance(file[name], h5py.Dataset)}


def robabst(*arguments, status=0, stdin=None, **options):
    """Runs the real command, and checks its exit status."""
    done = subprocess.run(
        [sys.executable, "-m", "robabst_cli", *map(str, arguments)],
        input=stdin,
        capture_output=True,
        text=True,
        timeout=300,
        **options,
    )
    assert done.returncode == status, done.stderr
    assert "Traceback" not in done.stderr
    return done


def robabst_json(*arguments, **options):
    return json.loads(robabst(*arguments, "--json", **options).stdout)
