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
from kmoracle.arithmetic.notation import to_json
from kmoracle.arithmetic.scalars import Scalar
from kmoracle.bounds import discs
from kmoracle.bounds.chains import Chains
from kmoracle.bounds.loop import Loop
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
class PoleRow:
    """One requested pole and the eigenvalue matched to it. ``lands`` is None if undecided."""

    requested: Scalar
    achieved: complex
    error: Bounds
    radius: float
    lands: bool | None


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

    @cached_property
    def chains(self) -> Chains | None:
        return self._evidence.chains() if self._evidence else None

    @cached_property
    def exact_chains(self) -> "JordanChains | None":
        from kmoracle.structure.exact_jordan import jordan_chains

        return jordan_chains(rational.to_rows(Loop.of(self.problem).M)) if self.exact else None

    @cached_property
    def entrywise_error(self) -> Bounds:
        if self.exact and self:
            return Bounds(0.0, 0.0)
        with np.errstate(all="ignore"):
            proof = self._evidence and not self.exact and self._evidence.entrywise
        return balls.enclose(proof.size, math.inf) if proof else UNKNOWN

    @property
    def time(self) -> str | None:
        return time_of(self.problem)

    @cached_property
    def stable(self) -> bool | None:
        if self.exact and self.time:
            return all(discs.margin(pole, self.time) for pole in self.problem.poles)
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
            "entrywise_error": _bounds(self.entrywise_error),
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
                }
                for row in self.poles
            ],
            "chains": _chains(self.chains),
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
        late = {name: getattr(self, name) for name in ("chains", "entrywise_error", "stable")}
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
