"""A recorded call, and the oracle's verdict on it."""

import os
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from kmoracle import InputError, Problem, Report, Verdict, problem_json, verify
from kmverify.subjects.protocol import printable
from kmverify.subjects.watching import partial
from kmverify.subjects.watching.records import numbers

RAISED = "raised"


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
        inside = self.file.removeprefix(os.path.join(os.getcwd(), "")) or "?"
        name = inside if inside.isprintable() else repr(inside)
        return f"{name}:{self.line}" if self.cell is None else f"{name}[{self.cell}]:{self.line}"

    def to_dict(self) -> dict[str, Any]:
        """The call and its report as strict JSON."""
        own = {key: value for key, value in vars(self).items() if key != "report"}
        details = {} if self.report is None else self.report.to_dict()
        return {**own, "verdict": self.verdict and self.verdict.value, **details}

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
    for key, outcome in ((RAISED, RAISED), ("unread", "bad-input")):
        if key in record:
            return Call(*origin, outcome, printable(str(record[key])))
    try:
        report = _report(record, options)
    except InputError as error:
        # The oracle's advice to give `keep` is not for someone else's routine.
        return Call(*origin, "bad-input", str(error).partition("; to move only")[0])
    except partial.UnsettledError as error:
        return Call(*origin, Verdict.UNDECIDED.value, str(error))
    except Exception as error:
        sys.excepthook(type(error), error, error.__traceback__)
        return Call(*origin, "internal-error", f"this is a bug in kmverify ({error!r})")
    return Call(*origin, report.verdict.value, report.reasons[0], report)


def _report(record: Mapping[str, Any], options: dict[str, Any]) -> Report:
    A, B, poles, F, K = (numbers(record.get(key)) for key in ("A", "B", "poles", "F", "K"))
    if F is None and K is None:
        raise InputError("it returned no gain")
    try:
        blocks = dict(numbers(record.get("blocks") or [])) or None
    except (TypeError, ValueError):
        raise InputError("blocks must be pairs of a pole and its sizes") from None
    parts = {"A": A, "B": B, "poles": poles, "F": F, "K": K, "blocks": blocks}
    parts["time"] = record.get("time")
    if problem_json.counts("E", {"A": A, "E": (E := numbers(record.get("E")))}):
        parts["E"] = E
    if "alpha" in record:
        return partial.judge(parts, record["alpha"], options)
    return verify(Problem(**parts), **options)
