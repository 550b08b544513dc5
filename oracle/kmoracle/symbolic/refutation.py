"""The search for values at which a gain fails. Each failure is proven there, in ball arithmetic."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import sympy
from flint import acb, ctx

from kmoracle.symbolic import matrices
from kmoracle.symbolic.evaluation import Evaluation, Point, is_nonzero, is_not_real
from kmoracle.symbolic.proof import WrongCoefficient
from kmoracle.symbolic.spectrum import requested_polynomial
from kmoracle.symbolic.statement import Statement

_DIGITS_SHOWN = 6  # or as many more as it takes for two values to differ
_ROUNDING = 1e-12  # a relative error this small suggests that floats are the only fault


@dataclass(frozen=True)
class Failure:
    point: Point
    coefficient: WrongCoefficient | None  # None if the gain is not real there
    is_rounding: bool = False  # whether every coefficient is right but for rounding


@dataclass
class Search:
    """``passed`` holds the points that showed no fault. The others tried posed no real problem."""

    failure: Failure | None = None
    passed: list[Point] = field(default_factory=list)
    complex_plant: bool = False
    unpaired_poles: bool = False


def search(written: Statement, points: Iterable[Point], bits: int) -> Search:
    """Try the points until one fails. The plant and the request must be real for it to count."""
    found = Search()
    with ctx.workprec(bits):
        for point in points:
            balls = written.converted(Evaluation(point))
            wanted = requested_polynomial(balls, acb(1))
            if not all(ball.is_finite() for ball in balls.formulas() + wanted):
                continue
            if any(map(is_not_real, matrices.entries(balls.A + balls.B))):
                found.complex_plant = True
                continue
            if any(map(is_not_real, wanted)):
                found.unpaired_poles = True
                continue
            found.failure = _failure(point, balls, wanted)
            if found.failure is not None:
                break
            found.passed.append(point)
    return found


def _failure(point: Point, balls: Statement, wanted: list[Any]) -> Failure | None:
    assert balls.F is not None
    if any(map(is_not_real, matrices.entries(balls.F))):
        return Failure(point, None)
    M = matrices.closed_loop(balls.A, balls.B, balls.F)
    actual = matrices.characteristic_polynomial(M, acb(1))
    for k, (found, requested) in enumerate(zip(actual, wanted, strict=True)):
        if is_nonzero(found.real - requested.real):
            values = _told_apart(found.real, requested.real)
            wrong = WrongCoefficient(balls.n - k, *values)
            return Failure(point, wrong, _is_rounding(actual, wanted, M))
    return None


def _is_rounding(actual: list[Any], wanted: list[Any], M: matrices.Rows) -> bool:
    """A coefficient that should be zero has no size, so it borrows that of the loop."""
    size = max(entry.abs_upper() for entry in matrices.entries(M))
    for k, (found, requested) in enumerate(zip(actual, wanted, strict=True)):
        scale = abs(requested) if is_nonzero(requested) else size**k
        if abs(found - requested) > _ROUNDING * scale:
            return False
    return True


def _told_apart(first: Any, second: Any) -> tuple[Any, Any]:
    digits = _DIGITS_SHOWN
    while _decimal(first, digits) == _decimal(second, digits):
        digits *= 2
    return _decimal(first, digits), _decimal(second, digits)


def _decimal(ball: Any, digits: int) -> Any:
    if ball.contains(0):
        return sympy.S.Zero
    if abs(ball) < 10**digits and ball.unique_fmpz() is not None:
        return sympy.Integer(int(ball.unique_fmpz()))
    mantissa, exponent = ball.mid().man_exp()
    value = sympy.Float(int(mantissa), 2 * digits) * sympy.Float(2, 2 * digits) ** int(exponent)
    return sympy.Float(str(value.evalf(digits)), digits)
