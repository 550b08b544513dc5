"""The result of judging a gain."""

import math
from contextlib import suppress
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from flint import acb_mat

from kmoracle.arithmetic import balls, rational
from kmoracle.arithmetic.arrays import Reader
from kmoracle.arithmetic.balls import UNKNOWN, Bounds
from kmoracle.arithmetic.budget import OutOfTime
from kmoracle.arithmetic.notation import to_json
from kmoracle.arithmetic.scalars import Scalar
from kmoracle.bounds import discs
from kmoracle.bounds.chains import Chains
from kmoracle.bounds.loop import Loop
from kmoracle.bounds.reduction import as_state_feedback
from kmoracle.problem.request import Problem, blocks_to_json, matrix_to_json, time_of
from kmoracle.verdict import render
from kmoracle.verdict.evidence import Evidence

if TYPE_CHECKING:
    from kmoracle.structure.exact_jordan import JordanChains

FORMAT = 1


class Verdict(StrEnum):
    """Compares equal to its text, as in ``report.verdict == "pass"``."""

    PASS = "pass"
    FAIL = "fail"
    ILL_CONDITIONED = "ill-conditioned"
    UNDECIDED = "undecided"

    @property
    def exit_code(self) -> int:
        return {"pass": 0, "fail": 1, "ill-conditioned": 3, "undecided": 4}[self.value]


@dataclass(frozen=True)
class Ruling:
    verdict: Verdict
    reasons: dict[str, str]  # by code, the deciding one first
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class PoleRow:
    """One requested pole and the eigenvalue matched to it. ``lands`` is None if undecided."""

    requested: Scalar
    achieved: complex
    error: Bounds
    radius: float
    lands: bool | None
    kept: bool = False  # a mode of the plant that was to stay


@dataclass(frozen=True, eq=False, repr=False)
class Report:
    """A verdict with its proven figures. It is true only if the verdict is ``pass``.

    Attributes
    ----------
    verdict : Verdict
    reasons : tuple of str
        Why, the deciding reason first. ``codes`` names each one for programs.
    pole_error, backward_error : Bounds
    entrywise_error : Bounds
        For a miss, a lower bound on the relative change of the entries that would mend it.
    time : str or None
        The time domain that was used; None if the poles are stable in neither.
    stable : bool or None
        Whether the closed loop is proven stable in that domain, or proven not to be.
    blocks : dict
        ``{pole: [sizes, largest first]}``, conjugates included. It is empty if the closed loop was
        not found near any matrix with the requested poles.
    exact : bool
        Whether the closed loop has the requested poles, and these blocks, exactly.
    poles : tuple of PoleRow
    eigenvalues : tuple of complex
        Those of the closed loop, rounded.
    margins : dict
        For a region, bounds on how far the worst pole is within its ``decay``, ``damping`` and
        ``disc``. A negative margin is a broken limit.
    chains : Chains or None
        Rebuilt by the oracle on first use.
    exact_chains : JordanChains or None
        If ``exact``, the chains as sympy matrices.
    supplied_chains : Chains or None
        The figures for an X and Λ that the caller handed in.
    """

    problem: Problem
    verdict: Verdict
    reasons: tuple[str, ...]
    codes: tuple[str, ...]
    pole_error: Bounds = UNKNOWN
    backward_error: Bounds = UNKNOWN
    blocks: dict[Scalar, list[int]] = field(default_factory=dict)
    exact: bool = False
    poles: tuple[PoleRow, ...] = ()
    notes: tuple[str, ...] = ()
    supplied_chains: Chains | None = None
    _evidence: Evidence | None = None
    margins: dict[str, Bounds] = field(default_factory=dict)

    @cached_property
    def chains(self) -> Chains | None:
        return self._evidence.chains() if self._evidence else None

    @cached_property
    def exact_chains(self) -> "JordanChains | None":
        from kmoracle.structure.exact_jordan import jordan_chains

        return (
            jordan_chains(rational.to_rows(Loop.of(as_state_feedback(self.problem)).M))
            if self.exact
            else None
        )

    @cached_property
    def entrywise_error(self) -> Bounds:
        if self.exact and self:
            return Bounds(0.0, 0.0)
        proof = None
        with np.errstate(all="ignore"), suppress(OutOfTime):
            proof = self._evidence and not self.exact and self._evidence.entrywise
        return balls.enclose(proof.size, math.inf) if proof else UNKNOWN

    @cached_property
    def eigenvalues(self) -> tuple[complex, ...]:
        if self._evidence and self._evidence.roots:
            return tuple(complex(root.ball) for root in self._evidence.roots)
        return tuple(row.achieved for row in self.poles)

    def _if_quick(self, name: str, seconds: float | None = None) -> Any:
        """A figure that is worked out on first use, unless that would take longer than allowed."""
        if (
            name in vars(self)
            or (evidence := self._evidence) is None
            or name.removesuffix("_error") in vars(evidence)
        ):
            return getattr(self, name)
        if name == "chains":
            cost = 0.0 if evidence.digits else evidence.chain_seconds()
        else:
            cost = 0.0 if self or self.problem.n <= 40 else math.inf
        quick = evidence.budget.renewed().affords(cost) if seconds is None else cost <= seconds
        return getattr(self, name) if quick else None if name == "chains" else UNKNOWN

    @cached_property
    def time(self) -> str | None:
        return time_of(self._evidence.problem if self._evidence else self.problem)

    @cached_property
    def stable(self) -> bool | None:
        if self.exact and self.time:
            return all(discs.margin(row.requested, self.time) for row in self.poles)
        return self._evidence.stable if self._evidence else None

    def to_dict(self) -> dict[str, Any]:
        """The report as strict JSON. An infinite figure is the string ``"inf"``."""
        return {
            "format": FORMAT,
            "verdict": self.verdict.value,
            "reasons": list(self.reasons),
            "codes": list(self.codes),
            "pole_error": _bounds(self.pole_error),
            "backward_error": _bounds(self.backward_error),
            "entrywise_error": _bounds(self._if_quick("entrywise_error")),
            "time": self.time,
            "stable": self.stable,
            "blocks": blocks_to_json(self.blocks),
            "exact": self.exact,
            "poles": [
                {
                    "requested": to_json(row.requested),
                    "achieved": [to_json(row.achieved.real), to_json(row.achieved.imag)],
                    "error": _bounds(row.error),
                    "radius": to_json(row.radius),
                    "lands": row.lands,
                    "kept": row.kept,
                }
                for row in self.poles
            ],
            "chains": _chains(self._if_quick("chains")),
            "margins": {name: _bounds(margin) for name, margin in self.margins.items()},
            "eigenvalues": [[to_json(z.real), to_json(z.imag)] for z in self.eigenvalues],
            "tol": to_json(self.problem.tol),
            "atol": to_json(self.problem.atol),
            "notes": list(self.notes),
        }

    def __bool__(self) -> bool:
        return self.verdict == Verdict.PASS

    def __repr__(self) -> str:
        return render.text(self)

    def _repr_html_(self) -> str:
        return render.html(self)

    def __getstate__(self) -> dict[str, Any]:
        # FLINT's objects cannot be pickled, so all that needs the evidence is worked out now.
        late = {name: getattr(self, name) for name in ("chains", "stable", "eigenvalues", "time")}
        late["entrywise_error"] = self._if_quick("entrywise_error")
        return {**self.__dict__, **late, "_evidence": None}


def _bounds(bounds: Bounds) -> dict[str, Any]:
    return {"lower": to_json(bounds.lower), "upper": to_json(bounds.upper)}


def _chains(chains: Chains | None) -> dict[str, Any] | None:
    if chains is None:
        return None
    figures = {"residual": to_json(chains.residual), "condition": _bounds(chains.condition)}
    if isinstance(chains.X, np.ndarray):
        return figures
    matrices = {"X": chains.X, "Lambda": chains.Lambda}
    return figures | {k: matrix_to_json(Reader().matrix(M, k)) for k, M in matrices.items()}


def precise_basis(report: Report) -> tuple[acb_mat, acb_mat, int] | None:
    """The report's X and Λ as balls, and their bits, for estimates beyond the reach of float64."""
    if (evidence := report._evidence) is None:
        return None
    bits = max(evidence.found.bits if evidence.found else 0, 256 + 16 * report.problem.n)
    with balls.precision(bits), suppress(ZeroDivisionError):
        basis = evidence.precise_basis()
        return basis and (*basis, bits)
    return None
