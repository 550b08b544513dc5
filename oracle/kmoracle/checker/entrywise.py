"""A lower bound on ω, the least relative change of each entry that gives the requested poles.

Z = [[A - zE, B], [F, -I]] has the determinant ±p(z)·det E. Let W hold the sizes of the entries, so
that a change has |Δ| ≤ ωW. It multiplies the determinant by det(I + Z⁻¹Δ).

The witness is a point z, an approximate inverse P of Z, a vector v > 0 and a direction u. In the
norm that v weights, let γ = ‖I - PZ‖ < 1 and ρ = ‖|P|W‖/(1 - γ). Then Z⁻¹Δ has no eigenvalue above
ωρ, and it differs from PΔ by at most ωγρ in that norm.

- If z is to be a pole, the factor is 0, so ω ≥ 1/ρ.
- Anywhere, with N the size of Z and x = Nωρ ≤ 1, the factor is within x² of 1 + tr Z⁻¹Δ. If it has
  to move by g ≤ 1 along u, then g ≤ κω + x², where κω bounds Re ū·tr Z⁻¹Δ for a real Δ.
- With a descriptor matrix, det E moves too, by a share of at most 2nωρ', where ρ' is to E what ρ
  is to Z. That joins κ.
"""

from dataclasses import dataclass
from math import prod
from typing import Any

from .algebra import (
    afford,
    conjugate,
    embed,
    fraction_bits,
    identity,
    magnitudes,
    modulus,
    paste,
    plus,
    product,
    scaled,
    sqrt,
    squared_distance,
    squared_modulus,
    times,
    zeros,
)
from .discs import Discs
from .plant import Loop
from .reading import (
    ZERO,
    ComplexMatrix,
    Disc,
    Matrix,
    Number,
    Q,
    complex_matrix,
    entries,
    number,
    only,
    real,
    require,
)
from .roots import value_at


@dataclass(frozen=True)
class Pencil:
    Z: ComplexMatrix
    weights: Matrix  # the sizes of the entries of A, B, F and C, in their places
    E_weights: Matrix  # and those of E, which are zero if there is no descriptor matrix


def lower_bound(loop: Loop, discs: Discs, roots: list[Disc], witness: Any) -> Q:
    """``roots`` encloses the loop's poles, if the certificate does."""
    only(witness, "point", "inverse", "vector", "direction")
    claim = discs.claim
    z = number(witness["point"])
    u = number(witness["direction"])
    pencil = _pencil(loop, z)
    size = len(pencil.Z)
    P = complex_matrix(witness["inverse"], size, size)
    v = [real(x) for x in entries(witness["vector"], size)]
    require(u != ZERO and all(x > 0 for x in v), "an entrywise witness needs v > 0 and u ≠ 0")

    gamma = _weighted_norm([_defect(P, pencil.Z)], v)
    require(gamma < 1, "a matrix given as an inverse is not close to one")
    W = plus(pencil.weights, scaled(pencil.E_weights, modulus(z, up=True)))
    moduli = [[modulus(x, up=True) for x in row] for row in P]
    rho = _weighted_norm([moduli, W], v) / (1 - gamma)

    free = free_radii(discs, roots)
    if z in claim.structure and z not in free:
        return 1 / rho

    own = value_at(loop.charpoly, z)
    wanted = value_at(claim.target, z)
    slack = freedom_at(z, discs, free) / modulus(own, up=False)
    g = min(_move_along(u, own, wanted) - slack, Q(1))
    if g <= 0:
        return Q(0)
    curve = size * rho
    kappa = _real_pull(P, conjugate(u), pencil.weights) / modulus(u, up=False)
    kappa += gamma * curve  # what the trace can gain with Z⁻¹ in the place of P
    if loop.plant.E_inverse is not None:
        # ΔE is real, and it enters Z as -zΔE.
        kappa += _real_pull(P, product(conjugate(u), z), pencil.E_weights) / modulus(u, up=False)
        factors = [magnitudes(loop.plant.E_inverse), magnitudes(loop.given["E"])]
        drift = claim.n * _weighted_norm(factors, v[: claim.n])
        ratio = sqrt(squared_modulus(wanted) / squared_modulus(own), up=True)
        kappa += 2 * drift * (ratio + slack)
        curve = max(curve, drift)
    # The positive root of κω + (curve·ω)² = g.
    return 2 * g / (kappa + sqrt(kappa**2 + 4 * g * curve**2, up=True))


def _pencil(loop: Loop, z: Number) -> Pencil:
    """Output feedback adds a block row and column: [[A - zE, B, 0], [0, -I, F], [C, 0, -I]]."""
    given = loop.given
    n = len(given["A"])
    outputs_start = n + len(given["F"])
    size = outputs_start + len(given.get("C", []))
    data = zeros(size, size)
    paste(data, given["A"], 0, 0)
    paste(data, given["B"], 0, n)
    if "C" in given:
        paste(data, given["F"], n, outputs_start)
        paste(data, given["C"], outputs_start, 0)
    else:
        paste(data, given["F"], n, 0)
    Z = [[(x, Q(0)) for x in row] for row in data]
    for i, row in enumerate(given.get("E", identity(n))):
        for j, e in enumerate(row):
            Z[i][j] = (data[i][j] - z[0] * e, -z[1] * e)
    for i in range(n, size):
        Z[i][i] = (Q(-1), Q(0))
    E_weights = zeros(size, size)
    paste(E_weights, magnitudes(given.get("E", [])), 0, 0)
    return Pencil(Z, magnitudes(data), E_weights)


def _defect(P: ComplexMatrix, Z: ComplexMatrix) -> Matrix:
    """Upper bounds on the entries of |PZ - I|."""
    size = len(Z)
    # The top half of an embedding, [Re X, -Im X], says all about X.
    top = times(embed(P, is_complex=True)[:size], embed(Z, is_complex=True))
    for i in range(size):
        top[i][i] -= 1
    return [[abs(row[j]) + abs(row[size + j]) for j in range(size)] for row in top]


def _weighted_norm(factors: list[Matrix], v: list[Q]) -> Q:
    """max (Xv)ᵢ/vᵢ, for the product X of these nonnegative matrices. No eigenvalue exceeds it."""
    image = [[x] for x in v]
    for factor in reversed(factors):
        image = times(factor, image)
    return max(y / x for [y], x in zip(image, v, strict=True))


def _move_along(u: Number, own: Number, wanted: Number) -> Q:
    """A lower bound on how far wanted/own is from 1, along the direction u."""
    change = (wanted[0] - own[0], wanted[1] - own[1])
    along, _ = product(conjugate(u), product(change, conjugate(own)))
    return abs(along) / squared_modulus(own) / modulus(u, up=True)


def _real_pull(P: ComplexMatrix, factor: Number, weights: Matrix) -> Q:
    """The most that Re(factor·tr PΔ) can be, for a real Δ within these weights."""
    total = Q(0)
    for j, row in enumerate(weights):
        for i, weight in enumerate(row):
            if weight:
                real_part, _ = product(factor, P[i][j])
                total += abs(real_part) * weight
    return total


def free_radii(discs: Discs, roots: list[Disc]) -> dict[Number, Q]:
    """A pole on which some root may land stays free within its disc."""
    radii = {}
    for pole in discs.claim.structure:
        if not roots or any(discs.lands(root, pole, surely=False) for root in roots):
            radii[pole] = discs.radius(pole, discs.order(pole), up=True)
    return radii


def freedom_at(z: Number, discs: Discs, free: dict[Number, Q]) -> Q:
    """How far the requested polynomial can move at z and still do.

    The free poles can move it only so far, and so can the allowance on its coefficients.
    """
    poles = discs.claim.poles
    gaps = [sqrt(squared_distance(z, pole), up=True) for pole in poles]
    radii = [free.get(pole, Q(0)) for pole in poles]
    pairs = discs.spans_and_drifts(up=True)
    size = len(poles) * fraction_bits([*gaps, *radii, *(x for pair in pairs for x in pair)])
    afford(10 * len(poles), size, size)
    in_discs = prod(gap + radius for gap, radius in zip(gaps, radii, strict=True)) - prod(gaps)
    x = sqrt(squared_distance(z, discs.origin), up=True)
    in_coefficients = prod(x + s + a for s, a in pairs) - prod(x + s for s, _ in pairs)
    return min(Q(in_discs), Q(in_coefficients))
