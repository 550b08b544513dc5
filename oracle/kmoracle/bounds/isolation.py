"""The simple roots of a long polynomial, from guesses. FLINT alone is far slower.

Since p'/p = Σ 1/(z - root), some root lies within n|p(z)/p'(z)| of any z. If n such discs are
disjoint, each holds exactly one root, and one that is centred on the real axis holds a real one.
"""

from collections.abc import Sequence
from itertools import combinations

from flint import acb, acb_poly, arb, ctx, fmpq_poly

from kmoracle.arithmetic import balls

_STEPS = 20


def isolate(polynomial: fmpq_poly, guesses: Sequence[acb]) -> list[acb] | None:
    """A ball for each root at the working precision; None if Newton's method does not find all."""
    n, bits, found = polynomial.degree(), ctx.prec, []
    with balls.precision(bits + 4 * n + 64):
        p = acb_poly(polynomial)
        slope = p.derivative()
        for z in (guess.mid() for guess in guesses if guess.imag.mid() >= 0):
            for _ in range(_STEPS):
                step = p(z) / slope(z)
                if (radius := (n * abs(step)).upper()) <= abs(z) * arb((1, -bits)):
                    break
                z = (z - step).mid()
            else:
                return None
            width = arb(0, radius)
            ball, real = z + acb(width, width), z.imag == 0
            found += [(ball, True)] if real else [(ball, False), (ball.conjugate(), False)]
        if len(found) != n or any(a.overlaps(b) for (a, _), (b, _) in combinations(found, 2)):
            return None
    return [acb(ball.real) if real else ball for ball, real in found]
