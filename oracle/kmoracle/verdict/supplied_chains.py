"""Checking the X and Λ that an implementation returns beside its gain."""

from collections import Counter
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from flint import acb_mat, arb_mat, fmpq_mat

from kmoracle.arithmetic import balls, conversion, matching, rational, scalars
from kmoracle.arithmetic.arrays import Matrix, Reader, shape
from kmoracle.arithmetic.errors import InputError
from kmoracle.arithmetic.notation import show, show_blocks, show_bound
from kmoracle.arithmetic.scalars import Real, Scalar, rounding_level
from kmoracle.bounds import landing
from kmoracle.bounds.chains import Chains, measure
from kmoracle.bounds.loop import Loop
from kmoracle.problem.request import Problem, cut_numbers, posed
from kmoracle.problem.spectrum import Structure, is_within
from kmoracle.roots.enclosure import Root
from kmoracle.verdict import obstacles
from kmoracle.verdict.evidence import Evidence
from kmoracle.verdict.ruling import Verdict

_BITS = 512


@dataclass(frozen=True)
class Outcome:
    holds: bool | None
    reason: str
    figures: Chains | None = None

    def applied_to(self, verdict: Verdict) -> Verdict:
        """The verdict on a gain together with its chains, from that on the gain alone."""
        if self.holds is False:
            return Verdict.FAIL
        if self.holds is None and verdict == Verdict.PASS:
            return Verdict.UNDECIDED
        return verdict


@dataclass(frozen=True)
class Supplied:
    X: Matrix
    Lambda: Matrix
    irrational: bool  # some entry was cut to many digits


@dataclass(frozen=True)
class Delivered:
    """The blocks that a passing gain was found to give, and whether exact ranks found them."""

    blocks: Structure
    exact: bool


def read(X: Any, Lambda: Any, n: int) -> Supplied:
    """Λ may be a Jordan matrix, or a list of the poles on its diagonal."""
    if X is None or Lambda is None:
        raise InputError("X and Lambda are checked together, so give both")
    reader = Reader()
    vectors = reader.matrix(X, "X")
    values = reader.matrix(Lambda, "Lambda")
    if shape(values) in ((1, n), (n, 1)):
        flat = [z for row in values for z in row]
        values = tuple(tuple(z if i == j else 0 for j in range(n)) for i, z in enumerate(flat))
    for name, matrix in (("X", vectors), ("Lambda", values)):
        if shape(matrix) != (n, n):
            raise InputError(f"{name} must be {n}×{n}, but it is {len(matrix)}×{len(matrix[0])}")
    return Supplied(vectors, values, bool(reader.irrational))


def check(evidence: Evidence, supplied: Supplied, delivered: Delivered | None) -> Outcome:
    """An observer's chains may be those of its dual, as `place` gives them, or those of A-LC."""
    problem = evidence.problem
    if not all(scalars.is_finite(z) for row in (*supplied.X, *supplied.Lambda) for z in row):
        return Outcome(False, "the given X or Lambda is not finite")
    with balls.precision(_BITS):
        fault = _fault_of_structure(problem, supplied.Lambda, delivered)
        if fault:
            return fault
        if _is_singular(supplied.X):
            return Outcome(False, "the given X is singular, so its columns are not a basis")
        outcome = _check_equation(problem, evidence.loop, supplied)
        if outcome.holds or not problem.observer:
            return outcome
        other = _check_equation(problem, _observers_own(evidence), supplied)
    return outcome if other.holds is False else other


def _observers_own(evidence: Evidence) -> Loop:
    """The loop A-LC, or E⁻¹(A-LC), from that of the dual."""
    loop = evidence.loop
    M = loop.M.transpose()
    descriptor = posed(evidence.problem).E
    if descriptor is not None:
        E = rational.matrix(descriptor).transpose()
        M = E.solve(M * E)
    return Loop((M, fmpq_mat(loop.n, 1), fmpq_mat(1, loop.n)), loop.poles, loop.scale)


def _jordan_blocks(Lambda: Matrix) -> list[tuple[Scalar, int]] | None:
    """The blocks of a Jordan matrix in its complex form, or in its real form with 2×2 pairs."""
    n = len(Lambda)
    blocks: list[tuple[Scalar, int]] = []
    expected: list[list[Scalar]] = [[0] * n for _ in range(n)]
    start = 0
    while start < n:
        a = Lambda[start][start]
        is_pair = start + 1 < n and Lambda[start + 1][start] != 0
        b = Lambda[start][start + 1] if is_pair else 0
        if b and (a.imag or b.imag):
            return None
        width = 2 if b else 1
        size = 1
        while _is_linked(Lambda, start + size * width, width):
            size += 1
        _write_block(expected, start, [[a, b], [-b, a]] if b else [[a]], size)
        if b:
            blocks += [(scalars.from_parts(a, b), size), (scalars.from_parts(a, -b), size)]
        else:
            blocks.append((a, size))
        start += size * width
    return blocks if expected == [list(row) for row in Lambda] else None


def _is_linked(Lambda: Matrix, k: int, width: int) -> bool:
    """Whether a cell of this width at k continues the block before it."""
    return k + width <= len(Lambda) and Lambda[k - width][k] == 1


def _write_block(
    matrix: list[list[Scalar]], start: int, cell: list[list[Scalar]], size: int
) -> None:
    """Write the cell along the diagonal, with an identity linking each copy to the last."""
    width = len(cell)
    for corner in range(start, start + size * width, width):
        for i, row in enumerate(cell):
            matrix[corner + i][corner : corner + width] = row
            if corner > start:
                matrix[corner + i - width][corner + i] = 1


def _fault_of_structure(
    problem: Problem, Lambda: Matrix, delivered: Delivered | None
) -> Outcome | None:
    blocks = _jordan_blocks(Lambda)
    if blocks is None:
        return Outcome(False, "the given Lambda is not a Jordan matrix")
    claimed = _by_requested_pole(problem, blocks)
    if claimed is None:
        return Outcome(False, "the given Lambda does not hold the requested poles")
    for pole, sizes in (problem.blocks or {}).items():
        if list(claimed[pole]) != sizes:
            return Outcome(
                False,
                f"the given Lambda has the blocks {show_blocks({pole: claimed[pole]})}, "
                f"but {sizes} were requested for {show(pole)}",
            )
    # Short enough links make any X satisfy the equation for longer blocks than M has.
    if delivered and not is_within(claimed, delivered.blocks):
        return Outcome(
            False if delivered.exact else None,
            f"the given Lambda has the blocks {show_blocks(claimed)}, but the closed loop fits "
            f"{show_blocks(delivered.blocks)}",
        )
    return None


def _by_requested_pole(problem: Problem, blocks: list[tuple[Scalar, int]]) -> Structure | None:
    """The sizes of these blocks, under the requested poles that their values land on."""
    roots = [Root(balls.point(z), z) for z, size in blocks for _ in range(size)]
    table = landing.tabulate(roots, obstacles.meant_slots(problem))
    if not table.can_match():
        return None
    taken = iter(matching.natural(table.high, table.surely_inside))
    found: dict[Scalar, list[int]] = {}
    for _, size in blocks:
        poles = Counter(problem.poles[next(taken)] for _ in range(size))
        for pole, count in poles.items():
            found.setdefault(pole, []).append(count)
    return {pole: tuple(sorted(sizes, reverse=True)) for pole, sizes in found.items()}


def _parts(Z: Matrix) -> tuple[fmpq_mat, fmpq_mat]:
    real = rational.matrix([[z.real for z in row] for row in Z])
    imag = rational.matrix([[z.imag for z in row] for row in Z])
    return real, imag


def _is_singular(X: Matrix) -> bool:
    """P + jQ is singular exactly when the real matrix [[P, -Q], [Q, P]] is."""
    rows = [[z.real for z in row] + [-z.imag for z in row] for row in X]
    rows += [[z.imag for z in row] + [z.real for z in row] for row in X]
    return rational.matrix(rows).rank() < len(rows)


def _is_exact(loop: Loop, supplied: Supplied) -> bool:
    P, Q = _parts(supplied.X)
    a, b = _parts(supplied.Lambda)
    return P * a - Q * b == loop.M * P and P * b + Q * a == loop.M * Q


def _as_balls(Z: Matrix) -> acb_mat:
    return acb_mat([[balls.point(z) for z in row] for row in Z])


def _check_equation(problem: Problem, loop: Loop, supplied: Supplied) -> Outcome:
    """The chains hold if they are exact for a matrix within ``tol`` of M: ‖(MX - XΛ)X⁻¹‖ is small.

    They are wrong if some column's own residual is too large. In between, X is so close to
    singular that its small residual shows nothing.
    """
    X = _as_balls(supplied.X)
    Lambda = _as_balls(supplied.Lambda)
    figures = measure(loop, X, Lambda)
    if _is_exact(loop, supplied):
        return Outcome(True, "", Chains(figures.X, figures.Lambda, 0.0, figures.condition, True))
    if not problem.tol:
        return _without_tolerance(problem, supplied, figures)
    residual = acb_mat(arb_mat(loop.M)) * X - X * Lambda
    change = balls.norm(X.transpose().solve(residual.transpose(), nonstop=True))
    if balls.upper(change) <= Fraction(problem.tol) * loop.scale.low:
        return Outcome(True, "", figures)
    column, least = _worst_column(residual, X)
    misfit = loop.relative(least, least).lower
    if misfit > max(problem.tol, rounding_level(problem.n)):
        reason = (
            f"column {column + 1} of the given X breaks (A+BF)X = XΛ: its relative residual is "
            f"at least {show_bound(misfit, upper=False)}"
        )
        return Outcome(False, reason, figures)
    reason = (
        f"the given X is too close to singular (condition {figures.condition}) for its small "
        "residual to show that (A+BF)X = XΛ"
    )
    return Outcome(None, reason, figures)


def _without_tolerance(problem: Problem, supplied: Supplied, figures: Chains) -> Outcome:
    was_cut = supplied.irrational or bool(cut_numbers(problem))
    if was_cut and figures.residual < conversion.CUT_MATTERS:
        reason = "exact equality cannot be decided for irrational X and Lambda"
        return Outcome(None, reason, figures)
    return Outcome(False, "(A+BF)X = XΛ does not hold exactly for the given X", figures)


def _worst_column(residual: acb_mat, X: acb_mat) -> tuple[int, Real]:
    """Its index, and a lower bound on its residual against its length."""
    pairs = zip(residual.transpose().tolist(), X.transpose().tolist(), strict=True)
    misfits = [balls.lower(balls.norm(acb_mat([r])) / balls.norm(acb_mat([x]))) for r, x in pairs]
    return misfits.index(max(misfits)), max(misfits)
