"""How far cutting irrational numbers to many digits can have moved the eigenvalues.

With each entry as a ball that holds the number meant, each coefficient of the characteristic
polynomial is a ball too. The true polynomial q and the computed one p are both within those, which
bounds |q - p| by some Δ(|z|). If |p| > Δ on the circle of radius r about each root of p, then by
Rouché's theorem every such disc holds a root of q, and together they hold them all.
"""

import math
from collections.abc import Sequence

from flint import arb, arb_mat, arb_poly

from kmoracle.arithmetic import balls, rational
from kmoracle.arithmetic.arrays import Matrix
from kmoracle.arithmetic.conversion import IRRATIONAL_DIGITS
from kmoracle.bounds.roots import Root
from kmoracle.problem.request import Problem, cut_numbers, posed


def _meant(rows: Matrix) -> arb_mat:
    return arb_mat(rational.matrix(rows)) * arb(1, 10.0 ** (2 - IRRATIONAL_DIGITS))


def blur(problem: Problem, roots: Sequence[Root], *, closed: bool = True) -> float:
    """That r for these roots of the closed loop, or else of the plant. 0 if nothing was cut."""
    given = posed(problem)
    if not cut_numbers(given).keys() & set("ABCEFKL" if closed else "AE"):
        return 0.0
    with balls.precision(1024):
        M = _meant(given.A)
        if closed and given.F:
            M += _meant(given.B) * _meant(given.F) * (_meant(given.C) if given.C else 1)
        if given.E:
            M = _meant(given.E).solve(M, nonstop=True)
        doubt = arb_poly([2 * c.rad() for c in M.charpoly().coeffs()])
        gaps = [(abs(z.ball), [abs(z.ball.mid() - w.ball) for w in roots]) for z in roots]
        for r in (2.0**k for k in range(-900, 900, 4)):
            if all(math.prod(abs(d - r) for d in row) > doubt(size + r) for size, row in gaps):
                return r
    return math.inf
