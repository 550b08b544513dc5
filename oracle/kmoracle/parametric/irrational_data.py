"""The sympy numbers behind a problem, which holds irrational ones cut to finitely many digits."""

from typing import Any

from kmoracle.arithmetic import conversion
from kmoracle.arithmetic.errors import InputError
from kmoracle.arithmetic.scalars import Scalar, squared_distance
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
    cut = cut_numbers(problem)
    if "polynomial" in cut:
        raise InputError(
            "a Problem holds the irrational coefficients of a polynomial only to some digits; "
            "list its roots as the poles, or give the polynomial to prove itself"
        )
    found = {z: x for named in cut.values() for z, x in named.items()}
    if problem.polynomial is not None:
        found |= {z: _root_near(z, factor) for z, factor in cut.get("poles", {}).items()}
    negated = {-z.real: -x for z, x in found.items() if not z.imag}  # K and L are held as F
    return negated | found


def _root_near(value: Scalar, factor: tuple[Any, ...] | None) -> Any:
    """The root that was cut to this value. Its factor is listed with the lowest power first."""
    import sympy

    if factor is None:
        raise InputError("the roots of this polynomial are not known exactly; list the poles")
    roots = sympy.Poly(factor[::-1], sympy.Symbol("s")).all_roots()
    return min(roots, key=lambda root: squared_distance(value, conversion.exact(root)))


def as_blocks(problem: Problem, structure: Structure) -> Blocks:
    """The structure as callers see it: an irrational pole is the sympy number that they gave."""
    meant = cut_numbers(problem).get("poles", {}) if problem.polynomial is None else {}
    return {meant.get(pole, pole): list(sizes) for pole, sizes in structure.items()}
