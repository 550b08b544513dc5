"""`prove`, on formulas derived on paper and on the traps of symbolic algebra."""

import numpy as np
import pytest
import sympy
from sympy import Abs, I, Matrix, Rational, cos, exp, log, sin, sqrt, tan
from textbook_formulas import DAMPED, FORMULAS, omega, with_a_term_changed, zeta

import kmverify
from kmverify import InputError
from kmverify.exact import prove

a, b, s, x, y = sympy.symbols("a b s x y")
u, v = sympy.symbols("u v", positive=True)
f = sympy.Function("f")
INTEGRATOR = [[0, 1], [0, 0]], [0, 1]


def same(left, right, **options):
    """The claim that an integrator with the gain ``left`` has the pole -``right``."""
    return prove([[0]], [[1]], [-right], K=[left], **options)


def excludes(proof, values):
    return any(condition.subs(values) == 0 for condition in proof.conditions)


def closing(M):
    """A plant with an input for each state, and the gain that makes its loop M."""
    M = Matrix(M)
    return {"A": sympy.zeros(M.rows), "B": sympy.eye(M.rows), "F": M}


@pytest.mark.parametrize("formula", FORMULAS)
def test_a_textbook_formula_is_proven_and_refuted_once_a_term_is_changed(formula):
    claim = formula()
    assert prove(**claim).status == "proven"
    for changed in with_a_term_changed(claim):
        proof = prove(**changed)
        assert proof.status == "refuted" and not proof
        assert all(value.is_Rational for value in proof.counterexample.values())
        wrong = proof.coefficient
        if wrong is None:  # a change above the diagonal of the loop moves no pole
            assert proof.blocks != claim["blocks"]
            continue
        error = wrong.error.subs(proof.counterexample).evalf(30)
        assert float(error) == pytest.approx(float(wrong.found - wrong.wanted), rel=1e-3)


@pytest.mark.parametrize(
    ("left", "right"),
    [
        (sin(x) ** 2 + cos(x) ** 2, 1),
        (sin(x + y), sin(x) * cos(y) + cos(x) * sin(y)),
        (cos(3 * x), 4 * cos(x) ** 3 - 3 * cos(x)),
        (tan(x / 2), sin(x) / (1 + cos(x))),
        (2 * cos(x + sympy.pi / 3), cos(x) - sqrt(3) * sin(x)),
        ((1 - exp(-2 * a * x)) / (1 - exp(-a * x)), 1 + exp(-a * x)),
        (sympy.cosh(x) ** 2, 1 + sympy.sinh(x) ** 2),
        (2 ** (x + 1) + 1, 2 * exp(x * log(2)) + 1),
        (sqrt(u**2 + u**2 * x**2), u * sqrt(1 + x**2)),
        (sqrt(x**2 + 2 * x + 1), Abs(x + 1)),
        ((u - v) / (sqrt(u) + sqrt(v)), sqrt(u) - sqrt(v)),
        (sqrt(3 + 2 * sqrt(2)) * x, x + sqrt(2) * x),
        (f(x) * (1 + f(x).diff(x)), f(x) + f(x) * f(x).diff(x)),
        (f(x) + f(y), f(y) + f(x)),
        (sympy.atan(x) * (1 + log(u)), sympy.atan(x) + sympy.atan(x) * log(u)),
        (log(u**2 + 2 * u + 1), 2 * log(u + 1)),
        (log(2 * u / v), log(2) + log(u) - log(v)),
        (0.5 * x, x / 2),
    ],
)
def test_identities_between_functions(left, right):
    assert same(left, right)


@pytest.mark.parametrize(
    ("left", "right"),
    [
        (sqrt(x**2), x),
        (sqrt(x * y), sqrt(x) * sqrt(y)),
        (sqrt(x**2 + x**2 * y**2), x * sqrt(1 + y**2)),
        (sqrt(1 - cos(x) ** 2), sin(x)),
        (sympy.asin(sin(x)), x),
        (log(x) + log(y), log(x * y)),
        (log(x**2), 2 * log(Abs(x)) + x - Abs(x)),
        (sympy.atan(x) + sympy.atan(1 / x), sympy.pi / 2),
        (sympy.Max(x, 1000), 1000),
        (x + Rational(1, 10**200) * exp(x), x),
    ],
)
def test_near_identities_are_refuted_where_they_fail(left, right):
    proof = same(left, right)
    assert proof.status == "refuted"
    difference = left - right
    assert abs(difference.subs(proof.counterexample).evalf(30)) > Rational(1, 10**250)


@pytest.mark.parametrize(
    ("left", "right"),
    [
        (sympy.atan(u) + sympy.atan(1 / u), sympy.pi / 2),
        (f(x * (x + 1)), f(x**2 + x)),
        (sympy.zeta(x), sympy.zeta(x)),
        (x + 1 / (sympy.atan(u) + sympy.atan(1 / u) - sympy.pi / 2),) * 2,
        (1 / (sin(x) ** 2 + cos(x) ** 2 - 1),) * 2,
    ],
)
def test_what_is_neither_proven_nor_seen_to_fail_is_undecided(left, right):
    proof = same(left, right)
    assert proof.status == "undecided" and not proof and proof.counterexample is None


def test_hints_name_floats_and_signs():
    proof = same(0.1 * x, x / 10)
    assert proof.coefficient.error == (Rational(0.1) - Rational(1, 10)) * x
    assert "Rational(1, 10)" in str(proof)
    assert "positive=True" in str(same(sqrt(x**2), x))


def test_a_counterexample_respects_what_the_symbols_declare():
    n = sympy.Symbol("n", integer=True, negative=True)
    values = same(n + u, n).counterexample
    assert values[n].is_integer and values[n] < 0 < values[u]


def test_a_root_in_the_gain_is_a_condition_or_a_fault():
    proof = same(sqrt(x), sqrt(x))
    assert proof and excludes(proof, {x: -1}) and not excludes(proof, {x: 2})
    assert "x > 0" in str(proof)
    # Here the request is real for a negative x, and the gain is not.
    proof = prove(**closing([[-1, sqrt(x)], [0, -2]]), poles=[-1, -2])
    assert "not real" in proof.reason and proof.counterexample[x] < 0
    assert prove(**closing([[-1, sqrt(u)], [0, -2]]), poles=[-1, -2]).conditions == ()
    assert prove(**closing([[-1, I * x], [0, -2]]), poles=[-1, -2]).status == "refuted"


def test_assumptions_confine_the_claim():
    real_zeta = sympy.Symbol("z", real=True)
    pole = -real_zeta + I * sqrt(1 - real_zeta**2)
    claim = {"poles": [pole, pole.conjugate()], "K": [1, 2 * real_zeta]}
    assert abs(prove(*INTEGRATOR, **claim).counterexample[real_zeta]) > 1
    proof = prove(*INTEGRATOR, **claim, assume=[real_zeta > 0, real_zeta < 1])
    assert proof and excludes(proof, {real_zeta: 2})
    assert same(Abs(x - 1000), x - 1000, assume=[x > 1000, x < 1001])
    assert same(x, x, assume=[x > 1, x < 0]).status == "undecided"


def test_conditions_hold_the_divisors_and_where_poles_meet():
    proof = prove(*INTEGRATOR, DAMPED, K=[omega**2, 2 * zeta * omega])
    assert set(proof.conditions) == {omega, zeta - 1, zeta + 1}
    assert excludes(same((x**2 - 1) / (x - 1), x + 1), {x: 1})
    assert excludes(same(exp(1 / x), exp(1 / x)), {x: 0})
    assert excludes(same(tan(x), tan(x)), {x: sympy.pi / 2})
    assert excludes(same(log(x), log(x)), {x: 0})
    assert excludes(prove(*INTEGRATOR, polynomial=[a, a, a], K=[1, 1]), {a: 0})


def test_blocks_and_where_they_change():
    loop = closing([[-a, x - y, 0], [0, -a, 0], [0, 0, -b]])
    proof = prove(**loop, poles=[-a, -a, -b])
    assert proof.blocks == {-a: [2], -b: [1]} and set(proof.conditions) == {x - y, a - b}
    proof = prove(**loop, poles=[-a, -a, -b], blocks={-a: [1, 1]})
    assert proof.status == "refuted" and not excludes(proof, proof.counterexample)
    assert proof.blocks[-a] == [2]


def test_blocks_see_relations_between_functions():
    zero = sin(x) ** 2 + cos(x) ** 2 - 1
    assert prove(**closing([[a, zero], [0, a + zero]]), poles=[a, a + zero]).blocks == {a: [1, 1]}
    hidden = sympy.atan(u) + sympy.atan(1 / u) - sympy.pi / 2
    claim = closing([[a, hidden], [0, a]]) | {"poles": [a, a]}
    for sizes in ([2], [1, 1]):
        assert prove(**claim, blocks={a: sizes}).status == "undecided"
    assert prove(**claim) and prove(**claim).blocks is None


def test_blocks_that_differ_over_a_whole_range_are_not_proven():
    claim = closing([[-1, Abs(x) + x], [0, -1]]) | {"poles": [-1, -1], "blocks": {-1: [2]}}
    assert prove(**claim).status == "undecided"
    assert prove(**claim, assume=x > 0)
    assert prove(**claim, assume=x < 0).status == "refuted"


def test_poles_given_by_their_angle():
    poles = [-omega * exp(sign * I * sympy.acos(zeta)) for sign in (1, -1)]
    assert prove(*INTEGRATOR, poles, K=[omega**2, 2 * zeta * omega])


@pytest.mark.parametrize("polynomial", [[1, 1, 1], [2, 2, 2], [[0, 1], [-1, -1]]])
def test_a_problem_that_holds_a_polynomial_with_irrational_roots(polynomial):
    problem = kmverify.Problem(*INTEGRATOR, polynomial=polynomial)
    assert prove(problem, K=[1, 1]).blocks == {s**2 + s + 1: [1]}
    assert Matrix([[1, 1]]) == kmverify.exact.exact_form(problem).K
    assert kmverify.exact.precise_form(problem).K.tolist() == [[1, 1]]
    assert kmverify.exact.admissibility(problem)


def test_blocks_of_a_repeated_complex_pair():
    turn = Matrix([[-a, b], [-b, -a]])
    M = sympy.diag(turn, turn, turn)
    M[:2, 2:4] = x * sympy.eye(2)
    pole = -a + I * b
    proof = prove(**closing(M), poles=[pole, -a - I * b] * 3, blocks={pole: [2, 1]})
    assert proof and set(proof.conditions) == {b, x}
    quadratic = s**2 + 2 * a * s + a**2 + b**2
    polynomial = sympy.Poly(quadratic**3, s)
    assert prove(**closing(M), polynomial=polynomial).blocks == {quadratic: [2, 1]}
    assert prove(**closing(M), polynomial=polynomial, blocks={pole: [3]}).status == "refuted"


def test_roots_of_one_factor_are_not_assumed_to_share_their_blocks():
    M = sympy.diag(Matrix.jordan_block(3, sqrt(2)), -sqrt(2) * sympy.eye(3))
    proof = prove(**closing(M), polynomial=sympy.Poly((s**2 - 2) ** 3, s))
    assert proof and proof.blocks is None


def test_a_single_input_that_does_not_reach_every_state():
    proof = prove([[-a, 0], [0, 0]], [0, 1], [-a, -a], K=[0, a])
    assert proof.blocks == {-a: [1, 1]}


def test_the_forms_of_the_arguments():
    from sympy.physics.control import StateSpace

    A = Matrix([[0, 1], [0, 0]])
    system = StateSpace(A, Matrix([0, b]), Matrix([[1, 0]]), Matrix([0]))
    assert prove(system, [-a, -a], K=np.array([[a**2 / b, 2 * a / b]]))
    assert prove(system, [-a, -a], L=[2 * a, a**2])
    assert prove(A, [1, 0], [-a, -a], L=[2 * a, a**2])
    problem = kmverify.Problem(A, [0, 1], [-1 + 1j, -1 - 1j], K=[2, 2])
    assert prove(problem).blocks == {-1 + 1j: [1], -1 - 1j: [1]}
    assert prove(problem, K=[2, 3]).counterexample == {}
    assert prove(A, ["0", "0.1"], [-a, -a], K=[10 * a**2, 20 * a])


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"K": None}, "no gain"),
        ({"F": [1, 1]}, "both F and K"),
        ({"K": ["__import__('os')", 1]}, "row 1, column 1"),
        ({"K": [a, a, a]}, "2 column"),
        ({"K": [a, sympy.oo]}, "finite"),
        ({"K": [a, a > 1]}, "not a formula"),
        ({"K": [sympy.Symbol("a", positive=True), 1]}, "2 different symbols are named a"),
        ({"K": [sympy.Symbol("z", imaginary=True), 1]}, "declared not real"),
        ({"A": [[0, I], [0, 0]]}, "plant must be real"),
        ({"A": sympy.zeros(25)}, "limited to 24"),
        ({"poles": [-a]}, "1 poles"),
        ({"poles": [-a + I, -a]}, "conjugate"),
        ({"polynomial": [1, a, a]}, "one or the other"),
        ({"poles": None, "polynomial": [1, a]}, "degree 2"),
        ({"poles": None, "polynomial": (s + a) ** 2}, "Poly"),
        ({"blocks": {a: [2]}}, "one of the poles"),
        ({"blocks": {-a: [1]}}, "add up to 1"),
        ({"blocks": {-a: [0, 2]}}, "positive integers"),
        ({"assume": a >= 0}, "strict"),
        ({"time_limit": -1}, "time_limit"),
    ],
)
def test_bad_input(changes, cause):
    claim = {"A": INTEGRATOR[0], "B": INTEGRATOR[1], "poles": [-a, -a], "K": [a**2, 2 * a]}
    with pytest.raises(InputError, match=cause):
        prove(**claim | changes)


def test_endless_algebra_is_cut_short_and_the_next_call_works():
    huge = sin(10**7 * x) + sin(x)
    proof = same(huge, huge, time_limit=0.5)
    assert proof.status == "undecided" and "time limit" in proof.reason
    assert same(x, x)


def test_a_notebook_gets_the_formulas():
    latex = prove(*INTEGRATOR, DAMPED, K=[omega**2, 2 * zeta * omega])._repr_latex_()
    assert r"\zeta - 1 \neq 0" in latex and latex.count("{") == latex.count("}")
    latex = prove(*INTEGRATOR, DAMPED, K=[omega**2, zeta * omega])._repr_latex_()
    assert r"- \omega \zeta" in latex and "s^{1}" in latex
