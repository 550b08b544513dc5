"""What the commands share in their output."""

from typing import Any

import click

from kmverify.files.json_text import dumps

json_option = click.option(
    "--json", "as_json", is_flag=True, help="Print one JSON object, and nothing else."
)


def print_json(data: dict[str, Any]) -> None:
    click.echo(dumps(data), nl=False)
