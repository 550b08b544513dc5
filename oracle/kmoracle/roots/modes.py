"""Roots as values that can stand in a request, with those that rounding has split made one again.

A user who keeps a plant's modes, or requests a polynomial, has no way to state a multiplicity.
Three equal lags, once rounded, are three simple roots some 1e-5 apart, and no gain could place
those to a millionth. So a group of roots becomes one repeated pole μ if two things hold.

- Rounding explains it: `problem/splitting.py` says whether it could have split that pole so.
- It is harmless: the group's own polynomial is (x - μ)ᵖ to a tenth of the tolerance. A gain that
  gives the roots exactly as they are therefore lands on μ too.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np
from flint import acb, acb_poly, fmpq_poly

from kmoracle.arithmetic import balls
from kmoracle.arithmetic.budget import Budget
from kmoracle.arithmetic.scalars import (
    Real,
    Scalar,
    conjugate,
    from_parts,
    rounding_level,
    to_complex,
)
from kmoracle.roots.enclosure import Root, enclose_roots

BITS = 400  # an irrational root stands in a request with this many, which is 120 digits
_MOST_CHANGE = Fraction(1, 10**7)  # that merging makes to the polynomial, however wide tol is
_AT_ORIGIN = Fraction(1, 10**5)  # a pole at 0 or 1 has no size, so slow modes could hide in it
_MARGIN_SHARE = 10_000  # a disc's share of its margin, 1000·tol, against a limit of tol/10
_ON_BOUNDARY = 1e-12  # a margin below this share of a pole caps no disc
_NEAR_ORIGIN = 1e-4  # of a group's spread; its mean is far better known than its members


@dataclass(frozen=True)
class Mode:
    """``own`` is the root, or the middle of its ball. ``value`` differs if it was merged."""

    value: Scalar
    root: Root
    own: Scalar

    @property
    def is_cut(self) -> bool:
        """Whether the value is an irrational root, cut to many digits."""
        return self.root.exact is None and self.value == self.own


@dataclass(frozen=True)
class Split:
    """A group of roots that may be one repeated pole."""

    pole: Scalar
    count: int
    gap: complex  # the middle of the widest gap between them


def of_polynomial(
    polynomial: fmpq_poly, guesses: Iterable[Sequence[acb]] = (), budget: Budget | None = None
) -> list[Mode]:
    """Each root with repeats, from left to right."""
    with balls.precision(BITS):
        return of_roots(enclose_roots(polynomial, factor=True, guesses=guesses, budget=budget))


def of_roots(roots: Iterable[Root]) -> list[Mode]:
    """For roots of `BITS` bits, of which those with rational parts are known exactly."""
    return _in_order([Mode(_middle(root), root, _middle(root)) for root in roots])


def _in_order(modes: list[Mode]) -> list[Mode]:
    return sorted(modes, key=lambda mode: (mode.value.real, -mode.value.imag))


def _middle(root: Root) -> Scalar:
    if root.exact is not None:
        return root.exact
    real, imag = (
        0 if part.contains(0) else balls.midpoint(part) for part in (root.ball.real, root.ball.imag)
    )
    return from_parts(real, imag)


def merged(
    modes: list[Mode],
    tol: Real,
    is_explained: Callable[[Split], bool],
    others: Sequence[Scalar] = (),
) -> list[Mode]:
    """The modes with each split group as one pole.

    ``is_explained`` speaks for the rounding, and ``others`` are any further poles of the request.
    """
    values = [mode.own for mode in modes]
    points = np.array([to_complex(value) for value in values])
    if not tol or len(modes) < 2 or not np.isfinite(points).all():
        return modes
    limit = min(Fraction(tol) / 10, _MOST_CHANGE)
    noise = float(rounding_level(len(modes))) * np.abs(points).max()
    poles: dict[Scalar, Scalar] = {}
    for members, gap in _groups(points):
        if _is_too_wide(points[members], limit):
            continue
        group = [values[k] for k in members]
        if len(set(group)) == 1 or any(value in poles for value in group):
            continue
        rest = [to_complex(z) for z in (*values, *others) if z not in group]
        pole = _common_pole(group, rest, limit, noise)
        if pole is not None and is_explained(Split(pole, len(group), gap)):
            poles |= {conjugate(value): conjugate(pole) for value in group}
            poles |= dict.fromkeys(group, pole)
    return _in_order([replace(mode, value=poles.get(mode.own, mode.own)) for mode in modes])


def _groups(points: np.ndarray) -> Iterator[tuple[list[int], complex]]:
    """The groups that joining the nearest points makes, the largest first.

    Each comes with the middle of the last gap that it bridged, which is its widest.
    """
    first, second = np.triu_indices(len(points), 1)
    gaps = np.abs(points[first] - points[second])
    group_of = {k: [k] for k in range(len(points))}
    found = []
    for pair in np.argsort(gaps, kind="stable").tolist():
        i, j = int(first[pair]), int(second[pair])
        if group_of[i] is group_of[j]:
            continue
        joined = group_of[i] + group_of[j]
        group_of |= dict.fromkeys(joined, joined)
        found.append((joined, complex(points[i] + points[j]) / 2))
        if len(joined) == len(points):
            break
    return reversed(found)


def _is_too_wide(points: np.ndarray, limit: Fraction) -> bool:
    """The second symmetric function alone rules out most groups, and costs little."""
    mean = points.mean()
    with np.errstate(all="ignore"):
        offsets = (points - mean) / (1 + abs(mean))
        return not abs((offsets**2).sum()) <= 4 * float(limit)


def _common_pole(
    group: list[Scalar], rest: list[complex], limit: Fraction, noise: float
) -> Scalar | None:
    """The plainest value at the group's mean to which merging is harmless."""
    points = np.array([to_complex(value) for value in group])
    mean = complex(points.mean())
    if Counter(group) == Counter(map(conjugate, group)):
        mean = complex(mean.real)
    elif not (points.imag > 0).all():  # it is the mirror of another group, or a lopsided part
        return None
    spread = float(np.abs(points - mean).max())
    for pole in _plain_values(mean, noise, spread):
        if _is_harmless(group, pole, _limit_at(pole, len(group), rest, limit)):
            return pole
    return None


def _limit_at(pole: Scalar, count: int, rest: list[complex], limit: Fraction) -> Fraction:
    """The limit, or less where the rules of landing are tighter than `_is_harmless` assumes."""
    z = to_complex(pole)
    if pole in (0, 1):  # it borrows its size from the nearest other pole
        borrowed = min([1.0, *(abs(other - z) for other in rest if other != z)])
        return limit * min(_AT_ORIGIN, Fraction(borrowed) ** count)
    size = min(abs(z), abs(1 - z))
    margins = [abs(z.real), abs(1 - abs(z))]  # in either time domain
    shares = [margin / size for margin in margins if margin > _ON_BOUNDARY * abs(z)]
    # A disc is capped at margin·(1000·tol)^(1/p), and roots that meet a limit L lie within
    # 2·size·L^(1/p) of the pole.
    return min([limit, *(limit * _MARGIN_SHARE * Fraction(s / 2) ** count for s in shares)])


def _plain_values(mean: complex, noise: float, spread: float) -> Iterator[Scalar]:
    """What the mean may stand for: an integrator, a short decimal such as -0.3, or itself."""
    for origin in (0, 1):
        if abs(mean - origin) <= max(noise, _NEAR_ORIGIN * spread):
            yield origin
    yield from_parts(_shortest(mean.real, noise), _shortest(mean.imag, noise))
    yield from_parts(mean.real, mean.imag)


def _shortest(x: float, noise: float) -> float:
    if abs(x) <= noise:
        return 0.0
    candidates = (float(f"{x:.{digits}g}") for digits in range(1, 18))
    return next(short for short in candidates if abs(short - x) <= noise)


def _is_harmless(group: list[Scalar], pole: Scalar, limit: Fraction) -> bool:
    """Whether ∏(x - (root - μ)) has each coefficient of xᵖ⁻ᵏ within limit·Sᵏ, for k ≥ 1.

    S is the size of μ as continuous time or as discrete time sees it, whichever is smaller.
    """
    with balls.precision(BITS):
        centre = balls.point(pole)
        size = abs(centre).min(abs(1 - centre))
        if pole in (0, 1):
            size = balls.real(1)
        offsets = [(balls.point(value) - centre) / size for value in group]
        coefficients = acb_poly.from_roots(offsets).coeffs()[:-1]
        return all(abs(coefficient) <= balls.real(limit) for coefficient in coefficients)
