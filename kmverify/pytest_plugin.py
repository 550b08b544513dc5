"""A conformance suite for a pole-placement routine. docs/ci.md is the manual.

pytest loads this module in every run, so it imports the rest only when a suite is defined.
"""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from kmverify.auditing import Audit

__all__ = ["conformance"]
_NOTE = "kmverify-note"


def conformance(subject: Any, **options: Any) -> Callable[..., None]:
    """A test that audits the subject once, with items for the core, the contract and each class.

    Bind it to a name that pytest collects. Known faults show as expected failures. What goes wrong
    fails the item ``overall`` alone, or the items of its classes if that one is deselected.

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
    done: list[Audit | str] = []  # the one audit that all the items share

    @pytest.mark.parametrize("problem_class", checks.NAMES)
    def test(problem_class: str, request: pytest.FixtureRequest) -> None:
        if not done:
            done.append(_audit(subject, options, request))
        _report(done[0], problem_class, request)

    return test


def _suite(item: Any) -> Any:
    """The item's node id, less its parameter."""
    return item.nodeid.rpartition("[")[0]


def _report(result: "Audit | str", name: str, request: pytest.FixtureRequest) -> None:
    """End one item. One of them speaks for the suite, so that each failure is shown once."""
    from kmverify.auditing.reports import checks

    suite = _suite(request.node)
    selected = [item.nodeid for item in request.session.items if _suite(item) == suite]
    overall = f"{suite}[{checks.OVERALL}]"
    speaker = overall if overall in selected else selected[0]
    speaks = request.node.nodeid == speaker
    if isinstance(result, str):
        if speaks:
            pytest.fail(f"the audit did not run: {result}", pytrace=False)
        pytest.skip("the audit did not run")
    if speaks:
        request.node.user_properties += [(_NOTE, line) for line in _notes(result)]
    check = checks.check(result.subjects[0], name)
    if check.status == "failed":
        if speaker == overall and not speaks:
            pytest.skip(f"its failures are reported by [{checks.OVERALL}]")
        pytest.fail(_failure(result, check.message, request), pytrace=False)
    if check.status == "known":
        pytest.xfail(check.message)
    if check.status == "skipped":
        pytest.skip(check.message)


def _audit(subject: Any, options: dict[str, Any], request: pytest.FixtureRequest) -> "Audit | str":
    """The result, or the reason why there is none."""
    from kmoracle import InputError
    from kmverify.auditing import audit

    config = request.config
    options = {"workers": None if options.get("scheduler") else 1, **options}
    for name in ("examples", "cases"):
        if config.getoption(f"kmverify_{name}", None) is not None:
            options[name] = config.getoption(f"kmverify_{name}")
    if config.getoption("kmverify_cases", None):
        options.setdefault("may_refuse", True)
        options.pop("levels", None)
    if config.getoption("kmverify_update_baseline", False) and options.get("baseline"):
        options["update_baseline"] = True
    worker = getattr(config, "workerinput", {}).get("workerid")
    if worker and options.get("out"):  # each process of pytest-xdist runs the audit for itself
        options["out"] = options["out"] / worker
    # pytest keeps three temporary folders, so running a reproducer must not make another.
    if not (options.get("out") or config.getoption("kmverify_cases", None)):
        options["out"] = request.getfixturevalue("tmp_path_factory").mktemp("kmverify")
    try:
        return audit(subject, **options)
    except InputError as error:
        return str(error)


def _failure(result: "Audit", message: str, request: pytest.FixtureRequest) -> str:
    from kmverify.auditing.reports import console, summary
    from kmverify.files import shell

    (subject,) = result.subjects
    lines = [message.replace("--convention ", "convention="), *console.regression_lines(subject)]
    items = summary.regressions(subject)
    if not items:
        return "\n".join(lines)
    command = ["pytest", str(request.config.cwd_relative_nodeid(_suite(request.node)))]
    if items[0].file and summary.shows_alone(items[0]):
        command.append(f"--kmverify-case={items[0].file}")
    else:
        given = request.config.getoption("kmverify_cases", None) or ()
        command += [f"--kmverify-case={file}" for file in given]
    lines.append(f"Run it again: {shell.join(command)}")
    if result.baseline:
        advice = "If this is meant, accept it with --kmverify-update-baseline"
        if subject.worse:
            advice += ", or name the routine's measure with aim="
        lines.append(advice)
    return "\n".join(lines)


def _notes(result: "Audit") -> list[str]:
    from kmverify.auditing.reports import console

    if result.updated:
        return console.accepted_lines(result)
    return console.outdated_lines(result.subjects[0], "--kmverify-update-baseline")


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
    group.addoption(
        "--kmverify-case",
        action="append",
        dest="kmverify_cases",
        metavar="FILE",
        help="Try only this problem, such as a reproducer. Repeatable.",
    )


def pytest_terminal_summary(terminalreporter: Any) -> None:
    for outcome in ("passed", "failed", "xfailed", "skipped"):
        for report in terminalreporter.stats.get(outcome, []):
            notes = [text for name, text in getattr(report, "user_properties", []) if name == _NOTE]
            if notes:
                terminalreporter.section(f"baseline of {_suite(report)}")
                terminalreporter.line("\n".join(notes))
