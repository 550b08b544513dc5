"""The eigenvalues of a plant exactly as it is: rational ones exactly, and others to many digits.

A large plant's come from refining its eigenvectors, if that also proves them irrational. With D a
common denominator of A, each eigenvalue of DA is an algebraic integer. If its parts are rational,
they are therefore whole. Other plants need the exact characteristic polynomial.
"""

from functools import cached_property, lru_cache

from kmoracle.arithmetic import balls, costs
from kmoracle.arithmetic.arrays import Matrix
from kmoracle.arithmetic.budget import Budget
from kmoracle.bounds import gershgorin, refinement
from kmoracle.bounds.loop import Loop
from kmoracle.roots import modes
from kmoracle.roots.enclosure import Root
from kmoracle.roots.modes import Mode


class OpenLoop:
    def __init__(self, A: Matrix) -> None:
        n = len(A)
        self.loop = Loop((A, ((0.0,),) * n, ((0.0,) * n,)), ())
        self._modes: list[Mode] | None = None

    @cached_property
    def enclosure(self) -> gershgorin.Enclosure | None:
        """For a large plant with good eigenvectors."""
        if self.loop.n <= costs.LARGE_LOOP:
            return None
        return gershgorin.enclose(self.loop)

    def modes(self, budget: Budget) -> list[Mode]:
        """With repeats, from left to right. They are worked out once."""
        if self._modes is None:
            self._modes = self._find_modes(budget)
        return self._modes

    def _find_modes(self, budget: Budget) -> list[Mode]:
        if self.enclosure is not None:
            roots = refinement.precise_roots(self.enclosure, modes.BITS, budget)
            if roots is not None and self._are_irrational(roots):
                return modes.of_roots(roots)
        budget.require(self.loop.charpoly_seconds(), "the plant's exact characteristic polynomial")
        return modes.of_polynomial(self.loop.charpoly, self.loop.guesses(), budget)

    def _are_irrational(self, roots: list[Root]) -> bool:
        _, denominator = self.loop.A.numer_denom()
        with balls.precision(2 * modes.BITS):
            scaled = [root.ball * denominator for root in roots]
        return not any(z.real.contains_integer() and z.imag.contains_integer() for z in scaled)


@lru_cache(1)
def of(A: Matrix) -> OpenLoop:
    """The last plant is remembered, since placing its poles and judging the gain both need it."""
    return OpenLoop(A)
