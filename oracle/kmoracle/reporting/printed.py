"""Reading from a problem's numbers that they were printed, or kept in few bits."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

import numpy as np

from kmoracle.arithmetic import costs
from kmoracle.arithmetic.arrays import Matrix
from kmoracle.arithmetic.budget import Budget
from kmoracle.arithmetic.scalars import Real, to_float
from kmoracle.problem.request import Problem, extras, requested_polynomial
from kmoracle.reporting.inexact_data import rules_out
from kmoracle.search import first_order
from kmoracle.search.first_order import FirstOrder

# By base, the most digits of a number that counts as short. Longer ones are float64's own.
_LONGEST = {10: 14, 2: 32}
# Beyond this size or its reciprocal, the unit of a last digit could leave the range of float64.
_LARGEST = 1e290
# A decimal is read from 15 digits of a float, so it is off by less than this share of itself.
_READING_ERROR = 1e-14
# A screen that takes out a common factor shows this many digits of the largest entry.
_DIGITS_AFTER_A_FACTOR = 5
# About how many poles the note's estimate looks at.
_POINTS = 8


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
        if self.base == 10:
            return self.count
        return self.count * 3 // 10

    @property
    def description(self) -> str:
        if self.base == 2:
            return f"{self.count} bits, as in a short float or in fixed point"
        if self.count == 1:
            return "the 1 significant digit shown"
        return f"the {self.count} significant digits shown"

    def unit(self, x: Real) -> float:
        """The cut may have been to places or to significant digits. The larger unit covers both."""
        # The zeros that end a whole number were shown, unless a common factor hid them.
        hidden = 0
        if self.base == 10:
            hidden = max(self.first + 1 - _DIGITS_AFTER_A_FACTOR, 0)
        power = min(self.last, hidden)
        span = _span(x, self.base)
        if span is not None:
            power = max(power, span.first - self.count + 1)
        return float(self.base) ** power


@dataclass(frozen=True)
class _Span:
    """The powers that the first digit of a number and its last stand for."""

    first: int
    last: int

    @property
    def count(self) -> int:
        return self.first - self.last + 1


def _span(x: Real, base: int) -> _Span | None:
    """None unless the number is short, and not zero."""
    rounded = to_float(x)
    if not 1 / _LARGEST < abs(rounded) < _LARGEST:
        return None
    if base == 10:
        # Fifteen digits forgive the last bit, which a common scale factor may have disturbed.
        text = Decimal(f"{rounded:.14e}")
        if not isinstance(x, float) and Fraction(text) != x:
            return None
        shown = "".join(map(str, text.as_tuple().digits)).rstrip("0")
        span = _Span(text.adjusted(), text.adjusted() - len(shown) + 1)
    else:
        if rounded != x:
            return None
        top, bottom = rounded.as_integer_ratio()
        lowest_bit = top & -top
        span = _Span(math.frexp(rounded)[1] - 1, lowest_bit.bit_length() - bottom.bit_length())
    return span if span.count <= _LONGEST[base] else None


def _form(X: Matrix, base: int) -> Storage | None:
    """None unless every entry is short in this base."""
    spans = []
    for x in {x for row in X for x in row if x}:
        span = _span(x, base)
        if span is None:
            return None
        spans.append(span)
    if not spans:
        return None
    return Storage(
        base,
        count=max(span.count for span in spans),
        last=min(span.last for span in spans),
        first=max(span.first for span in spans),
    )


def _looks_computed(form: Storage) -> bool:
    """Whether a plant or poles with these digits look computed, and not chosen like 9.81 or 100."""
    if form.last >= 0:
        return False
    reaches_thousandths = form.base == 10 and form.count == 3 and form.last <= -3
    return form.digits >= 4 or reaches_thousandths


def _looks_like_a_cut_gain(form: Storage) -> bool:
    """A gain is always computed, so two digits or three decimals are enough to tell."""
    if form.base == 10:
        return form.count >= 2 or form.last <= -3
    return form.count >= 7 or form.last <= -7


def numbers(problem: Problem) -> dict[str, Matrix]:
    """Each input that may have been cut, by name. A pole is a row of its two parts."""
    found = first_order.numbers(problem)
    polynomial = requested_polynomial(problem)
    if polynomial is not None:  # the poles were computed from it, and never printed
        del found["poles"]
        found["polynomial"] = polynomial.rows
    if problem.C is not None:
        found["C"] = problem.C
    if problem.E is not None:
        found["E"] = problem.E
    return found


def storages(problem: Problem) -> dict[str, Storage]:
    """The form of each of the problem's `numbers` that seems to have been cut short.

    Shorter numbers, and whole ones of four digits, count only beside ones that look printed.
    """
    found = {}
    doubtful = {}
    for name, X in numbers(problem).items():
        looks_cut = _looks_like_a_cut_gain if name == "F" else _looks_computed
        decimal = _form(X, 10)
        forms = [form for form in (decimal, _form(X, 2)) if form is not None and looks_cut(form)]
        if forms:
            found[name] = max(forms, key=lambda form: form.last * math.log(form.base))
        elif decimal is not None and (decimal.last < 0 or decimal.count >= 4):
            doubtful[name] = decimal
    screens = [form for form in found.values() if form.base == 10 and _looks_computed(form)]
    if screens:
        for name, own in doubtful.items():
            found[name] = _as_on_the_screens(own, screens)
    return found


def _as_on_the_screens(own: Storage, screens: list[Storage]) -> Storage:
    """The form of short numbers that were printed as these longer ones were."""
    count = max(own.count, min(screen.count for screen in screens))
    # Finer places than a screen shows can only have been printed as significant digits.
    places = [screen.last for screen in screens if screen.last <= own.last]
    return Storage(10, count, max(places, default=own.last - count), own.first)


def units(problem: Problem, forms: Mapping[str, Storage]) -> dict[str, Matrix]:
    """One unit of each last digit. Rounding takes off up to half of it, and chopping nearly all."""
    return _by_entry(problem, forms, Storage.unit)


def bounds(problem: Problem, forms: Mapping[str, Storage]) -> dict[str, Matrix]:
    """The `units`, rounded up: no number was farther from the one that is shown. For proofs."""

    def bound(form: Storage, x: Real) -> float:
        unit = form.unit(x)
        return unit + _READING_ERROR * (unit + abs(to_float(x)))

    return _by_entry(problem, forms, bound)


def _by_entry(
    problem: Problem, forms: Mapping[str, Storage], size: Callable[[Storage, Real], float]
) -> dict[str, Matrix]:
    given = numbers(problem)
    found: dict[str, Matrix] = {}
    for name, form in forms.items():
        X = given[name]
        sizes = {x: size(form, x) for x in {x for row in X for x in row}}
        if name == "poles":  # a real pole stays real
            found[name] = tuple((sizes[x], sizes[y] if y else 0.0) for x, y in X)
        else:
            found[name] = tuple(tuple(sizes[x] for x in row) for row in X)
    return found


def note(problem: Problem, verdict: str, codes: Iterable[str]) -> list[str]:
    """For a short gain that misses, unless its digits are seen to fall short."""
    if verdict != "fail" or next(iter(codes)) not in ("poles", "polynomial", "stability"):
        return []
    if problem.F is None or extras(problem):
        return []
    if all(_form(problem.F, base) is None for base in _LONGEST):
        return []
    forms = storages(problem)
    if not forms or "polynomial" in forms:
        return []
    reach = bounds(problem, forms)
    if _seems_out_of_reach(problem, reach):
        return []
    if problem.n <= costs.SMALL_LOOP and rules_out(problem, reach, Budget(1)):
        return []
    return [
        "The numbers look cut short, as by printing, and their last digits could explain the miss."
    ]


def _seems_out_of_reach(problem: Problem, reach: Mapping[str, Matrix]) -> bool:
    """Whether, in float64, the polynomial at some point is off by more than the digits can mend."""
    model = FirstOrder(problem, reach)
    near = model.points[:: 1 + len(model.points) // _POINTS]
    # The first of these, far out on the real axis, compares the traces.
    far = np.abs(model.points).max() * np.array([1e4, 2j, 1.1j, 0.3j])
    is_linear = problem.m == 1 and len(reach) == 1
    for z in (*far, *near):
        model.points = np.array([z])
        try:
            J, miss = model.equations(np.zeros(model.size))
        except np.linalg.LinAlgError:
            continue
        mendable = np.abs(J).sum(axis=1)
        if not is_linear:
            mendable = mendable + mendable.sum() ** 2
        if (np.abs(miss) > mendable).any():
            return True
    return False
