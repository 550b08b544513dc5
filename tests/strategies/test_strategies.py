"""The strategies deliver what their arguments promise. Ranks here are sympy's, not the oracle's."""

import re
from collections import Counter
from fractions import Fraction
from itertools import combinations

import numpy as np
import pytest
import sympy
from hypothesis import HealthCheck, Phase, find, given, seed, settings

import kmverify
from kmverify import strategies
from kmverify.strategies import parameters, problems, reachable_pairs, structures
from kmverify.strategies.request_draws import KINDS


def draws(strategy, count=60):
    found = []

    @seed(0)
    @settings(
        max_examples=count,
        database=None,
        deadline=None,
        suppress_health_check=[HealthCheck.too_slow],
    )
    @given(strategy)
    def collect(value):
        found.append(value)

    collect()
    return found


def exact_matrix(rows):
    return sympy.Matrix([[sympy.Rational(*x.as_integer_ratio()) for x in row] for row in rows])


def indices_of(A, B):
    A, B = (exact_matrix(M).to_DM().to_field() for M in (A, B))
    krylov, ranks = B, [0, B.rank()]
    while ranks[-1] > ranks[-2]:
        krylov = B.hstack(A * krylov)
        ranks.append(krylov.rank())
    return tuple(int(sum(np.diff(ranks) > k)) for k in range(ranks[1]))


def meets_rosenbrock(indices, blocks):
    return all(
        sum(sum(sizes[:k]) for sizes in blocks.values()) >= sum(indices[:k])
        for k in range(1, len(indices) + 1)
    )


def test_each_hard_feature_is_at_least_one_draw_in_twenty():
    drawn, seen = draws(problems(max_states=8), 500), Counter()
    assert len(drawn) == 500
    for problem in drawn:
        indices, blocks = indices_of(problem.A, problem.B), problem.blocks
        assert sum(indices) == problem.n <= 8 and len(indices) == problem.m
        assert meets_rosenbrock(indices, blocks) and problem.F is None
        assert np.array_equal(np.asarray(problem.A, float), np.array(problem.A, object))
        coefficients = [int(c) for c in exact_matrix(problem.A).to_DM().charpoly()]
        seen["defective"] += any(sizes[0] > 1 for sizes in blocks.values())
        seen["defective complex"] += any(z.imag and sizes[0] > 1 for z, sizes in blocks.items())
        seen["complex, several"] += any(z.imag and len(sizes) > 1 for z, sizes in blocks.items())
        seen["shared"] += any(np.polyval(coefficients, z) == 0 for z in blocks)
        seen["uneven"] += indices[0] - indices[-1] >= 2
    assert len(seen) == 5 and min(seen.values()) >= 25, seen


@pytest.mark.parametrize("indices", [(1,), (4,), (1, 1, 1), (4, 1), (3, 3, 1)])
def test_pairs_have_the_chosen_indices_however_distorted(indices):
    pairs = reachable_pairs(indices=indices, max_condition=1e9, max_scaling=1e9, min_coupling=1e-9)
    assert {indices_of(A, B) for A, B in draws(pairs, 15)} == {indices}


def test_indices_cover_every_partition_within_the_bounds():
    found = draws(strategies.controllability_indices(min_states=6, min_inputs=2, max_inputs=3), 200)
    assert set(found) == {(5, 1), (4, 2), (3, 3), (4, 1, 1), (3, 2, 1), (2, 2, 2)}


@pytest.mark.parametrize("admissible", [True, False])
@pytest.mark.parametrize("indices", [(2,), (2, 1, 1), (3, 3), (5, 2)])
def test_structures_are_admissible_or_not_as_asked(indices, admissible):
    for blocks in draws(structures(indices, admissible=admissible), 30):
        assert sum(map(sum, blocks.values())) == sum(indices)
        assert all(blocks[pole.conjugate()] == sizes for pole, sizes in blocks.items())
        assert meets_rosenbrock(indices, blocks) == admissible


def test_real_and_distinct_poles_on_request():
    for problem in draws(problems(min_states=12, allow_complex=False, max_multiplicity=1), 10):
        assert len(set(problem.poles)) == 12 and not np.iscomplex(problem.poles).any()


def test_float_flavour_is_rounded_float64():
    drawn = draws(problems(exact=False, with_gain=True))
    entries = [x for p in drawn for M in (p.A, p.B) for row in M for x in row]
    assert all(type(x) is float for x in entries)
    assert sum(Fraction(x).denominator > 2**40 for x in entries) > len(entries) / 2


def test_poles_cluster_down_to_the_gap_and_no_further():
    gaps = [
        abs(complex(z) - complex(w))
        for problem in draws(problems(min_states=3, min_pole_gap=1e-6), 100)
        for z, w in combinations(set(problem.poles), 2)
    ]
    assert 1e-6 <= min(gaps) < 1e-5


def test_weak_coupling_is_near_an_unreachable_pair_of_ordinary_size():
    def distance(A, B):
        pencil = np.hstack([np.array(A, float), np.array(B, float)])
        return np.linalg.svd(pencil, compute_uv=False)[-1] / max(1, np.abs(pencil).max())

    weak = draws(reachable_pairs(min_states=3, min_coupling=1e-9))
    assert min(distance(*pair) for pair in weak) < 1e-6
    assert max(np.abs(np.array(A, float)).max() for A, _ in weak) < 1e4


@pytest.mark.parametrize("control", ["max_condition", "max_scaling"])
def test_stretching_makes_large_entries(control):
    def largest(**options):
        pairs = draws(reachable_pairs(min_states=3, **options))
        return max(np.abs(np.array(A, float)).max() for A, _ in pairs)

    assert largest() < 1e4 and 1e6 < largest(**{control: 1e8}) < 1e14


@pytest.mark.parametrize("exact", [True, False])
def test_parameters_are_compatible(exact):
    problem = kmverify.Problem(np.eye(5), np.eye(5)[:, :2], [-1j, 3, 1j, 1j, -1j])
    found = np.array(draws(parameters(problem, exact=exact)), complex)
    assert found.shape[1:] == (2, 5) and found[:, :, :2].imag.any()
    assert not found[:, :, 2].imag.any()
    assert np.array_equal(found[:, :, :2].conj(), found[:, :, 3:])


def test_a_failure_shrinks_to_small_integers():
    smallest = find(
        problems(max_states=8, max_scaling=1e6, min_pole_gap=1e-6),
        lambda problem: any(sizes[0] > 1 for sizes in problem.blocks.values()),
        settings=settings(database=None, derandomize=True),
    )
    assert smallest == kmverify.Problem([[0, 1], [0, 0]], [[0], [1]], [-1, -1], {-1: [2]})


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"min_states": 0}, "min_states must be an integer"),
        ({"max_states": 2.5}, "max_states must be an integer"),
        ({"min_states": 5, "max_states": 4}, "no pair fits"),
        ({"min_inputs": 3, "max_states": 2}, "as many states as inputs"),
        ({"indices": [2, 0]}, "positive integers"),
        ({"indices": [2, 2], "max_states": 3}, "do not fit"),
        ({"indices": [1, 1], "admissible": False}, "more states than inputs"),
        ({"admissible": False, "with_gain": True}, "none can be planted"),
        ({"admissible": False, "max_multiplicity": 1}, "repeated poles"),
        ({"max_condition": 0.5}, "max_condition must be"),
        ({"max_scaling": float("nan")}, "max_scaling must be"),
        ({"min_coupling": 0}, "min_coupling must be"),
        ({"min_pole_gap": 1e-20, "exact": False}, "min_pole_gap must be"),
    ],
)
def test_bad_arguments_are_refused_at_once(options, cause):
    with pytest.raises(kmverify.InputError, match=cause):
        problems(**options)


@pytest.mark.parametrize("strategy", [structures, parameters])
def test_a_bad_first_argument_is_refused(strategy):
    with pytest.raises(kmverify.InputError):
        strategy(3)


@pytest.mark.parametrize(
    "strategy",
    [
        problems(max_states=3, with_gain=True),
        problems(max_states=3, with_gain=True, exact=False),
        problems(max_states=3, min_pole_gap=1e-30, max_scaling=1e30),
        *(strategies.requests(kind, max_states=3) for kind in KINDS),
    ],
)
def test_a_failing_example_can_be_pasted(strategy):
    drawn = []

    @seed(0)
    @settings(
        database=None,
        deadline=None,
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
    )
    @given(strategy)
    def fails_on_a_later_example(problem):
        drawn.append(problem)
        assert problem.n < 3

    with pytest.raises(AssertionError) as failure:
        fails_on_a_later_example()
    printed = re.search(r"problem=(Problem\(.*\)),\n", "\n".join(failure.value.__notes__))[1]
    assert eval(printed, {"Problem": kmverify.Problem}) == drawn[-1]
    assert "_" not in printed  # no private field
