"""A lower bound on the entrywise error ω, from a point z, an inverse P of Z, and a vector v > 0.

In the norm that v weights, let β = ‖|P|W‖ and γ = ‖I - PZ‖ < 1. A change |Δ| ≤ ωW then gives Z⁻¹Δ
no eigenvalue above ωρ, where ρ = β/(1 - γ), and Z⁻¹W differs from PW by at most γρ in that norm.
"""

from math import prod
from typing import Any

from .algebra import afford, bits, root, times
from .claim import Claim
from .landing import Landing
from .reading import ZERO, Matrix, Number, Q, embed, embedded, matrix, number, only, require
from .roots import squared, taylor


def _growth(X: Matrix, v: Matrix) -> Q:
    return max(x / y for (x,), (y,) in zip(times(X, v), v, strict=False))


def _pencil(claim: Claim, z: Number) -> tuple[list[list[Number]], Matrix, Matrix]:
    """Z = [[A - zE, B], [F, -I]], with a block row and column for C; W; and W without |z||E|."""
    parts, n, m = claim.parts, claim.n, len(claim.B[0])
    last = n + m if "C" in parts else 0
    size = n + m + len(parts.get("C", ()))
    Z = [[(Q(-(i == j >= n)), Q(0)) for j in range(size)] for i in range(size)]
    W, plain = ([[Q(0)] * size for _ in range(size)] for _ in range(2))
    for name, (top, left) in {"A": (0, 0), "B": (0, n), "F": (n, last), "C": (last, 0)}.items():
        for i, row in enumerate(parts.get(name, ()), top):
            for j, x in enumerate(row, left):
                e = Q(0) if name != "A" else parts["E"][i][j] if "E" in parts else Q(i == j)
                Z[i][j] = x - z[0] * e, -z[1] * e
                plain[i][j] = abs(x)
                W[i][j] = abs(x) + ("E" in parts) * abs(e) * (e and root(squared(z), True))
    return Z, W, plain


def _real_pull(P: Matrix, u: Number, weights: Matrix) -> Q:
    """The most that Re ū·tr PΔ can be, for a real Δ within these weights. P is [Re P, -Im P]."""
    entries = ((P[i], j, w) for j, row in enumerate(weights) for i, w in enumerate(row))
    return sum((abs(u[0] * r[j] - u[1] * r[len(P) + j]) * w for r, j, w in entries), Q(0))


def _slack(landing: Landing, free: dict[Number, Q], z: Number) -> Q:
    """How far the free poles, or the allowance on the coefficients, can move t(z)."""
    gaps = [(root(squared(z, w), True), free.get(w, 0)) for w in landing.claim.poles]
    far, sizes = root(squared(z), True), landing.sizes(True)
    size = len(gaps) * bits(
        [Q(x).numerator, Q(x).denominator] for pair in gaps + sizes for x in pair
    )
    afford(10 * len(gaps), size, size)
    in_discs = prod(g + r for g, r in gaps) - prod(g for g, _ in gaps)
    in_coefficients = prod(far + s + a for s, a in sizes) - prod(far + s for s, _ in sizes)
    return min(Q(in_discs), Q(in_coefficients))


def lower_bound(landing: Landing, witness: Any) -> Q:
    only(witness, "point", "inverse", "vector", "direction")
    claim, z, u = landing.claim, number(witness["point"]), number(witness["direction"])
    Z, W, plain = _pencil(claim, z)
    size = len(Z)
    P = embedded(witness["inverse"], size, size, True)[:size]  # [Re P, -Im P]
    v = [[x] for x in matrix([witness["vector"]], 1, size)[0]]
    require(u != ZERO and all(x > 0 for (x,) in v), "an entrywise witness needs v > 0 and u ≠ 0")
    defect = [
        [abs(row[j] - (i == j)) + abs(row[size + j]) for j in range(size)]
        for i, row in enumerate(times(P, embed(Z, True)))
    ]
    require((gamma := _growth(defect, v)) < 1, "a matrix given as an inverse is not close to one")
    moduli = [[root(squared((row[j], row[size + j])), True) for j in range(size)] for row in P]
    rho = max(x / y for (x,), (y,) in zip(times(moduli, times(W, v)), v, strict=True)) / (1 - gamma)
    # A pole on which some root may land stays free within its disc.
    free = {
        pole: landing.radius(pole, sizes[0], True)
        for pole, sizes in claim.structure.items()
        if not landing.discs or any(landing.inside(disc, pole, False) for disc in landing.discs)
    }
    if z in claim.structure and z not in free:
        return 1 / rho
    (p,), (t,) = taylor(claim.charpoly, z, 1), taylor(claim.target, z, 1)
    slack, curve = _slack(landing, free, z) / root(squared(p)), size * rho
    x, y = t[0] - p[0], t[1] - p[1]
    along = u[0] * (x * p[0] + y * p[1]) + u[1] * (y * p[0] - x * p[1])  # Re ū(t - p)p̄
    g = min(abs(along) / squared(p) / root(squared(u), True) - slack, Q(1))
    kappa = _real_pull(P, u, plain) / root(squared(u)) + gamma * curve
    if "E" in claim.parts:
        inverse, E = (
            [[abs(x) for x in row] for row in X] for X in (claim.inverse, claim.parts["E"])
        )
        turned = u[0] * z[0] + u[1] * z[1], u[1] * z[0] - u[0] * z[1]  # the conjugate of ūz
        kappa += _real_pull(P, turned, E) / root(squared(u))
        share = claim.n * _growth(times(inverse, E), v[: claim.n])
        kappa += 2 * share * (root(squared(t) / squared(p), True) + slack)
        curve = max(curve, share)
    return 2 * g / (kappa + root(kappa**2 + 4 * g * curve**2, True)) if g > 0 else Q(0)
