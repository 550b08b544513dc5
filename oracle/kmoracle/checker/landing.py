"""Whether the poles land: their discs, their sides, and the coefficients of their polynomial."""

import math
from collections.abc import Sequence
from functools import reduce
from typing import Any

from .algebra import afford, bits, charpoly, convolve, root
from .claim import Claim
from .reading import EPS, Disc, Number, Q, count, only, require, rows
from .roots import enclosures, is_stable, reach, side, squared

FLOOR = Q(1, 10**12)


class Landing:
    """``lands`` is None if the witness shows neither. ``error`` bounds the pole error above.

    Where a limit is irrational, ``up`` says whether to take it from above or from below.
    """

    def __init__(self, claim: Claim, witness: Any) -> None:
        self.claim, self.tol = claim, claim.tol
        self.moduli = [squared(z) for z in claim.structure]
        self.least = FLOOR**2 * max(self.moduli)
        self.floor = max(self.least, claim.atol**2) if claim.tol else Q(0)
        inferred = _inferred_time(claim.poles) or _inferred_time(claim.listed or claim.poles)
        self.time = None if claim.former else claim.time or inferred
        self.lands: bool | None = True
        self.error: Q | float = 0
        self.discs: list[Disc] = []
        if claim.charpoly == claim.target:
            require(not claim.cut, "the loop's own poles are given as the kept modes")
            return
        self.lands, self.error = None, math.inf
        if witness is not None:
            self.lands, self.error, self.discs = self.match(claim.charpoly, witness, None)
        elif claim.former and claim.tol:
            return
        if not claim.tol or (self.lands is not False and self._is_out_by_its_polynomial()):
            self.lands = False
        elif self.lands and not claim.former and self._exceeds_allowance(False):
            self.lands = None

    def squared_size(self, pole: Number) -> Q:
        return squared(pole) or min(filter(None, self.moduli), default=Q(1))

    def margin(self, pole: Number, up: bool) -> Q:
        """Zero for a pole that is not stable."""
        if self.time == "discrete":
            return max(1 - squared(pole), Q(0)) / (1 + root(squared(pole), not up))
        return max(-pole[0], Q(0)) if self.time else Q(0)

    def _limits(self, pole: Number, up: bool) -> list[tuple[Q, Q]]:
        """The radius is at most √square·share^(1/order), for each square and share."""
        margin = self.margin(pole, up)
        capped = [(margin**2, min(Q(1), 1000 * self.tol))] if margin**2 > self.least else []
        return [(self.squared_size(pole), self.tol), *capped]

    def radius(self, pole: Number, order: int, up: bool) -> Q:
        reach = min(root(s, up) * _power(share, order, up) for s, share in self._limits(pole, up))
        return max(reach, root(self.floor, up))

    def inside(self, disc: Disc, pole: Number, surely: bool, widened: Q | None = None) -> bool:
        """Whether a root in this disc surely lands on the pole, or else whether it may."""
        if self.time and widened is None and self.margin(pole, surely) ** 2 > self.least:
            stable = side(disc, self.time)
            if not stable and (surely or stable is False):
                return False
        square, order = reach(disc, pole, surely), self.claim.structure[pole][0]
        ratios = [(square / s, share) for s, share in self._limits(pole, not surely)]
        afford(order * order, *[bits([x.numerator, x.denominator] for x, _ in ratios)] * 2)
        near = all(ratio**order <= share**2 for ratio, share in ratios)
        return near or square <= max(self.floor, widened or 0)

    def match(
        self, p: Sequence[Q], witness: Any, widened: Q | None
    ) -> tuple[bool | None, Q, list[Disc]]:
        """Whether each root of p can land on a pole of its own; their distance; and their discs."""
        poles = self.claim.poles
        discs = enclosures(p, only(witness, "discs", "matching", "crowded")["discs"])
        taken = [count(k, len(poles) - 1, 0) for k in rows([witness["matching"]], 1, len(discs))[0]]
        require(len(set(taken)) == len(discs), "the matching is not one to one")
        pairs = [(disc, poles[k]) for disc, k in zip(discs, taken, strict=True)]
        error = root(max(reach(*pair, True) for pair in pairs), True)
        if "crowded" not in witness:
            return all(self.inside(*pair, True, widened) for pair in pairs) or None, error, discs
        # Hall's condition fails: these roots can land on fewer poles than there are of them.
        group = [discs[k] for k in {count(k, len(discs) - 1, 0) for k in witness["crowded"]}]
        room = sum(any(self.inside(d, z, False, widened) for d in group) for z in poles)
        require(room < len(group), "the roots said to miss are not shown to")
        return False, error, discs

    def fixed_modes_fit(self, witness: Any) -> bool | None:
        """Whether they lie near requested poles, allowing for rounding if the plant shows any."""
        claim = self.claim
        if not (part := claim.reachability[1]) or witness is None:
            return None if part else True
        floor = sum(x * x for row in claim.A for x in row) * 30 * claim.n * EPS * claim.rounded
        floor = max(floor, max(self.moduli) / 10**100 * claim.cut)
        return self.match(charpoly(part), witness, floor if claim.rounded or claim.cut else None)[0]

    def _is_out_by_its_polynomial(self) -> bool:
        claim = self.claim
        if claim.former:  # both regions applied, each if it held every requested pole
            times = [
                t
                for t in ("continuous", "discrete")
                if all(side((z, Q(0)), t) for z in claim.poles)
            ]
        elif self._exceeds_allowance(True):
            return True
        else:
            guarded = all(self.margin(z, False) ** 2 > self.least for z in claim.structure)
            times = [self.time] if self.time and guarded else []
        return any(
            not (self.discs and all(side(disc, time) for disc in self.discs))
            and not is_stable(claim.charpoly, time)
            for time in times
        )

    def sizes(self, up: bool) -> list[tuple[Q, Q]]:
        """Each pole's size s and its tolerance a."""
        return [
            (_short(root(self.squared_size(z), up), up), _short(self.radius(z, 1, up), up))
            for z in self.claim.poles
        ]

    def _exceeds_allowance(self, up: bool) -> bool:
        """Whether a coefficient is off by more than that of ∏(x + s + a) - ∏(x + s)."""
        claim = self.claim
        if all(sizes[0] == 1 for sizes in claim.structure.values()):
            return False  # their discs imply the rest
        sizes = self.sizes(up)
        size = claim.n * bits([x.numerator, x.denominator] for pair in sizes for x in pair)
        afford(2 * claim.n**2, size, size)
        moved, still = (
            reduce(convolve, ([1, s + k * a] for s, a in sizes), list[Any]([1])) for k in (1, 0)
        )
        columns = zip(claim.charpoly, claim.target, moved, still, strict=True)
        return any(abs(p - t) > wide - plain for p, t, wide, plain in columns)


def _inferred_time(poles: list[Number]) -> str | None:
    right, largest = max(x for x, _ in poles), max(map(squared, poles))
    if largest and (right <= 0 or right**2 <= FLOOR**2 * largest):
        return "continuous"
    return "discrete" if largest <= (1 + FLOOR) ** 2 else None


def _short(x: Q, up: bool) -> Q:
    """A bound of 160 bits, unless x is short already."""
    top, bottom = x.numerator.bit_length(), x.denominator.bit_length()
    if top + bottom < 400:
        return x
    step = Q(2) ** (top - bottom - 160)
    return (x // step + up) * step


def _power(x: Q, order: int, up: bool) -> Q:
    """A bound on x^(1/order) for 0 ≤ x ≤ 1, by bisection."""
    if order == 1 or not x:
        return x
    low = Q(2) ** ((x.numerator.bit_length() - x.denominator.bit_length() - 1) // order)
    high = 8 * low
    for _ in range(24):
        middle = (low + high) / 2
        low, high = (middle, high) if middle**order <= x else (low, middle)
    return high if up else low
