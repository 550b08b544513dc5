"""The figures of a report that are costly, and so are worked out only when they are asked for."""

import math
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from flint import acb_mat

from kmoracle.arithmetic import balls, costs
from kmoracle.arithmetic.balls import UNKNOWN, Bounds
from kmoracle.arithmetic.budget import OutOfTime
from kmoracle.bounds import chains
from kmoracle.bounds.chains import Chains
from kmoracle.bounds.witness import Witness
from kmoracle.distances import rebuilding
from kmoracle.problem.request import time_of, time_source
from kmoracle.verdict import stability
from kmoracle.verdict.evidence import Evidence
from kmoracle.verdict.ruling import Ground, Ruling, Verdict


@dataclass(frozen=True)
class StoredFigures:
    """The same figures as plain values, which can be pickled. By default none is known."""

    time: str | None = None
    time_source: str | None = None
    stable: bool | None = None
    region_roots: tuple[complex, ...] = ()
    chains: Chains | None = None
    entrywise_error: Bounds = UNKNOWN

    def chains_within(self, seconds: float | None) -> Chains | None:
        return self.chains

    def quick_entrywise_error(self) -> Bounds:
        return self.entrywise_error

    def stored(self) -> "StoredFigures":
        return self


@dataclass(frozen=True, eq=False)
class Figures:
    evidence: Evidence
    ruling: Ruling
    witness: Witness | None = None  # of the delivered blocks
    digits: int | None = None  # to which the chains are wanted

    @cached_property
    def time(self) -> str | None:
        return time_of(self.evidence.problem)

    @cached_property
    def time_source(self) -> str | None:
        return time_source(self.evidence.problem)

    @cached_property
    def stable(self) -> bool | None:
        return stability.is_stable(self.evidence, self.ruling)

    @cached_property
    def region_roots(self) -> tuple[complex, ...]:
        if self.ruling.placing is None:
            return ()
        return tuple(complex(root.ball) for root in self.ruling.placing.roots)

    @cached_property
    def entrywise_error(self) -> Bounds:
        if self.ruling.ground == Ground.EXACT:
            return Bounds(0.0, 0.0)
        if self.ruling.is_exact:
            return UNKNOWN
        with np.errstate(all="ignore"), suppress(OutOfTime):
            proof = self.evidence.entrywise
            if proof:
                return balls.enclose(proof.size, math.inf)
        return UNKNOWN

    def quick_entrywise_error(self) -> Bounds:
        """Unknown, where the verdict did not need it and it would be slow."""
        is_free = self.ruling.verdict == Verdict.PASS or self.ruling.entrywise is not None
        if is_free or self.evidence.loop.n <= costs.LARGE_LOOP:
            return self.entrywise_error
        return UNKNOWN

    @cached_property
    def chains(self) -> Chains | None:
        evidence = self.evidence
        if self._are_rational:
            assert self.ruling.exact_blocks
            return chains.rebuild_exactly(evidence.loop, self.ruling.exact_blocks, self.digits)
        if self.witness is None:
            return None
        if evidence.match and self._are_eigenvectors and self.digits is None:
            return evidence.match.chains()
        judged = evidence.block_fit.loop
        return rebuilding.rebuild(
            evidence.loop, judged, self.witness, evidence.scaling, self.digits
        )

    def chains_within(self, seconds: float | None) -> Chains | None:
        """The chains, unless they could take longer than this, or by default than the budget."""
        cost = self._chain_seconds()
        if seconds is None:
            is_quick = self.evidence.budget.renewed().affords(cost)
        else:
            is_quick = cost <= seconds
        return self.chains if is_quick else None

    def _chain_seconds(self) -> float:
        if self.digits:  # they were asked for
            return 0.0
        if not self.ruling.is_exact and (self.witness is None or self._are_eigenvectors):
            return 0.0
        loop = self.evidence.loop
        return costs.chains(loop.n, len(set(loop.poles)))

    @property
    def _are_rational(self) -> bool:
        loop = self.evidence.loop
        return self.ruling.is_exact and loop.charpoly == loop.target

    @property
    def _are_eigenvectors(self) -> bool:
        """Whether the witness is made of the float64 eigenvectors that enclosed the poles."""
        match = self.evidence.match
        return match is not None and self.witness is match.witness

    def precise_basis(self) -> tuple[acb_mat, acb_mat, int] | None:
        """X and Λ as balls, and their bits, for estimates beyond the reach of float64."""
        bits = 256 + 16 * self.evidence.loop.n
        if self.witness:
            bits = max(bits, self.witness.bits)
        with balls.precision(bits), suppress(ZeroDivisionError):
            basis = self._basis()
            if basis:
                return (*basis, bits)
        return None

    def _basis(self) -> tuple[acb_mat, acb_mat] | None:
        evidence = self.evidence
        if self._are_rational:
            assert self.ruling.exact_blocks
            return chains.exact_basis(evidence.loop, self.ruling.exact_blocks)
        if self.witness is None:
            return None
        judged = evidence.block_fit.loop
        return rebuilding.approx_basis(judged, self.witness, evidence.scaling, precise=True)

    def stored(self) -> StoredFigures:
        return StoredFigures(
            time=self.time,
            time_source=self.time_source,
            stable=self.stable,
            region_roots=self.region_roots,
            chains=self.chains,
            entrywise_error=self.quick_entrywise_error(),
        )
