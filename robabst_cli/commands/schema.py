import json

import click


@click.command("schema")
def command() -> None:
    """Print a JSON Schema of problem files, for editors."""
    from robabst_cli.reading.schema import json_schema

    click.echo(json.dumps(json_schema(), indent=2))
