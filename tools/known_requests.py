"""Partial, region, descriptor and output requests, with verdicts known by construction.

Run as a script for the long version: ``python tools/known_requests.py 2000``, for each kind. It
exits 1 on a wrong verdict, or on one that the checker does not confirm.
"""

import random
import sys
from collections import Counter
from fractions import Fraction

import mpmath
import numpy as np

import kmverify
from kmverify.strategies import arguments
from kmverify.strategies.choices import Choices
from kmverify.strategies.request_draws import draw_request

KINDS = ("partial", "region", "descriptor", "output")


def exact(rows):
    return np.array([[Fraction(x) for x in row] for row in rows], object)


def placed(kind, rng):
    """A planted gain as it is, rounded in other units, or changed so that the trace is off."""
    problem = draw_request(Choices(rng.randint), kind, arguments.sizes(1, 4, 1, None, None))
    A, B, F = map(exact, (problem.A, problem.B, problem.F))
    E, C = (exact(X or np.eye(problem.n, dtype=int).tolist()) for X in (problem.E, problem.C))
    change = rng.choice(["exact", "rounded", "wrong", "wrong"])
    # This is the gradient of the trace. With kept modes, it moves them too.
    slope = exact(np.linalg.solve(np.array(E, float), np.array(B, float)).T @ np.array(C, float).T)
    if change == "wrong" and np.abs(slope).max() > 1e-3:
        size = sum(abs(z) for z in problem.poles) + np.abs(np.array(A, float)).sum() + 1
        F = F + slope * Fraction(size * 10 ** rng.uniform(-3.5, 0)) / (slope * slope).sum()
    elif change == "wrong":
        change = "exact"
    units = exact([[10 ** rng.uniform(-4, 4) if change != "exact" else 1 for _ in A]])[0]
    A, B, E, C = (
        A * units / units[:, None],
        B / units[:, None],
        E * units / units[:, None],
        C * units,
    )
    F = F if problem.output else F * units
    number = Fraction if change == "exact" else float
    A, B, E, C, F = ([[number(x) for x in row] for row in X] for X in (A, B, E, C, F))
    parts = {"E": E} if problem.E else {"C": C, "output": True} if problem.output else {}
    parts |= {"keep": problem.keep, "time": problem.time, "blocks": problem.blocks}
    if not problem.output and rng.random() < 0.3:  # the same loop as an observer's
        parts |= {"C": np.transpose(B), "L": -np.transpose(F)} | (
            {"E": np.transpose(E)} if problem.E else {}
        )
        posed = kmverify.Problem(np.transpose(A), poles=problem.poles, **parts)
    else:
        posed = kmverify.Problem(A, B, problem.poles, F=F, **parts)
    return posed, {"exact": ["pass"], "rounded": ["pass", "ill-conditioned"], "wrong": ["fail"]}[
        change
    ]


def in_region(rng):
    """Companion forms of modes s² + 2ζωs + ω², with one limit at, or beside, the worst of them."""
    time, polynomial, modes = rng.choice(["continuous", "discrete"]), np.array([Fraction(1)]), []
    for _ in range(rng.randint(1, 4)):
        # With a power of two below the line, a long product would look like a rounded float.
        zeta, omega = Fraction(rng.randint(-2, 19), 20), Fraction(rng.randint(1, 40), 33)
        zeta *= rng.choice([1, -1]) if time == "discrete" else 1
        modes += [(zeta, omega)] * rng.choice([1, 1, 2])
    for zeta, omega in modes:
        polynomial = np.convolve(polynomial, np.array([1, 2 * zeta * omega, omega**2], object))
    name = rng.choice(["decay", "damping", "radius"])
    room = rng.choice([0, 1, -1]) * Fraction(1, 10 ** rng.choice([2, 8, 20, 30]))
    if name == "radius":
        limit = max(omega for _, omega in modes) + room
    elif time == "continuous":
        limit = min(zeta * (omega if name == "decay" else 1) for zeta, omega in modes) - room
    else:
        room = room or Fraction(1, 10**25)  # these boundaries hold no algebraic point
        with mpmath.workdps(60):
            pairs = [[mpmath.mpf(x.numerator) / x.denominator for x in mode] for mode in modes]
            logs = [mpmath.mpc(mpmath.log(omega), mpmath.acos(-zeta)) for zeta, omega in pairs]
            worst = min(-z.real / (1 if name == "decay" else abs(z)) for z in logs)
            limit = Fraction(mpmath.nstr(worst, 50)) - room
    if name == "damping" and not 0 <= limit < 1:
        return in_region(rng)
    n = len(polynomial) - 1
    plant, region = (np.eye(n, k=1), np.eye(n)[:, -1:]), kmverify.Region(**{name: limit})
    problem = kmverify.Problem(*plant, K=polynomial[:0:-1], region=region, time=time)
    return problem, ["pass" if room > 0 else "fail"]


def make(kind, seed):
    rng = random.Random(f"{kind}/{seed}")
    return in_region(rng) if kind == "region" else placed(kind, rng)


def outcome(problem, allowed):
    """The verdict, or what went wrong."""
    report = kmverify.verify(problem)
    if report.verdict == "undecided":
        return "undecided"
    if report.verdict not in allowed:
        return f"wrong {report.verdict}"
    try:
        kmverify.certificate(report)
    except kmverify.InputError:
        return f"unconfirmed {report.verdict}"
    return report.verdict.value


if __name__ == "__main__":
    wrong = False
    for kind in sys.argv[2:] or KINDS:
        tally = Counter()
        for seed in range(int(sys.argv[1])):
            result = outcome(*make(kind, seed))
            tally[result] += 1
            if result not in ("pass", "fail", "ill-conditioned"):
                print(kind, seed, result, flush=True)
        print(kind, dict(tally), flush=True)
        wrong |= any(" " in result for result in tally)
    sys.exit(wrong)
