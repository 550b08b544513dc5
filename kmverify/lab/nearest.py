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
    Report,
    Structure,
    as_state_feedback,
    balls,
    costs,
    free_poles,
    linearise,
    obstacles,
    rational,
    reachability,
    rosenbrock,
    to_float,
    widest_structure,
    with_feedback,
)
from kmverify.lab import digits, trials
from kmverify.lab.restoring import restore
from kmverify.solver.attempts import Goal
from kmverify.solver.optimise import Effort

DIGITS = 60  # to which a corrected gain is right
_STEPS = 16  # of one search in many digits
_SECONDS = 10.0  # for one such search
_NEAR = 1e-2  # of a gain's norm: a correction this small leaves no nearer one worth a search
# Beside the largest entry of its row, the noise that float64 and `DIGITS` leave where 0 is right.
_NOISES = (1e-12, 1e-40)
_NEGLIGIBLE = 1e-4  # of the smallest landing disc: a pole error that no user would mind


def gain_of(problem: Problem) -> Matrix:
    assert problem.F is not None
    return problem.F


def real_part(problem: Problem) -> Problem:
    return with_feedback(problem, [[z.real for z in row] for row in gain_of(problem)])


def distance(F: Matrix, G: Matrix) -> tuple[float, float]:
    """‖F - G‖, and that relative to ‖G‖. Any distance from a zero G counts as 1."""
    with balls.precision(64):
        exact = rational.matrix(G)
        gap = balls.norm(arb_mat(rational.matrix(F) - exact))
        size = balls.norm(arb_mat(exact))
        if size > 0:
            return float(gap), float(gap / size)
        return float(gap), 1.0 if gap > 0 else 0.0


def units_apart(F: Matrix, G: Matrix, units: Matrix) -> Fraction:
    """The largest difference between two entries, each measured in its own unit."""
    gaps = []
    for rows in zip(F, G, units, strict=True):
        for x, y, unit in zip(*rows, strict=True):
            gaps.append(abs(Fraction(x) - Fraction(y)) / Fraction(unit))
    return max(gaps)


def _bits(n: int) -> int:
    return 768 + 32 * n


def _least_step(rows: list[list[arb]], values: list[arb], bits: int) -> list[arb]:
    """The shortest s with rows·s = -values."""
    scaled_rows = []
    scaled_values = []
    for row, value in zip(rows, values, strict=True):
        size = balls.norm(arb_mat([row]))
        if size > 0:
            scaled_rows += [x / size for x in row]
            scaled_values.append(-value / size)
    count = len(scaled_values)
    J = arb_mat(count, len(rows[0]), scaled_rows).mid()
    # Fixed modes and output feedback make some equations redundant, which the tiny shift absorbs.
    gram = J * J.transpose() + balls.identity(count) * arb(2) ** (-bits // 2)
    solved = gram.solve(arb_mat(count, 1, scaled_values), algorithm="approx")
    return list((J.transpose() * solved).entries())


def _correct(
    problem: Problem, structure: Structure, units: Matrix, budget: Budget
) -> Matrix | None:
    """Gauss-Newton on the least change of the gain, with each entry measured in its unit."""
    loop = Loop.of(as_state_feedback(problem, budget))
    own_budget = budget.within(_SECONDS)
    bits = _bits(loop.n)
    with balls.precision(bits):
        A = arb_mat(loop.A)
        B = arb_mat(loop.B)
        C = balls.identity(loop.n) if problem.C is None else arb_mat(rational.matrix(problem.C))
        F = arb_mat(rational.matrix(gain_of(problem)))
        weights = [balls.real(unit) for row in units for unit in row]

        def weighted(entries: list[arb]) -> list[arb]:
            return [x * weight for x, weight in zip(entries, weights, strict=True)]

        for _ in range(_STEPS):
            budget.check("correcting the gain")
            budget.require(costs.ball_products(loop.n, bits), "correcting the gain")
            try:
                equations, _ = linearise(loop, (A + B * F * C).mid(), structure)
                gradients = [B.transpose() * G * C.transpose() for _, G in equations]
                rows = [weighted(G.entries()) for G in gradients]
                entries = _least_step(rows, [value for value, _ in equations], bits)
            except ZeroDivisionError:
                return None
            step = arb_mat(F.nrows(), F.ncols(), weighted(entries)).mid()
            if loop.B.rank() > 1 and not 2 * balls.norm(step) < balls.norm(F):
                return None  # with a choice of gains, this is too far for a local method
            F = (F + step).mid()
            if not balls.norm(step) * 10**DIGITS > balls.norm(F):
                exact = tuple(tuple(balls.midpoint(x) for x in row) for row in F.tolist())
                return digits.to_significant(exact, DIGITS)
            if own_budget.expired:
                break
    return None


def _structures(plain: Problem) -> list[Structure]:
    """Where blocks are open, the gain may be near a least or a most defective structure."""
    widest = widest_structure(plain)
    if len(widest) == plain.n:
        return [widest]
    reach = reachability.of(plain)
    fixed = obstacles.exact_fixed_blocks(plain, reach)
    least = rosenbrock.least_defective(reach.indices, widest, free_poles(plain), fixed)
    if least == widest:
        return [least]
    return [least, widest]


def _in_many_digits(problem: Problem, units: Matrix, budget: Budget) -> Iterator[Matrix]:
    if costs.ball_products(problem.n, _bits(problem.n)) > _SECONDS:
        return
    for structure in _structures(as_state_feedback(problem, budget)):
        F = _correct(problem, structure, units, budget)
        if F is not None:
            yield F


def corrections(problem: Problem, budget: Budget, units: Matrix | None = None) -> list[Matrix]:
    """Passing gains that Newton's method reaches from the problem's own, within any units.

    Many digits give the correctly rounded gain, so a small problem tries them before float64.
    A large one tries them only where float64 came near, or one step is enough.
    """
    own = gain_of(problem)
    scales = tuple((1,) * len(row) for row in own) if units is None else units
    # Sixty digits cannot meet tol = 0.
    lenient = problem if problem.tol else problem.replace(tol=DEFAULT_TOL)

    def will_do(F: Matrix) -> bool:
        if units is not None and units_apart(own, F, units) > 1:
            return False
        return trials.passes(with_feedback(lenient, F), budget)

    def precise() -> list[Matrix]:
        return [F for F in _in_many_digits(problem, scales, budget) if will_do(F)]

    if problem.output:  # the search in float64 moves a gain on all the states
        return precise()
    is_small = problem.n <= costs.SMALL_INQUIRY
    if is_small and (found := precise()):
        return found
    plain = as_state_feedback(problem, budget)
    rough = restore(plain, {"F": scales}, budget, within=units is not None)
    if rough is not None:
        F = gain_of(with_feedback(problem, rough["F"]))
        if will_do(F):
            return [F]
    if not is_small and (rough is not None or problem.m == 1):
        return precise()
    return []


def _least_change(problem: Problem, budget: Budget) -> Matrix | None:
    """The least gain for the plant A+BF is the least change of F."""
    plain = as_state_feedback(problem, budget)
    loop = Loop.of(plain)
    effort = Effort(restarts=2, max_iterations=200)
    try:
        shifted = Problem(rational.to_rows(loop.M), plain.B, plain.poles, plain.blocks)
        design = trials.solve(shifted, budget, Goal(alpha=0.0), effort)
    except InputError:
        return None
    change = design.problem.F
    if problem.n <= costs.MEDIUM_LOOP:
        change = digits.precise_gain(design, DIGITS, budget)
    if change is None:
        return None
    return rational.to_rows(loop.F + rational.matrix(change))


def right_gains(problem: Problem, budget: Budget, far: bool) -> list[Matrix]:
    """Right gains, the nearest first. If a small gain is ``far`` off, no local method will do."""
    if problem.m == 1 or problem.output:
        found = corrections(problem, budget)
    else:
        found = _among_many(problem, budget, far)
    own = gain_of(problem)
    return sorted(found, key=lambda F: distance(own, F)[0])


def _among_many(problem: Problem, budget: Budget, far: bool) -> list[Matrix]:
    """With several inputs there are many right gains, and a search may find a nearer one."""
    is_small = problem.n <= costs.SMALL_INQUIRY
    found = [] if far and is_small else corrections(problem, budget)
    # The search is dear for a large problem, so there any correction below the gain's size will do.
    near_enough = _NEAR if is_small else 1
    if any(distance(gain_of(problem), F)[1] < near_enough for F in found):
        return found
    searched = _least_change(problem, budget)
    return found if searched is None else [*found, searched]


def tidied(report: Report, budget: Budget) -> Report:
    """The report on the gain with 0 for the entries that are only noise, if that is no worse."""
    F = gain_of(report.problem)
    smallest_disc = min((row.radius for row in report.poles), default=0)
    allowed = max(4 * report.pole_error.upper, _NEGLIGIBLE * smallest_disc)
    for noise in _NOISES:
        tidy = tuple(_without_noise(row, noise) for row in F)
        if tidy == F:
            return report
        other = trials.judge(report.problem, budget, tidy)
        if other.verdict == report.verdict and other.pole_error.upper <= allowed:
            return other
    return report


def _without_noise(row: tuple[Real, ...], noise: float) -> tuple[Real, ...]:
    floor = noise * max(abs(to_float(x)) for x in row)
    return tuple(x if abs(to_float(x)) > floor else 0.0 for x in row)
