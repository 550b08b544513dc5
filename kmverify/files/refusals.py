"""Why the parts at hand make no problem, and what the user can do about it."""

from collections.abc import Mapping, Sequence
from typing import Any

from kmoracle import InputError, clip, problem_json
from kmverify.files import namesakes
from kmverify.files.errors import MissingPartsError
from kmverify.files.lookup import holdings
from kmverify.files.selection import Selection
from kmverify.files.variables import Unusable, Variables

NOT_AN_OBSERVER = "(the problem is taken as an observer's; --feedback says that it is not)"


def check_usable(selection: Selection, parts: Mapping[str, Any]) -> None:
    """Refuse a part whose variable is there, but has no value that can be read."""
    for role, value in parts.items():
        if isinstance(value, Unusable):
            name = selection.origins.get(role, role)
            raise InputError(_sentences(f"{name} {value.reason}", selection.found.advice))


def check_poles_are_listed(selection: Selection) -> None:
    """A workspace's matrix called poles may be anything, so it is a request only if it is named."""
    size = namesakes.shape(selection.parts.get("poles"))
    if "poles" in selection.chosen or not selection.found.workspace or size is None:
        return
    if size[0] == size[1] > 1:
        name = selection.origins["poles"]
        raise InputError(
            f"poles must be a list, not a {size[0]}×{size[1]} matrix; to request its eigenvalues, "
            f"give --var poles={name}"
        )


def pattern_for_gain(name: str) -> InputError:
    return InputError(
        f"{name} has entries that are left free, so it is a pattern and not a gain. kmverify "
        "cannot design for a pattern. Fill in every entry to have the gain judged, or remove "
        f"{name} to ask about a gain with no pattern"
    )


def two_gains() -> InputError:
    return InputError(
        "both F and K are given; F means A+BF and K means A-BK, so keep one, or choose with "
        "--var F=F or --var K=K"
    )


def lacking(missing: Sequence[str], found: Variables) -> MissingPartsError:
    first = missing[0]
    cause = f"the problem lacks {problem_json.in_words(missing)}"
    if first == "C" and "B" in found.values:
        cause += f" {NOT_AN_OBSERVER}"
    if not found.values and not found.advice:  # there is no file
        return MissingPartsError(f"{cause}; give --{first}", tuple(missing))

    if "A" in missing:
        cause += _unread_system(found)
    message = _sentences(f"{cause}; {holdings(found)}", _how_to_give(first), found.advice)
    return MissingPartsError(message, tuple(missing))


def no_gain(selection: Selection, observer: bool) -> MissingPartsError:
    if observer:
        role = "L"
        wanted = "L (for A-LC)"
    else:
        role = "K"
        wanted = "F (for A+BF) or K (for A-BK)"
    message = _sentences(
        f"there is no gain {wanted} to judge; {holdings(selection.found)}",
        *(f"The variable {name} {reason}" for name, reason in selection.ignored.items()),
        _how_to_give(role),
        selection.found.advice,
    )
    return MissingPartsError(message, (role,))


def _unread_system(found: Variables) -> str:
    """A clause on the first object that may hold the plant."""
    for name, value in found.values.items():
        if name and isinstance(value, Unusable) and value.may_be_system:
            return f"; {clip(name)} {value.reason}"
    return ""


def _how_to_give(role: str) -> str:
    return f"Name a variable with --var {role}=NAME, or give --{role}"


def _sentences(*sentences: str) -> str:
    return ". ".join(sentence for sentence in sentences if sentence)
