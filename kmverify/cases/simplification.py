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
_EVERY_STATE = 8  # in a larger plant, only the first or the last states are deleted


def _length(x: Any) -> int:
    """How much there is to read in an entry. A zero is plainest, and then a one."""
    if x == 0:
        return 0
    digits = len(repr(abs(float(x))))
    return digits if abs(x) == 1 else digits + 1


def size(problem: Problem) -> tuple[int, ...]:
    """Every step of shrinking lowers this."""
    entries = [*chain(*problem.A, *problem.B)]
    entries += [part for pole in problem.poles for part in (pole.real, pole.imag)]
    digits = sum(map(_length, entries))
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
        for new_A, new_B, new_poles, new_blocks in step(A, B, poles, blocks):
            if not new_B.any():  # a plant with no input at all would convince nobody
                continue
            plant = new_A + 0.0, new_B + 0.0  # which turns -0.0 into 0.0
            with contextlib.suppress(InputError):
                yield Problem(*plant, new_poles, new_blocks, **tolerances, time=problem.time)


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

    n = len(A)
    heads = [poles]  # ever shorter starts of the list, with their conjugates
    while heads[0]:
        heads.insert(0, _without(heads[0], heads[0][-1]))
    for head in heads[1:-1]:
        yield keeping(range(len(head)), head)
    for pole in Counter(pole for pole in poles if pole.imag >= 0):
        if kept := _without(poles, pole):
            for plant in _plain_plants(len(kept), B.shape[1]):
                yield *plant, kept, _cut(blocks, kept)
            gone = n - len(kept)
            starts = range(n - gone + 1) if n <= _EVERY_STATE else (0, n - gone)
            for first in starts:
                yield keeping([*range(first), *range(first + gone, n)], kept)


def _fewer_inputs(A: Array, B: Array, poles: list[complex], blocks: Any) -> Iterator[_Parts]:
    if B.shape[1] > 1:
        for column in range(B.shape[1]):
            yield A, np.delete(B, column, axis=1), poles, blocks
        yield *integrator_chains(len(A)), poles, blocks
    if blocks:
        yield A, B, poles, {}


def _roundings() -> Iterator[Callable[[float], float]]:
    yield lambda x: float(round(x))
    for digits in (1, 2, 4, 8):
        yield lambda x, digits=digits: float(f"{x:.{digits}g}")  # type: ignore[misc]


def _plainer_poles(A: Array, B: Array, poles: list[complex], blocks: Any) -> Iterator[_Parts]:
    upper = list(Counter(complex(z.real, abs(z.imag)) for z in poles))
    plain = {z: complex(-1 - k, 1 if z.imag else 0) for k, z in enumerate(upper)}
    changes = [plain, *({z: complex(r(z.real), r(z.imag)) for z in upper} for r in _roundings())]
    changes += [{z: change[z]} for change in changes[:3] for z in upper]
    for change in changes:
        change = change | {z.conjugate(): w.conjugate() for z, w in change.items()}
        moved = {change.get(z, z): sizes for z, sizes in blocks.items()}
        yield A, B, [change.get(z, z) for z in poles], moved


def _plainer_plant(A: Array, B: Array, poles: list[complex], blocks: Any) -> Iterator[_Parts]:
    n = len(A)
    whole = np.hstack([A, B])
    for plant in _plain_plants(*B.shape):
        yield *plant, poles, blocks
    for rounding in _roundings():
        yield *np.hsplit(np.vectorize(rounding)(whole), [n]), poles, blocks  # type: ignore[misc]
    for value in (0, 1):
        for place in zip(*np.nonzero(whole), strict=True):
            other = whole.copy()
            other[place] = value
            yield other[:, :n], other[:, n:], poles, blocks
