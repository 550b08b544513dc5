"""A report as text and as HTML: the verdict and its reason, a row per pole, then the figures."""

import textwrap
from html import escape
from typing import TYPE_CHECKING

from tabulate import tabulate

from kmoracle.arithmetic.balls import UNKNOWN
from kmoracle.arithmetic.notation import digits_to_tell_apart, show, show_bound
from kmoracle.bounds.chains import Chains

if TYPE_CHECKING:
    from kmoracle.verdict.report import Report

_HEADERS = ("requested", "achieved", "error", "allowed", "lands", "blocks")
_COLOURS = {
    "pass": "#1a7f37",
    "fail": "#cf222e",
    "ill-conditioned": "#9a6700",
    "undecided": "#57606a",
}


def _rows(report: "Report") -> list[tuple[str, ...]]:
    digits = digits_to_tell_apart(row.requested for row in report.poles)
    rows: list[tuple[str, ...]] = []
    seen, inside = set(), "only its disc" if "polynomial" in report.codes else "yes"
    for row in report.poles:
        sizes = None if row.requested in seen else report.blocks.get(row.requested)
        seen.add(row.requested)
        rows.append(
            (
                show(row.requested, digits),
                show(row.achieved, max(digits, 8)),
                show_bound(row.error.upper, upper=True),
                show_bound(row.radius * (1 + 1e-12), upper=False),  # 1e-6 is a shade less in binary
                {True: inside, False: "NO", None: "?"}[row.lands],
                str(sizes or ""),
            )
        )
    return rows


def _describe(chains: Chains) -> str:
    residual = "exactly 0" if chains.exact else f"at most {show_bound(chains.residual, upper=True)}"
    return f"residual {residual}, condition {show_bound(chains.condition.upper, upper=True)}"


def _stability(report: "Report") -> str:
    if report.time is None:
        return "not judged, as the poles are stable in neither time domain"
    state = {True: "stable", False: "NOT stable", None: "not known to be stable"}[report.stable]
    source = "" if report.problem.time else " (inferred from the poles)"
    return f"{state} in {report.time} time{source}"


def _figures(report: "Report") -> list[tuple[str, str]]:
    bounds = [("pole error", report.pole_error), ("backward error", report.backward_error)]
    rows = [("closed loop", _stability(report))] if report.poles else []
    rows += [(name, str(value)) for name, value in bounds if value != UNKNOWN]
    if "entrywise" in report.codes:
        size = show_bound(report.entrywise_error.lower, upper=False)
        rows.append(("entrywise error", f"at least {size}"))
    chains = [("rebuilt chains", report.chains), ("given chains", report.supplied_chains)]
    return rows + [(name, _describe(value)) for name, value in chains if value]


def _wrap(line: str, first: str) -> str:
    return textwrap.fill(
        line, 100, initial_indent=first, subsequent_indent="  ", break_on_hyphens=False
    )


def text(report: "Report") -> str:
    first, *others = report.reasons
    parts = [
        "\n".join([_wrap(first, f"{report.verdict}: "), *(_wrap(r, "  also: ") for r in others)])
    ]
    if report.poles:
        parts.append(tabulate(_rows(report), _HEADERS, disable_numparse=True))
    if figures := _figures(report):
        parts.append(tabulate(figures, tablefmt="plain", disable_numparse=True))
    if report.notes:
        parts.append("\n".join(_wrap(note, "note: ") for note in report.notes))
    return "\n\n".join(parts)


def html(report: "Report") -> str:
    first, *others = map(escape, report.reasons)
    verdict = f'<strong style="color:{_COLOURS[report.verdict]}">{report.verdict}</strong>'
    parts = [f"<p>{verdict}: {first}</p>", *(f"<p>Also: {reason}</p>" for reason in others)]
    if report.poles:
        parts.append(tabulate(_rows(report), _HEADERS, tablefmt="html", disable_numparse=True))
    if figures := _figures(report):
        parts.append(tabulate(figures, tablefmt="html", disable_numparse=True))
    parts += [f"<p><em>Note:</em> {escape(note)}</p>" for note in report.notes]
    return f"<div>{''.join(parts)}</div>"
