"""Trying a gain in each number format. Only the oracle accepts a format or rejects one."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, partial

import numpy as np

from kmoracle import (
    Bounds,
    Budget,
    Matrix,
    Problem,
    Real,
    Region,
    Report,
    Verdict,
    as_state_feedback,
    matching,
    to_float,
    with_feedback,
)
from kmverify.lab import lattice, number_formats, trials
from kmverify.lab.digits import each, to_float64
from kmverify.lab.hardware import GOALS, Hardware, Stored, Word
from kmverify.lab.instability import stable_region
from kmverify.lab.nearest import gain_of
from kmverify.lab.number_formats import FixedPoint, Format
from kmverify.lab.question import Question
from kmverify.solver.layout import Array
from kmverify.solver.plant import float_plant

LONGEST_WORD = 64
_RUN = 3  # word lengths in a row that must do, before longer ones are taken on trust


def _holds(found: Report | Bounds) -> bool | None:
    """Bare bounds are the pole error of a proven miss."""
    if isinstance(found, Bounds):
        return False
    if found.verdict == Verdict.UNDECIDED:
        return None
    return found.verdict == Verdict.PASS


def _apart(poles: Sequence[complex] | Array, others: Sequence[complex] | Array) -> float:
    if len(poles) == 0 or len(others) == 0:
        return math.inf
    gaps = np.abs(np.subtract.outer(poles, others))
    return matching.bottleneck(np.nan_to_num(gaps, nan=np.inf))


class Bench:
    """Tries a real, finite gain for the question's plant. The results gather in ``found``."""

    def __init__(self, question: Question, F: Matrix, budget: Budget) -> None:
        self.question = question
        self.problem = with_feedback(question.problem, F)
        self.F = gain_of(self.problem)
        # The hardware holds the gain with the user's sign, which matters at the ends of a range.
        self.sign = 1 if question.gain_name == "F" else -1
        own = self._examine(self.F, budget)
        self.found = Hardware(replace(own, moved=0.0))

    def _within(self, F: Matrix, region: Region, budget: Budget) -> Report:
        in_region: Problem = self.problem.replace(region=region, time=self.question.time)
        return trials.judge(in_region, budget, F)

    def _stability(self, F: Matrix, budget: Budget) -> Report:
        return self._within(F, stable_region(self.question.time), budget)

    def _meets(self, goal: str, F: Matrix, budget: Budget) -> bool | None:
        if goal == "stable":
            return _holds(self._stability(F, budget))
        if goal == "lands":
            return _holds(trials.landing(with_feedback(self.problem, F), budget))
        assert self.question.region is not None
        return _holds(self._within(F, self.question.region, budget))

    def _as_given(self, F: Matrix) -> Array:
        """The exact entries, with the user's sign and shape."""
        gain = self.sign * np.array(F, object)
        return gain.T if self.problem.observer else gain

    def _shown(self, F: Matrix) -> Array:
        return self._as_given(each(F, to_float)).astype(float) + 0.0

    def _examine(self, F: Matrix, budget: Budget) -> Stored:
        loop = self._stability(F, budget)
        found = Stored(self._shown(F), poles=loop.eigenvalues)
        if self.question.time is not None:
            margin = next(iter(loop.margins.values()), None)
            found = replace(found, stable=_holds(loop), margin=margin)
        if self.question.region is not None:
            found = replace(found, in_region=self._meets("in_region", F, budget))
        if self.problem.region is not None:
            return found
        landing = trials.landing(with_feedback(self.problem, F), budget)
        error = landing if isinstance(landing, Bounds) else landing.pole_error
        return replace(found, lands=_holds(landing), pole_error=error)

    def _store(self, F: Matrix, form: Format) -> Matrix:
        return each(F, lambda x: self.sign * form.store(self.sign * x))

    def _compare(self, F: Matrix, form: Format, budget: Budget) -> Stored:
        """A gain that the format holds, beside the gain as given."""
        own = self.found.own
        if not np.isfinite(self._shown(F)).all():
            return Stored(self._shown(F), format=form.name)
        found = own if F == self.F else self._examine(F, budget)
        words = None
        if isinstance(form, FixedPoint):
            words = [[form.word(x) for x in row] for row in self._as_given(F)]
        return replace(
            found,
            zeroed=int(np.count_nonzero(own.gain) - np.count_nonzero(found.gain)),
            moved=_apart(found.poles, own.poles),
            format=form.name,
            words=words,
        )

    def _finest(self, bits: int) -> FixedPoint | None:
        entries: list[Real] = self._as_given(self.F).ravel().tolist()
        return number_formats.finest(bits, min(entries), max(entries))

    def round_plainly(self, form: Format, budget: Budget) -> None:
        overflowing = [x for x in self._as_given(self.F).ravel() if form.overflows(x)]
        stored = self._compare(self._store(self.F, form), form, budget)
        stored = replace(stored, overflows=len(overflowing))
        self.found.formats[form.name] = stored
        if overflowing and isinstance(form, FixedPoint) and (wider := self._finest(form.bits)):
            rescaled = self._compare(self._store(self.F, wider), wider, budget)
            self.found.formats[form.name] = replace(stored, rescaled=rescaled)

    def round_better(self, form: Format, budget: Budget) -> None:
        """Keep the best rounding found, if it meets a further goal or halves the poles' move."""
        plain = self.found.formats.get(form.name)
        if plain is None or plain.overflows or plain.lands or not 0 < plain.moved < math.inf:
            return
        F = self._best_rounding(form, plain.moved, budget)
        if F is None:
            return
        other = self._compare(F, form, budget)
        if any(old and not new for new, old in zip(other.goals, plain.goals, strict=True)):
            return
        if other.goals != plain.goals or other.moved < plain.moved / 2:
            self.found.formats[form.name] = replace(plain, better=other)

    def _best_rounding(self, form: Format, moved: float, budget: Budget) -> Matrix | None:
        """A gain of this format whose poles, in float64, move by less than ``moved``."""
        A, B, _ = float_plant(as_state_feedback(self.problem, budget))
        C = np.eye(len(A)) if self.problem.C is None else np.array(self.problem.C, float)
        exact = np.array(self.F, object)
        rounded = np.array(self._store(self.F, form), object)
        steps = np.vectorize(form.step, otypes=[object])(rounded)
        steps[exact == 0] = 0  # a zero of the gain may be a wire that is not there
        J = lattice.responses(A + B @ exact.astype(float) @ C, B, C, moved, budget)
        error = (rounded - exact).astype(float)
        best = None
        for counts in lattice.offsets(J, error, steps.astype(float), budget):
            shifted = rounded + counts.astype(int).astype(object) * steps
            F = self._store(shifted.tolist(), form)
            M = A + B @ np.array(to_float64(F), float) @ C
            if not np.isfinite(M).all():
                continue
            distance = _apart(np.linalg.eigvals(M), self.found.own.poles)
            if distance < moved:
                best = F
                moved = distance
        return best

    def count_bits(self, budget: Budget) -> None:
        """For each goal that the gain meets, try every word length from the shortest."""
        for goal, is_met in zip(GOALS, self.found.own.goals, strict=True):
            if not is_met:
                continue
            answers = self._try_word_lengths(cache(partial(self._meets, goal, budget=budget)))
            good = [bits for bits, answer in answers.items() if answer]
            bad = [bits for bits, answer in answers.items() if answer is False]
            undecided = tuple(bits for bits, answer in answers.items() if answer is None)
            if good:
                form = self._finest(good[0])
                assert form is not None
                but_not = tuple(bits for bits in bad if bits > good[0])
                self.found.fewest_bits[goal] = Word(good[0], form.name, but_not, undecided)
            elif not undecided:
                self.found.fewest_bits[goal] = None

    def _try_word_lengths(self, meets: Callable[[Matrix], bool | None]) -> dict[int, bool | None]:
        answers: dict[int, bool | None] = {}
        for bits in range(1, LONGEST_WORD + 1):
            form = self._finest(bits)
            if form is None:
                continue
            answers[bits] = meets(self._store(self.F, form))
            if all(answers.get(bits - k) for k in range(_RUN)):
                break
        return answers
