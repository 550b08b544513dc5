"""Checking the X and Λ that an implementation returns beside its gain."""

from collections import Counter
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from flint import acb_mat, arb_mat, fmpq_mat

from kmoracle.arithmetic import balls, matching, rational, scalars
from kmoracle.arithmetic.arrays import Matrix, Reader, shape
from kmoracle.arithmetic.errors import InputError
from kmoracle.arithmetic.notation import show, show_blocks, show_bound
from kmoracle.arithmetic.scalars import Scalar, rounding_level
from kmoracle.bounds import landing
from kmoracle.bounds.chains import Chains, measure
from kmoracle.bounds.loop import Loop
from kmoracle.bounds.roots import Root
from kmoracle.problem.request import Problem, cut_numbers, posed
from kmoracle.problem.spectrum import is_within
from kmoracle.verdict import obstacles
from kmoracle.verdict.evidence import Evidence
from kmoracle.verdict.report import Report


@dataclass(frozen=True)
class Outcome:
    holds: bool | None
    reason: str
    figures: Chains | None = None


@dataclass(frozen=True)
class Supplied:
    X: Matrix
    Lambda: Matrix
    irrational: bool  # some entry was cut to many digits


def read(X: Any, Lambda: Any, n: int) -> Supplied:
    """Λ may be a Jordan matrix, or a list of the poles on its diagonal."""
    if X is None or Lambda is None:
        raise InputError("X and Lambda are checked together, so give both")
    reader = Reader()
    vectors, values = reader.matrix(X, "X"), reader.matrix(Lambda, "Lambda")
    if shape(values) in ((1, n), (n, 1)):
        flat = [z for row in values for z in row]
        values = tuple(tuple(z if i == j else 0 for j in range(n)) for i, z in enumerate(flat))
    for name, matrix in (("X", vectors), ("Lambda", values)):
        if shape(matrix) != (n, n):
            raise InputError(f"{name} must be {n}×{n}, but it is {len(matrix)}×{len(matrix[0])}")
    return Supplied(vectors, values, bool(reader.irrational))


def _jordan_blocks(Lambda: Matrix) -> list[tuple[Scalar, int]] | None:
    """The blocks of a Jordan matrix in its complex form, or in its real form with 2×2 pairs."""
    n, k = len(Lambda), 0
    blocks: list[tuple[Scalar, int]] = []
    expected: list[list[Scalar]] = [[0] * n for _ in range(n)]
    while k < n:
        a, b = Lambda[k][k], Lambda[k][k + 1] if k + 1 < n and Lambda[k + 1][k] else 0
        if b and (a.imag or b.imag):
            return None
        width, size = (2 if b else 1), 0
        while k + width <= n and (size == 0 or Lambda[k - width][k] == 1):
            for i in range(k, k + width):
                expected[i][i] = a
                if size:
                    expected[i - width][i] = 1
            if b:
                expected[k][k + 1], expected[k + 1][k] = b, -b
            k, size = k + width, size + 1
        poles = [scalars.from_parts(a, b), scalars.from_parts(a, -b)] if b else [a]
        blocks += [(pole, size) for pole in poles]
    return blocks if expected == [list(row) for row in Lambda] else None


def _structure_fault(report: Report, problem: Problem, Lambda: Matrix) -> Outcome | None:
    blocks = _jordan_blocks(Lambda)
    if blocks is None:
        return Outcome(False, "the given Lambda is not a Jordan matrix")
    roots = [Root(balls.point(z), z) for z, size in blocks for _ in range(size)]
    table = landing.tabulate(roots, obstacles.meant_slots(problem))
    if not matching.exists(table.surely_inside):
        return Outcome(False, "the given Lambda does not hold the requested poles")
    taken = iter(matching.natural(table.high, table.surely_inside))
    found: dict[Scalar, list[int]] = {}
    for _, size in blocks:
        for pole, count in Counter(problem.poles[next(taken)] for _ in range(size)).items():
            found.setdefault(pole, []).append(count)
    for pole, sizes in (problem.blocks or {}).items():
        if sorted(found[pole], reverse=True) != sizes:
            return Outcome(
                False,
                f"the given Lambda has the blocks {show_blocks({pole: found[pole]})}, "
                f"but {sizes} were requested for {show(pole)}",
            )
    claimed = {pole: tuple(sorted(sizes, reverse=True)) for pole, sizes in found.items()}
    if report and not is_within(claimed, {z: tuple(s) for z, s in report.blocks.items()}):
        # Short enough links make any X satisfy the equation for longer blocks than M has.
        return Outcome(
            False if report.exact else None,
            f"the given Lambda has the blocks {show_blocks(claimed)}, but the closed loop fits "
            f"{show_blocks(report.blocks)}",
        )
    return None


def _is_singular(X: Matrix) -> bool:
    rows = [[z.real for z in row] + [-z.imag for z in row] for row in X]
    rows += [[z.imag for z in row] + [z.real for z in row] for row in X]
    return rational.matrix(rows).rank() < len(rows)


def _is_exact(loop: Loop, X: Matrix, Lambda: Matrix) -> bool:
    (P, Q), (a, b) = (
        [
            rational.matrix([[getattr(z, part) for z in row] for row in Z])
            for part in ("real", "imag")
        ]
        for Z in (X, Lambda)
    )
    return P * a - Q * b == loop.M * P and P * b + Q * a == loop.M * Q


def check(report: Report, evidence: Evidence, supplied: Supplied) -> Outcome:
    """An observer's chains may be those of its dual, as `place` gives them, or those of A-LC."""
    problem, loop = evidence.problem, evidence.loop
    outcome = _check(report, problem, loop, supplied)
    if outcome.holds or not problem.observer:
        return outcome
    M = loop.M.transpose()
    if (rows := posed(problem).E) is not None:
        E = rational.matrix(rows).transpose()
        M = E.solve(M * E)
    own = Loop((M, fmpq_mat(loop.n, 1), fmpq_mat(1, loop.n)), loop.poles, loop.scale)
    other = _check(report, problem, own, supplied)
    return outcome if other.holds is False else other


def _check(report: Report, problem: Problem, loop: Loop, supplied: Supplied) -> Outcome:
    """The chains hold if they are exact for a matrix within ``tol`` of M: ‖(MX - XΛ)X⁻¹‖ is small.

    They are wrong if some column's own residual is too large. In between, X is so close to
    singular that its small residual shows nothing.
    """
    X, Lambda = supplied.X, supplied.Lambda
    if not all(scalars.is_finite(z) for matrix in (X, Lambda) for row in matrix for z in row):
        return Outcome(False, "the given X or Lambda is not finite")
    with balls.precision(512):
        if fault := _structure_fault(report, problem, Lambda):
            return fault
        if _is_singular(X):
            return Outcome(False, "the given X is singular, so its columns are not a basis")
        vectors, values = (
            acb_mat([[balls.point(z) for z in row] for row in Z]) for Z in (X, Lambda)
        )
        figures = measure(loop, vectors, values)
        if _is_exact(loop, X, Lambda):
            return Outcome(
                True, "", Chains(figures.X, figures.Lambda, 0.0, figures.condition, True)
            )
        cut = supplied.irrational or cut_numbers(problem)
        if not problem.tol and cut and figures.residual < 1e-100:
            return Outcome(
                None, "exact equality cannot be decided for irrational X and Lambda", figures
            )
        if not problem.tol:
            return Outcome(False, "(A+BF)X = XΛ does not hold exactly for the given X", figures)
        R = acb_mat(arb_mat(loop.M)) * vectors - vectors * values
        implied = balls.norm(vectors.transpose().solve(R.transpose(), nonstop=True))
        if balls.upper(implied) <= Fraction(problem.tol) * loop.scale[0]:
            return Outcome(True, "", figures)
        pairs = zip(R.transpose().tolist(), vectors.transpose().tolist(), strict=True)
        misfits = [
            balls.lower(balls.norm(acb_mat([r])) / balls.norm(acb_mat([x]))) for r, x in pairs
        ]
    worst = int(np.argmax(np.array(misfits, dtype=object)))
    misfit = loop.relative(misfits[worst], misfits[worst]).lower
    if misfit > max(problem.tol, rounding_level(problem.n)):
        return Outcome(
            False,
            f"column {worst + 1} of the given X breaks (A+BF)X = XΛ: its relative residual is "
            f"at least {show_bound(misfit, upper=False)}",
            figures,
        )
    return Outcome(
        None,
        f"the given X is too close to singular (condition {figures.condition}) for its small "
        "residual to show that (A+BF)X = XΛ",
        figures,
    )
