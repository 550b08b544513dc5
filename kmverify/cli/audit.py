"""``kmverify audit``."""

import os
from pathlib import Path
from typing import Any

import click

from kmoracle import InputError
from kmverify.cli.output import json_option, print_json
from kmverify.files.atomic import write_text


@click.command("audit")
@click.argument("subjects", metavar="SUBJECT...", nargs=-1)
@click.option("--convention", metavar="A-BK|A+BF", help="The sign of a custom subject's gain.")
@click.option(
    "--limit",
    "limits",
    multiple=True,
    metavar="NAME",
    help="Skip the cases beyond it: one-input, independent-inputs, real-poles, distinct-poles, "
    "multiplicity-up-to-rank, reachable or max-states=N. Or adjacent-conjugates, which orders the "
    "poles. Repeatable.",
)
@click.option("--python", metavar="INTERPRETER", help="Run the function in this environment.")
@click.option(
    "--level",
    "levels",
    multiple=True,
    metavar="LEVEL",
    help="Try only core (plain cases), hard, or contract (invalid requests and other types of "
    "array). Repeatable. [default: all]",
)
@click.option(
    "--examples",
    type=int,
    help="How many cases to try at most. [default: 100 hard ones, then the whole core]",
)
@click.option("--seed", type=int, help="Which hard cases. [default: 0]")
@click.option(
    "--case", "cases", multiple=True, metavar="FILE", help="Try only this problem. Repeatable."
)
@click.option("--may-refuse", is_flag=True, help="Exit 0, and not 4, if it refuses every --case.")
@click.option("--tol", type=float, help="The tolerance of the verdicts. [default: 1e-6]")
@click.option("--timeout", default=10.0, show_default=True, help="Seconds for one answer.")
@click.option("--shrink", default=10.0, show_default=True, help="Seconds for one reproducer.")
@click.option(
    "--out",
    default="kmverify-audit",
    show_default=True,
    metavar="DIR",
    help="For the journal and the reproducers. An unfinished audit there is resumed.",
)
@click.option("--fresh", is_flag=True, help="Do not resume.")
@click.option("--baseline", metavar="FILE", help="Count only what is worse than in this file.")
@click.option("--update-baseline", is_flag=True, help="Write this audit's results to that file.")
@click.option(
    "--aim",
    multiple=True,
    metavar="MEASURE",
    help="What the baseline guards: condition, gain, departure or none. Repeatable. [default: all]",
)
@click.option(
    "--compare",
    default=10,
    show_default=True,
    help="How many gains to set beside the best design known.",
)
@click.option(
    "--fail-on",
    multiple=True,
    metavar="KIND",
    help="Count this kind of weakness as a fault, or all with 'weakness'. Repeatable.",
)
@click.option("--workers", type=int, help="How many local workers. [default: one per core]")
@click.option("--scheduler", metavar="ADDRESS", help="Use the workers of this Dask scheduler.")
@click.option("--html", metavar="FILE", help="Write a report that sets the subjects side by side.")
@click.option("--junit", metavar="FILE", help="Write JUnit XML.")
@click.option("--export", metavar="FILE", help="Write the cases for a tool on another machine.")
@click.option("--quiet", is_flag=True, help="Show no progress.")
@json_option
def command(
    subjects: tuple[str, ...],
    html: str | None,
    junit: str | None,
    export: str | None,
    quiet: bool,
    as_json: bool,
    **options: Any,
) -> int:
    """Test pole-placement routines, and save small reproducers of their faults.

    \b
    A SUBJECT is one of:
      module:function, file.py:function   called as f(A, B, poles)
      'exec:COMMAND'                      a program that speaks JSON lines
      answers.jsonl                       the answers to exported cases
      scipy-yt, scipy-knv0, control-place, control-varga, control-acker,
      octave, scilab, kmverify

    Exit codes: 0 no fault, 1 a fault or a regression, 2 bad input, 4 nothing was judged.
    """
    for name in ("cases", "aim", "levels"):
        if not options[name]:  # click gives an empty tuple for a repeatable option that is absent
            options[name] = None
    if export is not None:
        if subjects or html or junit:
            raise InputError("--export only writes the cases, so it takes no subject and no report")
        return _export(export, as_json, options)
    from kmverify.auditing.auditor import audit

    _check_reports(
        [html, junit], [*subjects, options["baseline"], *(options["cases"] or ())], options["out"]
    )
    try:
        result = audit(*subjects, progress=not quiet, **options)
    except KeyboardInterrupt:
        again = "the same command without --fresh" if options["fresh"] else "the same command"
        click.echo(
            f"\nFinished cases are kept in {options['out']}. To resume, run {again}.", err=True
        )
        raise
    if html:
        write_text(html, result.to_html())
    if junit:
        write_text(junit, result.to_junit())
    if as_json:
        print_json(result.to_dict())
    else:
        click.echo(result)
    return result.exit_code


def _check_reports(reports: list[str | None], inputs: list[str | None], out: str) -> None:
    """Before the audit, which may be long."""
    taken = {os.path.realpath(path) for path in inputs if path}
    for path in filter(None, reports):
        target = Path(os.path.realpath(path))
        if str(target) in taken:
            raise InputError(f"cannot write {path}: this command uses it for something else")
        if target.is_dir() or not (target.parent.is_dir() or target.parent == Path(out).resolve()):
            raise InputError(f"cannot write {path}: it is not a file in a folder that exists")
        taken.add(str(target))


def _export(path: str, as_json: bool, options: dict[str, Any]) -> int:
    from kmverify.auditing import baseline, offline, plan
    from kmverify.auditing.reports.summary import counted
    from kmverify.subjects import contract

    _check_reports([path], [options["baseline"], *(options["cases"] or ())], ".")
    known = baseline.load(options["baseline"]) if options["baseline"] else None
    chosen = plan.make(
        options["seed"],
        options["examples"],
        None,
        options["cases"],
        known,
        options["levels"],
        options["update_baseline"],
    )
    if not chosen.examples:
        raise InputError("the contract is tried on a live subject, so it has no cases to export")
    cases, copies = offline.export(path, chosen, contract.read_limits(options["limits"]))
    if as_json:
        print_json({"format": 1, "file": path, "count": cases + copies, "copies": copies})
    else:
        name = Path(path).name.replace("'", "''")
        more = f" and {copies} renumbered copies" if copies else ""
        click.echo(
            f"Wrote {counted(cases, 'case')}{more} to {path}, with {offline.DRIVER} beside it.\n"
            "In MATLAB, or in Octave with the control package loaded:\n"
            f"  kmverify_driver(@place, 'A-BK', '{name}', 'answers.jsonl')\n"
            "Then judge the gains:\n  kmverify audit answers.jsonl"
        )
    return 0
