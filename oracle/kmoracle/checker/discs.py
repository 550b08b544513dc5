"""Where each requested pole may land, and how far that lets their polynomial move.

A pole whose largest block is p has a disc of radius size·tol^(1/p). If the pole is stable, the
radius is also at most margin·min(1, 1000·tol)^(1/p), and the root must be stable too. In discrete
time, any other pole has its distance from 1 in the place of the margin. A root within the floor, or
within atol, is always near enough.

Where a limit is irrational, ``up`` says whether to take it from above or from below.
"""

from functools import cached_property

from .algebra import (
    afford,
    binary_order,
    convolve,
    fraction_bits,
    modulus,
    sqrt,
    squared_distance,
    squared_modulus,
)
from .claim import Claim, centres
from .reading import CONTINUOUS, DISCRETE, ONE, ZERO, Answer, Disc, Number, Polynomial, Q
from .roots import squared_reach, stability

FLOOR = Q(1, 10**12)  # of the largest size: nearer than this is not told apart
_MARGIN_SHARE = 1000  # times tol: the share of its margin that a stable pole may lose
_SPAN_SHARE = 10  # times tol: the share of its span that a pole may drift, in the polynomial
_SHORT_BITS = 160  # to which the allowance is computed
_BISECTIONS = 24


class Discs:
    def __init__(self, claim: Claim) -> None:
        self.claim = claim

    @cached_property
    def time(self) -> str | None:
        """As stated, or else as all the poles suggest, or else the listed ones alone."""
        claim = self.claim
        if claim.time is not None:
            return claim.time
        inferred = _inferred_time(claim.poles)
        if inferred is None and claim.listed:
            return _inferred_time(centres(claim.listed))
        return inferred

    @property
    def origin(self) -> Number:
        """The point about which the polynomial is expanded. Slow sampled poles gather at 1."""
        if self.time == DISCRETE:
            return ONE
        return ZERO

    def squared_size(self, pole: Number) -> Q:
        """What tol is relative to. In discrete time the unit circle sets the scale."""
        if self.time == DISCRETE:
            return max(Q(1), squared_modulus(pole))
        return self.squared_span(pole, ZERO)

    def squared_span(self, pole: Number, origin: Number) -> Q:
        """|pole - origin|². A pole at the origin borrows the nearest other's, or else has 1."""
        if pole != origin:
            return squared_distance(pole, origin)
        others = [z for z in self.claim.structure if z != origin]
        return min((squared_distance(z, origin) for z in others), default=Q(1))

    @cached_property
    def squared_floor(self) -> Q:
        largest = max(map(squared_modulus, self.claim.structure))
        if self.time == DISCRETE:
            largest = max(Q(1), largest)
        return FLOOR**2 * largest

    @cached_property
    def squared_least_radius(self) -> Q:
        if self.claim.tol == 0:  # which demands equality
            return Q(0)
        return max(self.squared_floor, self.claim.atol**2)

    def margin(self, pole: Number, *, up: bool) -> Q:
        """-Re λ or 1 - |λ|, and zero for a pole that is not stable."""
        if self.time == CONTINUOUS:
            return max(-pole[0], Q(0))
        if self.time == DISCRETE:  # in a form that loses nothing near the unit circle
            return max(1 - squared_modulus(pole), Q(0)) / (1 + modulus(pole, up=not up))
        return Q(0)

    def is_stable(self, pole: Number) -> bool:
        """Whether a requested pole counts as stable. Rounding may have put it on either side."""
        return self.margin(pole, up=False) ** 2 > self.squared_floor

    def _limits(self, pole: Number, *, up: bool) -> list[tuple[Q, Q]]:
        """The radius is at most √square·share^(1/p), for each square and share."""
        tol = self.claim.tol
        limits = [(self.squared_size(pole), tol)]
        share = min(Q(1), _MARGIN_SHARE * tol)
        if self.is_stable(pole):
            limits.append((self.margin(pole, up=up) ** 2, share))
        elif self.origin == ONE:  # or else fast sampling would hide a wrong frequency
            limits.append((self.squared_span(pole, ONE), share))
        return limits

    def radius(self, pole: Number, order: int, *, up: bool) -> Q:
        """That of the pole's disc, if its largest block has this order."""
        radii = [
            sqrt(square, up=up) * nth_root(share, order, up=up)
            for square, share in self._limits(pole, up=up)
        ]
        return max(min(radii), sqrt(self.squared_least_radius, up=up))

    def is_near(self, root: Disc, pole: Number, order: int, *, surely: bool) -> bool:
        """Whether a root in this disc is surely in the pole's disc, or else whether it may be."""
        square = squared_reach(root, pole, farthest=surely)
        # Powers are compared, and not roots, so that a root on the very rim is decided exactly.
        ratios = [(square / size, share) for size, share in self._limits(pole, up=not surely)]
        length = fraction_bits(ratio for ratio, _ in ratios)
        afford(order * order, length, length)
        if all(ratio**order <= share**2 for ratio, share in ratios):
            return True
        return square <= self.squared_least_radius

    def order(self, pole: Number) -> int:
        """The pole's largest block."""
        return self.claim.structure[pole][0]

    @cached_property
    def all_are_simple(self) -> bool:
        return all(self.order(pole) == 1 for pole in self.claim.structure)

    def lands(self, root: Disc, pole: Number, *, surely: bool) -> bool:
        """Whether a root in this disc surely lands on the pole, or else whether it may."""
        is_near = self.is_near(root, pole, self.order(pole), surely=surely)
        return is_near and self._keeps_side(root, pole, surely=surely)

    def lands_as_simple(self, root: Disc, pole: Number, *, surely: bool) -> bool:
        """The same, with the disc that a simple pole would have."""
        is_near = self.is_near(root, pole, 1, surely=surely)
        return is_near and self._keeps_side(root, pole, surely=surely)

    def _keeps_side(self, root: Disc, pole: Number, *, surely: bool) -> bool:
        """A stable pole needs a stable root."""
        if self.time is None or not self.is_stable(pole):
            return True
        if surely:
            return stability(root, self.time) is Answer.YES
        return stability(root, self.time) is not Answer.NO

    def spans_and_tolerances(self, *, up: bool) -> list[tuple[Q, Q]]:
        """For each pole, its distance s from the origin, and the radius a of a simple pole."""
        pairs = []
        for pole in self.claim.poles:
            span = sqrt(self.squared_span(pole, self.origin), up=up)
            tolerance = self.radius(pole, 1, up=up)
            pairs.append((shortened(span, up=up), shortened(tolerance, up=up)))
        return pairs

    def spans_and_drifts(self, *, up: bool) -> list[tuple[Q, Q]]:
        """The same, with the a that the polynomial condition uses.

        A fast-sampled pole has an a that is large beside s, which would let a repeated pole split
        widely. So a is held to 10·tol·s. In continuous time it is smaller than that already.
        """
        pairs = self.spans_and_tolerances(up=up)
        if self.all_are_simple:
            return pairs
        least = shortened(sqrt(self.squared_least_radius, up=up), up=up)
        share = _SPAN_SHARE * self.claim.tol
        return [(s, min(a, max(least, share * s))) for s, a in pairs]


def allowance(pairs: list[tuple[Q, Q]]) -> Polynomial:
    """∏(x + s + a) - ∏(x + s): the most that each coefficient moves if each pole moves by its a.

    It grows with each s and a, so bounds on those bound it.
    """
    n = len(pairs)
    size = n * fraction_bits(x for pair in pairs for x in pair)
    afford(2 * n**2, size, size)
    moved = [Q(1)]
    still = [Q(1)]
    for span, tolerance in pairs:
        moved = convolve(moved, [1, span + tolerance])
        still = convolve(still, [1, span])
    return [x - y for x, y in zip(moved, still, strict=True)]


def _inferred_time(poles: list[Number]) -> str | None:
    """The domain in which no pole is unstable beyond the floor. Zeros alone are deadbeat."""
    rightmost = max(x for x, _ in poles)
    largest = max(map(squared_modulus, poles))
    if largest > 0 and (rightmost <= 0 or rightmost**2 <= FLOOR**2 * largest):
        return CONTINUOUS
    if largest <= (1 + FLOOR) ** 2:
        return DISCRETE
    return None


def shortened(x: Q, *, up: bool) -> Q:
    """A bound on x with fewer digits, unless x is short already."""
    if x.numerator.bit_length() + x.denominator.bit_length() < 2.5 * _SHORT_BITS:
        return x
    step = Q(2) ** (binary_order(x) - _SHORT_BITS)
    below = (x // step) * step
    if up:
        return below + step
    return below


def nth_root(x: Q, order: int, *, up: bool) -> Q:
    """A bound on x^(1/order) for x ≥ 0, by bisection."""
    if order == 1 or x == 0:
        return x
    low = Q(2) ** ((binary_order(x) - 1) // order)
    high = 8 * low
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        if middle**order <= x:
            low = middle
        else:
            high = middle
    if up:
        return high
    return low
