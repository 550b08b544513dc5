"""The two measures of robustness in section 3: the eigenvalue bound and the departure."""

import random
from typing import Any

import mpmath
import sympy

from kmoracle import Problem, jordan_chains
from kmverify.claims.claim import HELD, REFUTED, Finding, Scope, claim, one_case, planted, try_each

_DIGITS = 60
_AGREEMENT = 1e-25  # relative; far below any error in a formula, and far above that of 60 digits


def _closed_loop(problem: Problem) -> Any:
    return sympy.Matrix(problem.A) + sympy.Matrix(problem.B) * sympy.Matrix(problem.F)


def _context() -> Any:
    mp = mpmath.MPContext()
    mp.dps = _DIGITS
    return mp


def _numeric(mp: Any, M: Any) -> Any:
    def number(z: Any) -> Any:
        return mp.mpc(*(mp.mpf(int(x.p)) / int(x.q) for x in z.as_real_imag()))

    return mp.matrix([[number(z) for z in row] for row in M.tolist()])


@claim("sensitivity-bound", "section 3", REFUTED)
def _printed_bound(_: Scope) -> Finding:
    """Each eigenvalue of A+H is within d of one of A, with d/(1+d)^(l-1) ≤ κ₂(X)‖H‖₂."""
    J = sympy.Matrix([[0, 1], [0, 0]])
    H = sympy.Matrix([[0, 0], [sympy.Rational(1, 10**8), 0]])
    distance = max(map(abs, (J + H).eigenvals()))
    left = distance / (1 + distance)  # as l = 2
    right = H.norm(2)  # as X = I
    return one_case(
        bool(left > right),
        f"For one 2×2 block (X = I) with 1e-8 added in the corner, d = {float(distance):g}. The "
        f"left side is {float(left):.4g} and the right side {float(right):g}.",
        None,
        A=str(J.tolist()),
        H=str(H.tolist()),
        left=str(left),
        right=str(right),
    )


@claim("sensitivity-bound-corrected", "correction", HELD)
def _corrected_bound(scope: Scope) -> Finding:
    """The same with d^l in the numerator."""
    mp = _context()
    rng = random.Random(scope.seed)

    def fault(problem: Problem) -> str | None:
        M = _closed_loop(problem)
        n = problem.n
        chains = jordan_chains(M)
        H = mp.matrix([[rng.uniform(-1, 1) for _ in range(n)] for _ in range(n)])
        H *= mp.mpf(10) ** rng.randint(-12, 0)
        stretch = mp.svd(_numeric(mp, chains.X), compute_uv=False)
        right = max(stretch) / min(stretch) * max(mp.svd(H, compute_uv=False))
        for moved in mp.eig(_numeric(mp, M) + H, right=False):
            gaps = [(abs(moved - complex(z)), sizes[0]) for z, sizes in chains.blocks.items()]
            left = min(d**size / (1 + d) ** (size - 1) for d, size in gaps)
            if left > right:
                return f"A perturbation gives {float(left):.3g} against {float(right):.3g}."
        return None

    return try_each(
        planted(scope, max_states=5),
        fault,
        f"Random perturbations of closed loops with exactly known chains, at {_DIGITS} digits.",
    )


@claim("schur-transpose", "section 3, departure from normality", REFUTED)
def _transposed_schur(_: Scope) -> Finding:
    """Some unitary U makes UᵀAU upper triangular."""
    A = sympy.Matrix([[0, 1], [-1, 0]])
    U = sympy.Matrix(2, 2, sympy.symbols("a b c d"))
    below = sympy.expand((U.T * A * U)[1, 0])
    return one_case(
        sympy.expand(below + U.det()) == 0,
        f"For A = [[0, 1], [-1, 0]] and U = [[a, b], [c, d]], UᵀAU has {below} = -det U below its "
        "diagonal, which has modulus 1 for every unitary U. It should read UᴴAU.",
        None,
        A=str(A.tolist()),
        below_diagonal=str(below),
    )


@claim("departure-formula", "correction", HELD)
def _departure(scope: Scope) -> Finding:
    """With UᴴAU triangular, the squared departure is ‖A‖_F² - Σ|λ|²."""
    mp = _context()

    def fault(problem: Problem) -> str | None:
        M = _closed_loop(problem)
        T = mp.schur(_numeric(mp, M))[1]
        by_schur = mp.fsum(abs(T[i, j]) ** 2 for j in range(problem.n) for i in range(j))
        total = int(sum(x**2 for x in M))
        direct = total - sum(int(z.real) ** 2 + int(z.imag) ** 2 for z in problem.poles)
        if abs(by_schur - direct) <= _AGREEMENT * total:
            return None
        return f"The Schur form gives {float(by_schur):.6g}, and the formula {direct}."

    return try_each(
        planted(scope, max_states=5, distinct=True),
        fault,
        f"The exact formula agreed to 25 digits with a complex Schur form at {_DIGITS} digits.",
    )
