"""Float64 matrices with radii, and the ways in which a ball becomes a bound."""

import math
from fractions import Fraction as Q
from unittest import mock

import numpy as np
import pytest
from flint import arb, arb_mat
from proofs import truth

from kmoracle.arithmetic import balls, floats
from kmoracle.arithmetic.floats import FloatBall

exactly = np.vectorize(Q, otypes=[object])


def ball(generator, shape, size=1.0):
    """A ball, and its farthest corner. All is positive, so that no errors cancel."""
    mid = generator.random(shape) * size * generator.choice([0, 1, 1])
    rad = generator.random(shape) * size * generator.choice([0, 0, 1e-16, 1])
    return FloatBall(mid, rad), exactly(mid) + exactly(rad)


def assert_holds(found, X):
    assert (abs(exactly(found.mid) - X) <= exactly(found.rad)).all()


@pytest.mark.parametrize("size", [1.0, 2.0**-530, 2.0**-1060])
def test_oracle_sums_products_and_scalings_hold_the_farthest_corner(size):
    for seed in range(60):
        generator = np.random.default_rng(seed)
        k = generator.choice([1, 2, 9])
        (a, A), (b, B) = ball(generator, (2, k), size), ball(generator, (k, 2), size)
        assert_holds(a + b.transposed(), A + B.T)
        assert_holds(a @ b, A @ B)
        assert_holds(a.scaled(np.array([-3, -3]), np.full(k, -4)), A / 2**7)
        huge = generator.random((2, k)) * 2.0**600
        assert_holds(FloatBall.of(huge) @ b, exactly(huge) @ B)
        with balls.precision(200):
            low, high = balls.ends(a.norm())
        assert low**2 <= (A * A).sum() <= high**2


def test_oracle_product_whose_roundings_all_go_one_way():
    """Each small term is just under half an ulp of the sum before it, and is lost."""
    X = np.array([[1.0] * 16 + [2.0**-53 * 0.99] * 4000])
    ones = np.ones((X.size, 2))
    assert_holds(FloatBall.of(np.vstack([X, X])) @ FloatBall.of(ones), exactly(X) @ exactly(ones))


def test_oracle_fine_products_and_exact_sums():
    for seed in range(40):
        generator = np.random.default_rng(seed)
        k = generator.choice([1, 7, 63])
        spread = generator.choice([0, 30])
        X, Y = (
            (1 - generator.random(shape) / 8) * 2.0 ** generator.integers(-spread, 1, shape)
            for shape in [(2, k), (k, 2)]
        )
        first, second, rest = floats.fine_product(X, Y)
        assert_holds(rest, exactly(X) @ exactly(Y) - exactly(first) - exactly(second))
        M = X @ Y
        values, V = np.linalg.eig(M)
        V, T = V.real, np.diag(values.real)
        assert_holds(floats.residual(M, V, T), exactly(M) @ exactly(V) - exactly(V) @ exactly(T))
        total, error = floats.two_sum(X, Y.T)
        assert_holds(error, exactly(X) + exactly(Y.T) - exactly(total))


def test_oracle_balls_become_bounds_on_the_right_side():
    for rng in truth.seeded(100):
        x = abs(truth.fraction(rng)) / 11 * Q(10) ** rng.choice([0, 0, -315, -400, 400])
        with balls.precision(rng.choice([8, 200])):
            ball = balls.real(x)
            floats_around = balls.float_bounds(ball)
            assert balls.lower(ball) <= x <= balls.upper(ball)
            assert truth.holds(balls.plus_or_minus(ball), (-x, 0))
        assert balls.round_down(x) <= x <= balls.round_up(x)
        for bounds in (floats_around, balls.enclose(x, x), balls.enclose(x, x, fine=True)):
            assert bounds.lower <= x <= bounds.upper
    assert balls.ends(arb.nan()) == (0, math.inf)
    assert balls.float_bounds(arb.nan()) == balls.Bounds(0, math.inf)


def test_oracle_norm_of_balls():
    for rng in truth.seeded(10):
        X = truth.matrix(rng, 2, 3)
        with balls.precision(10):
            M = arb_mat(truth.flint(X))
            assert truth.encloses(balls.ends(balls.norm(M)), truth.norm(X))
            assert truth.encloses(
                balls.ends(balls.norm(M * balls.point(3 + 4j))), 5 * truth.norm(X)
            )


def test_oracle_norm_of_a_radius_that_is_known_only_roughly():
    with mock.patch.object(floats, "EPS", 2.0**-10), balls.precision(200):
        assert balls.upper(FloatBall(np.zeros((1, 4)), np.ones((1, 4))).norm()) >= 2
