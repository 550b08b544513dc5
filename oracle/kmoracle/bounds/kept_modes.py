"""The modes of the plant that a partial placement keeps.

They are the eigenvalues that `open_loop` finds. A region keeps those that are proven to be inside
it, and may have none that is on its boundary, or that rounding could put there.
"""

from collections import Counter
from fractions import Fraction

from kmoracle.arithmetic import balls
from kmoracle.arithmetic.arrays import Matrix
from kmoracle.arithmetic.budget import Budget
from kmoracle.arithmetic.errors import InputError
from kmoracle.arithmetic.notation import show, show_list
from kmoracle.arithmetic.scalars import Scalar, conjugate, squared_distance, squared_modulus
from kmoracle.bounds import confinement, noise, open_loop, regions
from kmoracle.bounds.open_loop import OpenLoop
from kmoracle.problem import region as region_limits
from kmoracle.problem import rounding, splitting, time_domain
from kmoracle.problem.region import Region
from kmoracle.problem.request import Problem, cut_numbers, describe_time, time_of
from kmoracle.roots import modes
from kmoracle.roots.modes import Mode

_SHOWN = 20  # modes in a message
# A listed value picks a mode if it is within 1% of it, or a millionth of the largest mode, and if
# every other mode is over twice as far.
_NEAR = Fraction(1, 100)
_NEAR_ZERO = Fraction(1, 10**6)
_CLEARLY_FARTHER = 2


def of_plant(problem: Problem, A: Matrix, budget: Budget) -> list[Mode]:
    """The eigenvalues of A, which is E⁻¹A for a descriptor plant, as the user must mean them."""
    found = open_loop.of(A).modes(budget)
    is_cut = bool(cut_numbers(problem).keys() & {"A", "E"})
    if is_cut or rounding.any_rounded((*problem.A, *(problem.E or ()))):
        found = modes.merged(found, problem.tol, splitting.of_matrix(A), problem.poles)
    if any(mode.root.blurred and mode.is_cut for mode in found):
        raise InputError("some modes of this plant are too close to tell which of them to keep")
    return found


def choose(problem: Problem, A: Matrix, budget: Budget) -> list[Mode]:
    """The modes that the problem keeps, which must leave one for each of its poles."""
    found = of_plant(problem, A, budget)
    if isinstance(problem.keep, Region):
        kept = _within(problem, found, open_loop.of(A), budget)
    else:
        kept = _listed(problem.keep or (), found)
    _check_fit(problem, _values(found), _values(kept))
    return kept


def _values(found: list[Mode]) -> list[Scalar]:
    return [mode.value for mode in found]


def _check_fit(problem: Problem, every: list[Scalar], kept: list[Scalar]) -> None:
    moved = list((Counter(every) - Counter(kept)).elements())
    if len(moved) != len(problem.poles):
        listed = f" ({show_list(moved, _SHOWN)})" if moved else ""
        kept_text = show_list(kept, _SHOWN) if kept else "none"
        raise InputError(
            f"keep leaves {len(moved)} mode(s) to move{listed}, but poles lists "
            f"{len(problem.poles)}. It keeps {kept_text}{_how_read(problem)}"
        )
    for pole in problem.blocks or ():
        if pole in kept:
            raise InputError(f"{show(pole)} is both kept and requested, so leave its blocks open")


def _how_read(problem: Problem) -> str:
    """What a message about the kept modes rests on, where the user did not state it."""
    if not region_limits.needs_time(problem.keep):
        return ""
    text = f", in {describe_time(problem)}"
    assert isinstance(problem.keep, Region)
    if problem.keep.decay and time_of(problem) == time_domain.DISCRETE and not problem.dt:
        text += ", with the decay read per sample since there is no dt"
    return text


def _within(problem: Problem, found: list[Mode], plant: OpenLoop, budget: Budget) -> list[Mode]:
    region = region_limits.per_sample(problem.keep, problem.dt)
    time = time_of(problem)
    if time is None and region_limits.needs_time(region):
        raise InputError("these poles do not show which modes are stable; give time (--time)")
    if time is None:
        time = region_limits.time_of(region)
    with balls.precision(modes.BITS):
        sides = [_side(mode, region, time) for mode in found]
    unclear = [mode for mode, side in zip(found, sides, strict=True) if side is None]
    if unclear:
        raise _on_boundary(problem, unclear, found, "")
    if _rounding_may_cross(problem, plant, region, time, budget):
        with balls.precision(modes.BITS):
            nearest = min(found, key=lambda mode: regions.clearance(mode.root.ball, region, time))
        raise _on_boundary(problem, [nearest], found, ", to within the rounding of its numbers")
    return [mode for mode, side in zip(found, sides, strict=True) if side]


def _rounding_may_cross(
    problem: Problem, plant: OpenLoop, region: Region, time: str, budget: Budget
) -> bool:
    if confinement.plainly_keeps_off_boundary(problem, plant.enclosure, region, time):
        return False
    data = noise.of_plant(problem, plant.loop)
    return data is not None and not confinement.keeps_off_boundary(data, region, time, budget)


def _side(mode: Mode, region: Region, time: str) -> bool | None:
    """Whether the mode is inside; None if it is on the boundary, or was merged across it."""
    places = [mode.root.ball]
    if mode.value != mode.own:
        places.append(balls.point(mode.value))
    sides = set()
    for ball in places:
        ranges = regions.margins(ball, region, time).values()
        if regions.is_inside(ranges):
            sides.add(True)
        elif min(high for _, high in ranges) < 0:
            sides.add(False)
        else:
            return None
    return sides.pop() if len(sides) == 1 else None


def _on_boundary(problem: Problem, unclear: list[Mode], found: list[Mode], how: str) -> InputError:
    return InputError(
        f"the plant has a mode on the boundary of keep ({show_list(_values(unclear), _SHOWN)})"
        f"{how}{_how_read(problem)}. List the modes to keep, or shift the region. The modes are "
        f"{show_list(_values(found), _SHOWN)}"
    )


def _listed(listed: tuple[Scalar, ...], found: list[Mode]) -> list[Mode]:
    """A listed value need have only the digits that tell its mode from the others."""
    rest = found.copy()
    kept = []
    for value in listed:
        if not rest:
            raise _picks_none(value, found)
        gaps = [squared_distance(mode.value, value) for mode in rest]
        kept.append(rest.pop(gaps.index(min(gaps))))
    chosen = Counter(_values(kept))
    floor = _NEAR_ZERO**2 * max(map(squared_modulus, _values(found)))
    for value, mode in zip(listed, _values(kept), strict=True):
        gap = squared_distance(mode, value)
        is_near = gap <= max(_NEAR**2 * squared_modulus(mode), floor)
        is_clear = all(
            other == mode or squared_distance(other, value) > _CLEARLY_FARTHER**2 * gap
            for other in _values(rest)
        )
        if not (is_near and is_clear and chosen[conjugate(mode)] == chosen[mode]):
            raise _picks_none(value, found)
    return kept


def _picks_none(value: Scalar, found: list[Mode]) -> InputError:
    return InputError(
        f"keep lists {show(value)}, which does not pick out a mode of its own. The modes are "
        f"{show_list(_values(found), _SHOWN)}"
    )
