"""Lower bounds on ω, the least relative change of each entry that gives the requested poles.

Z = [[A - zI, B], [F, -I]] has the determinant ±p(z). Let W hold what each entry may change by, so
that |Δ| ≤ ωW, and let v > 0 have |Z⁻¹|Wv ≤ ρv. Then no eigenvalue of Z⁻¹Δ exceeds ωρ, and Δ
multiplies the determinant by det(I + Z⁻¹Δ). No change of units alters any of this.

- If z is to be a pole, that factor is 0, so ω ≥ 1/ρ. If a pole is only to lie within r of z, the
  shift joins Δ, and ω ≥ (1 - rσ)/ρ, where |Z⁻¹|·diag(I, 0)·v ≤ σv.
- Anywhere, with N the size of Z and x = Nωρ ≤ 1, the factor is within x² of 1 + tr Z⁻¹Δ. Suppose
  that it has to move by g along the direction u. Δ is real, so g ≤ κω + x², where κ is the sum of
  |Re ūZ⁻¹|ᵀ times W, entry by entry. This sees lost damping, which hardly changes any modulus.

A pole may be left *free* within a radius. g then allows for all that this could do to the requested
polynomial at z, or for all that the allowance on its coefficients could, whichever is less.

Output feedback adds a block row and column for C. A descriptor plant has zE for zI, and |z||E|
joins W. The change -zΔE is not real, so its term in κ is |Re ūzZ⁻¹|ᵀ times |E|. The polynomial is
det Z / det E, and det E moves by a share of at most 2nωρ', where ρ' is to E what ρ is to Z. That
joins κ.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import reduce
from math import inf, prod

from flint import acb, acb_mat, acb_poly, arb, arb_mat, fmpq_mat

from kmoracle.arithmetic import balls, rational
from kmoracle.arithmetic.budget import Budget, OutOfTime
from kmoracle.arithmetic.scalars import Real, Scalar
from kmoracle.bounds.loop import Loop

LIMIT = Fraction(1, 10**9)  # beyond which rounding excuses no miss
_MOST_BITS = 4096


@dataclass(frozen=True)
class Pencil:
    """Z = constant - z·slope, and W. ``drift`` is |E⁻¹||E| if the slope may change too."""

    constant: fmpq_mat
    slope: fmpq_mat
    weights: fmpq_mat
    drift: fmpq_mat | None = None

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
    direction: complex
    bits: int
    size: Real  # at most ω


def pencil(loop: Loop, units: Mapping[str, fmpq_mat] | None = None) -> Pencil:
    """``units`` gives, by name, what the entries may change by. By default that is their size."""
    given = loop.given or {"A": loop.A, "B": loop.B, "F": loop.F}
    n, m = given["B"].nrows(), given["B"].ncols()
    last = n + m if "C" in given else 0
    size = n + m + (given["C"].nrows() if last else 0)
    places = {"A": (0, 0), "B": (0, n), "F": (n, last), "C": (last, 0)}

    def assemble(blocks: Mapping[str, fmpq_mat], corner: int = 0) -> fmpq_mat:
        rows = [[corner * (i == j >= n) for j in range(size)] for i in range(size)]
        for name in places.keys() & blocks.keys():
            top, left = places[name]
            for i, row in enumerate(blocks[name].tolist(), top):
                rows[i][left : left + len(row)] = row
        return fmpq_mat(rows)

    E, drift = given.get("E", rational.identity(n)), None
    if units is None:
        units = {name: rational.magnitudes(X) for name, X in given.items()}
        drift = rational.magnitudes(E.inv()) * units["E"] if "E" in given else None
    return Pencil(assemble(given, -1), assemble({"A": E}), assemble(units), drift)


def ratio_to_target(loop: Loop, freedom: Sequence[Freedom], z: acb) -> tuple[acb, arb]:
    """t(z)/p(z) - 1, and how far from it the other polynomials t that would do can be."""
    gaps, far = [abs(z - balls.point(pole)) for pole in loop.poles], abs(z)
    in_discs = prod(g + f.radius for g, f in zip(gaps, freedom, strict=True)) - prod(gaps)
    in_coefficients = prod(far + f.size + f.tolerance for f in freedom) - prod(
        far + f.size for f in freedom
    )
    own = acb_poly(loop.charpoly)(z)
    slack = arb(in_discs).min(in_coefficients) / abs(own)
    return acb_poly(loop.target - loop.charpoly)(z) / own, slack


def prove(
    loop: Loop,
    Z: Pencil,
    freedom: Sequence[Freedom],
    proposal: tuple[Scalar, list[Real], complex],
    budget: Budget,
) -> EntrywiseBound | None:
    """The bound that a point, a positive vector and a direction give. Any other vector gives None."""
    (point, vector, direction), n, size = proposal, loop.n, Z.slope.nrows()
    if len(vector) != size or not all(0 < x < inf for x in vector):
        return None
    for bits in budget.precisions(128, _MOST_BITS):
        budget.require(balls.seconds(size, bits, True), "the entrywise bound")
        with balls.precision(bits):
            z, inverse = balls.point(point), Z.at(point).inv(nonstop=True)
            moduli = arb_mat(size, size, [abs(x) for x in inverse.entries()])
            v, slope = (
                arb_mat([[balls.real(x)] for x in vector]),
                arb_mat(rational.magnitudes(Z.slope)),
            )
            W = arb_mat(Z.weights) + slope * (0 if Z.drift is None else abs(z))
            rho, sigma = (_growth(moduli * (X * v), v) for X in (W, slope))
            if point in loop.poles:
                radius = freedom[loop.poles.index(point)].radius
                bound = (1 - radius * sigma) / (rho + (0 if Z.drift is None else radius * sigma))
            else:
                (ratio, slack), u = (
                    ratio_to_target(loop, freedom, z),
                    acb(direction).sgn().conjugate(),
                )
                kappa, curve = _real_pull(inverse * u, arb_mat(Z.weights)), size * rho
                if Z.drift is not None:
                    kappa += _real_pull(inverse * (u * z), slope)
                    states = arb_mat(n, 1, v.entries()[:n])
                    share = n * _growth(arb_mat(Z.drift) * states, states)
                    kappa, curve = kappa + 2 * share * (abs(1 + ratio) + slack), curve.max(share)
                g = (abs((u * ratio).real) - slack).min(1)
                if g < 0:
                    return None
                bound = 2 * g / (kappa + (kappa**2 + 4 * g * curve**2).sqrt())
            if bound.rel_accuracy_bits() > 10:
                return EntrywiseBound(point, vector, direction, bits, balls.lower(bound))
    if bits < _MOST_BITS:
        raise OutOfTime("the entrywise bound needs more precision than the budget allows")
    return None


def _growth(image: arb_mat, v: arb_mat) -> arb:
    return reduce(arb.max, (x / y for x, y in zip(image.entries(), v.entries(), strict=True)))


def _real_pull(X: acb_mat, weights: arb_mat) -> arb:
    """The most that Re tr XΔ can be, for a real Δ within these weights."""
    pairs = zip(X.real.transpose().entries(), weights.entries(), strict=True)
    return sum((abs(x) * w for x, w in pairs if w != 0), arb(0))
