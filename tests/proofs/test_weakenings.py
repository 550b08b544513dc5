"""The long tools that weaken the bounds and plant bugs must keep up with the source."""

import mutations
import weaken_bounds


def test_every_weakening_still_matches_the_source():
    assert weaken_bounds.stale_entries() == []


def test_every_planted_bug_still_matches_the_source():
    for name, file, right, *_ in mutations.BUGS:
        assert (mutations.ROOT / file).read_text("utf-8").count(right) == 1, name
