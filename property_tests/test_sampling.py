"""Sampling faster must not hide a wrong gain, nor convict a right one."""

import known_sampled
import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from kmverify import verify


@given(
    seed=st.integers(0, 2**32),
    plant=st.sampled_from(known_sampled.PLANTS),
    gain=st.sampled_from(known_sampled.GAINS),
    distance=st.floats(0.01, 0.3),
    exponents=st.lists(st.floats(-4, -1), min_size=2, max_size=2),
    with_blocks=st.booleans(),
)
def test_the_verdict_holds_across_sampling_rates(
    seed, plant, gain, distance, exponents, with_blocks
):
    design = known_sampled.design(np.random.default_rng(seed), plant, gain, distance)
    for exponent in exponents:
        A, B, poles, blocks, K = known_sampled.sampled(design, 10**exponent, with_blocks)
        verdict = verify(A, B, poles, K=K, blocks=blocks, time="discrete").verdict
        if gain == "rounded":
            assert verdict != "fail"
        else:
            assert verdict in ("fail", "undecided")
