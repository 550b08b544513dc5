"""Text copied from a console: prompts, commands, and the variables that they show.

A variable has the last value that the text shows or types for it. Commands are never run, so one
that assigns anything but a literal, or does so in a loop or branch, leaves the variable unusable
until it is shown again. The text has been through `dialects.normalise`.
"""

import re
from dataclasses import dataclass, field, replace
from typing import Any

from kmoracle import InputError
from kmverify.files import brackets, console_commands, displays, script, skipped
from kmverify.files.console_commands import NAME, Effect
from kmverify.files.errors import LimitError
from kmverify.files.limits import MAX_PASTED_LINES, MAX_VALUES
from kmverify.files.table import POINT, Table
from kmverify.files.variables import EMPTY, OBJECT, PERIOD, Collector, Unusable, Variables

_PROMPT = r"K?>>>?+|>|-->|(?:octave|julia)[\w.:-]*+>|In ?\[[0-9]++\]:=?"
_OUTPUT = r"Out ?\[[0-9]++\](?://\w++)?[:=]"
_ARRAY = r"(?:\w{1,9}\.)?(?:(?:as)?array|[Mm]atrix)\(\s*+\["
_LIST_OF_LISTS = r"\{\{|\[\[[^]]*+\],\s*+\["
_CUT_SHORT = r"\[(?:[^\n.]|\.(?!\.\.))*+\.\.\.[-+,.0-9ej ]++\]"
_SHOWN_VALUE = (
    rf"$|{displays.SIZE} *+$|{_ARRAY}|{displays.FACTOR}(?:^|{_ARRAY})"
    rf"|{_LIST_OF_LISTS}|{_CUT_SHORT}"
)
_MARK = re.compile(  # a line that neither a script nor a table has
    rf"^[ \t]*+(?:(?:{_PROMPT}) *+[A-Za-z\[]|{_OUTPUT}|{NAME}:\s*+(?:\[[\[ ]*+-?[0-9]|{_ARRAY})"
    rf"|{NAME} *+= *+(?:{_SHOWN_VALUE}))",
    re.MULTILINE,
)
_LINE = re.compile(
    rf"(?P<indent> *+)(?:(?:{_PROMPT})(?P<command>.*)|{_OUTPUT}(?P<output>.*)"
    rf"|(?P<name>{NAME})(?: *+=|:(?= *+(?:$|\[|{_ARRAY})))(?P<value>.*))"
)
_MORE = re.compile(r" *+(?:\.\.\.:?|\+|>)(?= |$)")  # the prompt for the rest of a command
_PROSE = re.compile(rf"(?!{displays.COLUMNS}|{_ARRAY}|(?i:nan?|inf)\b)[A-Za-z]{{2}}")
# Python that was copied from an editor has no prompts.
_PYTHON_BLOCK = re.compile(r" *+(?:for \w++ in .*|def .*|(?:if|while) (?:\w++|.*[=<>(].*)|else):\Z")
_UPDATE = re.compile(r" *+([A-Za-z]\w*+)(?:[\[.]| *+[-+*/@]=)")  # K[0] = 1, K.sort() or K *= 2

_UNNAMED = "ans"
_LONGEST_NAME = 1024  # of a field, with the structs around it
_MATLAB = re.compile(r" *+(?:K?>>(?!>)|octave|-->)")  # the prompts at which a name runs a script
_QUIET = {  # the names that, typed alone, are neither variables nor scripts
    *script.HARMLESS_ALONE, "cd", "date", "dir", "doc", "edit", "else", "end", "endfor", "endif",
    "endwhile", "exit", "help", "ls", "quit", "simulink", "ver", "workspace",
}  # fmt: skip

_TIME = re.compile(r" *+(Continuous|Discrete)-time (?:state-space )?model")
_SECONDS = r"[0-9]{1,20}+\.?[0-9]{0,20}(?:e[-+]?[0-9]{1,2})?"
_PERIOD = re.compile(rf" *+Sampl(?:e|ing) time: ({_SECONDS})")
_DT = re.compile(rf"^dt = (True|{_SECONDS})[ \t]*+$", re.MULTILINE)


@dataclass
class _Display:
    """The lines that a console printed for one variable."""

    name: str
    line: int
    lines: list[str] = field(default_factory=list)
    labelled: bool = False  # whether the console printed the name above it
    may_be_script: bool = False  # whether it is under an unknown name, typed alone

    @property
    def has_numbers(self) -> bool:
        """Prose may hold digits too, so rows that start with a word count only under a name."""
        return any(
            re.search("[0-9]", line) and (self.labelled or not _PROSE.match(line.lstrip()))
            for line in self.lines
        )

    @property
    def ends_in_numbers(self) -> bool:
        """Whether the last of its lines that is not blank is the end of a row."""
        last = next((line.rstrip() for line in reversed(self.lines[-5:]) if line.strip()), "")
        return bool(re.search(r"[0-9.][ij]?[])}]*\Z", last[-20:])) and not _PROSE.match(last)


def matches(text: str) -> bool:
    return _MARK.search(text) is not None


def read(text: str, decimal: str | None = None) -> Variables | Table:
    """The variables as they stand at the end of the text, or the value if there is only one."""
    if text.count("\n") > MAX_PASTED_LINES:
        raise LimitError(f"it has more than the limit of {MAX_PASTED_LINES:,} lines")
    if len(text.split(None, MAX_VALUES)) + text.count(",") > MAX_VALUES:
        raise LimitError(f"it holds more than the limit of {MAX_VALUES:,} values")
    transcript = _Transcript(text.split("\n"), decimal)
    values = transcript.read() | _python_control_time(text)
    passed = tuple(transcript.skipped)

    if len(values) == 1:
        ((name, value),) = values.items()
        if isinstance(value, Unusable):
            raise InputError(f"{name} {value.reason}")
        table = value if isinstance(value, Table) else Table({POINT: value})
        return replace(table, skipped=passed)
    mark = POINT if decimal is None else decimal
    for name, value in values.items():
        if isinstance(value, Table):
            values[name] = value.under(mark)
    return Variables(values, skipped=passed)


def _python_control_time(text: str) -> dict[str, Any]:
    """The time domain and sample time of a system that python-control printed."""
    dt = _DT.search(text) if "<StateSpace>" in text else None
    if dt is None:
        return {}
    if dt[1] == "True":  # sampled, at a rate that is not specified
        return {"time": "discrete"}
    if float(dt[1]) == 0:
        return {"time": "continuous"}
    return {"time": "discrete", PERIOD: float(dt[1])}


class _Transcript:
    def __init__(self, lines: list[str], decimal: str | None) -> None:
        self.lines = lines
        self.decimal = decimal
        self.number = 0  # of the line last taken
        self.found = Collector()
        self.skipped: list[str] = []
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
        match = _LINE.fullmatch(line)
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
            self._take_output(line)
        elif match["output"] is not None:  # Out[3]: shows what the last command named
            self._start(_UNNAMED if self.display.has_numbers else self.display.name)
            self.display.lines.append(self._whole(match["output"]))
        else:
            self._take_name(match["name"], len(match["indent"]))
            self.display.lines.append(self._whole(match["value"]))

    def _take_output(self, line: str) -> None:
        if _PROSE.match(line) and self.display.ends_in_numbers:
            self._start(_UNNAMED)
        if brackets.matches(line):
            line = self._whole(line)
        self.display.lines.append(line)

    def _take_name(self, name: str, indent: int) -> None:
        """Begin the display under a name, which is a struct's field if it is indented below one."""
        self.structs = [(depth, struct) for depth, struct in self.structs if depth < indent]
        if self.structs:
            struct = self.structs[-1][1]
            if self.display.name == struct and self.display.has_numbers:
                self.structs = []  # that is an array, so the indent is an accident of copying
            else:
                name = f"{struct}.{name}"
        self._start(name, labelled=True)
        self.structs.append((indent, name[:_LONGEST_NAME]))

    def _typed(self, line: str, match: re.Match[str] | None) -> str | None:
        """The command on this line, if it is not output."""
        if match and match["command"] is not None:
            return match["command"]
        if (more := _MORE.match(line)) and re.match(r" *+[A-Za-z]", rest := line[more.end() :]):
            return rest.strip()

        line = line.rstrip()
        if _PYTHON_BLOCK.match(line[:200]):
            return line
        is_silent = line.endswith(";")
        is_in_block = self.in_block and not line.endswith("=")
        is_update = match is None and self._updates_a_variable(line)
        if (is_silent or is_in_block or is_update) and console_commands.changes_something(line):
            return line
        return None

    def _updates_a_variable(self, line: str) -> bool:
        update = _UPDATE.match(line)
        if update is None:
            return False
        return update[1] == self.display.name or update[1] in self.found.values

    def _whole(self, line: str) -> str:
        """The line, and those after it that it takes to close its brackets."""
        lines = [line]
        depth = _depth(line)
        while depth > 0 and self.number < len(self.lines):
            following = self.lines[self.number]
            if re.match(_PROMPT, following) and not _MORE.match(following):
                break
            line = self._next()
            depth += _depth(line)
            more = _MORE.match(line)
            if more and line[more.end() :].strip(" ,"):  # dots alone are an ellipsis, not a prompt
                line = line[more.end() :]
            lines.append(line)
        return "\n".join(lines)

    def _start(self, name: str, *, labelled: bool = False) -> None:
        """Keep the display that ends here, and begin another."""
        ended = self.display
        self.display = _Display(name, self.number, labelled=labelled)
        has_numbers = ended.has_numbers
        opens_struct = name.startswith(f"{ended.name}.")
        if ended.may_be_script and not (has_numbers or opens_struct or name == ended.name):
            self._forget()

        if has_numbers and ended.name == _UNNAMED and _UNNAMED in self.found.values:
            self._set(_UNNAMED, Unusable("stands for several arrays, so keep only one"))
        elif has_numbers or (ended.labelled and not opens_struct):
            self._set(ended.name, self._value(ended))
        else:
            self.skipped += skipped.with_numbers(ended.lines)

    def _value(self, display: _Display) -> Table | Unusable:
        try:
            table = displays.read("\n".join(display.lines), self.decimal)
        except InputError as error:
            return Unusable(f"(shown from line {display.line}): {error}")
        self.skipped += table.skipped
        return table if table.under(POINT) else EMPTY

    def _set(self, name: str, value: Any) -> None:
        self.found.visit()
        self.found.values[name] = value
        if "." in name:
            self.with_fields.add(name.partition(".")[0])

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
        prefix = last[: last.rfind(".") + 1]
        values = self.found.values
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
        display = self.display
        self.structs = []
        comments: list[str] = []
        for effect in console_commands.effects(command, comments, has_tuples=not runs_scripts):
            if effect.hidden or display.may_be_script:
                self._forget()
            display.name = _UNNAMED if effect.shows is None else effect.shows
            display.may_be_script = runs_scripts and effect.bare and self._is_new(display.name)
            if effect.opens_block:
                self.in_block = True
            self._assign(effect)
        self.skipped += skipped.with_numbers(comments)

    def _is_new(self, name: str) -> bool:
        return not (name in self.found.values or name in self.with_fields or name in _QUIET)

    def _assign(self, effect: Effect) -> None:
        for target, value in effect.assigned.items():
            unknown = self._forget(f"{target}.")
            if effect.opens_block and target not in self.found.values:
                continue  # a keyword, or the counter of a loop
            if self.in_block or not value:
                value = unknown
            self._set(target, value)


def _depth(line: str) -> int:
    return sum(map(line.count, "([{")) - sum(map(line.count, ")]}"))
