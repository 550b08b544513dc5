"""Jordan chains proposed from a witness. `bounds.chains` measures them."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np
from flint import acb_mat

from kmoracle.arithmetic import balls
from kmoracle.bounds.chains import Chains, measure, stack
from kmoracle.bounds.loop import Loop
from kmoracle.bounds.witness import Witness
from kmoracle.search.smith import local_form


def approx_basis(
    judged: Loop, witness: Witness, scaling: Sequence[int], *, precise: bool
) -> tuple[acb_mat, acb_mat]:
    """X and Λ for the witness's matrix. Unless ``precise``, simple poles get float64 vectors.

    The witness belongs to ``judged``, which is the loop with state i scaled by 2^scaling[i].
    Raises ZeroDivisionError if that matrix is only a limit of ones with its structure.
    """
    D = acb_mat(judged.n, judged.n)
    for i, exponent in enumerate(scaling):
        D[i, i] = balls.real(Fraction(2) ** exponent)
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


def rebuild(loop: Loop, judged: Loop, witness: Witness, scaling: Sequence[int]) -> Chains | None:
    """The chains of the witness's matrix, rounded to float64 and then measured against M."""
    with balls.precision(max(witness.bits, 192)):
        try:
            X, Lambda = approx_basis(judged, witness, scaling, precise=False)
        except ZeroDivisionError:
            return None
        rounded = [balls.approx_array(Z) for Z in (X, Lambda)]
        return (
            measure(loop, *map(balls.from_array, rounded)) if np.isfinite(rounded).all() else None
        )
