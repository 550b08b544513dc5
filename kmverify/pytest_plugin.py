"""A conformance suite for a pole-placement routine. docs/ci.md is the manual.

pytest loads this module in every run, so it imports the rest only when a suite is defined.
"""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from kmverify.auditing import SubjectAudit

__all__ = ["conformance"]
_STALE = "kmverify-stale"


def conformance(subject: Any, **options: Any) -> Callable[..., None]:
    """A test that audits the subject once, with one item for each class of problem.

    Bind it to a name that pytest collects. Known faults show as expected failures.

    Parameters
    ----------
    subject : callable or str
        As in `kmverify.audit`.
    **options
        Those of `kmverify.audit`. A relative ``baseline`` or ``out`` is taken from the folder of
        the calling file, and ``workers`` is 1 by default.

    Examples
    --------
    >>> test_place = conformance("scipy-yt", baseline="place.baseline.json")
    """
    from kmverify.auditing.reports import checks

    home = Path(sys._getframe(1).f_globals.get("__file__", "_")).resolve().parent
    for name in ("baseline", "out"):
        if options.get(name) is not None:
            options[name] = home / options[name]
    done: list[SubjectAudit | str] = []

    @pytest.mark.parametrize("problem_class", checks.NAMES)
    def test(problem_class: str, request: pytest.FixtureRequest) -> None:
        if not done:
            done.append(_audit(subject, options, request.config))
        result = done[0]
        if isinstance(result, str):
            pytest.fail(f"the audit did not run: {result}", pytrace=False)
        if problem_class == checks.OVERALL:
            request.node.user_properties += [(_STALE, str(change)) for change in result.stale]
        check = checks.check(result, problem_class)
        if check.status == "failed":
            pytest.fail(f"{check.message}\n\n{check.details}".strip(), pytrace=False)
        if check.status == "known":
            pytest.xfail(check.message)
        if check.status == "skipped":
            pytest.skip(check.message)

    return test


def _audit(subject: Any, options: dict[str, Any], config: pytest.Config) -> "SubjectAudit | str":
    """The result, or the reason why there is none."""
    from kmoracle import InputError
    from kmverify.auditing import audit

    options = {"workers": None if options.get("scheduler") else 1, **options}
    if config.getoption("kmverify_examples", None) is not None:
        options["examples"] = config.getoption("kmverify_examples")
    if config.getoption("kmverify_update_baseline", False) and options.get("baseline"):
        options["update_baseline"] = True
    worker = getattr(config, "workerinput", {}).get("workerid")
    if worker and options.get("out"):  # each process of pytest-xdist runs the audit for itself
        options["out"] = options["out"] / worker
    try:
        return audit(subject, **options).subjects[0]
    except InputError as error:
        return str(error)


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("kmverify")
    group.addoption(
        "--kmverify-update-baseline",
        action="store_true",
        help="Write the results of each conformance suite to its baseline file.",
    )
    group.addoption(
        "--kmverify-examples",
        type=int,
        metavar="N",
        help="How many cases each conformance suite tries.",
    )


def pytest_terminal_summary(terminalreporter: Any) -> None:
    stale = [
        f"{report.nodeid.rpartition('[')[0]}: {text}"
        for outcome in ("passed", "failed")
        for report in terminalreporter.stats.get(outcome, [])
        for name, text in getattr(report, "user_properties", [])
        if name == _STALE
    ]
    if stale:
        terminalreporter.section("stale baseline entries")
        for line in [*stale, "Drop them with --kmverify-update-baseline."]:
            terminalreporter.line(line)
