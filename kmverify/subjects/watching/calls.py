"""A recorded call, and the oracle's verdict on it."""

import os
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from kmoracle import (
    InputError,
    Problem,
    Report,
    Verdict,
    describe_time,
    problem_json,
    time_domain,
    verify,
    with_notes,
)
from kmverify.subjects.protocol import printable
from kmverify.subjects.watching import partial
from kmverify.subjects.watching.records import numbers

RAISED = "raised"
BAD_INPUT = "bad-input"
VARIABLES = "final variables"  # in place of a routine, for the gain that a program ends with
_ON_DESCRIPTOR = (
    "The gain was judged on the system's own E, A and B. Octave's place designs for the states "
    "that ssdata gives, which are others; for yours, use place(E\\A, E\\B, p)."
)


@dataclass(frozen=True, repr=False)
class Call:
    """One placement. It has the attributes of its `Report`, and is true only if that passes.

    Attributes
    ----------
    routine, file, line, cell
        What was called, and from where. ``cell`` is None outside a notebook.
    outcome : str
        The verdict, or why there is none: ``"bad-input"``, ``"raised"`` or ``"internal-error"``.
    message : str
        The deciding reason.
    report : Report or None
    """

    routine: str
    file: str
    line: int
    cell: int | None
    outcome: str
    message: str
    report: Report | None = None

    @property
    def verdict(self) -> Verdict | None:
        return Verdict(self.outcome) if self.outcome in tuple(Verdict) else None

    @property
    def place(self) -> str:
        name = self.file.removeprefix(os.path.join(os.getcwd(), ""))
        if not name:
            name = "?"
        elif not name.isprintable():
            name = repr(name)
        if self.routine == VARIABLES:
            return name
        return f"{name}:{self.line}" if self.cell is None else f"{name}[{self.cell}]:{self.line}"

    @property
    def remark(self) -> str:
        """What its line says after the verdict: for a pass, only that the loop is unstable."""
        if self.report is None:
            return self.message
        adds_to_the_reason = self.report.headline != self.message
        return self.report.headline if adds_to_the_reason or not self else ""

    @property
    def cautions(self) -> tuple[str, ...]:
        """How the problem was read, and what may not have been meant so."""
        if self.report is None:
            return ()
        problem = self.report.problem
        cautions = list(dict.fromkeys([*self.report.warnings, *problem.notes]))
        if problem.region is not None:  # the same loop can pass in one domain and not the other
            cautions.append(f"The region was judged in {describe_time(problem)}.")
        if self.routine == "place" and problem.E and not self:
            cautions.append(_ON_DESCRIPTOR)
        return tuple(cautions)

    def to_dict(self) -> dict[str, Any]:
        """The call and its report as strict JSON."""
        own = {key: value for key, value in vars(self).items() if key != "report"}
        details = {} if self.report is None else self.report.to_dict()
        verdict = None if self.verdict is None else self.verdict.value
        return {**own, "verdict": verdict, **details}

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or self.report is None:
            raise AttributeError(f"this call has no {name}")
        return getattr(self.report, name)

    def __bool__(self) -> bool:
        return self.outcome == Verdict.PASS

    def __repr__(self) -> str:
        found = f"{self.outcome}: {self.message}" if self.report is None else self.report
        return f"{self.routine} at {self.place}\n{found}"


def check_options(**options: Any) -> None:
    """Refuse a bad option of `verify` before the program runs, and not for each call after it."""
    verify([[0]], [[1]], [0], K=[[0]], **options)


def judge(record: Mapping[str, Any], **options: Any) -> Call:
    """Never raises, since one call must not hide the others. ``options`` are those of `verify`."""
    cell = record.get("cell") if isinstance(record.get("cell"), int) else None
    origin = (printable(record["routine"]), record["file"], record["line"], cell)
    if RAISED in record:
        return Call(*origin, RAISED, printable(str(record[RAISED])))
    if "unread" in record:
        return Call(*origin, BAD_INPUT, printable(str(record["unread"])))
    return _settle(origin, lambda: _report(record, options))


def judge_variables(file: str, pose: Callable[[], Problem], **options: Any) -> Call:
    """The verdict on the problem that a program's final variables pose. It never raises either."""
    return _settle((VARIABLES, file, 0, None), lambda: verify(pose(), **options))


def with_sample_time(report: Report, dt: Any, **options: Any) -> tuple[Problem, str | None]:
    """The call's problem with this dt or, with the reason for that, without it."""
    problem = report.problem
    if problem.dt:
        return problem, None if problem.dt == dt else "the call has a sample time of its own"
    if report.time == time_domain.CONTINUOUS:
        return problem, f"the call is in {describe_time(problem)}"
    try:
        sampled = verify(problem.replace(dt=dt), **options)
    except InputError as error:
        return problem, str(error)
    if sampled.verdict != report.verdict:
        return problem, f"it would change the verdict to {sampled.verdict}"
    return sampled.problem, None


def _settle(origin: tuple[str, str, int, int | None], find: Callable[[], Report]) -> Call:
    try:
        report = find()
    except InputError as error:
        return Call(*origin, BAD_INPUT, str(error))
    except partial.UnsettledError as error:
        return Call(*origin, Verdict.UNDECIDED.value, str(error))
    except Exception as error:
        sys.excepthook(type(error), error, error.__traceback__)
        return Call(*origin, "internal-error", f"this is a bug in kmverify ({error!r})")
    return Call(*origin, report.verdict.value, report.reasons[0], report)


def _report(record: Mapping[str, Any], options: dict[str, Any]) -> Report:
    parts = _parts(record)
    if "alpha" in record:
        return partial.judge(parts, record["alpha"], options)
    partial.check_count(parts)
    problem = Problem(**parts)
    if isinstance(item := record.get("item"), int):
        note = f"The routine returned a tuple, and its item [{item}] was taken as the gain."
        problem = with_notes(problem, [note])
    return verify(problem, **options)


def _parts(record: Mapping[str, Any]) -> dict[str, Any]:
    """The arguments of the call's `Problem`."""
    parts = {key: numbers(record.get(key)) for key in ("A", "B", "poles", "F", "K")}
    if parts["F"] is None and parts["K"] is None:
        raise InputError("it returned no gain")
    parts["time"] = record.get("time")
    if parts["time"] == "discrete":
        parts["dt"] = record.get("dt")
    if record.get("blocks"):
        try:
            parts["blocks"] = dict(numbers(record["blocks"]))
        except (TypeError, ValueError):
            raise InputError("blocks must be pairs of a pole and its sizes") from None
    E = numbers(record.get("E"))
    if problem_json.counts("E", {"A": parts["A"], "E": E}):
        parts["E"] = E
    return parts
