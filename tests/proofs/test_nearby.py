"""Upper bounds on the backward error, from a nearby matrix that has the structure."""

from fractions import Fraction as Q
from unittest import mock

import mpmath
import numpy as np
import pytest
from flint import arb, arb_mat
from proofs import truth
from proofs.truth import at_most, mp, norm, spelt

from kmoracle.arithmetic.budget import Budget
from kmoracle.bounds import witness
from kmoracle.bounds.loop import Loop
from kmoracle.checker import Refused, bounds
from kmoracle.checker.reading import Range

REAL, UPPER, LOWER = (Q(-1, 3), Q(0)), (Q(1, 2), Q(2, 3)), (Q(1, 2), Q(-2, 3))
# Each structure, and its steps: a pole with the number of its blocks that are longer than 0, 1, ...
STRUCTURES = [
    ({REAL: [1]}, [(REAL, 1)]),
    ({REAL: [1]}, [(REAL, 1)]),
    ({REAL: [2, 1]}, [(REAL, 2), (REAL, 1)]),
    ({UPPER: [1], LOWER: [1], REAL: [1]}, [(UPPER, 1), (REAL, 1)]),
    ({UPPER: [2], LOWER: [2]}, [(UPPER, 1), (UPPER, 1)]),
]


def case(rng):
    """A structure, its steps, any V and any upper part of T, M, and the distance ‖VTV⁻¹ - M‖."""
    structure, steps = rng.choice(STRUCTURES)
    diagonal = truth.real_jordan([(pole, 1) for pole, width in steps for _ in range(width)])
    n = len(diagonal)
    above = truth.matrix(rng, n, n, 84)  # which makes each entry a short binary fraction
    start = 0
    for pole, width in steps:
        stop = start + width * (2 if pole[1] else 1)
        above[start:stop, :stop] = Q(0)
        start = stop
    V, inverse = truth.similarity(rng, n)
    E = truth.matrix(rng, n, n, rng.choice([Q(1, 10**6), 1]))
    return structure, steps, V, above, V @ (diagonal + above) @ inverse - E, norm(E)


def test_checker_nearby_with_a_bad_inverse():
    sharpness = []
    for rng in truth.seeded(80):
        structure, steps, V, above, M, distance = case(rng)
        proof = {"steps": [list(step) for step in steps], "V": V, "above": above}
        proof["inverse"] = truth.spoiled(rng, mp(V) ** -1)
        for found, bound in truth.coarsely(bounds.nearby, M.tolist(), structure, spelt(proof)):
            assert found == structure and at_most(distance, bound)
            sharpness.append(mp(bound) / distance)
    assert len(sharpness) > 80 and min(sharpness) < 1.01


@pytest.mark.parametrize(
    ("M", "sizes", "steps"),
    [
        ([[0, 1, 0], [0, 0, 0], [0, 0, 0]], [1, 1, 1], [3]),  # a coupling inside a step
        ([[0, 0, 0], [1, 0, 0], [0, 0, 0]], [3], [1, 1, 1]),  # one below the diagonal
        ([[0, 1, 0], [0, 0, 1], [0, 0, 0]], [2, 1], [1, 1, 1]),  # longer blocks than requested
        ([[0, 0, 0], [0, 0, 0], [0, 0, 5]], [3], [2]),  # a column that no step covers
        ([[0, 1, 0], [0, 0, 0], [0, 0, 0]], [2, 1], [1, 2]),  # steps that grow wider
    ],
)
def test_checker_nearby_refuses_a_matrix_that_is_not_shown_to_have_the_blocks(M, sizes, steps):
    unit = spelt(truth.identity(3))
    proof = {"steps": [[0, width] for width in steps], "V": unit, "above": M, "inverse": unit}
    with pytest.raises(Refused):
        bounds.distance_to_request([[*map(Q, row)] for row in M], {(0, 0): sizes}, proof)


def test_checker_nearby_refuses_other_multiplicities():
    unit, zero = [[1, 0], [0, 1]], [[0, 0], [0, 0]]
    proof = {"steps": [[0, 2]], "V": unit, "above": zero, "inverse": unit}
    with pytest.raises(Refused):
        bounds.nearby([[Q(0)] * 2] * 2, {(0, 0): [1], (1, 0): [1]}, proof)


def test_checker_fit_takes_the_end_of_the_scale_that_is_against_it():
    fit = bounds.Fit([], Range(Q(1), Q(2)), lower=Q(3), lower_for_poles=Q(3), upper=Q(3))
    assert fit.is_above(Q(1)) and not fit.is_above(Q(2)) and not fit.is_above(Q(1), Q(1))
    assert fit.is_at_most(Q(3)) and not fit.is_at_most(Q(2))


def for_oracle(structure):
    return {truth.scalar(pole): tuple(sizes) for pole, sizes in structure.items()}


def test_oracle_nearby_at_low_precision_and_with_rubbish_below_the_steps():
    sharpness = []
    for rng in truth.seeded(60):
        structure, _, V, above, M, distance = case(rng)
        if rng.random() < 0.5:  # the T that fits exactly, of which only the upper part may be used
            above = (mp(V) ** -1 * mp(M) * mp(V)).apply(float).tolist()
            above = [[truth.exact(x) for x in row] for row in above]
        proposal = arb_mat(truth.flint(V)), arb_mat(truth.flint(above))
        loop = truth.loop_of(M, list(structure))
        bits = rng.choice([12, 30, 96])
        proof = witness.certify(loop, for_oracle(structure), *proposal, bits, Budget(max_bits=bits))
        assert at_most(true_distance(structure, proof, M), proof.size)
        sharpness.append(mp(proof.size) / distance)
    assert min(sharpness) < 1.01


def true_distance(structure, proof, M):
    steps = next(steps for known, steps in STRUCTURES if known == structure)
    T = truth.real_jordan([(pole, 1) for pole, width in steps for _ in range(width)])
    start = 0
    for pole, width in steps:
        stop = start + width * (2 if pole[1] else 1)
        T[start:stop, stop:] = truth.midpoints(proof.above)[start:stop, stop:]
        start = stop
    V = mp(truth.midpoints(proof.V))
    return norm(V * mp(T) * V**-1 - mp(M))


def test_oracle_nearby_has_no_bound_from_a_singular_basis():
    loop = truth.loop_of(truth.identity(2) * 0, [REAL] * 2)
    V = arb_mat([[1, 2], [2, 4]])
    assert witness.certify(loop, for_oracle({REAL: [2]}), V, arb_mat(2, 2), 64, Budget()) is None


def test_oracle_nearby_gain():
    for rng in truth.seeded(20):
        structure, _, V, above, M, _ = case(rng)
        n = len(M)
        B, F, G = truth.matrix(rng, n, 2), truth.matrix(rng, 2, n), truth.matrix(rng, 2, n)
        before = M - (B * abs(F).max(axis=1)) @ G
        loop = Loop(tuple(map(truth.flint, (before - B @ F, B, F))), (truth.scalar(REAL),) * n)
        basis = arb_mat(truth.flint(V)) * arb(1)
        near = witness.Witness(for_oracle(structure), basis, arb_mat(truth.flint(above)), 64, 0)
        with truth.low_precision(rng.choice([16, 64])):
            found = witness.certify_gain(loop, truth.flint(G), near, Budget())
        distance = true_distance(structure, found.rest, M)
        assert at_most(norm(G), found.change) and at_most(distance, found.rest.size)
        assert found.rest.size < 100 and mpmath.almosteq(mp(found.change), norm(G), 0.01)


def test_oracle_nearby_in_float64_with_a_bad_inverse():
    usual, sharpness = np.linalg.inv, []
    for rng in truth.seeded(80):
        structure, _, V, _, M, _ = case(rng)
        loop = truth.loop_of(M, list(structure))
        if rng.random() < 0.3:
            truth.spoil_split(loop, rng.choice([-1e-8, 1e-8]) * np.eye(len(M)))
        above = np.array((mp(V) ** -1 * mp(M) * mp(V) / mp(loop.unit)).tolist(), float)
        factor = rng.choice([1, 0.9, 0.5, 3])
        with (
            mock.patch("numpy.linalg.inv", lambda V, factor=factor: factor * usual(V)),
            mock.patch.object(witness, "_SMALL_DEFECT", 0.9),
        ):
            proof = witness.certify_floats(loop, for_oracle(structure), V.astype(float), above)
        if proof:
            assert at_most(true_distance(structure, proof, M), proof.size)
            sharpness.append(mp(proof.size) / true_distance(structure, proof, M))
    assert len(sharpness) > 30 and min(sharpness) < 1.01


def test_oracle_nearby_in_float64_sees_the_rounding_of_a_pole():
    loop = truth.loop_of([[Q(float(REAL[0]))]], [REAL])
    proof = witness.certify_floats(loop, for_oracle({REAL: [1]}), np.eye(1), np.zeros((1, 1)))
    assert proof.size >= abs(Q(float(REAL[0])) - REAL[0])
