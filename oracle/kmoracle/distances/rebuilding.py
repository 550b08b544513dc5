"""From a witness, perhaps of a balanced loop, to proven figures for the loop as it was given.

The witness belongs to ``judged``, which is the loop with state i scaled by 2^scaling[i].
"""

from collections.abc import Sequence

from flint import acb_mat, arb_mat

from kmoracle.arithmetic import balls
from kmoracle.arithmetic.budget import Budget
from kmoracle.bounds.chains import Chains, bits_for, measure, rounded, stack
from kmoracle.bounds.loop import Loop
from kmoracle.bounds.witness import Witness, certify
from kmoracle.search import smith


def approx_basis(
    judged: Loop, witness: Witness, scaling: Sequence[int], *, precise: bool
) -> tuple[acb_mat, acb_mat]:
    """X and Λ for the witness's matrix. Unless ``precise``, simple poles get float64 vectors.

    Raises ZeroDivisionError if that matrix is only a limit of ones with its structure.
    """
    D = acb_mat(_diagonal(scaling))
    N = witness.nearby().mid()
    chains = {}
    for pole, sizes in witness.structure.items():
        if pole.imag < 0:
            continue
        if sizes == (1,) and not precise:
            found = [[smith.approx_eigenvector(judged, pole)]]
        else:
            found = smith.local_form(judged, N, pole, sizes).right
        chains[pole] = [[D * vector for vector in chain] for chain in found]
    return stack(witness.structure, chains)


def rebuild(
    loop: Loop, judged: Loop, witness: Witness, scaling: Sequence[int], digits: int | None
) -> Chains | None:
    """The chains of the witness's matrix, rounded and then measured against M."""
    bits = 2 * bits_for(digits) + 86  # for the products of rounded entries, with room to spare
    with balls.precision(max(witness.bits, bits)):
        try:
            X, Lambda = approx_basis(judged, witness, scaling, precise=digits is not None)
        except ZeroDivisionError:
            return None
        X = rounded(X, digits)
        Lambda = rounded(Lambda, digits)
        if not balls.norm(X * Lambda).is_finite():  # beyond the range of float64
            return None
        return measure(loop, X, Lambda, digits)


def in_given_units(
    loop: Loop, witness: Witness, scaling: Sequence[int], budget: Budget
) -> Witness | None:
    """The same nearby matrix as a witness for the loop that was scaled."""
    with balls.precision(4 * witness.bits):  # so that scaling rounds nothing
        V = _diagonal(scaling) * witness.V
    return certify(loop, witness.structure, V, witness.above, witness.bits, budget)


def _diagonal(scaling: Sequence[int]) -> arb_mat:
    D = arb_mat(len(scaling), len(scaling))
    for i, exponent in enumerate(scaling):
        D[i, i] = balls.power_of_two(exponent)
    return D
