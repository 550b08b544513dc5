"""A proof from several points at once that no change within given bounds makes the poles land.

Z, W and the freedom of the poles are as in `entrywise`, and |Δ| ≤ W. At a point z, Δ multiplies
p(z) by det(I + ΔZ⁻¹). If Δ has k rows that are not zero, at most k eigenvalues of ΔZ⁻¹ are not, and
none exceeds a bound ρ on the spectral radius of W|Z⁻¹|. So the factor is within
e = (1 + ρ)^k - 1 - kρ of 1 + tr Z⁻¹Δ. To land, it must be within a slack s of 1 + r = t(z)/p(z).

Add these conditions with any complex weights y. As Δ is real, landing needs
|Re Σ yr| ≤ Σ |y|(e + s) + the sum of |Re Σ yZ⁻¹|ᵀ times W, entry by entry.
With one input and only the gain to change, e = 0, and the best weights make the test all but sharp.
"""

from collections.abc import Iterable, Sequence

from flint import acb, arb, arb_mat

from kmoracle.arithmetic import balls
from kmoracle.arithmetic.budget import Budget
from kmoracle.bounds.entrywise import Freedom, Pencil, ratio_to_target
from kmoracle.bounds.loop import Loop

_POWERS = 4  # of the power method, which only sharpens the bound on the spectral radius


def refutes(
    loop: Loop,
    Z: Pencil,
    freedom: Sequence[Freedom],
    weights: Iterable[tuple[complex, complex]],
    budget: Budget,
) -> bool:
    """Whether it is proven that no such change lands. ``weights`` holds each point with its y."""
    k = sum(1 for row in Z.weights.tolist() if any(row))
    with balls.precision(128 + 4 * loop.n):
        W = arb_mat(Z.weights)
        needed = arb(0)  # Re Σ yr
        allowed = arb(0)  # Σ |y|(e + s)
        linear = arb_mat(Z.size, Z.size)  # Re Σ yZ⁻¹
        for z, y in weights:
            if budget.expired:
                return False
            inverse = Z.at(z).inv(nonstop=True)
            ratio, slack = ratio_to_target(loop, freedom, acb(z))
            rho = _spectral_radius(W * balls.moduli(inverse))
            remainder = (1 + rho) ** k - 1 - k * rho
            needed += (ratio * acb(y)).real
            allowed += abs(acb(y)) * (slack + remainder)
            linear += (inverse * acb(y)).real
        pairs = zip(linear.transpose().entries(), W.entries(), strict=True)
        pull = sum(abs(x) * w for x, w in pairs)
        return abs(needed) > allowed + pull


def _spectral_radius(P: arb_mat) -> arb:
    """An upper bound, for P ≥ 0: any ρ with Pv ≤ ρv and v > 0 is one.

    Where v ≥ P⁴1 is 0, the index lies on no cycle of P, and adds only a zero eigenvalue.
    """
    v = arb_mat([[1]] * P.nrows())
    for _ in range(_POWERS):
        v = arb_mat([[x.upper()] for x in (P * v).entries()])
    rho = arb(0)
    for image, entry in zip((P * v).entries(), v.entries(), strict=True):
        if not entry.is_zero():
            rho = rho.max(image / entry)
    return rho.upper()
