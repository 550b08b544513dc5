"""Enclosures of the roots of a polynomial."""

from fractions import Fraction as Q

import pytest
from flint import acb, fmpq_poly
from proofs import rules, truth
from proofs.truth import at_most, mp, spelt

from kmoracle.arithmetic import balls
from kmoracle.bounds.open_loop import OpenLoop
from kmoracle.checker import Refused, roots
from kmoracle.checker.reading import Answer
from kmoracle.roots import enclosure, inclusion, modes

TIMES = ("continuous", "discrete")


def inside(z, centre, radius):
    return radius >= 0 and (z[0] - centre[0]) ** 2 + (z[1] - centre[1]) ** 2 <= radius**2


def test_checker_discs_that_are_accepted_hold_their_roots():
    """One disc is drawn about a wrong centre, with its rim very near a root."""
    accepted = 0
    for rng in truth.seeded(1200):
        known = truth.spectrum(rng, rng.randint(1, 3))
        k = rng.choice([1, 1, 1, 2])
        if k == 2:
            known.insert(0, (Q(1, 7), Q(0)))
            known.insert(0, (Q(1, 7) + rng.choice([0, Q(1, 100)]), Q(0)))
        size = rng.choice([Q(1, 1000), Q(1, 20), Q(1, 2)])
        offset = (truth.fraction(rng, size), rng.choice([0, truth.fraction(rng, size)]))
        centre = (known[0][0] + offset[0], known[0][1] + offset[1])
        radius = Q(float(abs(mp(offset)))) * rng.choice([0, -2, Q(3, 4), Q(99, 100), Q(3, 2), 3])
        discs = [{"centre": centre, "radius": radius, "count": k}]
        discs += [{"centre": z, "radius": 0, "count": 1} for z in known[k:]]
        for found in truth.finely(roots.enclosures, truth.polynomial(known), spelt(discs)):
            assert truth.can_match(
                [{j for j, d in enumerate(found) if inside(z, *d)} for z in known]
            )
            accepted += 1
    assert accepted > 150


@pytest.mark.parametrize(
    "discs",
    [
        [(0, "1/10", 1), ("1/20", "1/10", 1)],  # the same root twice
        [(0, 0, 1), (0, 0, 1)],
        [("1/4", "1/2", 1), (0, 0, 1)],
        [(0, 0, 2)],  # a simple root as a double one
        [(0, "1/10", 1)],  # a root left out
        [("1/10", "1/10", 1), (5, 0, 1)],  # a root on the rim
    ],
)
def test_checker_discs_must_account_for_each_root_once(discs):
    witness = [dict(zip(("centre", "radius", "count"), disc, strict=True)) for disc in discs]
    with pytest.raises(Refused):
        roots.enclosures([Q(1), Q(-5), Q(0)], witness)


def test_checker_reach_and_the_side_of_a_disc():
    for rng in truth.seeded(150):
        (centre, radius), (z, _), time = truth.disc(rng), truth.disc(rng), rng.choice(TIMES)
        distance = abs(mp(centre) - mp(z))
        for square in truth.coarsely(roots.squared_reach, (centre, radius), z, farthest=True):
            assert at_most((distance + mp(radius)) ** 2, square)
        for square in truth.coarsely(roots.squared_reach, (centre, radius), z, farthest=False):
            assert at_most(square, max(distance - mp(radius), 0) ** 2)
        margin = rules.margin(mp(centre), time)
        answer = roots.stability((centre, radius), time)
        assert (answer is Answer.YES) == (not at_most(margin, radius))
        assert (answer is Answer.NO) == at_most(margin, -radius)


def test_checker_stability_is_exact_on_the_boundary():
    near = [(Q(-1), 0), (Q(0), 0), (Q(1), 0), (Q(0), Q(1)), (Q(3, 5), Q(4, 5)), (Q(-1, 2), Q(1, 3))]
    for rng in truth.seeded(200):
        known, time = [], rng.choice(TIMES)
        for x, y in [rng.choice(near), *[near[-1]] * rng.randint(0, 2)]:
            x += rng.choice([-1, 0, 1]) * Q(1, 10**30)
            known += [(x, y), (x, -y)] if y else [(x, y)]
        is_stable = all(x < 0 if time == "continuous" else x * x + y * y < 1 for x, y in known)
        assert roots.is_stable(truth.polynomial(known), time) == is_stable


def flint_polynomial(known, factor=1):
    return fmpq_poly([truth.flint_number(factor * c) for c in truth.polynomial(known)[::-1]])


def test_oracle_groups_from_bad_points_at_low_precision():
    counts = set()
    for rng in truth.seeded(500):
        known = truth.spectrum(rng, rng.randint(1, 4))
        known += rng.choice([[], [], [(Q(1, 3), Q(0))] * 2])
        error = rng.choice([1e-6, 0.05, 0.3, 1])
        points = [
            acb(float(x) + error * rng.uniform(-1, 1), rng.choice([0, float(y), float(y) + error]))
            for x, y in known
        ]
        with balls.precision(rng.choice([12, 100])):
            groups = inclusion.certify(flint_polynomial(known, Q(1, 9)), points)
        assert sum(group.count for group in groups) == len(known)
        for group in groups:
            assert sum(truth.holds(group.ball, z) for z in known) == group.count
            counts.add(group.count)
    assert counts >= {1, 2, 3}


def test_oracle_points_that_are_too_few_or_coincide_prove_nothing():
    p = fmpq_poly([-1, 0, 1])
    assert inclusion.certify(p, [acb(1)]) is None
    assert inclusion.certify(p, [acb(2), acb(2)]) is None


def test_oracle_roots_from_bad_guesses_and_in_tight_clusters():
    for rng in truth.seeded(60):
        known = truth.spectrum(rng, rng.randint(1, 3))
        gap = rng.choice([0, Q(1, 10), Q(1, 10**12), Q(1, 3**900)])
        known += [(Q(1, 3), Q(0)), (Q(1, 3) + gap, Q(0))] * rng.choice([1, 1, 2])
        error = rng.choice([1e-9, 0.5])
        guesses = [acb(float(x) + error * rng.uniform(-1, 1), float(y)) for x, y in known]
        with balls.precision(rng.choice([20, 80])):
            found = enclosure.enclose_roots(
                flint_polynomial(known), factor=rng.random() < 0.3, guesses=[guesses]
            )

        def is_at(root, z):
            return truth.holds(root.ball, z) and root.exact in (None, truth.scalar(z))

        assert len(found) == len(known)
        assert truth.can_match([{k for k, r in enumerate(found) if is_at(r, z)} for z in known])


def test_oracle_merges_only_what_leaves_the_polynomial_within_its_limit():
    """Even if rounding is said to explain any split."""
    merged = 0
    for rng in truth.seeded(150):
        centre = rng.choice([Q(-30), Q(1, 50), Q(997, 1000)])
        tol = rng.choice([Q(1, 10**6), Q(1, 10**9), Q(1, 10)])
        limit = min(tol / 10, Q(1, 10**7))
        size = min(abs(centre), abs(1 - centre))
        p = rng.choice([2, 3])
        r = size * Q(float(limit * rng.choice([Q(1, 2), Q(9, 10), Q(11, 10), 5])) ** (1 / p))
        offsets = [(r, 0), (-r, 0)]
        if p == 3:  # a ring, of which only the last coefficient is large
            height = r * Q(3**0.5) / 2
            offsets = [(r, 0), (-r / 2, height), (-r / 2, -height)]
        known = [(centre + x, Q(y)) for x, y in offsets]
        found = modes.merged(modes.of_polynomial(flint_polynomial(known)), tol, lambda _: True)
        if any(mode.value != mode.own for mode in found):
            pole = mp(Q(found[0].value))
            coefficients = rules.expanded(mp(z) - pole for z in known)
            scale = min(abs(pole), abs(1 - pole))
            assert all(abs(coefficients[k]) <= mp(limit) * scale**k for k in range(1, p + 1))
            merged += 1
    assert merged > 50


def test_oracle_takes_no_rational_eigenvalue_for_an_irrational_one():
    plant = OpenLoop(((Q(1, 3), Q(1, 2)), (Q(-1, 2), Q(1, 3))))
    assert not plant._are_irrational([enclosure.Root(truth.box((Q(1, 3), Q(1, 2)), Q(1, 10**9)))])
