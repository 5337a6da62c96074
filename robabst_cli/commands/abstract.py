from __future__ import annotations

import logging
import os
import re
from typing import TYPE_CHECKING, Any

import click

from robabst_cli.commands import automatic, options
from robabst_cli.commands.output import count, note, progress_bar, result
from robabst_cli.errors import InputError

if TYPE_CHECKING:
    from robabst_cli.files.store import Header

_MOST_SHARDS = 1_000_000


@click.command("abstract")
@options.problem_argument
@click.option(
    "-o", "--output", metavar="STORE", type=options.FILE,
    help="Default: <stem>.h5 here, or <stem>.I-of-N.part for a shard.",
)  # fmt: skip
@options.set_option
@automatic.limit_options
@options.threads_option
@click.option("--resume", is_flag=True, help="Go on from where a stopped run got to.")
@click.option("--shard", metavar="I/N", help="Build only part I (from 0) of N, for 'merge'.")
@click.option("--scheduler", metavar="ADDRESS", help="Compute on this Dask scheduler's workers.")
@click.option("--force", is_flag=True, help="Build it even if this machine could not solve it.")
@options.json_option
def command(
    problem_path: str,
    output: str | None,
    overrides: tuple[str, ...],
    threads: int | None,
    resume: bool,
    shard: str | None,
    scheduler: str | None,
    force: bool,
    as_json: bool,
    auto: bool,
    **given_limits: Any,
) -> None:
    """Build a problem's transition store, and print its path.

    'synthesize --spec' solves other formulas on it. An automatic grid is refined for the problem's
    own; if 'initial' or --cover is missed, the store is written and the exit status is 3.
    """
    share = None if shard is None else _read_shard(shard)
    if scheduler is not None and threads is not None:
        raise InputError(
            "--threads has no effect with --scheduler. Give 'dask worker' --nthreads instead."
        )
    from robabst_cli.distribution.resumable import build, computing
    from robabst_cli.files.atomic import check_writable
    from robabst_cli.files.store import save_store
    from robabst_cli.solving.sizing import require_solvable_here, require_solvable_somewhere
    from robabst_cli.workflows.synthesis import check_formula

    problem = options.read_problem(problem_path, overrides, auto)
    limits = automatic.limits_for(problem, **given_limits)
    if problem.automatic and share is not None:
        raise InputError(
            "--shard needs a grid with steps: on an automatic grid, each round of splits depends "
            "on who won the round before. Use --scheduler to spread it over a cluster."
        )
    output = output or problem.name + (f".{share[0]}-of-{share[1]}.part" if share else ".h5")
    check_writable(output, problem_path)
    check_formula(problem)
    if scheduler is not None and not os.environ.get("ROBABST_TRACEBACK"):
        logging.disable()  # Dask logs a traceback for each failure that we put in words
    if problem.automatic:
        with computing(problem, scheduler, note) as compute:
            found = automatic.refined(problem, limits, threads, output if resume else None, compute)
        with automatic.first_signal_stops(limits):
            header = save_store(found.outcome.game.abstraction, output, threads)
        note(store_summary(header))
        ending = {"winning_fraction": found.outcome.winning_fraction, "stopped": found.ending}
        result(as_json, {**store_facts(header), **ending}, output)
        automatic.leave(found, limits)
        return
    require_solvable_somewhere(problem)
    if not force and share is None and scheduler is None:
        require_solvable_here(problem)
    with progress_bar() as progress:
        built = build(
            problem, output, note,
            shard=share, resume=resume, scheduler=scheduler, threads=threads, progress=progress,
        )  # fmt: skip
    work = {"chunks": built.chunks, "reused_chunks": built.reused}
    if built.header is not None:
        note(store_summary(built.header))
        result(as_json, {**store_facts(built.header), **work}, output)
    elif share is not None:
        transitions = built.counts.transitions
        sizes = f"{count(built.chunks, 'chunk')}, {count(transitions, 'transition')}"
        note(f"{output}: shard {share[0]}/{share[1]}, {sizes}")
        facts = {"part": output, "shard": share[0], "shards": share[1], "transitions": transitions}
        result(as_json, {**facts, **work}, output)


def _read_shard(text: str) -> tuple[int, int]:
    match = re.fullmatch(r"\s*([0-9]{1,18})\s*/\s*([0-9]{1,18})\s*", text)
    if not match:
        raise InputError(f"--shard: {text!r} is not of the form I/N. The first of four is 0/4.")
    index, shards = map(int, match.groups())
    if not 1 <= shards <= _MOST_SHARDS:
        raise InputError(f"--shard {text}: N must be from 1 to {_MOST_SHARDS:,}.")
    if index >= shards:
        raise InputError(f"--shard {text}: shards count from 0, so I is at most {shards - 1}.")
    return index, shards


def store_facts(header: Header) -> dict[str, Any]:
    return {
        "store": header.path,
        "cells": header.layout.cells.count,
        "inputs": header.layout.inputs,
        "transitions": header.counts.transitions,
        "available_actions": header.counts.available,
        "actions_leaving": header.counts.leaving,
        "actions_without_bound": header.counts.unbounded,
        "actions_beyond_radius": header.counts.beyond_radius,
    }


def store_summary(header: Header) -> str:
    counts, layout = header.counts, header.layout
    sizes = [
        count(layout.cells.count, "cell"),
        count(layout.inputs, "input"),
        count(counts.available, "action"),
        count(counts.transitions, "transition"),
    ]
    causes = {
        "may leave X": counts.leaving,
        "had no bound": counts.unbounded,
        "pass the radius": counts.beyond_radius,
    }
    lost = ", ".join(f"{number:,} {cause}" for cause, number in causes.items() if number)
    return f"{header.path}: {', '.join(sizes)}" + (f" (unavailable: {lost})" if lost else "")
