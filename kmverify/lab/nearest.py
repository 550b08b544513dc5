"""A right gain near a given one."""

from collections.abc import Iterable, Iterator
from fractions import Fraction

from flint import arb, arb_mat

from kmoracle import (
    DEFAULT_TOL,
    InputError,
    Loop,
    Matrix,
    Problem,
    Real,
    Report,
    Structure,
    balls,
    free_poles,
    landing_radii,
    linearise,
    obstacles,
    rational,
    reachability,
    rosenbrock,
    widest_structure,
    with_feedback,
)
from kmverify.lab import digits
from kmverify.lab.clock import Clock
from kmverify.lab.restoring import restore
from kmverify.solver.attempts import Goal
from kmverify.solver.optimise import Effort

_STEPS, _SECONDS = 16, 10.0  # for one search in many digits
_SMALL = 10  # states
DIGITS = 60  # to which a corrected gain is right


def distance(F: Matrix, G: Matrix) -> tuple[float, float]:
    """‖F - G‖, and that relative to ‖G‖."""
    with balls.precision(64):
        exact = rational.matrix(G)
        gap, size = balls.norm(arb_mat(rational.matrix(F) - exact)), balls.norm(arb_mat(exact))
        return float(gap), float(gap / size) if size > 0 else float(gap > 0)


def _bits(n: int) -> int:
    return 768 + 32 * n


def _correct(
    problem: Problem, structure: Structure, units: Matrix | None, clock: Clock
) -> Matrix | None:
    """Gauss-Newton on the least change of the gain, with each entry measured in its unit."""
    loop, budget = Loop.of(problem), clock.budget(_SECONDS)
    bits = _bits(loop.n)
    with balls.precision(bits):
        A, B, F = map(arb_mat, (loop.A, loop.B, loop.F))
        m, n = F.nrows(), F.ncols()
        weights = [balls.real(u) for row in units for u in row] if units else [arb(1)] * (m * n)
        for _ in range(_STEPS):
            clock.need(digits.seconds_for(n, bits))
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


def _structures(problem: Problem) -> list[Structure]:
    """Where blocks are open, the gain may be near a least or a most defective structure."""
    widest = widest_structure(problem)
    if len(widest) == problem.n:
        return [widest]
    reach = reachability.of(problem)
    fixed = obstacles.exact_fixed_blocks(problem, reach)
    least = rosenbrock.least_defective(reach.indices, widest, free_poles(problem), fixed)
    return [least] if least == widest else [least, widest]


def corrections(problem: Problem, clock: Clock, units: Matrix | None = None) -> list[Matrix]:
    """Passing gains that Newton's method reaches from the problem's own, within any units.

    Many digits give the correctly rounded gain, so a small problem tries them before float64.
    A large one tries them only where float64 came near, or one step is enough.
    """

    # Sixty digits cannot meet tol = 0.
    lenient = problem if problem.tol else problem.replace(tol=DEFAULT_TOL)

    def passing(gains: Iterable[Matrix | None]) -> list[Matrix]:
        near = (F for F in gains if F and (not units or _within(problem.F or (), F, units)))
        return [F for F in near if clock.passes(with_feedback(lenient, F))]

    def in_balls() -> list[Matrix]:
        if digits.seconds_for(problem.n, _bits(problem.n)) > _SECONDS:
            return []
        gains = (_correct(problem, structure, units, clock) for structure in _structures(problem))
        return passing(F and digits.to_significant(F, DIGITS) for F in gains)

    if problem.n <= _SMALL and (found := in_balls()):
        return found
    sizes = units or ((1,) * problem.n,) * problem.m
    rough = restore(problem, {"F": sizes}, clock, within=units is not None)
    if found := passing([rough.F if rough else None]):
        return found
    return in_balls() if problem.n > _SMALL and (rough or problem.m == 1) else []


def _least_change(problem: Problem, clock: Clock) -> Matrix | None:
    """The least gain for the plant A+BF is the least change of F."""
    loop = Loop.of(problem)
    shifted = Problem(rational.to_rows(loop.M), problem.B, problem.poles, problem.blocks)
    try:
        design = clock.solve(shifted, Goal(alpha=0.0), Effort(restarts=2, max_iterations=200))
    except InputError:
        return None
    change = (
        digits.precise_gain(design, DIGITS, clock) if problem.n <= 2 * _SMALL else design.problem.F
    )
    return None if change is None else rational.to_rows(loop.F + rational.matrix(change))


def right_gains(problem: Problem, clock: Clock, far: bool) -> list[Matrix]:
    """Right gains, the nearest first. If a small gain is ``far`` off, no local method will do."""
    own = problem.F
    assert own is not None
    small = problem.n <= _SMALL
    found = [] if far and small and problem.m > 1 else corrections(problem, clock)
    if problem.m > 1 and not any(distance(own, F)[1] < (1e-2 if small else 1) for F in found):
        found += filter(None, [_least_change(problem, clock)])
    return sorted(found, key=lambda F: distance(own, F)[0])


def tidied(report: Report, clock: Clock) -> Report:
    """The report on the gain with 0 for the entries that are only noise, if that is no worse."""
    F = report.problem.F
    assert F is not None
    allowed = max(4 * report.pole_error.upper, 1e-4 * min(landing_radii(report.problem)))
    for noise in (1e-12, 1e-40):
        floors = [noise * max(map(abs, row)) for row in F]
        tidy = tuple(
            tuple(x if abs(x) > floor else 0.0 for x in row)
            for row, floor in zip(F, floors, strict=True)
        )
        other = report if tidy == F else clock.judge(report.problem, tidy)
        if other.verdict == report.verdict and other.pole_error.upper <= allowed:
            return other
    return report


def _within(F: Matrix, G: Matrix, units: Matrix) -> bool:
    """Whether each entry of F is less than one unit from that of G, as printing leaves it."""
    triples: Iterator[tuple[Real, Real, Real]] = (
        triple for rows in zip(F, G, units, strict=True) for triple in zip(*rows, strict=True)
    )
    return all(abs(Fraction(x) - Fraction(y)) < unit for x, y, unit in triples)


def real_part(problem: Problem) -> Problem:
    assert problem.F is not None
    return with_feedback(problem, [[z.real for z in row] for row in problem.F])
