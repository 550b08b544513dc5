"""The parts of a problem that are given one at a time, as a file or as typed numbers."""

import os
import re
from collections.abc import Callable, Mapping
from pathlib import PurePath
from typing import Any

from kmoracle import InputError, problem_json
from kmverify.files import (
    brackets,
    dialects,
    displays,
    formats,
    json_text,
    lookup,
    namesakes,
    skipped,
    source,
    table,
)
from kmverify.files.assembly import Reading
from kmverify.files.table import COMMA, POINT, Table
from kmverify.files.variables import Unusable, Variables

_ONLY_NUMBERS = re.compile(r"(?:[^A-Za-z]|[deijDEIJ]|(?i:nan|inf))*$")
_PASTED = re.compile(r"= *+\S|\\begin\{")  # what a file's name would hardly hold
_BARE_KEY = re.compile(r"""([{,])\s*+([^"{}\[\],:]++):""")


def read(role: str, given: str, name: str | None = None, decimal: str | None = None) -> Any:
    """The value of an option such as ``--A``: a file, ``-``, or the numbers themselves.

    ``name`` is the variable to take, should the file hold several.
    """
    with source.naming(f"--{role}"):
        text = dialects.normalise(given).strip()
        is_typed = _ONLY_NUMBERS.match(text) or brackets.matches(text) or displays.has_factor(text)
        if is_typed and given != source.STDIN:
            try:
                return _typed(text)  # even if a stray file is called 1
            except InputError:
                if not os.path.exists(given):
                    raise
        if _PASTED.search(given) and not os.path.exists(given):
            return _part_in(formats.parse_text(given, "", decimal), role, name)
        content = source.read_bytes(given)
        with source.naming(source.label(given)):
            return _part_in(formats.parse(content, PurePath(given).suffix, decimal), role, name)


def settle(parts: Mapping[str, Any], build: Callable[[dict[str, Any]], Reading]) -> Reading:
    """Build the problem, reading a table such as ``0,5`` in the one way that the rest allows."""
    tables = {role: part for role, part in parts.items() if isinstance(part, Table)}

    def build_under(mark: str) -> Reading:
        return build({**parts, **{role: part.under(mark) for role, part in tables.items()}})

    if any(part.doubt for part in tables.values()):
        reading = _under_the_mark_that_fits(tables, build_under)
    else:
        reading = build_under(POINT)
    return reading.with_doubts(
        f"--{role}: {note}" for role, part in tables.items() for note in skipped.notes(part.skipped)
    )


def _under_the_mark_that_fits(
    tables: Mapping[str, Table], build_under: Callable[[str], Reading]
) -> Reading:
    readings = {}
    errors = {}
    for mark in (POINT, COMMA):
        try:
            readings[mark] = build_under(mark)
        except InputError as error:
            errors[mark] = error
    shown = {part.shows for part in tables.values()} - {None}

    if not readings:
        raise errors[COMMA if COMMA in shown else POINT]
    if COMMA in errors:
        return readings[POINT]
    if POINT in errors:
        if COMMA in shown:  # without that evidence, the fit may be an accident
            return readings[COMMA]
    elif shown == {POINT} or (POINT not in shown and readings[POINT] == readings[COMMA]):
        return readings[POINT]

    role = next(role for role, part in tables.items() if part.doubt)
    question = f"--{role}: {tables[role].doubt}; {table.CHOOSE}"
    raise InputError(f"{errors[POINT]}. {question}" if errors else question)


def _typed(text: str) -> Any:
    if text.startswith("{") and (":" in text or not text.strip("{ }")):
        # Keys need no quotes, so that {-1: [2, 1]} reads as it does in Python.
        return json_text.loads(_BARE_KEY.sub(r'\1"\2":', text))
    if brackets.matches(text) or displays.has_factor(text):
        found = displays.read(text, POINT)
        return found if found.skipped else found.under(POINT)
    return table.read_list(text)


def _part_in(found: Any, role: str, name: str | None) -> Any:
    """The part in what a file holds. It is a `Table` if more than its value must be passed on."""
    value = _choose(found, role, name) if isinstance(found, Variables) else found
    if isinstance(value, Unusable):
        raise InputError(f"{role if name is None else name} {value.reason}")
    if value is None:
        raise InputError("it holds no value")
    if role in ("poles", "polynomial") and isinstance(value, Table):
        _check_no_header_on_matrix(value)
    if isinstance(found, Variables) and found.skipped:
        return Table({POINT: value}, skipped=found.skipped)
    return value


def _check_no_header_on_matrix(request: Table) -> None:
    """A square request stands for its eigenvalues, which columns such as zeta and wn do not."""
    size = namesakes.shape(request.under(POINT))
    if request.names_columns and size is not None and size[0] == size[1] > 1:
        raise InputError(
            "a table with a header row is no request, unless its columns are Re and Im. List the "
            "poles in one column; or, to ask for the eigenvalues of this matrix, remove the header"
        )


def _choose(found: Variables, role: str, name: str | None) -> Any:
    if name is not None:
        return lookup.pick(found, name)
    if role in found.values:
        return found.values[role]
    if role == "blocks" and not found.workspace and "A" not in found.values:
        return found.values
    if len(found.values) == 1:
        # A lone variable will do, unless its name says that it is another part, as F does for --K.
        ((only, value),) = found.values.items()
        other_roles = {key.lower() for key in problem_json.FIRST_KEYS} - {role.lower()}
        if only.split(".")[-1].lower() not in other_roles:
            return value
    raise InputError(
        f"there is no variable {role}; {lookup.holdings(found)}. Name one with --var {role}=NAME"
    )
