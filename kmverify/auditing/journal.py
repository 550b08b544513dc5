"""The journal that an audit resumes from, and the folder that it shares with the reproducers.

Each subject, which is a routine under test, has a folder of its own.
"""

import json
import os
from collections import deque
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
            if data and _is_a_record(data):
                data["classes"] = tuple(data["classes"])
                yield Record(**{key: data[key] for key in fields & set(data)})


def _is_a_record(line: dict[str, Any]) -> bool:
    """And not the heading, or the line that closes the journal."""
    return "index" in line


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
            resumes = not fresh and _is_unfinished(path, first_line)
            if resumes:
                _drop_a_cut_line(path)
            else:
                _set_aside(folder)
            file = path.open("ab")
        except OSError as error:
            raise InputError(f"cannot write to {folder}: {error.strerror}") from None
        with file:
            journal = Journal(folder, file)
            if not resumes:
                journal._write(first_line)
            yield journal
            journal._write(_FINISHED)


def folder_that_spares(files: Iterable[Path], folder: Path) -> Path:
    """This folder, or one inside it if the files are reproducers from it.

    Opening a folder moves its old reproducers aside, which would break the command that reruns one.
    """
    parents = {file.resolve().parent for file in files}
    while (folder / _FINDINGS).resolve() in parents:
        folder /= "rerun"
    return folder


def _last_line(path: Path) -> bytes:
    with path.open("rb") as file:
        (last,) = deque(file, maxlen=1)
    return last


def _is_unfinished(path: Path, first_line: bytes) -> bool:
    """Whether there is a journal with this heading that was not closed."""
    if not path.exists():
        return False
    with path.open("rb") as file:
        if file.readline() != first_line:
            return False
    return _last_line(path) != _FINISHED


def _drop_a_cut_line(path: Path) -> None:
    last = _last_line(path)
    if not last.endswith(b"\n"):
        os.truncate(path, path.stat().st_size - len(last))


def _set_aside(folder: Path) -> None:
    if present := [name for name in (_RESULTS, _FINDINGS) if (folder / name).exists()]:
        names = (folder / f"earlier-{number}" for number in count(1))
        earlier = next(name for name in names if not name.exists())
        earlier.mkdir()
        for name in present:
            (folder / name).rename(earlier / name)
