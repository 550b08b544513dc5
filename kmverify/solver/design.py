"""What the solver returns."""

import math
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any

import numpy as np
from flint import arb_mat

from kmoracle import (
    Budget,
    Matrix,
    Problem,
    Report,
    Scalar,
    Structure,
    as_state_feedback,
    balls,
    show_blocks,
    verify,
)
from kmverify.solver import eigenvectors
from kmverify.solver.budgets import RESCUE_SECONDS, given_or_new
from kmverify.solver.frame import Frame
from kmverify.solver.kernels import kernel_bases
from kmverify.solver.layout import Array, Layout
from kmverify.solver.plant import float_plant
from kmverify.solver.refine import refine

FLOAT_BITS = 53
_BITS_PER_DIGIT = 3.33
_GUARD_BITS = 40


@dataclass(frozen=True)
class Source:
    """The chains H = [X; FX] that gave a gain, from which it can be redone to any precision."""

    frame: Frame
    layout: Layout
    H: Array


@dataclass(frozen=True, eq=False, repr=False)
class Design:
    """A gain and its Jordan chains, with (A+BF)X = XΛ.

    For an observer, ``L`` is the gain, and the other attributes belong to the dual pair (Aᵀ, Cᵀ).
    For a descriptor plant they belong to (E⁻¹A, E⁻¹B).

    Attributes
    ----------
    problem : Problem
        The request, with this gain.
    F, K : ndarray
        The gain for A+BF, and for A-BK.
    X, Lambda : ndarray
        Poles come in the order of first mention, with ones on the superdiagonal of each block.
        X is a basis of chains unless a note says otherwise; with ``keep`` it may then be NaN.
        Poles that agree to rounding are one in Λ and ``blocks``, if X would be singular otherwise.
    blocks : dict
        The structure that was placed, ``{pole: [sizes]}``.
    condition, gain, departure : float
        ‖X‖‖X⁻¹‖, ‖F‖ and the departure of A+BF from normality, in Frobenius norms. These are
        float64 figures; the proven ones are in ``report``.
    unit_condition : tuple of float
        κ of X with unit columns, as published tables give it: in the Frobenius norm and the 2-norm.
    angles : ndarray or None
        For each pole with a chosen eigenvector, how far its column is from that one, in radians.
    converged : bool
        Whether the optimiser stopped at its tolerance rather than at its budget.
    bits : int
        The precision at which the chains were computed: 53, unless float64 was not enough.
    report : Report
        The oracle's verdict on the gain.
    parameter, kernels
        The paper's parameter as an m×n matrix whose columns go with those of X, and the kernel
        basis of each pole that gives it its meaning.
    """

    problem: Problem
    F: Array
    X: Array
    _layout: Layout
    converged: bool = True
    bits: int = FLOAT_BITS
    notes: tuple[str, ...] = ()
    _: KW_ONLY
    _kernels: dict[Scalar, Array] | None = None  # those of a given parameter
    _choice_note: str | None = None  # the note on why the blocks are not the shortest
    _source: Source | None = None
    _report: Report | None = None  # if the search has already had the gain judged
    _budget: Budget | None = None  # for judging it otherwise; None gives the usual limit

    @property
    def K(self) -> Array:
        return 0.0 - self.F  # unlike -F, this has no negative zeros

    @property
    def L(self) -> Array:
        if not self.problem.observer:
            raise AttributeError(
                "L is an observer's gain, and this design is one of state feedback"
            )
        return self.K.T

    @property
    def Lambda(self) -> Array:
        return self._layout.jordan

    @property
    def blocks(self) -> dict[Scalar, list[int]]:
        return {pole: list(sizes) for pole, sizes in self._layout.structure.items()}

    @cached_property
    def report(self) -> Report:
        if self._report is not None:
            return self._report
        if self._budget is None:
            return verify(self.problem)
        return report_within(self.problem, self._budget)

    @cached_property
    def condition(self) -> float:
        if not np.isfinite(self.X).all():
            return math.inf
        return float(abs(np.linalg.cond(self.X, "fro")))

    @cached_property
    def unit_condition(self) -> tuple[float, float]:
        if not np.isfinite(self.X).all():
            return math.inf, math.inf
        unit = self.X / np.linalg.norm(self.X, axis=0)
        return float(abs(np.linalg.cond(unit, "fro"))), float(np.linalg.cond(unit))

    @cached_property
    def angles(self) -> Array | None:
        if not self.problem.eigenvectors:
            return None
        return eigenvectors.angles(self.problem, self._layout, self.X)

    @property
    def gain(self) -> float:
        return math.hypot(*self.F.ravel())

    @cached_property
    def departure(self) -> float:
        A, B, _ = float_plant(as_state_feedback(self.problem))
        with np.errstate(all="ignore"):
            total = math.hypot(*(A + B @ self.F).ravel())
            normal = math.hypot(*np.abs(np.diag(self.Lambda)))
        # This is √(total² - normal²), without squares that could overflow.
        return math.sqrt(max(total - normal, 0.0)) * math.sqrt(total + normal)

    @cached_property
    def kernels(self) -> dict[Scalar, Array]:
        if self._kernels is not None:
            return self._kernels
        A, B, _ = float_plant(as_state_feedback(self.problem))
        return kernel_bases(A, B, self._layout)

    @cached_property
    def parameter(self) -> Array:
        # The pseudo-inverse term of a chain is orthogonal to the kernel, so this removes it.
        H = np.vstack([self.X, self.F @ self.X])
        spans = self._layout.spans.items()
        return np.hstack([np.linalg.pinv(self.kernels[pole]) @ H[:, span] for pole, span in spans])

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_source": None}  # FLINT's objects cannot be pickled

    def __repr__(self) -> str:
        name = "L" if self.problem.observer else "F"
        gain = np.array2string(getattr(self, name), prefix=" " * 9, max_line_width=100)
        return (
            f"Design(blocks={show_blocks(self.blocks)}, condition={self.condition:.4g}, "
            f"gain={self.gain:.4g}, departure={self.departure:.4g}, converged={self.converged},\n"
            f"       {name}={gain})"
        )


def report_within(problem: Problem, budget: Budget) -> Report:
    return verify(problem, time_limit=max(budget.remaining, 0))


def gain_of_chains(layout: Layout, H: Array) -> Array:
    """F = WV⁻¹ in float64, where [V; W] = Re(H). Raises LinAlgError if V is singular."""
    V, W = np.vsplit(layout.real_form(H), [layout.n])
    return np.linalg.solve(V.T, W.T).T


def placed_blocks(design: Design) -> Structure:
    """The blocks that gave the gain. They differ from ``blocks`` only if X had to be rebuilt."""
    if design._source is None:
        return design._layout.structure
    return design._source.layout.structure


def exact_gain(design: Design, digits: int, budget: Budget | None = None) -> Matrix | None:
    """The gain that the design's parameter gives in exact arithmetic, to more than these digits."""
    source = design._source
    if source is None or source.frame.reachable == 0:
        return tuple(map(tuple, design.F.tolist()))
    budget = given_or_new(budget, RESCUE_SECONDS)
    accuracy = int(_BITS_PER_DIGIT * digits) + _GUARD_BITS
    with np.errstate(all="ignore"):
        refined = refine(source.frame, source.layout, source.H, budget, accuracy)
    if refined is None:
        return None
    return midpoints(refined.F)


def midpoints(M: arb_mat) -> Matrix:
    return tuple(tuple(map(balls.midpoint, row)) for row in M.tolist())
