"""What a gain does in other number formats, as text: the answer in a sentence, then the details."""

from collections.abc import Iterator

from kmoracle import Verdict, show_bound, show_list
from kmverify.lab import instability, text_layout, wording
from kmverify.lab.bench import LONGEST_WORD
from kmverify.lab.explanation import Explanation
from kmverify.lab.hardware import Hardware, Stored, Word
from kmverify.lab.number_formats import Decimals
from kmverify.lab.text_layout import fill

_TO_DO = {"stable": "be stable", "in_region": "stay in the region", "lands": "land"}
_ANSWERS = {True: "yes", False: "no", None: "?"}


def asked(explanation: Explanation) -> list[Stored]:
    """The gain in each format that the user asked about, unless time ran out before it."""
    if explanation.hardware is None:
        return []
    formats = explanation.hardware.formats
    return [formats[name] for name in explanation.asked_formats if name in formats]


def answer(explanation: Explanation, hardware: Hardware) -> str:
    """On each format that was asked about, with the worst news first."""
    own = hardware.own
    formats = sorted(asked(explanation), key=lambda s: (s.stable is not False, not s.overflows))
    clauses = []
    for stored in formats:
        clauses.append(_outcome(explanation, stored))
        clauses += _remedy(explanation, stored, own)
    report = explanation.report
    if own.stable is False:
        state = instability.in_words(own.poles, explanation.question)
        clauses.insert(0, f"even before rounding, the loop is {state}")
    elif own.in_region is False:
        lead = "even before rounding, a pole lies outside the region"
        if report is None:
            lead = f"a gain is suggested below, but {lead}"
        elif report.verdict == Verdict.PASS:
            lead = f"the gain gives the requested poles, but {lead}"
        clauses.insert(0, f"{lead}, so change the poles or the region first")
    elif report is not None and report.verdict == Verdict.PASS:
        link = "but" if formats[0].overflows or not formats[0].is_as_safe_as(own) else "and"
        clauses[0] = f"the gain is right, {link} {clauses[0]}"
    elif report is None:
        clauses[0] = f"a gain is suggested below, and {clauses[0]}"
    return " ".join(f"{wording.capitalised(clause)}." for clause in clauses)


def _outcome(explanation: Explanation, stored: Stored) -> str:
    gain = explanation.question.gain_name
    if not stored.poles:
        return f"{gain} overflows in {stored.format}"
    state = _state(explanation, stored)
    if stored.overflows and stored.stable is False:
        return f"{gain} overflows in {stored.format}, and then {state}"
    if stored.overflows:
        return f"{gain} overflows in {stored.format}. With its entries saturated, {state}"
    return f"{_in_format(explanation, stored)}, {state}"


def _in_format(explanation: Explanation, stored: Stored) -> str:
    places = explanation.decimals
    if places is None or stored.format != Decimals(places).name:
        return f"in {stored.format}"
    return "to 1 decimal place" if places == 1 else f"to {places} decimal places"


def _state(explanation: Explanation, stored: Stored) -> str:
    question = explanation.question
    if stored.stable is False:
        return f"the loop is {instability.in_words(stored.poles, question)}"
    if stored.in_region is False:
        again = "still " if _misses_unrounded(explanation) else ""
        return f"a pole {again}lies outside the region"
    if stored.lands:
        return "the poles land"
    move = f"the largest move of a pole is {stored.moved:.2g}"
    if stored.moved == 0:
        move = "no pole moves"
    if stored.in_region:
        return f"the poles stay in the region, and {move}"
    if stored.stable:
        return f"the loop is stable in {question.time_in_words}, and {move}"
    return move


def _misses_unrounded(explanation: Explanation) -> bool:
    return explanation.hardware is not None and explanation.hardware.own.in_region is False


def _remedy(explanation: Explanation, stored: Stored, own: Stored) -> list[str]:
    """Another way to store the gain in as many bits, if the plain one loses something."""
    wider = stored.rescaled
    if wider is not None and wider.format not in explanation.asked_formats:
        is_sound = wider.stable is not False and wider.in_region is not False
        link = ". There," if is_sound else ", but even there"
        state = _state(explanation, wider)
        return [f"{wider.format} has as many bits and does not overflow{link} {state}"]
    better = stored.better
    if better is not None and not stored.is_as_safe_as(own) and better.is_as_safe_as(own):
        where = _in_format(explanation, stored)
        return [f"with the best rounding found {where}, {_state(explanation, better)}"]
    return []


def margin(stored: Stored) -> str:
    """The end of its bounds that is nearer to 0."""
    if stored.margin is None or stored.stable is None:
        return "-"
    if stored.stable:
        return show_bound(stored.margin.lower, upper=False)
    return show_bound(stored.margin.upper, upper=True)


def details(explanation: Explanation, hardware: Hardware, every_format: bool) -> Iterator[str]:
    formats = list(hardware.formats.values()) if every_format else asked(explanation)
    labelled = {}
    for stored in formats:
        labelled[stored.format] = stored
        if stored.better is not None:
            labelled[f"{stored.format}, best found"] = stored.better
        if stored.rescaled is not None and stored.rescaled.format not in hardware.formats:
            labelled[stored.rescaled.format] = stored.rescaled
    if labelled:
        yield _table(explanation, labelled)
    lengths = [_length(goal, word) for goal, word in hardware.fewest_bits.items()]
    if lengths:
        yield "\n".join(["Fewest bits with no overflow:", *map(fill, lengths)])
    for stored in labelled.values():
        # A rescaled format is not among those tried, and is its own plain rounding.
        plain = hardware.formats.get(stored.format, stored)
        is_asked = stored.words is not None or stored.format in explanation.asked_formats
        if stored.poles and (is_asked or stored.goals != plain.goals):
            yield _gain(explanation, stored, is_plain=stored is plain)


def _table(explanation: Explanation, labelled: dict[str, Stored]) -> str:
    question = explanation.question
    applies = {
        "stable": question.time is not None,
        "in_region": question.region is not None,
        "lands": question.problem.region is None,
    }
    goals = [goal for goal in applies if applies[goal]]
    headers = ["", *(goal.replace("_", " ") for goal in goals), "margin", "poles move"]
    rows = []
    for label, stored in labelled.items():
        cells = ["-"] * (len(headers) - 1)
        if stored.poles:
            answers = [_ANSWERS[getattr(stored, goal)] for goal in goals]
            cells = [*answers, margin(stored), f"{stored.moved:.2g}"]
        rows.append([label, *cells])
    remarks = [_remark(stored) for stored in labelled.values()]
    if any(remarks):
        headers.append("entries")
        rows = [[*row, remark] for row, remark in zip(rows, remarks, strict=True)]
    title = "Your gain, rounded"
    if explanation.report is None:
        title = "The suggested gain, rounded"
    if question.time is not None:
        title += f", and judged in {question.time_in_words}"
    return f"{title}:\n{text_layout.table(rows, headers)}"


def _remark(stored: Stored) -> str:
    counts = {"overflow": stored.overflows, "become 0": stored.zeroed}
    size = stored.gain.size
    return ", ".join(f"{count} of {size} {what}" for what, count in counts.items() if count)


def _length(goal: str, word: Word | None) -> str:
    if word is None:
        return f"- to {_TO_DO[goal]}, over {LONGEST_WORD}."
    line = f"- to {_TO_DO[goal]}, {word.bits} ({word.format})."
    if word.but_not:
        line += f" That is lucky rounding: with {show_list(word.but_not)} bits it fails."
    if word.undecided:
        line += f" With {show_list(word.undecided)} bits it is undecided."
    return line


def _gain(explanation: Explanation, stored: Stored, is_plain: bool) -> str:
    what = "The gain" if is_plain else "The best rounding found"
    title = f"{what} {_in_format(explanation, stored)}"
    if stored.overflows:
        title += ", saturated"
    rows = stored.gain.tolist()
    if stored.words is not None:
        title += ", as integer words"
        rows = stored.words
    return f"{title}:\n{text_layout.matrix(explanation.question.gain_name, rows, '.hardware')}"
