"""A polynomial, or a square matrix, in place of the poles."""

import json
import pickle

import numpy as np
import pytest
import sympy
from known_answers import ackermann

from kmoracle import problem_json
from kmverify import InputError, Problem, certificate, check_certificate, verify


def chain(n):
    """n integrators, for which K holds the coefficients from the lowest power up."""
    return np.eye(n, k=1), np.eye(n)[:, -1:]


@pytest.mark.parametrize(
    ("polynomial", "K", "verdict", "exact"),
    [
        ([1, 6, 25], [25, 6], "pass", True),
        ([2, 12, 50], [25, 6], "pass", True),
        ([1, 2, 3, 1], [1, 3, 2], "pass", True),  # its roots are irrational
        ([1, 2, 3, 1], [1 + 1e-9, 3, 2], "pass", False),
        ([1, 2, 3, 1], [1.001, 3, 2], "fail", False),
        ([1, 2, 3, 2, 1], [1, 2, 3, 2], "pass", True),  # (s² + s + 1)²
        ([[0, 1], [-25, -6]], [25, 6], "pass", True),
        ([[-1, 5], [0, -2]], [2, 3.1], "fail", False),
    ],
)
def test_verdicts_and_their_certificates(polynomial, K, verdict, exact):
    report = verify(*chain(len(K)), polynomial=polynomial, K=K)
    assert (report.verdict, report.exact) == (verdict, exact)
    stored = json.loads(json.dumps(certificate(report)))
    assert stored["problem"]["polynomial"] == polynomial and check_certificate(stored)
    assert pickle.loads(pickle.dumps(report)).verdict == verdict


@pytest.mark.parametrize("roots", [[-0.3] * 3, [-0.7] * 6, [-0.1, -0.1, -2.3], [0.9] * 4])
def test_a_rounded_power_is_a_repeated_pole(roots):
    n = len(roots)
    A = np.random.default_rng(n).standard_normal((n, n))
    B = np.ones((n, 1))
    blocks = {roots[0]: [roots.count(roots[0])]}
    report = verify(A, B, polynomial=np.poly(roots), K=ackermann(A, B, roots), blocks=blocks)
    assert report.verdict == "pass" and certificate(report)
    assert [complex(z) for z in report.problem.poles] == pytest.approx(sorted(roots), abs=1e-13)
    wrong = ackermann(A, B, np.array(roots) * 1.001)
    assert verify(A, B, polynomial=np.poly(roots), K=wrong).verdict == "fail"


def test_distinct_roots_are_not_merged():
    for roots in ([-1, -1.00001, -1.1], -np.arange(1.0, 21) / 3):
        problem = Problem(*chain(len(roots)), polynomial=np.poly(roots))
        assert len(set(problem.poles)) == len(roots)


def test_no_tolerance_demands_the_polynomial_as_it_is():
    given = np.poly([-0.3] * 3)
    problem = Problem(*chain(3), polynomial=given, K=given[:0:-1])
    assert verify(problem) and verify(problem, tol=0).exact


def test_a_polynomial_too_coarse_for_its_roots_convicts_nobody():
    poles = np.exp(-1e-4 * np.arange(1, 5))  # their coefficients cannot hold them
    A, B = np.eye(4) + 1e-4 * np.eye(4, k=1), np.eye(4)[:, -1:]
    report = verify(A, B, polynomial=np.poly(poles), K=ackermann(A, B, poles), dt=1e-4)
    assert report.verdict != "fail" and "List the poles" in report.reasons[0]
    wrong = ackermann(A, B, poles**1.1)
    assert verify(A, B, polynomial=np.poly(poles), K=wrong, dt=1e-4).verdict == "fail"


def test_other_libraries_polynomials():
    s = sympy.Symbol("s")
    for given in (sympy.Poly(s**2 + 6 * s + 25), np.poly1d([1, 6, 25])):
        assert verify(*chain(2), polynomial=given, K=[25, 6]).exact
    assert verify(*chain(2), polynomial=np.polynomial.Polynomial([25, 6, 1]), K=[25, 6]).exact
    assert verify(*chain(2), polynomial=[1, sympy.sqrt(2), 1], K=[1, 2**0.5])


def test_with_an_observer_and_with_keep():
    assert verify([[0, 1], [0, 0]], C=[1, 0], L=[6, 25], polynomial=[1, 6, 25]).exact
    A, B = [[1, 1, 0], [0, -4, 1], [0, 0, -5]], [0, 0, 1]
    report = verify(A, B, polynomial=[1, 2], K=[90, 18, 3], keep="stable")
    assert report.exact and certificate(report)


def test_a_matrix_in_place_of_the_poles():
    assert verify(*chain(3), np.diag([-1, -2, -3]), K=[6, 11, 6]).exact
    with pytest.raises(InputError, match="real and imaginary parts"):
        verify(*chain(2), [[-2, 3], [-2, -3]], K=[13, 4])
    with pytest.raises(InputError, match="call it polynomial"):
        problem_json.from_dict({"A": np.eye(3), "B": [1, 1, 1], "poles": np.eye(3)})


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ({"polynomial": [6, 25]}, "3 coefficients"),
        ({"polynomial": [0, 6, 25]}, "starts with 0"),
        ({"polynomial": [1, 1j, 2]}, "real"),
        ({"polynomial": np.eye(3)}, "2×2"),
        ({"polynomial": [1, 6, 25], "poles": [-1, -2]}, "one or the other"),
        ({"poles": [1, 6, 25]}, "give them as polynomial"),
    ],
)
def test_bad_requests(parts, message):
    with pytest.raises(InputError, match=message):
        Problem(*chain(2), **parts)


def test_it_is_saved_as_given_and_describes_an_older_file():
    problem = Problem(*chain(2), polynomial=[1, 1, 1])
    data = problem_json.to_dict(problem)
    assert (data["format"], data["polynomial"], "poles" in data) == (3, [1, 1, 1], False)
    assert problem_json.from_dict(data) == problem
    old = problem_json.from_dict({"A": [[0]], "B": [[1]], "poles": [-1], "polynomial": [1, 7]})
    assert old.poles == (-1,) and old.about["polynomial"] == [1, 7]


def sampled_chain(wanted, given, period):
    """The verdict on a gain for the continuous poles ``given``, against a rounded polynomial."""
    n = len(wanted)
    A, B = np.eye(n) + period * np.eye(n, k=1), period * np.eye(n)[:, -1:]
    K = ackermann(A, B, np.exp(period * np.array(given, complex)))
    polynomial = np.poly(np.exp(period * np.array(wanted))).real
    return verify(A, B, K=K, polynomial=polynomial, dt=period).verdict


def test_slow_oscillations_are_not_merged_into_integrators():
    far = [100 + 100j, 100 - 100j, -100 + 100j, -100 - 100j]
    assert sampled_chain([1j, -1j] * 2, far, 1e-4) == "fail"


@pytest.mark.parametrize(
    ("poles", "period"), [([-0.1] * 3 + [-3.3] * 2, 0.01), ([-1, -1, -1, -1e5], 1e-4)]
)
def test_a_gain_for_the_meant_polynomial_never_fails(poles, period):
    assert sampled_chain(poles, poles, period) != "fail"


def test_merging_leaves_a_lightly_damped_polynomial_its_own_gain():
    given = np.poly(np.exp(0.01 * np.array([-1e-4 + 3j, -1e-4 - 3j] * 2))).real
    assert verify(*chain(4), polynomial=given, K=given[:0:-1], dt=1)


def test_roots_of_any_size():
    assert verify(*chain(2), polynomial=[1, 0.3e160, 0.1], K=[2, 3]).verdict == "fail"
