"""The algebra, checked in ball arithmetic against the formulas as the caller wrote them.

This proves nothing by itself. It is there so that a fault in the rewriting, in the translation or
in sympy ends as "undecided", and not as a verdict. The balls share no step with the algebra.
"""

from collections.abc import Iterable
from math import prod
from typing import Any

from flint import acb, ctx

from kmoracle.problem.spectrum import Partition
from kmoracle.symbolic import evaluation, matrices
from kmoracle.symbolic.evaluation import Evaluation, Point, is_nonzero
from kmoracle.symbolic.matrices import Rows
from kmoracle.symbolic.ring import Quotient, Ring
from kmoracle.symbolic.signs import NotShown
from kmoracle.symbolic.spectrum import Factor
from kmoracle.symbolic.statement import Statement
from kmoracle.symbolic.translation import Translation

_RANK_BITS = 2048  # the powers of a matrix, and then elimination, lose many


def check_translation(
    written: Statement, algebraic: Statement, translation: Translation, points: Iterable[Point]
) -> None:
    """Each entry, and each part of one, must keep its value. The relations must hold too.

    The parts matter, since a factor such as Max(0, x - 20) hides the others at most points.
    The points give values to the caller's unknowns and to their stand-ins.
    """
    ring = translation.ring
    entries = list(zip(written.formulas(), algebraic.formulas(), strict=True))
    pairs = dict(translation.parts() + entries)
    compared = False
    with ctx.workprec(evaluation.BITS):
        for point in points:
            value = Evaluation(point)
            gaps = [value(formula) - ball(quotient, value) for formula, quotient in pairs.items()]
            relations = [_polynomial(relation, ring, value) for relation in ring.relations]
            if any(map(is_nonzero, gaps + relations)):
                raise _disagreement("a formula")
            compared = compared or all(gap.is_finite() for gap in gaps)
    if not compared:
        raise NotShown("no values were found at which the formulas could be evaluated")


def check_blocks(
    written: Statement, found: Iterable[tuple[Factor, Partition]], point: Point
) -> None:
    """The caller's own closed loop must have the ranks that these blocks imply, at the point."""
    with ctx.workprec(_RANK_BITS):
        value = Evaluation(point)
        balls = written.converted(value)
        assert balls.F is not None
        M = matrices.closed_loop(balls.A, balls.B, balls.F)
        for factor, sizes in found:
            if factor.multiplicity == 1:
                continue
            shifted = matrices.polynomial_at([ball(c, value) for c in factor.coefficients], M)
            power = shifted
            for k in range(1, max(sizes) + 1):
                nullity = factor.degree * sum(min(size, k) for size in sizes)
                if _visible_rank(power) != len(M) - nullity:
                    raise _disagreement("the blocks")
                power = matrices.product(power, shifted)


def ball(quotient: Quotient, value: Evaluation) -> Any:
    top = _polynomial(quotient.top, quotient.ring, value)
    return top / _polynomial(quotient.bottom, quotient.ring, value)


def _polynomial(polynomial: Any, ring: Ring, value: Evaluation) -> Any:
    total = acb(0)
    for exponents, coefficient in polynomial.terms():
        powers = [value(ring.formulas[k]) ** int(n) for k, n in enumerate(exponents) if n]
        total += prod(powers, start=acb(coefficient))
    return total


def _visible_rank(M: Rows) -> int:
    """How many pivots of an elimination are proven not to be zero."""
    places = [(i, j) for i, row in enumerate(M) for j, x in enumerate(row) if is_nonzero(x)]
    if not places:
        return 0
    i, j = max(places, key=lambda place: M[place[0]][place[1]].abs_lower())
    rest = [
        [x - row[j] / M[i][j] * M[i][c] for c, x in enumerate(row) if c != j]
        for row in M[:i] + M[i + 1 :]
    ]
    return 1 + _visible_rank(rest)


def _disagreement(subject: str) -> NotShown:
    return NotShown(
        f"the algebra and a numerical check disagree about {subject}, so the algebra is not "
        "trusted; please report this problem"
    )
