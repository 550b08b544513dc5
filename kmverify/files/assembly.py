"""Choosing, among a file's variables and the parts given beside it, those that make the problem."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from kmoracle import (
    InputError,
    Problem,
    Reader,
    check_no_feedthrough,
    clip,
    is_region,
    per_sample,
    problem_json,
    quote,
    with_notes,
)
from kmverify.files import json_text, namesakes, remarks, source
from kmverify.files.namesakes import GAINS
from kmverify.files.variables import EMPTY, OBJECT, PERIOD, SSDATA, Unusable, Variables

_NOT_AN_OBSERVER = "(the problem is taken as an observer's; --feedback says that it is not)"


@dataclass(frozen=True)
class Reading:
    """A problem, and what the user's way of posing it tells beside."""

    problem: Problem
    gain_name: str  # F, K or L: the convention in which to show this user a gain
    doubts: tuple[str, ...] = ()  # likely mistakes, which the problem's notes hold too


def assemble(
    found: Variables,
    names: Mapping[str, str],
    parts: Mapping[str, Any],
    observer: bool | None,
    *,
    gain: bool | None = None,
) -> Reading:
    """The problem in these variables.

    ``names`` maps a role, such as poles, to its variable, and ``parts`` gives a role its value.
    A gain chosen in either way sets aside the other gains in the file. ``gain`` is True if there
    must be one, and False if none is wanted; its name then still tells which problem is meant.
    """
    check_roles([*names, *parts])
    if not found.workspace:
        problem_json.check_format(found.values)
    values, origins = _lift_struct(found, names)
    if _is_object(found, origins.get("A", "").rpartition(".")[0]):  # whose E can be nothing else
        found = replace(found, declared=found.declared | {"E"})
    chosen = {role: pick(found, name, values) for role, name in names.items() if role not in parts}
    chosen.update(parts)
    taken = {*names.values(), *chosen, *(GAINS if chosen.keys() & set(GAINS) else ())}
    strict = not found.workspace and problem_json.is_strict(values)
    roles = [key for key in problem_json.KEYS if strict or namesakes.has_form(key, values.get(key))]
    if found.workspace:  # there, such a name might be anything
        taken |= set(problem_json.EXTRAS) - found.declared
    if "region" in chosen:
        taken |= {"poles", "blocks", "keep", "eigenvectors"}
    elif "poles" in chosen and "poles" not in values:
        taken |= {"region"}
    stored = {key: values[key] for key in roles if key in values and key not in taken}
    data = {key: value for key, value in {**stored, **chosen}.items() if not _is_blank(value)}
    if isinstance(period := values.get(PERIOD), float) and data.get("time") == "discrete":
        data |= {key: per_sample(data[key], period) for key in data.keys() & {"region", "keep"}}
    declared = {"format": 2} if strict else {}
    entries = {**found.about, **data, **declared}
    output = problem_json.counts("output", entries) or "output" in chosen
    data = {"output": True, **data} if output else data
    unrelated = namesakes.unrelated(data, stored) if found.workspace else {}
    data = {key: value for key, value in data.items() if key not in unrelated}
    if isinstance(A := data.get("A"), Unusable):  # no choice of problem would help
        raise _refusal(f"{names.get('A', origins.get('A', 'A'))} {A.reason}", found.advice)
    observer = _decide_observer(data, chosen, _flag(found, values, False if output else observer))
    if output:
        check_no_feedthrough(values.get("D"))
    aside = ("B", "F", "K") if observer else ("L",) if output else ("C", "L")
    used = {key: value for key, value in data.items() if key not in aside}
    gains = {key: used[key] for key in GAINS if key in used}
    if gain is False:
        used = {key: value for key, value in used.items() if key not in gains or key in parts}
    fields = origins
    origins = {role: names.get(role, origins.get(role, role)) for role in used.keys() - parts}
    _check_usable({**found.about, **used}, origins, observer, found)
    idle = {key for key in problem_json.EXTRAS if found.workspace or values.get(key) is None}
    about = _about(found, values, {*roles} - (idle - data.keys()) | {*names.values()})
    problem = _build(found, used | declared, data, chosen, observer, about)
    ignored = [f"The variable {name} {why}." for name, why in unrelated.items()]
    if gain and not gains:
        raise _no_gain(found, observer, ignored)
    # With no gain named, a workspace gets the convention of the programs that write workspaces.
    name = "L" if observer else next(reversed(gains), "K" if found.workspace else "F")
    if not found.workspace:
        return Reading(problem, name)
    doubts = remarks.doubts(problem, values, origins, gains) if "poles" not in chosen else []
    doubts += remarks.on_descriptor(problem, values, fields)
    doubts += remarks.on_feedthrough(problem, values)
    notes = [
        remarks.account(problem, origins, other=not chosen.keys() & set(GAINS) and "B" in data),
        *ignored,
        *remarks.on_tolerances(problem, values, used, chosen),
    ]
    return Reading(with_notes(problem, [*filter(None, notes), *doubts]), name, tuple(doubts))


def _build(
    found: Variables,
    used: Mapping[str, Any],
    data: Mapping[str, Any],
    chosen: Mapping[str, Any],
    observer: bool,
    about: Mapping[str, Any],
) -> Problem:
    entries = {**about, **used, "observer": observer}
    for role in used.keys() & {"tol", "atol"}:
        entries[role] = _single(used[role], role)
    if isinstance(keep := chosen.get("keep"), str) and not is_region(keep):
        entries["keep"] = keep.strip("[] ").replace(";", ",").split(",")
    if "blocks" in used and (found.workspace or "blocks" in chosen):
        entries["blocks"] = _blocks(used["blocks"])
    spare = "B" if observer else "C"
    if spare in data and not isinstance(data[spare], Unusable):
        entries[spare] = data[spare]
    meant = {*chosen, *found.declared} & {"time", *problem_json.EXTRAS} & entries.keys()
    try:
        problem = problem_json.from_dict(entries, meant)
    except InputError as error:
        if not (observer and "B" in data and str(error).startswith(("C ", "L "))):
            raise
        raise InputError(f"{error} {_NOT_AN_OBSERVER}") from None  # L and C may be a circuit's
    # A file's key of another form describes, even beside an option; but a chosen value must fit.
    strict = {key: used[key] for key in used if not namesakes.has_form(key, used[key])}
    hidden = {key: about[key] for key in about.keys() & used.keys()}
    return problem.replace(**strict, about={**problem.about, **hidden})


def check_roles(roles: list[str]) -> None:
    for role in roles:
        if role not in problem_json.KEYS:
            raise InputError(
                f"{quote(role)} is no part of a problem; those are {', '.join(problem_json.KEYS)}"
            )


def pick(found: Variables, name: str, lifted: Mapping[str, Any] | None = None) -> Any:
    """The variable of this name. In JSON, as in a struct, ``plant.A`` looks inside ``plant``."""
    for values in (found.values, lifted or {}):
        if name in values:
            return values[name]
    value: Any = found.values
    for key in name.split("."):
        if not isinstance(value, dict) or key not in value:
            raise InputError(f"there is no variable {clip(name)!r}; {holdings(found)}")
        value = value[key]
    return value


def holdings(found: Variables) -> str:
    names = [clip(name) if name.isprintable() else quote(name) for name in found.values if name]
    return f"it holds {clip(', '.join(names), 400) or 'nothing'}"


def _lift_struct(
    found: Variables, names: Mapping[str, str]
) -> tuple[dict[str, Any], dict[str, str]]:
    """The variables with the fields of the one struct that holds A, and those fields' names."""
    values = dict(found.values)
    if "A" in names:
        structs = [names["A"].rpartition(".")[0]] if "." in names["A"] else []
    else:
        structs = [] if "A" in values else [n.removesuffix(".A") for n in values if n[-2:] == ".A"]
    structs = [name for name in structs if name != "ans"] or structs  # a copy of the last result
    structs = [name for name in structs if not _is_object(found, name)] or structs
    if not found.workspace or not structs:
        return values, {}
    if len(structs) > 1:
        raise InputError(
            f"several structs hold an A ({clip(', '.join(structs), 200)}); choose one, as in "
            f"--var A={clip(structs[0])}.A"
        )
    prefix = f"{structs[0]}."
    origins = {}
    for name, value in found.values.items():
        field = name.removeprefix(prefix)
        if field == name or not namesakes.has_form(field, value):
            continue
        if field in found.values and namesakes.clashes(field):
            choice = f"choose with --var {field}={name}"
            values[field] = Unusable(f"stands both alone and as {name}; {choice}")
        else:
            values[field], origins[field] = value, name
    return values, origins


def _is_object(found: Variables, name: str) -> bool:
    return found.workspace and isinstance(x := found.values.get(name), Unusable) and x == OBJECT


def _is_blank(value: Any) -> bool:
    return value is None or (isinstance(value, Unusable) and value == EMPTY)


def _flag(found: Variables, values: Mapping[str, Any], observer: bool | None) -> Any:
    """The caller's choice between observer and state feedback, or else the file's."""
    if observer is not None:
        return observer
    if not found.workspace:
        return values.get("observer")
    flag = values.get("observer")
    try:
        (flag,) = (flag,) if isinstance(flag, bool) else Reader().vector(flag, "observer")
    except ValueError:  # absent, or some other thing of that name
        return None
    return bool(flag) if flag in (0, 1) else None


def _decide_observer(data: Mapping[str, Any], chosen: Mapping[str, Any], flag: Any) -> bool:
    gains = [gain for gain in GAINS if gain in chosen]
    if len(gains) > 1:
        raise InputError(
            f"both {gains[0]} and {gains[1]} are given; give one gain: F means A+BF, "
            "K means A-BK, and L means A-LC"
        )
    if gains and flag is not None and flag != (gains == ["L"]):
        wanted = "an observer's, whose gain is L" if flag else "one of feedback, with F or K"
        raise InputError(f"{gains[0]} is given, but the problem is marked as {wanted}")
    if gains:
        return gains == ["L"]
    if flag is None and "C" in chosen and "B" in data and not any(gain in data for gain in GAINS):
        raise InputError("both B and C are given; choose with --feedback or --observer")
    return problem_json.is_observer({**data, "observer": flag})


def _check_usable(
    used: Mapping[str, Any], origins: Mapping[str, str], observer: bool, found: Variables
) -> None:
    if "F" in used and "K" in used:
        raise InputError(
            "both F and K are given; F means A+BF and K means A-BK, so keep one, or choose with "
            "--var F=F or --var K=K"
        )
    for role, value in used.items():
        if isinstance(value, Unusable):
            raise _refusal(f"{origins.get(role, role)} {value.reason}", found.advice)
    missing = [key for key in ("A", "C" if observer else "B", "poles") if key not in used]
    if is_region(used.get("region")) and "poles" in missing:
        missing.remove("poles")
    if not missing:
        return
    message = f"the problem lacks {' and '.join(missing)}"
    if missing[0] == "C" and "B" in used.keys() | found.values.keys():
        message += f" {_NOT_AN_OBSERVER}"
    if not found.values and not found.advice:
        raise InputError(f"{message}; give --{missing[0]}")
    for name, value in found.values.items():
        if "A" in missing and isinstance(value, Unusable) and SSDATA in value.reason and name:
            message += f"; {clip(name)} {value.reason}"
            break
    raise _refusal(f"{message}; {holdings(found)}", _how_to_give(missing[0]), found.advice)


def _no_gain(found: Variables, observer: bool, ignored: list[str]) -> InputError:
    gains = "L (for A-LC)" if observer else "F (for A+BF) or K (for A-BK)"
    return _refusal(
        f"there is no gain {gains} to judge; {holdings(found)}",
        *(note.removesuffix(".") for note in ignored),
        _how_to_give("L" if observer else "K"),
        found.advice,
    )


def _how_to_give(role: str) -> str:
    return f"Name a variable with --var {role}=NAME, or give --{role}"


def _refusal(*sentences: str) -> InputError:
    return InputError(". ".join(filter(None, sentences)))


def _single(value: Any, name: str) -> Any:
    """A workspace holds a number as a 1×1 matrix."""
    numbers = Reader().vector(value, name)
    if len(numbers) > 1:
        raise InputError(f"{name} must be one number, not {len(numbers)}")
    return numbers[0]


def _blocks(value: Any) -> Any:
    """Blocks from a mapping, its JSON text, or a matrix with a pole and its sizes on each row."""
    if isinstance(value, str):
        with source.naming("blocks"):
            return json_text.loads(value)
    if isinstance(value, Mapping):
        return value
    rows = Reader().matrix(value, "blocks")
    blocks = {row[0]: [size for size in row[1:] if size != 0] for row in rows}
    if len(blocks) < len(rows) or not all(blocks.values()):
        raise InputError(
            'blocks must map each pole to its block sizes, as in {"-1": [2, 1]}, or have one row '
            "for each pole, with the pole and then its sizes, as in [-1 2 1]"
        )
    return blocks


def _about(found: Variables, values: Mapping[str, Any], parts: set[str]) -> dict[str, Any]:
    """Every other key of a JSON file, but only the text variables of a workspace."""
    reserved = {*parts, "format", "observer"}
    about = {key: value for key, value in values.items() if key not in reserved}
    if not found.workspace:
        return about
    texts = {key: value for key, value in about.items() if isinstance(value, str)}
    kept = {k: v for k, v in texts.items() if "." not in k and not problem_json.misspelt(k, v)}
    return {**found.about, **kept}
