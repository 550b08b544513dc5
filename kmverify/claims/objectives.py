"""The objectives of Methods 1 and 2 in section 3."""

from typing import Any

import sympy

from kmoracle import ParametricForm, Problem, exact_form, symbolic_form
from kmverify.claims.claim import HELD, REFUTED, Finding, Scope, claim, one_case, planted, try_each
from kmverify.claims.theorem import gives_structure, regular_form

_IDENTITY = [[1, 0], [0, 1]]
_NO_PARAMETER = "V was singular for every parameter tried."


def _squared_norm(M: Any) -> Any:
    return sum(sympy.expand(z * z.conjugate()) for z in M)


def _squared_norms(M: Any) -> tuple[Any, Any]:
    """‖M‖_F² and ‖M⁻¹‖_F²."""
    return _squared_norm(M), _squared_norm(M.to_DM().to_field().inv().to_Matrix())


def _squared_condition(M: Any) -> Any:
    return sympy.expand(sympy.Mul(*_squared_norms(M)))


@claim("objectives-equivalent", "section 3, Method 1", REFUTED)
def _different_minimisers(_: Scope) -> Finding:
    """For the same α, minimising f₁ is equivalent to minimising f.

    With B = I, every M with the poles -1, -2 is a closed loop, and its least κ is 2√(‖M‖² - 4).

    That grows at a rate below 2√5 in ‖M‖ ≥ √5, and ‖M‖ differs from ‖A‖ by at most ‖F‖. So for
    2√5·α < 1 - α, f is least at F = 0 alone. The least f₁ for a gain is 2ακ + (1 - α)‖F‖².
    """
    alpha = sympy.Rational(1, 6)
    corner = sympy.Rational(12, 5)
    step = sympy.Rational(1, 3)
    problem = Problem([[-1, corner], [0, -2]], _IDENTITY, [-1, -2])

    def objectives(change: Any) -> tuple[Any, Any]:
        gain = sympy.Matrix([[0, change], [0, 0]])
        X = (sympy.Matrix(problem.A) + gain).diagonalize(normalize=True)[0]
        kappa = sympy.sqrt(sympy.simplify(_squared_norm(X) * _squared_norm(X.inv())))
        f = alpha * kappa + (1 - alpha) * abs(change)
        return f, 2 * alpha * kappa + (1 - alpha) * change**2

    f, f1 = objectives(0)
    other_f, other_f1 = objectives(-step)
    return one_case(
        bool(2 * sympy.sqrt(5) * alpha < 1 - alpha and f < other_f and other_f1 < f1),
        "For A = [[-1, 12/5], [0, -2]], B = I, the poles -1, -2 and α = 1/6, f is least at F = 0. "
        f"With the best chains for each gain, F = [[0, -1/3], [0, 0]] raises f from {float(f):.4f} "
        f"to {float(other_f):.4f}, yet lowers f₁ from {float(f1):.4f} to {float(other_f1):.4f}.",
        problem,
        alpha=str(alpha),
        f=[float(f), float(other_f)],
        f1=[float(f1), float(other_f1)],
    )


@claim("objectives-equivalent-at-ends", "correction", HELD)
def _equivalent_at_ends(scope: Scope) -> Finding:
    """They are equivalent at α = 0 and at α = 1.

    If scaling the parameter by c scales V by c, the least c²‖V‖² + ‖V⁻¹‖²/c² is 2κ(V).
    """

    def fault(problem: Problem) -> str | None:
        form = regular_form(problem, scope.seed)
        if form is None:
            return _NO_PARAMETER
        c = sympy.Rational(3, 7)
        scaled = exact_form(problem, parameter=c * form.parameter)
        if c * form.V == scaled.V and scaled.F == form.F:
            return None
        return "Scaling the parameter does not scale V and keep F."

    return try_each(
        planted(scope, max_states=5),
        fault,
        "Scaling the parameter by c scaled V by c and kept F, exactly. So at α = 1 the least f₁ "
        "along each ray is 2f, and at α = 0, f₁ = f².",
    )


@claim("condition-v-is-x", "section 3, Method 1, and Table 1", REFUTED)
def _conditions_differ(_: Scope) -> Finding:
    """κ(V), which is minimised, equals κ(X), which is reported."""
    problem = Problem(sympy.zeros(3), sympy.eye(3), [1j, -1j, -1])
    kernels = {z: sympy.eye(3).col_join(z * sympy.eye(3)) / sympy.sqrt(2) for z in (sympy.I, -1)}
    parameter = [[1, 1, 0], [1j, -1j, 0], [0, 0, 1]]
    form = exact_form(problem, parameter=parameter, kernels=kernels)
    of_V, of_X = (_squared_condition(M * sympy.sqrt(2)) for M in (form.V, form.X))
    return one_case(
        of_V != of_X,
        f"For A = 0, B = I and the poles ±j, -1, one parameter gives κ(V)² = {of_V} and "
        f"κ(X)² = {of_X}.",
        problem,
        parameter=str(form.parameter.tolist()),
        squared_condition_V=str(of_V),
        squared_condition_X=str(of_X),
    )


def _pairs_scaled(problem: Problem, form: ParametricForm) -> ParametricForm:
    """The form with each complex chain multiplied by 1 ± j, which has modulus √2."""
    factors = [1 + sympy.I * sympy.sign(sympy.im(z)) for z in form.Lambda.diagonal()]
    return exact_form(problem, parameter=(form.parameter * sympy.diag(*factors)).expand())


@claim("condition-minima-agree", "correction", HELD)
def _same_minima(scope: Scope) -> Finding:
    """Over the parameters of one gain, κ(V) and κ(X) take the same values, so the same minimum."""

    def fault(problem: Problem) -> str | None:
        form = regular_form(problem, scope.seed)
        if form is None:
            return _NO_PARAMETER
        other = _pairs_scaled(problem, form)
        if other.F == form.F and _squared_norms(other.V) == _squared_norms(form.X):
            return None
        return "Scaling the complex chains does not give V the norms of X."

    return try_each(
        planted(scope, max_states=5),
        fault,
        "Scaling the complex chains by √2 in modulus kept F, and gave V and V⁻¹ exactly the norms "
        "that X and X⁻¹ had.",
    )


@claim("minimum-attained", "section 3, Method 2, and α = 0", REFUTED)
def _infimum(_: Scope) -> Finding:
    """The gain and the departure have a minimum over the gains with the requested structure."""
    problem = Problem([[0, 0], [0, 0]], _IDENTITY, [0, 0], {0: [2]})
    form = symbolic_form(problem)
    t = sympy.Symbol("t", positive=True)
    path = dict(zip(form.symbols, [t, 0, 0, 1], strict=True))
    F = form.F.subs(path)
    determinant = form.determinant.subs(path)
    return one_case(
        determinant.is_nonzero
        and F.subs(t, 0).is_zero_matrix
        and not gives_structure(problem, F.subs(t, 0)),
        f"For A = 0, B = I and one block of size 2 at 0, the parameter diag(t, 1) gives F = "
        f"{F.tolist()} and det V = {determinant}. Gain and departure both tend to 0 with t, but "
        "only F = 0 has gain 0 or departure 0 with these poles, and its blocks are [1, 1].",
        problem,
        F=str(F.tolist()),
        determinant=str(determinant),
    )
