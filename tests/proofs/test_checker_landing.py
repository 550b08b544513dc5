"""The checker's landing, against the rules worked out in mpmath."""

from fractions import Fraction as Q

import pytest
from proofs import rules, truth
from proofs.truth import at_most, mp, spelt

from kmoracle.checker import Refused, landing, rounding
from kmoracle.checker import discs as limits
from kmoracle.checker.claim import ClaimReader
from kmoracle.checker.reading import Answer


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


def test_roots_and_shortened_numbers_err_to_the_side_that_is_asked_for():
    for rng in truth.seeded(100):
        x, order = truth.decades(rng, -30, 1) + Q(1, 3**300), rng.randint(1, 9)
        low, high = (limits.nth_root(x, order, up=up) for up in (False, True))
        assert low**order <= x <= high**order
        assert limits.shortened(x, up=False) <= x <= limits.shortened(x, up=True)


def test_the_radii_and_the_allowance_are_enclosed():
    for rng in truth.seeded(40):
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
            assert all(at_most(y, x) if up else at_most(x, y) for x, y in found)


def test_a_disc_of_a_root_against_the_rim_of_a_pole():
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


def test_no_matching_and_no_crowded_set_proves_a_wrong_landing():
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


def test_the_pole_error_covers_the_whole_disc():
    for rng in truth.seeded(10):
        root, pole, radius = truth.fraction(rng), (truth.fraction(rng), Q(1, 3)), Q(1, 8)
        witness = {"discs": [{"centre": root, "radius": radius, "count": 1}], "matching": [0]}
        arguments = [Q(1), -root], [pole], spelt(witness), lambda *_, surely: True
        for found in truth.coarsely(landing.match, *arguments):
            assert at_most(abs(mp(root) - mp(pole)) + mp(radius), found.error)


@pytest.mark.parametrize("change", [{"matching": [0, 0]}, {"crowded": [0, 0]}, {"crowded": []}])
def test_no_pole_and_no_root_counts_twice(change):
    roots, poles = [Q(-1), Q(-1) - Q(1, 10**7)], [(Q(-1), Q(0)), (Q(-2), Q(0))]
    M = truth.real_jordan([((x, 0), 1) for x in roots])
    claim = read(M, poles, Q(1, 10**6), "continuous", 0)
    discs = [{"centre": x, "radius": 0, "count": 1} for x in roots]
    with pytest.raises(Refused):
        answer(claim, {"roots": {"discs": discs, "matching": [0, 1], **change}})
