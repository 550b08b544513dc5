"""Where the checker says that the roots of a polynomial lie."""

from fractions import Fraction as Q

import mpmath
import pytest
from proofs import rules, truth
from proofs.truth import at_most, mp, spelt

from kmoracle.checker import Refused, roots
from kmoracle.checker.reading import Answer
from kmoracle.checker.regions import Region

TIMES = ("continuous", "discrete")


def inside(z, centre, radius):
    return radius >= 0 and (z[0] - centre[0]) ** 2 + (z[1] - centre[1]) ** 2 <= radius**2


def test_discs_that_are_accepted_hold_their_roots():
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
        [(0, 0, 2)],  # a simple root as a double one
        [(0, "1/10", 1)],  # a root left out
        [("1/10", "1/10", 1), (5, 0, 1)],  # a root on the rim
    ],
)
def test_discs_must_account_for_each_root_once(discs):
    witness = [dict(zip(("centre", "radius", "count"), disc, strict=True)) for disc in discs]
    with pytest.raises(Refused):
        roots.enclosures([Q(1), Q(-5), Q(0)], witness)


def disc(rng):
    centre = (truth.fraction(rng, Q(1, 2)), rng.choice([Q(0), truth.fraction(rng, Q(1, 2))]))
    return centre, rng.choice([Q(0), Q(1, 100), Q(1, 8), Q(1, 2), Q(2)])


def test_the_reach_and_the_side_of_a_disc():
    for rng in truth.seeded(150):
        (centre, radius), (z, _), time = disc(rng), disc(rng), rng.choice(TIMES)
        distance = abs(mp(centre) - mp(z))
        for square in truth.coarsely(roots.squared_reach, (centre, radius), z, farthest=True):
            assert at_most((distance + mp(radius)) ** 2, square)
        for square in truth.coarsely(roots.squared_reach, (centre, radius), z, farthest=False):
            assert at_most(square, max(distance - mp(radius), 0) ** 2)
        margin = rules.margin(mp(centre), time)
        answer = roots.stability((centre, radius), time)
        assert (answer is Answer.YES) == (not at_most(margin, radius))
        assert (answer is Answer.NO) == at_most(margin, -radius)


def test_stability_is_exact_on_the_boundary():
    near = [(Q(-1), 0), (Q(0), 0), (Q(1), 0), (Q(0), Q(1)), (Q(3, 5), Q(4, 5)), (Q(-1, 2), Q(1, 3))]
    for rng in truth.seeded(200):
        known, time = [], rng.choice(TIMES)
        for x, y in [rng.choice(near), *[near[-1]] * rng.randint(0, 2)]:
            x += rng.choice([-1, 0, 1]) * Q(1, 10**30)
            known += [(x, y), (x, -y)] if y else [(x, y)]
        is_stable = all(x < 0 if time == "continuous" else x * x + y * y < 1 for x, y in known)
        assert roots.is_stable(truth.polynomial(known), time) == is_stable


def test_a_disc_against_a_region_whose_boundary_passes_near_it():
    answers = []
    for rng in truth.seeded(400):
        (centre, radius), time = disc(rng), rng.choice(TIMES)
        name = rng.choice(["decay", "damping", "damping", "radius"])
        limits = {name: 0, "centre": Q(1, 4)} if name == "radius" else {name: 0}
        points = truth.rim(centre, radius, 12)
        with mpmath.workdps(20):
            margins = [min(rules.region_margins(z, limits, time).values()) for z in points]
        # The limit that just cuts off the worst or the best point, or just fails to.
        edge = rng.choice([min(margins), max(margins)]) + rng.choice([-0.2, -1e-9, 1e-9, 0.2])
        if mpmath.isinf(edge):
            continue
        limit = Q(float(edge))
        limits[name] = -limit if name == "radius" else limit
        for answer in truth.coarsely(
            lambda: Region(spelt(limits), time, 1).holds((centre, radius))
        ):  # noqa: B023
            assert answer is not Answer.YES or min(margins) > mp(limit)
            assert answer is not Answer.NO or max(margins) <= mp(limit)
            answers.append(answer)
    assert min(answers.count(answer) for answer in Answer) > 50


def test_a_point_nearer_to_the_boundary_than_logarithms_and_cosines_are_computed():
    with mpmath.workdps(400):
        for rng in truth.seeded(40):
            size = 1 - rng.choice([Q(1, 10**40), 1]) * abs(truth.fraction(rng, Q(1, 7)))
            rate, side = -mpmath.log(mp(size)), rng.choice([-1, 1])
            wrong = Answer.NO if side > 0 else Answer.YES
            nudge = 1 - side * mpmath.mpf(10) ** -200
            decay = Region({"decay": str(truth.exact(rate * nudge))}, "discrete", 1)
            assert decay.holds(((size, Q(0)), Q(0))) is not wrong
            # With ζ = 3/5 the widest angle is 4/3 of the rate. This point has a rational modulus.
            t = truth.exact(mpmath.tan(rate * nudge * 2 / 3))
            z = (size * (1 - t * t) / (1 + t * t), size * 2 * t / (1 + t * t))
            assert Region({"damping": "3/5"}, "discrete", 1).holds((z, Q(0))) is not wrong


def test_a_negative_pole_whose_angle_is_within_a_hair_of_the_widest():
    for nudge in (-1e-37, 1e-37):
        size = truth.exact(mpmath.exp(-(mpmath.pi + nudge) * 3 / 4))
        answer = Region({"damping": "3/5"}, "discrete", 1).holds(((-size, Q(0)), Q(0)))
        assert answer is not (Answer.NO if nudge > 0 else Answer.YES)


BOUNDARIES = [  # a region, a time, a point on its boundary, and points inside it
    ({"decay": 1}, "continuous", (Q(-1), Q(2)), [Q(-3, 2), Q(-2), Q(-4)]),
    ({"damping": "3/5"}, "continuous", (Q(-3), Q(4)), [Q(-3), Q(-5)]),
    ({"radius": 5, "centre": 1}, "continuous", (Q(4), Q(4)), [Q(1), Q(2), Q(-3, 2), Q(7, 2)]),
    ({"decay": 0}, "discrete", (Q(3, 5), Q(4, 5)), [Q(0), Q(1, 2), Q(-1, 2)]),
]


@pytest.mark.parametrize(("limits", "time", "edge", "within"), BOUNDARIES)
def test_a_root_on_the_boundary_is_found_exactly(limits, time, edge, within):
    region, (x, y), others = Region(limits, time, 1), edge, [(x, Q(0)) for x in within]
    assert region.is_touched_by(truth.polynomial([(x, y), (x, -y), *others]))
    x -= Q(1, 10**30)
    assert not region.is_touched_by(truth.polynomial([(x, y), (x, -y), *others]))


def test_the_unit_circle_is_no_boundary_of_a_region_that_reaches_beyond_it():
    assert not Region({"decay": -1}, "discrete", 1).is_touched_by([Q(1), Q(-1)])
