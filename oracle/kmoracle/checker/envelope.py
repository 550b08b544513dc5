"""A whole certificate: which format it has, and whether it proves the verdict that it names."""

from dataclasses import replace
from typing import Any

from .claim import Claim, ClaimReader
from .formats import CURRENT, Format
from .older_formats import FORMAT_1, FORMAT_2
from .reading import Malformed, only, require
from .rules import Figures, Ruling, rule_on_bad_gain, rule_on_region

_FORMATS = (FORMAT_1, FORMAT_2, CURRENT)


def check(certificate: Any) -> str:
    """Return the statement that the certificate proves, or raise Refused or Malformed."""
    if not isinstance(certificate, dict) or certificate.get("kind") != "kmverify certificate":
        raise Malformed("this is not a kmverify certificate")
    form = _format_of(certificate)
    only(certificate, "format", "kind", "verdict", "problem", "witnesses", *form.figures)
    try:
        ruling = _rule(certificate, form)
        is_claimed = ruling.verdict == certificate["verdict"]
    except Malformed:
        raise
    except KeyError as error:
        raise Malformed(f"the entry {error} is missing") from None
    except (ArithmeticError, AttributeError, IndexError, RecursionError, TypeError, ValueError):
        raise Malformed("an entry has the wrong form") from None
    require(is_claimed, f"the witnesses prove another verdict ({ruling.verdict})")
    if form is CURRENT:
        return ruling.statement
    note = f"under the rules of format {form.number}, which differ from today's"
    return f"{ruling.statement} ({note})"


def _format_of(certificate: dict[str, Any]) -> Format:
    for form in _FORMATS:
        if _is_among(certificate.get("format"), (form.number,)):
            return form
    raise Malformed(f"this release reads only certificates of formats 1 to {CURRENT.number}")


def _is_among(value: Any, numbers: tuple[int, ...]) -> bool:
    return type(value) is int and value in numbers  # and so neither True nor 1.0


def _rule(certificate: dict[str, Any], form: Format) -> Ruling:
    problem = only(certificate["problem"], *form.problem_keys)
    if not _is_among(problem.get("format", 1), form.problem_formats):
        raise Malformed("the problem must have a known format")
    witnesses = only(certificate["witnesses"], *form.witnesses)
    claim = ClaimReader(problem, witnesses, form.looks_rounded).read()
    figures = Figures.of(certificate)
    ruling = _rule_on(claim, witnesses, figures, form)
    if not claim.merged:
        return ruling
    note = "with roots that rounding has split merged into one repeated pole"
    return replace(ruling, statement=f"{ruling.statement}, {note}")


def _rule_on(claim: Claim, witnesses: dict[str, Any], figures: Figures, form: Format) -> Ruling:
    if claim.loop is None:
        return rule_on_bad_gain(witnesses, figures)
    if claim.region is not None:
        return rule_on_region(claim.loop, claim.region, witnesses, figures)
    return form.judge(claim, claim.loop, witnesses).rule(figures)
