"""Telling a file's format from its content, and handing it to the reader of that format.

Each reader is imported only when its format is met, so that a JSON file needs none of them.
"""

import os
import re
import zlib
from contextlib import suppress
from dataclasses import replace
from pathlib import PurePath
from typing import Any

from kmoracle import InputError
from kmverify.files import json_text, skipped, source
from kmverify.files.limits import MAX_FILE_BYTES
from kmverify.files.variables import TOO_PACKED, Variables

PROBLEM_SUFFIXES = (".json", ".mat", ".npz", ".m")

_RESAVE = "load it, and save it again with save('plant.mat', '-v7')"
_REFUSED = {
    b"\x89HDF": f"it is an HDF5 file; in MATLAB or Octave, {_RESAVE}",
    b"Octave-1-": f"it is in Octave's own binary format; in Octave, {_RESAVE}",
    b"\xd0\xcf\x11\xe0": "it is an Excel workbook; save each matrix as CSV",
    **{bytes([0x80, v]): "it is a pickle, which is never loaded; use .npz" for v in range(2, 6)},
}
_RUN = (
    "`kmverify run` runs it and judges each call of a placement routine. If it computes its gain "
    "in another way, give `run` the request too, with --var poles=NAME or --poles"
)
_SCRIPT_ADVICE = f"A script is only read here; {_RUN}"
_PROGRAMS = {
    ".py": f"it is a Python program, which is never run here; {_RUN}",
    ".ipynb": f"it is a notebook, which is never run here; {_RUN}",
    ".mlx": f"it is a MATLAB live script; export it as a .m file, and {_RUN}",
}
_SNIFFED = 65536  # characters at the start of a text, which decide what kind it is
_IMPORT = re.compile(r"^(?:import [\w.]++(?: as \w++)?|from [\w.]++ import .*)$", re.MULTILINE)
_VERSION_4 = re.compile(  # five integers, in either byte order, and then a name
    rb"(?s)([\x00-\x34]\0\0\0.{8}[\0\1]\0\0\0.\0\0\0|\0\0[\3\4].{9}\0\0\0[\0\1]\0\0\0.)\w"
)
_ASSIGNMENT = re.compile(
    r"(?:^|[;,])[ \t]*+(?!shape=\()"  # which is how NumPy ends a long array
    r"[A-Za-z][\w.]*+[ \t]*+=[ \t]*+(?:(?P<literal>[-+\[(.0-9])|[\w.]++\()",
    re.MULTILINE,
)
_BLOCK_COMMENT = re.compile(r"^[ \t]*+[%#]\{[ \t]*+$", re.MULTILINE)
# The lists of Mathematica and Modelica are in braces too, but have no colon.
_JSON_OBJECT = re.compile(r"\s*+\{(?!\s*+(?:[-{0-9]|Complex\()[^:]*+\Z)")


def read_variables(path: str | os.PathLike[str]) -> Variables:
    """The named values in a problem file."""
    content = source.read_bytes(path)
    with source.naming(source.label(path)):
        suffix = PurePath(path).suffix.lower()
        if suffix in _PROGRAMS:
            raise InputError(_PROGRAMS[suffix])
        found = parse(content, suffix)
        if not isinstance(found, Variables):
            raise InputError(
                "it holds one array, not a problem with A, B and poles; give each matrix by its "
                "option, as in --A a.csv --B b.csv --poles=-1,-2"
            )
        return found


def parse(content: bytes, suffix: str = "", decimal: str | None = None) -> Any:
    """`Variables`, a `Table`, or a bare array. The suffix only decides between kinds of text."""
    if content.startswith(b"\x1f\x8b"):
        content = _gunzip(content)
    for mark, cause in _REFUSED.items():
        if content.startswith(mark):
            raise InputError(cause)
    mat_version = content[124:128]  # and the byte order
    if content.startswith(b"MATLAB 7.3") or mat_version in (b"\x00\x02IM", b"\x02\x00MI"):
        from kmverify.files import mat_library

        return _workspace(mat_library.read_hdf5(content))
    if _VERSION_4.match(content):
        raise InputError(f"it is a MAT-file of version 4; {_RESAVE}")
    if content.startswith((b"\x93NUMPY", b"PK\x03\x04", b"PK\x05\x06")):
        from kmverify.files import numpy_binary

        if content.startswith(b"PK"):
            return _workspace(numpy_binary.read_npz(content))
        return numpy_binary.read_npy(content)
    if mat_version in (b"\x00\x01IM", b"\x01\x00MI"):
        from kmverify.files import mat_binary

        return _workspace(mat_binary.read(content))
    if content.startswith(b"MATLAB 5.0 MAT-file"):
        raise InputError("this MAT-file is damaged: its header is cut short or malformed")
    return parse_text(source.decode(content), suffix.lower(), decimal)


def parse_text(text: str, suffix: str, decimal: str | None) -> Any:
    if suffix == ".json" or _JSON_OBJECT.match(text):
        return _json(text)
    from kmverify.files import octave_text

    if octave_text.matches(text):
        return _workspace(octave_text.read(text))
    if suffix == ".m":
        # Its variables are what MATLAB would make of it, whatever numbers its comments hold.
        found = _script(text)
        return replace(found, skipped=tuple(filter(skipped.is_factor, found.skipped)))
    return _typed_or_pasted(text, decimal, may_be_code=suffix not in (".csv", ".tsv"))


def _json(text: str) -> Any:
    value = json_text.loads(text, allow_nan=True)
    if not isinstance(value, dict):
        return value
    if {"cells", "nbformat"} <= value.keys() and "A" not in value:
        raise InputError(_PROGRAMS[".ipynb"])
    return Variables(value, workspace=False)


def _typed_or_pasted(text: str, decimal: str | None, *, may_be_code: bool) -> Any:
    """Text of no declared kind: a console's transcript, a script, or one matrix."""
    from kmverify.files import console, dialects, displays

    plain = dialects.normalise(text)
    start = plain[:_SNIFFED]
    assignments = list(_ASSIGNMENT.finditer(start)) if may_be_code else []
    if assignments and _IMPORT.search(start):
        raise InputError(_PROGRAMS[".py"])

    is_foreign = may_be_code and dialects.has_foreign_assignment(_opening(text))
    found: Any = None
    if is_foreign or console.matches(_opening(plain)):
        found = console.read(plain, decimal)
    elif not assignments:
        found = displays.read(plain, decimal)
    elif not any(assignment["literal"] for assignment in assignments):
        with suppress(InputError):  # it may be a title, such as A = jacobian(f)
            found = displays.read(plain, decimal)
    if found is None:
        return _script(text)
    skipped.refuse_factors(found.skipped)
    return found


def _opening(text: str) -> str:
    """The start of the text, up to any block comment, in which a script may quote a console."""
    return _BLOCK_COMMENT.split(text[:_SNIFFED])[0]


def _script(text: str) -> Variables:
    from kmverify.files import script

    passed: list[str] = []
    try:
        found = _workspace(script.read(text, passed))
    except InputError as error:
        raise InputError(f"{error}. {_SCRIPT_ADVICE}") from None
    return replace(found, advice=_SCRIPT_ADVICE, skipped=skipped.with_numbers(passed))


def _workspace(values: dict[str, Any]) -> Variables:
    from kmverify.files import arrays_file

    return arrays_file.restore(values)


def _gunzip(content: bytes) -> bytes:
    stream = zlib.decompressobj(wbits=31)
    try:
        unpacked = stream.decompress(content, MAX_FILE_BYTES + 1)
    except zlib.error:
        raise InputError("this gzip file is damaged") from None
    if len(unpacked) > MAX_FILE_BYTES:
        raise InputError(f"it {TOO_PACKED.reason}")
    if not stream.eof or stream.unused_data.strip(b"\0"):
        raise InputError("this gzip file is cut short, or has several parts")
    return unpacked
