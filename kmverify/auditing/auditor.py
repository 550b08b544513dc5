"""`audit`: test other implementations of pole placement."""

import os
import re
import tempfile
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager, ExitStack, nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any

from kmoracle import DEFAULT_TOL, InputError, Problem, check_seconds, check_whole
from kmverify.auditing import baseline as baselines
from kmverify.auditing import offline, plan, quality
from kmverify.auditing.campaign import Campaign, Options
from kmverify.auditing.kinds import read_weaknesses
from kmverify.auditing.reports import console, junit
from kmverify.auditing.results import Results, SubjectAudit
from kmverify.subjects import contract
from kmverify.subjects.loading import BUILT_IN, Subject, load
from kmverify.subjects.workers import DEFAULT_TIMEOUT, Workers

PathLike = str | os.PathLike[str]
DEFAULT_SHRINK = 10.0


class Audit(Results):
    """The result of `kmverify.audit`. It is true only if its exit code is 0.

    Attributes
    ----------
    subjects : tuple of SubjectAudit
    seed, examples, tol
    baseline, updated
        The baseline's path, if there is one, and whether this audit wrote it.
    """

    def to_junit(self) -> str:
        """JUnit XML, with a suite for each subject and a test for each class."""
        return junit.render(self)

    def to_html(self) -> str:
        """One self-contained page that sets the subjects side by side."""
        from kmverify.auditing.reports import page  # matplotlib is slow to import

        return page.render(self)

    def __bool__(self) -> bool:
        return self.exit_code == 0

    def __repr__(self) -> str:
        return console.render(self)


def audit(
    *subjects: PathLike | Callable[..., Any],
    convention: str | None = None,
    limits: Iterable[str] = (),
    examples: int | None = None,
    seed: int | None = None,
    cases: Iterable[Problem | PathLike] | None = None,
    tol: float | None = None,
    timeout: float = DEFAULT_TIMEOUT,
    shrink: float = DEFAULT_SHRINK,
    out: PathLike | None = None,
    fresh: bool = False,
    baseline: PathLike | None = None,
    update_baseline: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
    python: PathLike | None = None,
    aim: str | Iterable[str] | None = None,
    compare: int = quality.DEFAULT_COMPARE,
    fail_on: str | Iterable[str] = (),
    may_refuse: bool = False,
    levels: str | Iterable[str] | None = None,
) -> Audit:
    """Put the same cases to each subject, judge its gains, and shrink what goes wrong.

    Parameters
    ----------
    *subjects : callable or str
        A function ``f(A, B, poles)``, which also gets ``blocks``, ``time`` or ``dtime`` if it has
        that parameter; or ``"module:function"``, ``"file.py:function"``, ``"exec:COMMAND"``, a
        ``.jsonl`` file of answers, or a built-in such as ``"scipy-yt"``.
    convention : {"A-BK", "A+BF"}
        The sign of the gain. A subject that is not built in needs it, unless it declares its own.
    limits : iterable of str
        What the subjects do not take, such as ``"one-input"``. Those cases are skipped.
    examples, seed : int
        How many cases to try at most, and which hard ones. The default is 100 hard cases of seed
        0 and then the whole core, or else the baseline's cases.
    cases : iterable of Problem or path, optional
        Try these, such as saved reproducers, in place of the audit's own.
    tol : float, default 1e-6
        The tolerance of the verdicts.
    timeout, shrink : float
        The seconds for one answer, and for shrinking one reproducer.
    out : path, optional
        A folder for the journal and the reproducers. An unfinished audit in it is resumed, unless
        ``fresh`` is set or the subject has changed.
    baseline : path, optional
        A file of known results. Only what is worse than in that file then counts.
    update_baseline : bool
        Write this audit's results to that file.
    workers : int, optional
        How many local workers; one per core by default.
    scheduler : str, optional
        The address of a Dask scheduler, whose workers are used instead.
    progress : bool
        Show progress on standard error.
    python : path, optional
        The interpreter of another environment, in which to run a subject that is given by name.
    aim : {"condition", "gain", "departure", "none"}, or several
        The measures whose loss against the baseline fails the audit: the baseline's own, or all.
    compare : int
        How many passing gains with a choice in them to set beside the best design known.
    fail_on : str or iterable of str
        Kinds of weakness that count as faults, or ``"weakness"`` for all.
    may_refuse : bool
        Give exit code 0, and not 4, if the subject refuses all the given ``cases``.
    levels : {"core", "hard", "contract"}, or several
        Try only these: the plain cases, the hard ones, or the calls with invalid requests and
        other types of array.

    Raises
    ------
    InputError
        If an argument is bad or a subject does not start. Nothing that a subject does after that
        raises.

    Examples
    --------
    >>> result = audit(lambda A, B, poles: 0 * B.T, convention="A-BK", examples=1, workers=1)
    >>> result.exit_code, result.counts["fail"], result.findings[0].problem.n
    (1, 1, 1)
    """
    if not subjects:
        raise InputError("there is no subject to audit")
    check_seconds(shrink, "shrink")
    known = _read_baseline(baseline, update_baseline, len(subjects), cases is not None)
    chosen = plan.make(seed, examples, tol, cases, known, levels, update_baseline)
    check_whole(compare, "compare", 0, plan.MAX_EXAMPLES)
    if aim is None:
        aim = quality.MEASURES
        if known and known.aims is not None:
            aim = known.aims
    path = None if baseline is None else Path(baseline)
    options = Options(
        keep=out is not None,
        fresh=fresh,
        shrink=shrink,
        progress=progress,
        baseline=known,
        baseline_path=path,
        update_baseline=update_baseline,
        fail_on=read_weaknesses(fail_on),
        aims=quality.read_aims(aim),
        compare=compare,
        may_refuse=may_refuse,
    )
    loaded = _load(
        subjects, contract.read_convention(convention), contract.read_limits(limits), python
    )
    with Workers(workers, scheduler, timeout) as pool, _folder(out) as folder:
        campaigns = _campaigns(loaded, chosen, pool, Path(folder), options)
        results, updated = _run(campaigns)
    first = campaigns[0].plan
    tol = DEFAULT_TOL if chosen.tol is None else chosen.tol
    return Audit(results, first.seed, first.examples, tol, path, updated)


def _folder(out: PathLike | None) -> AbstractContextManager[PathLike]:
    return tempfile.TemporaryDirectory() if out is None else nullcontext(out)


def _campaigns(
    subjects: list[Subject | offline.Answers],
    chosen: plan.Plan,
    pool: Workers,
    folder: Path,
    options: Options,
) -> list[Campaign]:
    # Every subject is started first, so that a misspelt one does not cost a long wait.
    contracts = [
        subject.contract if isinstance(subject, offline.Answers) else pool.contract(subject)
        for subject in subjects
    ]
    best: dict[str, quality.Figures] = {}
    campaigns = []
    for subject, terms in zip(subjects, _named_apart(contracts), strict=True):
        own_plan = subject.plan(chosen.tol) if isinstance(subject, offline.Answers) else chosen
        own_folder = folder / _folder_name(terms.name)
        campaigns.append(Campaign(subject, terms, own_plan, pool, own_folder, options, best))
    return campaigns


def _run(campaigns: list[Campaign]) -> tuple[tuple[SubjectAudit, ...], bool]:
    """The results, and whether the baseline was written."""
    with ExitStack() as stack:
        logs = [stack.enter_context(campaign.open_journal()) for campaign in campaigns]
        # All are run before any result is made, since each may add to the best designs known.
        tallies, written = zip(*map(Campaign.run, campaigns, logs), strict=True)
        return tuple(map(Campaign.result, campaigns, logs, tallies)), any(written)


def _read_baseline(
    path: PathLike | None, update: bool, subjects: int, own_cases: bool
) -> baselines.Baseline | None:
    if path is None:
        if update:
            raise InputError("name the baseline file that is to be updated")
        return None
    if subjects > 1:
        raise InputError("a baseline belongs to one subject, so audit one at a time")
    if update and own_cases:
        raise InputError("a baseline is written from the audit's cases, not from given ones")
    if os.path.exists(path):
        return baselines.load(path)
    if not update:
        raise InputError(
            f"there is no baseline {path}; write it with --update-baseline "
            "(in pytest, --kmverify-update-baseline)"
        )
    if not Path(path).parent.is_dir():
        raise InputError(f"cannot write {path}: there is no folder {Path(path).parent}")
    return None


def _load(
    subjects: Iterable[Any],
    convention: str | None,
    limits: tuple[str, ...],
    python: PathLike | None,
) -> list[Subject | offline.Answers]:
    """Beside a custom subject, the three options are that subject's alone."""
    if python is not None and any(map(offline.is_answers, subjects)):
        raise InputError("a file of answers is not run, so it takes no interpreter")
    mixed = any(subject not in BUILT_IN for subject in subjects)
    loaded: list[Subject | offline.Answers] = []
    for subject in subjects:
        if offline.is_answers(subject):
            loaded.append(offline.Answers(os.fspath(subject), convention, limits))
        elif mixed and subject in BUILT_IN:
            loaded.append(load(subject))
        else:
            loaded.append(load(subject, convention, limits, python))
    return loaded


def _folder_name(name: str) -> str:
    return re.sub(r"[^a-z0-9_]+", "-", name.lower())[-60:].strip("-") or "subject"


def _named_apart(contracts: list[contract.Contract]) -> list[contract.Contract]:
    named: dict[str, contract.Contract] = {}
    for terms in contracts:
        name = terms.name
        number = 1
        while _folder_name(name) in named:
            number += 1
            name = f"{terms.name} ({number})"
        named[_folder_name(name)] = replace(terms, name=name)
    return list(named.values())
