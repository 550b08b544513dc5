"""``kmverify verify``."""

import os
import traceback
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from time import monotonic
from typing import Any, TypeAlias

import click

from kmoracle import InputError, Problem, Report, Verdict, verify
from kmverify.cli import BAD_INPUT, INTERNAL_ERROR
from kmverify.cli.inputs import Inputs, input_options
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
_MOST_DIGITS_SHOWN = 5000  # in the matrix X, which is about a screenful
_OUTCOME_WIDTH = 16


@click.command("verify")
@click.argument("files", nargs=-1)
@input_options(hidden=["eigenvectors"])
@click.option("--time-limit", default=60.0, show_default=True, help="Seconds before undecided.")
@click.option(
    "--digits", type=int, metavar="N", help="Work to N digits, and show the Jordan chains."
)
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
    such as --K add to a file, or stand in for it. A script is only read, and not run. To judge a
    gain that a script computes, use `kmverify run`, with --var poles=NAME or --poles if the script
    calls no placement routine.

    Exit codes: 0 pass, 1 fail, 2 bad input, 3 ill-conditioned, 4 undecided. Several files give the
    first of 2, 1, 4, 3 and 0 that any of them has.
    """
    if not time_limit >= 0:  # so that NaN is refused too
        raise InputError(f"--time-limit must be 0 or more seconds, not {time_limit}")
    if len(files) > 1 or any(map(os.path.isdir, files)):
        if certificate is not None:
            raise InputError("a certificate is for one problem, so give one file")
        judge = partial(verify, time_limit=time_limit, digits=digits)
        return _verify_many(files, inputs, judge, as_json)

    file = files[0] if files else None
    if certificate is not None and inputs.reads(certificate, file):
        raise InputError(f"the certificate would overwrite {certificate}, which is an input")
    report = _verify_one(file, inputs, time_limit, digits, as_json)
    if certificate is not None:
        from kmverify.cli.check import write_certificate

        with working("writing the certificate"):
            write_certificate(report, certificate)
    return report.verdict.exit_code


def _verify_one(
    file: str | None, inputs: Inputs, time_limit: float, digits: int | None, as_json: bool
) -> Report:
    # A report works some figures out as it is shown, so that too is done under the clock.
    with working(f"verifying, for up to {time_limit:g} s"):
        started = monotonic()
        problem = inputs.read(file, gain=True).problem
        left = round(time_limit - (monotonic() - started), 1)
        report = verify(problem, time_limit=max(left, 0), digits=digits)
        shown = report.to_dict() if as_json else str(report) + _chains_text(report, digits)
    if isinstance(shown, dict):
        print_json(shown)
    else:
        click.echo(shown)
    return report


def _chains_text(report: Report, digits: int | None) -> str:
    if digits is None or report.chains is None:
        return ""
    if report.problem.n**2 * digits > _MOST_DIGITS_SHOWN:
        return "\n\n--json gives X and Lambda."
    import mpmath

    with mpmath.workdps(digits + 5):
        X = mpmath.nstr(report.chains.X, digits)
        Lambda = mpmath.nstr(report.chains.Lambda, digits)
    return f"\n\nX:\n{X}\n\nLambda:\n{Lambda}"


@dataclass(frozen=True)
class _Result:
    """What became of one file among several."""

    file: str
    outcome: str  # a key of EXIT_CODES
    message: str
    report: dict[str, Any] | None = None  # for --json
    doubts: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        summary = {"file": self.file, "outcome": self.outcome, "message": self.message}
        return summary | ({"verdict": None} if self.report is None else self.report)

    def __str__(self) -> str:
        name = self.file if self.file.isprintable() else repr(self.file)
        line = f"{self.outcome:<{_OUTCOME_WIDTH}} {name}"
        if self.outcome != Verdict.PASS:
            line += f": {self.message}"
        notes = [f"{'':<{_OUTCOME_WIDTH}} note: {doubt}" for doubt in self.doubts]
        return "\n".join([line, *notes])


def _verify_many(paths: tuple[str, ...], inputs: Inputs, judge: Judge, as_json: bool) -> int:
    results = []
    for file, trouble in _files_in(paths):
        if trouble is None:
            results.append(_judge_file(file, inputs, judge, as_json))
        else:
            results.append(_Result(file, "bad-input", trouble))
        if not as_json:
            click.echo(results[-1])

    tally = Counter(result.outcome for result in results)
    counts = {outcome: tally[outcome] for outcome in EXIT_CODES}
    if as_json:
        print_json({"format": 1, "counts": counts, "results": [r.to_dict() for r in results]})
    else:
        total = "1 file" if len(results) == 1 else f"{len(results)} files"
        summary = ", ".join(f"{count} {outcome}" for outcome, count in counts.items() if count)
        click.echo(f"\n{total}: {summary}")
    return next(code for outcome, code in reversed(EXIT_CODES.items()) if tally[outcome])


def _files_in(paths: tuple[str, ...]) -> Iterator[tuple[str, str | None]]:
    """Each file at or below these paths, with the reason why it cannot be read, if one is known."""
    for path in dict.fromkeys(paths):
        if not os.path.isdir(path):
            yield path, None
        elif found := _files_below(path):
            yield from found
        else:
            yield path, f"this folder holds no {', '.join(PROBLEM_SUFFIXES)} files"


def _files_below(top: str) -> list[tuple[str, str | None]]:
    found: list[tuple[str, str | None]] = []
    errors: list[OSError] = []
    for folder, folders, names in os.walk(top, onerror=errors.append):
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        for name in sorted(names):
            if Path(name).suffix.lower() in PROBLEM_SUFFIXES and not name.startswith("."):
                file = os.path.join(folder, name)
                found.append((file, None if os.path.isfile(file) else "it is not a regular file"))
    found += [(error.filename, f"cannot read this folder: {error.strerror}") for error in errors]
    return found


def _judge_file(file: str, inputs: Inputs, judge: Judge, as_json: bool) -> _Result:
    try:
        reading = inputs.read(file, gain=True)
        with working("verifying"):
            report = judge(reading.problem)
        details = report.to_dict() if as_json else None
    except InputError as error:
        return _Result(file, "bad-input", str(error).removeprefix(f"{source.label(file)}: "))
    except Exception as error:  # one file must not hide the others, even through a bug
        traceback.print_exc()
        message = f"this is a bug in kmverify ({type(error).__name__})"
        return _Result(file, "internal-error", message)
    return _Result(file, report.verdict.value, report.reasons[0], details, reading.doubts)
