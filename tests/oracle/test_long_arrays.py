"""Arrays held digit by digit, against Python's fractions."""

from fractions import Fraction

import numpy as np
import pytest

from kmoracle import rational
from kmoracle.arithmetic.long_arrays import LongArray


def value(X):
    total = np.full(X.shape, Fraction(0))
    for place, digit in X.digits.items():
        assert np.abs(digit).max() <= 2**19
        total = total + digit.astype(object) * Fraction(2) ** (20 * place)
    return total


def drawn(rng, shape):
    return LongArray.near(rng.standard_normal(shape) * 2.0 ** rng.integers(-60, 60, shape), 9)


@pytest.mark.parametrize("seed", range(5))
def test_the_arithmetic_is_exact(seed):
    rng = np.random.default_rng(seed)
    X, Y, row = drawn(rng, (6, 6)), drawn(rng, (6, 6)), drawn(rng, 6)
    expected = value(X) @ value(Y) - value(X) * value(row) + value(Y)
    found = X @ Y - X * row + Y
    assert (value(found) == expected).all()
    ball = found.float_ball()
    assert (abs(np.vectorize(Fraction)(ball.mid) - expected) <= ball.rad).all()
    assert not (X - X).digits


def test_the_largest_digits_multiply_exactly_at_the_limit_of_states():
    X = LongArray.near(np.full((1, 500), 2.0**19 - 1), 1)
    Y = LongArray.near(np.full((500, 1), 1 - 2.0**19), 1)
    assert value(X @ Y)[0, 0] == -500 * (2**19 - 1) ** 2


def test_rationals_are_rounded_down_in_the_last_place():
    rows = [[Fraction(-1, 3), Fraction(5, 7)], [Fraction(-3, 2), 0]]
    error = np.array(rows) - value(LongArray.below(rational.matrix(rows), 4))
    assert ((error >= 0) & (error < Fraction(1, 2**80))).all()
