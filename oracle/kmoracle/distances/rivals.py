"""Looking for proof that other Jordan blocks fit a loop, or that they are out of its reach."""

from collections.abc import Iterator, Sequence
from fractions import Fraction

from kmoracle.arithmetic.scalars import Real, Scalar
from kmoracle.bounds import rank_bound
from kmoracle.bounds.rank_bound import Nullity, RankBound
from kmoracle.bounds.witness import Witness
from kmoracle.distances.backward_error import BackwardError
from kmoracle.problem.spectrum import Structure, nullity
from kmoracle.search import rank_links, staircase

_VISIBLE = 1e-14  # in the loop's unit: below this a float64 estimate says nothing


def exclusions(
    fit: BackwardError, pole: Scalar, rival: Structure, known: Sequence[RankBound], least: Real
) -> Iterator[RankBound]:
    """Proofs that the rival's ‖E‖ is above ``least``, from nullities that the request lacks."""
    loop, sizes = fit.loop, rival[pole]
    for proof in known:
        demand = proof.demand
        if demand.pole == pole and demand.nullity <= nullity(sizes, demand.power):
            yield from [proof] * (proof.size > least)
    floor, ample = (float(min(x / loop.unit, 1)) for x in (least, 10**4 * fit.upper + 10 * least))
    for power in range(1, sizes[0] + 1):
        demand = Nullity(pole, power, nullity(sizes, power))
        if demand.nullity <= nullity(fit.structure[pole], power):
            continue
        value, link = rank_links.estimate(loop, demand, ample)
        links = [link] if value > floor else []
        if max(value, floor) < _VISIBLE:
            size = max(abs(loop.approx_pole(z)) for z in loop.poles) or float(least / loop.unit)
            links = [size / 4, size / 64][:power]
        for link in filter(None, links):
            found = rank_bound.prove(loop, demand, link, fit.budget)
            if found and found.size > least:
                yield found


def negligible_change(fit: BackwardError, pole: Scalar, harmless: Real) -> Real:
    """An estimate of the largest ‖E‖ that acts on the pole's own subspace by at most ``harmless``.

    E is magnified by the spectral projector, and must not bring another pole's eigenvector over.
    """
    magnified, separation = staircase.approx_isolation(fit.loop, pole, fit.structure[pole])
    return min(harmless / Fraction(magnified), Fraction(separation) * fit.loop.unit / 100)


def least_defective(fit: BackwardError, free: Sequence[Scalar], most: Real) -> Iterator[Witness]:
    """Witnesses for the shorter blocks that singular values up to ``most`` suggest."""
    assert fit.witness
    seen = [fit.witness.structure]
    for divisor in (1, 30, 1000):
        negligible = float(min(most / divisor / fit.loop.unit, 1))
        guess = staircase.deflate(fit.loop, fit.structure, fit.budget, free, negligible)
        if guess.structure == seen[0]:
            return
        if guess.structure not in seen:
            seen.append(guess.structure)
            yield from filter(None, [staircase.witness(fit.loop, guess, fit.budget)])
