"""What the benchmarks share: their plants, and timing that alternates between rivals."""

import time

import numpy as np


def dense(n, m, seed):
    """A dense random plant, the spectrum of A+BF for a random F, and that F."""
    rng = np.random.default_rng(seed)
    A, B, F = rng.standard_normal((n, n)), rng.standard_normal((n, m)), rng.standard_normal((m, n))
    return A, B, np.linalg.eigvals(A + B @ F), F


def race(jobs, seconds=1.0):
    """Each job's result and least wall time. Rounds alternate, so that drift hits all alike."""
    results, best, spent = {}, dict.fromkeys(jobs, np.inf), dict.fromkeys(jobs, 0.0)
    for _ in range(15):
        for name, job in jobs.items():
            if spent[name] < seconds:
                start = time.perf_counter()
                results[name] = job()
                elapsed = time.perf_counter() - start
                best[name], spent[name] = min(best[name], elapsed), spent[name] + elapsed
    return results, best
