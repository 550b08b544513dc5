"""An explanation as text: the cause, the next step, then the evidence."""

import textwrap
from typing import TYPE_CHECKING

from tabulate import tabulate

from kmoracle import Report, digits_to_tell_apart, show, show_bound
from kmverify.solver.design import gain_text

if TYPE_CHECKING:
    from kmverify.lab.explanation import Explanation


def _figures(explanation: "Explanation") -> list[tuple[str, str]]:
    rows = []
    if figures := explanation.sensitivity:
        bound = (
            f"{figures.pole_shift:.2g} (a change of {figures.rounding:.2g} in the closed loop, "
            f"longest block {figures.longest_block})"
        )
        rows += [
            ("condition of X", f"{figures.condition:.3g}"),
            ("norm of the gain", f"{figures.gain:.3g}"),
            ("departure from normality", f"{figures.departure:.3g}"),
            ("bound on a pole's shift by rounding", bound),
        ]
    what = "unobservability" if explanation.problem.observer else "unreachability"
    margin = explanation.distance_to_unreachability
    rows.append((f"distance to {what}", f"about {margin:.2g}" if margin else "0"))
    if explanation.digits_needed:
        rows.append(("digits that a right gain needs", str(explanation.digits_needed)))
    labels = {
        "float32": "the gain in float32",
        "decimals": f"the gain to {explanation.decimals} decimals",
        "digits": f"the gain to {explanation.digits} digits",
        "exact_gain": f"the exact gain to {explanation.digits} digits",
        "klein_moore": f"the plain formula in {explanation.digits} digits",
    }
    for name, report in explanation.reruns.items():
        error = show_bound(report.pole_error.upper, upper=True)
        rows.append(
            (labels[name], f"{'lands' if report else 'does not pass'} (pole error {error})")
        )
    return rows


def text(explanation: "Explanation", subject: Report | None) -> str:
    opening = (f"{explanation.cause}: {explanation.summary}", f"next step: {explanation.next_step}")
    parts = ["\n".join(textwrap.fill(line, 100, subsequent_indent="  ") for line in opening)]
    if (shown := explanation.suggestion) is not None and explanation.F is not None:
        remark = f"Its verdict is {shown.verdict}."
        if explanation.distance is not None:
            remark += (
                f" It is {explanation.distance:.2g} from the given gain "
                f"({explanation.relative_distance:.2g} of its own norm)."
            )
        parts.append(f"{gain_text(shown.problem)}\n{remark}")
    if subject is not None:
        parts.append(
            f"Evidence, for the {'given gain' if subject is explanation.report else 'gain shown'}:"
        )
    parts.append(tabulate(_figures(explanation), tablefmt="plain", disable_numparse=True))
    if subject is not None and (figures := explanation.sensitivity):
        digits = digits_to_tell_apart(figures.poles)
        rows = []
        for pole, value in figures.poles.items():
            own = [row for row in subject.poles if row.requested == pole]
            error = show_bound(max(row.error.upper for row in own), upper=True)
            if pole.imag >= 0:
                rows.append(
                    (
                        show(pole, digits),
                        subject.blocks[pole],
                        f"{value:.3g}",
                        error,
                        f"{own[0].radius:.2g}",
                    )
                )
        headers = ("pole", "blocks", "sensitivity", "error", "allowed")
        parts.append(tabulate(rows, headers, disable_numparse=True))
    return "\n\n".join(parts)
