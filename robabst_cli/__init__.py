"""Provably correct LTL controllers for nonlinear plants. docs/python-api.md describes the API.

Names are imported when first used, so that importing the package costs nothing.
"""

import importlib
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

_HOMES = {
    "errors": ("InputError", "LimitError"),
    "reading.load": ("load_problem", "problem_from_document"),
    "problem.model": ("Problem",),
    "abstraction.model": ("Abstraction",),
    "controller.table": ("Controller", "Decision", "Loop"),
    "controller.closed_loop": ("Run",),
    "controller.replay": ("simulate",),
    "files.any_file": ("load", "load_controller", "load_store", "save"),
    "files.exports": ("export",),
    "verification.report": ("Verification",),
    "verification.verify": ("verify",),
    "solving.abstracting": ("abstract",),
    "solving.refining.limits": ("Limits",),
    "searches.margin": ("Margin", "margin"),
    "workflows.plotting": ("plot",),
    "adapters.blocks": ("control_block",),
    "workflows.storing": ("abstract_to_store",),
    "workflows.synthesis": ("Synthesis", "synthesize"),
}

if TYPE_CHECKING:
    from robabst_cli.abstraction.model import Abstraction
    from robabst_cli.adapters.blocks import control_block
    from robabst_cli.controller.closed_loop import Run
    from robabst_cli.controller.replay import simulate
    from robabst_cli.controller.table import Controller, Decision, Loop
    from robabst_cli.errors import InputError, LimitError
    from robabst_cli.files.any_file import load, load_controller, load_store, save
    from robabst_cli.files.exports import export
    from robabst_cli.problem.model import Problem
    from robabst_cli.reading.load import load_problem, problem_from_document
    from robabst_cli.searches.margin import Margin, margin
    from robabst_cli.solving.abstracting import abstract
    from robabst_cli.solving.refining.limits import Limits
    from robabst_cli.verification.report import Verification
    from robabst_cli.verification.verify import verify
    from robabst_cli.workflows.plotting import plot
    from robabst_cli.workflows.storing import abstract_to_store
    from robabst_cli.workflows.synthesis import Synthesis, synthesize
else:

    def __getattr__(name: str) -> Any:
        for module, names in _HOMES.items():
            if name in names:
                return getattr(importlib.import_module(f"{__name__}.{module}"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]


__all__ = [
    "Abstraction",
    "Controller",
    "Decision",
    "InputError",
    "LimitError",
    "Limits",
    "Loop",
    "Margin",
    "Problem",
    "Run",
    "Synthesis",
    "Verification",
    "abstract",
    "abstract_to_store",
    "control_block",
    "export",
    "load",
    "load_controller",
    "load_problem",
    "load_store",
    "margin",
    "plot",
    "problem_from_document",
    "save",
    "simulate",
    "synthesize",
    "verify",
]
