from __future__ import annotations

import contextlib
import dataclasses
from typing import TYPE_CHECKING, Any

import click

from robabst_cli.commands import automatic, options, simulate
from robabst_cli.commands.abstract import store_facts, store_summary
from robabst_cli.commands.output import negative_verdict, progress_bar, result, warn
from robabst_cli.commands.synthesize import (
    compact_option,
    save_outcome,
    synthesis_facts,
    synthesis_summary,
)
from robabst_cli.errors import InputError

if TYPE_CHECKING:
    from robabst_cli.controller.imperfections import Draw


@click.command("run")
@options.problem_argument
@options.set_option
@automatic.limit_options
@click.option("--resume", is_flag=True, help="Refine further, from the store of an earlier run.")
@click.option(
    "--runs", type=click.IntRange(min=0), default=simulate.DEFAULT_RUNS, metavar="N",
    help=f"Replays; 0 skips them. Default: {simulate.DEFAULT_RUNS}.",
)  # fmt: skip
@compact_option
@simulate.time_option
@simulate.seed_option
@simulate.draw_option
@simulate.signals_option
@simulate.plot_option
@options.threads_option
@options.json_option
def command(
    problem_path: str,
    overrides: tuple[str, ...],
    runs: int,
    time: float | None,
    seed: int,
    draw: Draw,
    signals_path: str | None,
    plot: str | None,
    threads: int | None,
    as_json: bool,
    resume: bool,
    compact: bool,
    auto: bool,
    **given_limits: Any,
) -> None:
    """Abstract, synthesize and simulate in one go.

    Writes <stem>.h5 and <stem>.controller.h5 here. Exits with 3 if there is no controller or a run
    is violated.
    """
    from robabst_cli.diagnosis.advice import problem_warnings
    from robabst_cli.diagnosis.effort import Effort
    from robabst_cli.files.atomic import check_writable
    from robabst_cli.files.store import save_store
    from robabst_cli.parallel import in_background
    from robabst_cli.solving.abstracting import on_its_grid
    from robabst_cli.solving.outcome import Outcome, play
    from robabst_cli.solving.sizing import require_room
    from robabst_cli.workflows.synthesis import Synthesis, check_formula, conclude

    problem = options.read_problem(problem_path, overrides, auto)
    limits = automatic.limits_for(problem, **given_limits)
    if resume and not problem.automatic:
        raise InputError("--resume is for an automatic grid. With steps, use 'abstract --resume'.")
    store, controller = f"{problem.name}.h5", f"{problem.name}.controller.h5"
    for path in (store, controller):
        check_writable(path, problem_path)
    simulate.check_plot(plot)
    signals = simulate.given_signals(problem, signals_path)
    check_formula(problem)
    require_room(problem)
    warn(problem_warnings(problem))
    refined, effort = None, Effort.start(limits, threads)
    if problem.automatic:
        refined = automatic.refined(
            problem, limits, threads, store if resume else None, explained=True
        )
        effort = dataclasses.replace(effort, ending=refined.ending)
    with automatic.first_signal_stops(limits) if refined else contextlib.nullcontext():
        with progress_bar() as progress:
            if refined is None:
                abstraction = on_its_grid(problem, threads, progress, pack=True)
            else:
                abstraction = refined.outcome.game.abstraction

            def solve() -> tuple[Outcome, Synthesis]:
                outcome = (
                    refined.outcome if refined else play(abstraction, problem, progress, threads)
                )
                patient = not limits.stop.is_set()
                return outcome, conclude(outcome, effort, progress, patient, compact and patient)

            # With no limit on threads, each fills the other's idle moments.
            solving = in_background(solve).result if threads is None else solve
            header = save_store(abstraction, store, threads)
            outcome, found = solving()
        save_outcome(found, header, controller)
    replays: dict[str, Any] = {"runs": 0, "violations": 0, "done": 0, "outside": 0, "replays": []}
    lines = [store_summary(header), synthesis_summary(found, controller)]
    if found.controller and (runs or plot) and not limits.stop.is_set():
        replays, summary = simulate.replay_and_report(
            found.controller, runs, None, time, draw, seed, None, plot, signals
        )
        lines += [summary] * bool(runs) + [f"{plot}: the picture"] * bool(plot)
    elif plot and not found.controller:
        from robabst_cli.workflows.plotting import plot_failure

        plot_failure(outcome, plot)
        lines.append(f"{plot}: the part that wins")
    facts = {**store_facts(header), **synthesis_facts(found, controller), **replays}
    result(as_json, {**facts, "stopped": refined.ending} if refined else facts, "\n".join(lines))
    if refined:
        automatic.leave(refined, limits)
    if not found.realizable or simulate.failed(replays):
        negative_verdict()
