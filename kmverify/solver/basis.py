"""The last check of a design: X is a basis of chains for Λ, or else a note says that it is not.

The verdict is on the gain alone. A gain can pass though the chains that gave it are dependent, or
though two of its poles are too close for their eigenvectors to differ.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from kmoracle import Budget, Problem, Report, Scalar, conjugate, show, to_complex
from kmverify.solver import rebuilt_chains
from kmverify.solver.budgets import RESCUE_SECONDS, given_or_new
from kmverify.solver.design import Design, report_within
from kmverify.solver.layout import Array, Layout
from kmverify.solver.plant import ALL_BUT_SINGULAR, independence, nonzero, unit_columns
from kmverify.solver.request import Request

_LARGE_RESIDUAL = 1e-8  # of a column, beside the terms that make it: half of float64's digits
_SAME_POLE = 1 / ALL_BUT_SINGULAR  # a relative gap that alone can make X all but singular
_UNKNOWN = (
    "X and its condition are unknown, because the loop's eigenvectors could not be rebuilt for "
    "these poles in the time allowed."
)
_SINGULAR = (
    "X is no usable basis, because its columns are dependent to within rounding. Do not invert "
    "it. The verdict on the gain does not rest on X."
)
_NOT_CHAINS = (
    "X does not hold this loop's chains, because (A+BF)X and XΛ agree to fewer than eight digits. "
    "The verdict on the gain does not rest on X."
)
_REBUILT = (
    "X was rebuilt from the closed loop, because the chains that gave the gain were not an "
    "accurate basis."
)


def mended(design: Design, request: Request, budget: Budget | None) -> Design:
    """The design with a true basis if one can be found, and otherwise with a note."""
    if _flaw(design, request) is None:
        return design
    for other in _with_other_chains(design, request, given_or_new(budget, RESCUE_SECONDS)):
        if _flaw(other, request) is None:
            return other
    return noted(design, request)


def noted(design: Design, request: Request) -> Design:
    """The design, with a note if X is not a basis of chains."""
    flaw = _flaw(design, request)
    if flaw is None:
        return design
    return replace(design, notes=(*design.notes, flaw))


def _flaw(design: Design, request: Request) -> str | None:
    """The note on what is wrong with X, if anything is."""
    if not np.isfinite(design.X).all():
        return _UNKNOWN
    if independence(unit_columns(design.X)) * ALL_BUT_SINGULAR < 1:
        return _SINGULAR
    if not _are_chains(design, request.A, request.B):
        return _NOT_CHAINS
    return None


def _are_chains(design: Design, A: Array, B: Array) -> bool:
    """Each column is judged by its own size, so that a long one cannot hide a wrong short one."""
    X = design.X / np.abs(design.X).max()
    residuals = np.abs((A + B @ design.F) @ X - X @ design.Lambda).max(axis=0)
    sizes = np.abs(X).max(axis=0)
    loop_size = (np.abs(A) + np.abs(B) @ np.abs(design.F)).sum(axis=1).max()
    terms = loop_size * sizes + sizes @ np.abs(design.Lambda)
    return bool((residuals <= _LARGE_RESIDUAL * terms).all())


def _with_other_chains(design: Design, request: Request, budget: Budget) -> Iterator[Design]:
    """The design with the oracle's chains: for poles that agree taken as one, and as they are."""
    plain = request.problem
    poles = _merged(plain.poles, request.A)
    joined = [new for old, new in zip(plain.poles, poles, strict=True) if old != new]
    # Aims and a given parameter have their columns pole by pole, so their poles stay apart.
    if joined and not plain.eigenvectors and design._kernels is None and not budget.expired:
        problem = Problem(
            plain.A, plain.B, poles, F=design.F, tol=plain.tol, atol=plain.atol, time=plain.time
        )
        listed = ", ".join(map(show, dict.fromkeys(joined)))
        note = (
            f"X, Lambda and blocks take the poles at {listed} as one repeated pole, because they "
            "agree to rounding and their eigenvectors would be dependent."
        )
        yield from _with_chains_of(report_within(problem, budget), design, note, budget)
    yield from _with_chains_of(design.report, design, _REBUILT, budget)


def _with_chains_of(report: Report, design: Design, note: str, budget: Budget) -> Iterator[Design]:
    """Nothing is yielded if the gain does not pass, or if time does not allow the chains."""
    if not report:
        return
    X = rebuilt_chains.within(report, budget.remaining)
    if X is None:
        return
    layout = Layout({pole: tuple(sizes) for pole, sizes in report.blocks.items()})
    yield replace(design, X=X, _layout=layout, notes=(*design.notes, note))


def _merged(poles: tuple[Scalar, ...], A: Array) -> list[Scalar]:
    """Each pole as the first that agrees with it to rounding. Conjugates stay conjugate."""
    size = max(np.abs(A).max(), *(abs(to_complex(pole)) for pole in poles))
    gap = _SAME_POLE * nonzero(size)
    firsts: dict[Scalar, complex] = {}  # on or above the real axis
    merged = []
    for pole in poles:
        upper = conjugate(pole) if pole.imag < 0 else pole
        if upper.imag <= gap:
            upper = upper.real
        value = to_complex(upper)
        first = next((z for z, known in firsts.items() if abs(known - value) <= gap), upper)
        firsts[first] = to_complex(first)
        merged.append(conjugate(first) if pole.imag < 0 else first)
    return merged
