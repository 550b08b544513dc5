"""Lower bounds on the backward error from the trace, and from the determinant at one point."""

from fractions import Fraction as Q
from unittest import mock

import mpmath
import numpy as np
from flint import acb, arb
from proofs import truth
from proofs.truth import at_most, mp, norm, spelt

from kmoracle.arithmetic.budget import Budget
from kmoracle.bounds import determinant_bound
from kmoracle.checker import bounds


def case(rng, n):
    """M, its eigenvalues, the requested poles, and an E that gives them.

    A multiple of I is the E for which the trace is exact, and the determinant far away too.
    """
    own = truth.spectrum(rng, n)
    shift = truth.fraction(rng, rng.choice([Q(1, 1000), 1, 30]))
    M = truth.with_poles(rng, own)
    if rng.random() < 0.6:
        return M, own, [(x + shift, y) for x, y in own], shift * truth.identity(n)
    poles = truth.spectrum(rng, n)
    return M, own, poles, truth.with_poles(rng, poles) - M


def point(rng, poles):
    x, y = rng.choice(poles)
    size = rng.choice([Q(1, 100), 1, 10, 1000])
    return x + truth.fraction(rng, size), y + truth.fraction(rng, size)


def resolvent(M, z):
    return (mp(M) - mp(z) * mpmath.eye(len(M))) ** -1


def argument(own, poles, z, resolvent_norm):
    ratio = mpmath.fprod((mp(z) - mp(t)) / (mp(z) - mp(p)) for t, p in zip(poles, own, strict=True))
    d = abs(ratio - 1)
    return d / (1 + d) / resolvent_norm


def test_checker_trace():
    for rng in truth.seeded(20):
        M, _, poles, E = case(rng, rng.randint(1, 4))
        for bound in truth.coarsely(bounds.trace_bound, M.tolist(), truth.polynomial(poles)):
            assert at_most(bound, norm(E))


def test_oracle_trace():
    for rng in truth.seeded(30):
        M, _, poles, E = case(rng, rng.randint(1, 4))
        with truth.low_precision(rng.choice([8, 192])):
            assert at_most(truth.loop_of(M, poles).trace_gap(), norm(E))


def test_checker_determinant_with_a_bad_inverse():
    sharpness = []
    for rng in truth.seeded(80):
        M, own, poles, E = case(rng, rng.choice([1, 1, 2, 4]))
        z = point(rng, poles)
        inverse = resolvent(M, z)
        witness = spelt({"point": z, "inverse": truth.spoiled(rng, inverse)})
        p, target = truth.polynomial(own), truth.polynomial(poles)
        most = argument(own, poles, z, norm(inverse))
        for bound in truth.coarsely(bounds.determinant_bound, M.tolist(), p, target, witness):
            assert at_most(bound, norm(E))
            assert bound >= 0 and at_most(bound, most)
            sharpness.append(mp(bound) / norm(E))
    assert max(sharpness) > 0.99


def around(rng, roots):
    """Balls that hold the roots, and are not centred on them."""
    radius = rng.choice([1e-30, 1e-8, 1e-2])
    return [
        acb(arb(truth.flint_number(x + Q(radius) / 2), radius), arb(truth.flint_number(y), radius))
        for x, y in roots
    ]


def test_oracle_determinant_at_low_precision():
    sharpness = []
    for rng in truth.seeded(80):
        M, own, poles, E = case(rng, rng.choice([1, 1, 2, 4]))
        z = point(rng, poles)
        budget = Budget(max_bits=rng.choice([24, 32, 128]))
        loop = truth.loop_of(M, poles)
        proof = determinant_bound.prove(loop, truth.scalar(z), around(rng, own), budget)
        if proof:
            assert at_most(proof.size, norm(E))
            assert at_most(proof.size, argument(own, poles, z, norm(resolvent(M, z))))
            sharpness.append(mp(proof.size) / norm(E))
    assert len(sharpness) > 50 and max(sharpness) > 0.99


def test_oracle_determinant_of_a_large_loop_with_a_bad_float_inverse():
    """The loop is diagonal, so the resolvent is known. One entry of it dwarfs the others."""
    n, usual, proven = 24, np.linalg.inv, 0
    for rng in truth.seeded(24):
        # Either the loop's entry or the point is no float64, so that its rounding shows alone.
        first, gap = rng.choice([Q(1), Q(4, 3)]), Q(rng.choice([-1, 1]), 2 ** rng.choice([9, 36]))
        z = (Q(float(first)) + gap * rng.choice([1, Q(rng.randint(8, 13), 7)]), Q(0))
        own = [(first, Q(0))] + [(Q(-k), Q(0)) for k in range(1, n)]
        poles = [(first + 1, Q(0)), *own[1:]]
        M = truth.real_jordan([(pole, 1) for pole in own])
        factor = rng.choice([1, 1 - 1e-4, 0.9, 0.5])
        loop = truth.loop_of(M, poles)
        if abs(gap) > 1e-6:
            truth.spoil_split(loop, np.diag([rng.choice([-1e-9, 1e-9])] + [0] * (n - 1)))
        with mock.patch("numpy.linalg.inv", lambda Z, factor=factor: factor * usual(Z)):
            balls = [acb(truth.flint_number(x)) + arb(0, 1e-3) for x, _ in own]
            proof = determinant_bound.prove(loop, z[0], balls, Budget())
        size = mpmath.norm([1 / (mp(z) - mp(root)) for root in own])
        assert at_most(proof.size, argument(own, poles, z, size))
        proven += mp(proof.size) > 0.99 * argument(own, poles, z, size)
    assert proven == 24
