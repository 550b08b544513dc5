"""What to tell the user about all that a run left without a verdict. Each note must be true."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from kmoracle import Problem
from kmverify.files import shell
from kmverify.files.variables import Variables
from kmverify.subjects.protocol import printable
from kmverify.subjects.watching import gains
from kmverify.subjects.watching.clues import CONTINUOUS, DISCRETE, Clues
from kmverify.subjects.watching.loops import Loop, is_observers, last
from kmverify.subjects.watching.programs import Program, Run
from kmverify.subjects.watching.workspace import Ending

_PLACES_POLES = re.compile(r"(?i)place|acker|pole|assign|bass|gain")
_FEWEST_ARGUMENTS = 2  # a system and the poles
_WITH_WRAPPERS = "To run it in MATLAB and judge its calls here, see --wrappers."
_WITH_WORKSPACE = (
    "To judge its gain, run it in MATLAB, save the workspace with save('design.mat'), and give "
    "that file to `kmverify verify`."
)
_LOOPS = {"K": "A-BK", "F": "A+BF", "L": "A-LC"}
_MOST_NAMED = 3  # a note for each of a dozen gains would bury the verdicts
_MOST_COMMANDS = 4  # for one gain; more would be harder to choose from than to write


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
            makes_calls = bool(run.records) or Clues(program.source).calls_place()
            in_matlab = _WITH_WRAPPERS if makes_calls else _WITH_WORKSPACE
            notes.append(_on_octaves_error(ending, in_matlab))
        elif ending.missing_module:
            notes.append(
                f"This Python has no module {printable(ending.missing_module)}. Install it, or "
                "give the environment that has it with --python, as in --python .venv."
            )
    return notes


def _on_octaves_error(ending: Ending, in_matlab: str) -> str:
    if package := ending.missing_package:
        return (
            f"The script needs Octave's {package} package, which is not installed. Install "
            f"octave-{package}, or run `pkg install -forge {package}` in Octave. {in_matlab}"
        )
    if ending.undefined:
        return (
            f"Octave knows no function or variable {ending.undefined}. If it is your own, define "
            f"it first. If it is MATLAB's, Octave cannot run this script. {in_matlab}"
        )
    if ending.error:
        return f"Octave's last error was: {printable(ending.error).rstrip('.')}. {in_matlab}"
    return in_matlab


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
    unjudged = gains.unjudged(found, made, Clues(program.source))
    # A gain that the user has named has a line of its own, with a verdict or what stood in its way.
    if asked.has_request or asked.judged is not None:
        unjudged = [gain for gain in unjudged if gain.name not in asked.names.values()]
    # So has L, if it is a reduced-order observer's, and no plant fits it for that reason.
    if gains.reduced_observer(found, made):
        unjudged = [gain for gain in unjudged if gain.name != "L"]

    notes = []
    for gain in unjudged[:_MOST_NAMED]:
        if any(loop.role == "L" and loop.sign == "+" for loop in gain.loops):
            notes.append(_on_added_observer(gain))
        elif asked.has_request and asked.judged is None:
            notes.append(_on_gain_beside_request(gain, asked))
        else:
            notes.append(_on_gain(gain, command))
    if others := [gain.name for gain in unjudged[_MOST_NAMED:]]:
        notes.append(printable(f"More seem to be gains, and were not judged: {', '.join(others)}."))
    return notes


def on_computed_request(program: Program, asked: Asked) -> list[str]:
    name = asked.names.get("poles")
    if not asked.has_request:  # so the variable of this name was taken
        name = "poles"
    if asked.judged is None or name is None:
        return []
    if last(name) not in Clues(program.source).computed_spectra():
        return []
    return [
        printable(
            f"The verdict may say nothing: the script computes {name} as eigenvalues, and any gain "
            "passes against those of its own loop. Unless they are the request, give --poles, "
            "--polynomial or --region."
        )
    ]


def on_reduced_observer(found: Variables, run: Run) -> list[str]:
    how = gains.reduced_observer(found, run.records)
    return [f"The variable L was not judged: {how}"] if how else []


def _lead(gain: gains.Unjudged) -> str:
    roles = {loop.role for loop in gain.loops}
    kind = f" for {_LOOPS[roles.pop()]}" if len(roles) == 1 else ""
    lead = f"The variable {gain.name} looks like a gain{kind}, and was not judged."
    if gain.is_altered:
        lead += " The gain that was judged has these entries in another order or with other signs."
    return lead


def _naming(gain: gains.Unjudged, loop: Loop, but_for: Collection[str] = ()) -> list[str]:
    """The options that name the gain and its plant."""
    options = []
    for role, name in loop.plant.names.items():
        if name != role and role not in but_for:  # else it is found unasked
            options += ["--var", f"{role}={name}"]
    return [*options, "--var", f"{loop.role}={gain.name}"]


def _written(gain: gains.Unjudged, loop: Loop) -> str:
    """The loop in the script's own names."""
    names = loop.plant.names
    product = f"{gain.name}*{names['C']}" if "C" in names else f"{names['B']}*{gain.name}"
    return f"{names['A']}{loop.sign}{product}"


def _on_added_observer(gain: gains.Unjudged) -> str:
    return printable(
        f"The variable {gain.name} looks like a gain for A+LC, and was not judged. kmverify takes "
        f"an observer's gain for A-LC, so store -{gain.name} in a variable, and give --var L=NAME."
    )


def _on_gain_beside_request(gain: gains.Unjudged, asked: Asked) -> str:
    """The user has said what was requested, so nothing is guessed about that."""
    if not gain.loops:
        return _on_unknown_plant(gain)
    ways = {}
    for loop in gain.loops:
        options = _naming(gain, loop, but_for=asked.names)
        if loop.time == DISCRETE and "A" not in asked.names:
            options += ["--time", DISCRETE]
        ways[shell.join(options)] = _written(gain, loop)
    listed = ", or ".join(f"{options} for {loop}" for options, loop in ways.items())
    if len(ways) == 1:
        (listed,) = ways
    return printable(f"{_lead(gain)} To judge it against your request, add {listed}")


def _on_unknown_plant(gain: gains.Unjudged) -> str:
    if is_observers(gain.name):
        how = f"--var A=NAME,C=NAME,L={gain.name},poles=NAME"
    else:
        how = f"--var A=NAME,B=NAME,K={gain.name},poles=NAME (for A+BF, F={gain.name})"
    return printable(
        f"{_lead(gain)} To judge it, name its plant and its poles, as in {how}. For a sampled "
        "plant, add --time discrete."
    )


def _on_gain(gain: gains.Unjudged, command: Sequence[str]) -> str:
    ways = _ways(gain)
    if not 0 < len(ways) <= _MOST_COMMANDS:
        return _on_unknown_plant(gain)
    lead = f"{_lead(gain)} {_on_request(gain)}"
    if len(ways) > 1:
        lead += f" The script does not show {_left_open(gain)}, so you must choose."
    lines = [printable(lead)]
    for loop, options in ways.items():
        lines += [printable(f"For {loop}, run"), _again(options, command)]
    return "\n".join(lines)


def _ways(gain: gains.Unjudged) -> dict[str, list[str]]:
    """Each loop that may be meant, in words, with the options that judge it."""
    ways = {}
    for loop in gain.loops:
        options = _naming(gain, loop)
        times = [loop.time]
        if len(gain.requests) == 1:
            options += ["--var", "=".join(gain.requests[0])]
        else:
            options += ["--region", "stable"]
            if loop.time is None:  # poles are met or missed in either time domain, unlike this
                times = [CONTINUOUS, DISCRETE]
        for time in times:
            if time is None:
                ways[_written(gain, loop)] = options
            else:
                ways[f"{_written(gain, loop)} in {time} time"] = [*options, "--time", time]
    return ways


def _on_request(gain: gains.Unjudged) -> str:
    names = [request.name for request in gain.requests]
    otherwise = "give --poles, --polynomial or --region"
    if gain.is_picked_as_met:
        return (
            f"{names[0]} is taken for the request only because the gain meets it (if you asked "
            f"for something else, {otherwise})."
        )
    if len(names) == 1:
        return f"The request seems to be {names[0]} (if not, {otherwise})."
    how = f"To say what you asked for, {otherwise}."
    if names:
        listed = " or ".join("--var " + "=".join(request) for request in gain.requests)
        how = f"Several variables could be the request: choose with {listed}."
    return f"{how} What follows asks only whether the loop is stable."


def _left_open(gain: gains.Unjudged) -> str:
    choices = []
    if len({loop.plant for loop in gain.loops}) > 1:
        choices.append("the plant")
    if len({loop.sign for loop in gain.loops}) > 1:
        choices.append("the sign of the feedback")
    if len(gain.requests) != 1 and any(loop.time is None for loop in gain.loops):
        choices.append("the time domain")
    return " or ".join(choices)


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
