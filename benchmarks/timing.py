"""Timing that alternates between rivals."""

import time

import numpy as np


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
