"""Lower bounds on the backward error from the nullities that Jordan blocks demand."""

from fractions import Fraction as Q
from types import SimpleNamespace
from unittest import mock

import mpmath
import numpy as np
import pytest
from proofs import truth
from proofs.truth import at_most, mp, norm, spelt

from kmoracle.arithmetic.budget import Budget
from kmoracle.bounds import rank_bound
from kmoracle.bounds.loop import Loop
from kmoracle.checker import Refused, bounds
from kmoracle.checker.reading import Range


def case(rng):
    """A loop M that the change inputs·G of its gain gives known blocks."""
    pole = (truth.fraction(rng), Q(0))
    sizes = rng.choice([[1], [1], [1, 1], [2], [2, 1]])
    if sum(sizes) < 3 and rng.random() < 0.3:
        pole = (pole[0], Q(1, 2))
    J = truth.real_jordan([(pole, size) for size in sizes])
    n = len(J)
    S, inverse = truth.similarity(rng, n)
    B, F = truth.matrix(rng, n, n), truth.matrix(rng, n, n, 10)
    inputs = B * np.abs(F).max(axis=1)
    G = truth.matrix(rng, n, n, rng.choice([Q(1, 10**4), Q(1, 30)]))
    power = rng.randint(1, sizes[0])
    return SimpleNamespace(
        M=S @ J @ inverse - inputs @ G,
        B=B,
        F=F,
        inputs=inputs,
        G=G,
        pole=pole,
        sizes=sizes,
        power=power,
        nullity=sum(min(size, power) for size in sizes),
        link=rng.choice([Q(1, 64), Q(1), Q(-8)]),
    )


def bordered_inverse(c, link, border):
    n = len(c.M)
    T = np.kron(np.eye(c.power, dtype=int), c.M) + link * np.eye(n * c.power, k=n, dtype=int)
    return (mp(T) - mp(c.pole) * mpmath.eye(len(T)) + border) ** -1


def through_inputs(c, inverse):
    return norm(inverse * mp(np.kron(np.eye(c.power, dtype=int), c.inputs)))


def test_checker_rank_with_any_border_and_a_bad_inverse():
    sharpness = []
    for rng in truth.seeded(70):
        c = case(rng)
        size = len(c.M) * c.power
        left = truth.matrix(rng, size, c.nullity - 1)
        right = truth.matrix(rng, c.nullity - 1, size)
        inverse = bordered_inverse(c, c.link, mp(left @ right) if c.nullity > 1 else 0)
        witness = {key: vars(c)[key] for key in ("pole", "power", "nullity", "link")}
        witness |= {"left": left, "right": right, "inverse": truth.spoiled(rng, inverse)}
        arguments = c.M.tolist(), c.inputs.tolist(), {c.pole: c.sizes}, spelt(witness)
        for proof in truth.coarsely(bounds.rank_bound, *arguments):
            assert at_most(proof.distance, norm(c.inputs @ c.G))
            assert at_most(1 / proof.leverage, norm(c.G))
            assert proof.distance > 0 and at_most(proof.distance, 1 / norm(inverse))
            assert at_most(through_inputs(c, inverse), proof.leverage)
            sharpness.append(mp(proof.distance) / norm(c.inputs @ c.G))
    assert len(sharpness) > 100 and max(sharpness) > 0.99


def test_checker_rank_is_of_use_only_for_a_nullity_that_the_blocks_need():
    """A Jordan block is at a distance from [1, 1], but at none from [2]."""
    M, zero = [[Q(0), Q(1)], [Q(0), Q(0)]], (Q(0), Q(0))
    witness = {"pole": 0, "power": 1, "nullity": 2, "link": 1, "inverse": [[0, 1], [1, 0]]}
    witness |= {"left": [[0], [1]], "right": [[1, 0]]}

    def lower(sizes, witness):
        claim = SimpleNamespace(structure={zero: sizes}, target=[Q(1), Q(0), Q(0)])
        return bounds.fit(claim, M, claim.target, Range(Q(1), Q(1)), {"rank": witness}).lower

    assert lower([1, 1], witness) > 0.7
    with pytest.raises(Refused):
        lower([2], witness)
    with pytest.raises(Refused):  # a border of rank 1 says nothing about a nullity of 1
        lower([2], {**witness, "nullity": 1})


def test_oracle_rank_with_bad_singular_vectors_at_low_precision():
    usual, sharpness = np.linalg.svd, []
    for rng in truth.seeded(70):
        c = case(rng)
        parts = tuple(map(truth.flint, (c.M - c.B @ c.F, c.B, c.F)))
        loop = Loop(parts, (truth.scalar(c.pole),) * len(c.M))
        demand = rank_bound.Nullity(truth.scalar(c.pole), c.power, c.nullity)
        noise = np.random.default_rng(rng.getrandbits(32)).normal(size=(len(c.M) * c.power,) * 2)
        noise *= rng.choice([0, 0, 1])
        budget = Budget(max_bits=rng.choice([32, 40, 96]))
        with mock.patch("numpy.linalg.svd", lambda T, noise=noise: usual(T + noise)):
            proof = rank_bound.prove(loop, demand, float(c.link), budget)
        if proof is None:
            continue
        assert at_most(proof.size, norm(c.inputs @ c.G))
        assert at_most(proof.gain_change, norm(c.G))
        border = mp(proof.left) * mp(proof.right) * mp(loop.unit) if c.nullity > 1 else 0
        inverse = bordered_inverse(c, c.link * loop.unit, border)
        assert at_most(proof.size, 1 / norm(inverse))
        assert at_most(proof.gain_change, 1 / through_inputs(c, inverse))
        sharpness.append(mp(proof.size) / norm(c.inputs @ c.G))
    assert len(sharpness) > 40 and max(sharpness) > 0.99


def test_oracle_rank_rounds_down_where_nothing_else_is_rounded():
    """M = 1 needs the change -1 for a pole at 0, which is a third of its term BF = 3."""
    loop = Loop((((-2,),), ((3,),), ((1,),)), (0,))
    assert rank_bound.prove(loop, rank_bound.Nullity(0, 1, 1), 1.0, Budget()).gain_change <= Q(1, 3)
