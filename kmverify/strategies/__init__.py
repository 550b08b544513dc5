"""Hypothesis strategies for hard pole-placement problems whose answers are known.

Everything is constructed rather than filtered, and shrinks towards small integers.
"""

from kmverify.strategies._parameters import parameters
from kmverify.strategies._problems import problems, reachable_pairs
from kmverify.strategies._structures import controllability_indices, structures

__all__ = ["controllability_indices", "parameters", "problems", "reachable_pairs", "structures"]
