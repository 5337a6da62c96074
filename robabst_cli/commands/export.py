import click

from robabst_cli.commands import options
from robabst_cli.commands.output import note, result, warn
from robabst_cli.errors import InputError


@click.command("export")
@options.controller_argument
@click.option(
    "--format", "format_name",
    type=click.Choice(["c", "csv", "scots", "mat", "passes"], case_sensitive=False),
    help="By default, what OUT's suffix says: .h, .csv, .scs or .mat. passes is a shield as CSV.",
)  # fmt: skip
@click.option(
    "-o", "--output", metavar="OUT", type=options.FILE, required=True, help="The file to write."
)
@click.option("--prefix", metavar="P", help="Starts every name in a C header. Default: robabst.")
@options.json_option
def command(
    controller_path: str | None,
    format_name: str | None,
    output: str,
    prefix: str | None,
    as_json: bool,
) -> None:
    """Write a controller for other tools, and print the file's path.

    \b
      c      one C99 header with constant tables, for a microcontroller
      csv    a row for each winning cell and memory state
      scots  a static controller of SCOTS v0.2
      mat    arrays for MATLAB and Octave
    """
    from robabst_cli.files.atomic import check_writable, is_stream
    from robabst_cli.files.exports import export, format_of
    from robabst_cli.files.newest import why_outdated

    format_name = format_of(output, format_name)
    if prefix is not None and format_name != "c":
        raise InputError(
            f"--prefix is for the names in a C header. Leave it out for {format_name}."
        )
    controller = options.read_controller(controller_path)
    path = controller.problem.source
    check_writable(output, path, controller.store_path)
    if controller_path is not None and (why := why_outdated(controller)):
        warn([f"{path}: {why}. The export is of the problem as it was then."])
    size = export(controller, output, format_name, "robabst" if prefix is None else prefix)
    if not is_stream(output):
        shown = f"{size:,} bytes" + " of tables in flash, beside the code" * (format_name == "c")
        note(f"{output}: {shown}")
        facts = {"export": output, "format": format_name, "controller": path, "bytes": size}
        result(as_json, facts, output)
