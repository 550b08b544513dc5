"""Reading .npz and .npy files. Each header is checked before any data, and nothing is unpickled."""

import io
import math
import re
import zipfile
import zlib
from typing import IO, Any

import numpy as np

from kmoracle import InputError
from kmverify.files import variables
from kmverify.files.limits import MAX_VARIABLES
from kmverify.files.variables import Collector, Unusable

# NumPy reads a header as a Python literal. The three entries of a plain array need no such thing.
_DESCR = re.compile(r"""['"]descr['"]: *['"]([<>|=]?[A-Za-z][0-9]{0,9})['"]""")
_ORDER = re.compile(r"""['"]fortran_order['"]: *(True|False)""")
_SHAPE = re.compile(r"""['"]shape['"]: *\(((?:[0-9]{1,20}L?(?:, *|(?=\)))){0,64})\)""")
_LONGEST_HEADER = 65536
_BYTES_OF_A_STRING = 64  # that Python needs beside its characters
_BROKEN_ZIP = (
    zipfile.BadZipFile, zlib.error, EOFError, OSError, OverflowError, RuntimeError, ValueError,
)  # fmt: skip


def read_npy(content: bytes) -> Any:
    return _array(io.BytesIO(content), Collector())


def read_npz(content: bytes) -> dict[str, Any]:
    if content.count(b"PK\x01\x02") > MAX_VARIABLES:  # the mark of an entry in the directory
        raise InputError(f"it holds more than the limit of {MAX_VARIABLES:,} variables")
    found = Collector()
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            for member in archive.infolist():
                if not member.filename.endswith(".npy"):
                    continue
                # zipfile unpacks the other methods without a bound.
                if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                    raise InputError("it is compressed by a method that NumPy does not write")
                with archive.open(member) as stream:
                    found.add(member.filename.removesuffix(".npy"), _array(stream, found))
    except InputError:
        raise
    except _BROKEN_ZIP as error:
        raise InputError(f"this .npz file is damaged: {str(error)[:100]}") from None
    if not found.values:
        raise InputError("it is a zip archive with no NumPy arrays; save a spreadsheet as CSV")
    return found.values


def _header(stream: IO[bytes], found: Collector) -> str:
    start = stream.read(8)
    if start[:7] not in (b"\x93NUMPY\1", b"\x93NUMPY\2", b"\x93NUMPY\3"):
        raise InputError("it is damaged: an array does not start as a .npy file does")
    length = int.from_bytes(stream.read(2 if start[6] == 1 else 4), "little")
    if length > _LONGEST_HEADER:
        raise InputError("it is damaged: an array's header is too long")
    found.spend(length)
    return stream.read(length).decode("latin-1")


def _array(stream: IO[bytes], found: Collector) -> Any:
    header = _header(stream, found)
    descr = _DESCR.search(header)
    order = _ORDER.search(header)
    sizes = _SHAPE.search(header)
    if not (order and sizes):
        raise InputError("it is damaged: an array's header is malformed")
    if descr and "O" in descr[1]:
        return Unusable("holds pickled objects, which are never loaded; save a numeric array")
    dtype = _dtype(descr[1]) if descr else None
    if dtype is None:
        return Unusable("is not an array of numbers")
    shape = [int(size) for size in re.findall("[0-9]+", sizes[1])]
    size = math.prod(shape) * dtype.itemsize
    is_text = dtype.kind in "SU"
    cost = size + _BYTES_OF_A_STRING * math.prod(shape) if is_text else size
    if unusable := variables.unfit(shape):
        return unusable
    if cost > found.room:
        return variables.TOO_PACKED
    found.spend(cost)
    data = stream.read(size + 1)  # reaching the end makes zipfile compare the checksum
    if len(data) != size:
        raise InputError("it is damaged: an array does not hold as many numbers as its size says")
    array = _text(data, dtype) if is_text else np.frombuffer(data, dtype)
    array = array.reshape(shape, order="F" if order[1] == "True" else "C")
    return array if shape else array.item()


def _dtype(descr: str) -> Any:
    """The type of an array of numbers or of text, and None for any other."""
    if descr.lstrip("<>|=")[0] not in "biufcSU":
        return None
    try:
        dtype = np.dtype(descr)
    except (TypeError, ValueError):
        return None
    return dtype if dtype.itemsize else None


def _text(data: bytes, dtype: Any) -> Any:
    """Decoded here, because NumPy does not check that code points are valid."""
    encoding = {"<U": "utf-32-le", ">U": "utf-32-be"}.get(dtype.str[:2], "utf-8")
    pieces = (data[k : k + dtype.itemsize] for k in range(0, len(data), dtype.itemsize))
    return np.array([piece.decode(encoding, "replace").rstrip("\0") for piece in pieces], object)
