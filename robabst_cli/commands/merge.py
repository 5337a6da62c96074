import click

from robabst_cli.commands import options
from robabst_cli.commands.abstract import store_facts, store_summary
from robabst_cli.commands.output import note, progress_bar, result


@click.command("merge", short_help="Join the parts from 'abstract --shard' into a store.")
@click.argument("parts", metavar="PART...", type=options.FILE, nargs=-1, required=True)
@click.option("-o", "--output", metavar="STORE", type=options.FILE, help="Default: <stem>.h5 here.")
@options.json_option
def command(parts: tuple[str, ...], output: str | None, as_json: bool) -> None:
    """Join the parts from 'abstract --shard' into a store, and print its path.

    The parts may come in any order, and are left in place. Any that is missing, repeated, damaged,
    unfinished or from another job is named, and nothing is written.
    """
    from robabst_cli.distribution.merging import merge

    with progress_bar() as progress:
        header = merge(parts, output or None, note, progress)
    note(store_summary(header))
    result(as_json, store_facts(header), header.path)
