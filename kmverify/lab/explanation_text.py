"""An explanation as text: the answer, the cause and the next step, then what bears on them."""

from collections.abc import Iterator

from kmoracle import Report, digits_to_tell_apart, show, show_bound, show_list
from kmverify.lab import hardware_text, instability, text_layout, wording
from kmverify.lab.causes import Cause
from kmverify.lab.digits import FLOAT64_DIGITS
from kmverify.lab.explanation import Explanation
from kmverify.lab.hardware import Stored
from kmverify.lab.sensitivity import Sensitivity
from kmverify.lab.text_layout import fill
from kmverify.solver.layout import Array

# With these causes, where the given gain puts the poles is beside the point.
_POLES_ARE_IDLE = (Cause.NONE, Cause.SIGN, Cause.FORM, Cause.IMPOSSIBLE)
# These causes lie in the loop's sensitivity.
_SENSITIVE = (Cause.DESIGN, Cause.PROBLEM)


def text(explanation: Explanation, verbose: bool) -> str:
    """A question about a number format is answered first, and that answer's details come next."""
    hardware = explanation.hardware
    is_about_formats = bool(hardware_text.asked(explanation))
    parts = []
    if hardware is not None and is_about_formats:
        parts.append(fill(hardware_text.answer(explanation, hardware)))
    # The answer on the formats has already said that a passing gain is right.
    is_answered = is_about_formats and explanation.cause == Cause.NONE and bool(explanation.report)
    if verbose or not is_answered:
        parts.append(_opening(explanation))
    if explanation.notes:  # such as an E that was not used
        parts.append("\n".join(fill(f"note: {note}") for note in explanation.notes))
    parts += _gains(explanation, verbose)
    # A region beside the poles asks about rounding too, in no format in particular.
    has_both = explanation.region is not None and explanation.problem.region is None
    is_about_rounding = has_both and explanation.cause == Cause.NONE
    if hardware is not None and (verbose or is_about_formats or is_about_rounding):
        parts += hardware_text.details(explanation, hardware, verbose or not is_about_formats)
    parts += _evidence(explanation, verbose)
    if explanation.skipped:
        limit = f"{explanation.time_limit:g} s"
        parts.append(fill(f"Left undone within {limit}: {', '.join(explanation.skipped)}."))
    return "\n\n".join(parts)


def _opening(explanation: Explanation) -> str:
    lines = [
        fill(f"{explanation.cause}: {explanation.summary}."),
        fill(f"next step: {explanation.next_step}"),
    ]
    if explanation.command is not None:
        lines.append(f"  {explanation.command}")
    return "\n".join(lines)


def _gains(explanation: Explanation, verbose: bool) -> Iterator[str]:
    report = explanation.report
    if report is not None and (verbose or explanation.cause not in _POLES_ARE_IDLE):
        yield _own(explanation, report)
    if explanation.suggestion is None or explanation.F is None:
        return
    # After a mere change of convention, the suggestion holds the user's own numbers.
    is_own = explanation.cause == Cause.SIGN and not explanation.inputs
    is_no_better = explanation.cause == Cause.PROBLEM and report is not None
    if verbose or not (is_own or is_no_better):
        yield _suggestion(explanation, explanation.suggestion, explanation.F)


def _own(explanation: Explanation, report: Report) -> str:
    question = explanation.question
    verdict = f"Your gain {question.gain_name}, for {question.loop_name}: {report.verdict}"
    if report.poles:
        verdict += f", with a pole error of {show_bound(report.pole_error.upper, upper=True)}"
    sentences = [verdict]
    if explanation.hardware is not None:
        sentences += _own_loop(explanation, explanation.hardware.own)
    paragraph = fill(" ".join(f"{sentence}." for sentence in sentences))
    if not report.poles:
        return paragraph
    return f"{paragraph}\n{_pole_table(report)}"


def _own_loop(explanation: Explanation, own: Stored) -> Iterator[str]:
    question = explanation.question
    if question.time is None:
        yield "The poles do not show the time domain, so give it (--time) to learn the margin"
    elif own.stable:
        margin = hardware_text.margin(own)
        yield f"The loop is stable in {question.time_in_words}, with a margin of at least {margin}"
    elif own.stable is False:
        yield f"The loop is {instability.in_words(own.poles, question)}"
    if question.problem.region is not None:
        yield f"The eigenvalues are {show_list(own.poles)}"
    if own.in_region is not None:
        yield f"Its poles are {'all' if own.in_region else 'not all'} in {question.region}"


def _pole_table(report: Report) -> str:
    digits = digits_to_tell_apart(row.requested for row in report.poles)
    rows = []
    weights = []
    for row in report.poles:
        if row.requested.imag < 0 and row.achieved.imag < 0:
            continue
        requested = show(row.requested, digits)
        if row.kept:
            requested += " (kept)"
        error = show_bound(row.error.upper, upper=True)
        rows.append((requested, show(row.achieved, digits), error, f"{row.radius:.2g}"))
        weights.append(row.error.upper / (row.radius or 1))
    return text_layout.worst_rows(rows, weights, ("requested", "achieved", "error", "allowed"))


def _suggestion(explanation: Explanation, shown: Report, F: Array) -> str:
    question = explanation.question
    line = f"Suggested gain, for {question.loop_name}. Its verdict is {shown.verdict}."
    if explanation.distance is not None and explanation.relative_distance is not None:
        share = wording.share(explanation.relative_distance)
        line += f" It differs from yours by {explanation.distance:.2g} in norm, or {share}."
    gain, where = {"F": (F, ".F"), "K": (-F, ".K"), "L": (-F.T, ".K.T")}[question.gain_name]
    return f"{fill(line)}\n{text_layout.matrix(question.gain_name, gain.tolist(), where)}"


def _evidence(explanation: Explanation, verbose: bool) -> Iterator[str]:
    examined = explanation.examined
    whose = "your" if examined is explanation.report else "the suggested"
    rows: list[tuple[str, str]] = []
    if verbose or explanation.cause in _SENSITIVE:
        rows += _figures(explanation)
    reruns = dict(_reruns(explanation, whose, verbose))
    rows += [(label, _outcome(report)) for label, report in reruns.items()]
    if rows and examined is None:
        yield text_layout.table(rows)
    elif rows:
        yield f"Evidence, for {whose} gain:\n{text_layout.table(rows)}"
    reasons = [_why_not(label, report) for label, report in reruns.items() if not report]
    if reasons:
        yield "\n".join(reasons)
    if verbose and examined is not None and explanation.sensitivity is not None:
        yield _sensitivities(explanation.sensitivity, examined)


def _figures(explanation: Explanation) -> Iterator[tuple[str, str]]:
    figures = explanation.sensitivity
    if figures is not None:
        shift = (
            f"{figures.pole_shift:.2g} (a change of {figures.rounding:.2g} in the closed loop, "
            f"longest block {figures.longest_block})"
        )
        yield "condition of the eigenvectors", f"{figures.condition:.3g}"
        yield "norm of the gain", f"{figures.gain:.3g}"
        yield "departure from normality", f"{figures.departure:.3g}"
        yield "bound on a pole's shift by rounding", shift
    distance = explanation.distance_to_unreachability
    if distance is not None:
        what = "unobservability" if explanation.problem.observer else "unreachability"
        yield f"distance to {what}", f"about {distance:.2g}" if distance else "0"
    needed = explanation.digits_needed
    if needed is not None:
        caveat = ", which float64 cannot hold" if needed > FLOAT64_DIGITS else ""
        yield "digits that a right gain needs", f"{needed}{caveat}"


def _reruns(explanation: Explanation, whose: str, verbose: bool) -> Iterator[tuple[str, Report]]:
    digits = "1 digit" if explanation.digits == 1 else f"{explanation.digits} digits"
    labels = {
        "digits": f"{whose} gain to {digits}",
        "exact_gain": f"the exact gain to {digits}",
        "klein_moore": f"the plain formula in {digits}",
    }
    # The table of formats has these two for the gain that is shipped.
    is_shipped = explanation.report is None or explanation.examined is explanation.report
    if verbose and not is_shipped:
        labels["float32"] = f"{whose} gain in float32"
        labels["decimals"] = f"{whose} gain to {explanation.decimals} decimals"
    for name, report in explanation.reruns.items():
        if name in labels:
            yield labels[name], report


def _outcome(rerun: Report) -> str:
    outcome = "passes" if rerun else "does not pass"
    if rerun.poles:
        outcome += f" (pole error {show_bound(rerun.pole_error.upper, upper=True)})"
    return outcome


def _why_not(label: str, rerun: Report) -> str:
    line = f"For {label}, the verdict is {rerun.verdict}: {wording.miss(rerun)}."
    if rerun.exact and rerun.codes[0] == "blocks":
        line += (
            " With exact poles the blocks are judged exactly, so a rounding in the last digit "
            "can join two of them."
        )
    return fill(line)


def _sensitivities(figures: Sensitivity, examined: Report) -> str:
    digits = digits_to_tell_apart(figures.poles)
    upper = {pole: value for pole, value in figures.poles.items() if pole.imag >= 0}
    rows = [(show(z, digits), examined.blocks[z], f"{value:.3g}") for z, value in upper.items()]
    return text_layout.worst_rows(rows, list(upper.values()), ("pole", "blocks", "sensitivity"))
