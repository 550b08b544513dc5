"""Rosenbrock's and Zaballa's conditions against linear algebra, on the smallest cases."""

import random
from itertools import product

import pytest
from zaballa import attainable, check_all, pair, partitions, real_jordan

from kmverify import exact


@pytest.mark.parametrize("n", [2, 3, 4])
def test_condition_is_met_exactly_when_a_gain_exists(n):
    assert len(check_all(n)) == 4  # both answers were met, with and without fixed modes


@pytest.mark.parametrize("fixed", [{0: [2, 1]}, {0: [1], 1: [2]}, {0: [1, 1, 1]}])
def test_listing_around_fixed_modes(fixed):
    (A, B), poles, rng = pair([3, 1], fixed), [0] * 5 + [1] * 2, random.Random(0)
    everything = [{0: a, 1: b} for a, b in product(partitions(5), partitions(2))]
    expected = [blocks for blocks in everything if attainable(A, B, real_jordan(blocks), rng)]
    assert sorted(map(str, exact.admissible_structures(A, B, poles))) == sorted(map(str, expected))
    assert exact.count_structures(A, B, poles) == len(expected) > 1
    assert all(blocks in expected for blocks in exact.sample_structures(A, B, poles, count=20))
