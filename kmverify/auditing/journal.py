"""A subject's folder: the journal that an audit resumes from, and the reproducers beside it."""

import json
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import IO, Any

import filelock

from kmoracle import InputError
from kmverify.auditing.case_record import Record
from kmverify.subjects import protocol

FORMAT = 1
_RESULTS = "results.jsonl"
_FINDINGS = "findings"
_FINISHED = b'{"finished": true}\n'


class Journal:
    """A heading, then one line for each case as it finishes, then a line that closes the audit."""

    def __init__(self, folder: Path, file: IO[bytes]) -> None:
        self.findings = folder / _FINDINGS
        self._path = folder / _RESULTS
        self._file = file

    def add(self, record: Record) -> None:
        self._write(json.dumps(vars(record), allow_nan=False).encode() + b"\n")

    def records(self) -> Iterator[Record]:
        return read(self._path)

    def _write(self, line: bytes) -> None:
        try:
            self._file.write(line)
            self._file.flush()
        except OSError as error:
            raise InputError(f"cannot write {self._path}: {error.strerror}") from None


def read(path: Path) -> Iterator[Record]:
    """The records in a journal. A line that a kill cut short is not one."""
    fields = set(Record.__dataclass_fields__)
    with path.open("rb") as file:
        for line in file:
            data = protocol.read_line(line)
            if data and "problem" in data and "classes" in data:
                data["classes"] = tuple(data["classes"])
                yield Record(**{key: data[key] for key in fields & set(data)})


@contextmanager
def opened(folder: Path, heading: dict[str, Any], fresh: bool) -> Iterator[Journal]:
    """Resume an unfinished journal with this heading. Any other is first moved to earlier-N/.

    It counts as finished once the block ends without an error.
    """
    first_line = json.dumps({"format": FORMAT, **heading}).encode() + b"\n"
    path = folder / _RESULTS
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock = filelock.FileLock(folder / ".lock").acquire(timeout=0)
    except filelock.Timeout:
        raise InputError(f"another audit is writing to {folder}") from None
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}") from None
    with lock:
        try:
            tail = None if fresh else _unfinished_tail(path, first_line)
            if tail is None:
                _set_aside(folder)
            file = path.open("ab")
        except OSError as error:
            raise InputError(f"cannot write to {folder}: {error.strerror}") from None
        with file:
            journal = Journal(folder, file)
            if tail is None:
                journal._write(first_line)
            elif not tail.endswith(b"\n"):
                file.truncate(path.stat().st_size - len(tail))
            yield journal
            journal._write(_FINISHED)


def sparing(folder: Path, files: Iterable[Path]) -> Path:
    """This folder, or one inside it if opening this one would move one of the files aside."""
    parents = {file.resolve().parent for file in files}
    while (folder / _FINDINGS).resolve() in parents:
        folder /= "rerun"
    return folder


def _unfinished_tail(path: Path, first_line: bytes) -> bytes | None:
    """The last line, if this journal is one to resume."""
    if not path.exists():
        return None
    with path.open("rb") as file:
        last = file.readline()
        if last != first_line:
            return None
        for line in file:
            last = line
    return None if last == _FINISHED else last


def _set_aside(folder: Path) -> None:
    if present := [name for name in (_RESULTS, _FINDINGS) if (folder / name).exists()]:
        names = (folder / f"earlier-{number}" for number in count(1))
        earlier = next(name for name in names if not name.exists())
        earlier.mkdir()
        for name in present:
            (folder / name).rename(earlier / name)
