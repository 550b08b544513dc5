"""How far a perturbation moves the poles of a Jordan block."""

from fractions import Fraction

import numpy as np
import planted
import pytest
from examples import free
from hypothesis import given
from hypothesis import strategies as st

from kmverify import explain, verify
from kmverify.lab.sensitivity import pole_shift_bound

seeds = st.integers(0, 2**32)


@given(seeds, st.integers(1, 5), st.sampled_from([-1.0, 0.5 + 1.5j]))
def test_a_change_of_eps_moves_a_block_of_size_p_by_its_pth_root(seed, p, pole):
    rng = np.random.default_rng(seed)
    blocks = {pole: [p, *[1] * int(p > 1 and rng.integers(2))], -3.0: [1]}
    J = planted.real_jordan(blocks)
    exact = np.vectorize(Fraction)
    H = exact(rng.standard_normal(J.shape))

    def error(eps):
        M = exact(J) + eps * H
        return verify(poles=planted.pole_list(blocks), **free(M)).pole_error.upper

    slope = np.log10(error(Fraction(1, 10**30)) / error(Fraction(1, 10**45))) / 15
    assert slope == pytest.approx(1 / p, rel=0.01)


@given(seeds, st.integers(-14, 1))
def test_the_corrected_bound_holds(seed, size):
    rng = np.random.default_rng(seed)
    blocks = planted.draw_blocks(rng, most=7)
    J = planted.real_jordan(blocks)
    X = np.tril(rng.integers(-1, 2, J.shape), -1) + np.eye(len(J))
    N, poles = X @ J @ np.linalg.inv(X).round(), planted.pole_list(blocks)
    M = N + 10.0**size * rng.standard_normal(N.shape)
    # The real Jordan form is unitarily similar to the complex one, so X has the right κ₂.
    bound = pole_shift_bound(
        np.linalg.cond(X) * np.linalg.norm(M - N, 2), max(map(max, blocks.values()))
    )
    achieved = [row.achieved for row in verify(poles=poles, **free(M)).poles]
    assert np.abs(np.subtract.outer(achieved, poles)).min(axis=1).max() <= bound


def test_the_bound_is_sharp_for_one_block_where_the_printed_one_fails():
    # 1e-8 in the corner of a 2×2 block moves its poles by 1e-4; as printed the bound says 1e-8.
    assert 1e-4 <= pole_shift_bound(1e-8, 2) < 1.0001e-4


@given(seeds)
def test_explain_bounds_what_rounding_the_gain_does(seed):
    rng = np.random.default_rng(seed)
    blocks = planted.draw_blocks(rng, most=5)
    J, poles = planted.real_jordan(blocks), planted.pole_list(blocks)
    A = rng.integers(-5, 6, J.shape)
    F, B = np.vectorize(Fraction)(J - A) / 3, 3 * np.eye(len(J))
    bound = explain(A, B, poles, F=F).sensitivity.pole_shift
    assert verify(A, B, poles, F=F.astype(float)).pole_error.lower <= bound
