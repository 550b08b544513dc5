"""Finding, among a program's final variables, the gains that no watched call returned.

`loops` says what each may be meant for, and names suggest its request. That only words a
suggestion, and no verdict rests on it.
"""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from kmoracle import InputError, Reader, to_complex
from kmverify.files import assembly
from kmverify.files.errors import ReducedObserverError
from kmverify.files.variables import Unusable, Variables
from kmverify.subjects.watching import records
from kmverify.subjects.watching.clues import Clues
from kmverify.subjects.watching.loops import (
    AGREE,
    SAYS_OBSERVER,
    Array,
    Loop,
    Script,
    is_observers,
    last,
)

# These are matched against the last part of a name, such as the K of design.K.
_GAIN = re.compile(r"[KkL](?:_\w*|[A-Za-z0-9]{0,6})|F(?:_\w*|[a-z0-9]{0,3})|(?i:\w*gain\w*)")
# Only these names are taken for a gain when no plant is found to fit.
_PLAINLY_GAIN = re.compile(r"[KL](?:_\w*|[a-z0-9]{0,3})|(?i:\w*gain\w*)")
_OBSERVERS_REQUEST = re.compile(rf"{SAYS_OBSERVER}|(?i:(?:p|poles?|mu)_?[oel]|[oe]_?p(?:oles?)?)")
_WANTED = re.compile(r"(?i)_?(?:des(?:ired)?|wanted|target|req(?:uested)?|goal)_?")
# The name is empty if it was only a word such as "desired".
_POLES = re.compile(r"(?i)(?!pos|phi|psi)[pj]_?\w{0,3}|mu|\w*(?:pol[eo]|lam|eig|root)\w*|")
_POLYNOMIAL = re.compile(r"(?i)\w*(?:poly|coef|char)\w*")
_TEMPLATE = re.compile(r"[FGJ]|(?i:\w*(?:lam|des|target)\w*)")
_RESULT = re.compile(r"(?i)open|(?<!p)ol$|^ol|_ol|check|actual|achiev|^eig_?a")


class Request(NamedTuple):
    role: str  # poles or polynomial
    name: str


@dataclass(frozen=True)
class Unjudged:
    """A variable that looks like a gain, with all that the script leaves open about it."""

    name: str
    loops: list[Loop]  # empty if no variables look like a plant that it fits
    requests: list[Request]
    is_picked_as_met: bool = False  # whether nothing but the gain's own poles singles one out
    is_altered: bool = False  # whether it is a watched call's gain, reordered or with other signs


def unjudged(found: Variables, made: Iterable[Mapping[str, Any]], clues: Clues) -> list[Unjudged]:
    """``made`` holds the records of the watched calls."""
    made = list(made)
    script = Script(found.values, _arrays(found), clues)
    used = _used(script.arrays, made)
    with np.errstate(all="ignore"):
        gains = _loops_of_gains(script, made, used)
        met = {name: _met(name, loops, script) for name, loops in gains.items()}
        described = []
        for name, loops in gains.items():
            origins = _origins(script.arrays[name], made)
            taken = used - _used(script.arrays, origins)
            gain = _with_requests(name, loops, script, met, taken)
            described.append(replace(gain, is_altered=bool(origins)))
    return described


def _loops_of_gains(
    script: Script, made: list[Mapping[str, Any]], used: set[str]
) -> dict[str, list[Loop]]:
    gains = {}
    returned = _entries(made)
    noted = {0.0}
    for name, gain in script.arrays.items():
        entries = set(np.abs(gain).ravel())
        if not _GAIN.fullmatch(last(name)) or entries <= noted or gain.imag.any():
            continue
        origins = _origins(gain, made)
        if entries <= returned and not origins:  # a slice, as the gain of an integrator is
            continue
        loops = script.loops(name, used)
        if any(_is_as_judged(name, gain, loops, record) for record in origins):
            continue
        is_plainly_gain = _PLAINLY_GAIN.fullmatch(last(name))
        if loops or (is_plainly_gain and _fits_some_states(gain, script.arrays)):
            gains[name] = loops
            noted |= entries
    return gains


def _gain_of(record: Mapping[str, Any]) -> Array | None:
    return _array(record.get("K", record.get("F")))


def _origins(gain: Array, made: list[Mapping[str, Any]]) -> list[Mapping[str, Any]]:
    """The calls whose gain has these entries, but for their order and their signs."""
    return [
        record
        for record in made
        if (returned := _gain_of(record)) is not None
        and _has_same_entries(np.abs(gain), np.abs(returned))
    ]


def _is_as_judged(name: str, gain: Array, loops: list[Loop], record: Mapping[str, Any]) -> bool:
    """Whether the variable closes the loop that the call's verdict is about."""
    returned = _gain_of(record)
    if returned is None:
        return False
    K = returned if "K" in record else -returned
    signs = {loop.sign for loop in loops}
    if signs == {"-"}:
        forms = [K]
    elif signs == {"+"}:
        forms = [-K]
    elif last(name).startswith("F"):
        forms = [K, -K]
    else:
        forms = [K, returned]
    return any(np.array_equal(gain, form) or np.array_equal(gain.T, form) for form in forms)


def _entries(made: Iterable[Mapping[str, Any]]) -> set[float]:
    """Scripts transpose, negate and slice a gain, so it is known by the sizes of its entries."""
    entries = {0.0}
    for record in made:
        gain = _gain_of(record)
        if gain is not None:
            entries.update(np.abs(gain).ravel())
    return entries


def _used(arrays: dict[str, Array], made: Iterable[Mapping[str, Any]]) -> set[str]:
    """The variables that a watched call took as its state matrix or its poles."""
    used = set()
    for record in made:
        for key in ("A", "poles"):
            given = _array(record.get(key))
            if given is not None:
                used |= {name for name, x in arrays.items() if _has_same_entries(x, given)}
    return used


def _has_same_entries(one: Array, other: Array) -> bool:
    return np.array_equal(np.sort(one, axis=None), np.sort(other, axis=None))


def reduced_observer(found: Variables, made: Iterable[Mapping[str, Any]]) -> str | None:
    """How to judge L, if it is the gain of a reduced-order observer that was not judged."""
    if "L" not in found.values:
        return None
    arrays = _arrays(found)
    if "L" not in arrays or set(np.abs(arrays["L"]).ravel()) <= _entries(made):
        return None
    for name in _named_as(arrays, _POLES):
        try:
            assembly.assemble(found, {"L": "L", "poles": name}, {}, None)
        except ReducedObserverError as error:
            return str(error)
        except InputError:
            continue
    return None


def _arrays(found: Variables) -> dict[str, Array]:
    arrays = {name: _array(value) for name, value in found.values.items()}
    return {name: array for name, array in arrays.items() if array is not None}


def _array(value: Any) -> Array | None:
    """None unless it is a matrix of finite numbers."""
    if value is None or isinstance(value, Unusable | str):
        return None
    try:
        rows = Reader().matrix(records.numbers(value), "a variable")
    except InputError:
        return None
    array = np.array([[to_complex(z) for z in row] for row in rows])
    return array if np.isfinite(array).all() else None


def _fits_some_states(gain: Array, arrays: dict[str, Array]) -> bool:
    """A square K or L is as likely to be a stiffness or a factor, so it does not count."""
    orders = {len(x) for x in arrays.values() if x.shape[0] == x.shape[1]}
    return gain.shape[0] != gain.shape[1] and max(gain.shape) in orders


def _with_requests(
    name: str, loops: list[Loop], script: Script, met: dict[str, list[Request]], used: set[str]
) -> Unjudged:
    """``met`` holds the requests that each gain meets. Those of another gain are not this one's."""
    design = script.clues.design(last(name))
    if not loops or (design and design.is_optimal):
        return Unjudged(name, loops, [])
    others = {x.name for gain, requests in met.items() if gain != name for x in requests}
    named = _listed(_candidates(name, script), len(loops[0].matrix))
    free = [request for request in named if request.name not in used | others]
    for_observers = [x for x in free if _OBSERVERS_REQUEST.fullmatch(last(x.name))]
    if not is_observers(name):
        free = [request for request in free if request not in for_observers]
    elif for_observers:
        free = for_observers
    if met[name]:
        return Unjudged(name, loops, met[name][:1], not free or not set(free) <= set(met[name]))
    return Unjudged(name, loops, free)


def _candidates(gain: str, script: Script) -> dict[str, Array]:
    results = script.clues.computed_spectra()
    return {key: x for key, x in script.arrays.items() if key != gain and last(key) not in results}


def _met(gain: str, loops: list[Loop], script: Script) -> list[Request]:
    """The requests that the gain meets in one of its loops."""
    arrays = _candidates(gain, script)
    met = []
    for loop in loops:
        n = len(loop.matrix)
        achieved = _coefficients(loop.matrix)
        for request in (*_listed(arrays, n), *_templates(arrays, n)):
            wanted = arrays[request.name].squeeze()
            if request.role == "poles":
                wanted = _coefficients(wanted)
            if np.allclose(achieved, wanted, AGREE, AGREE * np.abs(achieved).min()):
                met.append(request)
    return met


def _coefficients(matrix_or_roots: Array) -> Any:
    try:
        return np.poly(matrix_or_roots)
    except np.linalg.LinAlgError:  # it overflowed
        return np.full(len(matrix_or_roots) + 1, np.nan)


def _listed(arrays: dict[str, Array], n: int) -> list[Request]:
    """The vectors that could hold the request, likeliest first."""
    vectors = {name: x.ravel() for name, x in arrays.items() if 1 in x.shape}
    requests = []
    for name in _named_as(vectors, _POLES):
        if len(vectors[name]) == n and not _POLYNOMIAL.fullmatch(last(name)):
            requests.append(Request("poles", name))
    for name in _named_as(vectors, _POLYNOMIAL):
        if len(vectors[name]) == n + 1 and vectors[name][0] == 1:
            requests.append(Request("polynomial", name))
    return requests


def _templates(arrays: dict[str, Array], n: int) -> Iterator[Request]:
    """Matrices whose eigenvalues could be the request, as in a Sylvester equation."""
    for name, matrix in arrays.items():
        if matrix.shape == (n, n) and _TEMPLATE.fullmatch(last(name)):
            yield Request("poles", name)


def _named_as(names: Iterable[str], kind: re.Pattern[str]) -> list[str]:
    """Those that say "desired" come first, but that word does not make poles of x_des."""
    usable = [name for name in names if not _RESULT.search(last(name))]
    fitting = [name for name in usable if kind.fullmatch(_WANTED.sub("", last(name)))]
    return sorted(fitting, key=lambda name: (not _WANTED.search(last(name)), len(name)))
