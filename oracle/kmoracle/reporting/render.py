"""A report as text and as HTML: the verdict and its reason, a row per pole, then the figures."""

import textwrap
from dataclasses import dataclass
from fractions import Fraction
from html import escape

from tabulate import tabulate

from kmoracle.arithmetic import balls
from kmoracle.arithmetic.balls import UNKNOWN, Bounds
from kmoracle.arithmetic.notation import digits_to_tell_apart, show, show_bound
from kmoracle.arithmetic.scalars import is_finite
from kmoracle.bounds.chains import Chains
from kmoracle.problem.time_domain import DISCRETE
from kmoracle.reporting import headline
from kmoracle.reporting.judgement import Judgement, PoleRow
from kmoracle.verdict.ruling import Verdict

_HEADERS = ("requested", "achieved", "error", "allowed", "lands", "blocks")
_MOST_ROWS = 30  # beyond which only the worst are shown
_WORST = 10
_WIDTH = 100
_CHAIN_SECONDS = 0.5  # that printing may spend on the chains
_COLOURS = {
    "pass": "#1a7f37",
    "fail": "#cf222e",
    "ill-conditioned": "#9a6700",
    "undecided": "#57606a",
}


@dataclass(frozen=True)
class _Table:
    headers: tuple[str, ...]
    rows: list[tuple[str, ...]]
    rest: str = ""  # a line on the rows that were left out


def _table(report: Judgement) -> _Table:
    return _region_table(report) if report.margins else _pole_table(report)


def _region_table(report: Judgement) -> _Table:
    values = [z for z in report.eigenvalues if z.imag >= 0]
    rows: list[tuple[str, ...]] = []
    for z in values[:_WORST]:
        pair = f" ± {z.imag:.8g}j" if z.imag else ""
        rows.append((show(z.real, 8) + pair,))
    rest = f"and {len(values) - _WORST} more" if len(values) > _WORST else ""
    return _Table(("poles, worst first",), rows, rest)


def _pole_table(report: Judgement) -> _Table:
    shown, rest = _rows_to_show(report)
    digits = digits_to_tell_apart(row.requested for row in shown)
    inside = "only its disc" if "polynomial" in report.codes else "yes"
    rows: list[tuple[str, ...]] = []
    unlisted = dict(report.blocks)  # a repeated pole shows its blocks once
    for row in shown:
        kept = " (kept)" if row.kept else ""
        rows.append(
            (
                show(row.requested, digits) + kept,
                show(row.achieved, max(digits, 8)),
                show_bound(row.error.upper, upper=True),
                show_bound(row.radius * (1 + 1e-12), upper=False),  # 1e-6 is a shade less in binary
                {True: inside, False: "NO", None: "?"}[row.lands],
                str(unlisted.pop(row.requested, "")),
            )
        )
    return _Table(_HEADERS, rows, rest)


def _rows_to_show(report: Judgement) -> tuple[list[PoleRow], str]:
    if len(report.poles) <= _MOST_ROWS:
        return list(report.poles), ""

    def rank(row: PoleRow) -> tuple[bool, bool, float]:
        """Misses first. In a pass, the poles that were moved come before the kept ones."""
        share = row.error.upper / row.radius if row.radius else row.error.upper
        return bool(row.lands), row.kept and bool(report), -share

    worst = sorted(report.poles, key=rank)
    missing = len([row for row in worst[_WORST:] if row.lands is False])
    rest = f"These are the worst {_WORST} of {len(worst)}. Of the others, {missing} miss."
    return worst[:_WORST], rest


def _residual(chains: Chains) -> str:
    if chains.exact:
        return "residual exactly 0"
    return f"residual at most {show_bound(chains.residual, upper=True)}"


def _stability(report: Judgement) -> str:
    if report.time is None:
        return "not judged, as the poles are stable in neither time domain"
    state = {True: "stable", False: "NOT stable", None: "not known to be stable"}[report.stable]
    return f"{state} in {headline.time_text(report)}"


def _margin(report: Judgement, limit: str, margin: Bounds) -> str:
    if limit != "decay" or report.time != DISCRETE:
        return str(margin)
    dt = report.problem.dt
    if not dt or not (is_finite(margin.lower) and is_finite(margin.upper)):
        return f"{margin} per sample"
    rate = balls.enclose(
        Fraction(margin.lower) / Fraction(dt), Fraction(margin.upper) / Fraction(dt)
    )
    return f"{margin} per sample, which is {rate} per unit of time"


def _figures(report: Judgement) -> list[tuple[str, str]]:
    rows = []
    if report.eigenvalues:
        rows.append(("closed loop", _stability(report)))
    for limit, margin in report.margins.items():
        rows.append((f"{limit} margin", _margin(report, limit, margin)))
    if report.pole_error != UNKNOWN:
        rows.append(("pole error", str(report.pole_error)))
    if report.backward_error != UNKNOWN:
        rows.append(("backward error", str(report.backward_error)))
    if "entrywise" in report.codes:
        size = show_bound(report.entrywise_error.lower, upper=False)
        rows.append(("entrywise error", f"at least {size}"))
    rebuilt = report._figures.chains_within(_CHAIN_SECONDS)
    if rebuilt:  # their condition is left out, since it depends on which basis was rebuilt
        rows.append(("rebuilt chains", _residual(rebuilt)))
    if report.supplied_chains:
        condition = show_bound(report.supplied_chains.condition.upper, upper=True)
        rows.append(("given chains", f"{_residual(report.supplied_chains)}, condition {condition}"))
    return rows


def _next_step(report: Judgement) -> str | None:
    has_missed = report.codes[0] in ("poles", "polynomial", "stability")
    if has_missed and report.verdict in (Verdict.FAIL, Verdict.ILL_CONDITIONED):
        return "To find the cause, give the same problem to `kmverify explain`."
    return None


def _wrap(line: str, first: str) -> str:
    return textwrap.fill(
        line, _WIDTH, initial_indent=first, subsequent_indent="  ", break_on_hyphens=False
    )


def text(report: Judgement) -> str:
    first, *others = headline.lines(report)
    opening = [_wrap(first, f"{report.verdict}: "), *(_wrap(line, "  also: ") for line in others)]
    paragraphs = ["\n".join(opening)]
    paragraphs += [_wrap(warning, "") for warning in report.warnings]
    table = _table(report)
    if table.rows:
        grid = tabulate(table.rows, table.headers, disable_numparse=True)
        paragraphs.append(f"{grid}\n{table.rest}".rstrip())
    figures = _figures(report)
    if figures:
        paragraphs.append(tabulate(figures, tablefmt="plain", disable_numparse=True))
    closing = [_wrap(note, "note: ") for note in report.notes if note not in report.warnings]
    step = _next_step(report)
    if step:
        closing.append(step)
    if closing:
        paragraphs.append("\n".join(closing))
    return "\n\n".join(paragraphs)


def html(report: Judgement) -> str:
    first, *others = map(escape, headline.lines(report))
    verdict = f'<strong style="color:{_COLOURS[report.verdict]}">{report.verdict}</strong>'
    parts = [f"<p>{verdict}: {first}</p>", *(f"<p>Also: {reason}</p>" for reason in others)]
    table = _table(report)
    if table.rows:
        parts.append(tabulate(table.rows, table.headers, tablefmt="html", disable_numparse=True))
    if table.rest:
        parts.append(f"<p>{table.rest}</p>")
    figures = _figures(report)
    if figures:
        parts.append(tabulate(figures, tablefmt="html", disable_numparse=True))
    parts += [f"<p><em>Note:</em> {escape(note)}</p>" for note in report.notes]
    return f"<div>{''.join(parts)}</div>"
