"""A witness proven in float64, against its distance worked out in many bits."""

from fractions import Fraction

import numpy as np
import pytest
from flint import arb_mat

from kmoracle import Loop, balls
from kmoracle.bounds import witness

STRUCTURE = {Fraction(-1, 3): (2, 1), -1 + 2j: (2,), -1 - 2j: (2,), 0.1: (1,)}


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("spoil", [0, 1e-9, 1e-2])
def test_the_size_is_at_least_the_true_distance_and_near_it(seed, spoil):
    rng = np.random.default_rng(seed)
    V = rng.standard_normal((8, 8)) * 10 ** rng.uniform(-seed / 4, 0, 8)
    above = rng.standard_normal((8, 8))
    T = balls.approx_array(witness.triangular(STRUCTURE, balls.from_array(above)))
    M = V @ T @ np.linalg.inv(V) + spoil * rng.standard_normal((8, 8))
    loop = Loop((tuple(map(tuple, M.tolist())), ((0,),) * 8, ((0,) * 8,)), ())
    found = witness.certify_floats(loop, STRUCTURE, V, above / float(loop.unit))
    with balls.precision(400):
        low, high = balls.ends(balls.norm(found.nearby() - arb_mat(loop.M)))
    assert high <= found.size <= 1.001 * low + 1e-15 * np.linalg.cond(V) * 8


def test_a_nearly_singular_basis_proves_nothing():
    loop = Loop((((0, 1), (0, 0)), ((0,), (1,)), ((0, 0),)), (0, 0))
    V = np.array([[1, 1], [1, 1 + 1e-15]])
    assert witness.certify_floats(loop, {0: (2,)}, V, np.zeros((2, 2))) is None
