"""A right gain near a given one."""

from collections.abc import Iterator
from fractions import Fraction

from flint import arb, arb_mat

from kmoracle import (
    DEFAULT_TOL,
    Budget,
    InputError,
    Loop,
    Matrix,
    Problem,
    Real,
    Structure,
    balls,
    linearise,
    rational,
    widest_structure,
    with_feedback,
)
from kmverify.lab import digits
from kmverify.solver.attempts import Goal
from kmverify.solver.design import Design, exact_gain
from kmverify.solver.solving import solve

_STEPS = 16
DIGITS = 60  # to which a corrected gain is right


def distance(F: Matrix, G: Matrix) -> tuple[float, float]:
    """‖F - G‖, and that relative to ‖G‖."""
    with balls.precision(64):
        exact = rational.matrix(G)
        gap, size = balls.norm(arb_mat(rational.matrix(F) - exact)), balls.norm(arb_mat(exact))
        return float(gap), float(gap / size) if size > 0 else float(gap > 0)


def _correct(problem: Problem, structure: Structure, units: Matrix | None) -> Matrix | None:
    """Gauss-Newton on the least change of the gain, with each entry measured in its unit."""
    loop, budget = Loop.of(problem), Budget(10.0)
    bits = 768 + 32 * loop.n
    with balls.precision(bits):
        A, B, F = map(arb_mat, (loop.A, loop.B, loop.F))
        m, n = F.nrows(), F.ncols()
        weights = [balls.real(u) for row in units for u in row] if units else [arb(1)] * (m * n)
        for _ in range(_STEPS):
            try:
                equations, _ = linearise(loop, (A + B * F).mid(), structure)
                rows, values = [], []
                for value, gradient in equations:
                    pairs = zip((B.transpose() * gradient).entries(), weights, strict=True)
                    row = [x * w for x, w in pairs]
                    if (size := balls.norm(arb_mat([row]))) > 0:
                        rows.append([x / size for x in row])
                        values.append([-value / size])
                J = arb_mat(len(rows), m * n, [x for row in rows for x in row]).mid()
                # Fixed modes make some equations redundant, which the tiny shift absorbs.
                gram = J * J.transpose() + balls.identity(len(rows)) * arb(2) ** (-bits // 2)
                solved = gram.solve(
                    arb_mat(len(rows), 1, [v for (v,) in values]), algorithm="approx"
                )
            except ZeroDivisionError:
                return None
            scaled = zip((J.transpose() * solved).entries(), weights, strict=True)
            step = arb_mat(m, n, [x * w for x, w in scaled]).mid()
            if loop.B.rank() > 1 and not 2 * balls.norm(step) < balls.norm(F):
                return None  # with a choice of gains, this is too far for a local method
            F = (F + step).mid()
            if not balls.norm(step) * 10**DIGITS > balls.norm(F):
                return tuple(tuple(balls.midpoint(x) for x in row) for row in F.tolist())
            if budget.remaining <= 0:
                break
    return None


def corrections(problem: Problem, design: Design, units: Matrix | None = None) -> Iterator[Matrix]:
    """Exact gains reached from the problem's own by Gauss-Newton, if it converges.

    Where blocks are open, the gain may be near a least defective structure or a most defective one.
    """
    structures = [{pole: tuple(sizes) for pole, sizes in design.blocks.items()}]
    if widest_structure(problem) not in structures:
        structures.append(widest_structure(problem))
    for structure in structures:
        F = _correct(problem, structure, units)
        # Sixty digits cannot meet tol = 0.
        lenient = problem if problem.tol else problem.replace(tol=DEFAULT_TOL)
        if F and digits.judge(lenient, digits.to_significant(F, DIGITS)):
            yield F


def _least_change(problem: Problem) -> Matrix | None:
    """The least gain for the plant A+BF is the least change of F."""
    loop = Loop.of(problem)
    shifted = Problem(rational.to_rows(loop.M), problem.B, problem.poles, problem.blocks)
    try:
        design, _ = solve(shifted, Goal(alpha=0.0))
    except InputError:
        return None
    change = exact_gain(design, DIGITS)
    return None if change is None else rational.to_rows(loop.F + rational.matrix(change))


def right_gains(problem: Problem, design: Design, far: bool) -> list[Matrix]:
    """Right gains to many digits, the nearest first. ``far`` skips the local method."""
    own = problem.F
    assert own is not None
    found = [] if far and problem.m > 1 else list(corrections(problem, design))
    if problem.m > 1 and not any(distance(own, F)[1] < 1e-2 for F in found):
        found += filter(None, [_least_change(problem)])
    return sorted(found, key=lambda F: distance(own, F)[0])


def trace_allows(problem: Problem, units: Matrix) -> bool:
    """A quick necessary test: whether a unit in each entry could mend the trace of A+BF."""
    loop = Loop.of(problem)
    sizes = rational.matrix([[abs(x) for x in row] for row in problem.B]) * rational.matrix(units)
    return loop.trace_gap() <= sum(rational.to_fraction(sizes[i, i]) for i in range(loop.n))


def within_units(F: Matrix, G: Matrix, units: Matrix) -> bool:
    """Whether each entry of F is less than one unit from that of G, as printing leaves it."""
    triples: Iterator[tuple[Real, Real, Real]] = (
        triple for rows in zip(F, G, units, strict=True) for triple in zip(*rows, strict=True)
    )
    return all(abs(Fraction(x) - Fraction(y)) < 0.999 * unit for x, y, unit in triples)


def real_part(problem: Problem) -> Problem:
    assert problem.F is not None
    return with_feedback(problem, [[z.real for z in row] for row in problem.F])
