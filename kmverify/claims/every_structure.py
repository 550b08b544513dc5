"""Every Jordan structure against every set of controllability indices, up to a given n.

Structures that differ only in the values of their poles count as one. Each is tried on one pair
with those indices and one set of Gaussian-integer poles, drawn from the seed.
"""

import random
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from kmoracle import Partition, Problem, Structure, partitions, rational, rosenbrock, with_blocks
from kmverify.claims.claim import HELD, Finding, Scope, claim, try_each
from kmverify.claims.theorem import gives_structure, regular_form
from kmverify.strategies import arguments
from kmverify.strategies.choices import Choices
from kmverify.strategies.problem_draws import draw_plant

Kind = tuple[int, Partition]  # 1 for a real pole or 2 for a conjugate pair, and its blocks


def shapes(n: int) -> Iterator[tuple[Kind, ...]]:
    """Each multiset of kinds that fills n states."""
    kinds = [
        (width, sizes)
        for width in (1, 2)
        for total in range(1, n // width + 1)
        for sizes in partitions(total, total)
    ]

    def fill(left: int, first: int) -> Iterator[tuple[Kind, ...]]:
        if not left:
            yield ()
        for k, (width, sizes) in enumerate(kinds[first:], first):
            states = width * sum(sizes)
            if states <= left:
                for rest in fill(left - states, k):
                    yield (kinds[k], *rest)

    return fill(n, 0)


def _cases(n: int, admissible: bool, seed: int) -> Iterator[Problem]:
    choose = Choices(random.Random(seed).randint)
    mild = arguments.hardness(1, 1, 1)
    for indices in partitions(n, n):
        for shape in shapes(n):
            structure: Structure = {}
            for real, (width, sizes) in zip(choose.shuffled(range(-n, 2)), shape, strict=False):
                pole = complex(real, choose.integer(1, 2)) if width == 2 else real
                structure = with_blocks(structure, pole, sizes)
            if (rosenbrock.violation(indices, structure) is None) == admissible:
                A, B, _ = draw_plant(choose, indices, structure, mild, True, False)
                poles = [pole for pole, sizes in structure.items() for _ in range(sum(sizes))]
                yield Problem(rational.to_rows(A), rational.to_rows(B), poles, structure)


def _try_all(scope: Scope, admissible: bool, evidence: str) -> Finding:
    def fault(problem: Problem) -> str | None:
        form = regular_form(problem, scope.seed)
        if not admissible:
            return "This inadmissible structure has a parameter with det V ≠ 0." if form else None
        if form is None or not gives_structure(problem, form.F):
            return "No parameter tried gives this admissible structure."
        return None

    rows: list[dict[str, Any]] = []
    for n in range(1, scope.max_states + 1):
        found = try_each(_cases(n, admissible, scope.seed), fault, evidence)
        rows.append({"n": n, "index_sets": len(list(partitions(n, n))), "cases": found.cases})
        if found.counterexample:
            break
    counts = ", ".join(str(row["cases"]) for row in rows)
    return replace(
        found,
        cases=sum(row["cases"] for row in rows),
        evidence=f"{found.evidence} Cases for n = 1 to {len(rows)}: {counts}.",
        figures={"by_states": rows},
    )


@claim("every-admissible-structure", "Theorem 1", HELD)
def _reached(scope: Scope) -> Finding:
    """The form reaches every structure that meets Rosenbrock's condition, for every set of
    controllability indices.
    """
    return _try_all(scope, True, "Each had det V ≠ 0, and exactly the requested blocks.")


@claim("rosenbrock-necessary", "section 1, where the condition is cited but not stated", HELD)
def _necessary(scope: Scope) -> Finding:
    """No parameter gives a structure for which a partial sum of the d_k is below that of the
    indices. Here d_k adds up the k-th largest block of every pole.
    """
    return _try_all(scope, False, "Each had det V = 0 exactly for random parameters.")
