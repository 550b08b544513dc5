"""What the tests of the bounds share: an independent truth, and ways to make a bound work hard.

A bound is held to two standards. It must be true of a case whose answer is known by construction.
And it must be no better than the argument in its header allows, with that argument worked out in
mpmath. The second catches a lost term even where the argument has room to spare.

Exact matrices are NumPy arrays of fractions. An exact complex number is a pair of fractions.
"""

import random
from contextlib import contextmanager
from fractions import Fraction as Q
from itertools import count
from unittest import mock

import mpmath
import numpy as np
from flint import acb, arb, fmpq, fmpq_mat

from kmoracle import checker
from kmoracle.arithmetic import balls
from kmoracle.arithmetic.floats import FloatBall
from kmoracle.arithmetic.scalars import from_parts
from kmoracle.bounds.loop import Loop
from kmoracle.checker import algebra

NOISE = mpmath.mpf(10) ** -85  # relative: what mpmath itself may lose


def seeded(cases):
    """A generator of random numbers for each case."""
    return (random.Random(seed) for seed in range(cases))


# Numbers.


def mp(x):
    """Any number or matrix here, in mpmath."""
    if isinstance(x, tuple):
        return mpmath.mpc(mp(x[0]), mp(x[1]))
    if isinstance(x, list | np.ndarray):
        return mpmath.matrix([[mp(entry) for entry in row] for row in x])
    if isinstance(x, Q):
        return mpmath.mpf(x.numerator) / x.denominator
    if isinstance(x, np.generic):
        return mp(x.item())
    return mpmath.mpmathify(x)


def exact(x):
    """The value of a real mpmath number, or the midpoint of a real ball."""
    if isinstance(x, arb):
        mantissa, exponent = x.mid().man_exp()
        return int(mantissa) * Q(2) ** int(exponent)
    return Q(*mpmath.libmp.to_rational(mpmath.mpf(x)._mpf_))


def pair(z):
    return exact(mpmath.re(z)), exact(mpmath.im(z))


def at_most(x, y):
    x, y = mp(x), mp(y)
    return x <= y + NOISE * abs(y)


def encloses(ends, x):
    low, high = ends
    return at_most(low, x) and at_most(x, high)


def holds(ball, z):
    """Whether a ball holds this exact number."""
    ball = acb(ball)
    parts = zip((ball.real, ball.imag), z, strict=True)
    return all(not x.is_finite() or abs(exact(x) - y) <= exact(x.rad()) for x, y in parts)


def norm(X):
    if not isinstance(X, mpmath.matrix):
        X = mp(X)
    return mpmath.mnorm(X, "f")


def rim(centre, radius, points=24):
    """Points around the edge of a disc, and its centre."""
    turns = [mpmath.expjpi(mpmath.mpf(2 * k) / points) for k in range(points)]
    return [mp(centre), *(mp(centre) + mp(radius) * turn for turn in turns)]


def can_match(allowed):
    """Whether each row can have a column of its own, among those that it is allowed."""
    if not allowed:
        return True
    first, *rest = allowed
    return any(can_match([row - {column} for row in rest]) for column in first)


# Cases.


def fraction(rng, size=1):
    """A short fraction that is not zero, of about this size."""
    return rng.choice([-1, 1]) * Q(rng.randint(1, 24), rng.choice([7, 8, 12])) * size


def decades(rng, low, high):
    """A short positive fraction between these powers of ten."""
    return Q(rng.randint(10, 99), 10) * Q(10) ** rng.randint(low, high - 1)


def matrix(rng, height, width, size=1):
    return np.array([[fraction(rng, size) for _ in range(width)] for _ in range(height)], object)


def disc(rng):
    """A centre and a radius, which may be zero or take in the origin."""
    centre = (fraction(rng, Q(1, 2)), rng.choice([Q(0), fraction(rng, Q(1, 2))]))
    return centre, rng.choice([Q(0), Q(1, 100), Q(1, 8), Q(1, 2), Q(2)])


def identity(n):
    return np.array([[Q(i == j) for j in range(n)] for i in range(n)], object)


def similarity(rng, n):
    """A matrix and its exact inverse, as products of shears."""
    S, inverse = identity(n), identity(n)
    for _ in range(2 * (n - 1)):
        i, j = rng.sample(range(n), 2)
        factor = Q(rng.randint(-2, 2), 2)
        S[i] += factor * S[j]
        inverse[:, j] -= factor * inverse[:, i]
    return S, inverse


def spectrum(rng, n):
    """n distinct poles, with each pair's upper pole just before its conjugate."""
    poles = []
    while len(poles) < n:
        x, y = Q(rng.randint(-8 * n, 8 * n), 4 * n + 1), Q(rng.randint(1, 8), 4)
        new = [(x, y), (x, -y)] if n - len(poles) > 1 and rng.random() < 0.4 else [(x, Q(0))]
        if new[0] not in poles:
            poles += new
    return poles


def real_jordan(blocks):
    """The real Jordan matrix with these blocks, each a pole on or above the axis and a size."""
    cells = [(pole, level) for pole, size in blocks for level in range(size)]
    n = sum(2 if y else 1 for (_, y), _ in cells)
    J, k = identity(n) * 0, 0
    for (x, y), level in cells:
        cell = [[x, y], [-y, x]] if y else [[x]]
        width = len(cell)
        J[k : k + width, k : k + width] = cell
        if level:
            J[k - width : k, k : k + width] = identity(width)
        k += width
    return J


def with_poles(rng, poles):
    """A full matrix with exactly these eigenvalues."""
    S, inverse = similarity(rng, len(poles))
    return S @ real_jordan([(pole, 1) for pole in poles if pole[1] >= 0]) @ inverse


def polynomial(roots):
    """The monic polynomial with these roots, highest power first."""
    p = np.array([Q(1)], object)
    for x, y in roots:
        if y >= 0:
            p = np.convolve(p, np.array([1, -2 * x, x * x + y * y] if y else [1, -x], object))
    return list(p)


def spoiled(rng, inverse):
    """An approximate inverse: right, too small, too large, noisy, or no inverse at all."""
    factor = rng.choice([1, 1, 0.999, 0.9, 0.7, 0.4, 1.3, 2.5, -1])
    noise = rng.choice([0, 0, 0, 1e-3, 0.1]) * norm(inverse) / inverse.rows
    is_complex = any(mpmath.im(x) for x in inverse)
    if is_complex and rng.random() < 0.3:
        factor *= mpmath.expj(0.3)
    result = inverse * factor
    for i in range(inverse.rows):
        for j in range(inverse.cols):
            result[i, j] += noise * rng.uniform(-1, 1)
    return result.apply(complex)


# For the checker.


def spelt(value):
    """Numbers and matrices as a certificate holds them."""
    if isinstance(value, dict):
        return {key: spelt(item) for key, item in value.items()}
    if isinstance(value, mpmath.matrix | np.ndarray):
        return spelt(value.tolist())
    if isinstance(value, list):
        return [spelt(item) for item in value]
    if isinstance(value, mpmath.mpf | mpmath.mpc | complex):
        return spelt(pair(value))
    if isinstance(value, tuple):
        return f"{value[0]}{'-' if value[1] < 0 else '+'}{abs(value[1])}j"
    return str(value) if isinstance(value, Q) else value


def coarsely(bound, *arguments, **keywords):
    """The results of a bound of the checker's: as it is, and with each square root in turn poor.

    A poor root errs by a quarter, to the side that was asked for. There is no result for a refusal.
    """
    fine = algebra.sqrt
    modules = [m for m in vars(checker).values() if getattr(m, "sqrt", None) is fine]
    results = []
    for poor in count(-1):
        calls = count()

        def sqrt(x, *, up, calls=calls, poor=poor):
            if next(calls) != poor:
                return fine(x, up=up)
            return fine(x, up=up) * (Q(5, 4) if up else Q(3, 4))

        try:
            for module in modules:
                module.sqrt = sqrt
            results.append(bound(*arguments, **keywords))
        except checker.Refused:
            pass
        finally:
            for module in modules:
                module.sqrt = fine
        if next(calls) <= poor + 1:
            return results


def finely(bound, *arguments, **keywords):
    """As `coarsely`, with only the first result."""
    try:
        return [bound(*arguments, **keywords)]
    except checker.Refused:
        return []


# For the oracle.


def flint_number(x):
    return fmpq(*Q(x).as_integer_ratio())


def flint(X):
    return fmpq_mat([[flint_number(x) for x in row] for row in X])


def midpoints(X):
    """A real matrix of balls, as an exact matrix."""
    return np.array([[exact(x) for x in row] for row in X.tolist()], object)


def scalar(z):
    return from_parts(*z)


def box(z, radius=0):
    """A ball that holds every point within the radius of z, and a little more."""
    width = arb(0, flint_number(radius))
    with balls.precision(200):
        return acb(flint_number(z[0]), flint_number(z[1])) + acb(width, width)


def spoil_split(loop, error):
    """Give the loop a poor float64 form, which is off by this matrix. Half of that is known."""
    head, tail = loop.split
    moved = head + error
    lost = head - moved  # exactly, as the two are close
    radius = np.abs(lost) * 0.501 + 2 * np.abs(tail.mid) + tail.rad
    vars(loop)["split"] = moved, FloatBall(lost / 2, radius)


def loop_of(M, poles):
    """A loop with this matrix and no feedback."""
    n = len(M)
    return Loop((flint(M), fmpq_mat(n, 1), fmpq_mat(1, n)), tuple(map(scalar, poles)))


@contextmanager
def low_precision(bits):
    """Hold all the oracle's ball arithmetic to these bits, whatever it asks for."""
    usual = balls.precision
    with mock.patch.object(balls, "precision", lambda asked: usual(min(asked, bits))):
        yield
