"""JSON text: reading it within the limits, and writing it with a matrix's row on each line."""

import json
import os
import re
from collections import Counter
from itertools import accumulate
from typing import Any

from kmoracle import InputError
from kmverify.files import bare_numbers, source
from kmverify.files.limits import MAX_FILE_BYTES, MAX_NESTING, MAX_VALUES

# The closing quote is optional so that an unclosed string is scanned once, not once per quote.
_STRING = re.compile(r'("(?:[^"\\]++|\\.)*+"?)', re.DOTALL)
_TYPOGRAPHY = {**dict.fromkeys(source.MINUS_SIGNS, "-"), "\u00a0": " "}
_TYPED_LENGTH = 2**22  # longer text came from a program, not from a word processor
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))


class NotJSONError(InputError):
    """The text breaks JSON's grammar, so it may be in another notation."""


def read(path: str | os.PathLike[str], max_bytes: int = MAX_FILE_BYTES) -> Any:
    """The value in a strict JSON file, or on standard input for ``"-"``."""
    content = source.read_bytes(path, max_bytes)
    max_values = MAX_VALUES * max(1, max_bytes // MAX_FILE_BYTES)
    with source.naming(source.label(path)):
        return loads(source.decode(content), max_values=max_values)


def loads(text: str, *, allow_nan: bool = False, max_values: int = MAX_VALUES) -> Any:
    """Parse JSON, refusing duplicate keys and bare numbers that float64 cannot hold."""
    if text.count('"') > 4 * max_values:  # a key and its value take four
        raise _too_many(max_values)
    pieces = _STRING.split(text)  # the even ones stand outside strings
    syntax = "".join(pieces[::2])
    _check_limits(syntax, max_values)
    if not syntax.isascii() and len(text) < _TYPED_LENGTH:
        pieces[::2] = [source.replace_all(piece, _TYPOGRAPHY) for piece in pieces[::2]]
        text = "".join(pieces)
    try:
        return json.loads(
            text,
            object_pairs_hook=_object,
            parse_float=bare_numbers.to_float,
            parse_int=bare_numbers.to_int,
            parse_constant=float if allow_nan else _refuse_constant,
        )
    except json.JSONDecodeError as error:
        cause = error.msg.removesuffix(" at")
        if near := text[error.pos : error.pos + 20].partition("\n")[0]:
            cause += f", near {near!r}"
        raise NotJSONError(
            f"it is not valid JSON at line {error.lineno}, column {error.colno}: {cause}"
        ) from None


def _check_limits(syntax: str, max_values: int) -> None:
    """Judge the size and the depth from the text outside strings, before anything is built."""
    brackets = syntax.encode("ascii", "replace").translate(None, _NOT_BRACKETS)
    depths = accumulate(1 if bracket in b"[{" else -1 for bracket in brackets[: 2 * max_values])
    if any(depth > MAX_NESTING for depth in depths):
        raise InputError(f"its brackets nest deeper than the limit of {MAX_NESTING}")
    if syntax.count(",") + len(brackets) // 2 >= max_values:
        raise _too_many(max_values)


def _too_many(max_values: int) -> InputError:
    return InputError(f"it holds more than the limit of {max_values:,} values")


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members = dict(pairs)
    if len(members) < len(pairs):
        key, _ = Counter(key for key, _ in pairs).most_common(1)[0]
        raise InputError(f"the key {key[:40]!r} is given more than once in one object")
    return members


def _refuse_constant(name: str) -> None:
    raise InputError(f"a bare {name} is not valid JSON")


def dumps(value: Any) -> str:
    return _layout(value, "") + "\n"


def _layout(value: Any, indent: str) -> str:
    """What holds no list or object goes on one line, unless it is the whole text."""
    if not isinstance(value, dict | list) or not value:
        return json.dumps(value, allow_nan=False)
    members = value.values() if isinstance(value, dict) else value
    if indent and not any(isinstance(member, dict | list) for member in members):
        return json.dumps(value, allow_nan=False)

    inner = indent + "  "
    if isinstance(value, dict):
        opening, closing = "{}"
        lines = [f"{json.dumps(str(key))}: {_layout(item, inner)}" for key, item in value.items()]
    else:
        opening, closing = "[]"
        lines = [_layout(item, inner) for item in value]
    return f"{opening}\n{inner}" + f",\n{inner}".join(lines) + f"\n{indent}{closing}"
