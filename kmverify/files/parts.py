"""The parts of a problem that are given one at a time, as a file or as typed numbers."""

import os
import re
from collections.abc import Callable, Mapping
from pathlib import PurePath
from typing import Any

from kmoracle import InputError, problem_json
from kmverify.files import brackets, formats, json_text, lookup, source, table
from kmverify.files.assembly import Reading
from kmverify.files.table import COMMA, POINT, Table
from kmverify.files.variables import Unusable, Variables

_TYPED = re.compile(r"(?:[^A-Za-z]|[deijDEIJ]|(?i:nan|inf))*$")


def read(role: str, given: str, name: str | None = None, decimal: str | None = None) -> Any:
    """The value of an option such as ``--A``: a file, ``-``, or the numbers themselves.

    ``name`` is the variable to take, should the file hold several.
    """
    with source.naming(f"--{role}"):
        if given != source.STDIN and (_TYPED.match(given) or brackets.matches(given)):
            try:
                return _typed(given.strip())  # even if a stray file is called 1
            except InputError:
                if not os.path.exists(given):
                    raise
        content = source.read_bytes(given)
        with source.naming(source.label(given)):
            found = formats.parse(content, PurePath(given).suffix, decimal)
            value = _choose(found, role, name) if isinstance(found, Variables) else found
            if isinstance(value, Unusable):
                raise InputError(f"{name or role} {value.reason}")
            if value is None:
                raise InputError("it holds no value")
            return value


def settle(parts: Mapping[str, Any], build: Callable[[dict[str, Any]], Reading]) -> Reading:
    """Build the problem, reading a table such as ``0,5`` in the one way that the rest allows."""
    tables = {role: part for role, part in parts.items() if isinstance(part, Table)}
    doubts = {role: part.doubt for role, part in tables.items() if part.doubt}
    problems, errors = {}, {}
    for mark in (POINT, COMMA) if doubts else (POINT,):
        try:
            problems[mark] = build({**parts, **{r: t.under(mark) for r, t in tables.items()}})
        except InputError as error:
            errors[mark] = error
    shown = {part.shows for part in tables.values()}
    if len(problems) == 2:
        same = problems[POINT] == problems[COMMA]
        if shown - {None} == {POINT} or (same and POINT not in shown):
            return problems[POINT]
    if list(problems) == [POINT] or (list(problems) == [COMMA] and COMMA in shown):
        return next(iter(problems.values()))
    if not problems:
        raise errors[COMMA if doubts and COMMA in shown else POINT]
    role, doubt = next(iter(doubts.items()))
    before = f"{errors[POINT]}. " if errors else ""
    raise InputError(f"{before}--{role}: {doubt}; {table.CHOOSE}")


def _typed(text: str) -> Any:
    if text.startswith("{") and (":" in text or not text.strip("{ }")):
        # Keys need no quotes, so that {-1: [2, 1]} reads as it does in Python.
        return json_text.loads(re.sub(r"""([{,])\s*+([^"{}\[\],:]++):""", r'\1"\2":', text))
    return brackets.read(text) if brackets.matches(text) else table.read_list(text)


def _choose(found: Variables, role: str, name: str | None) -> Any:
    if name is not None or role in found.values:
        return lookup.pick(found, name or role)
    if role == "blocks" and not found.workspace and "A" not in found.values:
        return found.values
    # A lone variable will do, unless its name says that it is something else, as F does for --K.
    others = {key.lower() for key in problem_json.FIRST_KEYS} - {role.lower()}
    if len(found.values) == 1 and next(iter(found.values)).split(".")[-1].lower() not in others:
        return next(iter(found.values.values()))
    raise InputError(
        f"there is no variable {role}; {lookup.holdings(found)}. Name one with --var {role}=NAME"
    )
