"""``kmverify explain``."""

import click

from kmoracle import Problem
from kmverify import plots
from kmverify.cli.inputs import takes_problem
from kmverify.cli.output import json_option, print_json
from kmverify.lab.explanation import explain


@click.command("explain")
@takes_problem
@click.option("--digits", type=int, metavar="N", help="Also rerun with N significant digits.")
@click.option("--decimals", type=int, metavar="D", help="Also judge the gain at D decimal places.")
@click.option("--plot", metavar="FILE", help="Draw the poles and their scatter (.png, .svg, .pdf).")
@json_option
def command(
    problem: Problem, digits: int | None, decimals: int | None, plot: str | None, as_json: bool
) -> int:
    """Say why the gain in FILE missed, and what to do. Without a gain, assess the problem.

    The exit code is 0 whatever the cause; use `kmverify verify` as a gate.
    """
    plots.check_path(plot)
    explanation = explain(problem, digits=digits, decimals=decimals)
    if as_json:
        print_json(explanation.to_dict())
    else:
        click.echo(explanation)
    if plot:
        explanation.plot(plot)
    return 0
