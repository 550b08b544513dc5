"""Eigenvalues beyond float64, against FLINT's roots of the exact characteristic polynomial."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from flint import acb

from kmoracle import Budget, Loop, OutOfTime, balls, matching
from kmoracle.arithmetic.floats import FloatBall
from kmoracle.bounds import gershgorin, refinement


def loop_of(M):
    n = len(M)
    return Loop((tuple(map(tuple, M.tolist())), ((0.0,),) * n, ((0.0,) * n,)), ())


def rotated(J, seed):
    Q, _ = np.linalg.qr(np.random.default_rng(seed).standard_normal(J.shape))
    return Q @ J @ Q.T


def assert_each_holds_its_own(roots, loop):
    with balls.precision(1200):
        truth = [z for z, _ in loop.M.charpoly().complex_roots()]
        holds = np.array([[acb(root.ball).contains(z) for z in truth] for root in roots])
    assert holds.shape == (loop.n, loop.n)
    assert matching.exists(holds)


@pytest.mark.parametrize("chains", [1, 2, 3, 6])
def test_the_roots_of_a_rounded_defective_loop_are_enclosed(chains):
    loop = loop_of(rotated(np.eye(18, k=chains) - np.eye(18) / 2, chains))
    assert gershgorin.enclose(loop) is None
    roots = refinement.sensitive_roots(loop, Budget())
    assert_each_holds_its_own(roots, loop)
    assert all(root.ball.rad() < 1e-15 for root in roots)


@pytest.mark.parametrize("bits", [70, 90, 110])
def test_a_change_of_basis_in_too_few_bits_stays_true(monkeypatch, bits):
    monkeypatch.setattr(refinement, "_BASIS_BITS", bits)
    loop = loop_of(rotated(np.eye(12, k=4), bits))
    assert_each_holds_its_own(refinement.sensitive_roots(loop, Budget()), loop)


def test_an_exactly_defective_loop_gets_no_false_roots():
    with np.errstate(all="ignore"):
        roots = refinement.sensitive_roots(loop_of(np.eye(8, k=2) + np.eye(8)), Budget())
    assert roots is None or all(root.ball.contains(1) for root in roots)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("bits", [20, 100, 400])
def test_precise_roots_have_the_bits_asked_for(seed, bits):
    rng = np.random.default_rng(seed)
    units = 10 ** rng.uniform(-seed, seed, 14)
    M = rng.standard_normal((14, 14)) * units / units[:, None]
    if seed % 2:  # entries that are not binary fractions
        M = np.array([[Fraction(x) / 3 for x in row] for row in M])
    loop = loop_of(M)
    roots = refinement.precise_roots(gershgorin.enclose(loop), bits, Budget())
    assert_each_holds_its_own(roots, loop)
    assert all(root.ball.rad() < abs(root.ball) * 2.0**-bits for root in roots)


@pytest.mark.parametrize("seed", range(6))
def test_spoiled_eigenvectors_give_true_roots(seed):
    """With few bits wanted the corrections stop early, so the whole radius is needed."""
    rng = np.random.default_rng(seed)
    loop = loop_of(np.triu(3 * rng.standard_normal((5, 5)), 1) + np.diag(np.arange(1, 6) / 7))
    loop = loop_of(rotated(loop.approx, seed))
    found = gershgorin.enclose(loop)
    V = found.V.mid * (1 + 1e-12 * rng.standard_normal((5, 5)))
    spoiled = replace(found, V=FloatBall.of(V), values=found.values * (1 + 1e-9))
    assert_each_holds_its_own(refinement.precise_roots(spoiled, 8, Budget()), loop)


@pytest.mark.parametrize("values", [[1, 1, 2, 3], [0, 1, 2, 3]])
def test_a_repeated_or_zero_root_is_left_to_the_exact_polynomial(values):
    found = gershgorin.enclose(loop_of(np.diag(np.array(values, float))))
    assert refinement.precise_roots(found, 400, Budget()) is None


def test_no_correction_starts_without_time_for_it():
    loop = loop_of(np.diag(np.arange(1.0, 151)))
    with pytest.raises(OutOfTime):
        refinement.precise_roots(gershgorin.enclose(loop), 400, Budget(0))
    assert refinement.sensitive_roots(loop, Budget(0)) is None
