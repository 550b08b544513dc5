"""What rounding can hide: a pole on a boundary, a repeated mode, and irrational numbers."""

from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
import sympy
from scipy.linalg import expm

from kmverify import InputError, Region, certificate, load, verify

EDGES = Path(__file__).parent / "edges"
DOUBLE_INTEGRATOR = [[0, 1], [0, 0]], [[0], [1]]


def hidden(J, seed):
    """The matrix in random coordinates, which leaves every entry rounded."""
    T = np.random.default_rng(seed).standard_normal(np.shape(J))
    return T @ J @ np.linalg.inv(T), T


def test_a_rounded_integrator_is_not_stable():
    report = verify(load(EDGES / "rounded_integrator.json"))
    assert (report.verdict, report.stable) == ("undecided", None)
    assert report.margins["decay"].lower > 0  # which is luck


@pytest.mark.parametrize("period", [None, 0.1, 0.001])
def test_no_plant_with_an_integrator_passes_or_is_kept_as_stable(period):
    verdicts = set()
    for seed in range(12):
        A, T = hidden(np.diag([0.0, -1, -2]), seed)
        time = "discrete" if period else "continuous"
        A = expm(A * period) if period else A
        verdicts.add(verify(A, T[:, :1], K=[0, 0, 0], region="stable", time=time).verdict)
        with pytest.raises(InputError, match="on the boundary"):
            verify(A, T[:, :1], [], K=[0, 0, 0], keep="stable", time=time)
    assert verdicts == {"fail", "undecided"}


def test_noise_in_place_of_a_zero_is_not_stable():
    assert (
        verify([[-1.3e-17, 0], [0, -1]], [1, 1], K=[0, 0], region="stable").verdict == "undecided"
    )
    assert verify([["-1.3e-17", 0], [0, -1]], [1, 1], K=[0, 0], region="stable")


def test_a_gain_for_a_pole_on_the_limit_does_not_pass():
    for k in range(1, 12):
        K = np.poly([-0.1 * k, -3.3])[:0:-1]
        assert not verify(*DOUBLE_INTEGRATOR, K=K, region=Region(decay=0.1 * k))


@pytest.mark.parametrize("n", [2, 5, 10])
def test_a_defective_loop_well_inside_passes(n):
    A, T = hidden(np.eye(n, k=1), n)
    plant = {"A": A, "B": T[:, -1:], "K": np.zeros(n)}
    assert verify(**plant, region=Region(radius=0.5))
    assert verify(**plant, region=Region(damping=0.3), time="discrete")


def test_a_descriptor_and_an_output_gain_have_their_rounding_too():
    for limit, verdict in ((0.5, "pass"), (1 - 2**-50, "undecided")):  # each pole is -1
        region = Region(decay=limit)
        assert verify([[-0.3]], [[1]], K=0, E=[[0.3]], region=region).verdict == verdict
        output = {"C": [[0.25]], "output": True}
        assert verify([[0]], [[0.1]], K=40, **output, region=region).verdict == verdict


def test_a_kept_triple_lag_is_one_pole():
    report = verify(load(EDGES / "kept_triple_mode.json"))
    assert report.verdict == "pass" and report.blocks == {-1: [1], -0.1: [3]}
    assert certificate(report)["witnesses"]["merged"]


@pytest.mark.parametrize("seed", range(4))
def test_kept_complex_modes_that_rounding_has_split(seed):
    pair = np.array([[-1.0, 2], [-2, -1]])
    J = np.zeros((5, 5))
    J[:4, :4] = np.kron(np.eye(2), pair) + np.eye(4, k=2)
    J[4, 4] = 1
    A, T = hidden(J, seed)
    B, row = T @ np.ones((5, 1)), np.linalg.inv(T)[4]  # this row sees only the mode at 1
    right, wrong = (verify(A, B, [-3], K=k * row, keep="stable") for k in (4, 4.01))
    assert (right.verdict, wrong.verdict) == ("pass", "fail")
    assert sorted(right.blocks.values()) == [[1], [2], [2]]


def test_close_modes_that_rounding_does_not_explain_stay_apart():
    report = verify(np.diag([-0.1, -0.100001, 1]), [1, 1, 1], [-3], K=[0, 0, 4], keep="stable")
    assert report and len({row.requested for row in report.poles}) == 3


def test_a_hidden_zero_is_refused():
    zero = sympy.sin(1) ** 2 + sympy.cos(1) ** 2 - 1
    for entry in (zero, 1 / zero, -sympy.Abs(zero, evaluate=False)):
        with pytest.raises(InputError, match="could be proven"):
            verify([[entry]], [[1]], K=0, region="stable")


def test_digits_survive_cancellation():
    tiny = sympy.sin(1) ** 2 + sympy.cos(1) ** 2 - 1 + sympy.Rational(1, 10**300)
    report = verify([[tiny]], [[1]], K=0, region="stable")
    assert report.verdict == "fail"
    assert abs(report.problem.A[0][0] * 10**300 - 1) < Fraction(1, 10**119)


@pytest.mark.parametrize("b", [3, 1, -1, -3])
def test_exact_irrational_poles_on_the_circle_are_not_stable(b):
    pole = (b + sympy.I * sympy.sqrt(16 - b * b)) / 4
    K = [1, Fraction(-b, 2)]
    report = verify(*DOUBLE_INTEGRATOR, [pole, pole.conjugate()], K=K, time="discrete")
    assert report.exact and report.stable is False


def test_symbols_point_to_the_proof_of_formulas():
    with pytest.raises(InputError, match=r"exact\.prove"):
        verify([[0]], [[1 / sympy.Symbol("m")]], [-1], K=1)


@pytest.mark.parametrize(
    "text",
    [
        "acot(2)",
        "acot(-2)",
        "asec(3)",
        "acoth(2)",
        "sech(1)",
        "sinc(1)",
        "besselj(0,1)",
        "besselk(1,2)",
        "LambertW(-1/5,-1)",
        "atan2(1,-2)",
        "Max(1,sqrt(2))",
        "airyai(1)",
        "Si(2)",
        "erfi(1)",
    ],
)
def test_special_functions_agree_with_mpmath(text):
    value = sympy.sympify(text)
    held = verify([[value]], [[1]], [-1], K=0).problem.A[0][0]
    assert abs(held - sympy.Rational(value.evalf(140))) < sympy.Rational(1, 10**118)


def test_an_algebraic_zero_is_zero():
    zero = sympy.sqrt(3 + 2 * sympy.sqrt(2)) - 1 - sympy.sqrt(2)
    assert verify([[zero]], [[1]], K=0, region="stable").verdict != "pass"
    assert verify([[zero]], [[1]], [-1], K=1).problem.A == ((0,),)


def test_a_root_that_cannot_be_singled_out_is_refused():
    x = sympy.Symbol("x")
    plain = sympy.CRootOf(x**3 - 2, 0)
    assert verify([[plain]], [[1]], [-1], K=2 ** (1 / 3) + 1)
    crowded = sympy.CRootOf(x**3 - 2 * (10**95 * x - 1) ** 2, 0)
    with pytest.raises(InputError, match="another root"):
        verify([[crowded]], [[1]], [-1], K=1)


def test_kept_integrators_beside_a_very_slow_mode_still_land():
    A = np.diag([0.3, -0.3, -1.1e-6, 1])
    A[0, 1], A[1, 0] = 1, -0.09
    assert verify(A, np.eye(4), [-2], F=np.diag([0, 0, 0, -3]), keep=[0, 0, -1.1e-6])
