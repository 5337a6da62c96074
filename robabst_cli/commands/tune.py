from __future__ import annotations

import dataclasses
from typing import TYPE_CHECKING

import click

from robabst_cli.commands import options
from robabst_cli.commands.output import (
    count,
    named,
    negative_verdict,
    note,
    progress_bar,
    result,
    warn,
)
from robabst_cli.language.text import percent

if TYPE_CHECKING:
    from robabst_cli.searches.trials import TuningTrial


@click.command("tune")
@options.problem_argument
@click.option(
    "-o", "--output", required=True, metavar="TUNED", type=options.FILE,
    help="The YAML file to write.",
)  # fmt: skip
@click.option(
    "--cover", type=float, metavar="SHARE",
    help="The share of X to win, as in 0.95. By default, any controller will do.",
)  # fmt: skip
@click.option("--budget", type=float, default=60, metavar="SECONDS", help="Default: 60.")
@options.set_option
@options.threads_option
@options.json_option
def command(
    problem_path: str,
    output: str,
    cover: float | None,
    budget: float,
    overrides: tuple[str, ...],
    threads: int | None,
    as_json: bool,
) -> None:
    """Choose state steps and radii, and print the tuned file's path.

    PROBLEM may leave its state steps out. TUNED is a copy of it in which only steps, radii and the
    keys of --set differ. If the budget ends first, this writes its best and exits with 3.
    """
    from robabst_cli.searches.tuning import tune

    with progress_bar() as progress:
        found = tune(
            problem_path, output, overrides, cover, budget, threads, progress,
            lambda trial: note(f"{_described(trial)} ({trial.seconds:.1f} s)"),
        )  # fmt: skip
    warn(found.warnings)
    if found.reason:
        note(found.reason)
    if found.trials:
        note(f"{output}: {_described(found.best)}")
    best = dataclasses.asdict(found.best)
    del best["seconds"]
    trials = [dataclasses.asdict(trial) for trial in found.trials]
    facts = {"tuned": output, "reached": found.reached, **best, "reason": found.reason}
    result(as_json, {**facts, "trials": trials}, output)
    if not found.reached:
        negative_verdict()


def _described(trial: TuningTrial) -> str:
    radii = {name: radius for name, radius in trial.radii.items() if radius is not None}
    return (
        f"steps {named(trial.steps, trial.steps.values())}"
        + f"; radii {named(radii, radii.values())}" * bool(radii)
        + f": {count(trial.cells, 'cell')}, {percent(trial.winning_fraction)} of X wins"
        + ", no controller" * (not trial.realizable)
    )
