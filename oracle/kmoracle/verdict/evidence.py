"""What has been established about one gain. The verdict reads it, and a certificate records it."""

from dataclasses import dataclass
from functools import cached_property

from flint import acb_mat

from kmoracle.arithmetic.budget import Budget
from kmoracle.bounds import balancing, chains, gershgorin, landing
from kmoracle.bounds.loop import Loop
from kmoracle.bounds.witness import Witness
from kmoracle.problem.request import Problem, free_poles, widest_structure
from kmoracle.problem.spectrum import Structure
from kmoracle.search import rebuilding
from kmoracle.search.backward_error import BackwardError
from kmoracle.structure import reachability
from kmoracle.verdict.blocks import Comparison


@dataclass(eq=False)
class Evidence:
    """Each costly fact is worked out on first use."""

    problem: Problem
    loop: Loop
    budget: Budget
    exact_blocks: Structure | None = None  # set when they decide
    comparison: Comparison | None = None
    found: Witness | None = None  # for the delivered blocks, in the coordinates of `block_fit`

    @cached_property
    def slots(self) -> list[landing.Disc]:
        return landing.slots(self.problem)

    @cached_property
    def shortcut(self) -> tuple[landing.Landing, Witness] | None:
        """A landing and a witness that need no characteristic polynomial: the common case."""
        found = gershgorin.enclose(self.loop) if self.budget.max_bits >= gershgorin.BITS else None
        lands = landing.confirm(found.roots, self.slots, self.loop) if found else None
        if found and lands and lands.is_tight and lands.error.lower > 0:
            return lands, found.witness
        return None

    @cached_property
    def landing(self) -> landing.Landing:
        if self.shortcut:
            return self.shortcut[0]
        return landing.locate(self.problem, self.slots, self.loop, self.budget)

    @cached_property
    def reach(self) -> reachability.Reachability:
        return reachability.analyse(self.loop.A, self.loop.B)

    @cached_property
    def fit(self) -> BackwardError:
        return self._fit(self.loop)

    @cached_property
    def balance(self) -> balancing.Balance | None:
        repeated = len(set(self.problem.poles)) < self.problem.n
        return balancing.balanced(self.loop) if repeated else None

    @cached_property
    def block_fit(self) -> BackwardError:
        """The backward error in the coordinates in which blocks are judged."""
        return self._fit(self.balance.loop) if self.balance else self.fit

    @cached_property
    def open_fit(self) -> BackwardError:
        """As `block_fit`, had the request left all blocks open."""
        if not self.problem.blocks:
            return self.block_fit
        return self._fit(self.block_fit.loop, self.problem.replace(blocks={}))

    def _fit(self, loop: Loop, problem: Problem | None = None) -> BackwardError:
        problem = problem or self.problem
        structure, free = widest_structure(problem), free_poles(problem)
        known = self.shortcut[1] if self.shortcut else None
        return BackwardError(loop, structure, free, self.landing.achieved, self.budget, known)

    @property
    def _scaling(self) -> list[int]:
        return self.balance.exponents if self.balance else [0] * self.loop.n

    @property
    def _is_rational(self) -> bool:
        return self.exact_blocks is not None and self.loop.charpoly == self.loop.target

    def chains(self) -> chains.Chains | None:
        if self.exact_blocks and self._is_rational:
            return chains.rebuild_exactly(self.loop, self.exact_blocks)
        if self.found is None:
            return None
        return rebuilding.rebuild(self.loop, self.block_fit.loop, self.found, self._scaling)

    def precise_basis(self) -> tuple[acb_mat, acb_mat] | None:
        """The same chains at the working precision, for estimates beyond the reach of float64."""
        if self.exact_blocks and self._is_rational:
            return chains.exact_basis(self.loop, self.exact_blocks)
        if self.found is None:
            return None
        return rebuilding.approx_basis(self.block_fit.loop, self.found, self._scaling, precise=True)
