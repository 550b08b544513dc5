"""A certificate's witnesses that rounding has split the roots which count as one pole."""

from fractions import Fraction
from itertools import combinations
from typing import Any

import numpy as np

from kmoracle.arithmetic.arrays import Matrix
from kmoracle.arithmetic.notation import to_json
from kmoracle.arithmetic.scalars import Scalar, from_parts, to_complex
from kmoracle.checker import merging
from kmoracle.checker.reading import Number
from kmoracle.roots.modes import Mode


def witnesses(modes: list[Mode], A: Matrix | None) -> list[dict[str, Any]]:
    """One for each merged pole. ``A`` is the matrix with these eigenvalues, if there is one."""
    roots = [_pair(mode.own) for mode in modes]
    found = []
    for pole in dict.fromkeys(mode.value for mode in modes if mode.value != mode.own):
        members = [mode.own for mode in modes if mode.value == pole]
        witness = {"pole": to_json(pole), "roots": [to_json(z) for z in dict.fromkeys(members)]}
        if A is not None:
            group = merging.Group(_pair(pole), [_pair(z) for z in members])
            witness |= _nearly_an_eigenpair(A, group, roots)
        found.append(witness)
    return found


def _pair(z: Scalar) -> Number:
    return Fraction(z.real), Fraction(z.imag)


def _nearly_an_eigenpair(A: Matrix, group: merging.Group, roots: list[Number]) -> dict[str, Any]:
    """Of the points halfway across a gap of the group, the one with the least residual."""
    balanced = np.array(merging.balanced([[*map(Fraction, row)] for row in A], roots), float)
    members = dict.fromkeys(group.roots)
    middles = [((x + u) / 2, (y + v) / 2) for (x, y), (u, v) in combinations(members, 2)]
    least = np.inf
    best: dict[str, Any] = {}
    for middle in middles:
        if not merging.is_in_a_gap(middle, group, roots):
            continue
        point = from_parts(*middle)
        _, values, vectors = np.linalg.svd(balanced - to_complex(point) * np.eye(len(A)))
        if values[-1] < least:
            least = values[-1]
            vector = [from_parts(z.real, -z.imag) for z in vectors[-1].tolist()]
            best = {"point": to_json(point), "vector": [to_json(z) for z in vector]}
    return best
