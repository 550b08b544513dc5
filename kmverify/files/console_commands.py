"""What a command typed at a console does to the variables, told without running it."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from kmoracle import InputError
from kmverify.files import brackets, displays, script, script_tokens
from kmverify.files.table import POINT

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
_VIEW = re.compile(r"\.(?:T|flat|real)\Z")  # to assign to one of these changes the array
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


def changes_something(line: str) -> bool:
    statement = line.strip()
    return bool(_HIDDEN_CHANGES.match(statement) or _targets(statement) or _in_place(statement))


def effects(command: str, comments: list[str], *, has_tuples: bool) -> Iterator[Effect]:
    """One for each statement. The command's comments are added to ``comments``."""
    command = _MAGIC.sub("", command)
    if has_tuples:  # else the comma in ``a, b = f()`` would part two statements
        command = _TUPLE.sub(r"[\1] =", command)
    try:
        statements = list(map(script_tokens.spell, script_tokens.statements(command, comments)))
    except InputError:  # another language's quotes
        statements = command.strip().split("; ")
    return map(_effect, statements)


def _effect(statement: str) -> Effect:
    if _HIDDEN_CHANGES.match(statement):
        return Effect({}, hidden=True)
    if shows := _SHOWS.fullmatch(statement):
        return Effect({}, shows[1], bare=statement.isidentifier())
    assigned: dict[str, Any] = dict.fromkeys([*_targets(statement), *_in_place(statement)])
    if plain := _PLAIN.fullmatch(statement):
        return Effect(assigned | {plain[1]: _literal(plain[2])}, plain[1])
    return Effect(assigned, opens_block=bool(_OPENS_BLOCK.match(statement)))


def _targets(statement: str) -> list[str]:
    """The names before the last assignment that stands outside all brackets.

    Those in an index are only read, except in R, where diag(K) <- 0 changes K.
    """
    every_name: list[str] = []
    outer_names: list[str] = []
    source = outer_names  # the list that holds the targets
    count = 0  # of its names that stand before the assignment
    depth = 0
    for piece in _PIECE.finditer(statement):
        depth += script_tokens.DEPTH_CHANGE.get(piece[0], 0)
        if piece["name"]:
            every_name.append(piece[0])
            if depth <= 0 or statement.startswith(("(", "[")):  # as in [K, S] = lqr(A, B, Q, R)
                outer_names.append(piece[0])
        elif piece["becomes"] and (depth <= 0 or statement.startswith("(")):
            source = outer_names if piece[0] == "=" else every_name
            count = len(source)
    names = [name.rstrip(".") for name in source[:count]]
    return [*names, *(_VIEW.sub("", name) for name in names)]


def _in_place(statement: str) -> list[str]:
    """The names that the statement may change with no assignment."""
    groups = (group for match in _IN_PLACE.finditer(statement) for group in match.groups() if group)
    return re.findall(NAME, " ".join(groups))


def _literal(text: str) -> Any:
    try:
        if brackets.matches(text):
            return brackets.read(text)
        if "±" in text or (displays.has_factor(text) and "[" not in text.split("(")[0]):
            return displays.read(text, POINT).under(POINT)  # forms that MATLAB does not have
        return script.read_literal(text)
    except InputError:
        return None
