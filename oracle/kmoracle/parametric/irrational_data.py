"""The sympy numbers behind a problem, which holds irrational ones cut to finitely many digits."""

from typing import Any

from kmoracle.arithmetic.scalars import Scalar
from kmoracle.problem.request import Problem, cut_numbers
from kmoracle.problem.spectrum import Partition, Structure
from kmoracle.structure import reachability

Blocks = dict[Any, list[int]]


def exact_indices(problem: Problem) -> Partition:
    if not plant_is_irrational(problem):
        return reachability.of(problem).indices
    from kmoracle.parametric import number_field

    entries = (z for matrix in (problem.A, problem.B) for row in matrix for z in row)
    field = number_field.Field(entries, irrational_numbers(problem))
    return number_field.controllability_indices(field.matrix(problem.A), field.matrix(problem.B))


def plant_is_irrational(problem: Problem) -> bool:
    return any(name in cut_numbers(problem) for name in "ABC")


def irrational_numbers(problem: Problem) -> dict[Scalar, Any]:
    """The sympy number behind each value that the problem holds cut short."""
    found = {z: x for named in cut_numbers(problem).values() for z, x in named.items()}
    negated = {-z.real: -x for z, x in found.items() if not z.imag}  # K and L are held as F
    return negated | found


def as_blocks(problem: Problem, structure: Structure) -> Blocks:
    """The structure as callers see it: an irrational pole is the sympy number that they gave."""
    meant = cut_numbers(problem).get("poles", {})
    return {meant.get(pole, pole): list(sizes) for pole, sizes in structure.items()}
