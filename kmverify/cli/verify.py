"""``kmverify verify``."""

import click

from kmoracle.judge import verify
from kmoracle.problem import Problem
from kmverify.cli.inputs import takes_problem
from kmverify.cli.output import json_option, print_json


@click.command("verify")
@takes_problem
@click.option("--time-limit", default=60.0, show_default=True, help="Seconds before undecided.")
@click.option("--certificate", metavar="OUT", help="Write a proof that `kmverify check` rechecks.")
@json_option
def command(problem: Problem, time_limit: float, certificate: str | None, as_json: bool) -> int:
    """Judge the gain in FILE: F for A+BF, or K for A-BK.

    Exit codes: 0 pass, 1 fail, 2 bad input, 3 ill-conditioned, 4 undecided.
    """
    report = verify(problem, time_limit=time_limit)
    if certificate:
        from kmverify.cli.check import write_certificate  # type: ignore[import-not-found]

        write_certificate(report, certificate)
    if as_json:
        print_json(report.to_dict())
    else:
        click.echo(report)
    return report.verdict.exit_code
