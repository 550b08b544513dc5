"""A seeded share of the cases in planted.py."""

import pytest
from planted import KINDS, make, outcome


@pytest.mark.parametrize("offset", range(len(KINDS)), ids=list(KINDS))
def test_each_kind_gets_its_verdict(offset):
    seeds = range(offset, 400, len(KINDS))
    assert {seed: outcome(make(seed)) for seed in seeds} == dict.fromkeys(seeds, "right")
