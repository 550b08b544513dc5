"""X for a gain that was not made from chains, as in a partial placement."""

import numpy as np
from scipy.linalg import matrix_balance, schur, solve_triangular

from kmoracle import EPS, Budget, Problem, Report
from kmverify.solver.budgets import given_or_new
from kmverify.solver.layout import Array, Layout, shift_of
from kmverify.solver.plant import float_plant, nonzero

_QUICK = 0.5  # seconds, within which the oracle's more precise chains are preferred


def find(
    report: Report, plain: Problem, F: Array, layout: Layout, budget: Budget | None
) -> Array | None:
    """The chains for the report's blocks; None if the poles miss, or time does not allow them.

    ``plain`` is the report's problem as one of plain state feedback.
    """
    X = within(report, _QUICK)
    if X is not None:
        return X
    if report and not layout.is_defective:
        A, B, _ = float_plant(plain)
        return eigenvectors_at_poles(A + B @ F, layout)
    return within(report, given_or_new(budget).remaining)


def within(report: Report, seconds: float) -> Array | None:
    """The oracle's chains, if it has any and can rebuild them in this time."""
    chains = report._figures.chains_within(max(seconds, 0))
    if chains is None:
        return None
    return chains.X


def eigenvectors_at_poles(M: Array, layout: Layout) -> Array:
    """Orthonormal null vectors of M - λI for each pole, whose blocks must all have size 1.

    Those that `eig` gives belong to its own eigenvalues, which may be far from the poles.
    """
    balanced, (scales, _) = matrix_balance(M, permute=False, separate=True)
    T, Q = schur(balanced, "complex")
    floor = EPS * nonzero(np.abs(T).max())
    rng = np.random.default_rng(0)
    X = np.empty(M.shape, layout.jordan.dtype)
    for pole, chains in layout.chains_by_pole.items():
        start = rng.standard_normal((len(M), len(chains)))
        vectors = scales[:, None] * (Q @ _least_singular(T, shift_of(pole), start, floor))
        if not pole.imag:  # the space has a real basis
            vectors = np.hstack([vectors.real, vectors.imag])
        basis = np.linalg.svd(vectors, full_matrices=False)[0][:, : len(chains)]
        X[:, layout.spans[pole]] = basis
        if pole.imag:
            X[:, [chain.mirror[0] for chain in chains]] = basis.conj()
    return X


def _least_singular(T: Array, shift: complex, start: Array, floor: float) -> Array:
    """The vectors that the triangular T - λI shrinks most, by one step of inverse iteration."""
    pivots = np.diag(T) - shift
    shifted = T.copy()
    # The pole may be an eigenvalue to the last bit, so no pivot is left below the floor.
    np.fill_diagonal(shifted, np.where(np.abs(pivots) < floor, floor, pivots))
    left, _ = np.linalg.qr(solve_triangular(shifted, start, trans="C", check_finite=False))
    right, _ = np.linalg.qr(solve_triangular(shifted, left, check_finite=False))
    return right
