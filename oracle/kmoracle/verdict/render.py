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
_MOST_ROWS, _WORST = 30, 10
_COLOURS = {
    "pass": "#1a7f37",
    "fail": "#cf222e",
    "ill-conditioned": "#9a6700",
    "undecided": "#57606a",
}


def _table(report: "Report") -> tuple[list[tuple[str, ...]], tuple[str, ...], str]:
    """The rows, their headers, and a line on those left out. A long list shows its worst."""
    if report.margins:
        values = [z for z in report.eigenvalues if z.imag >= 0]
        rows: list[tuple[str, ...]] = [
            (show(z.real, 8) + f" ± {z.imag:.8g}j" * bool(z.imag),) for z in values[:_WORST]
        ]
        return (
            rows,
            ("poles, worst first",),
            f"and {len(values) - _WORST} more" * (len(values) > _WORST),
        )
    shown, rest = report.poles, ""
    if len(shown) > _MOST_ROWS:
        worst = sorted(
            shown,
            key=lambda row: (
                bool(row.lands),
                row.kept and bool(report),
                -row.error.upper / (row.radius or 1),
            ),
        )
        missing = sum(row.lands is False for row in worst[_WORST:])
        shown = tuple(worst[:_WORST])
        rest = f"These are the worst {_WORST} of {len(worst)}. Of the others, {missing} miss."
    digits = digits_to_tell_apart(row.requested for row in shown)
    rows, seen = [], set()
    inside = "only its disc" if "polynomial" in report.codes else "yes"
    for row in shown:
        sizes = None if row.requested in seen else report.blocks.get(row.requested)
        seen.add(row.requested)
        rows.append(
            (
                show(row.requested, digits) + " (kept)" * row.kept,
                show(row.achieved, max(digits, 8)),
                show_bound(row.error.upper, upper=True),
                show_bound(row.radius * (1 + 1e-12), upper=False),  # 1e-6 is a shade less in binary
                {True: inside, False: "NO", None: "?"}[row.lands],
                str(sizes or ""),
            )
        )
    return rows, _HEADERS, rest


def _describe(chains: Chains) -> str:
    residual = "exactly 0" if chains.exact else f"at most {show_bound(chains.residual, upper=True)}"
    return f"residual {residual}, condition {show_bound(chains.condition.upper, upper=True)}"


def _stability(report: "Report") -> str:
    if report.time is None:
        return "not judged, as the poles are stable in neither time domain"
    state = {True: "stable", False: "NOT stable", None: "not known to be stable"}[report.stable]
    source = "" if report.problem.time else " (inferred)"
    return f"{state} in {report.time} time{source}"


def _figures(report: "Report") -> list[tuple[str, str]]:
    bounds = [("pole error", report.pole_error), ("backward error", report.backward_error)]
    rows = [("closed loop", _stability(report))] if report.eigenvalues else []
    rows += [(f"{name} margin", str(value)) for name, value in report.margins.items()]
    rows += [(name, str(value)) for name, value in bounds if value != UNKNOWN]
    if "entrywise" in report.codes:
        size = show_bound(report.entrywise_error.lower, upper=False)
        rows.append(("entrywise error", f"at least {size}"))
    chains = [
        ("rebuilt chains", report._if_quick("chains", 0.5)),
        ("given chains", report.supplied_chains),
    ]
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
    parts += [_wrap(note, "") for note in report.notes if note.startswith("Warning:")]
    rows, headers, rest = _table(report)
    if rows:
        parts.append(f"{tabulate(rows, headers, disable_numparse=True)}\n{rest}".rstrip())
    if figures := _figures(report):
        parts.append(tabulate(figures, tablefmt="plain", disable_numparse=True))
    if notes := [note for note in report.notes if not note.startswith("Warning:")]:
        parts.append("\n".join(_wrap(note, "note: ") for note in notes))
    return "\n\n".join(parts)


def html(report: "Report") -> str:
    first, *others = map(escape, report.reasons)
    verdict = f'<strong style="color:{_COLOURS[report.verdict]}">{report.verdict}</strong>'
    parts = [f"<p>{verdict}: {first}</p>", *(f"<p>Also: {reason}</p>" for reason in others)]
    rows, headers, rest = _table(report)
    if rows:
        table = tabulate(rows, headers, tablefmt="html", disable_numparse=True)
        parts.append(table + f"<p>{rest}</p>" * bool(rest))
    if figures := _figures(report):
        parts.append(tabulate(figures, tablefmt="html", disable_numparse=True))
    parts += [f"<p><em>Note:</em> {escape(note)}</p>" for note in report.notes]
    return f"<div>{''.join(parts)}</div>"
