"""Enclosing roots that lie too close together to be worth separating.

FLINT isolates every root, and needs time exponential in the bits that separate two of them. A gain
with a thousand correct digits would keep it busy for hours. Here the roots zᵢ of a slightly blurred
polynomial stand in. With Wᵢ = p(zᵢ)/∏(zᵢ - zⱼ), the monic p is the characteristic polynomial of
diag(z) - W·[1 ... 1]. By Gershgorin's theorem its roots lie in the discs |z - zᵢ| ≤ n|Wᵢ|, and each
connected group of k discs holds exactly k.
"""

from math import prod

from flint import acb, acb_poly, arb, ctx, fmpq, fmpq_poly

from kmoracle.arithmetic import balls

MOST_BITS = 640  # of blur, beyond which FLINT gets slow on the stand-in too
_LONG = 250  # bits per degree; polynomials of float64 matrices of one scale have fewer


def enclose(polynomial: fmpq_poly) -> list[acb] | None:
    """A ball for each root, shared within a cluster; None if FLINT can be left to it."""
    n = polynomial.degree()
    if n < 2 or polynomial.numer().height_bits() <= _LONG * n:
        return None
    monic = polynomial / polynomial.leading_coefficient()
    if monic.gcd(monic.derivative()).degree():
        parts = [(enclose(q), q, count) for q, count in monic.factor_squarefree()[1]]
        if not any(found for found, _, _ in parts):
            return None
        return [
            z for found, q, k in parts for z in (found or [x for x, _ in q.complex_roots()]) * k
        ]
    blur = min(4 * ctx.prec, MOST_BITS) + 2 * n
    with balls.precision(2 * blur + 64):
        exact = acb_poly(monic)
        shift = (exact.root_bound() ** n * arb(2) ** -blur).mid()
        rounded = [arb(c).mid().fmpq() for c in monic.coeffs()]
        points = [
            z.mid() for z, _ in (fmpq_poly(rounded) + shift.fmpq() * fmpq(5, 7)).complex_roots()
        ]
        if len(points) < n:
            return None
        discs = []
        for i, z in enumerate(points):
            others = prod((z - w for j, w in enumerate(points) if j != i), start=acb(1))
            radius = (n * abs(exact(z) / others)).upper()
            discs.append(z + acb(arb(0, radius), arb(0, radius)))
        groups: list[tuple[acb, int]] = []
        for hull in discs:
            count = 1
            while touching := [group for group in groups if group[0].overlaps(hull)]:
                groups = [group for group in groups if not any(group is x for x in touching)]
                for other, size in touching:
                    hull, count = hull.union(other), count + size
            groups.append((hull, count))
    return None if len(groups) == n else [hull for hull, count in groups for _ in range(count)]
