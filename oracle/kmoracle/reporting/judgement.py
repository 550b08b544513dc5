"""The data of a report. `report.py` adds how it is shown, and documents each attribute."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from kmoracle.arithmetic import rational
from kmoracle.arithmetic.arrays import Reader
from kmoracle.arithmetic.balls import UNKNOWN, Bounds
from kmoracle.arithmetic.notation import to_json
from kmoracle.arithmetic.scalars import Scalar
from kmoracle.bounds.chains import Chains
from kmoracle.bounds.loop import Loop
from kmoracle.bounds.reduction import as_state_feedback
from kmoracle.problem.request import Problem, blocks_to_json, matrix_to_json, time_of
from kmoracle.reporting.figures import Figures, StoredFigures
from kmoracle.verdict.judge import Case
from kmoracle.verdict.ruling import Verdict

if TYPE_CHECKING:
    from kmoracle.structure.exact_jordan import JordanChains

FORMAT = 1
WARNING = "Warning:"  # starts a note that is to be shown ahead of the figures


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
class Judgement:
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
    _case: Case | None = None  # if the poles were found, and the report has not been pickled
    margins: dict[str, Bounds] = field(default_factory=dict)
    _figures: Figures | StoredFigures = field(default_factory=StoredFigures)

    @property
    def time(self) -> str | None:
        if self._figures.time is None:
            return time_of(self.problem)
        return self._figures.time

    @property
    def stable(self) -> bool | None:
        return self._figures.stable

    @property
    def entrywise_error(self) -> Bounds:
        return self._figures.entrywise_error

    @property
    def chains(self) -> Chains | None:
        return self._figures.chains

    @cached_property
    def exact_chains(self) -> "JordanChains | None":
        if not self.exact:
            return None
        from kmoracle.structure.exact_jordan import jordan_chains  # which imports sympy

        loop = Loop.of(as_state_feedback(self.problem))
        return jordan_chains(rational.to_rows(loop.M))

    @property
    def eigenvalues(self) -> tuple[complex, ...]:
        if self.margins:
            return self._figures.region_roots
        return tuple(row.achieved for row in self.poles)

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(note for note in self.notes if note.startswith(WARNING))

    def to_dict(self) -> dict[str, Any]:
        """The report as strict JSON. An infinite figure is the string ``"inf"``."""
        return {
            "format": FORMAT,
            "verdict": self.verdict.value,
            "reasons": list(self.reasons),
            "codes": list(self.codes),
            "pole_error": _bounds(self.pole_error),
            "backward_error": _bounds(self.backward_error),
            "entrywise_error": _bounds(self._figures.quick_entrywise_error()),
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
            "chains": _chains(self._figures.chains_within(None)),
            "margins": {name: _bounds(margin) for name, margin in self.margins.items()},
            "eigenvalues": [[to_json(z.real), to_json(z.imag)] for z in self.eigenvalues],
            "tol": to_json(self.problem.tol),
            "atol": to_json(self.problem.atol),
            "notes": list(self.notes),
        }

    def __bool__(self) -> bool:
        return self.verdict == Verdict.PASS

    def __getstate__(self) -> dict[str, Any]:
        # FLINT's objects cannot be pickled, so all that needs the evidence is worked out now.
        return {**self.__dict__, "_case": None, "_figures": self._figures.stored()}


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
