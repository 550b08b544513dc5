"""What the solver returns."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from tabulate import tabulate

from kmoracle import (
    Bounds,
    Budget,
    Matrix,
    Problem,
    Report,
    Scalar,
    as_state_feedback,
    balls,
    screen,
    show_blocks,
    verify,
)
from kmverify.solver import eigenvectors
from kmverify.solver.frame import Frame
from kmverify.solver.kernels import kernel_bases
from kmverify.solver.layout import Array, Layout
from kmverify.solver.plant import float_plant
from kmverify.solver.refine import refine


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
    bits: int = 53
    notes: tuple[str, ...] = ()
    _kernels: dict[Scalar, Array] | None = None
    _budget: Budget | None = field(default=None, kw_only=True)  # for the check; else its own
    _source: tuple[Frame, Array] | None = None  # the chains [X; FX] that gave the gain

    @property
    def K(self) -> Array:
        return 0.0 - self.F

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
        screened = self.__dict__.get("_screened")
        if isinstance(screened, Report):
            return screened
        return verify(
            self.problem, time_limit=max(self._budget.remaining, 0) if self._budget else 60
        )

    @cached_property
    def _screened(self) -> Report | Bounds:
        return screen(self.problem, self._budget)

    @property
    def _passes(self) -> bool:
        return isinstance(self._screened, Report) and bool(self._screened)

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
        problem = self.problem
        return eigenvectors.angles(problem, self._layout, self.X) if problem.eigenvectors else None

    @property
    def gain(self) -> float:
        return math.hypot(*self.F.ravel())

    @cached_property
    def departure(self) -> float:
        A, B, _ = float_plant(as_state_feedback(self.problem))
        with np.errstate(all="ignore"):
            total, normal = (
                math.hypot(*(A + B @ self.F).ravel()),
                math.hypot(*np.abs(np.diag(self.Lambda))),
            )
        return math.sqrt(max(total - normal, 0.0)) * math.sqrt(total + normal)

    @cached_property
    def kernels(self) -> dict[Scalar, Array]:
        A, B, _ = float_plant(as_state_feedback(self.problem))
        return self._kernels or kernel_bases(A, B, self._layout)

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


def gain_text(problem: Problem, name: str = "F") -> str:
    """A problem's float64 gain at full precision, since a gain cut to a few digits may not land.

    ``name`` is the reader's convention, F or K. An observer's gain is always L.
    """
    F = np.array(problem.F, float)
    if problem.observer:
        title, gain = "L, for A-LC", 0.0 - F.T
    else:
        title, gain = ("K, for A-BK", 0.0 - F) if name == "K" else ("F, for A+BF (K = -F)", F)
    rows = [[repr(x) for x in row] for row in gain.tolist()]
    return f"{title}:\n" + tabulate(rows, tablefmt="plain", disable_numparse=True, stralign="right")


def gain_of_chains(layout: Layout, H: Array) -> Array:
    """F = WV⁻¹ in float64, where [V; W] = Re(H). Raises LinAlgError if V is singular."""
    n, real = layout.n, layout.real_form(H)
    return np.linalg.solve(real[:n].T, real[n:].T).T


def exact_gain(design: Design, digits: int) -> Matrix | None:
    """The gain that the design's parameter gives in exact arithmetic, to more than these digits."""
    source = design._source
    if source is None or not source[0].reachable:
        return tuple(map(tuple, design.F.tolist()))
    with np.errstate(all="ignore"):
        refined = refine(source[0], design._layout, source[1], Budget(), int(3.33 * digits) + 40)
    if refined is None:
        return None
    return tuple(tuple(balls.midpoint(x) for x in row) for row in refined.F.tolist())
