"""`prove` where sympy, the translation or rounding could lead it astray."""

import numpy as np
import pytest
import sympy
from sympy import Abs, I, Matrix, Max, Rational, atan, cos, exp, eye, log, sin, sqrt

import kmverify
from kmoracle.symbolic import proving, reading, translation
from kmverify import InputError
from kmverify.exact import exact_form, prove

a, b, i, m, w, x, y, T, zeta = sympy.symbols("a b i m w x y T zeta")
n = sympy.Symbol("n", integer=True, positive=True)
f = sympy.Function("f")
k = sympy.IndexedBase("k")
M = sympy.MatrixSymbol("M", 9, 9)
INTEGRATOR = [[0, 1], [0, 0]], [0, 1]
CHAIN = np.eye(3, k=1), [0, 0, 1]
HALF_ANGLE = Matrix([[cos(x), sin(x / 2)], [0, cos(x)]]), eye(2), [-a, -a]
HALF_ANGLE_GAIN = (a + cos(x)) * eye(2)
BUMP = [[cos(x)]], [1], [0]
BUMP_GAIN = [cos(x) + sin(x / 2) * Max(0, 1 - 100 * (x - 20) ** 2)]  # wrong near x = 20 only


def same(left, right, **options):
    return prove([[0]], [[1]], [-right], K=[left], **options)


def excludes(proof, values):
    return any(condition.subs(values) == 0 for condition in proof.conditions)


def in_this_process(plant, K, blocks=None):
    statement = reading.read_statement(*plant, gains={"K": K}, blocks=blocks)
    return list(proving.decide(statement))[-1]


def test_a_half_angle_after_a_whole_one():
    assert prove(*HALF_ANGLE, K=HALF_ANGLE_GAIN, blocks={-a: [1, 1]}).status == "refuted"
    proof = prove(*HALF_ANGLE, K=HALF_ANGLE_GAIN, blocks={-a: [2]})
    assert proof and excludes(proof, {x: 2 * sympy.pi})
    assert prove(*BUMP, K=BUMP_GAIN).counterexample == {x: 20}


def test_a_half_exponent_after_whole_ones():
    A = sympy.diag(exp(-a * T), exp(-2 * a * T))
    poles = [exp(-a * T / 2), 1]
    proof = prove(A, eye(2), poles, K=A - sympy.diag(*poles))
    assert proof.blocks == {poles[0]: [1], 1: [1]} and excludes(proof, {a: 0})


def test_a_deadbeat_oscillator():
    c, s = cos(w * T), sin(w * T)
    K = [w**2 * (2 * c - 1) / (4 * sin(w * T / 2) ** 2), w * (2 * c + 1) / (2 * s)]
    assert prove([[c, s / w], [-w * s, c]], [(1 - c) / w**2, s / w], [0, 0], K=K)


def test_a_faulty_translation_gives_no_verdict(monkeypatch):
    monkeypatch.setattr(translation, "_common_unit", lambda powers: sympy.S.One)
    proofs = [in_this_process(HALF_ANGLE, HALF_ANGLE_GAIN, {-a: sizes}) for sizes in ([1, 1], [2])]
    for proof in proofs:
        assert proof.status == "undecided" and "disagree" in proof.reason
    assert in_this_process(BUMP, BUMP_GAIN).counterexample == {x: 20}


@pytest.mark.parametrize(("coupling", "wrong"), [(x, (1, 1)), (0, (2,))])
def test_faulty_blocks_give_no_verdict(monkeypatch, coupling, wrong):
    monkeypatch.setattr(proving, "find_blocks", lambda *arguments: [wrong])
    plant = [[0, coupling], [0, 0]], eye(2), [-a, -a]
    for sizes in ([1, 1], [2]):
        assert in_this_process(plant, a * eye(2), {-a: sizes}).status == "undecided"


def test_a_formula_that_shares_its_parts_is_not_walked_outside_the_time_limit():
    vast = x
    for _ in range(40):  # a tree of 2⁴⁰ leaves
        vast = sympy.Add(vast, sympy.Pow(vast, -1, evaluate=False), evaluate=False)
    assert reading.has_symbols([[vast]])
    assert "time limit" in same(vast, y, time_limit=0.2).reason
    with pytest.raises(InputError, match="a long formula"):
        same(x, x, assume=sympy.Ge(vast, 0, evaluate=False))


@pytest.mark.parametrize(
    ("B", "K", "values"),
    [
        (atan(n - 1), 1 / atan(n - 1), {n: 1}),
        (atan(x**2), 1 / atan(x**2), {x: 0}),
        (sqrt(x**2) / Abs(x), 1, {x: 0}),
        (1 + log(x**2) - log(Abs(x) ** 2), 1, {x: 0}),
    ],
)
def test_no_condition_is_lost_to_sympy(B, K, values):
    proof = prove([[0]], [B], [-1], K=[K])
    assert proof and excludes(proof, values)


@pytest.mark.parametrize(
    ("left", "right"),
    [
        (i * k[i], i * k[2]),
        (k[n * (n + 1)], k[n**2 + n]),
        (M[n * (n + 1), 0], M[n**2 + n, 0]),
        (sympy.Derivative(f(x, y), x, y), sympy.Derivative(f(x, y), y, x)),
    ],
)
def test_unknowns_that_may_be_one_are_not_given_two_values(left, right):
    assert same(left, right).status == "undecided"


def test_unknowns_that_differ_are_given_values():
    for left, right in [(k[0], k[1]), (k[i], k[i + 1]), (M[0, 1], M[1, 0]), (f(x), f(x).diff(x))]:
        assert same(left, right).status == "refuted"
    assert same(i * k[i], k[i]).counterexample[i].is_integer


def test_sign_sinc_and_polar_poles():
    assert same(x * sympy.sign(x), Abs(x))
    assert excludes(same(sympy.sign(x) ** 2, 1), {x: 0})
    assert same(T * sympy.sinc(w * T), sin(w * T) / w)
    poles = [sqrt(a**2 + b**2) * exp(side * I * sympy.atan2(b, -a)) for side in (1, -1)]
    assert prove(*INTEGRATOR, poles, K=[a**2 + b**2, 2 * a])


@pytest.mark.parametrize("seed", range(4))
def test_a_real_gain_is_found_for_poles_that_are_a_pair_at_some_values(seed):
    A = Matrix([[0, 1, 0], [0, 0, 0], [0, 0, 0]])
    B = Matrix([[0, 0], [1, 0], [0, 1]])
    poles = [-zeta * w + side * w * sqrt(zeta**2 - 1) for side in (1, -1)] + [-a]
    K = exact_form(A, B, poles, seed=seed).K.subs({zeta: Rational(3, 5), w: 5, a: 1})
    assert (A - B * K).eigenvals() == {-3 + 4 * I: 1, -3 - 4 * I: 1, -1: 1}


def test_a_real_gain_is_found_where_no_constant_parameter_gives_one():
    K = exact_form(sympy.zeros(2), eye(2), [-1 + sqrt(a), -1 - sqrt(a)]).K.subs(a, -49)
    assert all(entry.is_real for entry in K)
    assert (-K).eigenvals() == {-1 + 7 * I: 1, -1 - 7 * I: 1}


def test_a_rounded_polynomial_has_its_triple_pole():
    rounded = np.poly([-0.3] * 3)
    p = Rational(0.3)
    proof = prove(*CHAIN, polynomial=rounded, K=[p**3, 3 * p**2, 3 * p])
    assert proof and proof.blocks == {-0.3: [3]} and "-0.3 (3 times)" in proof.notes[0]

    proof = prove(*CHAIN, polynomial=rounded, K=[0.027, 0.27, 0.9], blocks={-0.3: [3]})
    assert proof.status == "refuted" and "verify" in str(proof)
    assert "verify" not in str(prove(*CHAIN, polynomial=rounded, K=[5, 0.27, 0.9]))

    proof = prove(*CHAIN, polynomial=rounded, K=rounded[:0:-1])
    assert proof and "exactly as written" in proof.notes[0]
    exact_request = kmverify.Problem(*CHAIN, polynomial=rounded, tol=0)
    assert not prove(exact_request, K=[p**3, 3 * p**2, 3 * p])


def test_floats_get_a_note_and_differences_in_decimals():
    form = exact_form([[0, 1], [9.81 / b, 0]], [0, 1 / m], [-a, -a])
    assert 'Rational("9.81")' in form.notes[0] and "9.81" in form._repr_latex_()
    assert exact_form([[0, 1], ["9.81", 0]], [0, 1 / m], [-a, -a]).notes == ()

    poles = [w * (-0.707 + 0.707j), w * (-0.707 - 0.707j)]
    proof = prove(*INTEGRATOR, poles, K=[w**2, 1.414 * w])
    assert "0.000302*w**2" in str(proof) and '"0.707"' in proof.notes[0]
    assert proof.coefficient.error == (1 - 2 * Rational(0.707) ** 2) * w**2
