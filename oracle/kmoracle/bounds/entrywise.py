"""Lower bounds on ω, the least relative change of each entry that gives the requested poles.

Z = [[A - zI, B], [F, -I]] has the determinant ±p(z). Let W hold what each entry may change by, so
that |Δ| ≤ ωW, and let v > 0 have |Z⁻¹|Wv ≤ ρv. Then no eigenvalue of Z⁻¹Δ exceeds ωρ, and Δ
multiplies the determinant by det(I + Z⁻¹Δ). No change of units alters any of this.

- If z is to be a pole, that factor is 0, so ω ≥ 1/ρ. If a pole is only to lie within r of z, the
  shift joins Δ, and ω ≥ (1 - rσ)/ρ, where |Z⁻¹|·diag(I, 0)·v ≤ σv.
- Anywhere, with N the size of Z, the factor is within (1 - ωρ)^-N - 1 ≤ Nωρ/(1 - Nωρ) of 1. If it
  has to be d away, ω ≥ d/((1 + d)Nρ).

A pole may be left *free* within a radius. d then allows for all that this could do to the requested
polynomial at z, or for all that the allowance on its coefficients could, whichever is less.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from math import prod

from flint import acb, acb_mat, acb_poly, arb, arb_mat, fmpq_mat

from kmoracle.arithmetic import balls, rational
from kmoracle.arithmetic.budget import Budget
from kmoracle.arithmetic.scalars import Real, Scalar
from kmoracle.bounds.loop import Loop


@dataclass(frozen=True)
class Pencil:
    """Z = constant - z·slope, and W."""

    constant: fmpq_mat
    slope: fmpq_mat
    weights: fmpq_mat

    def at(self, z: Scalar) -> acb_mat:
        return acb_mat(arb_mat(self.constant)) - acb_mat(arb_mat(self.slope)) * balls.point(z)


@dataclass(frozen=True)
class Freedom:
    """Upper bounds for one requested pole."""

    radius: arb  # within which it may end up
    size: arb  # its s and its a in the allowance on the coefficients
    tolerance: arb


@dataclass(frozen=True)
class EntrywiseBound:
    point: Scalar
    vector: list[Real]
    bits: int
    size: Real  # at most ω


def pencil(loop: Loop, units: Mapping[str, fmpq_mat] | None = None) -> Pencil:
    """``units`` gives, by name, what the entries may change by. By default that is their size."""
    n, m = loop.B.nrows(), loop.B.ncols()
    parts = {"A": (loop.A, 0, 0), "B": (loop.B, 0, n), "F": (loop.F, n, 0)}

    def assemble(*blocks: tuple[fmpq_mat, int, int]) -> fmpq_mat:
        rows = [[0] * (n + m) for _ in range(n + m)]
        for block, top, left in blocks:
            for i, row in enumerate(block.tolist(), top):
                rows[i][left : left + len(row)] = row
        return fmpq_mat(rows)

    if units is None:
        units = {name: rational.magnitudes(X) for name, (X, _, _) in parts.items()}
    return Pencil(
        assemble(*parts.values(), (-rational.identity(m), n, n)),
        assemble((rational.identity(n), 0, 0)),
        assemble(*((units[name], *parts[name][1:]) for name in units)),
    )


def _ratio_gap(loop: Loop, freedom: Sequence[Freedom], z: acb) -> arb:
    """A lower bound on d = |t(z)/p(z) - 1|, over all the polynomials t that would do."""
    gaps, far = [abs(z - balls.point(pole)) for pole in loop.poles], abs(z)
    in_discs = prod(g + f.radius for g, f in zip(gaps, freedom, strict=True)) - prod(gaps)
    in_coefficients = prod(far + f.size + f.tolerance for f in freedom) - prod(
        far + f.size for f in freedom
    )
    needed = abs(acb_poly(loop.target - loop.charpoly)(z)) - arb(in_discs).min(in_coefficients)
    return needed / abs(acb_poly(loop.charpoly)(z))


def prove(
    loop: Loop,
    Z: Pencil,
    freedom: Sequence[Freedom],
    point: Scalar,
    vector: list[Real],
    budget: Budget,
) -> EntrywiseBound | None:
    size = len(vector)
    for bits in budget.precisions(128, 4096):
        with balls.precision(bits):
            inverse = Z.at(point).inv(nonstop=True)
            moduli = arb_mat(size, size, [abs(x) for x in inverse.entries()])
            v = arb_mat(size, 1, [balls.real(x) for x in vector])
            rho, sigma = (_growth(moduli * (arb_mat(X) * v), v) for X in (Z.weights, Z.slope))
            if point in loop.poles:
                bound = (1 - freedom[loop.poles.index(point)].radius * sigma) / rho
            else:
                gap = _ratio_gap(loop, freedom, balls.point(point))
                bound = gap / ((1 + abs(gap)) * size * rho)
            if bound.rel_accuracy_bits() > 10:
                return EntrywiseBound(point, vector, bits, balls.lower(bound))
    return None


def _growth(image: arb_mat, v: arb_mat) -> arb:
    return reduce(arb.max, (x / y for x, y in zip(image.entries(), v.entries(), strict=True)))
