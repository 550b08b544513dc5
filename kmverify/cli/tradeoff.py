"""``kmverify tradeoff``."""

from typing import Any

import click

from kmverify import plots
from kmverify.cli.inputs import Inputs, input_options
from kmverify.cli.output import json_option, objective_option, print_json, warnings_as_messages
from kmverify.cli.place import NOT_FOR_PLACING
from kmverify.cli.progress import working
from kmverify.solver.tradeoff import tradeoff


@click.command("tradeoff")
@click.argument("file", required=False)
@input_options(hidden=NOT_FOR_PLACING)
@objective_option
@click.option("--points", default=12, show_default=True, help="At most this many designs.")
@click.option("--seed", default=0, show_default=True, help="Seed of the optimiser's starts.")
@click.option("--plot", metavar="FILE", help="Draw the curve (.png, .svg or .pdf).")
@json_option
def command(
    file: str | None, inputs: Inputs, plot: str | None, as_json: bool, **options: Any
) -> int:
    """Find the best robustness at each size of gain, for the problem in FILE."""
    plots.check_path(plot)
    reading = inputs.read(file, gain=False)
    for doubt in reading.doubts:
        click.echo(doubt, err=True)
    with warnings_as_messages(), working("optimising"):
        curve = tradeoff(reading.problem, **options)
    if as_json:
        print_json(curve.to_dict())
    else:
        click.echo(curve)
    if plot:
        curve.plot(plot)
    return min(design.report.verdict.exit_code for design in curve.designs)
