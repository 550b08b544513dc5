"""Every request as one of plain state feedback with all its poles listed, exactly.

A descriptor plant becomes (E⁻¹A, E⁻¹B), and an output gain becomes FC. The modes that a partial
placement keeps join the poles. They are roots of the plant's exact characteristic polynomial, and
an irrational one is the middle of a proven enclosure of 120 digits.
"""

from collections import Counter
from functools import lru_cache

import numpy as np

from kmoracle.arithmetic import balls, rational
from kmoracle.arithmetic.arrays import Matrix
from kmoracle.arithmetic.budget import Budget
from kmoracle.arithmetic.errors import InputError
from kmoracle.arithmetic.notation import show, show_list
from kmoracle.arithmetic.scalars import (
    Scalar,
    conjugate,
    from_parts,
    squared_distance,
    squared_modulus,
)
from kmoracle.bounds import irrational, regions
from kmoracle.bounds.loop import Loop
from kmoracle.bounds.roots import Root, enclose_roots
from kmoracle.problem import time_domain
from kmoracle.problem.region import Keep, Region
from kmoracle.problem.region import time_of as time_of_region
from kmoracle.problem.request import Problem, reduced, time_of

BITS = 400


def as_state_feedback(problem: Problem, budget: Budget | None = None) -> Problem:
    """The problem with the same closed loop and the same demands. Its gain must be real."""
    if problem.E is None and problem.C is None and problem.keep is None:
        return problem
    if budget and problem.E:
        budget.require(_seconds_to_divide(problem.E), "the exact division by E")
    A, B = (
        (problem.A, problem.B) if problem.E is None else _explicit(problem.E, problem.A, problem.B)
    )
    F, kept = problem.F, tuple[Scalar, ...]()
    if F and problem.C:
        F = rational.to_rows(rational.matrix(F) * rational.matrix(problem.C))
    cut = False
    if problem.keep is not None:
        kept, cut = _kept(problem, plant_modes(A, budget))
    poles = (*problem.poles, *kept)
    # The kept modes help to show the time domain, unless it took one to choose them.
    time = problem.time or (kept and not _needs_time(problem.keep) and time_domain.infer(poles))
    return reduced(problem, cut, A=A, B=B, F=F, poles=poles, time=time or time_of(problem))


def _needs_time(keep: Keep | None) -> bool:
    return isinstance(keep, Region) and (keep.decay is not None or keep.damping is not None)


def _blocks(E: Matrix) -> list[list[int]]:
    """The groups of states that a large E couples. FLINT gains nothing from zeros by itself."""
    if len(E) <= 20:
        return [list(range(len(E)))]
    from scipy.sparse.csgraph import connected_components

    count, group = connected_components(np.array([[x != 0 for x in row] for row in E]))
    return [np.flatnonzero(group == k).tolist() for k in range(count)]


def _seconds_to_divide(E: Matrix) -> float:
    """With all that follows from it. An entry of E⁻¹A is about as long as a block's determinant."""
    bits = max(x.bit_length() for x in rational.matrix(E).numer_denom()[0].entries())
    return 3e-11 * (len(E) * max(map(len, _blocks(E))) * bits) ** 2


@lru_cache(4)
def _explicit(E: Matrix, A: Matrix, B: Matrix) -> tuple[Matrix, Matrix]:
    n, rows = len(A), dict[int, tuple[Scalar, ...]]()
    for block in _blocks(E):
        left = rational.matrix([[E[i][j] for j in block] for i in block])
        solved = left.solve(rational.matrix([A[i] + B[i] for i in block]))
        rows.update(zip(block, rational.to_rows(solved), strict=True))
    return tuple(rows[i][:n] for i in range(n)), tuple(rows[i][n:] for i in range(n))


_MODES: dict[Matrix, list[tuple[Scalar, Root]]] = {}  # of the last plant


def plant_modes(A: Matrix, budget: Budget | None = None) -> list[tuple[Scalar, Root]]:
    """Each eigenvalue's value and its enclosure, with repeats, from left to right."""
    if (known := _MODES.get(A)) is not None:
        return known
    plant = Loop((A, ((0,),) * len(A), ((0,) * len(A),)), ())
    if budget:
        budget.require(plant.charpoly_seconds(), "the plant's exact characteristic polynomial")
    with balls.precision(BITS):
        roots = enclose_roots(plant.charpoly, factor=True, guesses=plant.guesses())
        if any(root.blurred for root in roots):
            raise InputError("some modes of this plant are too close to tell which of them to keep")
    found = [(_middle(root) if root.exact is None else root.exact, root) for root in roots]
    found.sort(key=lambda mode: (mode[0].real, -mode[0].imag))
    _MODES.clear()
    _MODES[A] = found
    return found


def _middle(root: Root) -> Scalar:
    return from_parts(
        *(0 if x.contains(0) else balls.midpoint(x) for x in (root.ball.real, root.ball.imag))
    )


def _kept(problem: Problem, modes: list[tuple[Scalar, Root]]) -> tuple[tuple[Scalar, ...], bool]:
    """The kept modes, and whether any was cut to many digits."""
    keep, values = problem.keep, [value for value, _ in modes]
    assert keep is not None
    kept = _within(problem, keep, modes) if isinstance(keep, Region) else _nearest(keep, values)
    moved = list((Counter(values) - Counter(kept)).elements())
    if len(moved) != len(problem.poles):
        listed = f" ({show_list(moved, 20)})" * bool(moved)
        raise InputError(
            f"keep leaves {len(moved)} mode(s) to move{listed}, "
            f"but poles lists {len(problem.poles)}. It keeps {show_list(kept, 20) or 'none'}"
        )
    if shared := [pole for pole in problem.blocks or () if pole in kept]:
        raise InputError(f"{show(shared[0])} is both kept and requested, so leave its blocks open")
    return tuple(kept), any(root.exact is None and value in kept for value, root in modes)


def _within(problem: Problem, region: Region, modes: list[tuple[Scalar, Root]]) -> list[Scalar]:
    time = time_of(problem)
    if time is None and _needs_time(region):
        raise InputError("these poles do not show which modes are stable; give time (--time)")
    time = time or time_of_region(region)
    kept, unclear = list[Scalar](), list[Scalar]()
    with balls.precision(BITS):
        noise = irrational.blur(problem, [root for _, root in modes], closed=False)
        for value, root in modes:
            ranges = regions.margins(root.widened(noise), region, time).values()
            if min(high for _, high in ranges) >= 0:
                (kept if regions.is_inside(ranges) else unclear).append(value)
    if unclear:
        raise InputError(
            f"the plant has a mode on the boundary of keep ({show_list(unclear, 20)}). List the "
            f"modes to keep, or shift the region. The modes are "
            f"{show_list([z for z, _ in modes], 20)}"
        )
    return kept


def _nearest(listed: tuple[Scalar, ...], modes: list[Scalar]) -> list[Scalar]:
    """A listed value need have only the digits that tell its mode from the others."""
    rest, kept = modes.copy(), []
    for value in listed[: len(modes)]:
        kept.append(min(rest, key=lambda mode: squared_distance(mode, value)))
        rest.remove(kept[-1])
    floor = max(map(squared_modulus, modes)) / 10**12
    for value, mode in zip(listed, [*kept, *[None] * len(listed)], strict=False):
        gap = squared_distance(mode or 0, value)
        rivals = [z for z in rest if z != mode and squared_distance(z, value) <= 4 * gap]
        if (
            mode is None
            or rivals
            or gap > max(squared_modulus(mode) / 10**4, floor)
            or kept.count(conjugate(mode)) != kept.count(mode)
        ):
            raise InputError(
                f"keep lists {show(value)}, which does not pick out a mode of its own. The modes "
                f"are {show_list(modes, 20)}"
            )
    return kept
