"""The rules for Jordan blocks to working accuracy."""

from typing import Any

from .algebra import norm, plus, root, times, within
from .bounds import Loop
from .claim import Claim, order
from .landing import Landing
from .reading import EPS, GAP, Matrix, Q, only, require


def _rescaled(X: Matrix, d: list[int]) -> Matrix:
    return [[x * Q(2) ** (d[j] - d[i]) for j, x in enumerate(row)] for i, row in enumerate(X)]


def _balanced(claim: Claim, F: Matrix, given: Loop) -> tuple[list[int], tuple[Q, Q]] | None:
    """The exponents of balanced coordinates and their scale, if that is 64 times smaller."""
    A, B, G = ([[abs(x) for x in row] for row in X] for X in (claim.A, claim.B, F))
    W, d = plus(A, times(B, G)), [0] * claim.n
    floor = max((order(x) for z in claim.poles for x in z if x), default=0)
    for _ in range(40):
        for i in range(claim.n):
            row = [order(x) + d[j] - d[i] for j, x in enumerate(W[i]) if x]
            column = [order(r[i]) + d[i] - d[j] for j, r in enumerate(W) if r[i]]
            d[i] += int((max([floor, *row]) - max([floor, *column])) / 2)
    W = _rescaled(W, d)
    return (d, (norm(W, False), norm(W))) if 0 < 64 * norm(W) <= given.least else None


class Blocks:
    """The loop in the coordinates in which blocks are judged, and what its witnesses show."""

    def __init__(self, landing: Landing, F: Matrix, given: Loop, witnesses: Any) -> None:
        claim = self.claim = landing.claim
        self.landing, self.given, self.loop, self.witnesses = landing, given, given, witnesses
        balanced, d = _balanced(claim, F, given), [0] * claim.n
        only(
            witnesses,
            "exclusions",
            "rival",
            "gain",
            *(("upper", "determinant", "rank") if balanced else ()),
        )
        if balanced:
            d = balanced[0]
            self.loop = Loop(claim, _rescaled(claim.M, d), balanced[1], witnesses)
        A = _rescaled(claim.A, d)
        # An inadmissible structure is a rival only as far as rounding A could give it.
        self.noise = 30 * claim.n * EPS * norm(A, False) * claim.rounded
        self.base = self.loop.least, self.loop.most  # what rounding is measured against
        if not claim.former:
            poles = [list(z) for z in claim.poles]
            self.base = max(norm(A, False), norm(poles, False)), max(norm(A), norm(poles))
            sizes = [max(map(abs, row)) for row in F]
            self.loop.inputs = [
                [b * s / Q(2) ** k for b, s in zip(row, sizes, strict=True)]
                for row, k in zip(claim.B, d, strict=True)
            ]

    def hold(self) -> bool | None:
        """True if no other structure fits about as well as the request; False if one does."""
        claim, loop = self.claim, self.loop
        bounds = [loop.rank_bound(witness) for witness in self.witnesses.get("exclusions", [])]
        if "rival" in self.witnesses:
            self._require_a_rival_that_fits()
            return False
        if (short_enough := self._are_no_longer()) is not True:
            return short_enough
        change, rest = Q(0), loop.upper
        if "gain" in self.witnesses:
            require(loop.least > GAP * self.base[1], "the gain does not dwarf the plant")
            change, rest = loop.nearby_gain(self.witnesses["gain"])

        def is_beyond(size: Q, through: Q) -> bool:
            gap = GAP * loop.upper < size or GAP * (change * through * size + rest) < size
            return gap and GAP * EPS * self.base[1] < size and GAP * EPS * through < 1

        for rival in claim.rivals():
            proofs = [(size, through) for needs, size, through in bounds if needs(rival)]
            if claim.rosenbrock(rival, {}):
                if not any(is_beyond(*proof) for proof in proofs):
                    return None
            elif self.noise and not any(size > self.noise for size, _ in proofs):
                return None
        return True

    def _are_no_longer(self) -> bool | None:
        claim, loop = self.claim, self.loop
        split = [self.landing.squared_size(z) for z, sizes in claim.given.items() if len(sizes) > 1]
        if not split:
            return True
        fits = [(self.given, claim.tol), (loop, claim.tol * (loop is self.given))]
        if not claim.former:
            level, fits = max(claim.tol, 30 * claim.n * EPS), [(loop, claim.tol)]
            if loop.upper > level * loop.least + claim.n * claim.atol:
                return False if loop.lower > level * loop.most + claim.n * claim.atol else None
        return (
            all(
                fit.upper
                <= max(tol * root(min(split)), GAP * EPS * fit.least, GAP * fit.lower_for_poles)
                for fit, tol in fits
            )
            or None
        )

    def _require_a_rival_that_fits(self) -> None:
        claim, loop = self.claim, self.loop
        structure, size = loop.nearby(self.witnesses["rival"])
        above = [rival for rival in claim.rivals() if within(structure, rival)]
        attainable = not claim.fixed or claim.rosenbrock(structure, claim.fixed)
        admissible = attainable and any(claim.rosenbrock(rival, {}) for rival in above)
        require(above and (admissible or size < self.noise), "the rival is not one")
        moved = [z for rival in above for z in rival if rival[z] != claim.structure[z]]
        largest = root(max(map(self.landing.squared_size, moved)))
        eta = loop.lower if claim.former or loop.most <= GAP * self.base[0] else 0
        level = min(10 * max(claim.tol, Q(1e-6)) * largest, GAP * max(eta, EPS * self.base[0]))
        require(size <= level, "the rival does not fit as well")
