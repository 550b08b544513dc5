"""Show that a change to the code changes no verdict and no bound.

Dump the reports on the seeded corpora before the change and after it, and compare the dumps:

    python tools/snapshot.py dump before.jsonl --cases 500
    python tools/snapshot.py dump after.jsonl --cases 500
    python tools/snapshot.py compare before.jsonl after.jsonl

It uses only the public interface, so the interpreter of another version can write either dump.
`compare` exits 1 if anything differs. Messages are compared only with ``--text``.
"""

import argparse
import hashlib
import json
import math
import sys
from collections import Counter
from pathlib import Path

import hard_cases
import known_answers
import known_requests
import planted

import kmverify

TIME_LIMIT = 600.0  # seconds: so long that the load on the machine decides nothing
TEXT = ("reasons", "notes")
SHOWN = 40  # cases whose differences are printed


def known_answer(seed):
    return known_answers.make(seed).problem


def planted_case(seed):
    case = planted.make(seed)
    return kmverify.Problem(case.A, case.B, case.poles, case.blocks, F=case.F)


def hard_case(seed):
    """Each problem comes twice: with its blocks, and with the blocks left open."""
    problem = hard_cases.make(seed // 2)
    if seed % 2:
        return problem.replace(blocks={})
    return problem


def known_request(seed):
    own_seed, kind = divmod(seed, len(known_requests.KINDS))
    return known_requests.make(known_requests.KINDS[kind], own_seed)[0]


# Each corpus, and how many of --cases make one of its own. A hard case is slow.
CORPORA = {
    "known_answers": (known_answer, 1),
    "planted": (planted_case, 1),
    "hard_cases": (hard_case, 4),
    "known_requests": (known_request, 1),
}


def fingerprint(problem):
    """Tells a change of the corpus from a change of the verdict."""
    numbers = (problem.A, problem.B, problem.F, problem.poles)
    return hashlib.sha256(repr(numbers).encode()).hexdigest()[:12]


def record(problem):
    try:
        report = kmverify.verify(problem, time_limit=TIME_LIMIT).to_dict()
    except kmverify.InputError as error:
        report = {"verdict": "refused", "reasons": [str(error)]}
    return {"input": fingerprint(problem), **report}


def dump(path, corpora, first, cases):
    with path.open("w") as out:
        for name in corpora:
            make, divisor = CORPORA[name]
            for seed in range(first, first + cases // divisor):
                line = {"case": f"{name}/{seed}", **record(make(seed))}
                print(json.dumps(line), file=out, flush=True)


def read(path):
    lines = map(json.loads, path.read_text().splitlines())
    return {line["case"]: line for line in lines}


def are_close(old, new, rtol):
    numbers = isinstance(old, float) and isinstance(new, float)
    return numbers and math.isclose(old, new, rel_tol=rtol)


def differences(old, new, rtol, place=""):
    """Each place at which two JSON values differ. A key that only the new one has is no change."""
    if isinstance(old, dict) and isinstance(new, dict) and place != ".blocks":
        for key in old:
            yield from differences(old[key], new.get(key, "(missing)"), rtol, f"{place}.{key}")
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for before, after in zip(old, new, strict=True):
            yield from differences(before, after, rtol, place)
    elif old != new and not are_close(old, new, rtol):
        yield place.removeprefix("."), old, new


def compare(old_path, new_path, text, rtol):
    """Print what differs, and return whether the dumps agree."""
    old, new = read(old_path), read(new_path)
    shared = [case for case in old if case in new]
    changed, by_field = 0, Counter()
    for case in shared:
        judged = {key: value for key, value in old[case].items() if text or key not in TEXT}
        found = {place: values for place, *values in differences(judged, new[case], rtol)}
        if "input" in found:  # another problem, so nothing else is comparable
            found = {"input": found["input"]}
        if not found:
            continue
        changed += 1
        by_field.update(found.keys())
        if changed <= SHOWN or "verdict" in found:
            for place, (before, after) in found.items():
                print(f"{case} {place}: {before} -> {after}")
    for place, count in by_field.most_common():
        print(f"{place} differs in {count} cases")
    unmatched = len(old) + len(new) - 2 * len(shared)
    print(f"{changed} of {len(shared)} cases differ; {unmatched} are in one dump only")
    return bool(shared) and not changed and not unmatched


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    commands = parser.add_subparsers(dest="command", required=True)
    writing = commands.add_parser("dump", help="write one JSON line for each case")
    writing.add_argument("path", type=Path)
    writing.add_argument("--cases", type=int, default=100, help="per corpus; a quarter if hard")
    writing.add_argument("--first", type=int, default=0, help="the first seed")
    writing.add_argument("--corpus", nargs="+", choices=CORPORA, default=list(CORPORA))
    comparing = commands.add_parser("compare", help="list what differs between two dumps")
    comparing.add_argument("old", type=Path)
    comparing.add_argument("new", type=Path)
    comparing.add_argument("--text", action="store_true", help="compare reasons and notes too")
    comparing.add_argument("--rtol", type=float, default=0.0, help="by which figures may differ")
    options = parser.parse_args()
    if options.command == "dump":
        dump(options.path, options.corpus, options.first, options.cases)
    elif not compare(options.old, options.new, options.text, options.rtol):
        sys.exit(1)


if __name__ == "__main__":
    main()
