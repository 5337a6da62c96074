from collections.abc import Callable
from typing import Any

import click

from robabst_cli.commands import automatic, options
from robabst_cli.commands.output import progress_bar, result, table, warn
from robabst_cli.errors import InputError
from robabst_cli.language.text import percent

_COLUMNS: dict[str, tuple[str, Callable[[float], str]]] = {
    "cells": ("cells", "{:,}".format),
    "transitions": ("transitions", "{:,}".format),
    "successors_per_action": ("successors/action", "{:.2f}".format),
    "winning_fraction": ("winning", percent),
    "seconds": ("time", "{:.2f} s".format),
}


@click.command("compare", short_help="Solve a problem under several settings, side by side.")
@options.problem_argument
@click.option(
    "--vary", "varied", multiple=True, required=True, metavar="KEY=A,B,...",
    help="A key, as for --set, and its values. Repeat it to try every combination.",
)  # fmt: skip
@options.set_option
@automatic.limit_options
@options.threads_option
@options.json_option
def command(
    problem_path: str,
    varied: tuple[str, ...],
    overrides: tuple[str, ...],
    threads: int | None,
    as_json: bool,
    auto: bool,
    **given_limits: Any,
) -> None:
    """Solve a problem under several settings, and show the results side by side.

    Writes no files. A combination that is refused has the reason in its row. On an automatic grid,
    each combination has the whole of --budget.
    """
    from robabst_cli.reading.load import without_grid
    from robabst_cli.searches.comparison import compare, variants

    fixed = without_grid(problem_path, overrides) if auto else overrides
    chosen = variants(problem_path, varied, fixed)
    problems = [variant.problem for variant in chosen if variant.problem]
    limits = automatic.limits_for(max(problems, key=lambda each: each.automatic), **given_limits)
    warnings = (v.reworded(text) for v in chosen if v.problem for text in v.problem.warnings)
    warn(dict.fromkeys(warnings))
    with progress_bar() as progress:
        rows = list(compare(chosen, threads, progress, limits))
    if all(row["refused"] for row in rows):
        raise InputError(rows[0]["reason"])
    heading = [*chosen[0].settings, *(title for title, _ in _COLUMNS.values()), ""]
    result(as_json, {"variants": rows}, table([heading, *map(_cells, rows)]))


def _cells(row: dict[str, Any]) -> list[str]:
    figures = ["-" if row[k] is None else form(row[k]) for k, (_, form) in _COLUMNS.items()]
    remark = "" if row["realizable"] else "no controller"
    if row["refused"]:
        remark = " ".join(["refused:", *row["reason"].split()])
    return [*row["settings"].values(), *figures, remark]
