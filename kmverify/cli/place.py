"""``kmverify place``."""

from typing import Any

import click
import numpy as np

from kmoracle import InputError, Problem, blocks_to_json, problem_json, show_blocks, to_json
from kmverify.cli.inputs import Inputs, takes_inputs
from kmverify.cli.output import json_option, objective_option, print_json, warnings_as_messages
from kmverify.cli.progress import working
from kmverify.files import output_suffix, save
from kmverify.solver.design import Design, gain_text
from kmverify.solver.placement import place

_MOST_SHOWN = 600  # entries of a gain


def describe(design: Design, gain_name: str = "F", saved: str | None = None) -> str:
    blocks = show_blocks(design.blocks)
    lines = [
        f"blocks {blocks}, " * (len(blocks) < 200) + f"condition {design.condition:.6g}, "
        f"gain {design.gain:.6g}, departure from normality {design.departure:.6g}",
        "with unit columns, condition {:.6g} (Frobenius) and {:.6g} (2-norm)".format(
            *design.unit_condition
        ),
    ]
    if design.angles is not None:
        degrees = (
            "free" if np.isnan(x) else f"{round(np.degrees(x), 9):.3g}" for x in design.angles
        )
        lines.append(f"degrees from the eigenvectors asked for: {', '.join(degrees)}")
    notes = [*design.notes, *([] if design.converged else ["The optimiser stopped at its budget."])]
    if design.F.size <= _MOST_SHOWN:
        gain = gain_text(design.problem, gain_name)
    else:
        where = (
            f"It is in {saved}." if saved else "Save it with --out FILE, or print it with --json."
        )
        gain = f"The gain has {design.F.size} entries. {where}"
    return "\n".join([gain, "", *lines, *(f"note: {note}" for note in notes)])


def _result(design: Design) -> Problem:
    """The problem and its gain, with the verdict and the figures as descriptive entries."""
    figures = {
        "blocks": blocks_to_json(design.blocks),
        "condition": to_json(design.condition),
        "unit_condition": [to_json(x) for x in design.unit_condition],
        "angles": None
        if design.angles is None
        else [None if x != x else x for x in design.angles.tolist()],
        "gain": to_json(design.gain),
        "departure": to_json(design.departure),
        "converged": design.converged,
        "notes": [*design.problem.notes, *design.notes],
    }
    report = design.report
    about = {"verdict": report.verdict.value, "reasons": list(report.reasons), "design": figures}
    return design.problem.replace(about={**design.problem.about, **about})


@click.command("place")
@click.argument("file", required=False)
@takes_inputs
@objective_option
@click.option("--alpha", default=1.0, show_default=True, help="1 for robustness, 0 for least gain.")
@click.option("--max-gain", type=float, help="Keep the Frobenius norm of the gain within this.")
@click.option("--seed", default=0, show_default=True, help="Seed of the optimiser's starts.")
@click.option("--restarts", type=int, help="Number of starts.")
@click.option("--max-iterations", type=int, help="Iterations per descent.")
@click.option("--time-limit", type=float, help="Seconds for the optimiser.")
@click.option("--total-time-limit", type=float, help="Seconds for all, the check included.")
@click.option("--out", "-o", metavar="FILE", help="Save the problem and gain: .json, .mat or .npz.")
@json_option
def command(
    file: str | None, inputs: Inputs, out: str | None, as_json: bool, **options: Any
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
    with warnings_as_messages(), working("placing"):
        design = place(reading.problem, **options)
    result, saved = _result(design), None
    try:
        if out is not None:
            save(result, out)
            saved = out
    finally:  # the gain is shown even if it cannot be saved, and saved even if nobody is reading
        if as_json:
            print_json(problem_json.to_dict(result))
        else:
            click.echo(f"{design.report}\n\n{describe(design, reading.gain_name, saved)}")
    return design.report.verdict.exit_code
