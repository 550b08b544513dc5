"""``kmverify explain``."""

from dataclasses import replace
from typing import Any

import click

from kmoracle import Budget, InputError, Problem, transpose
from kmverify import plots
from kmverify.cli.inputs import Inputs, input_options
from kmverify.cli.output import json_option, print_json
from kmverify.cli.progress import working
from kmverify.files import formats
from kmverify.files.errors import MissingPartsError, ReducedObserverError
from kmverify.lab.explaining import answer
from kmverify.lab.question import Question, pose

_DRAWING = 4.0  # seconds kept for a plot
_LEAST_SHARE = 0.25  # of the time limit, which the inquiry gets however long reading took


def _without(inputs: Inputs, *roles: str) -> Inputs:
    parts = {role: value for role, value in inputs.parts.items() if role not in roles}
    names = {role: name for role, name in inputs.names.items() if role not in roles}
    return replace(inputs, parts=parts, names=names)


def _with_plant(inputs: Inputs, observer: Problem) -> Inputs:
    """The same options, with this observer's A and C in place of the user's."""
    rest = _without(inputs, "A", "C")
    plant = {"A": transpose(observer.A), "C": transpose(observer.B)}
    return replace(rest, parts=rest.parts | plant)


def _read(inputs: Inputs, file: str | None, budget: Budget) -> Question:
    """Here --region goes beside the poles, and stands in for them only if there are none."""
    found = None if file is None else formats.read_variables(file)  # standard input reads once

    def read(options: Inputs) -> Problem:
        return options.read(file, found=found).problem

    region = inputs.parts.get("region")
    with_poles = _without(inputs, "region") if region is not None else inputs
    try:
        problem = read(with_poles)
    except MissingPartsError as error:
        if region is None or "poles" not in error.missing:
            raise
        return pose(read(inputs), None, budget)
    except ReducedObserverError as error:
        if error.reduced is None:
            raise
        return pose(read(_with_plant(with_poles, error.reduced)), region, budget, is_reduced=True)
    if problem.region is not None:  # the file has a region of its own, which the option displaces
        return pose(problem.replace(region=region), None, budget)
    return pose(problem, region, budget)


@click.command("explain")
@click.argument("file", required=False)
@input_options(hidden=("eigenvectors",))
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
@click.option(
    "--verbose", "-v", is_flag=True, help="Also show float32, float16 and the poles' sensitivity."
)
@json_option
def command(
    file: str | None,
    inputs: Inputs,
    plot: str | None,
    time_limit: float,
    verbose: bool,
    as_json: bool,
    **options: Any,
) -> int:
    """Say why the gain in FILE missed, and what to do. Without a gain, assess the problem.

    With poles, --region says where they must stay when the gain is rounded for hardware.
    The exit code is 0 whatever the cause; use `kmverify verify` as a gate.
    """
    plots.check_path(plot)
    if not time_limit >= 0:
        raise InputError(f"--time-limit must be 0 or more seconds, not {time_limit}")
    with working(f"explaining, for up to {time_limit:g} s"):
        whole = Budget(time_limit)
        question = _read(inputs, file, whole)
        seconds = whole.remaining - _DRAWING if plot else whole.remaining
        budget = Budget(max(seconds, _LEAST_SHARE * time_limit))
        explanation = replace(answer(question, budget, **options), time_limit=time_limit)
    if as_json:
        print_json(explanation.to_dict())
    else:
        click.echo(explanation.text(verbose=verbose))
    if plot:
        with working("drawing"):
            explanation.plot(plot)
    return 0
