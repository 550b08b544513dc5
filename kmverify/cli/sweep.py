"""``kmverify sweep``."""

from contextlib import suppress
from pathlib import Path
from typing import Any

import click
from tabulate import tabulate

from kmoracle import InputError, clip
from kmverify.cases.catalogue import FAMILIES
from kmverify.cli import INTERRUPTED
from kmverify.cli.output import json_option, print_json
from kmverify.files.atomic import write_text
from kmverify.files.json_text import dumps
from kmverify.lab.digits import PRECISION
from kmverify.lab.sweeps import Sweep, sweep


def _read_number(word: str, option: str) -> float:
    """A whole number stays one, since a user's family may use it as a size."""
    with suppress(ValueError):
        return int(word)
    try:
        return float(word)
    except ValueError:
        raise InputError(f"{option} takes numbers, not {clip(word)!r}") from None


def _list_families(as_json: bool) -> None:
    keys = ("name", "quantity", "description")
    rows = [{key: getattr(family, key) for key in keys} for family in FAMILIES.values()]
    if as_json:
        print_json({"format": 1, "families": rows})
    else:
        click.echo(tabulate(rows, "keys", maxcolwidths=[None, None, 64]))


@click.command("sweep")
@click.argument("family", required=False)
@click.option(
    "--subject",
    "subjects",
    multiple=True,
    default=("kmverify", "scipy-yt"),
    show_default=True,
    help="As for audit. Repeatable.",
)
@click.option("--convention", metavar="A-BK|A+BF", help="The sign of a custom subject's gain.")
@click.option("--values", metavar="X,Y,...", help="The values to try. Your own family needs them.")
@click.option(
    "--vary", metavar=PRECISION, help="Vary the working digits, not the family's quantity."
)
@click.option("--at", metavar="X", help="With that, the family's member to use.")
@click.option(
    "--out",
    default="kmverify-sweep",
    show_default=True,
    metavar="DIR",
    help="For the CSV, the JSON and the plot.",
)
@click.option("--timeout", default=10.0, show_default=True, help="Seconds for one answer.")
@click.option("--workers", type=int, help="How many local workers. [default: one per core]")
@click.option("--scheduler", metavar="ADDRESS", help="Use the workers of this Dask scheduler.")
@json_option
def command(
    family: str | None, values: str | None, at: str | None, out: str, as_json: bool, **options: Any
) -> int:
    """Chart how accurately each method places the poles along FAMILY, a series of problems.

    FAMILY is a built-in name, or file.py:function for your own function from a number to a
    kmverify.Problem. That file is run. Without FAMILY, the built-in ones are listed.
    """
    if family is None:
        _list_families(as_json)
        return 0
    if Path(out).exists() and not Path(out).is_dir():
        raise InputError(f"--out takes a folder, and {out} is a file")
    if values is not None:
        options["values"] = [_read_number(word, "--values") for word in values.split(",")]
    if at is not None:
        options["at"] = _read_number(at, "--at")
    result = sweep(family, progress=True, **options)
    if as_json:
        print_json(result.to_dict())
    else:
        click.echo(result)
    _save(result, out)
    return 0 if result.complete else INTERRUPTED


def _save(result: Sweep, folder: str) -> None:
    name = result.family
    if result.varies_precision:
        name += f"-{PRECISION}"
    if not result.complete:  # do not replace a finished sweep
        name += "-interrupted"
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot create {folder}: {error.strerror}") from None
    stem = Path(folder, name)
    write_text(f"{stem}.csv", result.to_csv())
    write_text(f"{stem}.json", dumps(result.to_dict()))
    result.plot(f"{stem}.png")
    click.echo(f"\nwrote {stem}.csv, .json and .png", err=True)
