"""Put seeded mutants of the installed SciPy's `place_poles` to its own tests and to the audit.

    python tools/scipy_mutants.py --seed 0 --count 150

The audit is the default one, against a baseline of the original. Set the variable BASELINE to a
path to keep that between runs. Each mutant that survives is compared with the original on other
problems, to say why. The exit code is 1 unless the audit catches more than the tests, and leaves at
most 2% unexplained.
"""

import argparse
import json
import multiprocessing
import os
import random
import sys
import tempfile
import warnings
from collections import Counter
from functools import cache, partial
from pathlib import Path
from unittest import mock

import in_process
import mutating
import numpy as np
from scipy.signal.tests import test_ltisys

from kmverify.cases import vectors

SOURCE = mutating.place_poles()
ORIGINAL = SOURCE.routine()
FRESH_PROBLEMS = 100
TEST_SECONDS = 4  # of CPU time, several times what the tests take
MOST_LEFT_OVER = 0.02
ROUNDING = 1e-7  # a relative difference between two gains that is no other design
AS_GOOD = 1.01  # the geometric mean of the ratios of the conditions of the eigenvectors
LANDS = 1e-5  # a relative pole error that the original stays well within
OPTIONS = [{"method": "KNV0"}, {"method": "other"}, {"rtol": 1}, {"rtol": 1.5}, {"rtol": 0}]
OPTIONS += [{"rtol": 0.5, "maxiter": 1}, {"maxiter": 0}, {"method": "KNV0", "maxiter": 2}]

BY_TESTS = "caught by SciPy's tests"
BY_AUDIT = "caught by the audit"
SAME = "equivalent: the same results"
EQUALLY_GOOD = "equivalent: other gains, as right and as well conditioned"
OPTION = "concerns an option that the audit does not pass"
ITERATION = "changes only nb_iter or rtol, the result's account of the options maxiter and rtol"
LEFT_OVER = "left over"


def fails_scipys_tests(routine) -> bool:
    """With warnings as errors, as in SciPy's own configuration."""
    tests = test_ltisys.TestPlacePoles()
    try:
        with mock.patch.object(test_ltisys, "place_poles", routine), warnings.catch_warnings():
            warnings.simplefilter("error")
            with in_process.time_limit(TEST_SECONDS):
                for name in dir(tests):
                    if name.startswith("test_"):
                        getattr(tests, name)()
    except KeyboardInterrupt:
        raise
    except BaseException:  # pytest's failures are not Exceptions
        return True
    return False


@cache
def traced(request_text: str) -> tuple[dict, set[int]]:
    """The original's answer, and the lines that it ran."""
    lines = set()

    def trace(frame, event, _):
        if frame.f_code.co_filename != SOURCE.file:
            return None
        lines.add(frame.f_lineno)
        return trace

    sys.settrace(trace)
    try:
        return in_process.call(ORIGINAL, json.loads(request_text)), lines
    finally:
        sys.settrace(None)


def answer_of(mutant, routine, request):
    """A mutant whose line is not reached answers as the original does, so it need not run."""
    original, lines = traced(json.dumps(request))
    if mutant.lines.isdisjoint(lines):
        return original
    return in_process.call(routine, request)


# Why a mutant survives


@cache
def fresh_requests() -> list[dict]:
    """Random problems that owe nothing to the audit's."""
    rng = np.random.default_rng(0)
    requests = []
    for _ in range(FRESH_PROBLEMS):
        n = int(rng.integers(2, 9))
        m = int(rng.integers(max(1, n // 3), n + 1))
        pairs = int(rng.choice([0, rng.integers(0, n // 2 + 1)]))
        poles = [[-rng.uniform(0.5, 4), 0] for _ in range(n - 2 * pairs)]
        for real, imaginary in rng.uniform(0.5, 3, (pairs, 2)).tolist():
            poles += [[-real, imaginary], [-real, -imaginary]]
        A, B = rng.normal(size=(n, n)).tolist(), rng.normal(size=(n, m)).tolist()
        requests.append({"time": "continuous", "A": A, "B": B, "poles": poles})
    return requests


def is_refusal(answer) -> bool:
    return "refused" in answer or "slip" in answer


def is_same(one, other) -> bool:
    """But for the wording of an error or a warning, and for rounding."""
    if one is None or other is None:
        return one is other
    if "gain" not in one or "gain" not in other:
        return "gain" not in one and "gain" not in other and is_refusal(one) == is_refusal(other)
    if ("warning" in one) != ("warning" in other):
        return False
    difference = np.linalg.norm(np.subtract(one["gain"], other["gain"]))
    return difference <= ROUNDING * np.linalg.norm(one["gain"])


def condition(request, answer) -> float | None:
    """That of the unit eigenvectors, or None if the poles do not land."""
    if answer is None or "gain" not in answer:
        return None
    loop = np.array(request["A"]) - np.array(request["B"]) @ np.array(answer["gain"], float)
    achieved, X = np.linalg.eig(loop)
    for pole in (complex(*pair) for pair in request["poles"]):
        if min(abs(achieved - pole)) > LANDS * abs(pole):
            return None
    return np.linalg.cond(X, "fro").real


def against_the_original(requests, originals, answers) -> tuple[bool, str]:
    """Whether other gains are as good, and the figures."""
    logs = []
    misses = Counter()
    for request, original, answer in zip(requests, originals, answers, strict=True):
        before, now = condition(request, original), condition(request, answer)
        if before and now:
            logs.append(np.log(now / before))
        elif before or now:
            misses["more" if before else "fewer"] += 1
    ratio = np.exp(np.mean(logs))
    warned = [sum("warning" in (x or {}) for x in each) for each in (originals, answers)]
    figures = f"condition ×{ratio:.3f}, misses {dict(misses)}, warnings {warned[0]} -> {warned[1]}"
    no_worse = misses["more"] == 0 and abs(warned[1] - warned[0]) <= 1
    return ratio <= AS_GOOD and no_worse, figures


def summary_of_a_call(routine, request, options):
    """Also the count of iterations and the tolerance reached, which the audit does not read."""
    results = []

    def keeping(*arguments):
        results.append(routine(*arguments, **options))
        return results[-1]

    answer = in_process.call(keeping, request)
    return answer, [f"{result.nb_iter} {result.rtol:.3g}" for result in results]


@cache
def original_summary(number, options):
    return summary_of_a_call(ORIGINAL, fresh_requests()[number], dict(options))


def differs_with(routine, options, count=6) -> bool:
    for number, request in enumerate(fresh_requests()[:count]):
        before = original_summary(number, tuple(options.items()))
        now = summary_of_a_call(routine, request, options)
        if not is_same(before[0], now[0]) or before[1] != now[1]:
            return True
    return False


def differs_on_extra_axes(routine) -> bool:
    def with_extra_axis(function, position):
        def place(*arguments):
            arguments = list(arguments)
            arguments[position] = arguments[position][..., None]
            return function(*arguments)

        return in_process.call(place, fresh_requests()[0])

    return not all(is_same(*(with_extra_axis(f, k) for f in (ORIGINAL, routine))) for k in range(3))


def why_it_survives(mutant, routine) -> tuple[str, str]:
    requests = fresh_requests()
    originals = [traced(json.dumps(request))[0] for request in requests]
    answers = [answer_of(mutant, routine, request) for request in requests]
    if not all(map(is_same, originals, answers)):
        as_good, figures = against_the_original(requests, originals, answers)
        return (EQUALLY_GOOD if as_good else LEFT_OVER), figures
    for vector in vectors.of_level(vectors.INVALID):
        request = {key: vector[key] for key in ("time", "A", "B", "poles")}
        if not is_same(traced(json.dumps(request))[0], answer_of(mutant, routine, request)):
            return LEFT_OVER, f"it differs on {vector['id']}"
    if differs_on_extra_axes(routine):
        return LEFT_OVER, "it differs only for an array with one axis too many"
    if differs_with(routine, {}, 20):
        return ITERATION, ""
    if mutant.function == "_KNV0_loop":
        return OPTION, "method='KNV0'"
    for options in OPTIONS:
        if differs_with(routine, options):
            return OPTION, str(options)
    return SAME, ""


@cache
def guard() -> in_process.Guard:
    path = Path(os.environ.get("BASELINE") or Path(tempfile.mkdtemp(), "baseline.json"))
    if not path.exists():
        in_process.write_baseline(partial(in_process.call, ORIGINAL), path)
    return in_process.Guard(lambda request: traced(json.dumps(request))[0], path)


def examine(mutant) -> tuple[list[str], str]:
    """What the mutant counts as, and two lines on it."""
    routine = SOURCE.routine(mutant)
    by_tests = fails_scipys_tests(routine)
    alarm = guard().alarm(partial(answer_of, mutant, routine))
    marks = [BY_TESTS] if by_tests else []
    if alarm:
        marks.append(BY_AUDIT)
    else:
        reason, figures = why_it_survives(mutant, routine)
        marks.append(reason)
        if by_tests:
            marks.append(f"{BY_TESTS} alone")
        alarm = f"SURVIVES, {reason} {figures}"
    tests = "caught" if by_tests else "missed"
    return marks, f"{mutant.function}, {mutant.description}\n    tests: {tests}; audit: {alarm}"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--count", type=int, default=150)
    parser.add_argument("--workers", type=int)
    arguments = parser.parse_args()
    everything = SOURCE.mutants()
    mutants = random.Random(arguments.seed).sample(everything, arguments.count)
    assert not fails_scipys_tests(ORIGINAL)
    counts = Counter()
    assert not guard().alarm(lambda request: traced(json.dumps(request))[0])
    for request in fresh_requests():
        traced(json.dumps(request))
    # The workers are forked, so that each has the original's answers.
    with multiprocessing.get_context("fork").Pool(arguments.workers) as pool:
        for marks, text in pool.imap_unordered(examine, mutants):
            counts.update(marks)
            print(text, flush=True)
    print(f"\n{len(mutants)} of {len(everything)} mutants, seed {arguments.seed}")
    for mark, count in sorted(counts.items()):
        print(f"{count:4}  {mark}")
    ahead = counts[BY_AUDIT] > counts[BY_TESTS]
    return 0 if ahead and counts[LEFT_OVER] <= MOST_LEFT_OVER * len(mutants) else 1


if __name__ == "__main__":
    sys.exit(main())
