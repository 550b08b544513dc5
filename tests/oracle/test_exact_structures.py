"""Listing, counting and sampling admissible structures, against a search of all partitions."""

from collections import Counter
from itertools import islice, product

import numpy as np
import pytest
import sympy
from scipy.linalg import block_diag
from scipy.stats import chisquare
from sympy.utilities.iterables import ordered_partitions

import kmverify
from kmverify import exact


def brunovsky(*indices):
    A = block_diag(*(np.eye(c, k=1) for c in indices))
    return A, np.eye(len(A))[:, np.cumsum(indices) - 1]


def key(blocks):
    return frozenset((pole, tuple(sizes)) for pole, sizes in blocks.items())


def search(indices, poles):
    counts = {pole: count for pole, count in Counter(poles).items() if pole.imag >= 0}
    options = [[parts[::-1] for parts in ordered_partitions(count)] for count in counts.values()]
    for chosen in product(*options):
        blocks = dict(zip(counts, chosen, strict=True))
        blocks |= {pole.conjugate(): sizes for pole, sizes in blocks.items()}
        sums = [sum(sum(sizes[: k + 1]) for sizes in blocks.values()) for k in range(len(indices))]
        if (sums >= np.cumsum(indices)).all():
            yield key(blocks)


CASES = [
    ((3,), [0, 0, 1]),
    ((2, 2), [1j, -1j] * 2),
    ((3, 1), [1j, -1j] * 2),
    ((6, 3, 2), [-1] * 3 + [-2] * 2 + [1j, -1j] * 3),
    ((3, 3, 3, 3), [0] * 7 + [1] * 5),
]


@pytest.mark.parametrize(("indices", "poles"), CASES)
def test_list_and_count(indices, poles):
    pair, expected = brunovsky(*indices), Counter(search(indices, poles))
    assert exact.controllability_indices(*pair) == indices
    assert Counter(map(key, exact.admissible_structures(*pair, poles))) == expected
    assert exact.count_structures(*pair, poles) == len(expected)


def test_samples_are_uniform_and_seeded():
    indices, poles = CASES[3]
    drawn = exact.sample_structures(*brunovsky(*indices), poles, count=1000, seed=1)
    assert drawn[:5] == exact.sample_structures(*brunovsky(*indices), poles, count=5, seed=1)
    tally = Counter(map(key, drawn))
    assert set(tally) == set(search(indices, poles))
    assert chisquare(list(tally.values())).pvalue > 1e-3


def test_given_blocks_are_kept():
    found = exact.admissible_structures(*brunovsky(3, 1), [0, 0, 1, 1], {0: [1, 1]})
    assert list(found) == [{0: [1, 1], 1: [2]}]


def test_large_counts_need_no_listing():
    # With as many inputs as states, each of 20 triple poles has all 3 partitions.
    request = *brunovsky(*[1] * 60), list(range(20)) * 3
    assert exact.count_structures(*request) == 3**20
    assert len(list(islice(exact.admissible_structures(*request), 5))) == 5


def test_refusal_and_offer():
    request = *brunovsky(3, 1), [-1] * 4, {-1: [2, 2]}
    found = exact.admissibility(*request)
    assert not found and found.indices == (3, 1) and found.suggestion == {-1: [3, 1]}
    assert "inequality 1" in found.reason
    assert exact.count_structures(*request) == 0 and not list(exact.admissible_structures(*request))
    with pytest.raises(kmverify.InadmissibleError):
        exact.sample_structures(*request)


def test_a_fixed_mode_must_be_requested():
    pair = [[0, 0], [0, 5]], [1, 0]
    assert exact.controllability_indices(*pair) == (1,)
    assert list(exact.admissible_structures(*pair, [5, 5])) == [{5: [2]}, {5: [1, 1]}]
    assert "fixed mode 5" in exact.admissibility(*pair, [1, 2]).reason
    assert exact.count_structures(*pair, [1, 2]) == 0
    with pytest.raises(kmverify.UnreachableError):
        exact.sample_structures(*pair, [1, 2])


def test_irrational_poles_keep_their_names():
    root = sympy.sqrt(2)
    found = exact.admissible_structures(*brunovsky(1, 1), [root, root])
    assert list(found) == [{root: [2]}, {root: [1, 1]}]
