"""``kmverify check``."""

from typing import TYPE_CHECKING

import click

from kmoracle import InputError, checker
from kmverify.cli.output import json_option, print_json
from kmverify.cli.progress import working
from kmverify.files import atomic, json_text

if TYPE_CHECKING:
    from kmoracle import Report

MAX_BYTES = 128 * 2**20


def write_certificate(report: "Report", path: str) -> None:
    from kmoracle import certificate

    atomic.write_text(path, json_text.dumps(certificate(report)))


@click.command("check")
@click.argument("certificate")
@json_option
def command(certificate: str, as_json: bool) -> int:
    """Recheck CERTIFICATE in exact arithmetic, with no search.

    Exit codes: 0 it proves its verdict (whichever that is), 1 it does not, 2 it cannot be read.
    """
    data = json_text.read(certificate, max_bytes=MAX_BYTES)
    try:
        with working("checking"):
            statement = checker.check(data)
    except checker.Refused as refusal:
        if as_json:
            print_json({"format": 1, "holds": False, "verdict": None, "reason": str(refusal)})
        else:
            click.echo(f"refused: {refusal}")
        return 1
    except checker.Malformed as error:
        raise InputError(f"{certificate}: {error}") from None
    if as_json:
        print_json({"format": 1, "holds": True, "verdict": data["verdict"], "reason": statement})
    else:
        click.echo(f"holds: the verdict is {data['verdict']}, as {statement}")
    return 0
