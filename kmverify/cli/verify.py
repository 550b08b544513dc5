"""``kmverify verify``."""

import os
import traceback
from collections import Counter
from collections.abc import Callable
from functools import partial
from pathlib import Path
from time import monotonic
from typing import Any, TypeAlias

import click

from kmoracle import InputError, Problem, Report, Verdict, verify
from kmverify.cli import BAD_INPUT, INTERNAL_ERROR
from kmverify.cli.inputs import Inputs, takes_inputs
from kmverify.cli.output import json_option, print_json
from kmverify.cli.progress import working
from kmverify.files import source
from kmverify.files.formats import PROBLEM_SUFFIXES

Judge: TypeAlias = Callable[[Problem], Report]

# Several files get the exit code of the last of these outcomes that any of them has.
EXIT_CODES = {
    **{
        verdict.value: verdict.exit_code
        for verdict in (Verdict.PASS, Verdict.ILL_CONDITIONED, Verdict.UNDECIDED, Verdict.FAIL)
    },
    "bad-input": BAD_INPUT,
    "internal-error": INTERNAL_ERROR,
}


@click.command("verify")
@click.argument("files", nargs=-1)
@takes_inputs
@click.option("--time-limit", default=60.0, show_default=True, help="Seconds before undecided.")
@click.option("--digits", type=int, metavar="N", help="Work the bounds and chains to N digits.")
@click.option("--certificate", metavar="OUT", help="Write a proof that `kmverify check` rechecks.")
@json_option
def command(
    files: tuple[str, ...],
    inputs: Inputs,
    time_limit: float,
    digits: int | None,
    certificate: str | None,
    as_json: bool,
) -> int:
    """Judge a gain: F for A+BF, K for A-BK, or L for A-LC.

    FILES are JSON, .mat, .npz or .m files, folders of them, or - for standard input. Options
    such as --K add to a file, or stand in for it. A script is only read; see `kmverify run`.

    Exit codes: 0 pass, 1 fail, 2 bad input, 3 ill-conditioned, 4 undecided. Several files give the
    first of 2, 1, 4, 3 and 0 that any of them has.
    """
    if not time_limit >= 0:
        raise InputError(f"--time-limit must be 0 or more seconds, not {time_limit}")
    judge = partial(verify, time_limit=time_limit, digits=digits)
    if len(files) > 1 or any(map(os.path.isdir, files)):
        if certificate is not None:
            raise InputError("a certificate is for one problem, so give one file")
        return _verify_many(files, inputs, judge, as_json)
    file = files[0] if files else None
    if certificate is not None and inputs.reads(certificate, file):
        raise InputError(f"the certificate would overwrite {certificate}, which is an input")
    with working(f"verifying, for up to {time_limit:g} s"):
        started, problem = monotonic(), inputs.read(file, gain=True).problem
        report = judge(problem, time_limit=max(round(time_limit - monotonic() + started, 1), 0))
        shown = report.to_dict() if as_json else str(report) + _chains_text(report, digits)
    (print_json if as_json else click.echo)(shown)  # type: ignore[arg-type]
    if certificate is not None:
        from kmverify.cli.check import write_certificate

        with working("writing the certificate"):
            write_certificate(report, certificate)
    return report.verdict.exit_code


def _chains_text(report: Report, digits: int | None) -> str:
    if digits is None or report.chains is None:
        return ""
    if report.problem.n**2 * digits > 5000:
        return "\n\n--json gives X and Lambda."
    import mpmath

    with mpmath.workdps(digits + 5):
        X, Lambda = (mpmath.nstr(M, digits) for M in (report.chains.X, report.chains.Lambda))
    return f"\n\nX:\n{X}\n\nLambda:\n{Lambda}"


def _verify_many(paths: tuple[str, ...], inputs: Inputs, judge: Judge, as_json: bool) -> int:
    results = []
    for path in dict.fromkeys(paths):
        for file, trouble in _files_in(path):
            result = _bad(file, trouble) if trouble else _result(file, inputs, judge, as_json)
            results.append(result)
            if not as_json:
                why = "" if result["outcome"] == Verdict.PASS else f": {result['message']}"
                name = file if file.isprintable() else repr(file)
                click.echo(f"{result['outcome']:<16} {name}{why}")
                for doubt in result.get("doubts", ()):
                    click.echo(f"{'':<16} note: {doubt}")
    tally = Counter(result["outcome"] for result in results)
    counts = {outcome: tally[outcome] for outcome in EXIT_CODES}
    if as_json:
        print_json({"format": 1, "counts": counts, "results": results})
    else:
        summary = ", ".join(f"{count} {outcome}" for outcome, count in counts.items() if count)
        click.echo(f"\n{len(results)} file{'s' * (len(results) > 1)}: {summary}")
    return next(code for outcome, code in reversed(EXIT_CODES.items()) if tally[outcome])


def _files_in(path: str) -> list[tuple[str, str | None]]:
    """The problem files at or below a path, and each folder that gives none with the reason."""
    if not os.path.isdir(path):
        return [(path, None)]
    errors: list[OSError] = []
    files = []
    for folder, folders, names in os.walk(path, onerror=errors.append):
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        for name in sorted(names):
            if Path(name).suffix.lower() in PROBLEM_SUFFIXES and not name.startswith("."):
                files.append(os.path.join(folder, name))
    found: list[tuple[str, str | None]] = [
        *((file, None if os.path.isfile(file) else "it is not a regular file") for file in files),
        *((error.filename, f"cannot read this folder: {error.strerror}") for error in errors),
    ]
    return found or [(path, f"this folder holds no {', '.join(PROBLEM_SUFFIXES)} files")]


def _result(file: str, inputs: Inputs, judge: Judge, as_json: bool) -> dict[str, Any]:
    try:
        reading = inputs.read(file, gain=True)
        with working("verifying"):
            report = judge(reading.problem)
        details = report.to_dict() if as_json else {"doubts": reading.doubts}
    except InputError as error:
        return _bad(file, str(error).removeprefix(f"{source.label(file)}: "))
    except Exception as error:  # one file must not hide the others, even through a bug
        traceback.print_exc()
        message = f"this is a bug in kmverify ({type(error).__name__})"
        return {**_bad(file, message), "outcome": "internal-error"}
    return {"file": file, "outcome": report.verdict.value, "message": report.reasons[0], **details}


def _bad(file: str, message: str) -> dict[str, Any]:
    return {"file": file, "outcome": "bad-input", "message": message, "verdict": None}
