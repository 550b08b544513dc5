"""What can be established about one gain. The rules read it, and a certificate records it."""

from dataclasses import dataclass
from functools import cached_property

from flint import arb

from kmoracle.arithmetic import balls, costs
from kmoracle.arithmetic.budget import Budget
from kmoracle.bounds import (
    balancing,
    discs,
    eigenvectors,
    entrywise,
    gershgorin,
    landing,
    reduction,
    refinement,
)
from kmoracle.bounds.discs import Disc
from kmoracle.bounds.entrywise import EntrywiseBound, Freedom
from kmoracle.bounds.loop import Loop
from kmoracle.distances import entrywise_error
from kmoracle.distances.backward_error import BackwardError
from kmoracle.problem.request import Problem, free_poles, widest_structure
from kmoracle.structure import reachability


@dataclass(frozen=True, eq=False)
class Evidence:
    """Each costly fact is worked out on first use. A `BackwardError` tightens as it is asked."""

    problem: Problem  # as plain state feedback, with all its poles listed
    loop: Loop
    budget: Budget

    @staticmethod
    def of(problem: Problem, budget: Budget) -> "Evidence":
        plain = reduction.as_state_feedback(problem, budget)
        return Evidence(plain, Loop.of(plain), budget)

    def require_polynomial(self) -> None:
        """Raise OutOfTime unless there is time for the loop's exact polynomial."""
        self.budget.require(self.loop.charpoly_seconds(), "the exact characteristic polynomial")

    # Where the poles are

    @cached_property
    def slots(self) -> list[Disc]:
        return discs.slots(self.problem)

    @cached_property
    def enclosure(self) -> gershgorin.Enclosure | None:
        """The eigenvalues with no characteristic polynomial, where that is quicker."""
        if self.loop.n <= costs.TINY_LOOP or self.budget.max_bits < gershgorin.BITS:
            return None
        if not self.problem.tol:  # balls cannot show equality
            return None
        return gershgorin.enclose(self.loop)

    @cached_property
    def _plain_landing(self) -> landing.Landing | None:
        """The landing from that enclosure: the common case."""
        if self.enclosure is None:
            return None
        return landing.confirm(self.enclosure.roots, self.slots)

    @cached_property
    def shortcut(self) -> landing.Landing | None:
        """The landing, if it was found with no polynomial. Its pole error is not zero."""
        if self._plain_landing:
            return self._plain_landing
        if not self.problem.tol or not refinement.is_worthwhile(self.loop):
            return None
        roots = refinement.sensitive_roots(self.loop, self.budget)
        if roots is None:
            return None
        return landing.confirm_spread(roots, self.slots)

    @cached_property
    def match(self) -> eigenvectors.Match | None:
        """That enclosure's eigenvectors, as those of a nearby matrix with the requested poles."""
        if self.enclosure is None or self._plain_landing is None:
            return None
        return eigenvectors.match(self.enclosure, self._plain_landing.roots)

    @cached_property
    def landing(self) -> landing.Landing:
        if self.shortcut:
            return self.shortcut
        self.require_polynomial()
        return landing.locate(self.slots, self.loop, self.budget)

    @cached_property
    def reach(self) -> reachability.Reachability:
        return reachability.analyse(self.loop.A, self.loop.B, self.budget)

    # How far the loop is from one that meets the request

    @cached_property
    def fit(self) -> BackwardError:
        return self._fit(self.loop, self.problem)

    @cached_property
    def entrywise(self) -> EntrywiseBound | None:
        """For a miss. A pole on which some root lands stays free within its disc."""
        if self.problem.region or self.landing.lands is not False:
            return None
        with balls.precision(192):
            freedom = [self._freedom(disc) for disc in self.slots]
        return entrywise_error.lower_bound(
            self.loop,
            entrywise.pencil(self.loop),
            freedom,
            self.landing.achieved,
            self.budget.renewed(),
        )

    def _freedom(self, disc: Disc) -> Freedom:
        is_vacant = disc.centre in self.landing.vacant
        return Freedom(
            radius=arb(0) if is_vacant else disc.radius.upper(),
            size=arb(disc.coefficient_size[1]).upper(),
            tolerance=arb(disc.drift[1]).upper(),
            origin=disc.origin,
        )

    # The same, in the coordinates in which blocks are judged

    @cached_property
    def balance(self) -> balancing.Balance | None:
        """Better coordinates than the given ones, if there are blocks to judge or to find."""
        if len(set(self.problem.poles)) == self.problem.n:
            return None
        if self.match and not self.problem.blocks:  # its eigenvectors show the blocks
            return None
        return balancing.balanced(self.loop)

    @property
    def scaling(self) -> list[int]:
        """The exponents of the units of those coordinates."""
        return self.balance.exponents if self.balance else [0] * self.loop.n

    @cached_property
    def block_fit(self) -> BackwardError:
        if self.balance is None:
            return self.fit
        return self._fit(self.balance.loop, self.problem)

    @cached_property
    def open_fit(self) -> BackwardError:
        """As `block_fit`, had the request left all blocks open."""
        if not self.problem.blocks:
            return self.block_fit
        return self._fit(self.block_fit.loop, self.problem.replace(blocks={}))

    @cached_property
    def canonical_fit(self) -> BackwardError | None:
        """As `block_fit`, in coordinates that owe nothing to the given units, if those differ."""
        found = balancing.canonical(self.loop, self.scaling)
        if found is None:
            return None
        return self._fit(found.loop, self.problem)

    def _fit(self, loop: Loop, problem: Problem) -> BackwardError:
        known = None
        if self.match and loop is self.loop:
            known = self.match.witness
        needs_no_sharp_bound = self.landing.lands and not self.problem.blocks
        return BackwardError(
            loop,
            widest_structure(problem),
            free_poles(problem),
            self.landing.achieved,
            self.budget,
            known=known,
            missed=self.landing.lands is False and problem is self.problem,
            enough=problem.tol if needs_no_sharp_bound else 0,
        )
