"""Print test vectors, as a start for the next version: python tools/make_vectors.py > FILE

The published file in kmverify/cases/assets is the authority, and is never written again. Another
NumPy or BLAS may draw other cases here. Expected values are computed in exact arithmetic.
"""

import json
import random
from collections.abc import Iterator

import numpy as np
from core_cases import GROUPS, Draw
from flint import fmpq, fmpq_mat, fmpq_poly

from kmverify import Problem
from kmverify.cases import seeded
from kmverify.cases.classes import classify
from kmverify.subjects import protocol

VERSION = 1
HARD_CASES = 100
# Relative to the coefficients that the poles' sizes give. The tighter one leaves a sound routine,
# and the user's own way of finding a polynomial, four digits above the core's sensitivity. A
# routine that has to choose eigenvectors may choose poor ones, and gets the audit's default.
TOLERANCE = 1e-8
TOLERANCE_WITH_CHOICE = 1e-6


def vector(name: str, level: str, note: str, problem: Problem) -> dict:
    request = protocol.request(problem)
    heading = {"id": name, "level": level, "note": note, "classes": list(classify(problem))}
    return heading | {key: request[key] for key in ("time", "A", "B", "poles")}


def exact(x: float) -> fmpq:
    return fmpq(*float(x).as_integer_ratio())


def rounded(x: fmpq) -> float:
    return int(x.p) / int(x.q)


def polynomial(poles: list[complex]) -> list[fmpq]:
    product = fmpq_poly([1])
    for pole in poles:
        x, y = exact(pole.real), exact(pole.imag)
        if y == 0:
            product *= fmpq_poly([-x, 1])
        elif y > 0:
            product *= fmpq_poly([x * x + y * y, -2 * x, 1])
    return product.coeffs()[::-1]


def expected(draw: Draw) -> dict:
    coefficients = polynomial(draw.poles)
    sizes = np.abs(draw.poles)
    if draw.time == "discrete":
        sizes = np.ones(len(sizes))
    # A slow pole is still computed beside the others, so it is given a tenth of their size.
    sizes = np.maximum(sizes, sizes.max() / 10)
    has_choice = 1 < np.linalg.matrix_rank(draw.B) < len(draw.A)
    relative = TOLERANCE_WITH_CHOICE if has_choice else TOLERANCE
    values = {
        "polynomial": [rounded(c) for c in coefficients],
        "tolerance": [float(f"{relative * c:.1e}") for c in np.poly(-sizes)],
    }
    if draw.B.shape[1] == 1:
        values["K"] = [[rounded(k) for k in ackermann(draw, coefficients)]]
    return values


def ackermann(draw: Draw, coefficients: list[fmpq]) -> list[fmpq]:
    A, B = (fmpq_mat([[exact(x) for x in row] for row in M]) for M in (draw.A, draw.B))
    n = A.nrows()
    krylov = fmpq_mat([(A**k * B).entries() for k in range(n)]).transpose()
    at_A = fmpq_mat(n, n)
    for coefficient in coefficients:
        at_A = at_A * A + coefficient * A**0
    return (krylov.inv() * at_A).tolist()[-1]


def core() -> list[dict]:
    """The groups are spread evenly, so that the first few cases already meet each of them."""
    placed = []
    for group in GROUPS:
        name = group.__name__.replace("_", "-")
        draws = list(group(random.Random(name)))
        for number, draw in enumerate(draws):
            problem = Problem(draw.A + 0.0, draw.B + 0.0, draw.poles, time=draw.time)
            case = vector(f"core-{name}-{number + 1:02}", "core", draw.note, problem)
            placed.append((number / len(draws), case | expected(draw)))
    return [case for _, case in sorted(placed, key=lambda item: item[0])]


def hard() -> Iterator[dict]:
    """The audit's own, less those that need more than A, B and poles."""
    for index in range(HARD_CASES):
        case = seeded.make(0, index)
        if case.problem.keep is None:
            problem = protocol.as_received(case.problem, False)
            yield vector(f"hard-{index:02}", "hard", case.source, problem)


def invalid() -> Iterator[dict]:
    A = [[0.5, 1.0, 0.0], [-1.0, 0.0, 2.0], [1.5, -0.5, 1.0]]
    inputs = {
        "one-input": [[0.0], [1.0], [0.5]],
        "several-inputs": [[0.0, 1.0], [1.0, 0.0], [0.5, -1.0]],
        "full-actuation": [[0.0, 1.0, 1.0], [1.0, 0.0, 2.0], [0.5, -1.0, 0.0]],
    }
    poles = [[-1.0, 0.0], [-2.0, 0.0], [-3.0, 0.0]]
    for name, B in inputs.items():
        mistakes = {
            "too-few-poles": {"poles": poles[:2]},
            "too-many-poles": {"poles": [*poles, [-4.0, 0.0]]},
            "unpaired-pole": {"poles": [[-1.0, 1.0], *poles[1:]]},
            "unpaired-lower-pole": {"poles": [*poles[:2], [-3.0, -1.0]]},
            "mismatched-pair": {"poles": [[-1.0, 1.0], [-1.0, -2.0], poles[2]]},
            "nan-pole": {"poles": [poles[0], ["nan", 0.0], poles[2]]},
            "nan-in-a": {"A": [A[0], [-1.0, "nan", 2.0], A[2]]},
            "infinity-in-b": {"B": [B[0], ["inf", *B[1][1:]], B[2]]},
            "a-not-square": {"A": [row[:2] for row in A]},
            "b-too-short": {"B": B[:2]},
        }
        for mistake, parts in mistakes.items():
            heading = {"id": f"invalid-{mistake}-{name}", "level": "invalid"}
            heading |= {"note": NOTES[mistake], "classes": [name, mistake]}
            yield heading | {"time": "continuous", "A": A, "B": B, "poles": poles} | parts


NOTES = {
    "too-few-poles": "two poles for three states",
    "too-many-poles": "four poles for three states",
    "unpaired-pole": "the pole -1+1j without its conjugate",
    "unpaired-lower-pole": "the pole -3-1j without its conjugate",
    "mismatched-pair": "the poles -1+1j and -1-2j, which are not conjugates",
    "nan-pole": "a pole that is NaN",
    "nan-in-a": "a NaN in A",
    "infinity-in-b": "an infinity in B",
    "a-not-square": "an A with three rows and two columns",
    "b-too-short": "a B with two rows for three states",
}


def main() -> None:
    lines = [json.dumps(case, allow_nan=False) for case in (*core(), *hard(), *invalid())]
    print(f'{{"format": 1, "version": {VERSION}, "convention": "A-BK", "cases": [')
    print(",\n".join(lines))
    print("]}")


if __name__ == "__main__":
    main()
