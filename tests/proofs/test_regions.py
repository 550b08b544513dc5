"""Whether a root lies in a region, and how far it is from the boundary."""

from fractions import Fraction as Q
from unittest import mock

import mpmath
import pytest
from flint import acb, fmpq_poly
from proofs import rules, truth
from proofs.truth import mp, spelt

import kmoracle
from kmoracle.arithmetic import balls
from kmoracle.bounds import regions as oracle_regions
from kmoracle.checker import regions
from kmoracle.checker.reading import Answer
from kmoracle.checker.regions import Region
from kmoracle.roots.enclosure import Root

TIMES = ("continuous", "discrete")


def test_checker_disc_against_a_region_whose_boundary_passes_near_it():
    answers = []
    for rng in truth.seeded(400):
        (centre, radius), time = truth.disc(rng), rng.choice(TIMES)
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
        regions_made = truth.finely(Region, spelt(limits), time, 1)  # none, if out of range
        for answer in [x for r in regions_made for x in truth.coarsely(r.holds, (centre, radius))]:
            assert answer is not Answer.YES or min(margins) > mp(limit)
            assert answer is not Answer.NO or max(margins) <= mp(limit)
            answers.append(answer)
    assert min(answers.count(answer) for answer in Answer) > 50


def test_checker_point_nearer_to_the_boundary_than_logarithms_and_cosines_are_computed():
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


def test_checker_negative_pole_whose_angle_is_within_a_hair_of_the_boundary():
    for nudge in (-1e-37, 1e-37):
        size = truth.exact(mpmath.exp(-(mpmath.pi + nudge) * 3 / 4))
        answer = Region({"damping": "3/5"}, "discrete", 1).holds(((-size, Q(0)), Q(0)))
        assert answer is not (Answer.NO if nudge > 0 else Answer.YES)


BOUNDARIES = [  # a region, a time, a point on its boundary, and points inside it
    ({"decay": 1}, "continuous", (Q(-1), Q(2)), [Q(-3, 2), Q(-2), Q(-4)]),
    ({"damping": "3/5"}, "continuous", (Q(-3), Q(4)), [Q(-3), Q(-4)]),
    ({"radius": 5, "centre": 1}, "continuous", (Q(4), Q(4)), [Q(1), Q(2), Q(-3, 2), Q(7, 2)]),
    ({"decay": 0}, "discrete", (Q(3, 5), Q(4, 5)), [Q(0), Q(1, 2), Q(-1, 2)]),
]


@pytest.mark.parametrize(("limits", "time", "edge", "within"), BOUNDARIES)
def test_checker_root_on_the_boundary_is_found_exactly(limits, time, edge, within):
    region, (x, y), others = Region(limits, time, 1), edge, [(x, Q(0)) for x in within]
    assert region.is_touched_by(truth.polynomial([(x, y), (x, -y), *others]))
    x -= Q(1, 10**30)
    assert not region.is_touched_by(truth.polynomial([(x, y), (x, -y), *others]))


def test_checker_unit_circle_is_no_boundary_of_a_region_that_reaches_beyond_it():
    assert not Region({"decay": -1}, "discrete", 1).is_touched_by([Q(1), Q(-1)])


def test_checker_angles_of_a_disc_against_the_widest_allowed():
    """With ζ = 3/5 that is 4/3 of the rate. The cosine is as wrong as its slack allows."""
    with mpmath.workdps(200):
        for rng in truth.seeded(150):
            centre, radius = truth.disc(rng)
            if rng.random() < 0.5:  # near the imaginary axis, where the modulus matters most
                centre, radius = (centre[0] / 8, Q(1)), min(radius, Q(1, 2))
            if radius == 0:  # a rational modulus, so that only the cosine is inexact
                t = centre[0]
                centre = ((1 - t * t) / (1 + t * t), 2 * t / (1 + t * t))
            middle, size = abs(mpmath.arg(mp(centre))), abs(mp(centre))
            half = mpmath.asin(mp(radius) / size) if mp(radius) < size else mpmath.pi
            least, most = max(middle - half, 0), min(middle + half, mpmath.pi)
            assert abs(mp(regions._cosine(truth.exact(most))) - mpmath.cos(most)) < 1e-150
            for surely, edge in [(True, most * (1 - mp(Q(1, 10**150)))), (False, least + 1e-150)]:
                error = rng.choice([-1, 1]) * Q(9, 10**141)
                cosine = truth.exact(mpmath.cos(edge)) + error
                arguments = (centre, radius), truth.exact(edge * 3 / 4), Q(3, 5)
                with mock.patch.object(regions, "_cosine", return_value=cosine):
                    answers = truth.coarsely(regions._is_damped, *arguments, surely=surely)
                assert set(answers) == {not surely}


def test_checker_disc_about_the_origin_has_every_angle():
    disc = ((Q(1, 10), Q(0)), Q(1, 5))
    assert not regions._is_damped(disc, Q(2), Q(3, 5), surely=True)


def any_region(rng):
    choices = {
        "decay": truth.fraction(rng, Q(1, 4)),
        "damping": Q(rng.randint(0, 9), 10),
        "radius": abs(truth.fraction(rng)),
    }
    limits = dict(rng.sample(sorted(choices.items()), rng.choice([1, 1, 2])))
    return {**limits, "centre": Q(1, 4)} if "radius" in limits else limits


def test_oracle_margins_hold_for_every_point_of_a_ball():
    for rng in truth.seeded(300):
        (centre, radius), time, limits = truth.disc(rng), rng.choice(TIMES), any_region(rng)
        radius /= 4
        with balls.precision(rng.choice([10, 64])):
            ball = truth.box(centre, radius)
            found = oracle_regions.margins(ball, kmoracle.Region(**limits), time)
            is_stable = oracle_regions.is_stable(Root(ball), time)
        is_inside = oracle_regions.is_inside(found.values())
        for z in truth.rim(centre, radius * Q(999, 1000), 4):
            true = rules.region_margins(z, limits, time)
            assert all(truth.encloses(found[name], true[name]) for name in true)
            assert is_inside in (None, min(true.values()) > 0)
            assert is_stable in (None, rules.margin(z, time) > 0)


def test_oracle_margins_of_a_ball_about_zero_in_discrete_time():
    """Its worst point is on the negative axis, unless it reaches beyond the unit circle."""
    for rng in truth.seeded(20):
        radius, limits = truth.decades(rng, -3, 1), {"decay": 0, "damping": 0}
        with balls.precision(rng.choice([10, 64])):
            ball = acb(balls.plus_or_minus(balls.real(radius)))
            found = oracle_regions.margins(ball, kmoracle.Region(**limits), "discrete")
        for z in (-mp(radius), mp(radius)):
            true = rules.region_margins(z, limits, "discrete")
            assert all(truth.encloses(found[name], true[name]) for name in true)


def test_oracle_clearance_keeps_a_whole_disc_on_one_side():
    cleared = 0
    for rng in truth.seeded(300):
        (centre, _), time, limits = truth.disc(rng), rng.choice(TIMES), any_region(rng)
        radius = rng.choice([0, Q(1, 20)])
        with balls.precision(rng.choice([10, 64])):
            ball = truth.box(centre, radius)
            clearance = oracle_regions.clearance(ball, kmoracle.Region(**limits), time)
        if clearance:
            with mpmath.workdps(20):
                points = truth.rim(centre, (radius + clearance) * (1 - Q(1, 10**9)), 32)
                margins = [min(rules.region_margins(z, limits, time).values()) for z in points]
            assert min(margins) > 0 or max(margins) < 0
            cleared += 1
    assert cleared > 200


@pytest.mark.parametrize(("limits", "time", "edge", "within"), BOUNDARIES)
def test_oracle_root_on_the_boundary_is_found_exactly(limits, time, edge, within):
    region, (x, y) = kmoracle.Region(**limits), edge
    name = "disc" if "radius" in limits else next(iter(limits))
    for nudge in (0, Q(1, 10**30)):
        known = [(x - nudge, y), (x - nudge, -y), *((x, Q(0)) for x in within)]
        p = fmpq_poly([truth.flint_number(c) for c in truth.polynomial(known)[::-1]])
        assert oracle_regions.touches(p, region, name, time) == (nudge == 0)
    beyond = kmoracle.Region(decay=-1)
    assert not oracle_regions.touches(fmpq_poly([-1, 1]), beyond, "decay", "discrete")
