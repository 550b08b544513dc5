"""The numbers, shapes and limits of a certificate, and the two ways of refusing one."""

import math
import re
from decimal import Decimal
from enum import Enum
from fractions import Fraction
from typing import Any, NamedTuple

Q = Fraction
Number = tuple[Q, Q]  # real and imaginary part
Disc = tuple[Number, Q]  # centre and radius
Matrix = list[list[Q]]
ComplexMatrix = list[list[Number]]
Polynomial = list[Q]  # highest power first
Structure = dict[Number, list[int]]  # the sizes of each pole's Jordan blocks, largest first

ZERO = (Q(0), Q(0))
ONE = (Q(1), Q(0))
CONTINUOUS = "continuous"
DISCRETE = "discrete"

# A short file can ask for years of arithmetic. These limits turn it away before the work starts.
MAX_STATES = 120
MAX_CHANNELS = 500  # inputs, or outputs
MAX_BITS = 80_000  # the states times the bits of the problem's numbers, over a common denominator
MAX_STORAGE = 2**29  # bits in one matrix over its common denominator
MAX_WORK = 10**11  # products of machine words in one step: a minute or two
_MAX_EXPONENT = 5000

_REAL = r"[0-9]{1,10000}(?:/[0-9]{1,10000}|(?:\.[0-9]{1,10000})?(?:[eE][+-]?[0-9]{1,4})?)|inf|nan"
_NUMBER = re.compile(rf"(-?(?:{_REAL}))(?:([+-](?:{_REAL}))j)?")
_EXPONENT = re.compile("[eE]([+-]?[0-9]+)")


class Range(NamedTuple):
    """Bounds on a number that need not be rational."""

    low: Q
    high: Q


class Answer(Enum):
    """What the witnesses show about a question."""

    YES = "yes"
    NO = "no"
    UNKNOWN = "unknown"


class Refused(Exception):
    """The certificate does not prove its verdict."""


class Malformed(ValueError):
    """The file is not a certificate that this checker can read."""


class NotFinite(Malformed):
    """A number is NaN or an infinity."""


def require(condition: object, complaint: str) -> None:
    if not condition:
        raise Refused(complaint)


def number(value: Any) -> Number:
    """A JSON number, or a string such as "0.1", "1/3" or "1/3-2/7j"."""
    if type(value) in (int, float) and abs(value) < math.inf:
        return Q(value), Q(0)
    if not isinstance(value, str):
        raise Malformed("an entry is not a number that a certificate may hold")
    match = _NUMBER.fullmatch(value)
    if match is None or any(abs(int(e)) > _MAX_EXPONENT for e in _EXPONENT.findall(value)):
        raise Malformed(f"{value[:40]!r} is not a number that a certificate may hold")
    if "inf" in value or "nan" in value:
        raise NotFinite("only the gain may hold NaN or an infinity")
    real_part, imaginary_part = match.groups(default="0")
    return _fraction(real_part), _fraction(imaginary_part)


def _fraction(text: str) -> Q:
    # Decimal reads any number of digits, where int and Fraction stop at 4,300.
    top, slash, bottom = text.partition("/")
    if slash:
        return Q(Decimal(top)) / Q(Decimal(bottom))
    return Q(Decimal(top))


def real(value: Any) -> Q:
    x, y = number(value)
    require(y == 0, "a number that must be real is not")
    return x


def count(value: Any, *, least: int = 1, most: int) -> int:
    require(type(value) is int and least <= value <= most, "a count is out of range")
    return value


def entries(value: Any, length: int) -> list[Any]:
    require(isinstance(value, list) and len(value) == length, "a wrong shape")
    return value


def rows(value: Any, height: int, width: int) -> list[list[Any]]:
    return [entries(row, width) for row in entries(value, height)]


def matrix(value: Any, height: int, width: int) -> Matrix:
    return [[real(x) for x in row] for row in rows(value, height, width)]


def complex_matrix(value: Any, height: int, width: int) -> ComplexMatrix:
    return [[number(z) for z in row] for row in rows(value, height, width)]


def only(data: Any, *keys: str) -> dict[str, Any]:
    """The object, if it has no other keys. An unknown key could be a claim that goes unchecked."""
    if not isinstance(data, dict):
        raise Malformed(f"expected an object with keys among {', '.join(keys)}")
    for key in data:
        if key not in keys:
            raise Malformed(f"the key {str(key)[:40]!r} has no meaning in a certificate")
    return data
