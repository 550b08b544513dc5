"""The characteristic polynomial against the requested one, coefficient by coefficient.

If each pole of size sᵢ moves by at most aᵢ, no coefficient moves by more than that of
∏(x + sᵢ + aᵢ) - ∏(x + sᵢ). Rounding spreads a repeated pole into a wide ring and stays within this
allowance, while a cluster that has moved as a whole does not. The allowance grows with each sᵢ and
aᵢ, so bounds on those bound it.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from flint import fmpq_poly

from kmoracle.arithmetic.rational import to_fraction
from kmoracle.bounds.discs import Disc
from kmoracle.bounds.loop import Loop


@dataclass(frozen=True)
class Excess:
    """The coefficient that is farthest out. If not ``proven``, it is too near its limit to tell."""

    power: int
    error: Fraction
    allowed: Fraction
    proven: bool


def _allowance(slots: Sequence[Disc], end: int) -> fmpq_poly:
    moved = still = fmpq_poly([1])
    for disc, count in Counter(slots).items():
        moved *= fmpq_poly([disc.size[end] + disc.tolerance[end], 1]) ** count
        still *= fmpq_poly([disc.size[end], 1]) ** count
    return moved - still


def excess(loop: Loop, slots: Sequence[Disc]) -> Excess | None:
    """None if every coefficient is within its allowance. The poles must be in their discs."""
    if all(disc.order == 1 or disc.radius <= disc.tolerance[0] for disc in slots):
        return None
    errors, least = loop.charpoly - loop.target, _allowance(slots, 0)
    if all(abs(errors[k]) <= least[k] for k in range(loop.n)):
        return None
    most = _allowance(slots, 1)
    power = max(range(loop.n), key=lambda k: abs(errors[k]) / most[k])
    error, allowed = to_fraction(abs(errors[power])), to_fraction(most[power])
    return Excess(power, error, allowed, error > allowed)
