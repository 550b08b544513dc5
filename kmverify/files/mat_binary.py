"""Reading MAT-files of versions 5 to 7, as laid out in MathWorks' "MAT-File Format".

``scipy.io.loadmat`` trusts the type codes and sizes in a file, so a damaged one can crash the
process or exhaust its memory. Checking them takes a walk over every element, and what is left
after that walk is one ``np.frombuffer`` per array, so the reading is done here.
"""

import math
import struct
import zlib
from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np

from kmoracle import InputError
from kmverify.files import variables
from kmverify.files.variables import Collector, Unusable

# The types of the elements that a file is made of
_MATRIX = 14
_COMPRESSED = 15
_NUMBERS = {
    1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8",
}  # fmt: skip
_TEXT = {1: "latin-1", 2: "latin-1", 4: "utf-16", 16: "utf-8", 17: "utf-16", 18: "utf-32"}
# The classes of arrays, which the low byte of an array's flags holds
_CLASS = 0xFF
_CELL = 1
_STRUCT = 2
_CHAR = 4
_SPARSE = 5
_OPAQUE = 17
_NUMERIC_CLASSES = range(6, 16)
_COMPLEX_FLAG = 0x800
_LOGICAL_FLAG = 0x200

_HEADER_BYTES = 128
_PEEK_BYTES = 1024  # enough for an array's flags, dimensions and name

Element = tuple[int, memoryview]


def read(content: bytes) -> dict[str, Any]:
    reader = _Reader("<" if content[126:128] == b"IM" else ">")
    for kind, data in reader.elements(memoryview(content)[_HEADER_BYTES:]):
        if kind == _COMPRESSED:
            reader.compressed(data)
        elif kind == _MATRIX:
            reader.array(data)
        else:
            raise _DamagedError(f"it holds an element of the unknown type {kind}")
    values = reader.found.values
    if not reader.systems or values.get("") == variables.TOO_PACKED:
        return values
    from kmverify.files import mat_library

    others = {name: value for name, value in values.items() if name not in reader.systems}
    return others | mat_library.read_systems(content, reader.systems)


class _DamagedError(InputError):
    def __init__(self, cause: str) -> None:
        super().__init__(f"this MAT-file is damaged: {cause}")


def _take(parts: Iterator[Element]) -> Element:
    part = next(parts, None)
    if part is None:
        raise _DamagedError("an array lacks one of its parts")
    return part


def _name(data: memoryview) -> str:
    return bytes(data[:256]).partition(b"\0")[0].decode("utf-8", "replace")


class _Reader:
    def __init__(self, order: str) -> None:
        self.order = order
        self.found = Collector()
        self.systems: list[str] = []  # the ss objects, whose data is in a last array with no name

    def elements(self, data: memoryview) -> Iterator[Element]:
        while data:
            if len(data) < 8:
                raise _DamagedError("it is cut short")
            kind, size = struct.unpack_from(self.order + "II", data)
            if 0 < kind >> 16 <= 4:  # a small element shares eight bytes with its tag
                yield kind & 0xFFFF, data[4 : 4 + (kind >> 16)]
                data = data[8:]
                continue
            if size > len(data) - 8:
                raise _DamagedError("it is cut short")
            yield kind, data[8 : 8 + size]
            padding = 0 if kind == _COMPRESSED else -size % 8
            data = data[8 + size + padding :]

    def compressed(self, packed: memoryview) -> None:
        """Unpack a variable, unless its first bytes already show that it cannot be used."""
        stream = zlib.decompressobj()
        try:
            start = stream.decompress(packed, _PEEK_BYTES)
            if len(start) < 8:
                raise _DamagedError("a compressed variable is cut short")
            kind, size = struct.unpack_from(self.order + "II", start)
            if kind != _MATRIX:
                raise _DamagedError("a compressed element holds no array")
            flags, shape, name = self._header(self.elements(memoryview(start)[8:]))
            is_for_library = flags & _CLASS == _OPAQUE or (self.systems and not name)
            unusable = None if is_for_library else self._unusable(flags & _CLASS, shape)
            if unusable is None and size > self.found.room:
                unusable = variables.TOO_PACKED
            if unusable is not None:
                self.found.add(name, unusable)
                return
            self.found.spend(size)
            whole = start + stream.decompress(stream.unconsumed_tail, size + 16)
        except zlib.error:
            raise _DamagedError("a compressed variable does not unpack") from None
        if not stream.eof:  # the checksum is at the end
            raise _DamagedError(f"{name} is cut short, or longer than it declares")
        self.array(memoryview(whole)[8 : 8 + size])

    def array(self, data: memoryview, path: str = "", depth: int = 0) -> None:
        """Read an array. A struct's field has no name of its own, and is given its ``path``."""
        if not data:
            self.found.add(path, variables.EMPTY)
            return
        parts = self.elements(data)
        flags, shape, name = self._header(parts)
        if path:
            name = path
        kind = flags & _CLASS
        if kind == _OPAQUE and [_name(part) for _, part in islice(parts, 2)] == ["MCOS", "ss"]:
            self.systems.append(name)
        if unusable := self._unusable(kind, shape):
            self.found.add(name, unusable)
        elif kind == _STRUCT:
            self._struct(parts, name, depth)
        else:
            self.found.add(name, self._leaf(parts, flags, shape))

    def _leaf(self, parts: Iterator[Element], flags: int, shape: tuple[int, ...]) -> Any:
        try:
            if flags & _CLASS == _CHAR:
                return self._text(_take(parts))
            if flags & _CLASS == _SPARSE:
                return self._sparse(parts, flags, shape)
            values = self._values(parts, flags, math.prod(shape), spare=False)
            return values.reshape(shape, order="F")
        except _DamagedError as error:  # Octave 7 writes sparse logical arrays that nobody reads
            return Unusable(f"cannot be read; {error}")

    def _header(self, parts: Iterator[Element]) -> tuple[int, tuple[int, ...], str]:
        words = self._integers(_take(parts))
        if len(words) != 2:
            raise _DamagedError("an array's flags are malformed")
        flags = int(words[0])
        if flags & _CLASS == _OPAQUE:  # such an array has no dimensions
            return flags, (1, 1), _name(_take(parts)[1])
        shape = self._integers(_take(parts))
        if not 2 <= len(shape) <= 64:
            raise _DamagedError("an array's dimensions are malformed")
        return flags, tuple(shape.tolist()), _name(_take(parts)[1])

    @staticmethod
    def _unusable(kind: int, shape: tuple[int, ...]) -> Unusable | None:
        if kind == _STRUCT:
            return None if set(shape) == {1} else variables.STRUCT_ARRAY
        if kind == _CHAR:
            return None if shape[0] == 1 else variables.LINES
        if kind == _SPARSE or kind in _NUMERIC_CLASSES:
            return variables.unfit(shape)
        return variables.CELL if kind == _CELL else variables.OBJECT

    def _struct(self, parts: Iterator[Element], name: str, depth: int) -> None:
        self.found.visit(depth + 1)
        widths = self._integers(_take(parts))
        _, names = _take(parts)
        if len(widths) != 1 or (names and widths[0] < 1):
            raise _DamagedError(f"the field names of {name} are malformed")
        width = max(int(widths[0]), 1)
        for start in range(0, len(names), width):
            kind, data = _take(parts)
            if kind != _MATRIX:
                raise _DamagedError(f"a field of {name} is not an array")
            self.array(data, f"{name}.{_name(names[start : start + width])}", depth + 1)

    def _text(self, part: Element) -> str:
        kind, data = part
        if kind not in _TEXT:
            raise _DamagedError(f"text is stored under the unknown type {kind}")
        encoding = _TEXT[kind]
        if encoding in ("utf-16", "utf-32"):
            encoding += "-le" if self.order == "<" else "-be"
        return bytes(data).decode(encoding, "replace")

    def _numbers(self, part: Element) -> Any:
        kind, data = part
        if kind not in _NUMBERS or len(data) % int(_NUMBERS[kind][1]):
            raise _DamagedError(f"{len(data)} bytes of type {kind} stand where numbers should")
        return np.frombuffer(data, self.order + _NUMBERS[kind])

    def _integers(self, part: Element) -> Any:
        values = self._numbers(part)
        if values.dtype.kind == "f":
            raise _DamagedError("a size or an index is not an integer")
        return values

    def _values(self, parts: Iterator[Element], flags: int, count: int, *, spare: bool) -> Any:
        halves = [self._numbers(_take(parts)) for _ in range(2 if flags & _COMPLEX_FLAG else 1)]
        if any(len(half) < count or (len(half) > count and not spare) for half in halves):
            raise _DamagedError("an array does not hold as many numbers as its size says")
        if len(halves) == 1:
            return halves[0][:count]
        self.found.spend(16 * count)
        values = np.empty(count, complex)
        with np.errstate(all="ignore"):
            values.real = halves[0][:count]
            values.imag = halves[1][:count]
        return values

    def _sparse(self, parts: Iterator[Element], flags: int, shape: tuple[int, ...]) -> Any:
        rows = self._integers(_take(parts))
        starts = self._integers(_take(parts))  # of each column, among the stored entries
        bounds = starts[: shape[1] + 2].tolist()
        ordered = len(bounds) == shape[1] + 1 and bounds[0] == 0 and bounds == sorted(bounds)
        if not ordered or bounds[-1] > min(len(rows), math.prod(shape)):
            raise _DamagedError("the columns of a sparse matrix are malformed")
        rows = rows[: bounds[-1]].astype(np.int64)
        places = rows * shape[1] + np.repeat(np.arange(shape[1]), np.diff(bounds))
        if ((rows < 0) | (rows >= shape[0])).any() or len(np.unique(places)) < len(places):
            raise _DamagedError("the rows of a sparse matrix are malformed")
        if flags & _LOGICAL_FLAG:  # MATLAB labels these bytes as doubles; only true is stored
            values = np.ones(len(places), np.uint8)
        else:
            values = self._values(parts, flags, len(places), spare=True)
        self.found.spend(math.prod(shape) * values.itemsize)
        dense = np.zeros(shape, values.dtype)
        dense.flat[places] = values
        return dense
