"""Continuous or discrete time: which side of which boundary is the stable one."""

from fractions import Fraction
from functools import lru_cache
from typing import Any

from kmoracle.arithmetic import conversion
from kmoracle.arithmetic.errors import InputError
from kmoracle.arithmetic.scalars import Real, Scalar, is_finite, quote, squared_modulus

CONTINUOUS = "continuous"
DISCRETE = "discrete"
DOMAINS = (CONTINUOUS, DISCRETE)
FLOOR = Fraction(1, 10**12)  # of the largest requested size: nearer than this is not told apart


def is_domain(value: Any) -> bool:
    return isinstance(value, str) and value in DOMAINS


def read(time: Any, dt: Any) -> tuple[str, Real | None]:
    """The domain and the sample time, from one of the two or both.

    As in python-control, a dt of 0 means continuous time, and True an unknown sample time.
    """
    if time is not None and not is_domain(time):
        raise InputError(f"time must be {CONTINUOUS!r} or {DISCRETE!r}, not {quote(time)}")
    if dt is None:
        return str(time), None
    if dt is True:
        implied, period = DISCRETE, None
    elif _read_period(dt) == 0:
        implied, period = CONTINUOUS, None
    else:
        implied, period = DISCRETE, _read_period(dt)
    if time not in (None, implied):
        raise InputError(f"dt={quote(dt)} means {implied} time, but time is {time!r}")
    return implied, period


def _read_period(dt: Any) -> Real:
    try:
        period = conversion.exact(dt)
    except InputError as error:
        raise InputError(f"dt is the sample time, but {error}") from None
    if conversion.is_irrational(dt):  # a region's boundary could not be decided exactly
        raise InputError("dt must be rational or a float")
    if period.imag or not is_finite(period) or period.real < 0:
        raise InputError(f"dt is the sample time, so it must be a number above 0, not {quote(dt)}")
    return period.real


def of_system(system: Any) -> str | None:
    """A dt of None means continuous time to SciPy, and either to python-control."""
    dt = getattr(system, "dt", None)
    if dt is not None:
        return DISCRETE if dt else CONTINUOUS
    if type(system).__module__.startswith("scipy"):
        return CONTINUOUS
    return None


@lru_cache(4)  # one verdict asks several times
def infer(poles: tuple[Scalar, ...]) -> str | None:
    """The domain in which no pole is unstable beyond the floor. Zeros alone are deadbeat."""
    rightmost = Fraction(max(pole.real for pole in poles))
    if rightmost <= 0 and any(poles):
        return CONTINUOUS
    squared_size = max(map(squared_modulus, poles))
    if squared_size and rightmost**2 <= FLOOR**2 * squared_size:
        return CONTINUOUS
    if squared_size <= (1 + FLOOR) ** 2:
        return DISCRETE
    return None
