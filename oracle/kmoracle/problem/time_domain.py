"""Continuous or discrete time: which side of which boundary is the stable one."""

from fractions import Fraction
from functools import lru_cache
from typing import Any

from kmoracle.arithmetic.errors import InputError
from kmoracle.arithmetic.scalars import Scalar, quote, squared_modulus

CONTINUOUS, DISCRETE = DOMAINS = "continuous", "discrete"
FLOOR = Fraction(1, 10**12)  # of the largest requested modulus: nearer than this is not told apart


def is_domain(value: Any) -> bool:
    return isinstance(value, str) and value in DOMAINS


def read(value: Any) -> str:
    if not is_domain(value):
        raise InputError(f"time must be {CONTINUOUS!r} or {DISCRETE!r}, not {quote(value)}")
    return str(value)


def of_system(system: Any) -> str | None:
    """A dt of None means continuous time to SciPy, and either to python-control."""
    if (dt := getattr(system, "dt", None)) is None:
        return CONTINUOUS if type(system).__module__.startswith("scipy") else None
    return DISCRETE if dt else CONTINUOUS


@lru_cache(4)  # one verdict asks several times
def infer(poles: tuple[Scalar, ...]) -> str | None:
    """The domain in which no pole is unstable beyond the floor. Zeros alone are deadbeat."""
    right = max(pole.real for pole in poles)
    if right <= 0 and any(poles):
        return CONTINUOUS
    largest = max(map(squared_modulus, poles))
    if largest and Fraction(right) ** 2 <= FLOOR**2 * largest:
        return CONTINUOUS
    return DISCRETE if largest <= (1 + FLOOR) ** 2 else None
