"""Problems that are simpler than a given one, boldest first, for the shrinker to try."""

import contextlib
import random
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from itertools import chain
from typing import Any

import numpy as np

from kmoracle import InputError, Problem, to_complex
from kmverify.cases.catalogue import Array, integrator_chains
from kmverify.cases.recipes import RECIPES

_Parts = tuple[Array, Array, Sequence[complex], dict[complex, list[int]]]
_SMALL = 4  # states


def size(problem: Problem) -> tuple[int, ...]:
    """Every step of shrinking lowers this."""
    entries = [*chain(*problem.A, *problem.B)]
    entries += [part for pole in problem.poles for part in (pole.real, pole.imag)]
    digits = sum(len(repr(abs(float(x)))) + (abs(x) != 1) for x in entries if x)
    return problem.n, problem.m, bool(problem.blocks), bool(problem.time), digits


def candidates(problem: Problem) -> Iterator[Problem]:
    A, B = np.asarray(problem.A, float), np.asarray(problem.B, float)
    poles = [to_complex(pole) for pole in problem.poles]
    blocks = {to_complex(pole): sizes for pole, sizes in (problem.blocks or {}).items()}
    tolerances: dict[str, Any] = {"tol": problem.tol, "atol": problem.atol}
    yield from (small.replace(**tolerances) for small in _small_problems() if small.n < problem.n)
    if problem.keep is not None:  # each step below would change which modes are kept
        return
    if problem.time:
        yield Problem(A, B, poles, blocks, **tolerances)
    for step in (_fewer_states, _fewer_inputs, _plainer_poles, _plainer_plant):
        for parts in step(A, B, poles, blocks):
            if not parts[1].any():  # a plant with no input at all would convince nobody
                continue
            with contextlib.suppress(InputError):
                yield Problem(
                    parts[0] + 0.0, parts[1] + 0.0, *parts[2:], **tolerances, time=problem.time
                )


@cache
def _small_problems() -> list[Problem]:
    """Deleting a state of a dense plant destroys a shared pole or a fixed mode. These keep it."""
    return [Problem(1, 1, -1), Problem(-1, 1, -1)] + [
        recipe.make(random.Random(n), n)
        for n in range(1, _SMALL + 1)
        for recipe in RECIPES
        if recipe.least <= n
    ]


def _plain_plants(n: int, m: int) -> Iterator[tuple[Array, Array]]:
    m = min(m, n)
    yield integrator_chains(*[(n + k) // m for k in reversed(range(m))])
    if 1 < m < n - 1:
        yield integrator_chains(n - m + 1, *[1] * (m - 1))
    if m == 1:
        yield np.diag(np.arange(1.0, n + 1)), np.ones((n, 1))


def _without(poles: Sequence[complex], pole: complex) -> list[complex]:
    """Less the last listing of this pole, and of its conjugate."""
    rest = list(reversed(poles))
    for z in {pole, pole.conjugate()}:
        rest.remove(z)
    return rest[::-1]


def _cut(blocks: dict[complex, list[int]], poles: Sequence[complex]) -> dict[complex, list[int]]:
    """The blocks for fewer poles: the longest is shortened first."""
    cut = {}
    for pole, sizes in blocks.items():
        sizes = list(sizes)
        while sum(sizes) > poles.count(pole):
            sizes[sizes.index(max(sizes))] -= 1
        if any(sizes):
            cut[pole] = [length for length in sizes if length]
    return cut


def _fewer_states(A: Array, B: Array, poles: list[complex], blocks: Any) -> Iterator[_Parts]:
    def keeping(states: Sequence[int], kept: list[complex]) -> _Parts:
        return A[np.ix_(states, states)], B[list(states)], kept, _cut(blocks, kept)

    n, heads = len(A), [poles]
    while heads[0]:
        heads.insert(0, _without(heads[0], heads[0][-1]))
    for head in heads[1:-1]:
        yield keeping(range(len(head)), head)
    for pole in Counter(pole for pole in poles if pole.imag >= 0):
        if kept := _without(poles, pole):
            for plant in _plain_plants(len(kept), B.shape[1]):
                yield *plant, kept, _cut(blocks, kept)
            gone = n - len(kept)
            for first in range(n - gone + 1) if n <= 8 else (0, n - gone):
                yield keeping([*range(first), *range(first + gone, n)], kept)


def _fewer_inputs(A: Array, B: Array, poles: list[complex], blocks: Any) -> Iterator[_Parts]:
    for column in range(B.shape[1] if B.shape[1] > 1 else 0):
        yield A, np.delete(B, column, axis=1), poles, blocks
    if B.shape[1] > 1:
        yield *integrator_chains(len(A)), poles, blocks
    if blocks:
        yield A, B, poles, {}


def _roundings() -> Iterator[Callable[[float], float]]:
    yield lambda x: float(round(x))
    for digits in (1, 2, 4, 8):
        yield lambda x, digits=digits: float(f"{x:.{digits}g}")  # type: ignore[misc]


def _plainer_poles(A: Array, B: Array, poles: list[complex], blocks: Any) -> Iterator[_Parts]:
    upper = list(Counter(complex(z.real, abs(z.imag)) for z in poles))
    plain = {z: complex(-1 - k, bool(z.imag)) for k, z in enumerate(upper)}
    changes = [plain, *({z: complex(r(z.real), r(z.imag)) for z in upper} for r in _roundings())]
    changes += [{z: change[z]} for change in changes[:3] for z in upper]
    for change in changes:
        change = change | {z.conjugate(): w.conjugate() for z, w in change.items()}
        moved = {change.get(z, z): sizes for z, sizes in blocks.items()}
        yield A, B, [change.get(z, z) for z in poles], moved


def _plainer_plant(A: Array, B: Array, poles: list[complex], blocks: Any) -> Iterator[_Parts]:
    n, whole = len(A), np.hstack([A, B])
    for plant in _plain_plants(*B.shape):
        yield *plant, poles, blocks
    for rounding in _roundings():
        yield *np.hsplit(np.vectorize(rounding)(whole), [n]), poles, blocks  # type: ignore[misc]
    for value in (0, 1):
        for place in zip(*np.nonzero(whole), strict=True):
            other = whole.copy()
            other[place] = value
            yield other[:, :n], other[:, n:], poles, blocks
