"""The quality of a gain, against closed forms and against the optimiser's own figure."""

import numpy as np
import pytest

import kmverify
from kmverify.cases.catalogue import integrator_chains
from kmverify.solver.quality import measure


def of_loop(M, poles):
    return measure(kmverify.verify(np.zeros_like(M), np.eye(len(M)), poles, F=M))


def test_two_simple_poles():
    # The eigenvectors (1, 0) and (3, -4)/5 have a cosine of 3/5, and so a sine of 4/5.
    found = of_loop([[-1, 3], [0, -5]], [-1, -5])
    assert (found.condition, found.unit_condition) == pytest.approx((2 / 0.8, 2 / 0.8))
    assert found.unit_condition_2 == pytest.approx((1.6 / 0.4) ** 0.5)
    assert (found.gain, found.departure) == pytest.approx((35**0.5, 3))


def test_an_eigenspace_and_a_chain_do_not_depend_on_their_basis():
    Q = np.eye(4) - 0.5  # orthogonal
    normal = of_loop(Q @ np.diag([-1, -1, -1, -2]) @ Q, [-1, -1, -1, -2])
    assert (normal.condition, normal.unit_condition_2) == pytest.approx((4, 1))
    # The best chain of [[λ, c], [0, λ]] is diag(c, 1).
    assert of_loop([[-1, 4], [0, -1]], [-1, -1]).condition == pytest.approx(4 + 1 / 4, 1e-4)


@pytest.mark.parametrize(
    ("poles", "blocks"),
    [([-1, -2, -3, -1 + 1j, -1 - 1j], None), ([-1] * 5, None), ([-1] * 3 + [-2] * 2, {-1: [2, 1]})],
)
def test_the_gain_alone_gives_back_the_optimisers_condition(poles, blocks):
    design = kmverify.place(*integrator_chains(3, 2), poles, blocks, restarts=1)
    assert measure(design.report).condition == pytest.approx(design.condition, 1e-3)
