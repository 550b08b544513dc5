"""What the commands share in their options and their output."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import click

from kmverify.files.json_text import dumps

json_option = click.option(
    "--json", "as_json", is_flag=True, help="Print one JSON object, and nothing else."
)
objective_option = click.option(
    "--objective",
    type=click.Choice(["conditioning", "normality"]),
    default="conditioning",
    show_default=True,
    help="The measure of robustness.",
)


def print_json(data: dict[str, Any]) -> None:
    click.echo(dumps(data), nl=False)


@contextmanager
def warnings_as_messages() -> Iterator[None]:
    """Print warnings on standard error as plain sentences, without a source line."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", RuntimeWarning)
        yield
    for warning in caught:
        click.echo(f"warning: {warning.message}", err=True)
