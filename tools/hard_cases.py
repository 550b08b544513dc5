"""Correctly rounded exact gains for sensitive problems. None of them may ever get `fail`.

The gain comes from a Sylvester equation in ball arithmetic, and owes nothing to the solver.
Run as a script for the long version: ``python tools/hard_cases.py 1000``.
"""

import sys
from collections import Counter

import numpy as np
from flint import arb_mat, ctx
from planted import pole_list, real_jordan, rotation

import kmverify


def exact_gain(A, B, J, W):
    """F = WV⁻¹ with AV + BW = VJ, rounded. For p = det(sI - J), p(A)V is known."""
    with ctx.workprec(1500):
        A, B, J, W = (arb_mat(X.tolist()) for X in (A, B, J, W))
        n = A.nrows()
        power, partial, left, right = arb_mat(n, n, 1), arb_mat(n, n), arb_mat(n, n), arb_mat(n, n)
        for coefficient in J.charpoly().coeffs():  # A^k V = V J^k - partial
            left, right = left + power * coefficient, right - partial * coefficient
            partial, power = partial * J + power * B * W, power * A
        F = W * left.solve(right).inv()
        assert min(x.rel_accuracy_bits() for x in F.entries()) > 100
        return np.array([[float(x) for x in row] for row in F.tolist()])


def make(seed):
    """A plant, blocks that two or three generic inputs admit, and the rounded gain."""
    rng = np.random.default_rng(seed)
    m = 1 + seed % 3
    blocks, size = {}, int(rng.integers(4, 17))
    speed = float(rng.choice([1, 4, 16, 64]))
    while len(pole_list(blocks)) < size:
        pole = -speed * (len(blocks) + 1) / 4 - 0.125
        pole = complex(pole, speed) if rng.random() < 0.3 else pole
        count = int(rng.integers(1, m + 1)) if rng.random() < 0.5 else 1
        blocks[pole] = sorted(rng.choice([1, 1, 1, 2, 3], count).tolist(), reverse=True)
    n = len(pole_list(blocks))
    style = seed // 3 % 4
    A, B = rng.standard_normal((n, n)), rng.standard_normal((n, m))
    if style == 1:
        A = np.diag(np.arange(1.0, n + 1))
    elif style == 2:
        Q = rotation(rng, n)
        A = Q @ np.diag(np.arange(1.0, n + 1)) @ Q.T
    elif style == 3:
        units = 10.0 ** rng.uniform(-5, 5, n)
        A, B = A * units / units[:, None], B / units[:, None] * 10.0 ** rng.uniform(-3, 3, m)
    F = exact_gain(A, B, real_jordan(blocks), rng.standard_normal((m, n)))
    return kmverify.Problem(A, B, pole_list(blocks), blocks, F=F)


if __name__ == "__main__":
    tally = Counter()
    for seed in range(int(sys.argv[1])):
        problem = make(seed)
        for name, case in (("blocks", problem), ("open", problem.replace(blocks={}))):
            report = kmverify.verify(case)
            tally[report.verdict.value] += 1
            if report.verdict in ("fail", "undecided"):
                print(seed, name, report.verdict, report.reasons[0])
    print(dict(tally))
    sys.exit(tally["fail"] > 0)
