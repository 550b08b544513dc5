"""The kernels of the pencils S(λ) = [A - λI, B], from which the Klein-Moore form is built."""

import numpy as np

from kmoracle import Scalar, conjugate
from kmverify.solver.layout import Array, Layout


def pencil(A: Array, B: Array, shift: complex | float) -> Array:
    return np.hstack([A - shift * np.eye(len(A)), B])


def kernel_bases(A: Array, B: Array, layout: Layout) -> dict[Scalar, Array]:
    """An orthonormal (n+m)×m basis for each distinct pole, conjugate for conjugate poles."""
    bases = {}
    for chain in layout.chains:
        if chain.pole not in bases:
            Q = np.linalg.qr(pencil(A, B, chain.shift).conj().T, mode="complete")[0]
            bases[conjugate(chain.pole)] = Q[:, len(A) :].conj()
            bases[chain.pole] = Q[:, len(A) :]
    return {pole: bases[pole] for pole in layout.structure}
