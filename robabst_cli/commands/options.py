"""Arguments and options that several commands share, and how they are read."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING

import click

from robabst_cli.commands.output import note, warn
from robabst_cli.errors import InputError
from robabst_cli.resources import limit_cores

if TYPE_CHECKING:
    from robabst_cli.controller.table import Controller
    from robabst_cli.problem.model import Problem

FILE = click.Path(readable=False)  # completes paths; the readers give the better messages


def _limit_threads(_context: click.Context, _option: object, threads: int | None) -> int | None:
    limit_cores(threads)
    return threads


problem_argument = click.argument("problem_path", metavar="PROBLEM", type=FILE)
controller_argument = click.argument(
    "controller_path", metavar="[CONTROLLER]", type=FILE, required=False
)
set_option = click.option(
    "--set",
    "overrides",
    multiple=True,
    metavar="KEY=VALUE",
    help="Change a key of the problem, as in states.v.noise=0.2. Repeatable.",
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
threads_option = click.option(
    "--threads",
    type=click.IntRange(1, 4096),
    metavar="N",
    callback=_limit_threads,
    help="Threads for the abstraction and for compiling. Default: the usable cores.",
)


def read_problem(path: str, overrides: Sequence[str], auto: bool = False) -> Problem:
    """Loads a problem and prints its warnings."""
    from robabst_cli.reading.load import load_problem, without_grid

    problem = load_problem(path, without_grid(path, overrides) if auto else overrides)
    warn(problem.warnings)
    return problem


def resolve_path(given: str | None, kind: str) -> str:
    """A path as given, read from standard input for `-`, or else the newest file of a kind."""
    if given is None:
        from robabst_cli.files.newest import newest

        given = newest(kind)
        note(f"Using the newest {kind}, {given}")
    elif given == "-":
        given = _path_in(sys.stdin.buffer.read(2**16), kind)
    return given


def _path_in(data: bytes, kind: str) -> str:
    """The path that the command before this one printed, plainly or in its JSON."""
    import json
    import os

    from robabst_cli.language.text import decode

    marked = data.startswith((b"\xef\xbb\xbf", b"\xff\xfe", b"\xfe\xff"))
    text = (decode(data, "standard input") if marked else os.fsdecode(data)).strip("\r\n")
    if text.startswith("{") and not os.path.exists(text):
        try:
            text = str(json.loads(text).get(kind) or "")
        except ValueError:
            text = ""
    if not text.strip() or "\0" in text or "\n" in text:
        raise InputError(
            f"standard input does not hold the path of one {kind}. "
            "If a command before this one failed, see its message."
        )
    return text if os.path.exists(text) else text.strip()


def read_controller(given: str | None, checked: bool = True) -> Controller:
    from robabst_cli.files import controller, newest

    path = resolve_path(given, "controller")
    found = controller.read_controller(path, checked=checked)
    if given is None and (why := newest.why_outdated(found)):
        raise InputError(
            f"{path}: {why}. Run 'robabst synthesize' again, or name this controller to use it "
            "anyway."
        )
    return found
