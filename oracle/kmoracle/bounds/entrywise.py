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

from kmoracle.arithmetic import balls, costs, rational
from kmoracle.arithmetic.budget import Budget, OutOfTime
from kmoracle.arithmetic.scalars import Real, Scalar
from kmoracle.bounds.loop import Loop

LIMIT = Fraction(1, 10**9)  # beyond which rounding excuses no miss
_MOST_BITS = 4096  # a Z that is still singular in these is taken to be so, and gives no bound


@dataclass(frozen=True)
class Pencil:
    """Z = constant - z·slope, and W. ``drift`` is |E⁻¹||E| if the slope may change too."""

    constant: fmpq_mat
    slope: fmpq_mat
    weights: fmpq_mat
    drift: fmpq_mat | None = None

    @property
    def size(self) -> int:
        return self.slope.nrows()

    def at(self, z: Scalar) -> acb_mat:
        return acb_mat(arb_mat(self.constant)) - acb_mat(arb_mat(self.slope)) * balls.point(z)


@dataclass(frozen=True)
class Freedom:
    """Upper bounds for one requested pole."""

    radius: arb  # within which it may end up
    size: arb  # its s and its a in the allowance on the coefficients
    tolerance: arb
    origin: int = 0  # about which the coefficients are taken: the same for every pole


@dataclass(frozen=True)
class EntrywiseBound:
    point: Scalar
    vector: list[Real]
    direction: complex
    bits: int
    size: Real  # at most ω


def pencil(loop: Loop, units: Mapping[str, fmpq_mat] | None = None) -> Pencil:
    """``units`` gives, by name, what the entries may change by. By default that is their size."""
    given = loop.given
    if given is None:
        given = {"A": loop.A, "B": loop.B, "F": loop.F}
    constant = _assemble(given, given)
    for i in range(loop.n, constant.nrows()):
        constant[i, i] = -1
    slope = _assemble(given, {"A": given.get("E", rational.identity(loop.n))})
    drift = None
    if units is None:
        units = {name: rational.magnitudes(X) for name, X in given.items()}
        if "E" in given:
            drift = rational.magnitudes(given["E"].inv()) * units["E"]
    return Pencil(constant, slope, _assemble(given, units), drift)


def _assemble(given: Mapping[str, fmpq_mat], blocks: Mapping[str, fmpq_mat]) -> fmpq_mat:
    """The blocks in the places that their namesakes among the given matrices have in Z.

    Its rows and columns stand for the states, then the inputs, and then any outputs.
    """
    n = given["B"].nrows()
    size = n + given["B"].ncols()
    corners = {"A": (0, 0), "B": (0, n), "F": (n, 0)}
    if "C" in given:  # the gain then acts on the outputs
        corners["F"] = (n, size)
        corners["C"] = (size, 0)
        size += given["C"].nrows()
    rows = [[0] * size for _ in range(size)]
    for name, (top, left) in corners.items():
        if name in blocks:
            for i, row in enumerate(blocks[name].tolist(), top):
                rows[i][left : left + len(row)] = row
    return fmpq_mat(rows)


def ratio_to_target(loop: Loop, freedom: Sequence[Freedom], z: acb) -> tuple[acb, arb]:
    """t(z)/p(z) - 1, and how far from it the other polynomials t that would do can be."""
    gaps = [abs(z - balls.point(pole)) for pole in loop.poles]
    wider_gaps = [gap + free.radius for gap, free in zip(gaps, freedom, strict=True)]
    in_discs = prod(wider_gaps) - prod(gaps)

    sizes = [abs(z - free.origin) + free.size for free in freedom]
    wider_sizes = [size + free.tolerance for size, free in zip(sizes, freedom, strict=True)]
    in_coefficients = prod(wider_sizes) - prod(sizes)

    own = acb_poly(loop.charpoly)(z)
    ratio = acb_poly(loop.target - loop.charpoly)(z) / own
    slack = arb(in_discs).min(in_coefficients) / abs(own)
    return ratio, slack


def prove(
    loop: Loop,
    Z: Pencil,
    freedom: Sequence[Freedom],
    proposal: tuple[Scalar, list[Real], complex],
    budget: Budget,
) -> EntrywiseBound | None:
    """The bound that a point, a positive vector and a direction give. Another vector gives None."""
    point, vector, direction = proposal
    if len(vector) != Z.size or not all(0 < x < inf for x in vector):
        return None
    for bits in budget.precisions(128, _MOST_BITS):
        budget.require(costs.ball_inverse(Z.size, bits, is_complex=True), "the entrywise bound")
        with balls.precision(bits):
            terms = _terms(Z, point, vector)
            if point in loop.poles:
                bound = _bound_at_pole(Z, terms, freedom[loop.poles.index(point)].radius)
            else:
                bound = _bound_elsewhere(loop, Z, terms, freedom, direction)
            if bound is None:
                return None
            if balls.is_sharp(bound):
                return EntrywiseBound(point, vector, direction, bits, balls.lower(bound))
    if bits < _MOST_BITS:
        raise OutOfTime("the entrywise bound needs more precision than the budget allows")
    return None


@dataclass(frozen=True)
class _Terms:
    """What both bounds need at one point, named as in the header."""

    z: acb
    inverse: acb_mat  # Z⁻¹
    slope: arb_mat  # the moduli of the pencil's slope
    v: arb_mat
    rho: arb
    sigma: arb


def _terms(Z: Pencil, point: Scalar, vector: list[Real]) -> _Terms:
    z = balls.point(point)
    inverse = Z.at(point).inv(nonstop=True)
    moduli = balls.moduli(inverse)
    v = arb_mat([[balls.real(x)] for x in vector])
    slope = arb_mat(rational.magnitudes(Z.slope))
    W = arb_mat(Z.weights)
    if Z.drift is not None:
        W = W + slope * abs(z)
    rho = _growth(moduli * (W * v), v)
    sigma = _growth(moduli * (slope * v), v)
    return _Terms(z, inverse, slope, v, rho, sigma)


def _bound_at_pole(Z: Pencil, terms: _Terms, radius: arb) -> arb:
    """(1 - rσ)/ρ, for a pole that is to lie within r of z."""
    shift = radius * terms.sigma
    rho = terms.rho
    if Z.drift is not None:  # the change of E acts on the shift too
        rho = rho + shift
    return (1 - shift) / rho


def _bound_elsewhere(
    loop: Loop, Z: Pencil, terms: _Terms, freedom: Sequence[Freedom], direction: complex
) -> arb | None:
    """The root ω of g = κω + (curve·ω)². None if the polynomial need not move at z."""
    ratio, slack = ratio_to_target(loop, freedom, terms.z)
    u = acb(direction).sgn().conjugate()
    kappa = _real_pull(terms.inverse * u, arb_mat(Z.weights))
    curve = Z.size * terms.rho
    if Z.drift is not None:
        states = arb_mat(loop.n, 1, terms.v.entries()[: loop.n])
        share = loop.n * _growth(arb_mat(Z.drift) * states, states)  # nρ'
        kappa += _real_pull(terms.inverse * (u * terms.z), terms.slope)
        kappa += 2 * share * (abs(1 + ratio) + slack)
        curve = curve.max(share)
    g = abs((u * ratio).real) - slack
    g = g.min(1)  # so that curve·ω ≤ 1, where the remainder is within its square
    if g < 0:
        return None
    return 2 * g / (kappa + (kappa**2 + 4 * g * curve**2).sqrt())


def _growth(image: arb_mat, v: arb_mat) -> arb:
    """The least ρ with image ≤ ρv."""
    quotients = [x / y for x, y in zip(image.entries(), v.entries(), strict=True)]
    return reduce(arb.max, quotients)


def _real_pull(X: acb_mat, weights: arb_mat) -> arb:
    """The most that Re tr XΔ can be, for a real Δ within these weights."""
    pairs = zip(X.real.transpose().entries(), weights.entries(), strict=True)
    return sum((abs(x) * w for x, w in pairs if not w.is_zero()), arb(0))
