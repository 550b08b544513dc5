"""The classes of a problem, read off its numbers. A problem is in several."""

from collections import Counter

import numpy as np

from kmoracle import (
    Problem,
    as_state_feedback,
    free_poles,
    obstacles,
    rational,
    reachability,
    rosenbrock,
    time_of,
    to_complex,
    widest_structure,
)
from kmverify.cases.catalogue import Array
from kmverify.solver.plant import hautus_margin

CLASSES = {
    "one-input": "B has one column",
    "several-inputs": "B has several columns",
    "dependent-inputs": "the columns of B are dependent",
    "full-actuation": "B has rank n, and n > 1",
    "one-state": "n = 1",
    "large": "n > 8",
    "real-distinct": "the poles are real and distinct",
    "complex": "some poles are complex",
    "conjugates-apart": "a pole is not listed next to its conjugate",
    "repeated": "a pole is repeated",
    "repeated-complex": "a complex pole is repeated",
    "above-rank": "a pole is repeated more than rank B times",
    "defective": "the closed loop must have a Jordan block",
    "defective-complex": "it must have one for a complex pole",
    "chosen-blocks": "the request chooses among several admissible structures",
    "zero-pole": "a pole is 0",
    "imaginary-pole": "a pair of poles is on the imaginary axis",
    "positive-pole": "a pole has a positive real part",
    "discrete-time": "the time is discrete, as stated or as the poles suggest",
    "companion-form": "A is a companion matrix, and n > 2",
    "shared-pole": "a pole is an eigenvalue of A",
    "close-poles": "distinct poles lie within a relative 1e-3",
    "uneven-indices": "the controllability indices differ by 2 or more",
    "badly-scaled": "the norms of the rows and columns of [A B] span more than 1e4",
    "nearly-unreachable": "a reachable pair, within a relative 1e-4 of an unreachable one",
    "fixed-modes": "an unreachable pair, whose fixed modes are among the poles",
    "kept-modes": "partial placement: the modes below alpha must stay",
    "unreachable": "impossible: the request moves a fixed mode",
    "inadmissible": "impossible: the blocks break Rosenbrock's condition",
}
IMPOSSIBLE = frozenset({"unreachable", "inadmissible"})
# The thresholds that the meanings above state.
_LARGE = 8
_CLOSE = 1e-3
_WIDE_SPAN = 1e4
_NEARLY_UNREACHABLE = 1e-4


def classify(problem: Problem) -> tuple[str, ...]:
    """In the order of `CLASSES`. An impossible request is in no class but its own."""
    partial = problem.keep is not None
    problem = as_state_feedback(problem)
    A = rational.matrix(problem.A)
    B = rational.matrix(problem.B)
    reach = reachability.analyse(A, B)
    if obstacles.unreachable(problem, reach):
        return ("unreachable",)
    if problem.blocks and obstacles.inadmissible(problem, reach):
        return ("inadmissible",)
    n = problem.n
    rank = len(reach.indices)
    charpoly = A.charpoly()
    with np.errstate(all="ignore"):
        found = {
            "one-input": problem.m == 1,
            "several-inputs": problem.m > 1,
            "dependent-inputs": rank < problem.m,
            "full-actuation": rank == n > 1,
            "one-state": n == 1,
            "large": n > _LARGE,
            "discrete-time": time_of(problem) == "discrete",
            "companion-form": n > 2 and _is_companion(np.asarray(problem.A, float)),
            "kept-modes": partial,
            "shared-pole": not partial
            and any(charpoly % rational.minimal_polynomial(z) == 0 for z in set(problem.poles)),
            "uneven-indices": rank > 1 and reach.indices[0] - reach.indices[-1] >= 2,
            "fixed-modes": reach.fixed is not None,
            **_of_poles(problem, rank),
            **_of_blocks(problem, reach),
            **_of_plant(problem, reach.fixed is None),
        }
    return tuple(name for name in CLASSES if found.get(name))


def _is_companion(A: Array) -> bool:
    """With its coefficients in the last row or the first. A bare chain of integrators has none."""
    shift = np.eye(len(A), k=1)[:-1]
    return any((M[:-1] == shift).all() and M[-1].any() for M in (A, A[::-1, ::-1]))


def _conjugates_are_adjacent(poles: list[complex]) -> bool:
    rest = iter(poles)
    # A complex pole takes the next one from the row as its partner.
    return all(next(rest, None) == pole.conjugate() for pole in rest if pole.imag)


def _of_poles(problem: Problem, rank: int) -> dict[str, bool]:
    poles = [to_complex(pole) for pole in problem.poles]
    count = Counter(poles)
    return {
        "real-distinct": len(count) == len(poles) and not any(z.imag for z in count),
        "complex": any(z.imag for z in count),
        "conjugates-apart": not _conjugates_are_adjacent(poles),
        "repeated": len(count) < len(poles),
        "repeated-complex": any(z.imag and times > 1 for z, times in count.items()),
        "above-rank": max(count.values()) > rank,
        "zero-pole": 0 in count,
        "imaginary-pole": any(z.imag and not z.real for z in count),
        "positive-pole": any(z.real > 0 for z in count),
        "close-poles": any(0 < abs(z - w) <= _CLOSE * abs(z) for z in count for w in count),
    }


def _of_blocks(problem: Problem, reach: reachability.Reachability) -> dict[str, bool]:
    if len(set(problem.poles)) == problem.n:
        return {}
    indices = reach.indices
    widest = widest_structure(problem)
    fixed = obstacles.exact_fixed_blocks(problem, reach)
    least = rosenbrock.least_defective(indices, widest, free_poles(problem), fixed)
    defective = [pole for pole, sizes in least.items() if sizes[0] > 1]
    others = (
        rosenbrock.least_defective(indices, widest, list(widest), fixed),
        rosenbrock.most_defective(widest, list(widest), fixed or {}),
    )
    return {
        "defective": bool(defective),
        "defective-complex": any(pole.imag for pole in defective),
        "chosen-blocks": bool(problem.blocks) and others[0] != others[1],
    }


def _of_plant(problem: Problem, reachable: bool) -> dict[str, bool]:
    A, B = np.asarray(problem.A, float), np.asarray(problem.B, float)
    sizes = np.abs(np.hstack([A, B]))
    norms = np.concatenate([sizes.max(axis=0), sizes.max(axis=1)])
    if norms.max() > _WIDE_SPAN * norms[norms > 0].min(initial=np.inf):
        return {"badly-scaled": True}  # which would make any pair look nearly unreachable
    if not reachable:
        return {}
    margin = hautus_margin(A, B, np.linalg.eigvals(A)).min()
    return {"nearly-unreachable": margin < _NEARLY_UNREACHABLE}
