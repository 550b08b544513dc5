"""``kmverify place``."""

import math
import textwrap
from typing import Any

import click
from tabulate import tabulate

from kmoracle import InputError, Problem, blocks_to_json, problem_json, show_blocks, to_json
from kmverify.cli.inputs import Inputs, input_options
from kmverify.cli.output import json_option, objective_option, print_json, warnings_as_messages
from kmverify.cli.progress import working
from kmverify.files import output_suffix, save
from kmverify.solver.comparison import BlockComparison, compare_blocks
from kmverify.solver.design import Design
from kmverify.solver.layout import Array
from kmverify.solver.placement import place

NOT_FOR_PLACING = ("region", "output", "F", "K", "L")  # options that only a verdict uses
_MOST_ENTRIES = 600  # of a gain that is printed
_LONGEST_BLOCKS = 200  # characters; the report's table has a longer list pole by pole
_ANGLE_DECIMALS = 9  # so that rounding noise prints as 0


def describe(design: Design, gain_name: str = "F", saved: str | None = None) -> str:
    """The gain, its figures and its notes. ``saved`` names the file that holds it, if any."""
    notes = list(design.notes)
    if not design.converged:
        notes.append(
            "A better gain may exist, because the optimiser stopped before it had converged."
        )
    parts = [_gain(design, gain_name, saved), _figures(design)]
    if notes:
        parts.append("\n".join(wrapped(f"note: {note}") for note in notes))
    return "\n\n".join(parts)


def wrapped(text: str) -> str:
    return textwrap.fill(text, 100, subsequent_indent="  ", break_on_hyphens=False)


def _gain(design: Design, name: str, saved: str | None) -> str:
    """At full precision, since a gain cut to a few digits may not land.

    ``name`` is the reader's convention, F or K. An observer's gain is always L.
    """
    if design.F.size > _MOST_ENTRIES:
        size = f"The gain has {design.F.size} entries."
        if saved:
            return f"{size} It is in {saved}."
        return f"{size} Save it with --out FILE, or print it with --json."
    if design.problem.observer:
        return _matrix("L, for A-LC", design.L)
    if name == "K":
        return _matrix("K, for A-BK", design.K)
    return _matrix("F, for A+BF (K = -F)", design.F)


def _matrix(title: str, M: Array) -> str:
    rows = [[repr(x) for x in row] for row in M.tolist()]
    table = tabulate(rows, tablefmt="plain", disable_numparse=True, stralign="right")
    return f"{title}:\n{table}"


def _figures(design: Design) -> str:
    rows = []
    blocks = show_blocks(design.blocks)
    has_repeats = len(design.blocks) < design.problem.n
    if has_repeats and len(blocks) < _LONGEST_BLOCKS:
        rows.append(("Jordan blocks", blocks))
    rows.append(("norm of the gain", f"{design.gain:.6g}"))
    rows.append(("condition number of X", f"{design.condition:.6g}"))
    rows.append(("departure from normality", f"{design.departure:.6g}"))
    if design.angles is not None:
        degrees = ", ".join(map(_degrees, design.angles))
        rows.append(("degrees from the eigenvectors asked for", degrees))
    return tabulate(rows, tablefmt="plain", disable_numparse=True)


def _degrees(angle: float) -> str:
    if math.isnan(angle):
        return "free"
    return f"{round(math.degrees(angle), _ANGLE_DECIMALS):.3g}"


def _angles_to_json(angles: Array | None) -> list[float | None] | None:
    if angles is None:
        return None
    return [None if math.isnan(angle) else angle for angle in angles.tolist()]


def _result(design: Design, comparison: BlockComparison | None) -> Problem:
    """The problem and its gain, with the verdict and the figures as descriptive entries."""
    figures = {
        "blocks": blocks_to_json(design.blocks),
        "condition": to_json(design.condition),
        "unit_condition": [to_json(x) for x in design.unit_condition],
        "angles": _angles_to_json(design.angles),
        "gain": to_json(design.gain),
        "departure": to_json(design.departure),
        "converged": design.converged,
        "notes": [*design.problem.notes, *design.notes],
    }
    if comparison:
        figures["candidates"] = comparison.to_dict()["candidates"]
    report = design.report
    about = {"verdict": report.verdict.value, "reasons": list(report.reasons), "design": figures}
    return design.problem.replace(about={**design.problem.about, **about})


@click.command("place")
@click.argument("file", required=False)
@input_options(hidden=NOT_FOR_PLACING)
@objective_option
@click.option("--alpha", default=1.0, show_default=True, help="1 for robustness, 0 for least gain.")
@click.option("--max-gain", type=float, help="Keep the Frobenius norm of the gain within this.")
@click.option("--seed", default=0, show_default=True, help="Seed of the optimiser's starts.")
@click.option("--restarts", type=int, help="Number of random starts of the optimiser.")
@click.option("--max-iterations", type=int, help="The most iterations from each start.")
@click.option("--time-limit", type=float, help="Seconds for the optimiser.")
@click.option("--total-time-limit", type=float, help="Seconds for all, the check included.")
@click.option(
    "--compare-blocks",
    "compare",
    is_flag=True,
    help="Also show the designs for other Jordan blocks of the repeated poles.",
)
@click.option("--out", "-o", metavar="FILE", help="Save the problem and gain: .json, .mat or .npz.")
@json_option
def command(
    file: str | None, inputs: Inputs, compare: bool, out: str | None, as_json: bool, **options: Any
) -> int:
    """Find a gain for a problem, and verify it. The exit code is the verdict's.

    FILE is a JSON, .mat, .npz or .m file, or - for standard input. Options such as --poles add to
    it, or stand in for it. A gain in the file is ignored, but the new one is shown under its name.
    """
    if out is not None:
        # A JSON problem may be updated in place, since its other keys are kept.
        kept = None if output_suffix(out) == ".json" else file
        if inputs.reads(out, kept):
            raise InputError(f"the result would overwrite {out}, which is an input")
    reading = inputs.read(file, gain=False)
    comparison = None
    with warnings_as_messages(), working("placing"):
        if compare:
            comparison = compare_blocks(reading.problem, **options)
            design = comparison.chosen
        else:
            design = place(reading.problem, **options)
    result = _result(design, comparison)
    saved = None
    try:
        if out is not None:
            save(result, out)
            saved = out
    finally:  # the gain is shown even if it cannot be saved, and saved even if nobody is reading
        if as_json:
            print_json(problem_json.to_dict(result))
        else:
            click.echo(f"{design.report}\n\n{describe(design, reading.gain_name, saved)}")
            if comparison:
                click.echo(f"\n{comparison}")
    return design.report.verdict.exit_code
