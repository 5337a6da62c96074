from __future__ import annotations

import contextlib
import sys
from collections import Counter
from typing import TYPE_CHECKING, Any, TextIO

import click

from robabst_cli.commands import options
from robabst_cli.commands.output import count, named, negative_verdict, note, progress_bar, result
from robabst_cli.errors import InputError
from robabst_cli.language.text import percent

if TYPE_CHECKING:
    from robabst_cli.controller.closed_loop import Run
    from robabst_cli.controller.imperfections import Draw
    from robabst_cli.controller.laws import Wanted
    from robabst_cli.controller.table import Controller
    from robabst_cli.problem.model import Problem

DEFAULT_RUNS = 10
_VIOLATIONS_SHOWN = 5
_RUNS_PLOTTED = 50

time_option = click.option(
    "--time", type=click.FloatRange(min=0), metavar="T",
    help="Length of a run. By default, until a while after it settles, or two laps.",
)  # fmt: skip
seed_option = click.option(
    "--seed", type=click.IntRange(min=0), default=0, metavar="S", help="Default: 0."
)
draw_option = click.option(
    "--draw", type=click.Choice(["random", "extreme", "none"], case_sensitive=False),
    default="random", help="Noise, delay and disturbance: at random, at their extremes, or none.",
)  # fmt: skip
signals_option = click.option(
    "--signals", "signals_path", metavar="CSV", type=options.FILE,
    help="The signals' values over time: a column t, and one for each. Default: drawn.",
)  # fmt: skip
plot_option = click.option(
    "--plot", metavar="OUT", type=options.FILE, help="Draw the runs to a .png, .svg or .pdf file."
)


@click.command("simulate", short_help="Replay a controller on the true plant, and judge each run.")
@options.controller_argument
@click.option(
    "--from", "start", metavar="x1=..,x2=..", help="The true first state. Default: random."
)
@time_option
@click.option(
    "--runs", type=click.IntRange(min=0), metavar="N",
    help=f"Default: {DEFAULT_RUNS}, or 1 with --from.",
)  # fmt: skip
@seed_option
@draw_option
@signals_option
@click.option(
    "--wanted", "laws", multiple=True, metavar="EXPRESSION|random",
    help="Replay this law in the measured states behind the shield. For several: 'u=..; v=..'.",
)  # fmt: skip
@click.option("-o", "--output", metavar="CSV", type=options.FILE, help="Default: standard output.")
@plot_option
@options.json_option
def command(
    controller_path: str | None,
    start: str | None,
    time: float | None,
    runs: int | None,
    seed: int,
    draw: Draw,
    signals_path: str | None,
    laws: tuple[str, ...],
    output: str | None,
    plot: str | None,
    as_json: bool,
) -> None:
    """Replay a controller on the true plant, judge each run, and print CSV.

    CONTROLLER may be '-', to read its path from standard input; left out, it is the newest one
    here. Exits with 3 if a run is violated, or if no run starts in the winning set.
    """
    from robabst_cli.files.atomic import check_writable, replacing

    controller = options.read_controller(controller_path)
    state, signals = (
        _start(controller.problem, start),
        given_signals(controller.problem, signals_path),
    )
    runs = runs if runs is not None else DEFAULT_RUNS if state is None else 1
    wanted = _wanted(controller, laws)
    check_plot(plot)
    with contextlib.ExitStack() as stack:
        stream = None if as_json else sys.stdout
        if output and output != "-":
            check_writable(
                output, controller.problem.source, controller.store_path, signals_path or ""
            )
            draft = stack.enter_context(replacing(output))
            stream = stack.enter_context(draft.open("w", encoding="utf-8", newline=""))
        facts, summary = replay_and_report(
            controller, runs, state, time, draw, seed, stream, plot, signals, wanted
        )
    note(summary)
    result(as_json, facts, "")
    if failed(facts):
        negative_verdict()


def _start(problem: Problem, text: str | None) -> list[float] | None:
    """The signals may be left out."""
    from robabst_cli.problem.vectors import parse_vector

    if own := problem.state_names[: -len(problem.signals)]:
        with contextlib.suppress(InputError):
            return parse_vector(text, own, "--from")
    return parse_vector(text, problem.state_names, "--from")


def _wanted(controller: Controller, laws: tuple[str, ...]) -> Wanted | None:
    from robabst_cli.reading.laws import read_law

    if not laws:
        return None
    controller.own_shield()
    if [law.strip().lower() for law in laws] == ["random"]:
        return "random"
    return read_law(controller.problem, laws)


def given_signals(problem: Problem, path: str | None) -> dict[str, Any] | None:
    if not path:
        return None
    from robabst_cli.files.signals import read_signals

    return read_signals(path, problem)


def check_plot(path: str | None) -> None:
    if path:
        from robabst_cli.plots.saving import check_picture_path

        check_picture_path(path)


def failed(facts: dict[str, Any]) -> bool:
    return facts["violations"] > 0 or facts["outside"] == facts["runs"] > 0


def replay_and_report(
    controller: Controller,
    runs: int,
    start: list[float] | None,
    time: float | None,
    draw: Draw,
    seed: int,
    stream: TextIO | None,
    plot: str | None,
    signals: dict[str, Any] | None = None,
    wanted: Wanted | None = None,
) -> tuple[dict[str, Any], str]:
    """The facts for JSON and a summary. The runs go to `stream` as they finish."""
    from robabst_cli.controller.replay import replay
    from robabst_cli.files.trace import TraceWriter

    replays = replay(controller, runs, start, time, draw, seed, signals, wanted)
    writer = TraceWriter(stream, controller.problem, wanted is not None) if stream else None
    details = []
    plotted: list[Run] = []
    with progress_bar() as progress:
        for number, run in enumerate(replays):
            if writer:
                writer.write(number, run)
            if plot and (len(plotted) < _RUNS_PLOTTED or run.outcome == "violated"):
                plotted.append(run)
            details.append(_details(run))
            progress("simulating", number + 1, runs)
    if plot:
        from robabst_cli.plots.replays import plot_replay

        plot_replay(controller, plotted[: 2 * _RUNS_PLOTTED], plot)
    outcomes = Counter(each["outcome"] for each in details)
    facts = {
        "runs": runs,
        "violations": outcomes["violated"],
        "done": outcomes["done"],
        "outside": outcomes["outside"],
        "replays": details,
    }
    if wanted is not None:
        total = sum(each["end_time"] for each in details)
        facts["overridden"] = sum(each["overridden_time"] for each in details) / (total or 1)
    return facts, _summary(controller, facts, draw)


def _details(run: Run) -> dict[str, Any]:
    return {
        "outcome": run.outcome,
        "violation": run.violation or None,
        "start": run.states[0].tolist(),
        "end_time": float(run.times[-1]),
        "time_bound": run.time_bound,
        **({} if run.cost is None else {"cost": run.cost, "cost_bound": run.cost_bound}),
        **({} if run.overridden is None else _overrides(run)),
        "visits": {name: len(times) for name, times in run.entries.items()},
        "first_entry": {name: times[0] if times else None for name, times in run.entries.items()},
    }


def _overrides(run: Run) -> dict[str, Any]:
    times = run.times[run.overridden]
    first = float(times[0]) if len(times) else None
    return {"overridden_time": run.overridden_time, "first_override": first}


def _shield_lines(controller: Controller, facts: dict[str, Any]) -> list[str]:
    from robabst_cli.diagnosis.shield import shield_limits

    numbered = enumerate(run["first_override"] for run in facts["replays"])
    firsts = [(time, number) for number, time in numbered if time is not None]
    line = "the wanted input was never overridden"
    if firsts:
        time, number = min(firsts)
        line = (
            f"the wanted input was overridden for {percent(facts['overridden'])} of the time, in "
            f"{count(len(firsts), 'run')}; soonest in run {number}, at t={time:.6g}"
        )
    return [f"  {each}" for each in (line, *shield_limits(controller))]


def _summary(controller: Controller, facts: dict[str, Any], draw: Draw) -> str:
    from robabst_cli.controller.monitor import has_liveness

    details, names = facts["replays"], controller.problem.state_names
    drawn = "no" if draw == "none" else draw
    lines = [
        f"{count(facts['runs'], 'run')} with {drawn} noise, delay and disturbance: "
        f"{facts['violations']} violated" + (f", {facts['done']} done" if facts["done"] else "")
    ]
    violated = [(number, run) for number, run in enumerate(details) if run["violation"]]
    lines += [
        f"  run {number}, from {named(names, run['start'])}, {run['violation']} "
        f"at t={run['end_time']:.6g}"
        for number, run in violated[:_VIOLATIONS_SHOWN]
    ]
    if costs := [run["cost"] for run in details if "cost" in run]:
        lines.append(f"  cost up to the goal: {min(costs):.4g} to {max(costs):.4g}")
    if facts["outside"]:
        lines.append(
            f"  {count(facts['outside'], 'run')} did not start: the state is outside X, or its "
            "measurement is outside the winning set. 'robabst plot' shows that set."
        )
    unfinished = [run for run in details if run["outcome"] == "time up"]
    if "overridden" in facts:
        lines += _shield_lines(controller, facts)
    elif unfinished and has_liveness(controller.problem.specification):
        visits = {
            name: [run["visits"][name] for run in unfinished] for name in details[0]["visits"]
        }
        spans = [f"{name} {min(each)} to {max(each)}" for name, each in visits.items() if any(each)]
        longest = max(run["end_time"] for run in unfinished)
        lines += [
            f"  entries into each region in runs of up to t={longest:.6g}: "
            f"{', '.join(spans) or 'none'}",
            "  A finite run can refute safety and the time bounds, but it cannot prove liveness: "
            "that rests on the synthesis.",
        ]
    return "\n".join(lines)
