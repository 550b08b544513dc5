"""The exact, symbolic and precise forms and their inverse, against answers worked by hand."""

import mpmath
import numpy as np
import pytest
import sympy
from sympy import I, Matrix, Rational, sqrt

import kmfixtures
import kmverify
from kmverify import exact

INTEGRATOR = [[0, 1], [0, 0]], [[0], [1]]
FREE = [[0, 0], [0, 0]], [[1, 0], [0, 1]]
UNEVEN = [[0, 1, 0, 1], [0, 0, 1, 0], [1, 2, 0, 0], [0, 1, 0, 3]], [[0, 0], [0, 1], [1, 0], [0, 1]]
OMEGA = Rational(-1, 2) + sqrt(3) / 2 * I
FORMS = [exact.exact_form, exact.symbolic_form, exact.precise_form]
s = sympy.Symbol("s")


def chain_of_integrators(n):
    return np.eye(n, k=1, dtype=int), np.eye(n, dtype=int)[:, -1:]


def sampled_motor():
    """1/(s(s+1)) behind a hold of 0.1 s, and its deadbeat gain by Ackermann's formula."""
    e = sympy.exp(Rational(-1, 10))
    A, B = Matrix([[1, 1 - e], [0, e]]), Matrix([e - Rational(9, 10), 1 - e])
    return A, B, -Matrix([[0, 1]]) * B.row_join(A * B).inv() * A**2


@pytest.mark.parametrize(
    ("poles", "polynomial"),
    [
        (["-1/3", "-1/3"], (s + Rational(1, 3)) ** 2),
        (["-0.1+0.2j", "-0.1-0.2j"], s**2 + s / 5 + Rational(1, 20)),
        ([OMEGA, OMEGA.conjugate()] * 2, (s**2 + s + 1) ** 2),
        ([sqrt(2), -1], (s - sqrt(2)) * (s + 1)),
        ([0.1], s - Rational(3602879701896397, 2**55)),
    ],
)
@pytest.mark.parametrize("make", [exact.exact_form, exact.symbolic_form])
def test_one_input_gives_the_coefficients_of_the_polynomial(make, poles, polynomial):
    form = make(*chain_of_integrators(len(poles)), poles)
    assert list(form.K.expand()) == sympy.Poly(polynomial, s).all_coeffs()[:0:-1]
    assert form.F == -form.K


def test_defective_algebraic_poles_with_two_inputs():
    poles = [OMEGA, OMEGA.conjugate()] * 2
    form = exact.exact_form(*UNEVEN, poles, {OMEGA: [2]})
    M = Matrix(UNEVEN[0]) + Matrix(UNEVEN[1]) * form.F
    q = (M**2 + M + sympy.eye(4)).expand()
    assert not q.is_zero_matrix and (q**2).expand().is_zero_matrix
    assert form.blocks == {OMEGA: [2], OMEGA.conjugate(): [2]} and not form.F.has(I)
    found = exact.recover_parameter(*UNEVEN, poles, K=form.K)
    assert found.blocks == form.blocks
    assert exact.exact_form(*UNEVEN, poles, form.blocks, parameter=found.parameter).F == form.F


def test_an_algebraic_plant_has_its_true_indices():
    # Cut to any number of digits, this pair is reachable.
    A, B = Matrix([[0, 1], [2, 0]]), Matrix([1, sqrt(2)])
    assert exact.controllability_indices(A, B) == (1,)
    for make in FORMS:
        with pytest.raises(kmverify.UnreachableError):
            make(A, B, [-1, -2])


def test_the_chain_step_is_the_pseudo_inverse():
    form = exact.exact_form(*UNEVEN, [I, I, -I, -I], {I: [2]}, seed=3)
    S = (Matrix(UNEVEN[0]) - I * sympy.eye(4)).row_join(Matrix(UNEVEN[1]))
    first, free = (form.kernels[1j] * form.parameter[:, k] for k in range(2))
    second = (S.H * (S * S.H).expand().inv() * first[:4, :] + free).expand()
    assert form.X[:, :2] == first.row_join(second)[:4, :].expand()
    real, imag = form.X[:, :2].as_real_imag()
    assert real.row_join(imag) == form.V


def test_formulas_for_two_integrators():
    kernels = {z: [[1, 0], [0, 1], [z, 0], [0, z]] for z in (-1, -2)}
    form = exact.symbolic_form(*FREE, [-1, -2], kernels=kernels)
    K = form.parameter
    assert form.determinant == K.det()
    assert sympy.simplify(form.F - K * sympy.diag(-1, -2) * K.inv()).is_zero_matrix


@pytest.mark.parametrize("pole", [-1 + I, OMEGA])
def test_formulas_agree_with_a_given_parameter(pole):
    plant = [row[:3] for row in UNEVEN[0][:3]], UNEVEN[1][:3]
    poles = [pole.conjugate(), 2, pole]
    formulas = exact.symbolic_form(*plant, poles)
    values = dict(zip(formulas.symbols, [3, 1, 4, -1, 5, 9], strict=True))
    form = exact.exact_form(*plant, poles, parameter=formulas.parameter.subs(values))
    assert (formulas.determinant.subs(values) - form.determinant).expand() == 0
    assert (formulas.F.subs(values) - form.F).evalf(40).norm() < 1e-30


def test_formulas_for_a_repeated_complex_pair_with_blocks():
    A = np.eye(8, k=1, dtype=int)
    A[3] = [1, 0, 2, 0, 0, 1, 0, 0]
    B = np.eye(8, dtype=int)[:, [3, 7]]
    poles = [-1 + 1j] * 3 + [-1 - 1j] * 3 + [-2, -3]
    formulas = exact.symbolic_form(A, B, poles, {-1 + 1j: [2, 1]})
    assert formulas.symbols.shape == (2, 8)
    values = {k: sympy.Integer(j**3 % 23 - 9) for j, k in enumerate(formulas.symbols)}
    report = kmverify.verify(A, B, poles, F=formulas.F.xreplace(values), tol=0)
    assert report and list(report.blocks.values()) == [[2, 1], [2, 1], [1], [1]]


@pytest.mark.parametrize("digits", [10, 50, 300])
def test_irrational_data_to_any_number_of_digits(digits):
    A, B, F = sampled_motor()
    form = exact.precise_form(A, B, [0, 0], digits=digits)
    assert mpmath.mp.dps == 15
    with mpmath.workdps(digits + 20):
        truth = mpmath.matrix(F.evalf(digits + 20).tolist())
        allowed = mpmath.norm(truth) / mpmath.mpf(10) ** digits
        assert mpmath.norm(form.F - truth) < allowed and mpmath.norm(form.K + truth) < allowed


def test_precision_rises_with_the_condition_number():
    gap = Rational(1, 10**60)
    form = exact.precise_form(*chain_of_integrators(3), [-1 - gap, -1, -1 + gap], digits=20)
    assert np.array(form.K.tolist(), float).tolist() == [[1, 3, 3]]


@pytest.mark.parametrize("digits", [20, 1000])
def test_a_zero_gain_is_not_mistaken_for_a_singular_v(digits):
    for request in ([[1, 2], [0, 3]], [1, 3], [1, 3]), (FREE[0], [[1, 2], [3, 7]], [0, 0]):
        assert (
            mpmath.norm(exact.precise_form(*request, digits=digits).F) < mpmath.mpf(10) ** -digits
        )


def test_precise_kernels_are_orthonormal_and_the_same_at_every_precision():
    poles = [-1 + 2j, -1 - 2j, 3, 3]
    low, high = (exact.precise_form(*UNEVEN, poles, digits=digits) for digits in (20, 60))
    with mpmath.workdps(70):
        for pole, N in high.kernels.items():
            S = mpmath.matrix(np.hstack([UNEVEN[0] - pole * np.eye(4), UNEVEN[1]]).tolist())
            assert mpmath.norm(N.H * N - mpmath.eye(2)) + mpmath.norm(S * N) < 1e-58
            assert mpmath.norm(N - low.kernels[pole]) < 1e-19


def test_a_rounded_gain_has_a_parameter_nearby():
    design = kmverify.place(kmverify.load(kmfixtures.path("byers_nash_02")), restarts=1)
    with pytest.raises(kmverify.InputError, match="give digits"):
        exact.recover_parameter(design.problem)
    found = exact.recover_parameter(design.problem, digits=40)
    assert found.blocks == {0: [3, 2]}
    again = exact.precise_form(design.problem, parameter=found.parameter, digits=40)
    assert np.allclose(np.array(again.F.tolist(), float), design.F, rtol=1e-9, atol=1e-9)
    # A block of size 3 turns an error of 1e-40 into a miss of about its cube root.
    assert kmverify.verify(design.problem, F=again.F).pole_error.upper < 1e-12


def test_a_rounded_gain_with_defective_complex_poles():
    poles, blocks = [-1 - 1j, -1 + 1j] * 2, {-1 + 1j: [2]}
    F = kmverify.klein_moore(*UNEVEN, poles, blocks).F
    found = exact.recover_parameter(*UNEVEN, poles, blocks, F=F, digits=20)
    assert np.allclose(np.array(found.F.tolist(), float), F, rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize("digits", [None, 20])
@pytest.mark.parametrize(
    ("gain", "cause"),
    [
        ({}, "no gain"),
        ({"F": [[1j, 0], [0, 0]]}, "real and finite"),
        ({"F": [[1, 0], [0, 0]]}, "time\\(s\\)|not shown"),
        ({"F": [[0, 0], [0, 0]]}, "blocks"),
    ],
)
def test_a_gain_without_the_structure_has_no_parameter(gain, cause, digits):
    with pytest.raises(kmverify.InputError, match=cause):
        exact.recover_parameter(*FREE, [0, 0], {0: [2]}, digits=digits, **gain)


@pytest.mark.parametrize("make", FORMS)
def test_an_inadmissible_structure_has_a_form_but_no_gain(make):
    form = make(*INTEGRATOR, [-1, -1], {-1: [1, 1]})
    assert form.determinant == 0
    with pytest.raises(kmverify.InadmissibleError) as refusal:
        _ = form.F
    assert refusal.value.suggestion == {-1: [2]}


@pytest.mark.parametrize("make", [exact.exact_form, exact.precise_form])
@pytest.mark.parametrize("parameter", [[[1, 2], [3, 6]], [[0, 0], [0, 0]]])
def test_a_singular_parameter_gives_no_gain(make, parameter):
    form = make(*FREE, [-3, -3], parameter=parameter)
    assert form.determinant == 0
    with pytest.raises(kmverify.InputError, match="V is singular"):
        _ = form.K


@pytest.mark.parametrize("make", [exact.exact_form, exact.precise_form])
def test_dependent_inputs(make):
    form = make(INTEGRATOR[0], [[0, 0], [1, 2]], [-1, -2])
    gain = np.array(form.K.tolist(), float)
    assert np.allclose(gain[0] + 2 * gain[1], [2, 3])


@pytest.mark.parametrize("make", [exact.exact_form, exact.precise_form])
@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"parameter": [[1, 2, 3]]}, "must be 1×2, but it is 1×3"),
        ({"parameter": [1j, 1]}, "must be real"),
        ({"parameter": [float("nan"), 1]}, "finite"),
        ({"parameter": {-1: [1]}}, "no entry for the pole -2"),
        ({"parameter": ["__import__('os')", 1]}, "not a number"),
        ({"kernels": [1, 2, 3]}, "must map each pole"),
        ({"kernels": {-1: [1, 1, 1], -2: [1, -2, 4]}}, "in the kernel"),
        ({"seed": -1}, "seed"),
    ],
)
def test_bad_parameters_and_kernels(make, options, cause):
    with pytest.raises(kmverify.InputError, match=cause):
        make(*INTEGRATOR, [-1, -2], **options)


def test_limits_name_the_way_out():
    with pytest.raises(kmverify.InputError, match="precise_form"):
        exact.exact_form(*sampled_motor()[:2], [0, 0])
    with pytest.raises(kmverify.InputError, match="degree above"):
        exact.exact_form(*INTEGRATOR, [2 ** Rational(1, 11), 3 ** Rational(1, 7)])
    with pytest.raises(kmverify.InputError, match="exact_form"):
        exact.symbolic_form(*chain_of_integrators(13), [0] * 13)
    with pytest.raises(kmverify.InputError, match="digits"):
        exact.precise_form(*INTEGRATOR, [0, 0], digits=0)
