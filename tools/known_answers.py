"""Right and wrong gains on the plants that engineers have, with verdicts known by construction.

The exact gain comes from Ackermann's formula in rationals, and owes nothing to the solver. Run as
a script for the long version: ``python tools/known_answers.py 20000 [FIRST_SEED]``. It exits 1 on a
wrong verdict, or on one that the checker does not confirm.
"""

import sys
from collections import Counter
from dataclasses import dataclass

import numpy as np
from flint import fmpq, fmpq_mat, fmpq_poly
from scipy.linalg import expm

import kmverify

FAMILIES = (
    "companion",
    "fast poles",
    "repeated",
    "light damping",
    "marginal",
    "fast sampling",
    "dense",
    "sensitive",
)
GAINS = ("rounded", "dropped entry", "flipped sign", "two digits", "other poles")
# A changed gain counts as wrong only if it is plainly so. Otherwise the case is drawn again.
PLAINLY = 1e-4


@dataclass
class Case:
    family: str
    gain: str
    problem: kmverify.Problem


def exact(X):
    return fmpq_mat([[fmpq(*float(x).as_integer_ratio()) for x in row] for row in X])


def polynomial(poles):
    product = fmpq_poly([1])
    for z in (z for z in poles if z.imag >= 0):
        x, y = exact([[z.real, z.imag]]).entries()
        product *= fmpq_poly([x * x + y * y, -2 * x, 1] if y else [-x, 1])
    return product


def ackermann(A, B, poles):
    """The correctly rounded K for the first input, after a fixed gain on any others."""
    n, m = B.shape
    others = np.vstack(
        [np.zeros(n), np.eye(n)[: m - 1] * np.abs(A - np.diag(np.diag(A))).max() / np.abs(B).max()]
    )
    M, column = exact(A) - exact(B) * exact(others), exact(B[:, :1])
    krylov = []
    for _ in range(n):
        krylov, column = [*krylov, column.entries()], M * column
    row, total = fmpq_mat(krylov).solve(exact(np.eye(n)[:, -1:])).transpose(), fmpq_mat(1, n)
    for coefficient in polynomial(poles).coeffs():
        total, row = total + row * coefficient, row * M
    return np.vstack([[int(x.p) / int(x.q) for x in total.entries()], others[1:]])


def stable_poles(rng, n, speed, damping=None):
    poles = []
    while len(poles) < n:
        size = speed * rng.uniform(1, 5)
        if len(poles) + 2 <= n and (damping or rng.random() < 0.4):
            zeta = damping or rng.uniform(0.3, 0.9)
            pole = size * complex(-zeta, (1 - zeta**2) ** 0.5)
            poles += [pole, pole.conjugate()]
        else:
            poles.append(complex(-size))
    return np.array(poles)


def request(rng, family):
    """A, B, the continuous poles, and the sampling period or None."""
    n, speed = int(rng.integers(2, 7)), 10 ** rng.uniform(-2, 3)
    A, B, poles = np.eye(n, k=1), np.eye(n)[:, -1:], stable_poles(rng, n, speed)
    if family == "dense" or (family in ("repeated", "fast sampling") and rng.random() < 0.4):
        A, B = (
            speed * rng.standard_normal((n, n)),
            rng.standard_normal((n, 1 + (n > 2) * rng.integers(2))),
        )
    elif family != "fast poles" and rng.random() < 0.7:
        A[-1] = -np.poly(speed * rng.uniform(-2, 1, n))[:0:-1]
    if family == "sensitive":  # poles far from the modes of a plant that hides its structure
        n += 2
        A, B = speed * rng.standard_normal((n, n)), rng.standard_normal((n, 1))
        poles = stable_poles(rng, n, speed * 10 ** rng.uniform(0.5, 2))
    elif family == "fast poles":
        poles = stable_poles(rng, n, 10 ** rng.uniform(2, 5))
    elif family == "repeated" or (family == "fast sampling" and rng.random() < 0.3):
        count = int(rng.integers(2, n + 1))
        group = stable_poles(rng, 2 if count >= 4 and rng.random() < 0.3 else 1, speed, 0.5)
        group = np.tile(group, count // len(group))
        poles = np.concatenate([group, stable_poles(rng, n - len(group), speed)])
    elif family == "light damping":
        poles = stable_poles(rng, n, speed, 10 ** rng.uniform(-8, -3))
    elif family == "marginal":
        edge = [0j] if n == 2 or rng.random() < 0.5 else [1j * speed, -1j * speed]
        damping = 10 ** rng.uniform(-7, -3) if rng.random() < 0.5 else None
        poles = np.concatenate([edge, stable_poles(rng, n - len(edge), speed, damping)])
    return A, B, poles, 10 ** rng.uniform(-7, -1) / speed if family == "fast sampling" else None


def other_poles(rng, poles):
    """Each pole's decay is off by the same factor, from 0.3% to 100%."""
    return poles.real * (1 + rng.choice([-0.5, 1]) * 10 ** rng.uniform(-2.2, 0)) + 1j * poles.imag


def is_plainly_wrong(K, right, A, B, poles, period):
    """Whether an entry is off by 1e-4 of itself, and a coefficient by that much of its size.

    The polynomial is taken about 1 for a sampled plant, where its poles gather.
    """
    shift = fmpq_poly([1 if period else 0, 1])
    got, wanted = (exact(A) - exact(B) * exact(K)).charpoly()(shift), polynomial(poles)(shift)
    sizes = np.abs(poles - bool(period))
    natural = np.poly(-np.where(sizes > 0, sizes, sizes[sizes > 0].min()))[::-1]
    errors = np.array([abs(float((got - wanted)[k])) for k in range(len(A) + 1)])
    limit = 100 * PLAINLY if period else PLAINLY  # a sampled pole's tolerance is 0.1% of its margin
    return (np.abs(K - right) > PLAINLY * np.abs(right)).any() and (errors > limit * natural).any()


def make(seed):
    rng = np.random.default_rng(seed)
    family, gain = FAMILIES[seed % len(FAMILIES)], GAINS[seed % len(GAINS)]
    while True:
        A, B, poles, period = request(rng, family)
        (n, m), others = B.shape, other_poles(rng, poles)
        if period:
            held = expm(np.block([[A, B], [np.zeros((m, n + m))]]) * period)
            A, B, poles, others = (
                held[:n, :n],
                held[:n, n:],
                *np.exp([poles * period, others * period]),
            )
        try:
            K = right = ackermann(A, B, poles)
        except ZeroDivisionError:
            continue
        if gain == "dropped entry":
            K = right * (np.arange(right.size).reshape(m, n) != rng.integers(n))
        elif gain == "flipped sign":
            K = right * np.where(np.arange(n) == rng.integers(n), -1, rng.choice([1, -1]))
        elif gain == "two digits":
            K = np.vectorize(lambda x: float(f"{x:.2g}"))(right)
        elif gain == "other poles":
            K = ackermann(A, B, others)
        # Lost damping hardly shows in the coefficients, and is wrong all the same.
        damping = gain == "other poles" and not period and not np.allclose(K, right, 1e-3, 0)
        if gain == "rounded" or damping or is_plainly_wrong(K, right, A, B, poles, period):
            break
    states, inputs = (2.0 ** (rng.integers(-20, 21, k) * rng.integers(2)) for k in (n, m))
    A, B, K = (
        A * states / states[:, None],
        B * inputs / states[:, None],
        K * states / inputs[:, None],
    )
    time = None if rng.random() < 0.5 else "discrete" if period else "continuous"
    blocks = (
        {z: [k] for z, k in Counter(poles.tolist()).items()} if m == 1 and rng.integers(2) else None
    )
    return Case(family, gain, kmverify.Problem(A, B, poles, blocks, K=K, time=time))


def outcome(case):
    """The verdict, or what went wrong."""
    report = kmverify.verify(case.problem)
    if report.verdict == "undecided":
        return "undecided"
    if (report.verdict == "fail") == (case.gain == "rounded"):
        return f"wrong {report.verdict}"
    try:
        kmverify.certificate(report)  # which the checker has to accept
    except kmverify.InputError:
        return f"unconfirmed {report.verdict}"
    return report.verdict.value


def main(make):
    """Judge the cases that the command line names, each made from its seed."""
    tally, first = Counter(), int(sys.argv[2]) if sys.argv[2:] else 0
    for seed in range(first, first + int(sys.argv[1])):
        case = make(seed)
        result = outcome(case)
        tally[result] += 1
        if result not in ("pass", "fail", "ill-conditioned"):
            print(seed, case.family, case.gain, result, sep=", ", flush=True)
    print(dict(tally))
    sys.exit(any(" " in result for result in tally))


if __name__ == "__main__":
    main(make)
