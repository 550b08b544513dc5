"""Proven enclosures of the roots of a rational polynomial."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from flint import acb, arb, ctx, fmpq_poly

from kmoracle.arithmetic import balls, rational
from kmoracle.arithmetic.scalars import Scalar, squared_modulus
from kmoracle.bounds import clusters, isolation
from kmoracle.problem.time_domain import CONTINUOUS


@dataclass(frozen=True)
class Root:
    ball: acb
    exact: Scalar | None = None
    blurred: bool = False  # the ball may hold a whole cluster, and be far wider than it

    def widened(self, radius: float) -> acb:
        return self.ball + acb(arb(0, radius), arb(0, radius)) if radius else self.ball

    def margin(self, time: str) -> arb:
        """How far it lies on the stable side."""
        return -self.ball.real if time == CONTINUOUS else 1 - abs(self.ball)

    def is_stable(self, time: str) -> bool | None:
        if self.exact is not None:
            return self.exact.real < 0 if time == CONTINUOUS else squared_modulus(self.exact) < 1
        margin = self.margin(time)
        return True if margin > 0 else False if margin <= 0 else None


def enclose_roots(
    polynomial: fmpq_poly, *, factor: bool, guesses: Iterable[Sequence[acb]] = ()
) -> list[Root]:
    """All roots with repeats. With ``factor``, those with rational parts are also known exactly."""
    if found := next(filter(None, (isolation.isolate(polynomial, x) for x in guesses)), None):
        roots = [Root(ball) for ball in found]
        for q, _ in rational.monic_factors(polynomial) if factor else ():
            for z in rational.gaussian_roots(q):
                with balls.precision(4 * ctx.prec):  # the balls are disjoint, and one holds z
                    gaps = [abs(ball.mid() - balls.point(z)).mid() for ball in found]
                roots[gaps.index(min(gaps))] = Root(balls.point(z), z)
        return roots
    if not factor:
        if hulls := clusters.enclose(polynomial):
            shared = {id(hull): Root(hull, blurred=True) for hull in hulls}
            return [shared[id(hull)] for hull in hulls]
        return [Root(ball) for ball, count in polynomial.complex_roots() for _ in range(count)]
    roots = []
    for q, count in rational.monic_factors(polynomial):
        exact = [Root(balls.point(z), z) for z in rational.gaussian_roots(q)]
        roots += (exact or enclose_roots(q, factor=False)) * count
    return roots
