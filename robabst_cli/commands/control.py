from __future__ import annotations

import io
import sys
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import click

from robabst_cli.commands import options
from robabst_cli.errors import InputError

if TYPE_CHECKING:
    from robabst_cli.controller.table import Loop

_LONGEST_LINE = 2**16


@click.command("control")
@options.controller_argument
def command(controller_path: str | None) -> None:
    """Run a controller as a filter: a measurement in, an answer out.

    \b
    Each line of numbers is answered at once with one of:
      the input values, then the time to hold them
      done       the specification is settled for good
      outside    no guarantee from here
      error ...  the line could not be read; the filter goes on
    The line 'reset' starts a new run and is answered 'ok'.

    With a shield, 'MEASUREMENT ; WANTED' gets the wanted input where that is proved safe.

    With '-' for CONTROLLER, the first line is the controller's path.
    """
    lines = _lines(sys.stdin.buffer)
    if controller_path == "-":
        controller_path = next(lines, "").strip()
    loop = options.read_controller(controller_path).start()
    for line in lines:
        sys.stdout.write(_answer(loop, line) + "\n")
        sys.stdout.flush()


def _lines(stream: Any) -> Iterator[str]:
    """Lines as they arrive; an overlong one is cut short, so that it gets one answer."""
    wide = stream.peek(2)[:2] in (b"\xff\xfe", b"\xfe\xff")
    text = io.TextIOWrapper(stream, "utf-16" if wide else "utf-8-sig", errors="replace")
    while line := (rest := text.readline(_LONGEST_LINE)):
        while len(rest) == _LONGEST_LINE and not rest.endswith("\n"):
            rest, line = text.readline(_LONGEST_LINE), "(overlong)"
        yield line


def _answer(loop: Loop, line: str) -> str:
    from robabst_cli.problem.vectors import parse_filtered, parse_measurement

    if line.strip().lower() == "reset":
        loop.reset()
        return "ok"
    controller, states = loop.controller, len(loop.controller.grid.measured)
    try:
        if controller.shield and ";" in line.rstrip().removesuffix(";"):
            decision = loop.filter(*parse_filtered(line, states, len(controller.problem.inputs)))
        else:
            decision = loop.step(parse_measurement(line, states))
    except InputError as error:
        if not controller.shield and line.count(";") == 1 and "in place of" in str(error):
            error = InputError(f"{error} A wanted input after ';' needs 'shield: true'.")
        return "error " + " ".join(str(error).split())
    if decision.status != "apply":
        return decision.status
    return " ".join(map(repr, [*decision.input.tolist(), decision.duration]))
