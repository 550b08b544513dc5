"""What an audit found."""

from collections import Counter
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from kmoracle import Problem
from kmverify.auditing.counting import ALL
from kmverify.auditing.kinds import CONTRACT_KINDS, FAULT_KINDS, KINDS
from kmverify.auditing.probes import CONTRACT
from kmverify.auditing.quality import Standing
from kmverify.cases.case import CORE, HARD
from kmverify.cases.classes import CLASSES
from kmverify.subjects.trial import Outcome

FORMAT = 1


@dataclass(frozen=True)
class Finding:
    """Cases that went wrong in the same way, and a small problem that shows it.

    Attributes
    ----------
    subject, kind, outcome, message : str
        ``outcome`` and ``message`` are those of the reproducer.
    warning : str or None
        What the subject said as it answered. None means that it was silent.
    count : int
        How many cases this finding stands for.
    classes : tuple of str
        The classes that all of them share with the reproducer: a hint at the cause.
    source : str
        The case that was shrunk.
    known : bool
        Whether the baseline holds these faults, or they are rejudged.
    problem : Problem
        The reproducer, with the subject's gain if it gave one. An invalid request is no `Problem`,
        so it is in ``message``, and this is a valid one of its size.
    file : Path or None
        Where it was saved.
    rejudged : bool
        Whether they are faults only by rules that are newer than the baseline.
    forbidden : bool
        Whether it is a weakness that counts as a fault: by ``fail_on``, or since it is new.
    rerun : str or None
        A command that puts the reproducer to the subject, and exits 0 once it is mended.
    test : str or None
        For a Python subject, a pytest module that needs only NumPy. It is saved beside ``file``.
    level : str
        Where it was found: "core", "hard", "contract", or "given" for the user's own cases.
    python : str or None
        The interpreter that runs ``test``, if the user named one for the subject.
    """

    subject: str
    kind: str
    outcome: str
    message: str
    warning: str | None
    count: int
    classes: tuple[str, ...]
    source: str
    known: bool
    problem: Problem
    file: Path | None
    rejudged: bool = False
    forbidden: bool = False
    rerun: str | None = None
    test: str | None = field(default=None, repr=False)
    level: str = HARD
    python: str | None = None

    @property
    def fault(self) -> bool:
        """Whether it is a wrong answer, a crash or a timeout, or a weakness that is forbidden."""
        return self.forbidden or self.kind in FAULT_KINDS

    @property
    def silent(self) -> bool:
        """Whether the subject gave a gain that is wrong or misses, and no warning."""
        if self.kind in CONTRACT_KINDS or self.kind == "undecided":
            return False
        return self.problem.F is not None and self.warning is None

    def _to_dict(self) -> dict[str, Any]:
        return {
            **{key: value for key, value in vars(self).items() if key != "problem"},
            "classes": list(self.classes),
            "file": _text(self.file),
            "description": KINDS[self.kind],
            "fault": self.fault,
            "silent": self.silent,
            "states": self.problem.n,
        }


@dataclass(frozen=True)
class Change:
    """A case that differs from the baseline. If it is worse, ``file`` holds it.

    ``alone`` is false if it counts only together with other cases, so that ``rerun`` runs them all.
    """

    case: int
    source: str
    classes: tuple[str, ...]
    message: str
    file: Path | None = None
    rerun: str | None = None
    alone: bool = True

    def __str__(self) -> str:
        return f"case {self.case} ({self.source}): {self.message}"

    def _to_dict(self) -> dict[str, Any]:
        return {**vars(self), "classes": list(self.classes), "file": _text(self.file)}


@dataclass(frozen=True)
class SubjectAudit:
    """The part of an `Audit` that concerns one subject.

    Attributes
    ----------
    name, version, convention, limits
        As the subject and the user declared them.
    findings : tuple of Finding
        Worst first.
    lost, stale : tuple of Change
        Against the baseline: the cases that lost accuracy, and the entries that no longer apply.
    unanswered : int
        The exported cases that a file of answers lacks.
    quality : dict
        A `Standing` for each of "condition", "gain" and "departure".
    worse, rejudged : tuple of Change
        The worst cases of a clear loss of quality, and those whose verdict only newer rules change.
    """

    name: str
    version: str
    convention: str
    limits: tuple[str, ...]
    findings: tuple[Finding, ...]
    lost: tuple[Change, ...]
    stale: tuple[Change, ...]
    unanswered: int
    _marks: dict[str, Counter[str]] = field(repr=False)
    _decades: dict[str, Counter[int]] = field(repr=False)
    quality: dict[str, Standing] = field(default_factory=dict)
    worse: tuple[Change, ...] = ()
    rejudged: tuple[Change, ...] = ()

    @property
    def counts(self) -> dict[str, int]:
        """The number of cases with each outcome."""
        return _outcomes(marks_of(self))

    @property
    def skipped(self) -> int:
        """The number of cases beyond the declared limits, which were not tried."""
        return marks_of(self)["skipped"]

    @property
    def classes(self) -> dict[str, dict[str, int]]:
        """The counts within each class that was tried."""
        return {
            name: _outcomes(marks_of(self, name))
            for name in CLASSES
            if marks_of(self, name)["tried"]
        }

    @property
    def levels(self) -> dict[str, dict[str, int]]:
        """The counts within "core" and within "hard"."""
        return {level: _outcomes(marks_of(self, level)) for level in (CORE, HARD)}

    @property
    def exit_code(self) -> int:
        """1 for a new fault or a loss, 4 if nothing was judged or answers lack, else 0."""
        marks = marks_of(self)
        if marks["new"] or marks["lost"] or self.worse:
            return 1
        if self.unanswered or not (marks["judged"] or marks["settled"]):
            return 4
        return 0

    def _to_dict(self) -> dict[str, Any]:
        marks = marks_of(self)
        return {
            "name": self.name,
            "version": self.version,
            "convention": self.convention,
            "limits": list(self.limits),
            "exit_code": self.exit_code,
            "counts": self.counts,
            "skipped": self.skipped,
            "unanswered": self.unanswered,
            "silent_fails": marks["silent-fail"],
            "avoidable_misses": marks["avoidable"],
            "impossible": {"tried": marks["impossible"], "refused": marks["rightly-refused"]},
            "faults": {"new": marks["new"], "known": marks["known"]},
            **{
                name: [change._to_dict() for change in getattr(self, name)]
                for name in ("lost", "stale", "worse", "rejudged")
            },
            "quality": {name: asdict(standing) for name, standing in self.quality.items()},
            "suggested_convention": suggested_convention(marks, self.convention),
            "classes": self.classes,
            "levels": self.levels,
            "contract": {key: marks_of(self, CONTRACT)[key] for key in ("tried", "right")},
        }


@dataclass(frozen=True, repr=False)
class Results:
    """All that the reports read. `Audit` adds the methods that call them."""

    subjects: tuple[SubjectAudit, ...]
    seed: int
    examples: int
    tol: float
    baseline: Path | None = None
    updated: bool = False

    @property
    def counts(self) -> dict[str, int]:
        """The number of cases with each outcome, over all subjects."""
        return _outcomes(sum((marks_of(subject) for subject in self.subjects), Counter()))

    @property
    def findings(self) -> tuple[Finding, ...]:
        return tuple(finding for subject in self.subjects for finding in subject.findings)

    @property
    def exit_code(self) -> int:
        """1 if any subject has it, or else 4 if any has that, or else 0."""
        codes = {subject.exit_code for subject in self.subjects}
        return 1 if 1 in codes else max(codes)

    def to_dict(self) -> dict[str, Any]:
        """The audit as strict JSON."""
        return {
            "format": FORMAT,
            "seed": self.seed,
            "examples": self.examples,
            "tol": self.tol,
            "exit_code": self.exit_code,
            "counts": self.counts,
            "findings": [finding._to_dict() for finding in self.findings],
            "subjects": [subject._to_dict() for subject in self.subjects],
        }


def marks_of(subject: SubjectAudit, name: str = ALL) -> Counter[str]:
    return subject._marks.get(name, Counter())


def decades_of(subject: SubjectAudit, name: str = ALL) -> Counter[int]:
    return subject._decades.get(name, Counter())


def suggested_convention(marks: Counter[str], convention: str) -> str | None:
    """The other one, if it would make most gains pass."""
    most = 2 * marks["wrong-sign"] > marks["pass"] + marks["fail"]
    if marks["wrong-sign"] < 2 or not most:
        return None
    return "A+BF" if convention == "A-BK" else "A-BK"


def _text(file: Path | None) -> str | None:
    return None if file is None else str(file)


def _outcomes(marks: Counter[str]) -> dict[str, int]:
    return {outcome.value: marks[outcome] for outcome in Outcome}
