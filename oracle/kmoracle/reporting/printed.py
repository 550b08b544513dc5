"""Reading from a problem's numbers that they were printed, or kept in few bits."""

import math
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

import numpy as np

from kmoracle.arithmetic.arrays import Matrix
from kmoracle.arithmetic.budget import Budget
from kmoracle.arithmetic.scalars import Real, to_float
from kmoracle.problem.request import Problem, extras
from kmoracle.reporting.inexact_data import rules_out
from kmoracle.search.first_order import FirstOrder, numbers

_CUT = 0.999  # of a unit: what rounding or chopping may have taken off. A whole unit is a slip
_LONGEST = {10: 14, 2: 32}
_POINTS = 8
_SMALL = 12  # states, up to which a proof is cheap enough for a note


@dataclass(frozen=True)
class Storage:
    """A short form: the most digits of any entry, and the powers of the outermost digits."""

    base: int
    count: int
    last: int
    first: int

    @property
    def digits(self) -> int:
        """Its worth in decimal digits."""
        return self.count if self.base == 10 else self.count * 3 // 10

    @property
    def description(self) -> str:
        if self.base == 10:
            return f"the {self.count} significant digit{'s' * (self.count > 1)} shown"
        return f"{self.count} bits, as in a short float or in fixed point"

    def unit(self, x: Real) -> float:
        """The cut may have been to places or to significant digits. The larger unit covers both.

        The zeros that end a whole number were shown, unless a common factor left five digits.
        """
        last = min(self.last, max(self.first - 4, 0) if self.base == 10 else 0)
        place = _place(x, self.base) if x else None
        return float(self.base) ** max(last, place[0] - self.count + 1 if place else last)


def _place(x: Real, base: int) -> tuple[int, int] | None:
    """The powers of the first digit and the last, if the number is short."""
    if not 1e-290 < abs(rounded := to_float(x)) < 1e290:
        return None
    if base == 10:
        # Fifteen digits forgive the last bit, which a common scale factor may have disturbed.
        text = Decimal(f"{rounded:.14e}")
        first, shown = text.adjusted(), "".join(map(str, text.as_tuple().digits)).rstrip("0")
        last, same = first - len(shown) + 1, isinstance(x, float) or Fraction(text) == x
    else:
        top, bottom = rounded.as_integer_ratio()
        first, last = math.frexp(rounded)[1] - 1, (top & -top).bit_length() - bottom.bit_length()
        same = rounded == x
    return (first, last) if same and first - last < _LONGEST[base] else None


def _form(X: Matrix, base: int) -> Storage | None:
    places: dict[Real, tuple[int, int]] = {}
    for x in (x for row in X for x in row if x and x not in places):
        if (place := _place(x, base)) is None:
            return None
        places[x] = place
    if not places:
        return None
    count = max(first - last + 1 for first, last in places.values())
    return Storage(base, count, min(x[1] for x in places.values()), max(places.values())[0])


def _is_telling(form: Storage) -> bool:
    """Whether a plant or poles with these digits look computed, and not chosen like 9.81 or 100."""
    fine = form.base == 10 and form.count == 3 and form.last <= -3
    return form.last < 0 and (form.digits >= 4 or fine)


def storages(problem: Problem) -> dict[str, Storage]:
    """The form of each of A, B, F and the poles that seems to have been cut short.

    A gain is computed, so two digits or three decimals are enough to tell. Shorter numbers, and
    whole ones of four digits, count only beside ones that look printed, and then to that precision.
    """
    found, short = {}, {}
    for name, X in numbers(problem).items():
        decimal, binary = _form(X, 10), _form(X, 2)
        if name == "F":
            forms = [f for f in (decimal,) if f and (f.count >= 2 or f.last <= -3)]
            forms += [f for f in (binary,) if f and (f.count >= 7 or f.last <= -7)]
        else:
            forms = [f for f in (decimal, binary) if f and _is_telling(f)]
        if forms:
            found[name] = max(forms, key=lambda f: f.last * math.log(f.base))
        elif decimal and (decimal.last < 0 or decimal.count >= 4):
            short[name] = decimal
    screens = [f for f in found.values() if f.base == 10 and _is_telling(f)]
    for name, own in short.items() if screens else ():
        # Finer places than a screen shows can only have been printed as significant digits.
        count = max(own.count, min(f.count for f in screens))
        places = [f.last for f in screens if f.last <= own.last]
        found[name] = Storage(10, count, max(places, default=own.last - count), own.first)
    return found


def units(problem: Problem, forms: Mapping[str, Storage]) -> dict[str, Matrix]:
    """What each of the problem's `numbers` may be off by. A real pole stays real."""
    found: dict[str, Matrix] = {}
    given = numbers(problem)
    for name, form in forms.items():
        unit = {x: _CUT * form.unit(x) for x in {x for row in given[name] for x in row}}
        if name == "poles":
            found[name] = tuple((unit[x], unit[y] if y else 0.0) for x, y in given[name])
        else:
            found[name] = tuple(tuple(map(unit.__getitem__, row)) for row in given[name])
    return found


def note(problem: Problem, verdict: str, codes: Iterable[str]) -> list[str]:
    """For a short gain that misses, unless its digits are seen to fall short."""
    if verdict != "fail" or next(iter(codes)) not in ("poles", "polynomial", "stability"):
        return []
    if extras(problem) or not any(_form(problem.F or (), base) for base in _LONGEST):
        return []
    if not (forms := storages(problem)):
        return []
    model = FirstOrder(problem, bounds := units(problem, forms))
    near, size = model.points, np.abs(model.points).max()
    far = size * np.array([1e4, 2j, 1.1j, 0.3j])  # the first of these compares the traces
    for z in (*far, *near[:: 1 + len(near) // _POINTS]):
        model.points = np.array([z])
        with suppress(np.linalg.LinAlgError):
            J, r = model.equations(np.zeros(model.size))
            reach = np.abs(J).sum(axis=1)
            if (np.abs(r) > reach + reach.sum() ** 2 * (problem.m > 1 or len(forms) > 1)).any():
                return []
    if problem.n <= _SMALL and rules_out(problem, bounds, Budget(1)):
        return []
    return [
        "The numbers look cut short, as by printing, and their last digits could explain the miss. "
        "`kmverify explain` tells whether they do, and how many are needed."
    ]
