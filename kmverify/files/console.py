"""Text copied from a console: prompts, commands, and the variables that they show.

A variable has the last value that the text shows or types for it. Commands are never run, so one
that assigns anything but a literal leaves the variable unusable until it is shown again.
"""

import re
from dataclasses import dataclass, field
from typing import Any

from kmoracle import InputError
from kmverify.files import brackets, displays, script, script_tokens
from kmverify.files.limits import MAX_LINES, MAX_VALUES
from kmverify.files.table import POINT, Table
from kmverify.files.variables import EMPTY, Collector, Unusable

_NAME = r"[A-Za-z][\w.]{0,255}+"
_PROMPT = r"K?>>>?+|>|-->|(?:octave|julia)[\w.:-]*+>|In ?\[[0-9]++\]:=?"
_OUTPUT = r"Out ?\[[0-9]++\](?://\w++)?[:=]"
_ARRAY = r"(?:array|[Mm]atrix)\(\s*+\["
_LIST_OF_LISTS = r"\{\{|\[\[[^]]*+\],\s*+\["
_CUT_SHORT = r"\[(?:[^\n.]|\.(?!\.\.))*+\.\.\.[-+,.0-9ej ]++\]"
_MARK = re.compile(  # a line that neither a script nor a table has
    rf"^[ \t]*+(?:(?:{_PROMPT}) *+[A-Za-z\[]|{_OUTPUT}|{_NAME}:\s*+(?:\[[\[ ]*+-?[0-9]|{_ARRAY})"
    rf"|{_NAME} *+= *+(?:$|{displays.SIZE} *+$|{_ARRAY}|{_LIST_OF_LISTS}|{_CUT_SHORT}))",
    re.MULTILINE,
)
_LINE = re.compile(
    rf"(?P<indent> *+)(?:(?:{_PROMPT})(?P<command>.*)|{_OUTPUT}(?P<output>.*)"
    rf"|(?P<name>{_NAME})(?: *+=|:(?= *+(?:$|\[|{_ARRAY})))(?P<value>.*))"
)
_MORE = re.compile(r" *+(?:\.\.\.:?|\+|>)(?= |$)")  # the prompt for the rest of a command
_PROSE = re.compile(rf"(?!{displays.COLUMNS}|{_ARRAY}|(?i:nan?|inf)\b)[A-Za-z]{{2}}")
_TIME = re.compile(r" *+(Continuous|Discrete)-time (?:state-space )?model")
_SHOWS = re.compile(
    rf"(?:(?:p?print|println|disp|display|show|MatrixForm)[(\[])?({_NAME})[)\]]?(?: ?// ?\w++)?"
)
_ASSIGNS = re.compile(
    rf"(?:(?P<name>{_NAME})(?P<index>[(\[{{][^=]*[)\]}}])?|\[(?P<names>[^]=]*+)\])"
    r" *+(?P<operator>[-+*/.@]*+)(?:=(?!=)|<-)(?P<value>.*)",
    re.DOTALL,
)
_TUPLE = re.compile(r"\A *+(\w++(?:, *+\w++)++) *+=")
_HIDDEN_CHANGES = re.compile(r"(?:load|run|eval|source|include|exec)\b(?! *+=)")
_UNNAMED = "ans"


@dataclass
class _Display:
    name: str
    line: int
    lines: list[str] = field(default_factory=list)
    labelled: bool = False  # whether the console printed the name above it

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
        if time := _TIME.match(line):
            self._start(_UNNAMED)
            self._system(time[1].lower())
        elif match is None:
            if _PROSE.match(line) and _ends_in_numbers(shown.lines):
                self._start(_UNNAMED)
            self.display.lines.append(self._whole(line) if brackets.matches(line) else line)
        elif match["output"] is not None:
            self._start(_UNNAMED if _has_numbers(shown) else shown.name)
            self.display.lines.append(self._whole(match["output"]))
        elif match["command"] is not None or match["value"].rstrip().endswith(";"):
            self._start(_UNNAMED)
            command = self._whole(line if match["command"] is None else match["command"])
            self.display.name, self.structs = self._command(command), []
        else:
            indent = len(match["indent"])
            self.structs = [(depth, name) for depth, name in self.structs if depth < indent]
            name = f"{self.structs[-1][1]}.{match['name']}" if self.structs else match["name"]
            if self.structs and _has_numbers(shown) and shown.name == self.structs[-1][1]:
                name, self.structs = match["name"], []  # only indented by the hand that copied it
            self._start(name, labelled=True)
            self.structs.append((indent, name[:1024]))
            self.display.lines.append(self._whole(match["value"]))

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

    def _system(self, time: str) -> None:
        """The fields last shown were a state-space system's, and Octave's are in lower case."""
        last = self.structs[-1][1] if self.structs else ""
        prefix, values = last[: last.rfind(".") + 1], self.found.values
        for key in "abce":
            if prefix + key in values:
                values[prefix + key.upper()] = values.pop(prefix + key)
        self._set(f"{prefix}time", time)

    def _command(self, command: str) -> str:
        """Take what a command assigns, and return the name of what it would show."""
        try:
            statements = [
                "".join(" " * token.spaced + token.text for token in tokens).strip()
                for tokens in script_tokens.statements(_TUPLE.sub(r"[\1] =", command))
            ]
        except InputError:  # another language's quotes
            statements = command.strip().split("; ")
        unknown = Unusable(f"is computed, on line {self.number}, and not shown after that")
        name = _UNNAMED
        for statement in statements:
            shows, assigns = _SHOWS.fullmatch(statement), _ASSIGNS.fullmatch(statement)
            name = shows[1] if shows else _UNNAMED
            if _HIDDEN_CHANGES.match(statement):
                self.found.values.update(dict.fromkeys(self.found.values, unknown))
            elif assigns and assigns["names"] is not None:
                for target in re.findall(_NAME, assigns["names"]):
                    self._set(target, unknown)
            elif assigns and (assigns["index"] or assigns["operator"]):
                self._set(assigns["name"], unknown)
            elif assigns:
                name = assigns["name"]
                self._set(name, _literal(assigns["value"]) or unknown)
        return name


def _literal(text: str) -> Any:
    try:
        return brackets.read(text) if brackets.matches(text) else script.read_literal(text)
    except InputError:
        return None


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
