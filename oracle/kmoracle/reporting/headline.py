"""The opening lines of a report. An unstable loop matters most, so that always comes first."""

from kmoracle.arithmetic.notation import show
from kmoracle.arithmetic.scalars import to_complex
from kmoracle.problem.time_domain import CONTINUOUS, DISCRETE, FLOOR
from kmoracle.reporting.judgement import Judgement

_NEAR_CIRCLE = 1e-4  # within which six digits could hide the side that a pole is on


def lines(report: Judgement) -> list[str]:
    """The headline, and then each reason that it does not hold."""
    first, *others = report.reasons
    if report.poles and report.time is None:
        return _without_time(report)
    if report.stable is not False or report.time is None:
        return [first, *others]
    if report.margins:
        return _for_unstable_region(report, report.time)
    return _for_unstable_poles(report, report.time)


def _for_unstable_poles(report: Judgement, time: str) -> list[str]:
    first, *others = report.reasons
    worst = max(report.poles, key=lambda row: _excess(row.achieved, time))
    requested_excess = _excess(to_complex(worst.requested), time)
    was_meant = worst.lands and requested_excess >= -_floor(report)
    if was_meant and _excess(worst.achieved, time) <= _floor(report):
        return [first, *others]  # a pole was requested on the boundary, and is there
    if was_meant and requested_excess > _floor(report):
        request = "as requested"
    else:
        request = f"where {show(worst.requested)} was requested"
    if report:
        text = f"{first}, but the closed loop is unstable in {time_text(report)}, with a pole at"
        return [f"{text} {_signed(worst.achieved, time)}, {request}", *others]
    text = f"{_unstable(report, worst.achieved)}, {request}"
    rest = [
        why for code, why in zip(report.codes, report.reasons, strict=True) if code != "stability"
    ]
    if report.codes[0] == "stability":  # it goes on to say whether rounding explains the miss
        rest.insert(0, first)
    return [text, *rest]


def _for_unstable_region(report: Judgement, time: str) -> list[str]:
    first, *others = report.reasons
    if report:
        return [f"{first}, but the closed loop is not stable in {time_text(report)}", *others]
    worst = max(report.eigenvalues, key=lambda z: _excess(z, time))
    return [_unstable(report, worst), first, *others]


def _without_time(report: Judgement) -> list[str]:
    """The requested poles are stable in neither time domain."""
    first, *others = report.reasons
    floor = _floor(report)
    for time in (CONTINUOUS, DISCRETE):
        if max(_excess(z, time) for z in report.eigenvalues) <= floor:
            return [first, *others]
    text = "the closed loop is unstable in both continuous and discrete time"
    if report:
        return [f"{first}, but {text}, as requested", *others]
    return [text, first, *others]


def _unstable(report: Judgement, pole: complex) -> str:
    time = str(report.time)
    state = "unstable" if _excess(pole, time) > _floor(report) else "not stable"
    return (
        f"the closed loop is {state} in {time_text(report)}. It has a pole at {_signed(pole, time)}"
    )


def time_text(report: Judgement) -> str:
    """The time domain, and how it came about if it was not stated."""
    source = report._figures.time_source
    return f"{report.time} time ({source})" if source else f"{report.time} time"


def _excess(z: complex, time: str) -> float:
    """How far a pole is on the unstable side."""
    return z.real if time == CONTINUOUS else abs(z) - 1


def _floor(report: Judgement) -> float:
    return float(FLOOR) * max(map(abs, report.eigenvalues))


def _signed(z: complex, time: str) -> str:
    if time == CONTINUOUS:
        return f"+{show(z)}" if z.real > 0 else show(z)
    return show(z, 12 if abs(abs(z) - 1) < _NEAR_CIRCLE else 6)
