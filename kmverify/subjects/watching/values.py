"""A program's numbers, arrays and systems as strict JSON, with no rounding.

This runs in the user's program, whose Python may lack kmverify, so it needs the standard library
alone.
"""

from __future__ import annotations

import math
import numbers
from collections.abc import Sequence
from typing import Any


def plain(value: Any) -> Any:
    """A number, or nested lists of them. Raises TypeError for anything else."""
    if is_frame(value):
        value = value.to_numpy()
    if hasattr(value, "tolist"):
        value = value.tolist()
    if value is None or isinstance(value, (str, int)):
        return value
    if isinstance(value, float):
        return value if math.isfinite(value) else str(value)
    if isinstance(value, Sequence):
        return [plain(item) for item in value]
    return _exact_number(value)


def _exact_number(value: Any) -> Any:
    if hasattr(value, "_mpf_"):  # mpmath's and sympy's floats
        sign, mantissa, exponent, _ = value._mpf_
        if not mantissa:  # zero, an infinity or NaN
            return plain(float(value))
        top = int(mantissa) << max(exponent, 0)
        bottom = 1 << max(-exponent, 0)
        return f"{-top if sign else top}/{bottom}"
    if isinstance(value, numbers.Rational):
        return f"{int(value.numerator)}/{int(value.denominator)}"
    if hasattr(value, "as_integer_ratio"):
        top, bottom = value.as_integer_ratio()
        return f"{top}/{bottom}"
    if isinstance(value, numbers.Complex):
        return {"re": plain(value.real), "im": plain(value.imag)}
    if hasattr(value, "as_real_imag") and value.is_number and not value.is_real:  # sympy
        real, imaginary = value.as_real_imag()
        return {"re": plain(real), "im": plain(imaginary)}
    raise TypeError(f"a value of type {type(value).__name__} is not a number or an array")


def is_frame(value: Any) -> bool:
    """Whether it is a table of pandas, Polars or the like. Its labels are never read."""
    return hasattr(type(value), "to_numpy")


def is_system(value: Any) -> bool:
    """Whether it is a state-space model. A data frame's columns may be called A, B and C too."""
    return not is_frame(value) and all(hasattr(value, name) for name in "ABC")


def time_of(system: Any) -> str | None:
    """A dt of None means continuous time to SciPy, and either to python-control."""
    dt = getattr(system, "dt", None)
    if dt is None and not type(system).__module__.startswith("scipy"):
        return None
    return "discrete" if dt else "continuous"


def sample_time(system: Any) -> float | None:
    """The seconds between samples, if the system says. A dt of True leaves them open."""
    dt = getattr(system, "dt", None)
    if isinstance(dt, bool) or not isinstance(dt, numbers.Real) or not 0 < float(dt) < math.inf:
        return None
    return float(dt)


def shape(array: Any) -> tuple[int, ...]:
    """The lengths of nested lists, going by the first entry of each."""
    if not isinstance(array, list):
        return ()
    if not array:
        return (0,)
    return (len(array), *shape(array[0]))


def count(array: Any) -> int:
    """How many numbers the nested lists hold."""
    return sum(map(count, array)) if isinstance(array, list) else 1
