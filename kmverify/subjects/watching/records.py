"""Reading a file of recorded calls. Each line is a JSON object with these keys:

format              1
routine, file, line The routine and its caller. In a notebook, cell is the execution count.
A, B, poles, K or F Numbers as in a problem file, with {"re": x, "im": y} for a complex one.
E, time, dt         Optional, as in a problem file.
alpha               Optional: the bound below which modes are kept. Null is the routine's default.
blocks              Optional: a list of [pole, sizes].
item                Optional: the gain's index in a tuple that the routine returned.
at                  Optional: the clock's seconds, which order the calls of several processes.
raised or unread    Why there is no gain.
"""

import heapq
from pathlib import Path
from typing import Any

from kmoracle import InputError, Reader, from_parts, quote
from kmverify.files import json_text, source
from kmverify.subjects.watching.recorder import FORMAT

_TYPES = {"format": int, "routine": str, "file": str, "line": int}
_DAMAGED = {"routine": "", "file": "", "line": 0, "damaged": True}


def parse(content: bytes) -> list[dict[str, Any]]:
    """The records of a file, which is refused if not one of its lines is a record."""
    records = _read_lines(content)
    if records and all(record.get("damaged") for record in records):
        raise InputError(records[0]["unread"])
    return records


def _read_lines(content: bytes) -> list[dict[str, Any]]:
    """A damaged line becomes an unread call, and costs no other."""
    lines = source.decode(content).split("\n") if content.strip() else []
    records = []
    for number, line in enumerate(lines, 1):
        if line.strip():
            try:
                records.append(_record(line))
            except InputError as error:
                trouble = f"line {number} is no record of a call: {error}"
                records.append({**_DAMAGED, "unread": trouble})
    return records


def gather(folder: Path) -> list[dict[str, Any]]:
    """The records that all the processes of one run wrote, in the order of the calls."""
    files = [_read_lines(path.read_bytes()) for path in sorted(folder.glob("calls*.jsonl"))]
    return list(heapq.merge(*files, key=lambda record: record.get("at", 0)))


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
