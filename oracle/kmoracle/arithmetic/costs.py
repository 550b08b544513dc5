"""What each long step costs, and the sizes at which a cheaper method takes over.

Nothing here bears on a proof. A wrong figure can make a verdict slow or undecided, never wrong.
Each function gives seconds on a slow machine, for `Budget.affords`. Its form is the step's count
of operations, and its factor was fitted to timings.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

# Switches on the number of states.

# Up to here the exact polynomial is as quick as an enclosure from float64 eigenvectors.
TINY_LOOP = 6
# Up to here every exact step takes milliseconds, and so does measuring each pair of poles in balls.
SMALL_LOOP = 12
# Beyond this, an inverse in float64 with a proven radius is much quicker than one in balls, and
# it pays to look for the independent blocks of a matrix before inverting it.
MEDIUM_LOOP = 20
# Beyond this, FLINT is slow to isolate roots, and a search takes seconds. So a bound is made only
# as sharp as the verdict needs.
LARGE_LOOP = 40

# Other switches on size.

# Rows of the matrix in a rank bound, beyond which its inverse in balls takes minutes.
MOST_RANK_ROWS = 1200
# Points times unknowns in a first-order model, beyond which its SVD takes seconds.
MOST_FIRST_ORDER_TERMS = 5e6
# Columns, up to which trying every matching is quicker than importing SciPy's solver.
FEW_TO_MATCH = 7
# Entries, beyond which a float matrix becomes rational more quickly as a whole than one by one.
MANY_ENTRIES = 64
# Balls times their bits, beyond which one of Newton's steps would need gigabytes.
_MOST_NEWTON_BITS = 2**30


def determinant_points(n: int) -> int:
    """How many points the determinant bound may compare. Each costs an inverse in float64."""
    return min(400, 80 + 10**6 // n**2)


def entrywise_poles(n: int) -> int:
    """How many requested poles the entrywise bound may try as its point."""
    return 4 + 10**5 // n**2


def ball_inverse(size: int, bits: int, *, is_complex: bool = False) -> float:
    """Inverting a matrix of balls, or solving with it."""
    seconds = 1.5e-7 * size**3 * (1 + bits / 256)
    if is_complex:
        return 3 * seconds
    return seconds


def resolvent(n: int, bits: int) -> float:
    """The partial fractions of a resolvent, in balls."""
    return ball_inverse(n, bits, is_complex=True) * n / 3


def change_of_basis(n: int, bits: int) -> float:
    """V⁻¹MV in balls. FLINT's blocked products make large solves cheaper than `ball_inverse`."""
    return 1.2e-5 * n**2 * (1 + n / 500) * (1 + bits / 128)


def eigenvector_correction(n: int) -> float:
    """One correction of all the eigenvectors, with their exact residual."""
    return 6e-6 * n**2 * (1 + n / 500)


def float_svd(size: int) -> float:
    return 4e-9 * size**3


def entrywise_scores(size: int, points: int) -> float:
    """A complex inverse and a Perron vector, in float64, at each point."""
    return 1e-8 * size**3 * points


def charpoly(n: int, bits: int) -> float:
    """The exact characteristic polynomial, and its roots, for whole entries of these bits."""
    if n <= SMALL_LOOP:
        return 0.0
    return 6e-11 * n**4 * bits


def root_sweep(degree: int, bits: int) -> float:
    """One step of Aberth's method at every root."""
    return 5e-6 * degree**2 * (1 + bits / 2048)


def root_isolation(degree: int) -> float:
    """FLINT's own roots of a polynomial for which quicker methods failed, so it has clusters."""
    if degree <= LARGE_LOOP:
        return 0.0
    return 5e-7 * degree**4


def whole_bits_of_loop(A: NDArray[Any], B: NDArray[Any], F: NDArray[Any]) -> int:
    """About the bits of the entries of A+BF over a common denominator, without forming it."""
    spans = []
    if A.any():
        spans.append(_places(A))
    if B.any() and F.any():
        spans.append(_places(B) + _places(F))
    lowest = min((span[0] for span in spans), default=0)
    highest = max((span[1] for span in spans), default=0)
    return int(highest - min(lowest, 0))


def _places(X: NDArray[Any]) -> NDArray[Any]:
    """The powers of two of the lowest bit that is set in any entry, and above the highest."""
    mantissas, exponents = np.frexp(X[X != 0])
    whole = np.ldexp(mantissas, 53).astype(np.int64)
    trailing_zeros = np.log2(whole & -whole)
    return np.array([(exponents - 53 + trailing_zeros).min(), exponents.max()])


def stability_test(charpoly_seconds: float) -> float:
    """The exact polynomial, and then Routh's table of it."""
    return 3 * charpoly_seconds


def exact_division(n: int, largest_block: int, bits: int) -> float:
    """E⁻¹A, with all that follows. Its entries are about as long as a block's determinant."""
    return 3e-11 * (n * largest_block * bits) ** 2


def krylov_step(n: int, vectors: int, bits: int) -> float:
    """Finding which of some rational vectors are independent."""
    if n <= SMALL_LOOP:
        return 0.0
    return 2e-9 * n * vectors**2 * bits


def newton_step(n: int, bits: int) -> float:
    """One step towards a nearby matrix. It holds n gradients of n² balls each."""
    if n**3 * bits >= _MOST_NEWTON_BITS:
        return math.inf
    return 4e-5 * n**3 * (1 + bits / 512)


def chains(n: int, distinct_poles: int) -> float:
    """Rebuilding the Jordan chains, which takes a bordered inverse at each pole."""
    return distinct_poles * ball_inverse(n, 256, is_complex=True)


def gain_refinement(size: int, bits: int) -> float:
    """One of the solver's systems at higher precision, which needs no proven radii."""
    return ball_inverse(size, bits) / 4


# The steps of `explain`, which asks for hundreds of verdicts and many more digits than they need.

# States, up to which it corrects a gain in many digits before it tries float64.
SMALL_INQUIRY = 10


def ball_products(n: int, bits: int) -> float:
    """A generous estimate for n products or inverses of n×n matrices of balls."""
    return 1e-9 * n**4 * max(bits, 400) * max(bits / 2000, 1)


def plain_formula(n: int, digits: int) -> float:
    """The paper's formula in mpmath, which is about ten times slower than balls."""
    return 10 * ball_products(n, 4 * digits)


def first_order_equations(n: int) -> float:
    """A resolvent in float64 at each of n points."""
    return 1e-9 * n**4


def smith_equations(n: int) -> float:
    """The same in balls, for several Jordan blocks at a pole."""
    return 1e-6 * n**4


def least_largest_step(equations: int, unknowns: int) -> float:
    """All the rounds of Lawson's method."""
    return 1e-8 * equations**2 * unknowns


def last_digits_proof(n: int) -> float:
    """The entrywise bound at its first point."""
    return 2e-6 * n**3
