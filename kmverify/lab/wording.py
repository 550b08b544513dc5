"""Phrases that several of `explain`'s messages share."""

from collections.abc import Sequence
from typing import Any

from kmoracle import Report, digits_to_tell_apart, show, to_complex
from kmverify.lab.digits import FLOAT64_DIGITS

USE_SUGGESTION = "Use the suggested gain, at full precision."
_PERCENTAGES = (1e-5, 10)  # the ratios that read well as one


def join(words: Sequence[str]) -> str:
    """As in "A, B and K"."""
    if len(words) <= 1:
        return "".join(words)
    return f"{', '.join(words[:-1])} and {words[-1]}"


def capitalised(clause: str) -> str:
    return f"{clause[0].upper()}{clause[1:]}"


def share(ratio: float) -> str:
    """A percentage, unless that would need an exponent."""
    if not _PERCENTAGES[0] <= ratio < _PERCENTAGES[1]:
        return f"{ratio:.2g} times the norm of the suggested gain"
    rounded = float(f"{100 * ratio:.2g}")
    return f"{rounded:g}%"


def significant_digits(count: int) -> str:
    return "1 significant digit" if count == 1 else f"{count} significant digits"


def how_to_keep(count: int) -> str:
    """What follows any advice to keep this many digits."""
    if count > FLOAT64_DIGITS:
        return "That is more than float64 can hold, so it takes higher precision or a looser tol."
    return "The format %.17g keeps them all."


def _times_allowed(row: Any) -> float:
    """A pole's error over what is allowed. With tol=0 nothing is, so the error itself ranks it."""
    if row.radius == 0:
        return row.error.upper
    return row.error.upper / row.radius


def miss(report: Report) -> str:
    """The worst miss of a pole or, if none misses, the oracle's own reason."""
    missed = [row for row in report.poles if row.lands is False]
    if not missed:
        return report.reasons[0]
    worst = max(missed, key=_times_allowed)
    digits = digits_to_tell_apart([to_complex(worst.requested), worst.achieved])
    achieved = show(worst.achieved, digits)
    requested = show(worst.requested, digits)
    if worst.kept:
        return f"it moves the mode {requested}, which was to be kept, to {achieved}"
    return f"it gives a pole at {achieved}, where {requested} was requested"
