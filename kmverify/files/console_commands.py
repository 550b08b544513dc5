"""What a command typed at a console does to the variables, told without running it."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain
from typing import Any

from kmoracle import InputError
from kmverify.files import brackets, script, script_tokens

NAME = r"[A-Za-z][\w.]{0,255}+"
_SHOWS = re.compile(
    rf"(?:(?:p?print|println|disp|display|show|MatrixForm)[(\[])?({NAME})[)\]]?(?: ?// ?\w++)?"
)
_PIECE = re.compile(r'[()\[\]]|[=<>~!]=|(?P<becomes>=|<?<-)|(?P<name>[A-Za-z][\w.]*+)|"[^"]*+"?')
_PLAIN = re.compile(rf"({NAME}) *+(?:=(?!=)|<-)(.*)", re.DOTALL)
_TUPLE = re.compile(r"(?:\A|(?<=;)) *+([\w*]++(?: *+, *+[\w*]*+)++) *+=")
_MAGIC = re.compile(r"\A\s*+%(?:time(?:it)?\b|(?=run\b|store\b))")  # else % starts a comment
_HIDDEN_CHANGES = re.compile(
    r"@?(?:load|run|eval(?:in)?|assign(?:in)?|uiopen|source|include|exec|store)\b(?! *+=)"
    r"|from \S++ import \*"
)
_OPENS_BLOCK = re.compile(r"(?:(?:par)?for|while|if|switch|try|do|with|def|function)\b(?! *+=)")
# Each group holds names that change with no assignment before them.
_IN_PLACE = re.compile(
    r"\A(\w++)\S{0,80}?\.(?:sort|fill|reverse|resize|append|extend|pop|insert)\("
    r"|(?:fill_diagonal\(|copyto\(|\bout *+= *+|-> *+(?=\w++\Z)|\Afor (?=\w++ in ))(\w++)"
    r"|\A(?:from \S++ import|clear|del) (.*)|\A(\w++) *+(?:\+\+|--)\Z"
    r"|\b(?!plot|scatter|push)\w{1,40}+!(\(.*)"
)


@dataclass(frozen=True)
class Effect:
    """``assigned`` holds None for what is computed. With ``hidden``, any variable may change."""

    assigned: dict[str, Any]
    shows: str | None = None
    bare: bool = False  # whether it is a name alone, which may be a script's
    hidden: bool = False
    opens_block: bool = False


def _targets(statement: str) -> list[str]:
    """The names before the last assignment that stands outside all brackets.

    Those in an index are only read, except in R, where diag(K) <- 0 changes K.
    """
    outer, inner, found, depth = list[str](), list[str](), 0, 0
    arrow = False
    for piece in _PIECE.finditer(statement):
        depth += (piece[0] in "([") - (piece[0] in ")]")
        if piece["name"]:
            inner.append(piece[0])
            outer += [piece[0]] * (depth <= 0 or statement.startswith(("(", "[")))
        elif piece["becomes"] and (depth <= 0 or statement.startswith("(")):
            arrow = piece[0] != "="
            found = len(inner if arrow else outer)
    names = [name.rstrip(".") for name in (inner if arrow else outer)[:found]]
    return [*names, *(re.sub(r"\.(?:T|flat|real)\Z", "", name) for name in names)]


def changes_something(line: str) -> bool:
    return bool(_HIDDEN_CHANGES.match(line.strip()) or _targets(line.strip()))


def effects(command: str, has_tuples: bool) -> Iterator[Effect]:
    """One for each statement."""
    command = _MAGIC.sub("", command)
    command = _TUPLE.sub(r"[\1] =", command) if has_tuples else command
    try:
        statements = [
            "".join(" " * token.spaced + token.text for token in tokens).strip()
            for tokens in script_tokens.statements(command)
        ]
    except InputError:  # another language's quotes
        statements = command.strip().split("; ")
    return map(_effect, statements)


def _effect(statement: str) -> Effect:
    if _HIDDEN_CHANGES.match(statement):
        return Effect({}, hidden=True)
    if shows := _SHOWS.fullmatch(statement):
        return Effect({}, shows[1], bare=statement.isidentifier())
    changed = " ".join(filter(None, chain(*map(re.Match.groups, _IN_PLACE.finditer(statement)))))
    assigned: dict[str, Any] = dict.fromkeys([*_targets(statement), *re.findall(NAME, changed)])
    if plain := _PLAIN.fullmatch(statement):
        return Effect(assigned | {plain[1]: _literal(plain[2])}, plain[1])
    return Effect(assigned, opens_block=bool(_OPENS_BLOCK.match(statement)))


def _literal(text: str) -> Any:
    try:
        return brackets.read(text) if brackets.matches(text) else script.read_literal(text)
    except InputError:
        return None
