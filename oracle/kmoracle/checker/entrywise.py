"""A lower bound on the entrywise error ω, from a point z, an inverse P of Z, and a vector v > 0.

In the norm that v weights, let β = ‖|P|W‖ and γ = ‖I - PZ‖ < 1. A change |Δ| ≤ ωW then gives Z⁻¹Δ
no eigenvalue above ωρ, where ρ = β/(1 - γ).
"""

from math import prod
from typing import Any

from .algebra import root, times
from .landing import Landing
from .reading import Matrix, Q, embed, embedded, matrix, number, only, require
from .roots import squared, taylor


def _growth(image: Matrix, v: Matrix) -> Q:
    return max(x / y for (x,), (y,) in zip(image, v, strict=True))


def lower_bound(landing: Landing, witness: Any) -> Q:
    claim, z = landing.claim, number(only(witness, "point", "inverse", "vector")["point"])
    assert claim.F is not None
    n, size = claim.n, claim.n + len(claim.F)
    plain = [a + b for a, b in zip(claim.A, claim.B, strict=True)]
    plain += [f + [Q(0)] * (size - n) for f in claim.F]
    W, Z = [[abs(x) for x in row] for row in plain], [[(x, Q(0)) for x in row] for row in plain]
    for i in range(size):
        Z[i][i] = (plain[i][i] - z[0], -z[1]) if i < n else (Q(-1), Q(0))
    P = embedded(witness["inverse"], size, size, True)
    v = [[x] for x in matrix([witness["vector"]], 1, size)[0]]
    require(all(x > 0 for (x,) in v), "the vector of an entrywise witness is not positive")
    product = times(P[:size], embed(Z, True))
    defect = [
        [abs(row[j] - (i == j)) + abs(row[size + j]) for j in range(size)]
        for i, row in enumerate(product)
    ]
    gamma = _growth(times(defect, v), v)
    require(gamma < 1, "a matrix given as an inverse is not close to one")
    moduli = [
        [root(squared((row[j], row[size + j])), True) for j in range(size)] for row in P[:size]
    ]
    rho = _growth(times(moduli, times(W, v)), v) / (1 - gamma)
    # A pole on which some root may land stays free within its disc.
    free = {
        pole: landing.radius(pole, sizes[0], True)
        for pole, sizes in claim.structure.items()
        if not landing.discs or any(landing.inside(disc, pole, False) for disc in landing.discs)
    }
    if z in claim.structure and z not in free:
        return 1 / rho
    gaps, far = (
        [(root(squared(z, w), True), free.get(w, 0)) for w in claim.poles],
        root(squared(z), True),
    )
    in_discs = prod(g + r for g, r in gaps) - prod(g for g, _ in gaps)
    sizes = landing.sizes(True)
    in_coefficients = prod(far + s + a for s, a in sizes) - prod(far + s for s, _ in sizes)
    (p,), (t,) = taylor(claim.charpoly, z, 1), taylor(claim.target, z, 1)
    d = max(root(squared(t, p)) - min(Q(in_discs), Q(in_coefficients)), Q(0)) / root(
        squared(p), True
    )
    return d / ((1 + d) * size * rho)
