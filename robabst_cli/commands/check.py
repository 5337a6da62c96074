import dataclasses

import click

from robabst_cli.commands import options
from robabst_cli.commands.output import result, table, warn


@click.command("check")
@options.problem_argument
@options.set_option
@options.threads_option
@options.json_option
def command(
    problem_path: str, overrides: tuple[str, ...], threads: int | None, as_json: bool
) -> None:
    """Validate a problem, and estimate its size, time and memory.

    It times a small sample of the work on this machine, and writes no file.
    """
    from robabst_cli.diagnosis.advice import problem_warnings
    from robabst_cli.resources import format_bytes
    from robabst_cli.solving.sizing import require_room
    from robabst_cli.workflows.estimate import estimate
    from robabst_cli.workflows.synthesis import check_formula

    problem = options.read_problem(problem_path, overrides)
    check_formula(problem)
    require_room(problem)
    warnings = problem_warnings(problem)
    warn(warnings)
    found = estimate(problem, threads)
    rows = [
        ("cells", f"{found.cells:,}"),
        ("inputs", f"{found.inputs:,}"),
        ("actions", f"up to {found.actions:,}, from {found.stencils:,} stencils"),
        ("memory states", f"{found.memory_states:,}"),
        ("transitions", f"about {_rounded(found.transitions)}"),
        ("store", f"about {format_bytes(found.store_bytes)} of tables"),
        ("time", f"about {_rounded(found.seconds)} s to abstract and synthesize"),
        ("memory", f"about {format_bytes(found.memory_bytes)}"),
    ]
    facts = {**dataclasses.asdict(found), "warnings": [*problem.warnings, *warnings]}
    result(as_json, facts, f"{problem_path} is valid.\n{table(rows)}")


def _rounded(value: float) -> str:
    """To two significant digits."""
    return f"{float(f'{value:.2g}'):,.20g}" if value >= 10 else f"{value:.2g}"
