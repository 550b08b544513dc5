"""What a command typed at a console does to the variables, told without running it."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from kmoracle import InputError
from kmverify.files import brackets, script, script_tokens

NAME = r"[A-Za-z][\w.]{0,255}+"
_BECOMES = r"(?P<operator>[-+*/.@]{0,3}+)(?:=(?!=)|<-)"
_SHOWS = re.compile(
    rf"(?:(?:p?print|println|disp|display|show|MatrixForm)[(\[])?({NAME})[)\]]?(?: ?// ?\w++)?"
)
_ASSIGNS = re.compile(
    rf"(?:(?P<name>{NAME})(?P<index>[(\[{{][^=]*[)\]}}])?|\[(?P<names>[^]=]*+)\])"
    rf" *+{_BECOMES}(?P<value>.*)",
    re.DOTALL,
)
_TARGET = re.compile(rf"(?<![\w.])({NAME})(?=(?:[(\[{{][^=]{{0,80}}?[)\]}}])? *+{_BECOMES})")
_TUPLE = re.compile(r"\A *+(\w++(?:, *+\w++)++) *+=")
_HIDDEN_CHANGES = re.compile(r"%?(?:load|run|eval|source|include|exec)\b(?! *+=)")
_OPENS_BLOCK = re.compile(r"(?:(?:par)?for|while|if|switch|try|do|with|def|function)\b(?! *+=)")
# Python's methods that work in place, and Julia's functions that do.
_IN_PLACE = re.compile(r"(\w++)\.(?:sort|fill|reverse|append|extend|pop|insert)\(|\w++!(\(.*)")


@dataclass(frozen=True)
class Effect:
    """``assigned`` holds None for what is computed. With ``hidden``, any variable may change."""

    assigned: dict[str, Any]
    shows: str | None = None
    hidden: bool = False
    opens_block: bool = False


def is_assignment(line: str) -> bool:
    return _ASSIGNS.fullmatch(line.strip()) is not None


def effects(command: str) -> Iterator[Effect]:
    """One for each statement."""
    try:
        statements = [
            "".join(" " * token.spaced + token.text for token in tokens).strip()
            for tokens in script_tokens.statements(_TUPLE.sub(r"[\1] =", command))
        ]
    except InputError:  # another language's quotes
        statements = command.strip().split("; ")
    if _HIDDEN_CHANGES.match(command.strip()):  # IPython's %run is a comment to MATLAB
        yield Effect({}, hidden=True)
    yield from map(_effect, statements)


def _effect(statement: str) -> Effect:
    if _HIDDEN_CHANGES.match(statement):
        return Effect({}, hidden=True)
    if _OPENS_BLOCK.match(statement):
        return Effect({match[1]: None for match in _TARGET.finditer(statement)}, opens_block=True)
    if changes := _IN_PLACE.match(statement):
        return Effect(dict.fromkeys(re.findall(NAME, changes[1] or changes[2])))
    if not (assigns := _ASSIGNS.fullmatch(statement)):
        shows = _SHOWS.fullmatch(statement)
        return Effect({}, shows[1] if shows else None)
    if assigns["names"] is not None:
        return Effect(dict.fromkeys(re.findall(NAME, assigns["names"])))
    if assigns["index"] or assigns["operator"]:
        return Effect({assigns["name"]: None})
    return Effect({assigns["name"]: _literal(assigns["value"])}, assigns["name"])


def _literal(text: str) -> Any:
    try:
        return brackets.read(text) if brackets.matches(text) else script.read_literal(text)
    except InputError:
        return None
