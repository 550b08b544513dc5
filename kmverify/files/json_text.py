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


def read(path: str | os.PathLike[str], max_bytes: int = MAX_FILE_BYTES) -> Any:
    """The value in a strict JSON file, or on standard input for ``"-"``."""
    content = source.read_bytes(path, max_bytes)
    max_values = MAX_VALUES * max(1, max_bytes // MAX_FILE_BYTES)
    with source.naming(source.label(path)):
        return loads(source.decode(content), max_values=max_values)


def loads(text: str, *, allow_nan: bool = False, max_values: int = MAX_VALUES) -> Any:
    """Parse JSON, refusing duplicate keys and bare numbers that float64 cannot hold."""
    too_many = InputError(f"it holds more than the limit of {max_values:,} values")
    if text.count('"') > 4 * max_values:
        raise too_many
    pieces = _STRING.split(text)
    syntax = "".join(pieces[::2]).encode("ascii", "replace")
    brackets = syntax.translate(None, _NOT_BRACKETS)
    depths = accumulate(1 if bracket in b"[{" else -1 for bracket in brackets[: 2 * max_values])
    if any(depth > MAX_NESTING for depth in depths):
        raise InputError(f"its brackets nest deeper than the limit of {MAX_NESTING}")
    if syntax.count(b",") + len(brackets) // 2 >= max_values:
        raise too_many
    if b"?" in syntax and len(text) < _TYPED_LENGTH:  # something outside strings is not ASCII
        outside = source.replace_all("\0".join(pieces[::2]), _TYPOGRAPHY)
        pieces[::2] = outside.split("\0") if "\0" not in text else pieces[::2]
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
        near = text[error.pos : error.pos + 20].partition("\n")[0]
        raise InputError(
            f"it is not valid JSON at line {error.lineno}, column {error.colno}: "
            f"{error.msg.removesuffix(' at')}" + (f", near {near!r}" if near else "")
        ) from None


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
    members = (
        value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
    )
    if not any(isinstance(member, dict | list) for member in members) and (indent or not members):
        return json.dumps(value, allow_nan=False)
    inner = indent + "  "
    if isinstance(value, dict):
        lines = [f"{json.dumps(str(key))}: {_layout(item, inner)}" for key, item in value.items()]
    else:
        lines = [_layout(item, inner) for item in value]
    opening, closing = "{}" if isinstance(value, dict) else "[]"
    return f"{opening}\n{inner}" + f",\n{inner}".join(lines) + f"\n{indent}{closing}"
