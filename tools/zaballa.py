"""Rosenbrock's and Zaballa's conditions against linear algebra, for every small case.

A gain with A+BF similar to Λ exists exactly if AV + BW = VΛ has a solution with V invertible, and
then a generic solution has one. Under feedback and changes of coordinates, every pair is a
Brunovsky pair beside a Jordan matrix, so these are all the pairs there are.

Run it with ``python tools/zaballa.py 7``, for up to that many states.
"""

import random
import sys
from collections import Counter
from itertools import product

import numpy as np
from flint import nmod_mat
from scipy.linalg import block_diag
from sympy.utilities.iterables import ordered_partitions

from kmverify import exact
from kmverify.claims.every_structure import shapes

PRIME = 2**61 - 1


def partitions(n):
    return [sorted(parts, reverse=True) for parts in ordered_partitions(n)] if n else [[]]


def real_jordan(blocks):
    cells = [np.zeros((0, 0))]
    for pole, sizes in blocks.items():
        cell = [[pole.real, pole.imag], [-pole.imag, pole.real]] if pole.imag else [[pole]]
        width = np.eye(len(cell))
        cells += [np.kron(np.eye(p), cell) + np.kron(np.eye(p, k=1), width) for p in sizes]
    return block_diag(*cells).astype(int)


def states(blocks):
    return sum(sum(sizes) * (2 if pole.imag else 1) for pole, sizes in blocks.items())


def pair(indices, fixed):
    A = block_diag(real_jordan({0: indices}), real_jordan(fixed)).astype(int)
    B = np.zeros((len(A), max(len(indices), 1)), int)
    B[np.cumsum(indices, dtype=int) - 1, range(len(indices))] = 1
    return A, B


def attainable(A, B, Lambda, rng):
    """Modulo a large prime, where a random solution is generic but for a chance of n in 2^61."""
    n, unit = len(A), np.eye(len(A), dtype=int)
    equations = np.hstack([np.kron(A, unit) - np.kron(unit, Lambda.T), np.kron(B, unit)])
    basis, _ = nmod_mat(equations.tolist(), PRIME).nullspace()
    weights = nmod_mat([[rng.randrange(PRIME)] for _ in range(basis.ncols())], PRIME)
    return nmod_mat(n, n, (basis * weights).entries()[: n * n], PRIME).det() != 0


def check_all(n):
    rng, tally = random.Random(n), Counter()
    for shape in shapes(n):
        blocks = {
            complex(k, 1) if width == 2 else k: list(sizes)
            for k, (width, sizes) in enumerate(shape)
        }
        poles = [pole for pole, sizes in blocks.items() for _ in range(sum(sizes))]
        poles += [pole.conjugate() for pole in poles if pole.imag]
        choices = [
            [own for total in range(sum(sizes) + 1) for own in partitions(total)]
            for sizes in blocks.values()
        ]
        for chosen in product(*choices):
            fixed = dict(zip(blocks, chosen, strict=True))
            for indices in partitions(n - states(fixed)):
                A, B = pair(indices, fixed)
                truth = attainable(A, B, real_jordan(blocks), rng)
                found = exact.admissibility(A, B, poles, blocks)
                assert bool(found) == truth, (indices, fixed, blocks)
                assert exact.count_structures(A, B, poles, blocks) == truth
                if not truth:
                    offer = {z: sizes for z, sizes in found.suggestion.items() if z.imag >= 0}
                    assert attainable(A, B, real_jordan(offer), rng), (indices, fixed, offer)
                tally["unreachable" if states(fixed) else "reachable", truth] += 1
    return tally


if __name__ == "__main__":
    for n in range(1, int(sys.argv[1]) + 1):
        print(n, dict(check_all(n)), flush=True)
