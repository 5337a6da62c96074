from pathlib import Path
from typing import Any

import click

from robabst_cli.commands import options
from robabst_cli.commands.output import progress_bar, result


@click.command("plot", short_help="Draw a problem, a controller, a replay or a store.")
@click.argument("path", metavar="FILE", type=options.FILE)
@click.option(
    "-o", "--output", metavar="OUT", type=options.FILE,
    help="A .png, .svg or .pdf file. Default: <stem>.png here.",
)  # fmt: skip
@click.option("--axes", metavar="X[,Y]", help="The states to show. Default: the first two.")
@click.option("--slice", metavar="x3=..", help="Fix hidden states; the others are projected away.")
@click.option(
    "--color", metavar="time|cost|INPUT", help="For a controller: what to colour by. Default: time."
)
@click.option(
    "--runs", type=click.IntRange(0, 100), metavar="N",
    help="For a controller: runs to draw. Default: 5.",
)  # fmt: skip
@click.option("--cells", is_flag=True, help="For a controller: draw the borders of its cells.")
@click.option("--state", metavar="x1=..,x2=..", help="For a store: the cell of the action.")
@click.option("--input", metavar="u=..", help="The input of a store's action or a problem's flow.")
@options.set_option
@options.json_option
def command(
    path: str, output: str | None, overrides: tuple[str, ...], as_json: bool, **choices: Any
) -> None:
    """Draw a problem, a controller, a replay or a store, and print the picture's path.

    \b
    problem     its regions and flow
    controller  its winning set, with the regions and a few runs
    replay CSV  states and inputs over time, with violations marked
    store       one action: radius, start set, tube, reachable set and successor cells
    """
    from robabst_cli.workflows.plotting import Choices, plot_file

    path = options.resolve_path(path, "controller")
    output = output or f"{Path(path).stem}.png"
    with progress_bar() as progress:
        progress("drawing", 0, 0)
        plot_file(path, output, Choices(set=overrides, **choices))
    result(as_json, {"picture": output}, output)
