"""Rechecks a certificate with the standard library's exact arithmetic, and nothing else.

This folder stands alone: it imports nothing from the project, does no search, and takes no number
on trust. docs/certificates.md gives the format. A reading order, from the top:

    envelope        `check`: which format the file has, and whether it proves its verdict
    rules           from proven facts to a verdict
    claim, plant    the problem, and its reduction to state feedback
    modes           poles that are given as roots: kept modes, and those of a polynomial
    merging         when such roots count as one repeated pole
    discs, landing  where each pole may land, and whether the poles do
    regions         whether they lie in a region
    bounds          the backward error, from above and below
    entrywise       the entrywise error, from below
    blocks          Jordan blocks to working accuracy (with `reachability` and `jordan`)
    rounding        what the rounding of the data can explain
    older_formats   every way in which the rules of earlier formats differ
    roots, algebra, reading    polynomials, matrices, and the file's numbers
"""

from .envelope import check
from .reading import MAX_STATES, Malformed, Refused

__all__ = ["MAX_STATES", "Malformed", "Refused", "check"]
