"""Pole placement without float64: exact, symbolic, or to any number of digits."""

from kmoracle.admissible import (
    Admissibility,
    admissibility,
    admissible_structures,
    controllability_indices,
    count_structures,
    sample_structures,
)
from kmoracle.exact_jordan import JordanChains, jordan_chains, jordan_structure
from kmoracle.parametric import ParametricForm
from kmoracle.parametric_exact import exact_form, symbolic_form
from kmoracle.parametric_inverse import recover_parameter
from kmoracle.parametric_precise import precise_form

__all__ = [
    "Admissibility",
    "JordanChains",
    "ParametricForm",
    "admissibility",
    "admissible_structures",
    "controllability_indices",
    "count_structures",
    "exact_form",
    "jordan_chains",
    "jordan_structure",
    "precise_form",
    "recover_parameter",
    "sample_structures",
    "symbolic_form",
]
