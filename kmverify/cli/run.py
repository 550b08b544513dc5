"""``kmverify run``."""

import hashlib
import os
import re
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path, PureWindowsPath
from typing import Any

import click

from kmoracle import InputError, Problem, Verdict
from kmverify.cli import INTERRUPTED
from kmverify.cli.inputs import Inputs, input_options
from kmverify.cli.output import json_option, print_json
from kmverify.cli.verify import EXIT_CODES
from kmverify.files import part_forms, save, shell, source
from kmverify.subjects.watching import advice, calls, programs, records
from kmverify.subjects.watching.calls import BAD_INPUT, RAISED, Call
from kmverify.subjects.watching.programs import Program, Run

_TOLERANCES = ("tol", "atol")
_REQUEST = ("var", "poles", "polynomial", "region", "dt", "time", "keep", "observer", "output")
_WHAT_IS_ASKED = ("poles", "polynomial", "region")
_LONGEST_STEM = 40  # of a saved file's name, since Windows limits the length of a path
_INDENT = " " * 17  # up to where a call's line names its place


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
@input_options(only=(*_REQUEST, *_TOLERANCES))
@click.option("--time-limit", default=60.0, show_default=True, help="Seconds to judge one call.")
@click.option(
    "--out",
    default="kmverify-run",
    show_default=True,
    metavar="FOLDER",
    help="Where calls that do not pass are saved.",
)
@click.option("--save-all", is_flag=True, help="Save the calls that pass too, as for explain.")
@click.option("--wrappers", metavar="FOLDER", help="Write files that record calls in MATLAB.")
@json_option
def command(
    script: str | None,
    args: tuple[str, ...],
    is_module: bool,
    watched: tuple[str, ...],
    convention: str | None,
    python: str | None,
    inputs: Inputs,
    time_limit: float,
    out: str,
    save_all: bool,
    wrappers: str | None,
    as_json: bool,
) -> int:
    """EXECUTE your program, and judge each pole placement that it makes.

    SCRIPT is a .py file, a .ipynb notebook, or a .m script for Octave. It runs with your rights,
    so give only code that you trust. Options go before it, and ARGS go to it. A .jsonl file of
    calls recorded earlier is judged without running anything.

    SciPy's place_poles, python-control's place, place_varga and place_acker, and Octave's place
    and acker are watched. For a gain that was made in any other way, give --var, --poles,
    --polynomial or --region. The variables that the program ends with are then judged too.

    Exit codes: the first that applies of 2 bad input or the program stopped early, 1 fail,
    4 undecided or nothing judged, 3 ill-conditioned, and 0 pass.
    """
    if wrappers is not None and script is None:
        return _write_wrappers(wrappers, as_json)
    if script is None or wrappers is not None:
        raise InputError("give one of SCRIPT, -m MODULE and --wrappers FOLDER")
    options = {key: inputs.parts.get(key) for key in _TOLERANCES} | {"time_limit": time_limit}
    calls.check_options(**options)
    if os.path.exists(out) and not os.path.isdir(out):
        raise InputError(f"--out takes a folder, and {out} is a file")

    asked = _asks_for_variables(inputs)
    program = _program(script, args, is_module, python)
    if program is None:
        run = _read_recorded(script, args, asked)
    else:
        run = programs.run(program, watched, convention, quiet=as_json, for_variables=asked)

    results = _Results(
        out, save_all, shown=not as_json, options=options, dt=_sample_time(run, inputs)
    )
    for record in run.records:
        results.add(calls.judge(record, **options))
    if asked:
        results.add(calls.judge_variables(script, lambda: _pose(run, inputs), **options))
    if run.stopped:
        results.errors.insert(0, f"{script} {run.stopped}, so calls may be missing")

    seen = {record["routine"] for record in run.records}
    notes = [f"No call of {name} was seen." for name in watched if name not in seen]
    notes += _on_late_options(args)
    if program is not None:
        again = _words_to_run_again(script, args, is_module, python)
        notes += _notes(program, run, results, again, inputs)
    results.finish(run, notes)
    return INTERRUPTED if run.interrupted else results.exit_code()


def _on_late_options(args: tuple[str, ...]) -> list[str]:
    ours = {name for option in command.params for name in option.opts if name.startswith("--")}
    given = dict.fromkeys(word.partition("=")[0] for word in args)
    return [
        f"kmverify did not use {name}: it came after the script, so it went to the script. If it "
        "was meant for kmverify, put it before the script."
        for name in given
        if name in ours
    ]


def _asks_for_variables(inputs: Inputs) -> bool:
    """Every option that describes a problem is about them, but for the tolerances."""
    described = inputs.parts.keys() - _TOLERANCES
    return bool(described or inputs.names) or inputs.observer is not None


def _program(
    script: str, args: tuple[str, ...], is_module: bool, python: str | None
) -> Program | None:
    """None for a file of recorded calls."""
    if is_module:
        return programs.module(script, args, python)
    if script.lower().endswith(".jsonl"):
        return None
    return programs.script(script, args, python)


def _read_recorded(path: str, args: tuple[str, ...], asked: bool) -> Run:
    if args:
        raise InputError(f"recorded calls take no arguments; options go before {path}")
    if asked:
        raise InputError(
            f"{path} holds calls, and no variables to judge. Save the workspace with "
            "save('design.mat'), and give that file and these options to `kmverify verify`"
        )
    content = source.read_bytes(path)
    with source.naming(path):
        return Run(records.parse(content))


def _pose(run: Run, inputs: Inputs) -> Problem:
    if run.ending.variables is None:
        raise InputError("the program ended in a way that left no variables to judge")
    return inputs.read(None, gain=True, found=run.ending.variables).problem


def _sample_time(run: Run, inputs: Inputs) -> Any:
    """That of --dt or --var dt=NAME, if it is a number."""
    dt = inputs.parts.get("dt")
    if dt is None and "dt" in inputs.names and run.ending.variables is not None:
        dt = run.ending.variables.values.get(inputs.names["dt"])
    if dt is None:
        return None
    try:
        return part_forms.single(dt, "dt")
    except InputError:  # the line on the final variables says so
        return None


def _words_to_run_again(
    script: str, args: tuple[str, ...], is_module: bool, python: str | None
) -> list[str]:
    words = [] if python is None else ["--python", python]
    if is_module:
        words.append("-m")
    return [*words, script, *args]


def _notes(
    program: Program, run: Run, results: "_Results", again: list[str], inputs: Inputs
) -> list[str]:
    asked = _asks_for_variables(inputs)
    notes = advice.on_ending(program, run)
    if run.stopped and results.judged is not None:
        notes.append("The final variables are those that the program had when it stopped.")
    found = run.ending.variables
    on_gains = []
    if found is not None:
        has_request = any(role in inputs.parts or role in inputs.names for role in _WHAT_IS_ASKED)
        said = advice.Asked(inputs.names, has_request, results.judged)
        notes += advice.on_computed_request(program, said)
        on_gains += advice.on_gains(found, program, run, again, said)
    if found is not None and not asked:
        on_gains += advice.on_reduced_observer(found, run)
    if not (asked or run.records or run.stopped or on_gains):
        notes += advice.on_nothing_seen(program, run, again)
        notes.append(advice.on_subprocesses(program))
    return notes + on_gains + list(dict.fromkeys(results.notes))


@dataclass
class _Results:
    """The verdicts so far. Each is saved and, unless JSON is to follow, shown as it comes."""

    folder: str
    save_all: bool
    shown: bool
    options: dict[str, Any]  # of `verify`
    dt: Any  # to save with the watched calls
    notes: list[str] = field(default_factory=list)
    tally: Counter[str] = field(default_factory=Counter)  # of the calls
    variables: Call | None = None
    errors: list[str] = field(default_factory=list)
    as_json: dict[str, Any] = field(
        default_factory=lambda: {"calls": [], RAISED: [], "workspace": None}
    )

    @property
    def judged(self) -> Problem | None:
        """The problem of the final variables, if it got a verdict."""
        if self.variables is None or self.variables.report is None:
            return None
        return self.variables.report.problem

    def add(self, call: Call) -> None:
        is_variables = call.routine == calls.VARIABLES
        if is_variables:
            self.variables = call
        else:
            self.tally[call.outcome] += 1
        saved = self._save(call)
        if self.shown:
            _show(call, saved)
            return
        entry = {**call.to_dict(), "saved": saved}
        if is_variables:
            self.as_json["workspace"] = entry
        else:
            self.as_json[RAISED if call.outcome == RAISED else "calls"].append(entry)

    def _save(self, call: Call) -> str | None:
        """The file's name holds a digest, so it replaces no other problem."""
        if call.report is None or (call and not self.save_all):
            return None
        problem = call.report.problem
        if self.dt and call is not self.variables:
            problem, obstacle = calls.with_sample_time(call.report, self.dt, **self.options)
            if obstacle:
                self.notes.append(f"{call.place} was saved without your dt: {obstacle}.")
        stem = re.sub(r"\W+", "_", PureWindowsPath(call.file).stem)[:_LONGEST_STEM].strip("_")
        if not stem:
            stem = "call"
        where = "end" if call is self.variables else call.line
        digest = hashlib.sha256(repr(problem).encode()).hexdigest()[:8]
        path = Path(self.folder, f"{stem}-{where}-{digest}.json")
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            save(problem.replace(about={"routine": call.routine, "source": call.place}), path)
        except (InputError, OSError) as error:
            self.errors.append(f"cannot save in {self.folder}: {getattr(error, 'strerror', error)}")
            return None
        return str(path)

    def finish(self, run: Run, notes: list[str]) -> None:
        counts = {outcome: self.tally[outcome] for outcome in (*EXIT_CODES, RAISED)}
        if self.shown:
            self._summarise(counts)
            for note in notes:
                click.echo(f"note: {note}".replace("\n", "\n      "))
        else:
            summary = {"counts": counts, "stopped": run.stopped, "notes": notes}
            print_json({"format": 1, **summary, **self.as_json})
        for error in dict.fromkeys(self.errors):
            click.echo(f"error: {error}", err=True)

    def _summarise(self, counts: dict[str, int]) -> None:
        total = sum(counts.values())
        if total:
            listed = ", ".join(f"{count} {outcome}" for outcome, count in counts.items() if count)
            line = f"{total} {'call' if total == 1 else 'calls'}: {listed}"
            if self.variables is not None:
                line += f"; final variables: {self.variables.outcome}"
            click.echo(f"\n{line}")
        elif self.variables is None:
            click.echo("No placement call was seen.")

    def exit_code(self) -> int:
        outcomes = set(self.tally)
        if self.variables is not None:
            outcomes.add(self.variables.outcome)
        if self.errors:
            outcomes.add(BAD_INPUT)
        for outcome, code in reversed(EXIT_CODES.items()):
            if outcome in outcomes:
                return code
        return Verdict.UNDECIDED.exit_code


def _show(call: Call, saved: str | None) -> None:
    line = f"{call.outcome:<16} {call.place} {call.routine}"
    click.echo(f"{line}: {call.remark}" if call.remark else line)
    for note in call.cautions:
        click.echo(f"{_INDENT}{note}")
    if saved is None:
        return
    click.echo(f"{_INDENT}saved as {saved}")
    if not call:
        click.echo(f"{_INDENT}for the cause, run: {shell.join(['kmverify', 'explain', saved])}")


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
