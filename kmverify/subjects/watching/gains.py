"""Finding, among a program's final variables, the gains that no watched call made.

Names and float64 eigenvalues guess at the plant and the request of each. That only words a
suggestion, and no verdict rests on it.
"""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from kmoracle import InputError, Reader, to_complex
from kmverify.files import assembly
from kmverify.files.errors import ReducedObserverError
from kmverify.files.variables import Unusable, Variables

Array: TypeAlias = NDArray[np.complex128]

# These are matched against the last part of a name, such as the K of design.K.
_GAIN = re.compile(r"[KkL](?:_\w*|[A-Za-z0-9]{0,6})|F(?:_\w*|[a-z0-9]{0,3})|(?i:\w*gain\w*)")
_OBSERVERS = re.compile(r"L\w*|[Kk]_?[eo]|(?i:\w*(?:obs|est)\w*)")
# Only these names are taken for a gain when no plant is found to fit.
_PLAINLY_GAIN = re.compile(r"[KL](?:_\w*|[a-z0-9]{0,3})|(?i:\w*gain\w*)")
_OBSERVERS_REQUEST = re.compile(r"(?i)\w*(?:obs|est)\w*|(?:p|poles?|mu)_?[oel]|[oe]_?p(?:oles?)?")
_WANTED = re.compile(r"(?i)des|want|target|req|goal")
_POLES = re.compile(r"(?i)[pj]_?\w{0,3}|mu|\w*(?:pol[eo]|lam|eig|root)\w*")
_POLYNOMIAL = re.compile(r"(?i)\w*(?:poly|coef|char)\w*")
_TEMPLATE = re.compile(r"[FGJ]|(?i:\w*(?:lam|des|target)\w*)")
_RESULT = re.compile(r"(?i)open|(?<!p)ol$|^ol|_ol|check|actual|achiev|^eig_?a")
_SPECTRUM = re.compile(
    rb"(?m)(?:^|[;\"])(?P<targets>[^=;\"\n]{1,80})=[^=;\n]{0,80}?\b(?:eig\w*|poles?|d?lq[re])\("
)
# How textbooks call the state matrix and its partner, with the partner's role.
_NOTATIONS = {
    ("a", "b"): "B",
    ("a", "c"): "C",
    ("f", "g"): "B",
    ("f", "h"): "C",
    ("g", "h"): "B",
    ("phi", "gamma"): "B",
}
_OTHER_A = re.compile(r"A_?(?:[dczk0-9]|dis\w*|con\w*)")  # the plant, and not a loop such as Acl
_AGREE = 1e-6  # between the coefficients of a closed loop and of a request, relative to their size


@dataclass(frozen=True)
class Unjudged:
    """A variable that looks like a gain, and the variable that seems to hold each other part."""

    name: str
    role: str  # K, F or L
    plant: dict[str, str]  # empty if no variables look like one that it fits
    request: dict[str, str]  # poles or polynomial, unless no variable looks like either
    looks_sampled: bool = False


@dataclass(frozen=True)
class _Plant:
    """For an observer, ``A`` and ``B`` are the dual pair."""

    names: dict[str, str]
    A: Array
    B: Array

    @property
    def is_observers(self) -> bool:
        return "C" in self.names


class _Reading(NamedTuple):
    plant: _Plant
    role: str
    loop: Array


def unjudged(found: Variables, made: Iterable[Mapping[str, Any]], source: bytes) -> list[Unjudged]:
    """``made`` holds the records of the watched calls, and ``source`` the program's text."""
    arrays = _arrays(found)
    results = _computed_spectra(source)
    made = list(made)
    seen = _entries(made)
    used = _used(arrays, made)
    gains = []
    for name, gain in arrays.items():
        entries = set(np.abs(gain).ravel())
        if not _GAIN.fullmatch(_last(name)) or entries <= seen or gain.imag.any():
            continue
        with np.errstate(all="ignore"):
            guess = _guess(name, arrays, results, used)
        if guess:
            gains.append(guess)
            seen |= entries
    return gains


def _computed_spectra(source: bytes) -> set[str]:
    """The variables that hold computed poles. As the request, they would pass any gain."""
    targets = b" ".join(found["targets"] for found in _SPECTRUM.finditer(source))
    return {name.decode() for name in re.findall(rb"\w+", targets)}


def _entries(made: Iterable[Mapping[str, Any]]) -> set[float]:
    """Scripts transpose, negate and slice a gain, so it is known by the sizes of its entries."""
    entries = {0.0}
    for record in made:
        gain = _array(record.get("K", record.get("F")))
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
    for name in _by_likelihood(arrays, _POLES):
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
        rows = Reader().matrix(value, "a variable")
    except InputError:
        return None
    array = np.array([[to_complex(z) for z in row] for row in rows])
    return array if np.isfinite(array).all() else None


def _last(name: str) -> str:
    return name.rpartition(".")[2]


def _plants(arrays: dict[str, Array]) -> Iterator[_Plant]:
    """Each square A with the B or C that is named like it, as Ad is with Bd. Short names first.

    Sampling leaves C as it is, so an A with no such partner goes with the plain B or C.
    """
    for (state, partner), role in _NOTATIONS.items():
        for name in sorted(arrays, key=len):
            A = arrays[name]
            last = _last(name)
            if not last.lower().startswith(state) or not A.shape[0] == A.shape[1] > 1:
                continue
            spellings = [partner.capitalize(), partner]
            alike = [name.removesuffix(last) + first + last[len(state) :] for first in spellings]
            partners = [other for other in alike if other in arrays]
            plain = name.removesuffix(last) + partner.capitalize()
            if not partners and state == "a" and plain in arrays and _OTHER_A.fullmatch(last):
                partners = [plain]
            for other in partners:
                dual = role == "C"
                channels = _with_rows(arrays[other].T if dual else arrays[other], len(A))
                if channels is not None:
                    yield _Plant({"A": name, role: other}, A.T if dual else A, channels)


def _with_rows(matrix: Array, rows: int) -> Array | None:
    """The matrix if it has so many rows. A vector may stand either way."""
    if len(matrix) == rows:
        return matrix
    return matrix.T if matrix.shape == (1, rows) else None


def _guess(
    name: str, arrays: dict[str, Array], results: set[str], used: set[str]
) -> Unjudged | None:
    """The reading in which the gain meets some request, or else the plainest that fits."""
    candidates = {key: x for key, x in arrays.items() if key != name and _last(key) not in results}
    readings = list(_readings(name, arrays, used))
    for plant, role, loop in readings:
        achieved = _coefficients(loop)
        for request, wanted in (
            *_requests(candidates, len(loop)),
            *_templates(candidates, len(loop)),
        ):
            if np.allclose(achieved, wanted, _AGREE, _AGREE * np.abs(achieved).min()):
                return Unjudged(name, role, plant.names, request)

    # A closed loop that the script has formed shows which plant and which sign it means.
    formed = [x for x in readings if any(_is_same(x.loop, other) for other in arrays.values())]
    as_named = [x for x in readings if x.plant.is_observers == _is_observers(name)]
    for plant, role, loop in formed + as_named:
        requests = [request for request, _ in _requests(candidates, len(loop))]
        likeliest = _likeliest(requests, plant.is_observers, used)
        return Unjudged(name, role, plant.names, likeliest, _looks_sampled(loop))
    if _PLAINLY_GAIN.fullmatch(_last(name)) and _fits_some_states(arrays[name], arrays):
        return Unjudged(name, "L" if _is_observers(name) else "K", {}, {})
    return None


def _likeliest(requests: list[dict[str, str]], of_observer: bool, used: set[str]) -> dict[str, str]:
    """Best is one that is named for this kind of loop, and then one that no call has used."""

    def rank(request: dict[str, str]) -> tuple[bool, bool]:
        (name,) = request.values()
        is_observers = _OBSERVERS_REQUEST.fullmatch(_last(name)) is not None
        return is_observers != of_observer, of_observer and name in used

    return min(requests, key=rank, default={})


def _fits_some_states(gain: Array, arrays: dict[str, Array]) -> bool:
    """A square K or L is as likely to be a stiffness or a factor, so it does not count."""
    orders = {len(x) for x in arrays.values() if x.shape[0] == x.shape[1]}
    return gain.shape[0] != gain.shape[1] and max(gain.shape) in orders


def _is_observers(name: str) -> bool:
    return _OBSERVERS.fullmatch(_last(name)) is not None


def _readings(name: str, arrays: dict[str, Array], used: set[str]) -> Iterator[_Reading]:
    """Each loop that the gain could close, starting with the kind that its name suggests."""

    def rank(plant: _Plant) -> tuple[bool, bool]:
        return plant.is_observers != _is_observers(name), plant.names["A"] not in used

    for plant in sorted(_plants(arrays), key=rank):
        columns = arrays[name] if plant.is_observers else arrays[name].T
        transposed = _with_rows(columns, len(plant.A))
        if transposed is None or transposed.shape != plant.B.shape:
            continue
        feedback = plant.B @ transposed.T
        if plant.is_observers:
            yield _Reading(plant, "L", (plant.A - feedback).T)
        else:
            yield _Reading(plant, "K", plant.A - feedback)
            yield _Reading(plant, "F", plant.A + feedback)


def _is_same(one: Array, other: Array) -> bool:
    return one.shape == other.shape and np.allclose(one, other, _AGREE, 0)


def _looks_sampled(loop: Array) -> bool:
    """Whether it is stable in discrete time alone."""
    if not np.isfinite(loop).all():
        return False
    poles = np.linalg.eigvals(loop)
    return bool(abs(poles).max() < 1 and poles.real.max() >= 0)


def _coefficients(matrix_or_roots: Array) -> Any:
    try:
        return np.poly(matrix_or_roots)
    except np.linalg.LinAlgError:  # it overflowed
        return np.full(len(matrix_or_roots) + 1, np.nan)


def _requests(arrays: dict[str, Array], n: int) -> Iterator[tuple[dict[str, str], Any]]:
    """The variables that could hold the request, likeliest first, each with its coefficients."""
    vectors = {name: x.ravel() for name, x in arrays.items() if 1 in x.shape}
    for name in _by_likelihood(vectors, _POLES):
        if len(vectors[name]) == n and not _POLYNOMIAL.fullmatch(_last(name)):
            yield {"poles": name}, _coefficients(vectors[name])
    for name in _by_likelihood(vectors, _POLYNOMIAL):
        if len(vectors[name]) == n + 1 and vectors[name][0] == 1:
            yield {"polynomial": name}, vectors[name]


def _templates(arrays: dict[str, Array], n: int) -> Iterator[tuple[dict[str, str], Any]]:
    """Matrices whose eigenvalues could be the request, as in a Sylvester equation."""
    for name, matrix in arrays.items():
        if matrix.shape == (n, n) and _TEMPLATE.fullmatch(_last(name)):
            yield {"poles": name}, _coefficients(matrix)


def _by_likelihood(names: Iterable[str], kind: re.Pattern[str]) -> list[str]:
    """Names that say "desired" come first. Those that say that they hold a result are left out."""
    usable = [name for name in names if not _RESULT.search(_last(name))]
    wanted = [name for name in usable if _WANTED.search(_last(name))]
    others = [name for name in usable if kind.fullmatch(_last(name)) and name not in wanted]
    return wanted + sorted(others, key=len)
