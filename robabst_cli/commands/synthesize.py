from __future__ import annotations

import dataclasses
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from robabst_cli.commands import options
from robabst_cli.commands.output import negative_verdict, note, progress_bar, result, warn
from robabst_cli.language.numerals import digits_above, written
from robabst_cli.language.text import percent

if TYPE_CHECKING:
    from robabst_cli.controller.shield import Shield
    from robabst_cli.files.store import Header
    from robabst_cli.workflows.synthesis import Synthesis


compact_option = click.option(
    "--compact", is_flag=True,
    help="Choose moves for small tables and steady inputs, at some cost in time.",
)  # fmt: skip


@click.command("synthesize")
@click.argument("store_path", metavar="[STORE]", type=options.FILE, required=False)
@click.option(
    "-o", "--output", metavar="CONTROLLER", type=options.FILE,
    help="Default: <stem>.controller.h5 here.",
)  # fmt: skip
@click.option("--spec", metavar="FORMULA", help="Solve this formula in place of the problem's.")
@compact_option
@options.threads_option
@options.json_option
def command(
    store_path: str | None,
    output: str | None,
    spec: str | None,
    compact: bool,
    threads: int | None,
    as_json: bool,
) -> None:
    """Find a controller on a store, and print its path.

    STORE may be '-', to read its path from standard input; left out, it is the newest store here.
    With no controller, this says why and exits with 3.
    """
    from robabst_cli.diagnosis.advice import problem_warnings
    from robabst_cli.files.atomic import check_writable
    from robabst_cli.files.store import read_header, read_store
    from robabst_cli.reading.load import with_formula
    from robabst_cli.solving.sizing import require_room
    from robabst_cli.workflows.synthesis import check_formula, synthesize

    store_path = options.resolve_path(store_path, "store")
    output = output or f"{Path(store_path).stem}.controller.h5"
    check_writable(output, store_path)
    header = read_header(store_path)
    problem = header.problem if spec is None else with_formula(header.problem, spec)
    check_formula(problem)
    require_room(problem, layout=header.layout)
    warn([*problem.warnings, *problem_warnings(problem)])
    abstraction = read_store(store_path, pack=True)
    with progress_bar() as progress:
        found = synthesize(abstraction, spec, progress, compact=compact, threads=threads)
    save_outcome(found, header, output)
    if found.realizable:
        note(synthesis_summary(found, output))
    result(as_json, synthesis_facts(found, output), output if found.realizable else "")
    if not found.realizable:
        negative_verdict()


def save_outcome(found: Synthesis, store: Header, path: str) -> None:
    """Writes the controller, or says why there is none."""
    from robabst_cli.files.controller import save_controller
    from robabst_cli.files.newest import note_synthesis

    warn(found.warnings)
    if found.controller:
        origin = dataclasses.replace(
            found.controller, store_path=store.path, store_digest=store.digest
        )
        save_controller(origin, path)
    else:
        note(str(found.reason))
    note_synthesis(store.path, store.digest, found.realizable)


def synthesis_facts(found: Synthesis, path: str) -> dict[str, Any]:
    shield = found.controller and found.controller.shield
    return {
        "controller": path if found.realizable else None,
        "realizable": found.realizable,
        "cells": found.cells,
        "winning_cells": found.winning_cells,
        "winning_fraction": found.winning_fraction,
        "reason": found.reason,
        **({"shield": shield_facts(shield)} if shield else {}),
        **({"deadlines": found.deadlines} if found.deadlines else {}),
        **({"cost_bound": found.cost_bound} if found.cost_bound is not None else {}),
        **dict(zip(("quickest_time_bound", "time_bound"), found.slowing or (), strict=False)),
    }


def shield_facts(shield: Shield) -> dict[str, Any]:
    some, every = shield.shares()
    return {"cells": shield.cells.count, "some_pass": some, "all_pass": every}


def shield_summary(facts: dict[str, Any]) -> str:
    return (
        f"every input passes in {percent(facts['all_pass'])} of X, and some in "
        f"{percent(facts['some_pass'])}"
    )


def synthesis_summary(found: Synthesis, path: str) -> str:
    promises = [f"'{text}' within {time:.10g}" for text, time in found.deadlines.items()]
    if found.cost_bound is not None:
        promises.append(f"a cost of at most {written(digits_above(Fraction(found.cost_bound), 4))}")
    lines = [
        f"{path if found.realizable else 'No controller'}: {found.winning_cells:,} of "
        f"{found.cells:,} cells win, {percent(found.winning_fraction)} of X"
    ]
    if found.realizable and promises:
        lines.append(f"guaranteed: {', '.join(promises)}")
    if found.controller and found.controller.shield:
        lines.append(f"shield: {shield_summary(shield_facts(found.controller.shield))}")
    if found.slowing:
        lines.append(f"compact: {_price(*found.slowing)}")
    return "\n  ".join(lines)


def _price(quickest: float, compact: float) -> str:
    if not quickest:
        return "no goal is left to reach, so it costs no time"
    return (
        f"a goal is reached within {compact:.6g}, against {quickest:.6g} without --compact "
        f"({compact / quickest - 1:+.0%})"
    )
