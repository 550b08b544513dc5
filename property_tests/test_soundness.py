"""The oracle's figures are bounds, at any precision, and its verdicts have certificates."""

import itertools
import math
from fractions import Fraction

import mpmath
import numpy as np
import planted
from examples import free
from flint import arb, fmpq
from hypothesis import given
from hypothesis import strategies as st

from kmoracle.arithmetic import balls
from kmoracle.arithmetic.floats import FloatBall, fine_product
from kmoracle.arithmetic.notation import show_bound
from kmverify import certificate, check_certificate, verify
from kmverify.strategies import problems

seeds = st.integers(0, 2**32)
precisions = st.sampled_from([8, 16, 40, 90, 16384])


@given(st.fractions(0, 10**6), st.integers(-1200, 1200), st.integers(2, 200))
def test_a_ball_becomes_bounds_by_rounding_outwards(x, power, bits):
    x = (x + Fraction(1, 7)) * Fraction(2) ** power
    with balls.precision(bits):
        ball = arb(fmpq(x.numerator, x.denominator))
        assert balls.lower(ball) <= x <= balls.upper(ball)
        for bounds in (balls.float_bounds(ball), balls.enclose(x, x)):
            assert bounds.lower <= x <= bounds.upper
    assert Fraction(show_bound(bounds.lower, upper=False)) <= x
    assert bounds.upper == math.inf or x <= Fraction(show_bound(bounds.upper, upper=True))


@given(seeds, st.integers(1, 5), st.integers(-15, 0), precisions)
def test_the_pole_error_encloses_that_of_mpmath(seed, n, size, bits):
    rng = np.random.default_rng(seed)
    M = rng.standard_normal((n, n))
    poles = np.linalg.eigvals(M + 10.0**size * rng.standard_normal((n, n)))
    bounds = verify(poles=poles, max_bits=bits, **free(M)).pole_error
    with mpmath.workdps(80):
        values = mpmath.eig(mpmath.matrix(M.tolist()))[0]
        gaps = [[abs(value - complex(pole)) for pole in poles] for value in values]
        orders = itertools.permutations(range(n))
        true = min(max(gaps[i][j] for i, j in enumerate(order)) for order in orders)
        assert (
            bounds.lower <= true + mpmath.mpf("1e-70")
            and true - mpmath.mpf("1e-70") <= bounds.upper
        )


@given(seeds, st.integers(-14, -1), precisions)
def test_a_planted_change_is_never_below_the_lower_bound(seed, size, bits):
    rng = np.random.default_rng(seed)
    blocks = planted.draw_blocks(rng, most=7)
    J = planted.real_jordan(blocks)
    X = np.tril(rng.integers(-2, 3, J.shape), -1) + np.eye(len(J))
    N = X @ J @ np.linalg.inv(X).round()  # exact: quarters and small integers
    M = N + 10.0**size * rng.standard_normal(N.shape) * (rng.random(N.shape) < 0.5)
    report = verify(poles=planted.pole_list(blocks), blocks=blocks, max_bits=bits, **free(M))
    eta = np.linalg.norm(M - N) / (np.sqrt(len(M)) * np.linalg.norm(M))
    assert report.backward_error.lower <= min(eta * (1 + 1e-9), report.backward_error.upper)


@given(st.integers(2, 5), st.integers(-50, -1), precisions)
def test_both_bounds_enclose_a_backward_error_known_in_closed_form(n, power, bits):
    # A multiple of I must be taken off whole, because of the trace.
    shift = Fraction(2) ** power / 3
    poles = [-1 - k for k in range(n)]
    M = np.diag([pole + shift for pole in poles])
    bounds = verify(poles=poles, max_bits=bits, **free(M)).backward_error
    squared = shift**2 / sum((pole + shift) ** 2 for pole in poles)
    assert Fraction(bounds.lower) ** 2 <= squared
    assert bounds.upper == math.inf or squared <= Fraction(bounds.upper) ** 2


@given(seeds, precisions)
def test_too_little_precision_gives_undecided_and_never_a_wrong_verdict(seed, bits):
    case = planted.make(seed)
    assert case.verify(max_bits=bits).verdict in (planted.KINDS[case.kind], "undecided")


@given(problems(max_states=5, with_gain=True), st.sampled_from([0, 1e-15, 1e-9, 1e-3]), seeds)
def test_the_independent_checker_agrees_with_every_verdict(problem, size, seed):
    F = np.array(problem.F, float)
    report = verify(problem, F=F + size * np.random.default_rng(seed).standard_normal(F.shape))
    if report.verdict != "undecided":
        data = certificate(report)
        assert check_certificate(data) and data["verdict"] == report.verdict


def rationals(X):
    return np.vectorize(Fraction, otypes=[object])(X)


@given(seeds, st.integers(1, 12), st.sampled_from([0, 3, 40]), st.sampled_from([0, -520, 400]))
def test_float_balls_enclose_the_exact_product(seed, n, spread, offset):
    rng = np.random.default_rng(seed)
    X, Y = np.ldexp(rng.standard_normal((2, n, n)), rng.integers(0, spread + 1, (2, n, n)) + offset)
    ball = FloatBall.of(X) @ FloatBall.of(Y) + FloatBall.of(X)
    truth = rationals(X) @ rationals(Y)
    assert (abs(truth + rationals(X) - rationals(ball.mid)) <= rationals(ball.rad)).all()
    *parts, rest = fine_product(X, Y)
    assert (abs(truth - sum(map(rationals, [*parts, rest.mid]))) <= rationals(rest.rad)).all()


@given(seeds, st.integers(13, 30), st.integers(-45, -3), st.sampled_from([0, 10]))
def test_a_large_loop_has_its_planted_pole_error(seed, n, size, spread):
    """At these sizes the eigenvalues are enclosed in float64, with no polynomial."""
    rng = np.random.default_rng(seed)
    steps = np.triu(rng.integers(-1, 2, (n, n)) * (rng.random((n, n)) < 0.15), 1)
    poles, units = -1.0 - np.arange(n), 2.0 ** rng.integers(-spread, spread + 1, n)
    T = np.diag(poles) + steps
    for i, j in (rng.choice(n, 2, replace=False) for _ in range(n)):  # exact similarities
        T[i] += T[j]
        T[:, j] -= T[:, i]
    poles[0] += 2.0**size
    report = verify(poles=poles, **free(T * units / units[:, None]))
    assert report.pole_error.lower <= 2.0**size <= report.pole_error.upper
    assert report.verdict == "pass" if size < -20 else report.verdict != "pass" or size == -20
