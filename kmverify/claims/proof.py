"""Statements around Theorem 1 and in its proof that are wrong as printed."""

from typing import Any

import sympy

from kmoracle import Problem, exact_form, symbolic_form
from kmverify.claims.claim import REFUTED, Finding, Scope, claim, one_case

_ZERO = [[0, 0], [0, 0]]
_IDENTITY = [[1, 0], [0, 1]]


def _integrators(poles: list[Any]) -> tuple[Problem, dict[Any, Any]]:
    """A = 0 and B = I, with the orthonormal kernel bases [I; λI]/√(1 + |λ|²)."""
    unit = sympy.eye(2)
    kernels = {z: unit.col_join(z * unit) / sympy.sqrt(1 + abs(z) ** 2) for z in poles}
    return Problem(_ZERO, _IDENTITY, poles), kernels


@claim("singular-hyperplanes", "proof of Theorem 1, last part", REFUTED)
def _hyperplanes(_: Scope) -> Finding:
    """The parameters with singular V form a union of hyperplanes.

    A quadratic form that vanishes on a hyperplane has a linear factor, so rank 2 at most.
    """
    problem, kernels = _integrators([-1, -2])
    form = symbolic_form(problem, kernels=kernels)
    determinant = sympy.factor(form.determinant)
    symbols = list(form.symbols)
    rank = sympy.hessian(determinant, symbols).rank()
    return one_case(
        sympy.Poly(determinant, *symbols).homogeneous_order() == 2 and rank > 2,
        f"For A = 0, B = I and the poles -1, -2, det V = {determinant}. This quadratic form has "
        f"rank {rank}, so it has no linear factor and its zeros hold no hyperplane.",
        problem,
        determinant=str(determinant),
        rank=rank,
    )


@claim("basis-vector-chains", "proof of Theorem 1, last part", REFUTED)
def _basis_choice(_: Scope) -> Finding:
    """Starting each pole's k-th chain at its k-th kernel basis vector gives rank V = n."""
    problem, kernels = _integrators([-1, -2])
    V = exact_form(problem, parameter=[[1, 1], [0, 0]], kernels=kernels).V
    return one_case(
        V.rank() < problem.n,
        f"For A = 0, B = I and the poles -1, -2, that choice gives V = {V.tolist()}, of rank "
        f"{V.rank()}.",
        problem,
        V=str(V.tolist()),
        rank=V.rank(),
    )


@claim("chain-step", "proof of Theorem 1, last part", REFUTED)
def _chain_step(_: Scope) -> Finding:
    """A chain continues by h(2) = M·h(1)."""
    problem = Problem([[0, 1], [0, 0]], [[0], [1]], [-1, -1])
    M = (sympy.Matrix(problem.A) + sympy.eye(2)).row_join(sympy.Matrix(problem.B)).pinv()
    h = exact_form(problem).kernels[-1]
    return one_case(
        M.cols != h.rows,
        f"For a double integrator M is {M.rows}×{M.cols} and h(1) has {h.rows} rows, so the "
        "product does not exist. M acts on the first n rows of h(1).",
        problem,
        M_shape=list(M.shape),
        h_rows=h.rows,
    )


@claim("compatible-real-index", "section 2, compatible parameters", REFUTED)
def _real_index(_: Scope) -> Finding:
    """Theorem 1 holds with K_i real for every i ≥ 2σ."""
    problem, kernels = _integrators([sympy.I, -sympy.I])
    form = symbolic_form(problem, kernels=kernels)
    restricted = form.determinant.subs({sympy.im(k): 0 for k in form.parameter[:, 0]})
    return one_case(
        restricted == 0 and form.determinant != 0,
        "For A = 0, B = I and the poles ±j, σ = 1, so K₂ and its conjugate K₁ would be real. Then "
        f"det V = {restricted} for every parameter, while complex ones give {form.determinant}. "
        "It should read i > 2σ.",
        problem,
        determinant=str(form.determinant),
        determinant_if_real=str(restricted),
    )


@claim("unit-columns", "section 1", REFUTED)
def _unit_columns(_: Scope) -> Finding:
    """X can be taken with columns of unit length."""
    problem = Problem([[0, "1/2"], [0, 0]], [[0], [1]], [0, 0])
    form = symbolic_form(problem)
    first, second = (sympy.expand(form.X[:, k].dot(form.X[:, k])) for k in range(2))
    excess = sympy.Poly(second - first, *form.symbols)
    return one_case(
        sympy.hessian(excess.as_expr(), excess.gens).is_positive_definite,
        f"For A = [[0, 1/2], [0, 0]], B = [0; 1] and the poles 0, 0, every X has ‖x₂‖² - ‖x₁‖² = "
        f"{excess.as_expr()}, which is positive. So the columns cannot both have length 1.",
        problem,
        X=str(form.X.tolist()),
    )
