"""Reading the text format that Octave's ``save`` writes by default."""

import math
import re
from dataclasses import replace
from typing import Any

import numpy as np

from kmoracle import MAX_STATES, InputError
from kmverify.files import bare_numbers, variables
from kmverify.files.limits import MAX_VALUES
from kmverify.files.variables import Collector, Unusable

_RECORD = re.compile(r"^[#%] name: (.*)\n+[#%] type: (.*)$", re.MULTILINE)
_KEYWORD = re.compile(r"\s*+[#%] (\w+): *(.*)\n")
_LENGTH = re.compile(r"^[#%] length: *([0-9]{1,9}) *$", re.MULTILINE)
_AFTER_STRING = re.compile(r"^[#%] (?:name:|length:|Created by)|\Z", re.MULTILINE)
_LINE = re.compile(r"\s*+(.*)\n")
_REAL = re.compile(r"[+-]?(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][+-]?[0-9]++)?")
_SPECIAL = {"Inf": math.inf, "-Inf": -math.inf, "NaN": math.nan, "NA": math.nan}
_RANGE_SLACK = 3 * 2.0**-52  # the relative tolerance with which Octave counts the steps of a range
_CONTAINERS = ("scalar struct", "struct", "class", "cell", "function handle")
_NUMERIC = re.compile(
    r"(?:(?:float|complex|sparse|diagonal|bool|u?int[0-9]+) )*(?:matrix|scalar)|bool"
)


def matches(text: str) -> bool:
    """Whether the first thing in the text, other than comments, is a variable's header."""
    record = _RECORD.search(text, 0, 4096)
    if record is None:
        return False
    return all(line.strip()[:1] in "#%" for line in text[: record.start()].splitlines())


def read(text: str) -> dict[str, Any]:
    reader = _Reader(text)
    while _RECORD.search(text, reader.position):
        reader.variable("", 0)
    return reader.found.values


class _Reader:
    def __init__(self, text: str) -> None:
        self.text = text
        self.position = 0
        self.found = Collector()
        self.numbers = 0
        self.in_object = False

    def variable(self, prefix: str | None, depth: int) -> None:
        """Read the next variable. With no prefix it is part of an unusable one, and is skipped."""
        record = _RECORD.search(self.text, self.position)
        if record is None:
            raise self._damaged("it is cut short")
        self.position = record.end()
        name = None
        if prefix is not None:
            name = prefix + record[1].strip()[:256].replace("<cell-element>", "")
        kind = record[2].strip().removeprefix("global ")

        value: Any = None
        if kind.endswith("string"):
            value = self._string()
        elif kind == "class" and self._keyword("classname") == "ss" and name and not self.in_object:
            self._system(name, depth + 1)
            return
        elif kind in _CONTAINERS:
            value = self._container(kind, name, depth + 1)
        elif name is not None:
            value = self._array(kind)

        if name is None or value is None:
            self.found.visit()
        else:
            self.found.add(name, value)

    def _array(self, kind: str) -> Any:
        if kind in ("range", "double_range"):
            return self._range()
        if kind == "permutation matrix":
            return self._permutation()
        if kind == "null_matrix":
            return variables.EMPTY
        if _NUMERIC.fullmatch(kind[:60]):
            return self._matrix(kind)
        return Unusable("is not a matrix")

    def _damaged(self, cause: str) -> InputError:
        line = self.text.count("\n", 0, self.position) + 1
        return InputError(f"this Octave file is damaged near line {line}: {cause}")

    def _keyword(self, name: str) -> str | None:
        keyword = _KEYWORD.match(self.text, self.position)
        if keyword is None or keyword[1] != name:
            return None
        self.position = keyword.end()
        return keyword[2].strip()

    def _size(self, text: str | None) -> int:
        if text is None or not re.fullmatch("[0-9]{1,18}", text):
            raise self._damaged("a size or an index is missing or malformed")
        return int(text)

    def _shape(self) -> tuple[list[int], str]:
        """The dimensions, and the order in which the entries follow."""
        if self._keyword("ndims") is None:
            return [self._size(self._keyword("rows")), self._size(self._keyword("columns"))], "C"
        line = _LINE.match(self.text, self.position)
        sizes = line[1].split(None, 64) if line else []
        if line is None or len(sizes) < 2:
            raise self._damaged("the dimensions are missing")
        self.position = line.end()
        return [self._size(size) for size in sizes], "F"

    def _rest(self) -> str:
        """The text up to the next variable."""
        following = _RECORD.search(self.text, self.position)
        return self.text[self.position : following.start() if following else None]

    def _words(self, count: int) -> list[str]:
        self.numbers += count
        if self.numbers > MAX_VALUES:
            raise InputError(f"it holds more than the limit of {MAX_VALUES:,} values")
        body = self._rest().replace("# base, limit, increment", "")
        words = body.replace("\u2212", "-").split(None, count)
        if len(words) > count and words[count].startswith("# Created by"):  # after save -append
            words.pop()
        if len(words) != count:
            raise self._damaged(f"{count} numbers should follow")
        if words and not body[-1].isspace():
            raise self._damaged("its last line has no end, so the last number may be cut short")
        return words

    def _number(self, word: str, kind: str = "") -> Any:
        if "complex" in kind and word.startswith("(") and word.endswith(")"):
            real, _, imag = word[1:-1].partition(",")
            return complex(self._number(real), self._number(imag))
        if word in _SPECIAL:
            return _SPECIAL[word]
        if "int" in kind and re.fullmatch("-?[0-9]{1,20}", word):
            return int(word)
        if not _REAL.fullmatch(word):
            raise self._damaged(f"{word[:40]!r} is not a number")
        return bare_numbers.to_float(word)

    def _string(self) -> str | Unusable:
        # A string may hold lines that look like headers, so it is passed by its length in bytes.
        elements = self._keyword("elements")
        if elements is None:
            self._pass(math.prod(self._shape()[0]))
            return variables.LINES
        rows = []
        for _ in range(self._size(elements)):
            self.found.visit()
            rows.append(self._pass(self._size(self._keyword("length"))))
        return rows[0] if len(rows) == 1 else variables.LINES

    def _pass(self, length: int) -> str:
        """Pass a string that was this long when written, though its line ends have since changed.

        Each line end here stands for one to three bytes. The string reaches at least as far as it
        would with three, so no header before that place is a variable's, and every later one is.
        """
        start = self.position
        stored = self.text[start : start + length].encode()
        longest = stored[:length].decode(errors="ignore")
        padded = stored.replace(b"\n", b"\0\0\n")[:length]
        shortest = padded.replace(b"\0", b"").decode(errors="ignore")
        following = _AFTER_STRING.search(self.text, start + len(shortest))
        end = following.start() - 1 if following else -1
        if end < start or self.text[end] != "\n":
            raise self._damaged("it is cut short")
        text = self.text[start:end]
        if len(text.rstrip("\n")) > len(longest) and _RECORD.search(text):
            raise self._damaged("a string is shorter than its stated length")
        self.position = end
        return text[: max(len(longest), len(text.rstrip("\n")))]

    def _system(self, name: str, depth: int) -> None:
        """An ss object of the control package. Each field of an object stands in a cell."""
        outer = self.found
        self.found = Collector(room=outer.room, count=outer.count)
        self.in_object = True
        self._container("class", "", depth)
        fields = {key.rpartition(".")[2]: value for key, value in self.found.values.items()}
        self.found = replace(self.found, values=outer.values)
        self.in_object = False
        if not isinstance(fields.get("tsam"), np.ndarray):
            raise self._damaged(f"{name} has no sample time")
        for key, value in variables.system(name, fields, fields["tsam"].real.sum()).items():
            self.found.add(key, value)

    def _container(self, kind: str, name: str | None, depth: int) -> Unusable | None:
        """Read a struct's fields as variables. Any other container is passed, and is unusable."""
        self.found.visit(depth)
        prefix = None
        if kind == "cell":
            count = math.prod(self._shape()[0])
            result = variables.CELL
            prefix = name if self.in_object and count == 1 else None
        else:
            length = _LENGTH.search(self._rest())
            if length is None and kind != "function handle":
                raise self._damaged("the number of fields is missing")
            count = int(length[1]) if length else 0
            result = variables.STRUCT_ARRAY if kind == "struct" else variables.OBJECT
            if name is not None and kind == ("class" if self.in_object else "scalar struct"):
                prefix = f"{name}."
        for _ in range(count):
            self.variable(prefix, depth)
        return None if prefix else result

    def _range(self) -> Any:
        base, limit, step = map(self._number, self._words(3))
        steps = (limit - base) / step if step else math.nan
        if not 0 <= steps < MAX_STATES:
            return variables.TOO_LARGE if steps > 0 else Unusable("is an empty range")
        # Octave lets the count of steps, or else the last element, pass the limit by rounding.
        # It then puts that element on the limit.
        count = math.floor((limit - base + step) / step * (1 + _RANGE_SLACK))
        near = (k for k in (count, count - 1, count + 1) if k > 0)
        ends = (k for k in near if math.isclose(base + (k - 1) * step, limit, rel_tol=_RANGE_SLACK))
        values = [base + k * step for k in range(next(ends, max(count, 1)))]
        values[-1] = min(values[-1], limit) if step > 0 else max(values[-1], limit)
        return np.array([values])

    def _permutation(self) -> Any:
        size = self._size(self._keyword("size"))
        orient = self._keyword("orient")
        if unusable := variables.unfit((size, size)):
            return unusable
        order = [self._size(word) - 1 for word in self._words(size)]
        if sorted(order) != list(range(size)) or orient not in ("r", "c"):
            raise self._damaged("a permutation is malformed")
        self.found.spend(8 * size * size)
        return np.eye(size)[order] if orient == "r" else np.eye(size)[:, order]

    def _matrix(self, kind: str) -> Any:
        stored = self._size(self._keyword("nnz")) if "sparse" in kind else 0
        shape, order = self._shape() if kind.endswith("matrix") else ([1, 1], "C")
        if unusable := variables.unfit(shape):
            return unusable
        if "sparse" in kind:
            return self._sparse(kind, shape, stored)
        if "diagonal" in kind:
            values = self._numbers(self._words(min(shape)), kind)
            return self._scatter(values, [(k, k) for k in range(min(shape))], shape)
        return self._numbers(self._words(math.prod(shape)), kind).reshape(shape, order=order)

    def _sparse(self, kind: str, shape: list[int], stored: int) -> Any:
        words = self._words(3 * stored)  # a row, a column and a value for each entry
        pairs = zip(words[::3], words[1::3], strict=True)
        places = [(self._size(i) - 1, self._size(j) - 1) for i, j in pairs]
        inside = all(0 <= i < shape[0] and 0 <= j < shape[1] for i, j in places)
        if not inside or len(set(places)) < len(places):
            raise self._damaged("the indices of a sparse matrix are malformed")
        return self._scatter(self._numbers(words[2::3], kind), places, shape)

    def _numbers(self, words: list[str], kind: str) -> Any:
        values: Any = np.array([self._number(word, kind) for word in words], _dtype(kind))
        if "float" not in kind:  # which is Octave's name for single precision
            return values
        with np.errstate(all="ignore"):
            return values.astype(np.complex64 if "complex" in kind else np.float32)

    def _scatter(self, values: Any, places: list[tuple[int, int]], shape: list[int]) -> Any:
        self.found.spend(math.prod(shape) * values.itemsize)
        dense = np.zeros(shape, values.dtype)
        for place, value in zip(places, values, strict=True):
            dense[place] = value
        return dense


def _dtype(kind: str) -> type:
    if "int" in kind:
        return object  # so that no integer is rounded
    return complex if "complex" in kind else float
