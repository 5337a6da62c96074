from __future__ import annotations

import dataclasses
from typing import TYPE_CHECKING, Any

import click

from robabst_cli.commands import automatic, options
from robabst_cli.commands.output import negative_verdict, note, progress_bar, result, warn
from robabst_cli.language.text import percent

if TYPE_CHECKING:
    from robabst_cli.searches.margin import Margin, MarginTrial


@click.command("margin", short_help="Find the largest noise, delay or disturbance that is borne.")
@options.problem_argument
@click.option(
    "--vary", "key", required=True, metavar="KEY",
    help="states.NAME.noise, delay, or disturbances.NAME (its half-width).",
)  # fmt: skip
@options.set_option
@automatic.limit_options
@options.threads_option
@options.json_option
def command(
    problem_path: str,
    key: str,
    overrides: tuple[str, ...],
    threads: int | None,
    as_json: bool,
    auto: bool,
    **given_limits: Any,
) -> None:
    """Find the largest noise, delay or disturbance that still gives a controller.

    It searches to 1%, and 'initial' must still win. An automatic grid is refined anew for each
    value, with the whole of --budget. Exits with 3 if there is no controller even at zero.
    """
    from robabst_cli.diagnosis.advice import problem_warnings
    from robabst_cli.searches.margin import find_margin

    problem = options.read_problem(problem_path, overrides, auto)
    limits = automatic.limits_for(problem, **given_limits)
    warn(problem_warnings(problem))
    with progress_bar() as progress:
        found = find_margin(problem, key, threads, progress, _report, limits)
    if found.reason:
        note(f"Even with {found.key} at zero: {found.reason}")
    result(as_json, dataclasses.asdict(found), _summary(found))
    if found.largest is None:
        negative_verdict()


def _report(trial: MarginTrial) -> None:
    verdict = "a controller" if trial.realizable else "no controller"
    note(f"{trial.value:.12g}: {verdict}, {percent(trial.winning_fraction)} of X wins")


def _summary(found: Margin) -> str:
    if found.largest is None:
        return ""
    size = f"half-width of {found.key}" if found.key.endswith(".range") else found.key
    beyond = "the search goes no further"
    if found.fails_at is not None:
        beyond = f"no controller was found at {found.fails_at:.12g}"
    share = percent(found.winning_fraction or 0.0)
    return (
        f"Largest {size}: {found.largest:.12g} ({share} of X wins; {beyond})\n"
        f"To use it: --set '{found.override}'"
    )
