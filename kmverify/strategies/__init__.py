"""Hypothesis strategies for hard pole-placement problems whose answers are known.

Everything is constructed rather than filtered, and shrinks towards small integers.
"""

from kmverify.strategies.parameter_draws import parameters
from kmverify.strategies.problem_draws import problems, reachable_pairs
from kmverify.strategies.request_draws import requests
from kmverify.strategies.structure_draws import controllability_indices, structures

__all__ = [
    "controllability_indices",
    "parameters",
    "problems",
    "reachable_pairs",
    "requests",
    "structures",
]
