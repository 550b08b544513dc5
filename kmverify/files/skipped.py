"""Accounting for the text that a reader passes over: titles, labels, comments and prose.

Such text may hold a row of the matrix, or a factor on it. So if it holds a number, it is never
skipped in silence. A line that says nothing but a factor is refused, and any other is named in a
note.
"""

import re
from collections.abc import Iterable

from kmoracle import InputError, clip

_MOST_QUOTED = 3  # lines in one note
_LONGEST_FACTOR = 80  # characters in a line that says nothing else

# Digits that end a name, as in x1 or Float64, are no number. No plant has a state x1000.
_NUMBER = re.compile(
    r"(?<!\w)[0-9]|(?<![^\W\d_])x1(?:000|e-?[0-9])|\Ax100?\Z|[(\[ ]x100?[)\]]"
    r"|\b(?:thousand|million)(?:th)?s?\b",
    re.IGNORECASE,
)
_PIECE = re.compile(r"10\^-?[0-9]++|[0-9]++(?:[.,][0-9]++)*+(?:[ed][+-]?[0-9]++)?|[^\W\d]++|[×*÷]")
_SCALING = {
    "scale", "scaled", "scaling", "factor", "multiply", "multiplied", "multiplier", "times",
    "divide", "divided", "units",
}  # fmt: skip
_SIGNS = {"x", "×", "*", "÷"}  # which also draw rules and name states
_FILLERS = {
    "a", "all", "are", "be", "by", "common", "each", "entries", "entry", "every", "gain", "gains",
    "in", "is", "matrix", "must", "note", "of", "poles", "the", "these", "to", "value", "values",
    "with", "b", "c", "e", "f", "k", "l",
}  # fmt: skip
_POWER_OF_TEN = re.compile(r"10\^.*|1(?:\.0*+)?[ed].*|10[0,]++|1,000[0,]*+|0\.0*+1")
_ONE = re.compile(r"1(?:\.0*+)?(?:[ed][+-]?0++)?|10\^0")


def with_numbers(lines: Iterable[str]) -> tuple[str, ...]:
    """Those of the lines that a reader must account for."""
    stripped = (line.strip(" \t,;") for line in lines)
    return tuple(line for line in stripped if _NUMBER.search(line) or is_factor(line))


def is_factor(line: str) -> bool:
    """Whether the line says that the numbers are scaled, and says nothing else."""
    if len(line) > _LONGEST_FACTOR or line.strip() in ("x10", "x100"):  # which may name a state
        return False
    pieces = _PIECE.findall(line.lower())
    numbers = [piece for piece in pieces if piece[0].isdigit()]
    words = {piece for piece in pieces if not piece[0].isdigit()}
    if len(numbers) != 1 or not words <= _SCALING | _SIGNS | _FILLERS:
        return False
    if words & _SCALING:
        return not _ONE.fullmatch(numbers[0])
    return bool(words & _SIGNS and _POWER_OF_TEN.fullmatch(numbers[0]))


def refuse_factors(lines: Iterable[str]) -> None:
    """Words seldom tell whether a factor has been applied, or is still to be."""
    for line in lines:
        if is_factor(line):
            raise InputError(
                f"the text {line!r} gives a factor, which may or may not be in the numbers "
                "already. Delete it if it is. If not, put the factor on a line of its own "
                "above the numbers, as in 1e3 *"
            )


def notes(lines: Iterable[str]) -> list[str]:
    """One note that names these lines, or none if there are none."""
    distinct = sorted(dict.fromkeys(lines), key=is_factor, reverse=True)
    if not distinct:
        return []
    quoted = ", ".join(repr(clip(line, 60)) for line in distinct[:_MOST_QUOTED])
    if len(distinct) > _MOST_QUOTED:
        quoted += f" and {len(distinct) - _MOST_QUOTED} more"
    return [f"Text with a number in it was skipped: {quoted}. Check that it is no row or factor."]
