"""``kmverify explain``."""

from dataclasses import replace
from time import monotonic
from typing import Any

import click

from kmoracle import InputError, Problem
from kmverify import plots
from kmverify.cli.inputs import Inputs, takes_inputs
from kmverify.cli.output import json_option, print_json
from kmverify.cli.progress import working
from kmverify.files import formats
from kmverify.lab.explaining import explain

_DRAWING = 4.0  # seconds kept for a plot


def _read(inputs: Inputs, file: str | None) -> tuple[Problem, Any]:
    """Here --region goes beside the poles, and stands in for them only if there are none."""
    parts = dict(inputs.parts)
    found = None if file is None else formats.read_variables(file)  # standard input reads once
    if parts.pop("region", None) is not None:
        try:
            problem = replace(inputs, parts=parts).read(file, found=found).problem
        except InputError as error:
            if "lacks poles" not in str(error):
                raise
        else:  # read with the file, the region is in the units of its sample time
            parts = {k: v for k, v in inputs.parts.items() if k not in ("poles", "blocks", "keep")}
            names = {k: v for k, v in inputs.names.items() if k not in ("poles", "blocks", "keep")}
            alone = replace(inputs, parts=parts, names=names).read(file, found=found)
            return problem, alone.problem.region
    return inputs.read(file, found=found).problem, None


@click.command("explain")
@click.argument("file", required=False)
@takes_inputs
@click.option("--digits", type=int, metavar="N", help="Also rerun with N significant digits.")
@click.option("--decimals", type=int, metavar="D", help="Also judge the gain at D decimal places.")
@click.option(
    "--fixed",
    metavar="Qm.n",
    multiple=True,
    help="Also judge it in fixed point, with a sign bit, m bits and n bits. Repeatable.",
)
@click.option("--plot", metavar="FILE", help="Draw the poles and their scatter (.png, .svg, .pdf).")
@click.option("--time-limit", default=60.0, show_default=True, help="Seconds for all of it.")
@json_option
def command(
    file: str | None,
    inputs: Inputs,
    plot: str | None,
    time_limit: float,
    as_json: bool,
    **options: Any,
) -> int:
    """Say why the gain in FILE missed, and what to do. Without a gain, assess the problem.

    With poles, --region says where they must stay when the gain is rounded for hardware.
    The exit code is 0 whatever the cause; use `kmverify verify` as a gate.
    """
    plots.check_path(plot)
    with working(f"explaining, for up to {time_limit:g} s"):
        started = monotonic()
        problem, region = _read(inputs, file)
        spent = monotonic() - started + _DRAWING * bool(plot)
        left = max(time_limit - spent, time_limit / 4) if time_limit >= 0 else time_limit
        explanation = explain(problem, region=region, time_limit=left, **options)
    explanation = replace(explanation, time_limit=time_limit)
    if as_json:
        print_json(explanation.to_dict())
    else:
        click.echo(explanation)
    if plot:
        with working("drawing"):
            explanation.plot(plot)
    return 0
