"""The characteristic polynomial against the requested one, coefficient by coefficient.

Both are taken in x, the distance from the origin: x = s in continuous time, and z - 1 in discrete
time. If each pole, at a distance sᵢ from there, moves by at most aᵢ, no coefficient moves by more
than that of ∏(x + sᵢ + aᵢ) - ∏(x + sᵢ). Rounding spreads a repeated pole into a wide ring and stays
within this allowance, while a cluster that has moved or split does not. The allowance grows with
each sᵢ and aᵢ, so bounds on those bound it.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from flint import acb, acb_poly, arb, fmpq_poly

from kmoracle.arithmetic import balls
from kmoracle.arithmetic.rational import to_fraction
from kmoracle.bounds.discs import Disc
from kmoracle.bounds.loop import Loop

_BELOW = 0
_ABOVE = 1


@dataclass(frozen=True)
class Excess:
    """The coefficient that is farthest out. If not ``proven``, it is too near its limit to tell."""

    power: int
    error: Fraction
    allowed: Fraction
    proven: bool


def _allowance(slots: Sequence[Disc], end: int) -> fmpq_poly:
    moved = fmpq_poly([1])
    still = fmpq_poly([1])
    for disc, count in Counter(slots).items():
        size = disc.coefficient_size[end]
        moved *= fmpq_poly([size + disc.drift[end], 1]) ** count
        still *= fmpq_poly([size, 1]) ** count
    return moved - still


def _hide_no_move(slots: Sequence[Disc]) -> bool:
    """Whether no disc is wider than a simple pole's."""
    return all(disc.order == 1 or disc.radius <= disc.tolerance[_BELOW] for disc in slots)


def excess(loop: Loop, slots: Sequence[Disc]) -> Excess | None:
    """None if every coefficient is within its allowance. The poles must be in their discs."""
    if _hide_no_move(slots):
        return None
    errors = (loop.charpoly - loop.target)(fmpq_poly([slots[0].origin, 1]))
    least = _allowance(slots, _BELOW)
    if all(abs(errors[k]) <= least[k] for k in range(loop.n)):
        return None
    most = _allowance(slots, _ABOVE)
    power = max(range(loop.n), key=lambda k: abs(errors[k]) / most[k])
    error = to_fraction(abs(errors[power]))
    allowed = to_fraction(most[power])
    return Excess(power, error, allowed, proven=error > allowed)


def excess_of_roots(roots: Sequence[acb], slots: Sequence[Disc]) -> Excess | None:
    """The same from a ball around each root. Its error is then a lower bound."""
    if _hide_no_move(slots):
        return None
    origin = slots[0].origin
    achieved = acb_poly.from_roots([root - origin for root in roots])
    requested = acb_poly.from_roots([balls.point(disc.centre) - origin for disc in slots])
    errors = [abs(achieved[k] - requested[k]) for k in range(len(slots))]
    least = _allowance(slots, _BELOW)
    if all(error <= arb(least[k]) for k, error in enumerate(errors)):
        return None
    most = _allowance(slots, _ABOVE)
    power = max(range(len(slots)), key=lambda k: (errors[k] / arb(most[k])).lower())
    error = Fraction(balls.lower(errors[power]))
    allowed = to_fraction(most[power])
    return Excess(power, error, allowed, proven=error > allowed)
