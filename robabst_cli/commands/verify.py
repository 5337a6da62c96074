from __future__ import annotations

import dataclasses
import os
from typing import TYPE_CHECKING, Any

import click

from robabst_cli.commands import options
from robabst_cli.commands.output import negative_verdict, progress_bar, result, table
from robabst_cli.errors import InputError

if TYPE_CHECKING:
    from robabst_cli.controller.table import Controller
    from robabst_cli.verification.report import Verification

DEFAULT_SAMPLES = 50_000


@click.command("verify", short_help="Re-check a controller and its store with independent code.")
@options.controller_argument
@click.option(
    "--store", "store_path", metavar="STORE", type=options.FILE,
    help="Default: the store that the controller was made from.",
)  # fmt: skip
@click.option(
    "--samples", type=click.IntRange(0, 10**9), default=DEFAULT_SAMPLES, metavar="N",
    help=f"About how many trajectories to try; 0 for none. Default: {DEFAULT_SAMPLES}.",
)  # fmt: skip
@click.option("--seed", type=click.IntRange(min=0), default=0, metavar="S", help="Default: 0.")
@options.json_option
def command(
    controller_path: str | None, store_path: str | None, samples: int, seed: int, as_json: bool
) -> None:
    """Re-check a controller and its store, independently of the code that made them.

    It proves that the controller wins on the store, and samples trajectories of the true plant to
    test the store. CONTROLLER may be '-', to read its path from standard input; left out, it is
    the newest one here. Exits with 3, and gives a counterexample, if a check fails.
    """
    from robabst_cli.files.store import read_header, read_store
    from robabst_cli.language.formula_parser import format_formula
    from robabst_cli.verification.digest import with_refusals
    from robabst_cli.verification.entries import check_entries
    from robabst_cli.verification.verify import require_same_problem, verify

    controller = options.read_controller(controller_path, checked=False)
    store = _own_store(controller) if store_path is None else store_path
    store = options.resolve_path(store, "store")
    require_same_problem(controller, read_header(store, checked=False).problem)
    with progress_bar() as progress:
        found = verify(controller, read_store(store, checked=False), samples, seed, progress)
    entries = check_entries(controller.problem, controller.problem.source, store)
    found = dataclasses.replace(found, checks=(*found.checks, entries))
    found = with_refusals(found, controller.problem.source, store)
    formula = format_formula(controller.problem.specification)
    facts = {"store": store, "formula": formula, **_facts(found)}
    result(as_json, facts, f"Formula: {formula}\n\n{_report(found)}")
    if not found.verified:
        negative_verdict()


def _own_store(controller: Controller) -> str:
    store = controller.store_path
    if not (store and os.path.exists(store)):
        cause = f"its store, {store}, is missing" if store else "it records no store"
        raise InputError(
            f"{controller.problem.source}: {cause}. Name one with --store; "
            "'robabst abstract' builds it from the problem file."
        )
    return store


def _facts(found: Verification) -> dict[str, Any]:
    return {
        "verified": found.verified,
        "counterexample": found.counterexample,
        "checks": [{**vars(check), "passed": check.passed} for check in found.checks],
        "trajectories": found.trajectories,
        "notes": list(found.notes),
    }


def _report(found: Verification) -> str:
    checks = sorted(found.checks, key=lambda check: check.kind)
    lines = [table((c.kind, c.name, "ok" if c.passed else "FAILED", c.claim) for c in checks), ""]
    lines += [f"Note: {note}" for note in found.notes]
    lines += [
        f"Counterexample ({check.name}): {check.counterexample['message']}"
        for check in found.checks
        if check.counterexample
    ]
    lines.append(
        "Verified. A proof covers every case, given the store; sampling can only find faults."
        if found.verified
        else "Not verified. Do not rely on this controller."
    )
    return "\n".join(lines)
