"""Jordan chains proposed from a witness. `bounds.chains` measures them."""

from collections.abc import Sequence

import numpy as np
from flint import acb_mat, arb, arb_mat

from kmoracle.arithmetic import balls
from kmoracle.arithmetic.budget import Budget
from kmoracle.bounds.chains import Chains, bits_for, measure, rounded, stack
from kmoracle.bounds.loop import Loop
from kmoracle.bounds.witness import Witness, certify
from kmoracle.search.smith import local_form


def approx_basis(
    judged: Loop, witness: Witness, scaling: Sequence[int], *, precise: bool
) -> tuple[acb_mat, acb_mat]:
    """X and Λ for the witness's matrix. Unless ``precise``, simple poles get float64 vectors.

    The witness belongs to ``judged``, which is the loop with state i scaled by 2^scaling[i].
    Raises ZeroDivisionError if that matrix is only a limit of ones with its structure.
    """
    D = acb_mat(_diagonal(scaling))
    N, chains = witness.nearby().mid(), {}
    for pole, sizes in witness.structure.items():
        if pole.imag < 0:
            continue
        if sizes == (1,) and not precise:
            shifted = judged.approx - judged.approx_pole(pole) * np.eye(judged.n)
            found = [[balls.from_array(np.linalg.svd(shifted)[2][-1:].conj().T.astype(complex))]]
        else:
            found = local_form(judged, N, pole, sizes).right
        chains[pole] = [[D * vector for vector in chain] for chain in found]
    return stack(witness.structure, chains)


def rebuild(
    loop: Loop, judged: Loop, witness: Witness, scaling: Sequence[int], digits: int | None
) -> Chains | None:
    """The chains of the witness's matrix, rounded and then measured against M."""
    with balls.precision(max(witness.bits, 86 + 2 * bits_for(digits))):
        try:
            basis = approx_basis(judged, witness, scaling, precise=digits is not None)
        except ZeroDivisionError:
            return None
        X, Lambda = (rounded(Z, digits) for Z in basis)
        return measure(loop, X, Lambda, digits) if balls.norm(X * Lambda).is_finite() else None


def in_given_units(
    loop: Loop, witness: Witness, scaling: Sequence[int], budget: Budget
) -> Witness | None:
    """The same nearby matrix as a witness for the loop that was scaled."""
    with balls.precision(4 * witness.bits):
        V = _diagonal(scaling) * witness.V
    return certify(loop, witness.structure, V, witness.above, witness.bits, budget)


def _diagonal(scaling: Sequence[int]) -> arb_mat:
    D = arb_mat(len(scaling), len(scaling))
    for i, exponent in enumerate(scaling):
        D[i, i] = arb((1, exponent))
    return D
