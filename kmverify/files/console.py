"""Text copied from a console: prompts, commands, and the variables that they show.

A variable has the last value that the text shows or types for it. Commands are never run, so one
that assigns anything but a literal, or does so in a loop or branch, leaves the variable unusable
until it is shown again.
"""

import re
from dataclasses import dataclass, field
from typing import Any

from kmoracle import InputError
from kmverify.files import brackets, console_commands, displays, script
from kmverify.files.console_commands import NAME
from kmverify.files.limits import MAX_LINES, MAX_VALUES
from kmverify.files.table import POINT, Table
from kmverify.files.variables import EMPTY, OBJECT, PERIOD, Collector, Unusable

_PROMPT = r"K?>>>?+|>|-->|(?:octave|julia)[\w.:-]*+>|In ?\[[0-9]++\]:=?"
_OUTPUT = r"Out ?\[[0-9]++\](?://\w++)?[:=]"
_ARRAY = r"(?:array|[Mm]atrix)\(\s*+\["
_LIST_OF_LISTS = r"\{\{|\[\[[^]]*+\],\s*+\["
_CUT_SHORT = r"\[(?:[^\n.]|\.(?!\.\.))*+\.\.\.[-+,.0-9ej ]++\]"
_MARK = re.compile(  # a line that neither a script nor a table has
    rf"^[ \t]*+(?:(?:{_PROMPT}) *+[A-Za-z\[]|{_OUTPUT}|{NAME}:\s*+(?:\[[\[ ]*+-?[0-9]|{_ARRAY})"
    rf"|{NAME} *+= *+(?:$|{displays.SIZE} *+$|{_ARRAY}|{_LIST_OF_LISTS}|{_CUT_SHORT}))",
    re.MULTILINE,
)
_LINE = re.compile(
    rf"(?P<indent> *+)(?:(?:{_PROMPT})(?P<command>.*)|{_OUTPUT}(?P<output>.*)"
    rf"|(?P<name>{NAME})(?: *+=|:(?= *+(?:$|\[|{_ARRAY})))(?P<value>.*))"
)
_MORE = re.compile(r" *+(?:\.\.\.:?|\+|>)(?= |$)")  # the prompt for the rest of a command
_PROSE = re.compile(rf"(?!{displays.COLUMNS}|{_ARRAY}|(?i:nan?|inf)\b)[A-Za-z]{{2}}")
_TIME = re.compile(r" *+(Continuous|Discrete)-time (?:state-space )?model")
_UNNAMED = "ans"
_MATLAB = re.compile(r" *+(?:K?>>(?!>)|octave|-->)")  # the prompts at which a name runs a script
_QUIET = {*script.HARMLESS_ALONE, "cd", "dir", "doc", "edit", "exit", "help", "ls", "quit", "ver"}
_QUIET |= {"date", "else", "end", "endfor", "endif", "endwhile", "simulink", "workspace"}
_SECONDS = r"[0-9]{1,20}+\.?[0-9]{0,20}(?:e[-+]?[0-9]{1,2})?"
_PERIOD = re.compile(rf" *+Sampl(?:e|ing) time: ({_SECONDS})")
_DT = re.compile(rf"^dt = (True|{_SECONDS})[ \t]*+$", re.MULTILINE)


@dataclass
class _Display:
    name: str
    line: int
    lines: list[str] = field(default_factory=list)
    labelled: bool = False  # whether the console printed the name above it
    may_be_script: bool = False  # whether it is under an unknown name, typed alone

    @property
    def text(self) -> str:
        return "\n".join(self.lines)


def matches(text: str) -> bool:
    return _MARK.search(text) is not None


def read(text: str, decimal: str | None = None) -> Any:
    """The variables as they stand at the end of the text, or the value if there is only one."""
    if text.count("\n") > 10 * MAX_LINES:
        raise InputError(f"it has more than the limit of {10 * MAX_LINES:,} lines")
    if len(text.split(None, MAX_VALUES)) + text.count(",") > MAX_VALUES:
        raise InputError(f"it holds more than the limit of {MAX_VALUES:,} values")
    transcript = _Transcript(text.split("\n"), decimal)
    values = transcript.read()
    if "<StateSpace>" in text and (dt := _DT.search(text)):  # python-control's display
        period = 1.0 if dt[1] == "True" else float(dt[1])
        values |= {"time": "discrete", PERIOD: period} if period else {"time": "continuous"}
    if len(values) == 1:
        ((name, value),) = values.items()
        if isinstance(value, Unusable):
            raise InputError(f"{name} {value.reason}")
        return value
    for name, value in values.items():
        if isinstance(value, Table):
            values[name] = value.under(decimal or POINT)
    return values


class _Transcript:
    def __init__(self, lines: list[str], decimal: str | None) -> None:
        self.lines, self.decimal = lines, decimal
        self.number = 0  # of the line last taken
        self.found = Collector()
        self.display = _Display(_UNNAMED, 1)
        self.structs: list[tuple[int, str]] = []  # the names that stand less indented above
        self.with_fields: set[str] = set()
        self.in_block = False  # within a loop or branch, which may run any number of times
        self.period = 0.0  # the sample time of the system being shown

    def read(self) -> dict[str, Any]:
        while self.number < len(self.lines):
            self._take(self._next())
        self._start(_UNNAMED)
        return self.found.values

    def _next(self) -> str:
        self.number += 1
        return self.lines[self.number - 1].replace("\u00a0", " ")

    def _take(self, line: str) -> None:
        match, shown = _LINE.fullmatch(line), self.display
        if match and match["command"] is not None and not _MORE.match(line):
            self.in_block = False
        if time := _TIME.match(line):
            self._start(_UNNAMED)
            self._system(time[1].lower())
        elif period := _PERIOD.match(line):
            self._start(_UNNAMED)
            self.period = float(period[1])
        elif (command := self._typed(line, match)) is not None:
            self._start(_UNNAMED)
            self._command(self._whole(command), runs_scripts=bool(_MATLAB.match(line)))
        elif match is None:
            if _PROSE.match(line) and _ends_in_numbers(shown.lines):
                self._start(_UNNAMED)
            self.display.lines.append(self._whole(line) if brackets.matches(line) else line)
        elif match["output"] is not None:
            self._start(_UNNAMED if _has_numbers(shown) else shown.name)
            self.display.lines.append(self._whole(match["output"]))
        else:
            indent = len(match["indent"])
            self.structs = [(depth, name) for depth, name in self.structs if depth < indent]
            name = f"{self.structs[-1][1]}.{match['name']}" if self.structs else match["name"]
            if self.structs and _has_numbers(shown) and shown.name == self.structs[-1][1]:
                name, self.structs = match["name"], []  # only indented by the hand that copied it
            self._start(name, labelled=True)
            self.structs.append((indent, name[:1024]))
            self.display.lines.append(self._whole(match["value"]))

    def _typed(self, line: str, match: re.Match[str] | None) -> str | None:
        """The command on this line, if it is not output."""
        if match and match["command"] is not None:
            return match["command"]
        if (more := _MORE.match(line)) and re.match(r" *+[A-Za-z]", rest := line[more.end() :]):
            return rest.strip()
        silent = line.rstrip().endswith(";") or (self.in_block and not line.rstrip().endswith("="))
        return line if silent and console_commands.changes_something(line) else None

    def _whole(self, line: str) -> str:
        """The line, and those after it that it takes to close its brackets."""
        lines, depth = [line], _depth(line)
        while depth > 0 and self.number < len(self.lines):
            if re.match(_PROMPT, self.lines[self.number]) and not _MORE.match(
                self.lines[self.number]
            ):
                break
            line = self._next()
            more = _MORE.match(line)
            lines.append(line[more.end() :] if more and line[more.end() :].strip(" ,") else line)
            depth += _depth(line)
        return "\n".join(lines)

    def _start(self, name: str, *, labelled: bool = False) -> None:
        """Keep the display that ends here, and begin another."""
        shown, self.display = self.display, _Display(name, self.number, [], labelled)
        if shown.may_be_script and not (_has_numbers(shown) or name.split(".")[0] == shown.name):
            self._forget()
        if shown.name == _UNNAMED and shown.name in self.found.values and _has_numbers(shown):
            self._set(shown.name, Unusable("stands for several arrays, so keep only one"))
        elif _has_numbers(shown) or (shown.labelled and not name.startswith(f"{shown.name}.")):
            try:
                self._set(shown.name, displays.read(shown.text, self.decimal) or EMPTY)
            except InputError as error:
                self._set(shown.name, Unusable(f"(shown from line {shown.line}): {error}"))

    def _set(self, name: str, value: Any) -> None:
        self.found.visit()
        self.found.values[name] = value
        self.with_fields.add(name.partition(".")[0] if "." in name else "")

    def _forget(self, prefix: str = "") -> Unusable:
        """Make unusable the variables whose names start so."""
        unknown = Unusable(f"is computed, on line {self.number}, and not shown after that")
        if not prefix or prefix.partition(".")[0] in self.with_fields:
            self.found.visit()
            values = self.found.values
            values.update({name: unknown for name in values if name.startswith(prefix)})
        return unknown

    def _system(self, time: str) -> None:
        """The fields last shown were a state-space system's, and Octave's are in lower case."""
        last = self.structs[-1][1] if self.structs else ""
        prefix, values = last[: last.rfind(".") + 1], self.found.values
        for key in "abcde":
            if prefix + key in values:
                values[prefix + key.upper()] = values.pop(prefix + key)
        self._set(f"{prefix}time", time)
        if prefix:
            self._set(prefix[:-1], OBJECT)
        if self.period:
            self._set(prefix + PERIOD, self.period)
        self.period = 0.0

    def _command(self, command: str, runs_scripts: bool) -> None:
        """Take what a command assigns, and name the display that would follow it."""
        shown, self.structs = self.display, []
        known = self.found.values, self.with_fields, _QUIET
        for effect in console_commands.effects(command, has_tuples=not runs_scripts):
            if effect.hidden or shown.may_be_script:
                self._forget()
            shown.name = effect.shows or _UNNAMED
            self.in_block |= effect.opens_block
            is_new = not any(shown.name in names for names in known)
            shown.may_be_script = runs_scripts and effect.bare and is_new
            for target, value in effect.assigned.items():
                unknown = self._forget(f"{target}.")
                if not effect.opens_block or target in self.found.values:
                    self._set(target, value if value and not self.in_block else unknown)


def _depth(line: str) -> int:
    return sum(map(line.count, "([{")) - sum(map(line.count, ")]}"))


def _has_numbers(display: _Display) -> bool:
    """Prose may hold digits too, so rows that start with a word count only under a name."""
    return any(
        re.search("[0-9]", line) and (display.labelled or not _PROSE.match(line.lstrip()))
        for line in display.lines
    )


def _ends_in_numbers(lines: list[str]) -> bool:
    """Whether the last of the lines that is not blank is the end of a row."""
    last = next((line.rstrip() for line in reversed(lines[-5:]) if line.strip()), "")
    return bool(re.search(r"[0-9.][ij]?[])}]*\Z", last[-20:])) and not _PROSE.match(last)
