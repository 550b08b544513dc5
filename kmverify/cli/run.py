"""``kmverify run``."""

import hashlib
import os
import re
from collections import Counter
from pathlib import Path, PureWindowsPath
from typing import Any

import click

from kmoracle import InputError, Verdict
from kmverify.cli import INTERRUPTED
from kmverify.cli.output import json_option, print_json
from kmverify.cli.verify import EXIT_CODES
from kmverify.files import save, source
from kmverify.subjects.watching import calls, programs, records
from kmverify.subjects.watching.calls import RAISED, Call


@click.command("run", context_settings={"allow_interspersed_args": False})
@click.argument("script", required=False)
@click.argument("args", nargs=-1, type=click.UNPROCESSED)
@click.option("-m", "is_module", is_flag=True, help="SCRIPT is a Python module, such as pytest.")
@click.option(
    "--watch",
    "watched",
    multiple=True,
    metavar="MODULE:FUNCTION",
    help="Also watch this f(A, B, poles). May be repeated.",
)
@click.option("--convention", metavar="A-BK|A+BF", help="The sign of the gains of --watch.")
@click.option("--python", metavar="INTERPRETER", help="The Python to run it in. [default: ours]")
@click.option("--tol", type=float, help="The tolerance of the verdicts. [default: 1e-6]")
@click.option("--atol", type=float, help="A pole this close always lands. [default: 0]")
@click.option("--time-limit", default=60.0, show_default=True, help="Seconds to judge one call.")
@click.option(
    "--out",
    default="kmverify-run",
    show_default=True,
    metavar="FOLDER",
    help="Where calls that do not pass are saved.",
)
@click.option("--wrappers", metavar="FOLDER", help="Write files that record calls in MATLAB.")
@json_option
def command(
    script: str | None,
    args: tuple[str, ...],
    is_module: bool,
    watched: tuple[str, ...],
    convention: str | None,
    python: str | None,
    out: str,
    wrappers: str | None,
    as_json: bool,
    **options: Any,
) -> int:
    """EXECUTE your program, and judge each pole placement that it makes.

    SCRIPT is a .py file, a .ipynb notebook, or a .m script for Octave. It runs with your rights,
    so give only code that you trust. Options go before it, and ARGS go to it. A .jsonl file of
    calls recorded earlier is judged without running anything.

    SciPy's place_poles, python-control's place, place_varga and place_acker, and Octave's place
    and acker are watched.

    Exit codes: the first that applies of 2 bad input or the program stopped early, 1 fail,
    4 undecided or no call seen, 3 ill-conditioned, and 0 pass.
    """
    if wrappers is not None and script is None:
        return _write_wrappers(wrappers, as_json)
    if script is None or wrappers is not None:
        raise InputError("give one of SCRIPT, -m MODULE and --wrappers FOLDER")
    calls.check_options(**options)
    if os.path.exists(out) and not os.path.isdir(out):
        raise InputError(f"--out takes a folder, and {out} is a file")
    if not is_module and script.lower().endswith(".jsonl"):
        if args:
            raise InputError(f"recorded calls take no arguments; options go before {script}")
        content = source.read_bytes(script)
        with source.naming(script):
            run, notes = programs.Run(records.parse(content)), []
    else:
        program = (programs.module if is_module else programs.script)(script, args, python)
        run, notes = programs.run(program, watched, convention, as_json), [program.unseen]
    seen = {record["routine"] for record in run.records}
    notes[:0] = [f"No call of {name} was seen." for name in watched if name not in seen]
    errors = [f"{script} {run.stopped}, so calls may be missing"] if run.stopped else []

    tally: Counter[str] = Counter()
    results: dict[str, list[dict[str, Any]]] = {"calls": [], RAISED: []}
    for record in run.records:
        call = calls.judge(record, **options)
        tally[call.outcome] += 1
        saved = _save(call, out, errors)
        if as_json:
            kind = RAISED if call.outcome == RAISED else "calls"
            results[kind].append({**call.to_dict(), "saved": saved})
        else:
            _show(call, saved)
    counts = {outcome: tally[outcome] for outcome in (*EXIT_CODES, RAISED)}
    if as_json:
        summary = {"counts": counts, "stopped": run.stopped, "notes": notes}
        print_json({"format": 1, **summary, **results})
    else:
        _summarise(counts, notes)
    for error in dict.fromkeys(errors):
        click.echo(f"error: {error}", err=True)
    if run.interrupted:
        return INTERRUPTED
    tally["bad-input"] += len(errors)
    codes = (code for outcome, code in reversed(EXIT_CODES.items()) if tally[outcome])
    return next(codes, Verdict.UNDECIDED.exit_code)


def _write_wrappers(folder: str, as_json: bool) -> int:
    programs.copy_wrappers(folder)
    record = os.path.join(folder, "calls.jsonl")
    if as_json:
        print_json({"format": 1, "wrappers": folder, "record": record})
    else:
        click.echo(
            f"Wrote the wrappers to {folder}. In MATLAB, add that folder with addpath, and run "
            f"your code.\nThen give {record} to `kmverify run`."
        )
    return 0


def _save(call: Call, folder: str, errors: list[str]) -> str | None:
    """Save a call that does not pass. Its name holds a digest, so it replaces no other problem."""
    if call or call.report is None:
        return None
    problem = call.report.problem
    stem = re.sub(r"\W+", "_", PureWindowsPath(call.file).stem)[:40].strip("_") or "call"
    digest = hashlib.sha256(repr(problem).encode()).hexdigest()[:8]
    path = Path(folder, f"{stem}-{call.line}-{digest}.json")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        save(problem.replace(about={"routine": call.routine, "source": call.place}), path)
    except (InputError, OSError) as error:
        errors.append(f"cannot save in {folder}: {getattr(error, 'strerror', error)}")
        return None
    return str(path)


def _show(call: Call, saved: str | None) -> None:
    why = "" if call else f": {call.message}"
    click.echo(f"{call.outcome:<16} {call.place} {call.routine}{why}")
    if saved:
        click.echo(f"{'':<16} saved as {saved}")


def _summarise(counts: dict[str, int], notes: list[str]) -> None:
    total = sum(counts.values())
    summary = ", ".join(f"{count} {outcome}" for outcome, count in counts.items() if count)
    if total:
        click.echo(f"\n{total} call{'s' * (total > 1)}: {summary}")
    else:
        click.echo("No placement call was seen. For a Python routine of your own, use --watch.")
    for note in notes:
        click.echo(f"note: {note}")
