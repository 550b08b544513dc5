"""Input beyond the limits is refused by name, without being built in memory first."""

import gzip
import io
import json
import struct
import subprocess
import sys
import tracemalloc
import zipfile
import zlib

import numpy as np
import pytest
import scipy.io
import scipy.sparse

from kmverify import InputError, load
from kmverify.files import formats, json_text
from kmverify.files.limits import MAX_FILE_BYTES, MAX_VALUES

REST = '"B": [[1]], "poles": [-1], "K": [[1]]}'


def mat(**arrays):
    content = io.BytesIO()
    scipy.io.savemat(content, {"B": 1, "poles": -1, **arrays})
    return content.getvalue()


def mat_bomb(rows, columns):
    """A compressed A that declares 4 GB, of which the stream holds the first 4 MB."""
    head = struct.pack("<II4I2I2i", 14, 2**32 - 8, 6, 8, 6, 0, 5, 8, rows, columns)
    packed = zlib.compress(head + b"\1\0\1\0A\0\0\0" + struct.pack("<II", 9, 2**31) + bytes(2**22))
    return mat() + struct.pack("<II", 15, len(packed)) + packed


def npz_bomb(descr, shape):
    content, header = io.BytesIO(), io.BytesIO()
    np.savez(content, B=1, poles=-1)
    fields = {"descr": descr, "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(header, fields)
    with zipfile.ZipFile(content, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("A.npy", header.getvalue() + bytes(2**22))
    return content.getvalue()


def nested(depth):
    return {"s": nested(depth - 1)} if depth else 1


CASES = {
    "quoted exponent": lambda: '{"A": [["1e999999999"]], ' + REST,
    "exponent of a block's pole": lambda: '{"blocks": {"1e999999999": [1]}, "A": 1, ' + REST,
    "quoted digits": lambda: '{"A": "' + "1" * 10**6 + '", ' + REST,
    "bare digits": lambda: '{"A": ' + "1" * 10**6 + ", " + REST,
    "brackets": lambda: '{"A": ' + "[" * 200_000 + "]" * 200_000 + ", " + REST,
    "values": lambda: '{"A": [' + "0," * MAX_VALUES + "0], " + REST,
    "states": lambda: '{"A": ' + json.dumps([[0]] * 501) + ", " + REST,
    "digits in all": lambda: '{"A": ' + json.dumps([["1e4999"] * 110] * 110) + ", " + REST,
    "script brackets": lambda: "A = " + "[" * 200_000,
    "script states": lambda: "B = 1; poles = 1; A = [" + "0 " * 5000 + "]",
    "script statements": lambda: "A = 1;" * 10_001,
    "table rows": lambda: "1\n" * 10**5,
    "table columns": lambda: "1 " * 10**5,
    "mat size": lambda: mat_bomb(20000, 20000),
    "mat size behind a small shape": lambda: mat_bomb(2, 2),
    "mat sparse": lambda: mat(A=scipy.sparse.csc_array((2 * 10**9, 1))),
    "mat nesting": lambda: mat(s=nested(40)),
    "npz size": lambda: npz_bomb("<f8", (10**6, 10**6)),
    "npz text": lambda: npz_bomb("<U500000000", ()),
    "octave size": lambda: (
        "# name: A\n# type: sparse matrix\n# nnz: 0\n# rows: 999999999\n"
        "# columns: 999999999\n# name: B\n# type: scalar\n1\n# name: poles\n# type: scalar\n1\n"
    ),
    "octave nesting": lambda: "# name: s\n# type: scalar struct\n# length: 1\n" * 5000,
}


@pytest.mark.parametrize("case", CASES)
def test_input_beyond_a_limit(tmp_path, case):
    content = CASES[case]()
    (tmp_path / "p").write_bytes(content.encode() if isinstance(content, str) else content)
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="the limit of") as refusal:
            load(tmp_path / "p")
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 2 * MAX_FILE_BYTES
    assert len(str(refusal.value)) < 400


def test_a_file_that_is_too_large_as_stored_or_unpacked(tmp_path):
    with (tmp_path / "p.json").open("wb") as file:
        file.truncate(MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="larger than the limit of 64 MiB"):
        load(tmp_path / "p.json")
    with pytest.raises(InputError, match="unpacks to more than the limit"):
        formats.parse(gzip.compress(bytes(MAX_FILE_BYTES + 1), 1))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"A": 1, "A": 2, ' + REST, "'A' is given more than once"),
        ('{"A": 1e999, ' + REST, "1e999 is beyond the range of float64"),
        ('{"A": -1e-999, ' + REST, "1e-999 is beyond the range of float64"),
        ('{"A": "1,234", ' + REST, "A, row 1, column 1: '1,234' is not a number"),
        ('{"A": true, ' + REST, "True is not a number"),
        ('{"A": "__import__(\'os\')", ' + REST, "is not a number"),
        ('{"A": 1, "block": {"-1": [1]}, ' + REST, "call it 'blocks'"),
        ('{"A": 1, "Tolerance": "1e-9", ' + REST, "call it 'tol'"),
        ('{"A": 1, "observer": "yes", ' + REST, "observer must be true or false"),
        ('{"A": 1, "blocks": [-1, 1], ' + REST, "blocks must map"),
        ('{"A": 1, "format": 4, ' + REST, "format 4"),
        ('{"A": 1,\n,' + REST, "line 2, column 1"),
    ],
)
def test_json_that_would_be_misread(tmp_path, text, message):
    (tmp_path / "p.json").write_text(text)
    with pytest.raises(InputError, match=message):
        load(tmp_path / "p.json")


def test_brackets_and_dashes_inside_json_strings_are_text():
    text = '{"a": "' + "[" * 99 + '\\" \u2212", "b": \u22121, "c": 0e-999}'
    assert json_text.loads(text) == {"a": "[" * 99 + '" \u2212', "b": -1, "c": 0}


def test_strict_json_is_read_without_numpy(tmp_path):
    (tmp_path / "c.json").write_text('{"a": [NaN]}', "utf-16")
    with pytest.raises(InputError, match=r"c\.json: a bare NaN"):
        json_text.read(tmp_path / "c.json")
    with pytest.raises(InputError, match="larger than the limit"):
        json_text.read(tmp_path / "c.json", max_bytes=8)
    code = "import sys, kmverify.files.json_text; print({'numpy', 'flint'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
