"""Eigenvalues, a nearby matrix and chains, all certified from float64 eigenvectors."""

from dataclasses import replace
from fractions import Fraction as Q
from unittest import mock

import mpmath
import numpy as np
import pytest
from flint import arb_mat
from proofs import truth
from proofs.truth import at_most, mp, norm

from kmoracle.arithmetic import balls
from kmoracle.arithmetic.budget import Budget
from kmoracle.arithmetic.floats import FloatBall
from kmoracle.bounds import eigenvectors, gershgorin, refinement


def enclose(loop, spoil, most_defect=None):
    """With the eigenvalues, V and P passed through ``spoil``."""
    usual = gershgorin.approx_eigenvectors

    def proposal(M):
        values, V, P = usual(M)
        values, V, P = spoil(values.copy(), V.mid.copy(), P.mid.copy())
        return values, FloatBall.of(V), FloatBall.of(P)

    limit = most_defect or gershgorin._SMALL_DEFECT
    with mock.patch.multiple(gershgorin, approx_eigenvectors=proposal, _SMALL_DEFECT=limit):
        return gershgorin.enclose(loop)


def assert_encloses(found, eigenvalues):
    table = [{k for k, r in enumerate(found.roots) if truth.holds(r.ball, z)} for z in eigenvalues]
    assert truth.can_match(table)


def moved(values, k, by):
    """One value changed, along with its conjugate."""
    value = values[k]
    if value.imag:
        upper = k if value.imag > 0 else k - 1
        values[upper] += by
        values[upper + 1] = values[upper].conjugate()
    else:
        values[k] += by.real
    return values


def spoiler(rng):
    """Each fault comes alone or with others, so that no term can hide behind a larger one."""
    generator = np.random.default_rng(rng.getrandbits(32))
    value_error = rng.choice([0, 1e-10, 1e-10, 1e-5]) * rng.choice([1, -1, 1j, 1 - 1j])
    vector_error = rng.choice([0, 0, 1e-9, 1e-5])
    defect = rng.choice([0, 5e-5, 5e-5, 0.5, -0.5, 3])

    def spoil(values, V, P):
        k = generator.integers(len(V))
        V = V + vector_error * generator.normal(size=V.shape)
        P = np.linalg.inv(V)
        P[k] *= 1 - defect
        return moved(values, k, complex(value_error)), V, P

    return spoil


@pytest.mark.parametrize("most_defect", [None, 0.9])
def test_oracle_eigenvalues_with_bad_values_vectors_and_inverses(most_defect):
    enclosed = 0
    for rng in truth.seeded(150):
        poles = truth.spectrum(rng, rng.randint(1, 4))
        loop = truth.loop_of(truth.with_poles(rng, poles), poles)
        if rng.random() < 0.3:
            truth.spoil_split(loop, 1e-8 * np.eye(len(poles)))
        if found := enclose(loop, spoiler(rng), most_defect):
            assert_encloses(found, poles)
            enclosed += 1
    assert enclosed > 60


def test_oracle_eigenvalues_when_only_the_coupling_moves_them():
    """V = I and the diagonal of M leave G no diagonal, and the shift is of second order."""
    for rng in truth.seeded(10):
        shift = Q(1, 2 ** rng.randint(24, 50))
        M = np.array([[Q(1), Q(1, 2**20)], [shift * (1 + shift) * 2**20, Q(0)]], object)
        poles = [(1 + shift, Q(0)), (-shift, Q(0))]

        def spoil(values, V, P, M=M, poles=poles):
            return np.array([1, 0j]) / float(truth.loop_of(M, poles).unit), np.eye(2), np.eye(2)

        assert_encloses(enclose(truth.loop_of(M, poles), spoil), poles)


def test_oracle_eigenvalues_in_clusters():
    """The proposed values of a cluster are scattered over it, or nearer together than it is."""
    clustered = 0
    for rng in truth.seeded(200):
        width = Q(1, 10**9)
        height = rng.choice([0, 0, 1, width, 100 * width])
        offsets = [0, *rng.sample([Q(1, 100), Q(1, 50), 1, 5, 100, 300, 600], rng.randint(1, 2))]
        poles = [(Q(-2), Q(0))]
        for offset in offsets:
            x = Q(1, 3) + offset * width
            poles += [(x, Q(height)), (x, -Q(height))] if height else [(x, Q(0))]
        loop = truth.loop_of(truth.real_jordan([(z, 1) for z in poles if z[1] >= 0]), poles)
        by = float(width / loop.unit) * rng.choice([1, -1, 0.5j, 3])
        k = rng.randrange(len(poles))
        if found := enclose(loop, lambda values, V, P, k=k, by=by: (moved(values, k, by), V, P)):
            assert_encloses(found, poles)
            blurred = [root for root in found.roots if root.blurred]
            for root in blurred:  # such a ball holds its whole cluster
                assert sum(truth.holds(root.ball, z) for z in poles) > 1
            clustered += bool(blurred)
    assert clustered > 50


def test_oracle_eigenvalues_of_a_double_pair_that_is_proposed_too_far_from_the_axis():
    poles = [(Q(1), Q(1)), (Q(1), Q(-1))] * 2
    loop = truth.loop_of(truth.real_jordan([(poles[0], 1)] * 2), poles)
    assert_encloses(enclose(loop, lambda values, V, P: (values + 1e-9j * values.imag, V, P)), poles)


def test_oracle_eigenvalues_that_are_not_paired_prove_nothing():
    poles = [(Q(1), Q(1)), (Q(1), Q(-1))]
    loop = truth.loop_of(truth.real_jordan([(poles[0], 1)]), poles)

    def spoil(values, V, P):
        values[1] = values[0].conjugate() * (1 + 1e-9)
        return values, V, P

    assert enclose(loop, spoil) is None


def test_oracle_witness_and_chains_from_the_same_eigenvectors():
    sharpness = []
    for rng in truth.seeded(120):
        own = truth.spectrum(rng, rng.choice([1, 1, 2, 3]))
        M = truth.with_poles(rng, own)
        shift = rng.choice([0, Q(1, 10**7), Q(1, 3)])
        poles = [(x + shift, y) for x, y in own]
        if rng.random() < 0.5:
            poles = [(Q(float(x)), y) for x, y in poles]
        loop = truth.loop_of(M, poles)
        found = enclose(loop, spoiler(rng), 0.9)
        if found is None or not M.any():
            continue
        matched = [next(r for r in found.roots if truth.holds(r.ball, z)) for z in own]
        match = eigenvectors.match(found, matched)
        V = mp(truth.midpoints(match.witness.V))
        T = mp(truth.real_jordan([(z, 1) for z in poles if z[1] >= 0]))
        distance = norm(V * T * V**-1 - mp(M))
        assert distance < 1e-90 or at_most(distance, match.witness.size)
        sharpness.append(distance / mp(match.witness.size))
        chains = match.chains()
        X, Lambda = mp(chains.X), mp(chains.Lambda)
        assert at_most(norm(mp(M) * X - X * Lambda) / norm(X) / norm(M), chains.residual)
        condition = norm(X) * norm(X**-1)
        assert truth.encloses((chains.condition.lower, chains.condition.upper), condition)
    assert len(sharpness) > 70 and mpmath.almosteq(max(sharpness), 1, 1e-3)


def test_oracle_eigenvalues_whose_nearness_makes_no_groups_prove_nothing():
    poles = [(1 + Q(k, 10**7), Q(0)) for k in (0, 2, 4)]
    loop = truth.loop_of(truth.real_jordan([(z, 1) for z in poles]), poles)
    by = complex(1e-9 / loop.unit)
    assert enclose(loop, lambda values, V, P: (moved(values, 0, by), V, P)) is None


def test_oracle_witness_sees_a_pole_that_is_off_by_less_than_its_working_precision():
    loop = truth.loop_of(truth.identity(1), [(1 + Q(1, 2**130), Q(0))])
    found = gershgorin.enclose(loop)
    assert eigenvectors.match(found, found.roots).witness.size >= Q(1, 2**130)


def test_refinement_from_bad_values_and_inverses_and_a_matrix_cut_short():
    """With few bits wanted, no correction is made, and the whole radius is needed."""
    refined = 0
    for rng in truth.seeded(120):
        poles = [z for z in truth.spectrum(rng, rng.choice([1, 1, 2, 3])) if any(z)] or [
            (Q(1, 3), 0)
        ]
        loop = truth.loop_of(truth.with_poles(rng, poles), poles)
        found = gershgorin.enclose(loop)
        values = moved(found.values.copy(), 0, complex(rng.choice([0, 1e-4, 1e-4j])))
        P = FloatBall.of(found.P.mid * rng.choice([1, 0.7, 0.2, 3, 1e-3]))
        bits, guard = rng.choice([(4, 14), (4, 192), (100, 192)])
        with mock.patch.object(refinement, "_GUARD_BITS", guard):
            roots = refinement.precise_roots(replace(found, values=values, P=P), bits, Budget())
        if roots:
            assert_encloses(replace(found, roots=roots), poles)
            refined += 1
    assert refined > 30


def test_refinement_sees_what_was_cut_from_the_matrix():
    """The proposal is exact for the first 20 bits of M, and the rest is all the error."""
    poles = [(Q(3, 4) + Q(15, 2**24), Q(0))]
    loop = truth.loop_of(np.array([[poles[0][0]]], object), poles)
    found = replace(gershgorin.enclose(loop), values=np.array([0.75 + 0j]) / float(loop.unit))
    pairs = refinement._Eigenpairs(found, 20)
    with balls.precision(100):
        assert_encloses(replace(found, roots=pairs.roots(1.0)), poles)


def test_refinement_does_not_take_a_close_pair_for_two_real_roots():
    poles = [(Q(1), Q(1, 10**4)), (Q(1), Q(-1, 10**4))]
    loop = truth.loop_of(truth.real_jordan([(poles[0], 1)]), poles)
    values = np.array([1 - 7e-5, 1 + 7e-5], complex) / float(loop.unit)
    unit = FloatBall.of(np.eye(2))
    found = replace(gershgorin.enclose(loop), values=values, V=unit, P=unit)
    assert refinement.precise_roots(found, 4, Budget()) is None


def test_refinement_discs_must_be_apart_by_twice_their_radius():
    """The residual is 1/1024, so g is √2/1024. The values are 2/1024 apart."""
    poles = [(Q(3, 4), Q(0)), (Q(3, 4) + Q(3, 1024), Q(0))]
    loop = truth.loop_of(truth.real_jordan([(z, 1) for z in poles]), poles)
    values = np.array([3 / 4 + 1 / 1024, 3 / 4 + 3 / 1024], complex) / float(loop.unit)
    unit = FloatBall.of(np.eye(2))
    found = replace(gershgorin.enclose(loop), values=values, V=unit, P=unit)
    assert refinement.precise_roots(found, 2, Budget()) is None


def test_refinement_of_the_basis_in_few_bits():
    enclosed = 0
    for rng in truth.seeded(30):
        poles = truth.spectrum(rng, rng.randint(1, 3))
        loop = truth.loop_of(truth.with_poles(rng, poles), poles)
        with mock.patch.object(refinement, "_BASIS_BITS", rng.choice([30, 64, 192])):
            roots = refinement.sensitive_roots(loop, Budget())
        if roots:
            assert_encloses(replace(gershgorin.enclose(loop), roots=roots), poles)
            enclosed += 1
        X = truth.matrix(rng, 2, 2)
        with balls.precision(rng.choice([30, 200])):
            ball = refinement._float_ball(arb_mat(truth.flint(X)))
        assert all(abs(Q(ball.mid[k]) - X[k]) <= ball.rad[k] for k in np.ndindex(2, 2))
    assert enclosed > 20


def test_refinement_gap_between_balls():
    for rng in truth.seeded(40):
        x, gap = truth.fraction(rng), Q(1, 3 * 10 ** rng.choice([3, 15]))
        width = gap * rng.choice([0, Q(1, 4)])
        points = [truth.box((x, 0), width), truth.box((x + gap, 0), width)]
        assert refinement._least_gap(points) <= gap - 2 * width
