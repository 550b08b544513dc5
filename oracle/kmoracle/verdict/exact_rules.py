"""The rules for a loop that has the requested poles exactly, whose blocks are a matter of ranks."""

from collections import Counter
from fractions import Fraction
from typing import Any

from flint import fmpq, fmpq_poly

from kmoracle.arithmetic import rational
from kmoracle.arithmetic.scalars import Scalar
from kmoracle.bounds import noise
from kmoracle.distances.backward_error import BackwardError
from kmoracle.problem.request import Problem, cut_numbers
from kmoracle.problem.spectrum import Structure, is_within
from kmoracle.structure import jordan
from kmoracle.verdict import obstacles
from kmoracle.verdict.evidence import Evidence
from kmoracle.verdict.ruling import Ground, Ruling


def blocks(evidence: Evidence) -> Structure | None:
    """The exact blocks of M if it has exactly the requested poles."""
    problem = evidence.problem
    loop = evidence.loop
    cut = cut_numbers(problem)
    if evidence.shortcut and "poles" not in cut:  # its pole error is not zero
        return None
    evidence.require_polynomial()
    if cut.keys() - {"poles"}:  # this is not quite the loop that was meant
        return None
    if not cut and loop.charpoly != loop.target:
        return None
    factors = _factors(problem)
    if factors is None:
        return None
    product = fmpq_poly([1])
    for factor, _, multiplicity in factors:
        product *= factor**multiplicity
    if product != loop.charpoly:
        return None
    structure: Structure = {}
    for factor, roots, multiplicity in factors:
        sizes = jordan.blocks_of_factor(loop.M, factor, multiplicity)
        structure.update(dict.fromkeys(roots, sizes))
    return {pole: structure[pole] for pole in problem.poles}


def _factors(problem: Problem) -> list[tuple[fmpq_poly, list[Scalar], int]] | None:
    """The irreducible factors of the request as it was meant, with their roots and multiplicity.

    None unless the poles are all the roots of a rational polynomial.
    """
    count = Counter(problem.poles)
    meant = cut_numbers(problem).get("poles", {})
    roots_of: dict[tuple[fmpq, ...], list[Scalar]] = {}
    for pole in count:
        factor = _meant_factor(meant[pole]) if pole in meant else rational.minimal_polynomial(pole)
        if factor is None:
            return None
        roots_of.setdefault(tuple(factor.coeffs()), []).append(pole)
    factors = []
    for coefficients, roots in roots_of.items():
        factor = fmpq_poly(list(coefficients))
        multiplicity = count[roots[0]]
        if [count[root] for root in roots] != [multiplicity] * factor.degree():
            return None
        factors.append((factor, roots, multiplicity))
    return factors


def _meant_factor(meant: Any) -> fmpq_poly | None:
    """The minimal polynomial of a sympy number, or of a root of the requested polynomial."""
    if meant is None:
        return None
    if isinstance(meant, tuple):
        return fmpq_poly([rational.to_fmpq(c) for c in meant])
    import sympy

    try:
        found = sympy.minimal_polynomial(meant, polys=True).monic().all_coeffs()
    except (sympy.polys.polyerrors.BasePolynomialError, NotImplementedError):
        return None
    return fmpq_poly([fmpq(int(c.p), int(c.q)) for c in reversed(found)])


def rule(evidence: Evidence, exact: Structure) -> Ruling | None:
    """None hands the case on: the blocks differ only by what rounding leaves behind."""
    problem = evidence.problem
    requested = problem.blocks or {}
    if all(list(exact[pole]) == sizes for pole, sizes in requested.items()):
        return Ruling(Ground.EXACT, exact)
    # Rounding can make blocks longer, and never shorter.
    if problem.tol and not is_within(exact, evidence.fit.structure):
        explained = {_is_rounding(fit) for fit in _fits_to_ask(evidence)}
        if explained == {True}:
            return None
        if explained != {False}:
            return Ruling(Ground.EXACT_UNCLEAR_BLOCKS, exact)
    obstacle = obstacles.to_blocks(problem, lambda: evidence.reach)
    return Ruling(Ground.EXACT_WRONG_BLOCKS, exact, obstacle)


def _fits_to_ask(evidence: Evidence) -> list[BackwardError]:
    """Units must not decide, unless a term is at the level of rounding in the caller's own."""
    if evidence.loop.given or noise.may_stand_for_zero(evidence.block_fit.loop):
        return [evidence.fit]
    if evidence.canonical_fit:
        return [evidence.fit, evidence.canonical_fit]
    return [evidence.fit, evidence.block_fit]


def _is_rounding(fit: BackwardError) -> bool | None:
    """Whether the requested blocks are within the loop's own noise."""
    allowed = noise.in_loop(fit.loop)
    if not allowed:
        return False
    fit.settle(allowed / Fraction(fit.loop.scale.high))
    if fit.upper <= allowed:
        return True
    if fit.lower > allowed:
        return False
    return None
