"""That no change of the data within its uncertainty takes an eigenvalue to a given place."""

from fractions import Fraction as Q
from itertools import product
from unittest import mock

import mpmath
import numpy as np
from flint import acb, arb_mat
from proofs import truth
from proofs.truth import at_most, mp

import kmoracle
from kmoracle.arithmetic import balls
from kmoracle.arithmetic.budget import Budget
from kmoracle.arithmetic.floats import FloatBall
from kmoracle.bounds import confinement, gershgorin, noise
from kmoracle.bounds.loop import Loop
from kmoracle.bounds.noise import Uncertain


def closed(given):
    M = given["A"]
    if "B" in given:
        M = M + given["B"] @ given["F"] @ given.get("C", np.eye(len(M), dtype=int))
    return M


def uncertain(given, slack, share=Q(0)):
    M = truth.flint(closed(given))
    n = M.nrows()
    A, B, F = truth.flint(given["A"]), truth.flint([[0]] * n), truth.flint([[0] * n])
    if "B" in given:
        B, F = truth.flint(given["B"]), truth.flint(given["F"])
    if "C" in given:
        F *= truth.flint(given["C"])
    if "E" in given:
        A, B = (truth.flint(given["E"]).solve(X) for X in (A, B))
    matrices = {name: truth.flint(X) for name, X in given.items()}
    sizes = {name: arb_mat(X.astype(float).tolist()) for name, X in slack.items()}
    return Uncertain(Loop((A, B, F), ()), matrices, sizes, share)


def case(rng):
    """Uncertain data, and the eigenvalues at every corner. A few entries have all the slack."""
    names = rng.choice(["A", "AE", "ABF", "ABFC", "ABFE", "ABFCE"])
    n = rng.choice([1, 1, 2])
    outputs = 1 if "C" in names else n
    shapes = {"A": (n, n), "B": (n, 1), "F": (1, outputs), "C": (1, n), "E": (n, n)}
    given = {name: truth.matrix(rng, *shapes[name]) for name in names}
    if "E" in names:
        given["E"] = truth.similarity(rng, n)[0] * Q(rng.choice([1, 8]), 4)
    if names == "A" and n == 2:  # a double root, or two close ones
        given["A"] = np.array([[Q(-1), Q(1)], [Q(0), rng.choice([-1, Q(-99, 100)])]], object)
    slack = {name: X * 0 for name, X in given.items()}
    places = [(name, index) for name, X in given.items() for index in np.ndindex(X.shape)]
    places = rng.sample(places, min(len(places), rng.randint(1, 3)))
    for name, index in places:
        slack[name][index] = Q(1, rng.choice([16, 1024]))
    corners = []
    for signs in product([-1, 1], repeat=len(places)):
        changed = {name: X.astype(float) for name, X in given.items()}
        for sign, (name, index) in zip(signs, places, strict=True):
            changed[name][index] += sign * float(slack[name][index])
        M = np.linalg.solve(changed.get("E", np.eye(n)), closed(changed))
        corners += list(np.linalg.eigvals(M))
    return uncertain(given, slack), corners


def reaching(corners, share):
    """Radii that are this share of the way to the farthest eigenvalue of a corner."""

    def radii(centres):
        farthest = max(min(abs(z - complex(centre)) for centre in centres) for z in corners)
        return [Q(farthest * share) if farthest > 1e-12 else Q(0)] * len(centres)

    return radii


def test_oracle_confinement_by_the_resolvent_at_low_precision():
    sharp = 0
    for rng in truth.seeded(250):
        data, corners = case(rng)
        bits = rng.choice([12, 128])

        def is_confined(share, data=data, corners=corners, bits=bits):
            with balls.precision(100):
                roots = [root for root, _ in data.loop.charpoly.complex_roots()]
            radius = reaching(corners, share)(roots)[0]

            def radii(roots):
                return [radius] * len(roots)

            return confinement._is_confined_by_resolvent(data, radii, 128, Budget(max_bits=bits))

        assert not is_confined(0.99999)
        sharp += is_confined(1.001)
    assert sharp > 40


def test_oracle_confinement_by_bad_eigenvectors():
    usual, sharp = gershgorin.approx_eigenvectors, 0
    for rng in truth.seeded(150):
        data, corners = case(rng)
        factor, shift = rng.choice([1, 0.5]), rng.choice([0, 1e-3])

        def spoiled(M, factor=factor, shift=shift):
            values, V, P = usual(M)
            return values + shift, V, FloatBall.of(P.mid * factor)

        with mock.patch.multiple(gershgorin, approx_eigenvectors=spoiled, _SMALL_DEFECT=0.9):
            assert not confinement._is_confined_by_eigenvectors(data, reaching(corners, 0.99999))
            sharp += confinement._is_confined_by_eigenvectors(data, reaching(corners, 1.01))
    assert sharp > 30


def test_oracle_confinement_partial_fractions_bound_each_power_over_the_polynomial():
    for rng in truth.seeded(40):
        roots = truth.spectrum(rng, rng.randint(1, 2))
        roots += [
            (Q(1, 3) + k * rng.choice([0, Q(1, 100)]), Q(0)) for k in range(rng.randint(1, 3))
        ]
        distances = [rng.choice([Q(1, 10), Q(1, 4)]) for _ in roots]
        with balls.precision(100):
            arguments = [truth.box(z) for z in roots], [balls.real(d) for d in distances]
            numerators, weights = confinement._partial_fractions(*arguments)
            bounds = [*map(balls.upper, (arb_mat([weights]) * balls.moduli(numerators)).entries())]
        discs = list(zip(roots, distances, strict=True))
        for z in [z for centre, d in discs for z in truth.rim(centre, d * Q(1001, 1000), 4)]:
            if all(abs(z - mp(root)) >= mp(d) for root, d in discs):
                p = mpmath.fprod(z - mp(root) for root in roots)
                assert all(at_most(abs(z**k / p), bound) for k, bound in enumerate(bounds))


def diagonal(entries, slack, share=Q(0)):
    A, sizes = (np.diag(np.array(x, object)) for x in (entries, slack))
    return uncertain({"A": A}, {"A": sizes}, share)


def test_oracle_confinement_off_a_boundary():
    def keeps_off(data):
        return confinement.keeps_off_boundary(data, kmoracle.Region(), "continuous", Budget())

    for side in (-1, 1):
        assert keeps_off(diagonal([side * Q(1, 8), -1], [Q(7, 64), 0]))
        assert not keeps_off(diagonal([side * Q(1, 8), -1], [Q(1, 8), 0]))
    # An entry that was meant as zero may hold noise, which is a share of the largest.
    assert not keeps_off(diagonal([Q(-1, 10**6), -1], [0, 0], share=Q(1, 10**6)))
    assert confinement._largest([acb("1 +/- 1")]) >= 2


def test_oracle_confinement_of_a_large_loop_whose_terms_cancel():
    """Each entry may be off by the share s. The least stable pole can then move by ``reach``."""
    n = 14
    s = 30 * n * 2.0**-52
    for in_gain, reach in [(True, 3000 * s), (False, 1000 * s)]:
        for margin, expected in [(0.9 * reach, False), (1e4 * reach, True)]:
            A, B, F = -np.diag(np.arange(1.0, n + 1)), np.zeros((n, 1)), np.zeros((1, n))
            if in_gain:
                A[0, 0], B[0, 0], F[0, 0] = -1000 - margin, 1, 1000
            else:
                A[:2, :2] = [[1000 - margin, 1000], [-1001, -1000 - margin]]
            problem = kmoracle.Problem(A, B, F=F, region=kmoracle.Region())
            found = gershgorin.enclose(Loop.of(problem))
            arguments = problem, found, problem.region, "continuous"
            assert confinement.plainly_keeps_off_boundary(*arguments) == expected


def test_oracle_confinement_blur_spans_a_whole_chain_of_discs():
    unit = diagonal([-1, -2], [0, 0]).loop.unit
    for exponent in (11, 45, 180):
        slack = unit / 2**exponent * Q(7, 8)
        assert 4 * slack <= confinement.blur(diagonal([-1, -2], [slack, 0]), Budget()) <= 5 * slack


def test_oracle_noise_is_at_least_its_definition_at_low_precision():
    level = 30 * 2 * Q(1, 2**52)
    for rng in truth.seeded(10):
        A, B, F = (truth.matrix(rng, *shape) / 29 for shape in [(2, 2), (2, 1), (1, 2)])
        rounded = rng.choice("BF")
        given = {"A": A.astype(float) / 1024, "B": B, "F": F}
        given[rounded] = given[rounded].astype(float)
        given = {name: np.vectorize(Q, otypes=[object])(X) for name, X in given.items()}
        problem = kmoracle.Problem(given["A"], given["B"], [-1, -2], F=given["F"])
        loop = Loop.of(problem)
        with truth.low_precision(10):
            slack = noise.of_loop(problem, loop).slack
            assert at_most(mp(level) * truth.norm(given["A"]), noise.in_plant(problem, loop))
        for name in ("A", rounded):
            assert (truth.midpoints(slack[name]) >= level * abs(given[name])).all()
        assert noise.in_loop(loop) >= level * abs(given["B"] @ given["F"]).max()
