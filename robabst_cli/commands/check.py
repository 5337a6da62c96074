from __future__ import annotations

import dataclasses
from typing import TYPE_CHECKING

import click

from robabst_cli.commands import automatic, options
from robabst_cli.commands.output import result, table, warn
from robabst_cli.resources import available_memory, format_bytes

if TYPE_CHECKING:
    from robabst_cli.workflows.estimate import Estimate


@click.command("check")
@options.problem_argument
@options.set_option
@automatic.auto_option
@options.threads_option
@options.json_option
def command(
    problem_path: str, overrides: tuple[str, ...], auto: bool, threads: int | None, as_json: bool
) -> None:
    """Validate a problem, and estimate its size, time and memory.

    It times a small sample of the work on this machine, and writes no file. The size of an
    automatic grid is known only once it is refined.
    """
    from robabst_cli.diagnosis.advice import problem_warnings
    from robabst_cli.solving.sizing import require_room
    from robabst_cli.workflows.estimate import estimate
    from robabst_cli.workflows.synthesis import check_formula

    problem = options.read_problem(problem_path, overrides, auto)
    check_formula(problem)
    require_room(problem)
    warnings = problem_warnings(problem)
    warn(warnings)
    found = estimate(problem, threads)
    facts = {**dataclasses.asdict(found), "warnings": [*problem.warnings, *warnings]}
    result(as_json, facts, f"{problem_path} is valid.\n{table(_rows(found))}")


def _rows(found: Estimate) -> list[tuple[str, str]]:
    inputs, memories = (
        ("inputs", f"{found.inputs:,}"),
        ("memory states", f"{found.memory_states:,}"),
    )
    if found.cells is None:
        each = format_bytes(found.bytes_per_cell)
        fitting = _rounded(available_memory() / found.bytes_per_cell)
        return [
            ("cells", "automatic: their number is known only after a run"),
            inputs,
            memories,
            ("time", "refinement stops at its aim, or at --budget"),
            ("memory", f"about {each} a cell; {fitting} cells would fill what is free"),
        ]
    return [
        ("cells", f"{found.cells:,}"),
        inputs,
        ("actions", f"up to {found.actions:,}, from {found.stencils:,} stencils"),
        memories,
        ("transitions", f"about {_rounded(found.transitions or 0)}"),
        ("store", f"about {format_bytes(found.store_bytes or 0)} of tables"),
        ("time", f"about {_rounded(found.seconds or 0)} s to abstract and synthesize"),
        ("memory", f"about {format_bytes(found.memory_bytes or 0)}"),
    ]


def _rounded(value: float) -> str:
    """To two significant digits."""
    return f"{float(f'{value:.2g}'):,.20g}" if value >= 10 else f"{value:.2g}"
