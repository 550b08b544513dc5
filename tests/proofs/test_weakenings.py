"""The long tool that weakens the bounds must keep up with the source."""

import weaken_bounds


def test_every_weakening_still_matches_the_source():
    assert weaken_bounds.stale_entries() == []
