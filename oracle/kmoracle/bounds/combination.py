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
from functools import reduce

from flint import acb, arb, arb_mat

from kmoracle.arithmetic import balls
from kmoracle.arithmetic.budget import Budget
from kmoracle.bounds.entrywise import Freedom, Pencil, ratio_to_target
from kmoracle.bounds.loop import Loop


def refutes(
    loop: Loop,
    Z: Pencil,
    freedom: Sequence[Freedom],
    weights: Iterable[tuple[complex, complex]],
    budget: Budget,
) -> bool:
    """``weights`` holds each point with its y."""
    size, rows = Z.weights.nrows(), sum(any(row) for row in Z.weights.tolist())
    with balls.precision(128 + 4 * loop.n):
        W, linear, needed, allowed = arb_mat(Z.weights), arb_mat(size, size), arb(0), arb(0)
        for z, y in weights:
            if budget.remaining <= 0:
                return False
            inverse, (ratio, slack) = (
                Z.at(z).inv(nonstop=True),
                ratio_to_target(loop, freedom, acb(z)),
            )
            rho = _radius(W * arb_mat(size, size, [abs(x) for x in inverse.entries()]))
            linear += (inverse * acb(y)).real
            needed += (ratio * acb(y)).real
            allowed += abs(acb(y)) * (slack + (1 + rho) ** rows - 1 - rows * rho)
        pairs = zip(linear.transpose().entries(), W.entries(), strict=True)
        return abs(needed) > allowed + sum(abs(x) * w for x, w in pairs)


def _radius(P: arb_mat) -> arb:
    """Pv ≤ ρv bounds the spectral radius. Where v ≥ P⁴1 is 0, the index lies on no cycle of P."""
    v = arb_mat([[1]] * P.nrows())
    for _ in range(4):
        v = arb_mat([[x.upper()] for x in (P * v).entries()])
    pairs = zip((P * v).entries(), v.entries(), strict=True)
    return reduce(arb.max, (x / y for x, y in pairs if not y.is_zero()), arb(0)).upper()
