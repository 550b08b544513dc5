"""Reading a file of recorded calls: a JSON object on each line. docs/run.md gives the format."""

from typing import Any

from kmoracle import InputError, Reader, from_parts, quote
from kmverify.files import json_text, source
from kmverify.subjects.watching.recorder import FORMAT

_TYPES = {"format": int, "routine": str, "file": str, "line": int}


def parse(content: bytes) -> list[dict[str, Any]]:
    """The records in order. A damaged line becomes an unread call, and costs no other."""
    lines = source.decode(content).split("\n") if content.strip() else []
    records, whole = [], 0
    for number, line in enumerate(lines, 1):
        if line.strip():
            try:
                records.append(_record(line))
                whole += 1
            except InputError as error:
                trouble = f"line {number} is no record of a call: {error}"
                records.append({"routine": "", "file": "", "line": 0, "unread": trouble})
    if records and not whole:
        raise InputError(records[0]["unread"])
    return records


def _record(line: str) -> dict[str, Any]:
    record = json_text.loads(line)
    if not isinstance(record, dict):
        raise InputError("it is not a JSON object")
    if record.get("format", FORMAT) != FORMAT:
        raise InputError(
            f"it has format {quote(record['format'])}, and this release reads format {FORMAT}"
        )
    for key, kind in _TYPES.items():
        if not isinstance(record.get(key), kind):
            raise InputError(f"it lacks {key}")
    return record


def numbers(value: Any) -> Any:
    """A recorded array, with each ``{"re": x, "im": y}`` as one exact number."""
    if isinstance(value, list):
        return [numbers(item) for item in value]
    if isinstance(value, dict) and value.keys() == {"re", "im"}:
        real, imaginary = Reader().vector([[value["re"], value["im"]]], "a complex number")
        return from_parts(real.real, imaginary.real)
    return value
