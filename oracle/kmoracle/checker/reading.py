"""The numbers, shapes and limits of a certificate, and the two ways of refusing one."""

import math
import re
from collections.abc import Iterable, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any

Q = Fraction
Number = tuple[Q, Q]  # real and imaginary part
Disc = tuple[Number, Q]  # centre and radius
Matrix = list[list[Q]]
Structure = dict[Number, list[int]]

ZERO = (Q(0), Q(0))
EPS = Q(1, 2**52)
GAP = 1000
MAX_STATES = 120
MAX_BITS = 80_000  # the states times the bits of the problem's numbers, over a common denominator
MAX_STORAGE = 2**29  # bits in one matrix over its common denominator
MAX_WORK = 10**11  # products of machine words in one step: a minute or two
_REAL = r"[0-9]{1,10000}(?:/[0-9]{1,10000}|(?:\.[0-9]{1,10000})?(?:[eE][+-]?[0-9]{1,4})?)|inf|nan"
_NUMBER = re.compile(rf"(-?(?:{_REAL}))(?:([+-](?:{_REAL}))j)?")


class Refused(Exception):
    """The certificate does not prove its verdict."""


class Malformed(ValueError):
    """The file is not a certificate that this checker can read."""


class NotFinite(Malformed):
    pass


def require(condition: object, complaint: str) -> None:
    if not condition:
        raise Refused(complaint)


def number(value: Any) -> Number:
    if type(value) in (int, float) and abs(value) < math.inf:
        return Q(value), Q(0)
    match = _NUMBER.fullmatch(value) if isinstance(value, str) else None
    if match is None or any(abs(int(e)) > 5000 for e in re.findall("[eE]([+-]?[0-9]+)", value)):
        shown = repr(value[:40]) if isinstance(value, str) else "an entry"
        raise Malformed(f"{shown} is not a number that a certificate may hold")
    if "n" in value:
        raise NotFinite("only the gain may hold NaN or an infinity")
    halves = [(text or "0").partition("/") for text in match.groups()]
    x, y = (Q(Decimal(top)) / Q(Decimal(bottom or 1)) for top, _, bottom in halves)
    return x, y


def real(value: Any) -> Q:
    x, y = number(value)
    require(y == 0, "a number that must be real is not")
    return x


def count(value: Any, most: int, least: int = 1) -> int:
    require(type(value) is int and least <= value <= most, "a count is out of range")
    return value


def rows(value: Any, height: int, width: int) -> list[list[Any]]:
    fits = isinstance(value, list) and len(value) == height
    require(fits and all(isinstance(r, list) and len(r) == width for r in value), "a wrong shape")
    return value


def matrix(value: Any, height: int, width: int) -> Matrix:
    return [[real(x) for x in row] for row in rows(value, height, width)]


def embed(Z: Iterable[Sequence[Number]], paired: bool) -> Matrix:
    """X + jY as [[X, -Y], [Y, X]], which keeps sums, products and singular values."""
    Z = list(Z)
    if not paired:
        require(not any(y for row in Z for _, y in row), "a matrix that must be real is not")
        return [[x for x, _ in row] for row in Z]
    top = [[x for x, _ in row] + [-y for _, y in row] for row in Z]
    return top + [[y for _, y in row] + [x for x, _ in row] for row in Z]


def embedded(value: Any, height: int, width: int, paired: bool) -> Matrix:
    return embed(([number(z) for z in row] for row in rows(value, height, width)), paired)


def only(data: Any, *keys: str) -> dict[str, Any]:
    """An unknown key could be a claim, and no claim goes unchecked."""
    if not isinstance(data, dict):
        raise Malformed(f"expected an object with keys among {', '.join(keys)}")
    if unknown := [key for key in data if key not in keys]:
        raise Malformed(f"the key {str(unknown[0])[:40]!r} has no meaning in a certificate")
    return data
