"""Cases whose verdict is known by construction: plant a Jordan form, then rotate and round.

Run as a script for the long version: ``python tools/planted.py 4000``.
"""

import sys
from collections import Counter
from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag

import kmverify

REAL = [-1.0, -2.0, -3.0, -0.5, 0.0, 1.5, -4.25]
COMPLEX = [-1 + 2j, -2 + 1j, 0.5 + 1.5j, -3 + 3j]
# What each kind of case must get.
KINDS = {
    "right": "pass",
    "right, blocks left open": "pass",
    "harmless nudge": "pass",
    "asks for longer blocks": "fail",
    "asks for shorter blocks": "fail",
    "wrong multiplicity": "fail",
    "flipped sign": "fail",
    "nudge": "fail",
    "complex gain": "fail",
    "NaN gain": "fail",
}


@dataclass
class Case:
    kind: str
    A: np.ndarray
    B: np.ndarray
    poles: list
    blocks: dict | None
    F: np.ndarray
    planted: dict

    def verify(self, **options):
        return kmverify.verify(self.A, self.B, self.poles, F=self.F, blocks=self.blocks, **options)


def real_jordan(blocks):
    parts = []
    for pole, sizes in blocks.items():
        cell = [[pole.real, pole.imag], [-pole.imag, pole.real]] if pole.imag else [[pole]]
        for size in sizes:
            parts.append(
                np.kron(np.eye(size), cell) + np.kron(np.eye(size, k=1), np.eye(len(cell)))
            )
    return block_diag(*parts)


def pole_list(blocks):
    upper = [pole for pole, sizes in blocks.items() for _ in range(sum(sizes))]
    return upper + [pole.conjugate() for pole in upper if pole.imag]


def with_conjugates(blocks):
    return {**blocks, **{pole.conjugate(): sizes for pole, sizes in blocks.items()}}


def partition(rng, total):
    sizes = []
    while total:
        sizes.append(int(rng.integers(1, total + 1)))
        total -= sizes[-1]
    return sorted(sizes, reverse=True)


def rotation(rng, n):
    return np.linalg.qr(rng.standard_normal((n, n)))[0]


def draw_blocks(rng, most=11):
    """At least two distinct poles, of which the first is repeated."""
    while True:
        pool = [*REAL, *COMPLEX]
        chosen = [pool[k] for k in rng.permutation(len(pool))[: rng.integers(2, 5)]]
        counts = [rng.integers(2, 7), *rng.integers(1, 4, len(chosen) - 1)]
        blocks = {pole: partition(rng, count) for pole, count in zip(chosen, counts, strict=True)}
        if len(pole_list(blocks)) <= most:
            return blocks


def plant(rng, blocks, m):
    """A+BF is a well-conditioned similarity of the Jordan form, up to the rounding of A."""
    J = real_jordan(blocks)
    n = len(J)
    X = rotation(rng, n) * rng.uniform(1, 3, n) @ rotation(rng, n)
    B, F = rng.standard_normal((n, m)), rng.standard_normal((m, n))
    return X @ J @ np.linalg.inv(X) - B @ F, B, F


def make(seed):
    rng = np.random.default_rng(seed)
    kind = list(KINDS)[seed % len(KINDS)]
    planted = draw_blocks(rng)
    first, second = list(planted)[:2]
    total = sum(planted[first])
    requested = dict(planted)
    if kind.startswith("asks"):
        # In dictionary order the larger is more defective, or neither is.
        pair = [partition(rng, total)] * 2
        while pair[0] == pair[1]:
            pair = sorted([pair[0], partition(rng, total)], reverse="shorter" in kind)
        planted[first], requested[first] = pair
    # With at least as many inputs as blocks, a random B makes the pair reachable.
    m = max(map(len, planted.values())) + int(rng.integers(0, 2))
    A, B, F = plant(rng, planted, m)
    poles, blocks = pole_list(requested), requested
    if kind == "asks for longer blocks" and rng.random() < 0.5:
        F = F + 10 ** rng.uniform(-15, -10) * rng.standard_normal(F.shape)
    elif kind == "right, blocks left open":
        blocks = None
    elif kind == "wrong multiplicity":
        blocks = None
        if bool(first.imag) == bool(second.imag):
            poles = pole_list({**planted, first: [total - 1], second: [sum(planted[second]) + 1]})
        else:
            poles = pole_list({**planted, first: [total - 1], first - 7: [1]})
    elif kind == "flipped sign":
        F = -F
    elif kind == "harmless nudge":
        F = F + 10 ** rng.uniform(-15, -11) * rng.standard_normal(F.shape)
    elif kind == "nudge":
        # Along Bᵀ the trace moves by the full amount, so the backward error is above 3·tol.
        scale = np.linalg.norm(A) + np.linalg.norm(B) * np.linalg.norm(F)
        F = F + 10 ** rng.uniform(-5.5, -2) * scale * np.sqrt(len(A)) * B.T / np.sum(B * B)
    elif kind == "complex gain":
        F = F + 1j * 10 ** rng.uniform(-30, -1) * rng.standard_normal(F.shape)
    elif kind == "NaN gain":
        F = F.copy()
        F[rng.integers(m), rng.integers(len(A))] = rng.choice([np.nan, np.inf])
    return Case(kind, A, B, list(rng.permutation(np.array(poles))), blocks, F, planted)


def outcome(case):
    """ "right", "undecided", or what went wrong."""
    report = case.verify()
    if report.verdict == "undecided":
        return "undecided"
    if report.verdict != KINDS[case.kind]:
        return f"wrong {report.verdict}"
    knows_blocks = report.verdict == "pass" or case.kind.startswith("asks")
    if knows_blocks and report.blocks != with_conjugates(case.planted):
        return "wrong blocks reported"
    return "right"


if __name__ == "__main__":
    tally = Counter()
    for seed in range(int(sys.argv[1])):
        case = make(seed)
        result = outcome(case)
        tally[result] += 1
        if result != "right":
            print(seed, case.kind, result)
    print(dict(tally))
    sys.exit(not set(tally) <= {"right", "undecided"})
