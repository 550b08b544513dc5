"""The one definition of how uncertain a user's number is.

The verdict is on the numbers exactly as given. But some questions ask what rounding may have done
to them before they were given, and all of those start here.

| A number that is                       | May be off by this share of itself        |
|----------------------------------------|-------------------------------------------|
| an integer, a fraction, a short float  | nothing                                   |
| a float64 that uses over 40 bits       | 30·n·eps, as after a stable computation   |
| a longer binary fraction, as mpmath's  | the same, for its own number of bits      |
| cut from an irrational number          | the error of the cut                      |

`bounds/noise.py` derives from this what rounding can do to a plant and to a closed loop.
"""

from collections.abc import Iterable
from fractions import Fraction

from kmoracle.arithmetic import irrational
from kmoracle.arithmetic.scalars import Real, is_float64, rounding_level

_FLOAT64_BITS = 53
# A rounded float64 ends in 13 zero bits once in 8,000 times, and a chosen one is seldom so long.
_MOST_CHOSEN_BITS = 40


def _precision(x: Real) -> int | None:
    """The bits to which the number seems to have been rounded; None if it looks exact."""
    top, bottom = x.as_integer_ratio()
    if top == 0 or bottom.bit_count() > 1:
        return None
    bits = (abs(top) // (top & -top)).bit_length()
    if bits > _MOST_CHOSEN_BITS and is_float64(x):
        return _FLOAT64_BITS
    if bits > _FLOAT64_BITS and bottom > 1:
        return bits
    return None


def looks_rounded(x: Real) -> bool:
    return _precision(x) is not None


def any_rounded(rows: Iterable[Iterable[Real]]) -> bool:
    return any(looks_rounded(x) for row in rows for x in row)


def uncertainty(x: Real, n: int, *, cut: bool) -> Fraction:
    """The share of itself by which an entry may be off, in a problem of n states.

    ``cut`` says that its matrix held irrational numbers.
    """
    share = irrational.RELATIVE_ERROR if cut else Fraction(0)
    bits = _precision(x)
    if bits is None:
        return share
    if bits == _FLOAT64_BITS:
        return rounding_level(n)
    return max(share, rounding_level(n) / 2 ** (bits - _FLOAT64_BITS))
