"""Whether rounding of a matrix or of a polynomial could have put a root at a given point.

These are estimates. They only choose which close roots count as one repeated pole, and
`roots/modes.py` proves separately that the choice is harmless.
"""

from collections.abc import Callable, Sequence

import numpy as np
from flint import acb, acb_poly, arb_poly

from kmoracle.arithmetic import balls
from kmoracle.arithmetic.arrays import Matrix
from kmoracle.arithmetic.scalars import Real, rounding_level, to_float

RootTest = Callable[[complex], bool]


def of_matrix(A: Matrix) -> RootTest:
    """For a matrix that looks rounded: a change of 30·n·eps of its norm makes z an eigenvalue.

    The norm is taken in balanced coordinates, so that large units do not merge distinct modes.
    """

    def could_be_eigenvalue(z: complex) -> bool:
        from scipy.linalg import matrix_balance

        floats = np.array([[to_float(x) for x in row] for row in A])
        if not np.isfinite(floats).all():
            return False
        balanced, _ = matrix_balance(floats, permute=False)
        distance = np.linalg.svd(balanced - z * np.eye(len(A)), compute_uv=False)[-1]
        return bool(distance <= float(rounding_level(len(A))) * np.linalg.norm(balanced))

    return could_be_eigenvalue


def of_coefficients(coefficients: Sequence[Real]) -> RootTest:
    """For coefficients that look rounded: a change of 30·n·eps of each makes z a root."""
    level = rounding_level(len(coefficients) - 1)

    def could_be_root(z: complex) -> bool:
        with balls.precision(256):
            ascending = [balls.real(c) for c in reversed(coefficients)]
            value = acb_poly(ascending)(acb(z))
            reach = arb_poly([abs(c) for c in ascending])(abs(acb(z)))
            return abs(value) <= balls.real(level) * reach

    return could_be_root
