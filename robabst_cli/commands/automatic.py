"""The options of the automatic grid, and refinement as `run` and `abstract` do it."""

from __future__ import annotations

import contextlib
import dataclasses
import os
import signal
import sys
import time
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any, TypeVar

import click

from robabst_cli.commands.output import note, progress_bar, warn
from robabst_cli.errors import InputError

if TYPE_CHECKING:
    from robabst_cli.abstraction.model import Abstraction
    from robabst_cli.problem.model import Problem
    from robabst_cli.solving.refining.leaves import Compute
    from robabst_cli.solving.refining.limits import Limits
    from robabst_cli.solving.refining.refiner import Refined

F = TypeVar("F", bound=Callable[..., Any])

_SECONDS_BETWEEN_LINES = 10

auto_option = click.option(
    "--auto", is_flag=True, help="Ignore the states' steps and radii, and find a grid."
)


def limit_options(command: F) -> F:
    for option in (
        click.option("--max-cells", type=int, metavar="N", help="Stop refining at so many cells."),
        click.option(
            "--budget", type=float, metavar="SECONDS", help="Stop refining then. Default: 60."
        ),
        click.option(
            "--cover", type=float, metavar="SHARE",
            help="Refine until this share of X wins, as in 0.95, and 'initial' too.",
        ),
    ):  # fmt: skip
        command = option(command)
    return auto_option(command)


def limits_for(problem: Problem, **given: Any) -> Limits:
    """`given` holds the values of `limit_options`, which a grid made by hand refuses."""
    from robabst_cli.solving.refining.limits import Limits

    given = {name: value for name, value in given.items() if value is not None}
    if given and all(state.values for state in problem.states):
        cause = f"every state of {problem.source} is finite, so there are no cells to split"
        if "cover" in given:
            raise InputError(f"--cover is for an automatic grid, and {cause}. Leave it out.")
        warn(f"--{name.replace('_', '-')} has no effect: {cause}." for name in given)
        return Limits()
    if given and not problem.automatic:
        raise InputError(
            f"--{next(iter(given)).replace('_', '-')} is for an automatic grid, and every state of "
            f"{problem.source} has a step. Add --auto."
        )
    return Limits(**given)


@contextlib.contextmanager
def first_signal_stops(limits: Limits) -> Iterator[None]:
    """The first Ctrl-C only ends the refinement, and lets it be saved. A second stops at once."""
    usual = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}

    def restore() -> None:
        for number, handler in usual.items():
            signal.signal(number, handler)

    def stop(_number: int, _frame: object) -> None:
        limits.stop.set()
        restore()
        os.write(2, b"\nKeeping the best so far. Interrupt again to stop at once.\n")

    for number in () if limits.stop.is_set() else usual:
        signal.signal(number, stop)
    try:
        yield
    finally:
        restore()


def _earlier(problem: Problem, store: str) -> Abstraction | None:
    from robabst_cli.files.store import read_header, read_store

    if not os.path.exists(store):
        note(f"{store}: nothing to resume, as there is no such store. Starting afresh.")
    elif read_header(store).problem.document != problem.document:
        note(f"{store}: nothing to resume, as it is of another problem. Starting afresh.")
    else:
        found = read_store(store)
        note(f"{store}: resuming from {found.layout.cells.count:,} cells.")
        return found
    return None


def refined(
    problem: Problem,
    limits: Limits,
    threads: int | None,
    resumed_store: str | None,
    compute: Compute | None = None,
    explained: bool = False,
) -> Refined:
    """Refines, showing progress, and says why it stopped if that was before its aim.

    If a failure is to be `explained`, its reason says that instead.
    """
    from robabst_cli.diagnosis.advice import hopeless_cause
    from robabst_cli.diagnosis.effort import stop_text
    from robabst_cli.solving.refining.refiner import STAGE, refine

    earlier = None if resumed_store is None else _earlier(problem, resumed_store)
    started = last_line = time.monotonic()
    with progress_bar() as draw, first_signal_stops(limits):

        def progress(stage: str, done: int, total: int) -> None:
            nonlocal last_line
            draw(stage, done, total)
            due = time.monotonic() > last_line + _SECONDS_BETWEEN_LINES
            if due and stage.startswith(STAGE) and not sys.stderr.isatty():  # a log has no bar
                last_line = time.monotonic()
                note(f"{stage}, {last_line - started:.0f} s")

        hopeless = hopeless_cause(problem)
        within = dataclasses.replace(limits, max_cells=2) if hopeless else limits
        found = refine(problem, within, threads, progress, compute, earlier)
    outcome, aimless = found.outcome, limits.cover is None and problem.initial is None
    content = limits.met_by(outcome) and (found.ending == "exhausted" or not aimless)
    in_reason = explained and not (outcome.realizable or limits.stop.is_set())
    if (text := hopeless or stop_text(outcome, limits, found.ending)) and not (
        content or in_reason
    ):
        note(text)
    return found


def leave(found: Refined, limits: Limits) -> None:
    """Exits with 1 if it was cut short, and with 3 if `initial` or `--cover` was missed."""
    cut_short = limits.stop.is_set() or found.ending == "cluster"
    if cut_short or not limits.met_by(found.outcome):
        raise click.exceptions.Exit(1 if cut_short else 3)
