"""A decimal without quotes is the float64 nearest to it, as it is for the tool that wrote it."""

import math

from kmoracle import MAX_DIGITS, InputError

_INT_DIGITS = 4000  # Python converts at most 4,300 to or from text


def to_float(text: str) -> float:
    """Round a decimal to float64, refusing one that would turn into zero or an infinity."""
    if len(text) > MAX_DIGITS:
        raise InputError(f"{text[:20]}... has more than the limit of {MAX_DIGITS} digits")
    value = float(text)
    significant = text.lower().partition("e")[0].strip("+-0.")
    if math.isinf(value) or (value == 0 and significant):
        raise InputError(
            f"{text[:40]} is beyond the range of float64; to mean it exactly, put it in quotes "
            "in a JSON file"
        )
    return value


def to_int(text: str) -> int:
    if len(text) > _INT_DIGITS:
        raise InputError(
            f"{text[:20]}... has more than the limit of {_INT_DIGITS} digits for a bare integer"
        )
    return int(text)
