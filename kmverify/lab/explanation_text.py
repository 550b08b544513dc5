"""An explanation as text: the cause and the next step, the user's own gain, then the rest."""

import textwrap
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from tabulate import tabulate

from kmoracle import Report, digits_to_tell_apart, gain_name, show, show_bound, show_list, time_of
from kmverify.lab.hardware import Hardware, Stored
from kmverify.lab.sensitivity import Sensitivity
from kmverify.solver.layout import Array

if TYPE_CHECKING:
    from kmverify.lab.explanation import Explanation

_ROWS, _ENTRIES = 8, 60  # the most poles, and entries of a gain, that are printed
_LOOPS = {"F": "A+BF", "K": "A-BK", "L": "A-LC"}
_GOALS = {"stable": "be stable", "in_region": "stay in the region", "lands": "land"}
_ANSWERS = {True: "yes", False: "no", None: "?"}


def _fill(line: str) -> str:
    return textwrap.fill(line, 100, subsequent_indent="  ", break_on_hyphens=False)


def _table(rows: Sequence[Sequence[Any]], headers: Sequence[str] = ()) -> str:
    style = "simple" if headers else "plain"
    return tabulate(rows, headers, tablefmt=style, disable_numparse=True)


def _worst(rows: Sequence[Sequence[Any]], weights: list[float], headers: Sequence[str]) -> str:
    kept = sorted(np.argsort(-np.array(weights), kind="stable")[:_ROWS])
    more = f"\n(the {_ROWS} worst of {len(rows)})" * (len(rows) > _ROWS)
    return _table([rows[k] for k in kept], headers) + more


def _gain(name: str, gain: Array, where: str) -> str:
    """At full precision, since a gain cut to a few digits may not land."""
    if gain.size > _ENTRIES:
        return f"{name} is {len(gain)}×{gain.shape[1]}; it is in {where}, and in --json."
    rows = [[repr(x + 0.0).removesuffix(".0") for x in row] for row in gain.tolist()]
    return f"{name} = [" + f";\n{'':{len(name) + 4}}".join(", ".join(row) for row in rows) + "]"


def _margin(stored: Stored) -> str:
    if stored.margin is None or stored.stable is None:
        return "-"
    if stored.stable:
        return show_bound(stored.margin.lower, upper=False)
    return show_bound(stored.margin.upper, upper=True)


def _own(explanation: "Explanation", report: Report) -> str:
    problem, name = explanation.problem, gain_name(explanation.problem)
    line = f"Your gain {name}, for {_LOOPS[name]}: {report.verdict}"
    if report.poles:
        line += f", with a pole error of {show_bound(report.pole_error.upper, upper=True)}"
    own = explanation.hardware.own if explanation.hardware else None
    stable, time = own.stable if own else None, time_of(problem)
    if own and stable is not None:
        line += f". The loop is {'stable' if stable else 'UNSTABLE'} in {time} time, with a margin"
        line += f" of {'at least' if stable else 'at most'} {_margin(own)}"
    elif report.poles and time is None:
        line += ". To be told whether the loop is stable, give the time (--time)"
    if own and own.in_region is not None:
        line += f". Its poles are {'' if own.in_region else 'not '}all in {explanation.region}"
    if not report.poles:
        listed = f". They are {show_list(own.poles)}" if own else ""
        return _fill(f"{line}{listed}.")
    digits = digits_to_tell_apart(problem.poles)
    shown = [row for row in report.poles if row.requested.imag >= 0 or row.achieved.imag >= 0]
    rows = [
        (
            show(row.requested, digits),
            show(row.achieved, digits),
            show_bound(row.error.upper, upper=True),
            f"{row.radius:.2g}",
        )
        for row in shown
    ]
    weights = [row.error.upper / (row.radius or 1) for row in shown]
    return f"{_fill(line + '.')}\n" + _worst(
        rows, weights, ("requested", "achieved", "error", "allowed")
    )


def _hardware(explanation: "Explanation", hardware: Hardware) -> Iterator[str]:
    problem = explanation.problem
    asked = {"stable": time_of(problem), "in_region": explanation.region, "lands": problem.poles}
    goals = [goal for goal in _GOALS if asked[goal]]

    def row(label: str, stored: Stored) -> list[str]:
        counts = {"overflow": stored.overflows, "become 0": stored.zeroed}
        remark = ", ".join(f"{k} of {stored.gain.size} {what}" for what, k in counts.items() if k)
        if not stored.poles:
            return [label, *["-"] * (len(goals) + 2), remark]
        answers = [_ANSWERS[getattr(stored, goal)] for goal in goals]
        return [label, *answers, _margin(stored), f"{stored.moved:.2g}", remark]

    rows, gains = [], []
    for label, stored in hardware.formats.items():
        rows.append(row(label, stored))
        if better := stored.better:
            rows.append(row(f"{label}, best found", better))
            if better.goals != stored.goals or not label.startswith("float"):
                where = f".hardware.formats[{label!r}].better.gain"
                gains.append(
                    f"The best found in {label}:\n{_gain(gain_name(problem), better.gain, where)}"
                )
    if rows:
        whose = "The suggested" if explanation.report is None else "Your"
        headers = ["", *(goal.replace("_", " ") for goal in goals), "margin", "poles move", ""]
        yield f"{whose} gain, rounded for hardware:\n{_table(rows, headers)}"
    words = []
    for goal, word in hardware.fewest_bits.items():
        unlucky = f", but not {show_list(word.but_not)}" if word and word.but_not else ""
        bits = f"{word.bits} ({word.format}{unlucky})" if word else "over 64"
        words.append(f"{bits} to {_GOALS[goal]}")
    if words:
        yield _fill(f"Fewest bits with no overflow: {'; '.join(words)}.")
    yield from gains


def _suggestion(explanation: "Explanation", shown: Report, F: Array) -> str:
    name = gain_name(explanation.problem)
    line = f"Suggested gain, for {_LOOPS[name]}. Its verdict is {shown.verdict}."
    if explanation.distance is not None:
        line += (
            f" It is {explanation.distance:.2g} from yours "
            f"({explanation.relative_distance:.2g} of its own norm)."
        )
    gain = {"F": F, "K": -F, "L": -F.T}[name]
    return f"{_fill(line)}\n{_gain(name, gain, '.K.T' if name == 'L' else f'.{name}')}"


def _figures(explanation: "Explanation", whose: str) -> list[tuple[str, str]]:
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
    if (margin := explanation.distance_to_unreachability) is not None:
        what = "unobservability" if explanation.problem.observer else "unreachability"
        rows.append((f"distance to {what}", f"about {margin:.2g}" if margin else "0"))
    if explanation.digits_needed:
        rows.append(("digits that a right gain needs", str(explanation.digits_needed)))
    labels = {
        "digits": f"{whose} gain to {explanation.digits} digits",
        "exact_gain": f"the exact gain to {explanation.digits} digits",
        "klein_moore": f"the plain formula in {explanation.digits} digits",
    }
    if whose != "your" and explanation.report is not None:  # otherwise they are under hardware
        labels["float32"] = f"{whose} gain in float32"
        labels["decimals"] = f"{whose} gain to {explanation.decimals} decimals"
    for name, report in explanation.reruns.items():
        if name in labels:
            error = f" (pole error {show_bound(report.pole_error.upper, upper=True)})"
            rows.append(
                (
                    labels[name],
                    ("passes" if report else "does not pass") + error * bool(report.poles),
                )
            )
    return rows


def _sensitivities(figures: Sensitivity, subject: Report) -> str:
    digits = digits_to_tell_apart(figures.poles)
    upper = {pole: value for pole, value in figures.poles.items() if pole.imag >= 0}
    rows = [(show(z, digits), subject.blocks[z], f"{value:.3g}") for z, value in upper.items()]
    return _worst(rows, list(upper.values()), ("pole", "blocks", "sensitivity"))


def text(explanation: "Explanation", subject: Report | None) -> str:
    opening = (f"{explanation.cause}: {explanation.summary}", f"next step: {explanation.next_step}")
    parts = ["\n".join(map(_fill, opening))]
    if notes := explanation.problem.notes:  # such as an E that was not used
        parts.append("\n".join(_fill(f"note: {note}") for note in notes))
    if explanation.report is not None:
        parts.append(_own(explanation, explanation.report))
    suggestion = []
    if explanation.suggestion is not None and explanation.F is not None:
        suggestion = [_suggestion(explanation, explanation.suggestion, explanation.F)]
    hardware = list(_hardware(explanation, explanation.hardware)) if explanation.hardware else []
    parts += suggestion + hardware if explanation.report is None else hardware + suggestion
    whose = "your" if subject is explanation.report else "the suggested"
    if rows := _figures(explanation, whose):
        parts.append(f"Evidence, for {whose} gain:\n" * (subject is not None) + _table(rows))
    if subject is not None and explanation.sensitivity:
        parts.append(_sensitivities(explanation.sensitivity, subject))
    if explanation.skipped:
        limit = f"{explanation.time_limit:g} s"
        parts.append(_fill(f"Left undone within {limit}: {', '.join(explanation.skipped)}."))
    return "\n\n".join(parts)
