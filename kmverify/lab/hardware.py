"""What becomes of a gain in the number formats of real hardware."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any

import numpy as np

from kmoracle import (
    Bounds,
    Matrix,
    Problem,
    Region,
    Report,
    Verdict,
    landing_radii,
    matching,
    time_of,
    to_float,
    to_json,
    with_feedback,
)
from kmverify.lab import lattice, number_formats
from kmverify.lab.clock import Clock
from kmverify.lab.digits import each
from kmverify.lab.number_formats import Format
from kmverify.solver.layout import Array
from kmverify.solver.plant import float_plant

_LONGEST_WORD = 64
_RUN = 3  # word lengths in a row that must do, before longer ones are taken on trust


@dataclass(frozen=True, eq=False)
class Stored:
    """One gain and its closed loop. A yes or no is proven, and None means that it is not known.

    Attributes
    ----------
    gain : ndarray
        In the convention and the shape in which it was given: F, K or L.
    overflows, zeroed : int
        The entries that were beyond the format's range, and those that became 0.
    poles : tuple of complex
    stable, lands, in_region : bool or None
    margin : Bounds or None
        The least -Re λ, or 1 - |λ| in discrete time.
    pole_error : Bounds or None
        From the requested poles.
    moved : float
        How far the poles are from those before rounding.
    better : Stored or None
        Another gain of the same format that does better than plain rounding.
    """

    gain: Array
    overflows: int = 0
    zeroed: int = 0
    poles: tuple[complex, ...] = ()
    stable: bool | None = None
    lands: bool | None = None
    in_region: bool | None = None
    margin: Bounds | None = None
    pole_error: Bounds | None = None
    moved: float = math.inf
    better: "Stored | None" = None

    @property
    def goals(self) -> tuple[bool, ...]:
        return bool(self.stable), bool(self.in_region), bool(self.lands)

    def to_dict(self) -> dict[str, Any]:
        bounds = {"margin": self.margin, "pole_error": self.pole_error}
        return {
            **vars(self),
            **{k: x and {end: to_json(y) for end, y in vars(x).items()} for k, x in bounds.items()},
            "gain": [[to_json(x) for x in row] for row in self.gain.tolist()],
            "poles": [[to_json(z.real), to_json(z.imag)] for z in self.poles],
            "moved": to_json(self.moved),
            "better": self.better and self.better.to_dict(),
        }


@dataclass(frozen=True)
class Word:
    """The shortest fixed-point format that will do, and any slightly longer ones that will not."""

    bits: int
    format: str
    but_not: tuple[int, ...] = ()


@dataclass
class Hardware:
    """The gain as it stands, then by format, and the shortest `Word` for each goal that it meets.

    The goals are ``stable``, ``in_region`` and ``lands``. None means that 64 bits are too few.
    """

    own: Stored
    formats: dict[str, Stored] = field(default_factory=dict)
    fewest_bits: dict[str, Word | None] = field(default_factory=dict)

    def to_dict(self) -> dict[str, Any]:
        return {
            "own": self.own.to_dict(),
            "formats": {name: stored.to_dict() for name, stored in self.formats.items()},
            "fewest_bits": {
                goal: word and {**vars(word), "but_not": list(word.but_not)}
                for goal, word in self.fewest_bits.items()
            },
        }


def _holds(report: Report) -> bool | None:
    return None if report.verdict == Verdict.UNDECIDED else bool(report)


def _apart(
    poles: Sequence[complex] | Array, others: Sequence[complex] | Array, unit: Any = 1
) -> float:
    if not (len(poles) and len(others)):
        return math.inf
    return matching.bottleneck(
        np.nan_to_num(np.abs(np.subtract.outer(poles, others)) / unit, nan=np.inf)
    )


class Bench:
    """Tries a problem's real, finite gain in each format. ``name`` is its convention."""

    def __init__(self, problem: Problem, name: str, region: Region | None, clock: Clock) -> None:
        assert problem.F is not None
        self.problem, self.region, self.clock = problem, region, clock
        self.F, self.sign, self.time = problem.F, 1 if name == "F" else -1, time_of(problem)
        self.A, self.B, self.wanted = float_plant(problem)
        own = self._examine(self.F)
        self.found = Hardware(replace(own, moved=0.0))

    def _within(self, F: Matrix, region: Region) -> Report:
        return self.clock.judge(self.problem.replace(region=region, time=self.time), F)

    def _stability(self, F: Matrix) -> Report:
        return self._within(F, Region(radius=1) if self.time == "discrete" else Region())

    def _shown(self, F: Matrix) -> Array:
        gain = self.sign * np.array(each(F, to_float), float) + 0.0
        return gain.T if self.problem.observer else gain

    def _examine(self, F: Matrix) -> Stored:
        loop = self._stability(F)
        found = Stored(self._shown(F), poles=loop.eigenvalues)
        if self.time:
            found = replace(found, stable=_holds(loop), margin=next(iter(loop.margins.values())))
        if self.region:
            found = replace(found, in_region=_holds(self._within(F, self.region)))
        if not self.problem.poles:
            return found
        landing = self.clock.screen(with_feedback(self.problem, F))
        if isinstance(landing, Bounds):
            return replace(found, lands=False, pole_error=landing)
        return replace(found, lands=_holds(landing), pole_error=landing.pole_error)

    def _store(self, F: Matrix, form: Format) -> Matrix:
        return each(F, lambda x: self.sign * form.store(self.sign * x))

    def _compare(self, F: Matrix) -> Stored:
        found = self.found.own if F == self.F else self._examine(F)
        zeroed = np.count_nonzero(self.found.own.gain) - np.count_nonzero(found.gain)
        return replace(found, zeroed=int(zeroed), moved=_apart(found.poles, self.found.own.poles))

    def round_plainly(self, form: Format) -> None:
        F = self._store(self.F, form)
        overflows = sum(form.overflows(self.sign * x) for row in self.F for x in row)
        stored = self._compare(F) if np.isfinite(self._shown(F)).all() else Stored(self._shown(F))
        self.found.formats[form.name] = replace(stored, overflows=overflows)

    def _approx_poles(self, F: Matrix) -> Array:
        M = self.A + self.B @ np.array(each(F, to_float), float)
        return np.linalg.eigvals(M) if np.isfinite(M).all() else np.zeros(0)

    def round_better(self, form: Format) -> None:
        """Keep the best rounding found, if it meets a further goal or halves the poles' move."""
        plain, own = self.found.formats.get(form.name), self.found.own
        if not plain or plain.overflows or plain.lands or not 0 < plain.moved < math.inf:
            return
        F, exact = self._store(self.F, form), np.array(self.F, object)
        steps = np.array(
            [
                [form.step(y) if x else 0 for x, y in zip(*rows, strict=True)]
                for rows in zip(self.F, F, strict=True)
            ],
            object,
        )
        error, M = (
            (np.array(F, object) - exact).astype(float),
            self.A + self.B @ exact.astype(float),
        )
        options = [
            self._store((np.array(F, object) + k.astype(int).astype(object) * steps).tolist(), form)
            for k in lattice.offsets(M, self.B, error, steps.astype(float), plain.moved, self.clock)
        ]
        moves = {G: _apart(self._approx_poles(G), own.poles) for G in options}
        if not moves or not min(moves.values()) < plain.moved:
            return
        other = self._compare(min(moves, key=moves.__getitem__))
        pairs = zip(other.goals, plain.goals, strict=True)
        if all(new >= old for new, old in pairs) and (
            other.goals != plain.goals or other.moved < plain.moved / 2
        ):
            self.found.formats[form.name] = replace(plain, better=other)

    def count_bits(self) -> None:
        """For each goal that the gain meets, try every word length from the shortest."""
        own, region = self.found.own, self.region
        tests: dict[str, Callable[[Matrix], Any]] = {}
        if own.stable:
            tests["stable"] = self._stability
        if own.in_region and region:
            tests["in_region"] = lambda F: self._within(F, region)
        if own.lands:
            tests["lands"] = self._landing_test()
        for goal, test in tests.items():
            self.found.fewest_bits[goal] = self._shortest(cache(test))

    def _landing_test(self) -> Callable[[Matrix], bool]:
        """Where float64 sees the gain land, it may also tell that another is far from landing."""
        radii = np.array(landing_radii(self.problem))
        trusted = _apart(self._approx_poles(self.F), self.wanted, radii) < 1

        def lands(F: Matrix) -> bool:
            if trusted and _apart(self._approx_poles(F), self.wanted, radii) > 10:
                self.clock.need()
                return False
            return self.clock.passes(with_feedback(self.problem, F))

        return lands

    def _shortest(self, test: Callable[[Matrix], Any]) -> Word | None:
        entries = [self.sign * x for row in self.F for x in row]
        ends, good = (min(entries), max(entries)), {}
        for bits in range(1, _LONGEST_WORD + 1):
            forms = (number_formats.binary(whole, bits - 1 - whole) for whole in range(bits))
            form = next((f for f in forms if not any(map(f.overflows, ends))), None)
            if form and test(self._store(self.F, form)):
                good[bits] = form.name
            if all(bits - k in good for k in range(_RUN)):
                break
        if not good:
            return None
        return Word(
            min(good), good[min(good)], tuple(k for k in range(min(good), bits) if k not in good)
        )
