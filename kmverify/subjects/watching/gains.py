"""Finding, among a program's final variables, the gains that no watched call made.

Names and float64 eigenvalues guess at the plant and the request of each. That only words a
suggestion, and no verdict rests on it.
"""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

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
_WANTED = re.compile(r"(?i)des|want|target|req|goal")
_POLES = re.compile(r"(?i)[pj]_?\w{0,3}|mu|\w*(?:pol[eo]|lam|eig|root)\w*")
_POLYNOMIAL = re.compile(r"(?i)\w*(?:poly|coef|char)\w*")
_TEMPLATE = re.compile(r"[FGJ]|(?i:\w*(?:lam|des|target)\w*)")
_RESULT = re.compile(r"(?i)open|(?<!p)ol$|^ol|_ol|check|actual|achiev|^eig_?a")
_AGREE = 1e-6  # between the coefficients of a closed loop and of a request, relative to their size
_MOST_NAMED = 3  # a note for each of a dozen gains would bury the verdicts


@dataclass(frozen=True)
class Unjudged:
    """A variable that looks like a gain, and the variable that seems to hold each other part."""

    name: str
    role: str  # K, F or L
    plant: dict[str, str]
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


def unjudged(found: Variables, made: Iterable[Mapping[str, Any]]) -> list[Unjudged]:
    """``made`` holds the records of the watched calls."""
    arrays = _arrays(found)
    plants = list(_plants(arrays))
    seen = _entries(made)
    gains = []
    for name, gain in arrays.items():
        entries = set(np.abs(gain).ravel())
        if not _GAIN.fullmatch(_last(name)) or entries <= seen or gain.imag.any():
            continue
        if guess := _guess(name, arrays, plants):
            gains.append(guess)
            seen |= entries
    return gains[:_MOST_NAMED]


def _entries(made: Iterable[Mapping[str, Any]]) -> set[float]:
    """Scripts transpose, negate and slice a gain, so it is known by the sizes of its entries."""
    entries = {0.0}
    for record in made:
        gain = _array(record.get("K", record.get("F")))
        if gain is not None:
            entries.update(np.abs(gain).ravel())
    return entries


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
    """Each square A with the B or C that is named like it, as Ad is with Bd. Short names first."""
    for name in sorted(arrays, key=len):
        A = arrays[name]
        last = _last(name)
        if last[0] not in "Aa" or A.shape[0] != A.shape[1] or len(A) < 2:
            continue
        for role in "BC":
            partners = [
                name.removesuffix(last) + first + last[1:] for first in (role, role.lower())
            ]
            partner = next((other for other in partners if other in arrays), None)
            if partner is None:
                continue
            other = arrays[partner] if role == "B" else arrays[partner].T
            if (channels := _with_rows(other, len(A))) is not None:
                yield _Plant({"A": name, role: partner}, A if role == "B" else A.T, channels)


def _with_rows(matrix: Array, rows: int) -> Array | None:
    """The matrix if it has so many rows. A vector may stand either way."""
    if len(matrix) == rows:
        return matrix
    return matrix.T if matrix.shape == (1, rows) else None


def _guess(name: str, arrays: dict[str, Array], plants: list[_Plant]) -> Unjudged | None:
    """The reading in which the gain meets some request, or else the plainest that fits."""
    is_observers = bool(_OBSERVERS.fullmatch(_last(name)))
    readings = []
    for plant in sorted(plants, key=lambda plant: plant.is_observers != is_observers):
        columns = arrays[name] if plant.is_observers else arrays[name].T
        transposed = _with_rows(columns, len(plant.A))
        if transposed is None or transposed.shape != plant.B.shape:
            continue
        requests = list(_requests(arrays, len(plant.A), name))
        templates = list(_templates(arrays, len(plant.A)))
        signs = {"L": -1} if plant.is_observers else {"K": -1, "F": 1}
        for role, sign in signs.items():
            loop = _coefficients(plant.A + sign * plant.B @ transposed.T)
            for request, coefficients in requests + templates:
                if np.allclose(loop, coefficients, _AGREE, _AGREE * np.abs(loop).min()):
                    return Unjudged(name, role, plant.names, request)
        if plant.is_observers == is_observers:
            likeliest = requests[0][0] if requests else {}
            role = "L" if is_observers else "K"
            sampled = _looks_sampled(plant.A - plant.B @ transposed.T)
            readings.append(Unjudged(name, role, plant.names, likeliest, sampled))
    return readings[0] if readings else None


def _looks_sampled(loop: Array) -> bool:
    """Whether it is stable in discrete time alone."""
    if not np.isfinite(loop).all():
        return False
    poles = np.linalg.eigvals(loop)
    return bool(abs(poles).max() < 1 and poles.real.max() >= 0)


def _coefficients(matrix_or_roots: Array) -> Any:
    try:
        with np.errstate(all="ignore"):
            return np.poly(matrix_or_roots)
    except np.linalg.LinAlgError:  # it overflowed
        return np.full(len(matrix_or_roots) + 1, np.nan)


def _requests(arrays: dict[str, Array], n: int, gain: str) -> Iterator[tuple[dict[str, str], Any]]:
    """The variables that could hold the request, likeliest first, each with its coefficients."""
    vectors = {name: x.ravel() for name, x in arrays.items() if 1 in x.shape and name != gain}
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
