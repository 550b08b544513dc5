"""Whether the poles land, against the rules worked out in mpmath."""

from fractions import Fraction as Q
from itertools import permutations
from unittest import mock

import pytest
from proofs import rules, truth
from proofs.truth import at_most, mp, spelt

import kmoracle
from kmoracle.arithmetic import balls
from kmoracle.arithmetic.budget import Budget
from kmoracle.bounds import coefficients
from kmoracle.bounds import discs as oracle_discs
from kmoracle.bounds import landing as oracle_landing
from kmoracle.checker import Refused, landing, rounding
from kmoracle.checker import discs as limits
from kmoracle.checker.claim import ClaimReader
from kmoracle.checker.reading import Answer
from kmoracle.roots.enclosure import Root


def request(rng):
    """Slow, fast, unstable and zero poles, some of them repeated, under tolerances of any size."""
    time = rng.choice(["continuous", "discrete", "discrete"])
    x = rng.choice([-1, 1]) * truth.decades(rng, -4, 1) + (time == "discrete")
    first = rng.choice([[(x, Q(0))], [(x, Q(0))], [(x, Q(1, 64)), (x, Q(-1, 64))]])
    poles = first * rng.choice([1, 2, 2]) + rng.choice([[], [], [(Q(0), Q(0))], [(Q(1), Q(0))]])
    return poles, rng.choice([Q(1, 10**6), Q(1, 50)]), time, rng.choice([0, 0, 0, Q(1, 300)])


def read(M, poles, tol, time, atol):
    n = len(M)
    problem = {"A": M, "B": [[0]] * n, "F": [[0] * n], "poles": poles}
    problem |= {"tol": tol, "time": time, "atol": atol}
    return ClaimReader(spelt(problem), {}, rounding.looks_rounded).read()


def test_checker_roots_and_shortened_numbers_err_to_the_side_that_is_asked_for():
    for rng in truth.seeded(100):
        x, order = truth.decades(rng, -30, 1) + Q(1, 3**300), rng.randint(1, 9)
        low, high = (limits.nth_root(x, order, up=up) for up in (False, True))
        assert low**order <= x <= high**order
        assert limits.shortened(x, up=False) <= x <= limits.shortened(x, up=True)


def test_checker_radii_and_the_allowance_are_enclosed():
    for rng in truth.seeded(24):
        asked = request(rng)
        poles, true = asked[0], rules.discs(*asked)
        claim = read(truth.identity(len(poles)), *asked)
        for up in (False, True):
            discs = limits.Discs(claim)
            order = poles.count(poles[0])
            found = [
                (x, true[0].radius) for x in truth.coarsely(discs.radius, poles[0], order, up=up)
            ]
            for pairs in truth.coarsely(discs.spans_and_drifts, up=up):
                found += zip(limits.allowance(pairs), rules.allowance(true), strict=True)
            with mock.patch.object(limits, "_SHORT_BITS", 2):
                pairs = discs.spans_and_drifts(up=up)
            found += zip(limits.allowance(pairs), rules.allowance(true), strict=True)
            assert all(at_most(y, x) if up else at_most(x, y) for x, y in found)


def test_checker_disc_of_a_root_against_the_rim_of_a_pole():
    answers = []
    for rng in truth.seeded(200):
        asked = request(rng)
        pole, true = asked[0][0], rules.discs(*asked)[0]
        discs = limits.Discs(read(truth.identity(len(asked[0])), *asked))
        reach = Q(float(true.radius))
        share = rng.choice([-1, 1]) * rng.choice([Q(1, 2), Q(9, 10), Q(11, 10), Q(3, 2)])
        root = ((pole[0] + share * reach, pole[1]), reach * rng.choice([0, Q(1, 20), Q(3, 10)]))
        landed = [rules.lands_on(z, true, true.radius) for z in truth.rim(*root, 4)]
        surely = truth.coarsely(discs.lands, root, pole, surely=True)
        maybe = truth.coarsely(discs.lands, root, pole, surely=False)
        assert all(landed) or not any(surely)
        assert not any(landed) or all(maybe)
        answers.append((surely[0], maybe[0]))
    assert len(set(answers)) == 3


def displaced(rng, poles, discs):
    """Roots that are moved as a whole, split, or both, by about what some rule allows."""
    disc = discs[0]
    ring = (2 * disc.span * disc.drift) ** 0.5
    move = Q(float(rng.choice([disc.drift, disc.tolerance]))) * rng.choice([-1, 1])
    move *= rng.choice([Q(1, 1000), Q(9, 10), Q(11, 10)])
    split = Q(float(rng.choice([disc.tolerance, ring, ring, disc.radius])))
    split *= rng.choice([Q(1, 1000), Q(9, 10), Q(11, 10)])
    roots = []
    for k, (x, y) in enumerate(poles):
        is_second = poles.index((x, y)) < k
        roots.append(
            (x + move + (split if is_second else -split), y) if x == poles[0][0] else (x, y)
        )
    return roots


def answer(claim, witnesses):
    return landing.locate(claim.loop, limits.Discs(claim), spelt(witnesses)).lands


def test_checker_no_matching_and_no_crowded_set_proves_a_wrong_landing():
    answers = []
    for k, rng in enumerate(truth.seeded(200)):
        asked = request(rng)
        poles, true = asked[0], rules.discs(*asked)
        roots = displaced(rng, poles, true)
        lands = rules.lands([mp(z) for z in roots], true)
        claim = read(truth.real_jordan([(z, 1) for z in roots if z[1] >= 0]), *asked)
        gap = min((abs(mp(z) - mp(w)) for z in roots for w in roots if z != w), default=1)
        radius = Q(float(min(gap / 20, true[0].tolerance / 5))) * rng.choice([0, 1])
        discs = [{"centre": (x + radius / 2, y), "radius": radius, "count": 1} for x, y in roots]
        n = len(roots)
        everyone = list(range(n))
        located = {"discs": discs, "matching": everyone}
        proposals = [
            {},
            {"roots": located},
            {"roots": {**located, "matching": rng.sample(everyone, n)}},
            {"roots": {**located, "crowded": rng.sample(everyone, rng.randint(1, n))}},
            {"roots": located, "spread": rng.sample(everyone, rng.randint(1, n))},
        ]
        run = truth.coarsely if k % 8 == 0 and n == 2 else truth.finely
        for witnesses in proposals:
            for found in run(answer, claim, witnesses):
                assert found is not (Answer.NO if lands else Answer.YES)
                answers.append(found)
    assert min(answers.count(found) for found in Answer) > 80


def test_checker_pole_error_covers_the_whole_disc():
    for rng in truth.seeded(10):
        root, pole, radius = truth.fraction(rng), (truth.fraction(rng), Q(1, 3)), Q(1, 8)
        witness = {"discs": [{"centre": root, "radius": radius, "count": 1}], "matching": [0]}
        arguments = [Q(1), -root], [pole], spelt(witness), lambda *_, surely: True
        for found in truth.coarsely(landing.match, *arguments):
            assert at_most(abs(mp(root) - mp(pole)) + mp(radius), found.error)


@pytest.mark.parametrize("change", [{"matching": [0, 0]}, {"crowded": [0, 0]}, {"crowded": []}])
def test_checker_no_pole_and_no_root_counts_twice(change):
    roots, poles = [Q(-1), Q(-1) - Q(1, 10**7)], [(Q(-1), Q(0)), (Q(-2), Q(0))]
    M = truth.real_jordan([((x, 0), 1) for x in roots])
    claim = read(M, poles, Q(1, 10**6), "continuous", 0)
    discs = [{"centre": x, "radius": 0, "count": 1} for x in roots]
    with pytest.raises(Refused):
        answer(claim, {"roots": {"discs": discs, "matching": [0, 1], **change}})


def test_checker_sides_of_a_pole_whose_disc_crosses_the_boundary():
    pole = (Q(-1, 100), Q(0))
    discs = limits.Discs(read(truth.identity(1), [pole], Q(1, 10**6), "continuous", 1))
    astride = ((Q(0), Q(0)), Q(1, 100))
    for lands in (discs.lands, discs.lands_as_simple):
        assert lands(astride, pole, surely=False) and not lands(astride, pole, surely=True)


def test_checker_pole_within_the_floor_of_the_boundary_is_not_stable():
    pole = (1 - Q(95, 10**14), Q(0))
    discs = limits.Discs(read(truth.identity(1), [pole], Q(1, 10**6), "discrete", 0))
    assert not any(truth.coarsely(discs.is_stable, pole))


def double_poles(cases):
    """A sampled double pole, and two roots that are near one limit of the polynomial condition."""
    for rng in truth.seeded(cases):
        asked = [(1 - truth.decades(rng, -3, -2), Q(0))] * 2, Q(1, 10**6), "discrete", 0
        true = rules.discs(*asked)
        pole, disc = asked[0][0][0], true[0]
        near = rng.choice([Q(97, 100), Q(103, 100)])
        move, split = rng.choice(
            [
                (Q(float(disc.tolerance)) * near, Q(float(disc.tolerance)) / 200),
                (0, Q(float((2 * disc.span * disc.drift) ** 0.5)) * near),
            ]
        )
        yield rng, asked, true, [(pole - move - split, Q(0)), (pole - move + split, Q(0))]


def test_checker_polynomial_condition_near_each_of_its_limits():
    answers = set()
    for rng, asked, true, roots in double_poles(60):
        lands = rules.lands([mp(z) for z in roots], true)
        claim = read(truth.real_jordan([(z, 1) for z in roots]), *asked)
        # Two discs of their own, or a wide one for both, whose middle is nearer to the pole.
        discs = [{"centre": z, "radius": 0, "count": 1} for z in roots]
        if rng.random() < 0.5:
            width = Q(float(true[0].tolerance)) / 2
            discs = [{"centre": roots[0][0] + width / 5, "radius": width, "count": 2}]
        located = {"roots": {"discs": discs, "matching": [0, 1]}}
        for witnesses in (located, {**located, "spread": [0]}):
            with mock.patch.object(limits, "_SHORT_BITS", rng.choice([1, 160])):
                found = truth.finely(answer, claim, witnesses)
            assert (Answer.NO if lands else Answer.YES) not in found
            answers.update(found)
    assert len(answers) == 3


def test_checker_fixed_mode_whose_disc_crosses_the_limit_of_its_drift():
    """The plant looks rounded, so the mode may be 1e-7 from its pole, or tol if that is more."""
    for tol, width in [(Q(1, 10**12), Q(1, 10**6)), (Q(1, 10**3), Q(1, 10**2))]:
        mode = Q(-0.9)
        claim = read([[mode]], [(mode + width / 100, Q(0))], tol, "continuous", 0)
        witness = {"discs": [{"centre": str(mode), "radius": str(width), "count": 1}]}
        witness["matching"] = [0]
        assert landing.fixed_modes_fit(limits.Discs(claim), witness) is Answer.UNKNOWN
        with pytest.raises(Refused):
            landing.fixed_modes_fit(limits.Discs(claim), {**witness, "crowded": [0]})


def slots(poles, tol, time, atol):
    n = len(poles)
    plant = truth.identity(n).tolist(), [[1]] * n
    problem = kmoracle.Problem(*plant, [*map(truth.scalar, poles)], tol=tol, time=time, atol=atol)
    return oracle_discs.slots(problem)


def fraction(x):
    return Q(int(x.p), int(x.q))


def test_oracle_limits_of_each_pole_are_enclosed():
    for rng in truth.seeded(60):
        asked = request(rng)
        with poor_roots(rng), truth.low_precision(rng.choice([10, 320])):
            for disc, own in zip(slots(*asked), rules.discs(*asked), strict=True):
                assert truth.encloses(balls.ends(disc.radius), own.radius)
                assert truth.encloses(map(fraction, disc.tolerance), own.tolerance)
                assert truth.encloses(map(fraction, disc.drift), own.drift)
                assert truth.encloses(map(fraction, disc.coefficient_size), own.span)
                assert disc.side == own.side


def poor_square_root(square, usual=oracle_discs.square_root):
    low, high = usual(square)
    return low * 7 / 8, high * 9 / 8


def poor_roots(rng):
    """Half of the time, the oracle's discs have square roots that are an eighth off."""
    return mock.patch.object(
        oracle_discs, "square_root", rng.choice([oracle_discs.square_root, poor_square_root])
    )


def test_oracle_point_or_ball_against_the_rim_of_a_pole():
    answers = set()
    for rng in truth.seeded(300):
        asked = request(rng)
        pole, true = asked[0][0], rules.discs(*asked)[0]
        reach = Q(float(true.radius))
        z = (pole[0] + reach * rng.choice([-1, 1]) * rng.choice([Q(49, 50), Q(51, 50), 2]), pole[1])
        width = reach * rng.choice([0, Q(1, 100), Q(1, 10)])
        root = Root(truth.box(z, width), None if width else truth.scalar(z))
        with poor_roots(rng), balls.precision(112):
            table = oracle_landing.tabulate([root], slots(*asked)[:1])
        for point in truth.rim(z, width, 2):
            assert table.is_inside(0, 0) in (None, rules.lands_on(point, true, true.radius))
            assert truth.encloses((table.low[0, 0], table.high[0, 0]), abs(point - mp(pole)))
        answers.add(table.is_inside(0, 0))
    assert len(answers) == 3


def test_oracle_point_between_the_two_bounds_on_a_margin_is_not_decided():
    with mock.patch.object(oracle_discs, "square_root", poor_square_root):
        [disc] = slots([(Q(9999, 10000), Q(0))], Q(1, 10**6), "discrete", 0)
    for share in (Q(99, 100), Q(101, 100)):  # of the radius, which is a thousandth of the margin
        assert disc.holds(disc.centre + share / 10**7) is None


def test_oracle_balls_that_straddle_the_limit_of_a_simple_pole_confirm_nothing():
    """A double pole has moved as a whole, by a little more than tol."""
    discs = slots([(Q(-1), Q(0))] * 2, Q(1, 10**6), "continuous", 0)
    root = Root(truth.box((-1 - Q(100001, 10**11), Q(0)), Q(1, 10**10)))
    assert oracle_landing.confirm([root, root], discs) is None


def assert_true_of(found, roots, true):
    """Whatever the landing claims must hold of these roots."""
    values = [mp(z) for z in roots]
    assert found.lands in (None, rules.lands(values, true))
    distances = [[abs(z - disc.centre) for disc in true] for z in values]
    orders = permutations(range(len(roots)))
    error = min(max(distances[i][k] for i, k in enumerate(order)) for order in orders)
    assert truth.encloses((found.error.lower, found.error.upper), error)


def test_oracle_landing_at_low_precision_and_from_wide_balls():
    answers = []
    cases = list(double_poles(60))
    for rng in truth.seeded(200):
        asked = request(rng)
        true = rules.discs(*asked)
        cases.append((rng, asked, true, displaced(rng, asked[0], true)))
    for rng, asked, true, roots in cases:
        loop = truth.loop_of(truth.real_jordan([(z, 1) for z in roots if z[1] >= 0]), asked[0])
        width = Q(float(true[0].tolerance)) * rng.choice([Q(1, 10**6), Q(1, 10)])
        wide = [Root(truth.box((x + width / 2, y), width)) for x, y in roots]
        with poor_roots(rng):
            discs = slots(*asked)
            found = [oracle_landing.locate(discs, loop, Budget(max_bits=rng.choice([20, 320])))]
            found.append(oracle_landing.confirm(wide, discs))
            with balls.precision(112):
                matched = oracle_landing._match(wide, discs)
                if matched.lands:
                    excess = coefficients.excess(loop, discs)
                    found.append(oracle_landing._with_excess(matched, discs, excess))
            found.append(oracle_landing.confirm_spread(wide, discs))
        for each in filter(None, found):
            assert_true_of(each, roots, true)
            answers.append(each.lands)
    assert min(answers.count(each) for each in (True, False, None)) > 10


def test_oracle_excess_is_proven_only_beyond_the_widest_allowance():
    for rng, asked, true, roots in double_poles(80):
        loop = truth.loop_of(truth.real_jordan([(z, 1) for z in roots]), asked[0])
        errors = rules.coefficient_errors([mp(z) for z in roots], true)
        is_within = all(errors <= rules.allowance(true))
        width = abs(roots[0][0] - roots[1][0]) * rng.choice([0, Q(1, 30)])
        wide = [truth.box(z, width) for z in roots]
        with poor_roots(rng), balls.precision(112):
            discs = slots(*asked)
            found = coefficients.excess(loop, discs), coefficients.excess_of_roots(wide, discs)
        for excess in found:
            assert is_within if excess is None else not (excess.proven and is_within)


def test_oracle_table_of_a_large_loop_whose_far_pairs_are_measured_in_floats():
    # The poles may be close and far from the origin, so that floats lose the gaps between them.
    for step, tol, width in [
        (Q(1, 7), Q(1, 10**13), 0),
        (Q(1, 7), Q(1, 10**13), Q(1, 700)),
        (Q(1, 7), Q(1, 5), 0),
        (Q(1, 7 * 10**10), Q(1, 10**13), 0),
    ]:
        poles = [(-1 - k * step, Q(0)) for k in range(14)]
        asked = poles, tol, "continuous", 0
        true = rules.discs(*asked)
        roots = [(x + step / 3, y) for x, y in poles]
        with balls.precision(112):
            wide = [Root(truth.box((x + Q(width) / 2, y), width)) for x, y in roots]
            table = oracle_landing.tabulate(wide, slots(*asked))
        for i, j in permutations(range(14), 2):
            z = mp(roots[i])
            assert truth.encloses((table.low[i, j], table.high[i, j]), abs(z - true[j].centre))
            assert table.is_inside(i, j) in (None, rules.lands_on(z, true[j], true[j].radius))
