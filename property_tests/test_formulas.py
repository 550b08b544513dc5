"""`prove` against `verify` at rational values, and its algebra against mpmath."""

import mpmath
import pytest
import sympy
import textbook_formulas as textbook
from hypothesis import assume, event, given
from hypothesis import strategies as st
from sympy import I, Matrix, Rational

from kmoracle.symbolic.conditions import Conditions
from kmoracle.symbolic.signs import NotShown, Signs
from kmoracle.symbolic.translation import Translation
from kmverify import verify
from kmverify.exact import prove

a, b, c = SYMBOLS = sympy.symbols("a b c")
# So few values that a missing condition is soon hit.
RATIONALS = st.sampled_from([Rational(k, 2) for k in range(-4, 5)] + [Rational(7, 3)])
ENTRIES = st.sampled_from([0, 0, 1, -1, a, b, c, a - b, a * c, c + 1, 1 / b, a / (c - 1)])


def at(values, formulas):
    return Matrix(formulas).xreplace(values).expand()


def judged(claim, values, blocks):
    numbers = {name: at(values, claim[name]) for name in claim if name != "blocks"}
    numbers["blocks"] = {at(values, [pole])[0]: sizes for pole, sizes in (blocks or {}).items()}
    return verify(**numbers, tol=0).verdict


def check_against_verify(claim, proof, values):
    event(str(proof.status))
    assert proof.status != "undecided"
    if not proof:
        assert judged(claim, proof.counterexample, claim.get("blocks")) == "fail"
    if proof.coefficient is None:
        if 0 not in [condition.xreplace(values) for condition in proof.conditions]:
            event("off the conditions")
            assert judged(claim, values, proof.blocks) == "pass"
            assert judged(claim, values, claim.get("blocks")) == ("pass" if proof else "fail")
        return
    defined = all(
        x.is_finite for name in claim if name != "blocks" for x in at(values, claim[name])
    )
    if defined and proof.coefficient.error.xreplace(values) != 0:
        assert judged(claim, values, None) == "fail"


@st.composite
def claims(draw):
    """A loop that is similar to a block-triangular one, so that its poles are known."""
    diagonal = []
    poles = []
    for real in draw(st.lists(st.sampled_from([a, a, a, b, -1]), min_size=2, max_size=3)):
        if draw(st.integers(0, 3)) == 0:
            diagonal.append(Matrix([[real, c], [-c, real]]))
            poles += [real + I * c, real - I * c]
        else:
            diagonal.append(Matrix([real]))
            poles.append(sympy.S(real))
    M = sympy.diag(*diagonal)
    n = M.rows
    for i in range(n):
        for j in range(i + 1, n):
            if M[i, j] == 0:
                M[i, j] = draw(ENTRIES)
    shear = sympy.eye(n)
    shear[n - 1, 0] = draw(ENTRIES)
    m = draw(st.integers(1, 2))
    B, K = (Matrix(*shape, lambda i, j: draw(ENTRIES)) for shape in ((n, m), (m, n)))
    claim = {"A": shear * M * shear.inv() + B * K, "B": B, "poles": poles, "K": K}
    if draw(st.integers(0, 3)) == 0:
        K[0, 0] += draw(ENTRIES)
    if draw(st.booleans()):
        count = poles.count(poles[0])
        claim["blocks"] = {poles[0]: draw(st.sampled_from([[count], [1] * count]))}
    return claim


@given(claims(), st.lists(st.tuples(RATIONALS, RATIONALS, RATIONALS), min_size=3, max_size=3))
def test_verify_agrees_off_the_conditions(claim, points):
    proof = prove(**claim)
    for point in points:
        check_against_verify(claim, proof, dict(zip(SYMBOLS, point, strict=True)))


@pytest.mark.parametrize(
    "formula",
    [
        textbook.cart_pole,
        textbook.deadbeat_double_integrator,
        textbook.disturbance_observer,
        textbook.two_inputs_with_blocks,
        textbook.alpha_beta_filter,
    ],
)
def test_verify_agrees_on_the_textbook_formulas(formula):
    right = formula()
    wrong = next(textbook.with_a_term_changed(right))
    results = [(claim, prove(**claim)) for claim in (right, wrong)]
    parts = [Matrix(value) for name, value in right.items() if name != "blocks"]
    symbols = list(sympy.ordered(set().union(*(part.free_symbols for part in parts))))

    @given(st.fixed_dictionaries(dict.fromkeys(symbols, RATIONALS)), st.sampled_from(results))
    def check(values, result):
        check_against_verify(*result, values)

    check()


x, y = sympy.symbols("x y", real=True)
p = sympy.Symbol("p", positive=True)
POWERS = [2, -1, Rational(1, 2), Rational(-1, 2), Rational(3, 2), Rational(1, 3)]
FUNCTIONS = [sympy.exp, sympy.sin, sympy.cos, sympy.tan, sympy.cosh, sympy.Abs, sympy.log]
FORMULAS = st.recursive(
    st.sampled_from([x, y, p, -x, x * y, x - y, 1 - x**2, -p, I * x, sympy.S(2), sympy.pi / 3]),
    lambda inner: st.one_of(
        st.builds(sympy.Add, inner, inner),
        st.builds(sympy.Mul, inner, inner),
        st.builds(sympy.Pow, inner, st.sampled_from([*POWERS, y])),
        st.builds(lambda f, z: f(z), st.sampled_from(FUNCTIONS), inner),
    ),
    max_leaves=4,
)
GENERIC = st.sampled_from([Rational(k, 7) for k in (-11, -5, -2, 3, 4, 9)])


@given(FORMULAS, GENERIC, GENERIC, GENERIC)
def test_the_algebra_keeps_the_value_on_the_principal_branch(formula, first, second, third):
    assume(not formula.has(sympy.zoo, sympy.nan))
    try:
        translation = Translation([formula], Signs([]))
        quotient = translation(formula)
        point = Conditions(translation).witness([{x: first, y: second, p: abs(third)}])
    except NotShown:
        assume(False)
    with mpmath.workdps(60):
        values = [mpmath.mpf(value.p) / value.q for value in point.values()]
        before, after = (
            sympy.lambdify(list(point), z, "mpmath")(*values) for z in (formula, quotient.formula())
        )
        assume(abs(before) < 1e10)
        assert abs(before - after) < 1e-15
