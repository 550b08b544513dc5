"""The sizes against which errors are measured, and the figures that rest on them."""

from fractions import Fraction as Q

import numpy as np
from flint import acb_mat, arb_mat
from proofs import truth
from proofs.truth import at_most, encloses, mp, norm, spelt

from kmoracle.arithmetic import balls
from kmoracle.bounds import balancing, chains
from kmoracle.bounds import loop as loops
from kmoracle.bounds.loop import Loop
from kmoracle.checker import algebra, plant

exactly = np.vectorize(Q, otypes=[object])


def matrices(rng):
    shapes = {"A": (2, 2), "B": (2, 1), "F": (1, 2), "C": (2, 2), "E": (2, 2)}
    return {name: truth.matrix(rng, *shapes[name]) for name in rng.choice(["ABF", "ABFC", "ABFE"])}


def scale(given):
    X = {name: mp(value) for name, value in given.items()}
    size = norm(X["A"]) + norm(X["B"]) * norm(X["F"]) * (norm(X["C"]) if "C" in X else 1)
    if "E" not in X:
        return size
    M = X["E"] ** -1 * (X["A"] + X["B"] * X["F"])
    return (size + norm(X["E"]) * norm(M)) * norm(X["E"] ** -1)


def test_checker_square_roots():
    for rng in truth.seeded(50):
        x = truth.decades(rng, -40, 40)
        assert algebra.sqrt(x, up=False) ** 2 <= x <= algebra.sqrt(x, up=True) ** 2
        low, high = (algebra.modulus((x, Q(1)), up=up) for up in (False, True))
        assert low**2 <= x * x + 1 <= high**2
        assert algebra.sqrt(x * x, up=False) == x == algebra.sqrt(x * x, up=True)


def test_checker_scale():
    for rng in truth.seeded(12):
        given = matrices(rng)
        data = spelt({**given, "output": True} if "C" in given else given)
        for ends in truth.coarsely(lambda data=data: plant.read_matrices(data)[1].scale):
            assert encloses(ends, scale(given))
        for ends in truth.coarsely(algebra.norm_range, given["A"].tolist()):
            assert encloses(ends, norm(given["A"]))


def test_oracle_scales_at_low_precision():
    for rng in truth.seeded(30):
        given = matrices(rng)
        A, B, F = (given[name] for name in "ABF")
        poles = truth.spectrum(rng, 2)
        loop = Loop(tuple(map(truth.flint, (A, B, F))), tuple(map(truth.scalar, poles)))
        with truth.low_precision(rng.choice([12, 96])):
            ends = loops._scale_of_given({name: truth.flint(X) for name, X in given.items()})
            assert encloses(ends, scale(given))
            plain = norm(A) + norm(B) * norm(F)
            assert encloses(loop.scale, plain)
            assert encloses(loop.natural_size, max(norm(A), norm([poles])))
            relative = loop.relative(Q(1), Q(1))
            assert encloses((relative.lower, relative.upper), 1 / plain)


def test_oracle_balanced_loop_is_similar_and_has_its_scale():
    for rng in truth.seeded(10):
        units = np.array([Q(1), Q(2) ** 30, Q(3) ** -20], object)
        A = truth.matrix(rng, 3, 3) * units / units[:, None]
        B, F = truth.matrix(rng, 3, 1) / units[:, None], truth.matrix(rng, 1, 3) * units
        with truth.low_precision(12):
            found = balancing.balanced(Loop(tuple(map(truth.flint, (A, B, F))), (1, 2, 3)))
        d = np.array([Q(2) ** k for k in found.exponents], object)
        assert truth.flint((A + B @ F) * d / d[:, None]) == found.loop.M
        assert encloses(found.loop.scale, norm((abs(A) + abs(B) @ abs(F)) * d / d[:, None]))


def test_oracle_loop_in_float64_is_within_its_radius():
    for seed, rng in enumerate(truth.seeded(8)):
        if seed % 2:
            parts = [truth.matrix(rng, 3, 3), truth.matrix(rng, 3, 1), truth.matrix(rng, 1, 3)]
            parts[0][0, 0] = 1 + Q(1, 3**110) - (parts[1] @ parts[2])[0, 0]  # beyond 160 bits
            parts[0][1, 1] = Q(1, 3**700) - (parts[1] @ parts[2])[1, 1]  # beyond float64's range
            loop = Loop(tuple(map(truth.flint, parts)), (1, 2, 3))
        else:  # large enough to be formed in float64
            generator = np.random.default_rng(seed)
            parts = [generator.normal(size=shape) for shape in [(16, 16), (16, 2), (2, 16)]]
            loop = Loop([X.tolist() for X in parts], (-1.0,) * 16)
        A, B, F = map(exactly, parts)
        M = A + B @ F
        gap = loop.trace_gap()
        assert gap**2 * len(M) <= (M.trace() - sum(map(Q, loop.poles))) ** 2
        head, tail = loop.split
        assert (abs(M / loop.unit - exactly(head) - exactly(tail.mid)) <= exactly(tail.rad)).all()
        assert encloses(loop.scale, norm(A) + norm(B) * norm(F))


def test_oracle_figures_of_any_chains_at_low_precision():
    for rng in truth.seeded(30):
        n = rng.randint(1, 3)
        M = truth.matrix(rng, n, n)
        X, Lambda = (exactly(truth.matrix(rng, n, n).astype(float)) for _ in range(2))
        loop = truth.loop_of(M, [(Q(0), Q(0))] * n)
        proposal = [acb_mat(arb_mat(truth.flint(Y))) for Y in (X, Lambda)]
        with balls.precision(rng.choice([12, 128])):
            found = chains.measure(loop, *proposal)
        assert at_most(norm(M @ X - X @ Lambda) / norm(X) / norm(M), found.residual)
        condition = norm(X) * norm(mp(X) ** -1)
        assert encloses((found.condition.lower, found.condition.upper), condition)
