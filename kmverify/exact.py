"""Pole placement without float64: exact, symbolic, or to any number of digits."""

from kmoracle import (
    Admissibility,
    JordanChains,
    ParametricForm,
    Proof,
    admissibility,
    admissible_structures,
    controllability_indices,
    count_structures,
    exact_form,
    jordan_chains,
    jordan_structure,
    precise_form,
    prove,
    recover_parameter,
    sample_structures,
    symbolic_form,
)

__all__ = [
    "Admissibility",
    "JordanChains",
    "ParametricForm",
    "Proof",
    "admissibility",
    "admissible_structures",
    "controllability_indices",
    "count_structures",
    "exact_form",
    "jordan_chains",
    "jordan_structure",
    "precise_form",
    "prove",
    "recover_parameter",
    "sample_structures",
    "symbolic_form",
]
