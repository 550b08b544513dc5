"""What to tell the user about all that a run left without a verdict. Each note must be true."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from kmoracle import Problem
from kmverify.files import shell
from kmverify.files.variables import Variables
from kmverify.subjects.protocol import printable
from kmverify.subjects.watching import gains
from kmverify.subjects.watching.programs import Program, Run
from kmverify.subjects.watching.workspace import Ending

_PLACES_POLES = re.compile(r"(?i)place|acker|pole|assign|bass|gain")
_FEWEST_ARGUMENTS = 2  # a system and the poles
_IN_MATLAB = "To run it in MATLAB and judge its calls here, see --wrappers."
_LOOPS = {"K": "A-BK", "F": "A+BF", "L": "A-LC"}
_MOST_NAMED = 3  # a note for each of a dozen gains would bury the verdicts


@dataclass(frozen=True)
class Asked:
    """What the user's options said of the final variables, and the problem that was judged."""

    names: Mapping[str, str]
    has_request: bool
    judged: Problem | None


def on_ending(program: Program, run: Run) -> list[str]:
    """Why the program stopped, where that is known, and what it did not do."""
    ending = run.ending
    notes = [f"{file} hides the wrapper, so its calls were not seen." for file in ending.hidden_by]
    if ending.skipped_drawing:
        notes.append("Octave cannot draw some plots here, so they were skipped.")
    if run.stopped and not run.interrupted:
        if program.octave_file:
            notes.append(_on_octaves_error(ending))
        elif ending.missing_module:
            notes.append(
                f"This Python has no module {printable(ending.missing_module)}. Install it, or "
                "give the environment that has it with --python, as in --python .venv."
            )
    return notes


def _on_octaves_error(ending: Ending) -> str:
    if package := ending.missing_package:
        return (
            f"The script needs Octave's {package} package, which is not installed. Install "
            f"octave-{package}, or run `pkg install -forge {package}` in Octave. {_IN_MATLAB}"
        )
    if ending.undefined:
        return (
            f"Octave knows no function or variable {ending.undefined}. If it is your own, define "
            f"it first. If it is MATLAB's, Octave cannot run this script. {_IN_MATLAB}"
        )
    if ending.error:
        return f"Octave's last error was: {printable(ending.error).rstrip('.')}. {_IN_MATLAB}"
    return _IN_MATLAB


def on_gains(
    found: Variables,
    program: Program,
    run: Run,
    command: Sequence[str],
    asked: Asked,
) -> list[str]:
    """``command`` holds the words that run the program again, after any new options."""
    made = list(run.records)
    if asked.judged is not None:
        made.append({"F": asked.judged.F, "A": asked.judged.A, "poles": asked.judged.poles})
    unjudged = gains.unjudged(found, made, program.source)
    # A gain that the user has named has a line of its own, with a verdict or what stood in its way.
    if asked.has_request or asked.judged is not None:
        unjudged = [gain for gain in unjudged if gain.name not in asked.names.values()]
    # So has L, if it is a reduced-order observer's, and no plant fits it for that reason.
    if gains.reduced_observer(found, made):
        unjudged = [gain for gain in unjudged if gain.name != "L"]

    notes = []
    for gain in unjudged[:_MOST_NAMED]:
        if asked.has_request and asked.judged is None:
            notes.append(_on_gain_beside_request(gain, asked))
        else:
            notes.append(_on_gain(gain, command))
    if others := [gain.name for gain in unjudged[_MOST_NAMED:]]:
        notes.append(printable(f"More seem to be gains, and were not judged: {', '.join(others)}."))
    return notes


def on_reduced_observer(found: Variables, run: Run) -> list[str]:
    how = gains.reduced_observer(found, run.records)
    return [f"The variable L was not judged: {how}"] if how else []


def _lead(gain: gains.Unjudged) -> str:
    return (
        f"The variable {gain.name} looks like a gain for {_LOOPS[gain.role]}, and was not judged."
    )


def _naming(gain: gains.Unjudged, but_for: Collection[str] = ()) -> list[str]:
    """The options that name the gain and its plant."""
    options = []
    for role, name in {**gain.plant, gain.role: gain.name}.items():
        is_found_unasked = name == role and role in gain.plant
        if not is_found_unasked and role not in but_for:
            options += ["--var", f"{role}={name}"]
    return options


def _on_gain_beside_request(gain: gains.Unjudged, asked: Asked) -> str:
    """The user has said what was requested, so nothing is guessed about that."""
    options = shell.join(_naming(gain, but_for=asked.names.keys() - {gain.role}))
    return printable(f"{_lead(gain)} To judge it against your request, add {options}")


def _on_gain(gain: gains.Unjudged, command: Sequence[str]) -> str:
    lead = _lead(gain)
    if not gain.plant:
        partner = "C" if gain.role == "L" else "B"
        example = f"--var A=NAME,{partner}=NAME,{gain.role}={gain.name},poles=NAME"
        return printable(f"{lead} To judge it, name its plant and its poles, as in {example}.")
    options = _naming(gain)
    if gain.request:
        ((role, name),) = gain.request.items()
        options += ["--var", f"{role}={name}"]
        condition = (
            f"The request seems to be {name} (if not, give --poles, --polynomial or --region). "
            "To judge it, run"
        )
    else:
        time = "discrete" if gain.looks_sampled else "continuous"
        condition = (
            "Say what you asked for with --poles, --polynomial or --region. To ask only whether "
            f"the loop is stable in {time} time, run"
        )
        options += ["--region", "stable", "--time", time]
    return printable(f"{lead} {condition}") + f"\n{_again(options, command)}"


def on_nothing_seen(program: Program, run: Run, command: Sequence[str]) -> list[str]:
    """The ways on for a program that ran to its end with no call, and left no evident gain."""
    note = (
        "To judge the variables that the program ends with, name the plant, the gain and the "
        "request, as in --var A=Ad,B=Bd,K=gain,poles=p."
    )
    if any(function.name == "main" for function in run.ending.functions):
        note += " Those of main() count too."
    notes = [note]
    for function in run.ending.functions:
        if function.arguments >= _FEWEST_ARGUMENTS and _PLACES_POLES.search(function.name):
            target = f"{function.module or program.module}:{function.name}"
            again = _again(["--watch", target, "--convention", "A-BK"], command)
            notes.append(
                f"If {function.name}(A, B, poles) returns a gain for A-BK, judge each call of it "
                f"with\n{again}"
            )
    return notes


def on_subprocesses(program: Program) -> str:
    if program.octave_file:
        return "Subprocesses are watched too, unless they start Octave with --norc."
    return (
        "Subprocesses are watched too, unless they drop PYTHONPATH or start Python with -E, -I "
        "or -S."
    )


def _again(options: Sequence[str], command: Sequence[str]) -> str:
    return shell.join(["kmverify", "run", *options, *command])
