"""Proven enclosures of the roots of a rational polynomial, at the working precision."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from flint import acb, ctx, fmpq_poly

from kmoracle.arithmetic import balls, costs, rational
from kmoracle.arithmetic.budget import Budget
from kmoracle.arithmetic.scalars import Real, Scalar
from kmoracle.roots import inclusion, proposals

_MOST_BLUR = 640  # bits, beyond which FLINT gets slow on the stand-in polynomial too
_LONG = 250  # bits per degree; the polynomial of a float64 matrix of one scale has fewer


@dataclass(frozen=True)
class Root:
    ball: acb
    exact: Scalar | None = None
    blurred: bool = False  # the ball may hold a whole cluster, and be far wider than it

    def widened(self, radius: Real) -> acb:
        """A ball that holds every point within this radius of the root."""
        if not radius:
            return self.ball
        width = balls.plus_or_minus(balls.real(radius))
        return self.ball + acb(width, width)


def enclose_roots(
    polynomial: fmpq_poly,
    *,
    factor: bool,
    guesses: Iterable[Sequence[acb]] = (),
    budget: Budget | None = None,
) -> list[Root]:
    """All roots with repeats. With ``factor``, those with rational parts are also known exactly.

    Each of the ``guesses`` is a list of points that may be near the roots, the best list first.
    """
    if budget is None:
        budget = Budget.unlimited()
    tried = []
    for points in guesses:
        isolated = isolate(polynomial, points)
        if isolated and factor:
            return _with_exact_values(polynomial, isolated)
        if isolated:
            return [Root(ball) for ball in isolated]
        tried.append(points)
    starts = next(iter(tried), ())
    if not factor:
        return _stubborn(polynomial, starts, budget)
    roots = []
    for irreducible, count in rational.monic_factors(polynomial):
        own = [Root(balls.point(z), z) for z in rational.gaussian_roots(irreducible)]
        if not own:
            own = _stubborn(irreducible, starts, budget)
        roots += own * count
    return roots


def _stubborn(polynomial: fmpq_poly, starts: Sequence[acb], budget: Budget) -> list[Root]:
    """The roots that Newton's method was not given, or did not find."""
    if starts and polynomial.degree() > costs.LARGE_LOOP:
        repelled = _by_repulsion(polynomial, starts, budget)
        if repelled:
            return repelled
    budget.require(costs.root_isolation(polynomial.degree()), "separating the roots")
    clustered = _clustered(polynomial)
    if clustered:
        return clustered
    return _separated(polynomial)


def _by_repulsion(
    polynomial: fmpq_poly, starts: Sequence[acb], budget: Budget
) -> list[Root] | None:
    """Aberth's method on each part that has only simple roots; None unless it separates all."""
    roots = []
    for part, count in polynomial.factor_squarefree()[1]:
        if part[0] == 0:  # no relative accuracy can be had at zero
            roots += [Root(acb(0))] * count
            part = part.right_shift(1)
        if part.degree() <= costs.LARGE_LOOP:
            roots += _stubborn(part, (), budget) * count
            continue
        found = proposals.repelled(part, starts, ctx.prec, budget)
        if found is None:
            return None
        points, bits = found
        with balls.precision(bits):
            groups = inclusion.certify(part, points)
        if groups is None or len(groups) < part.degree():
            return None
        roots += [Root(group.ball) for group in groups] * count
    return roots


def are_final(roots: Sequence[Root], bits: int) -> bool:
    """Whether these roots, found at this precision, hold a cluster that no more would resolve."""
    return 4 * bits >= _MOST_BLUR and any(root.blurred for root in roots)


def isolate(polynomial: fmpq_poly, guesses: Sequence[acb]) -> list[acb] | None:
    """A ball for each root; None unless Newton's method finds them all, and they are simple."""
    n = polynomial.degree()
    bits = ctx.prec
    with balls.precision(bits + 4 * n + 64):
        points = proposals.refined(polynomial, guesses, bits)
        if points is None:
            return None
        groups = inclusion.certify(polynomial, points)
    if groups is None or len(groups) < n:
        return None
    return [group.ball for group in groups]


def _with_exact_values(polynomial: fmpq_poly, isolated: list[acb]) -> list[Root]:
    roots = [Root(ball) for ball in isolated]
    for irreducible, _ in rational.monic_factors(polynomial):
        for z in rational.gaussian_roots(irreducible):
            with balls.precision(4 * ctx.prec):  # the balls are disjoint, and one holds z
                gaps = [abs(ball.mid() - balls.point(z)).mid() for ball in isolated]
            roots[gaps.index(min(gaps))] = Root(balls.point(z), z)
    return roots


def _separated(polynomial: fmpq_poly) -> list[Root]:
    """FLINT's own proven roots."""
    return [Root(ball) for ball, count in polynomial.complex_roots() for _ in range(count)]


def _clustered(polynomial: fmpq_poly) -> list[Root] | None:
    """Roots that share a ball where they are very close; None if FLINT can be left to it."""
    n = polynomial.degree()
    if n < 2 or polynomial.numer().height_bits() <= _LONG * n:
        return None
    monic = polynomial / polynomial.leading_coefficient()
    if monic.gcd(monic.derivative()).degree():
        return _clustered_with_repeats(monic)
    blur = min(4 * ctx.prec, _MOST_BLUR) + 2 * n
    with balls.precision(2 * blur + 64):
        groups = inclusion.certify(monic, proposals.stand_ins(monic, blur))
    if groups is None or len(groups) == n:
        return None
    roots = []
    for group in groups:
        roots += [Root(group.ball, blurred=True)] * group.count
    return roots


def _clustered_with_repeats(monic: fmpq_poly) -> list[Root] | None:
    parts = monic.factor_squarefree()[1]
    found = [_clustered(part) for part, _ in parts]
    if not any(found):
        return None
    roots = []
    for (part, count), own in zip(parts, found, strict=True):
        if own is None:
            own = [Root(root.ball, blurred=True) for root in _separated(part)]
        roots += own * count
    return roots
