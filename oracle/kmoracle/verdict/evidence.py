"""What has been established about one gain. The verdict reads it, and a certificate records it."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from flint import acb_mat, arb

from kmoracle.arithmetic import balls
from kmoracle.arithmetic.balls import Bounds
from kmoracle.arithmetic.budget import Budget
from kmoracle.bounds import balancing, chains, discs, entrywise, gershgorin, irrational, landing
from kmoracle.bounds.discs import Disc
from kmoracle.bounds.entrywise import EntrywiseBound
from kmoracle.bounds.loop import Loop
from kmoracle.bounds.roots import Root
from kmoracle.bounds.witness import Witness
from kmoracle.problem.request import Problem, free_poles, time_of, widest_structure
from kmoracle.problem.spectrum import Structure, is_within
from kmoracle.search import entrywise_error, rebuilding
from kmoracle.search.backward_error import BackwardError
from kmoracle.structure import reachability, stability
from kmoracle.verdict.blocks import Comparison


@dataclass(eq=False)
class Evidence:
    """Each costly fact is worked out on first use."""

    problem: Problem
    loop: Loop
    budget: Budget
    digits: int | None = None  # to which the chains and the backward error are wanted
    exact_blocks: Structure | None = None  # set when they decide
    comparison: Comparison | None = None
    roots: list[Root] | None = None  # set for a region
    found: Witness | None = None  # for the delivered blocks, in the coordinates of `block_fit`

    @cached_property
    def slots(self) -> list[Disc]:
        return discs.slots(self.problem)

    @cached_property
    def enclosure(self) -> gershgorin.Enclosure | None:
        """The eigenvalues with no characteristic polynomial, which a small loop can afford."""
        worthwhile = self.loop.n > 6 and self.budget.max_bits >= gershgorin.BITS
        return gershgorin.enclose(self.loop) if worthwhile and self.problem.tol else None

    @cached_property
    def shortcut(self) -> landing.Landing | None:
        """The landing from that enclosure: the common case. Its pole error is not zero."""
        return landing.confirm(self.enclosure.roots, self.slots) if self.enclosure else None

    @cached_property
    def match(self) -> gershgorin.Match | None:
        if self.enclosure is None or self.shortcut is None:
            return None
        return gershgorin.match(self.enclosure, self.shortcut.roots)

    @cached_property
    def landing(self) -> landing.Landing:
        if self.shortcut:
            return self.shortcut
        self.budget.require(self.loop.charpoly_seconds(), "the exact characteristic polynomial")
        return landing.locate(self.slots, self.loop, self.budget)

    @cached_property
    def reach(self) -> reachability.Reachability:
        return reachability.analyse(self.loop.A, self.loop.B, self.budget)

    @cached_property
    def fit(self) -> BackwardError:
        return self._fit(self.loop)

    @cached_property
    def entrywise(self) -> EntrywiseBound | None:
        """For a miss. A pole on which some root lands stays free within its disc."""
        if self.problem.region or self.landing.lands is not False:
            return None
        with balls.precision(192):
            freedom = [
                entrywise.Freedom(
                    arb(0) if disc.centre in self.landing.vacant else disc.radius.upper(),
                    arb(disc.size[1]).upper(),
                    arb(disc.tolerance[1]).upper(),
                )
                for disc in self.slots
            ]
        Z, achieved = entrywise.pencil(self.loop), self.landing.achieved
        return entrywise_error.lower_bound(self.loop, Z, freedom, achieved, self.budget.renewed())

    @cached_property
    def stable(self) -> bool | None:
        if (time := time_of(self.problem)) is None:
            return None
        with balls.precision(112):
            roots = self.roots or self.landing.roots
            blur = irrational.blur(self.problem, roots)
            sides = {
                root.is_stable(time) for root in roots if not blur or abs(root.margin(time)) > blur
            }
            if blur and False not in sides and not all(root.margin(time) > blur for root in roots):
                return None
        if False in sides or None not in sides:
            return False not in sides
        affordable = self.budget.renewed().affords(3 * self.loop.charpoly_seconds())
        return stability.is_stable(self.loop.charpoly, time) if affordable else None

    @cached_property
    def balance(self) -> balancing.Balance | None:
        repeated = len(set(self.problem.poles)) < self.problem.n
        plain = self.match and not self.problem.blocks  # its eigenvectors show the blocks
        return balancing.balanced(self.loop) if repeated and not plain else None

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

    @cached_property
    def canonical_fit(self) -> BackwardError | None:
        """As `block_fit`, in coordinates that owe nothing to the given units, if those differ."""
        found = balancing.canonical(self.loop, self._scaling)
        return self._fit(found.loop) if found else None

    def _fit(self, loop: Loop, problem: Problem | None = None) -> BackwardError:
        problem = problem or self.problem
        structure, free = widest_structure(problem), free_poles(problem)
        known = self.match.witness if self.match and loop is self.loop else None
        missed = self.landing.lands is False and problem is self.problem
        enough = problem.tol if self.landing.lands and not self.problem.blocks else 0
        return BackwardError(
            loop, structure, free, self.landing.achieved, self.budget, known, missed, enough
        )

    @property
    def _scaling(self) -> list[int]:
        return self.balance.exponents if self.balance else [0] * self.loop.n

    @property
    def _is_rational(self) -> bool:
        return self.exact_blocks is not None and self.loop.charpoly == self.loop.target

    def backward_error(self) -> Bounds:
        """The bounds that the verdict needed or, with ``digits``, the best to that precision."""
        fit, found = self.fit, self.found
        if self.digits is None:
            return fit.bounds()
        level = Fraction(1, 10**self.digits)
        if found and found is not fit.witness:
            own = BackwardError(self.block_fit.loop, found.structure, (), [], self.budget, found)
            own.tighten(level, lower=False)
            found = own.witness
            if found and is_within(found.structure, fit.structure):
                fit.offer(rebuilding.in_given_units(self.loop, found, self._scaling, self.budget))
        shared = found is not None and found is self.found and found is fit.witness
        fit.tighten(level)
        self.found = fit.witness if shared else found
        return self.loop.relative(fit.lower, fit.upper, fine=True)

    def chain_seconds(self) -> float:
        """What `chains` may take on a slow machine."""
        if self.exact_blocks is None and (
            self.found is None or (self.match and self.found is self.match.witness)
        ):
            return 0.0
        return balls.seconds(self.loop.n, 256, True) * len(set(self.loop.poles))

    def chains(self) -> chains.Chains | None:
        if self.exact_blocks and self._is_rational:
            return chains.rebuild_exactly(self.loop, self.exact_blocks, self.digits)
        if self.found is None:
            return None
        if self.match and self.found is self.match.witness and self.digits is None:
            return self.match.chains()
        judged = self.block_fit.loop
        return rebuilding.rebuild(self.loop, judged, self.found, self._scaling, self.digits)

    def precise_basis(self) -> tuple[acb_mat, acb_mat] | None:
        """The same chains at the working precision, for estimates beyond the reach of float64."""
        if self.exact_blocks and self._is_rational:
            return chains.exact_basis(self.loop, self.exact_blocks)
        if self.found is None:
            return None
        return rebuilding.approx_basis(self.block_fit.loop, self.found, self._scaling, precise=True)
