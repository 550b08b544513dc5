"""`explain`: the inquiry, with what matters most done first."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from kmoracle import (
    Budget,
    InputError,
    OutOfTime,
    Problem,
    Report,
    as_state_feedback,
    check_seconds,
    check_whole,
    extras,
    is_finite,
    one_blas_thread,
    reachability,
    verify,
)
from kmverify.lab import digits as precision
from kmverify.lab import explanation_text, instability, nearest, sensitivity, trials, wording
from kmverify.lab.bench import Bench
from kmverify.lab.causes import Cause, Diagnosis
from kmverify.lab.diagnosis import diagnoses, is_right, is_usable
from kmverify.lab.explanation import Explanation, Path
from kmverify.lab.nearest import gain_of
from kmverify.lab.number_formats import Decimals, Floating, Format, read_fixed
from kmverify.lab.question import Question, from_arguments
from kmverify.solver.plant import float_plant

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ALWAYS_TRIED = (Floating("float32"), Floating("float16"))


def explain(
    A: Any,
    B: Any = None,
    poles: Any = None,
    *,
    F: Any = None,
    K: Any = None,
    blocks: Any = None,
    tol: Any = None,
    atol: Any = None,
    time: str | None = None,
    dt: Any = None,
    polynomial: Any = None,
    C: Any = None,
    L: Any = None,
    keep: Any = None,
    E: Any = None,
    output: bool = False,
    digits: int | None = None,
    decimals: int | None = None,
    fixed: Any = None,
    region: Any = None,
    time_limit: float = 60.0,
) -> Explanation:
    """Say whose fault a result is, and what to do. Without a gain, assess the problem itself.

    Parameters
    ----------
    A, B, poles, F, K, blocks, tol, atol, time, dt, polynomial, C, L, keep, E, output
        As for `verify`.
    digits : int, optional
        Also rerun with this many significant digits.
    decimals : int, optional
        Also judge the gain rounded to this many decimal places.
    fixed : str or list of str, optional
        Also judge it in binary fixed point. ``"Q3.12"`` has a sign bit, 3 bits and 12 bits.
    region : Region, optional
        Where the poles must stay when the gain is rounded. It may also stand in place of them.
    time_limit : float
        In seconds. What it leaves undone is listed in ``skipped``.

    Examples
    --------
    >>> explain([[0, 1], [0, 0]], [[0], [1]], [-1, -2], F=[[2, 3]]).cause == "sign"
    True
    """
    check_seconds(time_limit, "time_limit")
    budget = Budget(float(time_limit))
    plant = {"C": C, "E": E, "output": output, "time": time, "dt": dt}
    request = {"polynomial": polynomial, "blocks": blocks, "keep": keep, "tol": tol, "atol": atol}
    parts = {**plant, **request, "F": F, "K": K, "L": L}
    question = from_arguments(A, B, poles, region, parts, budget)
    return answer(question, budget, digits=digits, decimals=decimals, fixed=fixed)


def answer(
    question: Question, budget: Budget, *, digits: int | None, decimals: int | None, fixed: Any
) -> Explanation:
    asked: list[Format] = []
    if digits is not None:
        check_whole(digits, "digits", 1, precision.MOST)
    if decimals is not None:
        check_whole(decimals, "decimals", 0, precision.MOST)
        asked.append(Decimals(int(decimals)))
    if fixed is not None:
        asked += read_fixed(fixed)
    with one_blas_thread(), np.errstate(all="ignore"):
        return _Inquiry(question, budget, asked, digits, decimals).run()


@dataclass
class _Inquiry:
    """Each stage takes a share of the time that is left, so that the later ones get some too."""

    question: Question
    budget: Budget
    asked: list[Format]
    digits: int | None
    decimals: int | None
    skipped: list[str] = field(default_factory=list)

    @contextmanager
    def stage(self, name: str, share: float) -> Iterator[Budget]:
        """If the share is too little, the work stops where it is, and its name is noted."""
        try:
            yield self.budget.share(share)
        except OutOfTime:
            self.skipped.append(name)

    def run(self) -> Explanation:
        problem = self.question.problem
        report = None
        if problem.F is not None:
            report = verify(problem, time_limit=max(self.budget.share(0.7).seconds, 0))
        found = self.diagnose(report)
        summary = self.with_instability(found.summary, report)
        examined = report if report is not None and is_right(report) else found.better
        bench = self.try_formats(found.better if report is None else report)
        figures = self.measure(examined)
        unreachability = self.distance_to_unreachability()
        reruns = self.rerun(examined, found)
        if bench is not None:
            self.improve_formats(bench)
        distance, relative_distance = _distances(problem, found.better)
        return Explanation(
            question=self.question,
            cause=found.cause,
            summary=summary,
            next_step=found.next_step,
            command=found.command,
            report=report,
            suggestion=found.better,
            distance=distance,
            relative_distance=relative_distance,
            digits_needed=found.digits_needed,
            examined=examined,
            sensitivity=figures,
            distance_to_unreachability=unreachability,
            reruns=reruns,
            digits=self.digits,
            decimals=self.decimals,
            inputs=found.inputs,
            hardware=None if bench is None else bench.found,
            asked_formats=tuple(dict.fromkeys(form.name for form in self.asked)),
            skipped=tuple(self.skipped),
            time_limit=self.budget.seconds,
            _write=explanation_text.text,
            _draw=_draw,
        )

    def diagnose(self, report: Report | None) -> Diagnosis:
        summary = "the time ran out before a cause was found"
        if report is not None:
            summary += f"; the verdict is {report.verdict}: {wording.miss(report)}"
        step = "Allow more time, with time_limit (--time-limit)."
        found = Diagnosis(Cause.UNDECIDED, summary, step)
        with self.stage("part of the diagnosis", 0.7) as budget:
            for fuller in diagnoses(self.question, report, budget):
                found = fuller
            if found.better is not None and self.question.problem.region is None:
                found = replace(found, better=nearest.tidied(found.better, budget))
        return found

    def with_instability(self, summary: str, report: Report | None) -> str:
        if report is None or not is_usable(report):
            return summary
        clause = None
        with self.stage("the test of stability", 0.5) as budget:
            clause = instability.describe(self.question, report, budget)
        if clause is None:
            return summary
        return f"{clause}. {wording.capitalised(summary)}"

    def try_formats(self, shipped: Report | None) -> Bench | None:
        if shipped is None or not is_usable(shipped):
            return None
        bench = None
        with self.stage("the number formats", 0.6) as budget:
            bench = Bench(self.question, gain_of(shipped.problem), budget)
            for form in (*self.asked, *_ALWAYS_TRIED):
                bench.round_plainly(form, budget)
        return bench

    def improve_formats(self, bench: Bench) -> None:
        with self.stage("the fewest bits", 0.6) as budget:
            bench.count_bits(budget)
        with self.stage("better roundings", 1) as budget, suppress(np.linalg.LinAlgError):
            for form in (*self.asked, *reversed(_ALWAYS_TRIED)):
                bench.round_better(form, budget)

    def measure(self, examined: Report | None) -> sensitivity.Sensitivity | None:
        if examined is not None:
            with self.stage("the sensitivity", 0.5) as budget:
                return sensitivity.measure(examined, budget)
        return None

    def distance_to_unreachability(self) -> float | None:
        with self.stage("the distance to unreachability", 0.3) as budget:
            budget.check("the distance to unreachability")
            plain = as_state_feedback(self.question.problem.without_gain(), budget)
            if reachability.of(plain, budget).fixed is not None:
                return 0.0
            A, B, _ = float_plant(plain)
            return sensitivity.distance_to_unreachability(A, B, budget)
        return None

    def rerun(self, examined: Report | None, found: Diagnosis) -> dict[str, Report]:
        reruns: dict[str, Report] = {}
        if examined is not None:
            with self.stage("the reruns", 0.6) as budget:
                for name, report in self._reruns(examined.problem, found, budget):
                    reruns[name] = report
        return reruns

    def _reruns(
        self, problem: Problem, found: Diagnosis, budget: Budget
    ) -> Iterator[tuple[str, Report]]:
        F = gain_of(problem)
        gains = {"float32": precision.each(F, Floating("float32").store)}
        if self.decimals is not None:
            gains["decimals"] = precision.each(F, Decimals(int(self.decimals)).store)
        if self.digits is not None:
            gains["digits"] = precision.to_significant(F, self.digits)
        for name, gain in gains.items():
            yield name, trials.judge(problem, budget, gain)
        # The paper's formula is defined for a reachable pair with all its poles listed.
        if self.digits is None or extras(problem):
            return
        methods = {"exact_gain": precision.rounded_exact, "klein_moore": precision.plain_method}
        with suppress(InputError):
            design = trials.solve(problem, budget) if found.design is None else found.design
            for name, method in methods.items():
                report = method(design, self.digits, budget)
                if report is not None:
                    yield name, report


def _distances(problem: Problem, better: Report | None) -> tuple[float | None, float | None]:
    if better is None or problem.F is None:
        return None, None
    if not all(is_finite(z) for row in problem.F for z in row):
        return None, None
    return nearest.distance(gain_of(nearest.real_part(problem)), gain_of(better.problem))


def _draw(explanation: Explanation, path: Path | None) -> "Figure":
    from kmverify.lab.pole_plot import draw  # Matplotlib is slow to import

    with one_blas_thread(), np.errstate(all="ignore"):
        return draw(explanation, path)
