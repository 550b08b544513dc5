"""Whether rounding of a matrix or of a polynomial could have split a repeated root.

These are estimates. They only choose which close roots count as one repeated pole, and
`roots/modes.py` proves separately that the choice is harmless.
"""

from collections.abc import Callable, Sequence

import numpy as np
from flint import acb_poly, arb_poly

from kmoracle.arithmetic import balls
from kmoracle.arithmetic.arrays import Matrix
from kmoracle.arithmetic.scalars import Real, rounding_level, to_float
from kmoracle.roots.modes import Split

SplitTest = Callable[[Split], bool]


def of_matrix(A: Matrix) -> SplitTest:
    """For a matrix that looks rounded: a change of 30·n·eps of its norm closes the widest gap.

    The norm is taken in balanced coordinates, so that large units do not merge distinct modes.
    """

    def is_explained(split: Split) -> bool:
        from scipy.linalg import matrix_balance

        floats = np.array([[to_float(x) for x in row] for row in A])
        if not np.isfinite(floats).all():
            return False
        balanced, _ = matrix_balance(floats, permute=False)
        distance = np.linalg.svd(balanced - split.gap * np.eye(len(A)), compute_uv=False)[-1]
        return bool(distance <= float(rounding_level(len(A))) * np.linalg.norm(balanced))

    return is_explained


def of_coefficients(coefficients: Sequence[Real]) -> SplitTest:
    """For coefficients that look rounded: a change of 30·n·eps of each makes the root repeated.

    The polynomial, and each derivative that a repeated root makes zero, is tried by itself. The
    last of those is left out, since the pole was chosen as the mean to meet it.
    """
    level = rounding_level(len(coefficients) - 1)

    def is_explained(split: Split) -> bool:
        with balls.precision(256):
            z = balls.point(split.pole)
            ascending = [balls.real(c) for c in reversed(coefficients)]
            given = acb_poly(ascending)
            reach = arb_poly([abs(c) for c in ascending]) * balls.real(level)
            for _ in range(split.count - 1):
                if not abs(given(z)) <= reach(abs(z)):
                    return False
                given = given.derivative()
                reach = reach.derivative()
        return True

    return is_explained
