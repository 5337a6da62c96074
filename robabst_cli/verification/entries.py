"""Checks the entries that other programs read in place of a file's problem text."""

import itertools
from typing import Any

import numpy as np

from robabst_cli.files.hdf5 import dataset, opening
from robabst_cli.problem.model import Problem
from robabst_cli.verification.partition import cell_numbers
from robabst_cli.verification.report import Check


def check_entries(problem: Problem, controller: str, store: str) -> Check:
    fault = _fault(problem, controller, "controller") or _fault(problem, store, "store")
    claim = "'period', 'grid' and 'inputs' in the files are those of the problem"
    return Check("entries", "proof", claim, {"message": fault} if fault else None)


def _expected(problem: Problem, kind: str) -> dict[str, Any]:
    """By dataset, or by `object@attribute`."""
    states = problem.axes
    values = [each.commands for each in problem.inputs]
    return {
        **({"/@period": float(problem.period)} if kind == "controller" else {}),
        "grid@names": [state.name for state in states],
        "grid/step": [1.0 if state.ranked else float(state.step) for state in states],
        "grid/first": [cell_numbers(state).start for state in states],
        "grid/shape": [len(cell_numbers(state)) for state in states],
        "grid/range": [[float(state.low), float(state.high)] for state in states],
        "grid/periodic": [int(state.periodic) for state in states],
        "inputs": [list(row) for row in itertools.product(*values)],
        "inputs@names": problem.input_names,
    }


def _fault(problem: Problem, path: str, kind: str) -> str:
    with opening(path, kind, checked=False) as file:
        for key, right in _expected(problem, kind).items():
            name, _, attribute = key.partition("@")
            found = file[name].attrs.get(attribute) if attribute else dataset(file, name)[()]
            if (found := np.asarray(found).tolist()) != right:
                entry = f"{name}/{attribute}".strip("/")
                return f"{path}: '{entry}' is {found!s:.80}, and the problem gives {right!s:.80}."
    return ""
