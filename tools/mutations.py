"""Plant one bug at a time in a copy of the source, and see that the tests turn red.

Run it with ``python tools/mutations.py``. It exits 1 if a bug goes unnoticed. With words, only the
bugs whose names hold one of them are planted. `weaken_bounds.py` does the same for each term of
each bound.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parent.parent
SOLVER = ["tests/solver/test_place.py", "property_tests/test_solver_agreement.py"]
ORACLE = ["property_tests/test_soundness.py", "tests/oracle/test_verify.py"]
RULES = ["tests/oracle/test_landing_rules.py"]
CHECKER = ["tests/oracle/test_certificate.py"]

# What the bug is, the file, the right text, the wrong text, and the tests that must notice.
BUGS = [
    ("a dropped chain term", "kmverify/solver/klein_moore.py", "H[:, column] += inverses", "H[:, column] += 0 * inverses", SOLVER),
    ("a dropped chain term in the optimiser", "kmverify/solver/chain_space.py", "vectors += self._links", "vectors += 0 * self._links", ["tests/solver/test_optimal.py"]),
    ("a missed conjugate", "kmverify/solver/klein_moore.py", "H[:, chain.columns].conj()", "H[:, chain.columns]", SOLVER),
    ("a missed conjugate in place", "kmverify/solver/layout.py", "result[:, upper].conj()", "result[:, upper]", SOLVER),
    ("a transposed V", "kmverify/solver/design.py", "solve(V.T, W.T)", "solve(V, W.T)", SOLVER),
    ("a transposed V in the rescue", "kmverify/solver/refine.py", "F = Vt.solve(", "F = Vt.transpose().solve(", SOLVER),
    ("a skipped block check", "oracle/kmoracle/verdict/landing_rules.py", "        if fault:\n", "        if False:\n", ORACLE),
    ("a skipped exact block check", "oracle/kmoracle/verdict/exact_rules.py", "list(exact[pole]) == sizes", "True", ORACLE),
    ("a skipped stability check", "oracle/kmoracle/bounds/landing.py", "return distance, stable", "return distance, inside", ORACLE),
    ("a ball's upper bound taken from below", "oracle/kmoracle/arithmetic/balls.py", "midpoint(x.upper())", "midpoint(x.lower())", ORACLE),
    ("an upper bound rounded to nearest", "oracle/kmoracle/arithmetic/balls.py", "nearest if nearest >= x else", "nearest if True else", ORACLE),
    ("a lower bound rounded up", "oracle/kmoracle/arithmetic/balls.py", "= round_down(low)", "= round_up(low)", ORACLE),
    ("a trace bound without its √n", "oracle/kmoracle/bounds/loop.py", " / arb(self.n).sqrt()", "", ORACLE),
    ("a skipped polynomial check", "oracle/kmoracle/bounds/landing.py", "if landing.lands and slots[0].tol:", "if False:", RULES),
    ("a disc that ignores the margin", "oracle/kmoracle/bounds/discs.py", "        room = margin(pole, time)", "        room = None", RULES),
    ("an entrywise bound that is too large", "oracle/kmoracle/bounds/entrywise.py", "bits, balls.lower(bound))", "bits, 100 * balls.lower(bound))", RULES),
    ("an excuse that ignores the blocks", "oracle/kmoracle/verdict/miss_rules.py", "Ruling(_ground_for_hidden_blocks(evidence),", "Ruling(Ground.EXCUSED,", ["tests/oracle/test_edges.py"]),
    ("a float product that forgets its rounding", "oracle/kmoracle/arithmetic/floats.py", "k * EPS * size", "0 * size", ORACLE),
    ("a checker that trusts an inverse", "oracle/kmoracle/checker/bounds.py", "gap = 1 - norm(", "gap = 1 - 0 * norm(", CHECKER),
    ("a checker that skips the rivals", "oracle/kmoracle/checker/blocks.py", "for rival in self.rivals:\n", "for rival in []:\n", CHECKER),
]  # fmt: skip


def is_noticed(file, right, wrong, tests):
    with tempfile.TemporaryDirectory() as folder:
        for name in ("oracle", "kmverify", "tests", "tools", "property_tests"):
            shutil.copytree(ROOT / name, Path(folder, name), ignore=shutil.ignore_patterns("*.pyc"))
        for name in ("pyproject.toml", "conftest.py"):
            shutil.copy(ROOT / name, folder)
        source = (ROOT / file).read_text("utf-8")
        if source.count(right) != 1:
            raise SystemExit(f"{file} must hold {right!r} exactly once")
        Path(folder, file).write_text(source.replace(right, wrong), "utf-8")
        environment = {**os.environ, "PYTHONPATH": os.pathsep.join([folder, f"{folder}/oracle"])}
        command = [sys.executable, "-m", "pytest", "-q", "-x", *tests]
        done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    failed = [line for line in done.stdout.splitlines() if line.startswith("FAILED")]
    return failed[0].split()[1] if done.returncode == 1 and failed else None


if __name__ == "__main__":
    missed = 0
    for name, *bug in BUGS:
        if sys.argv[1:] and not any(word in name for word in sys.argv[1:]):
            continue
        test = is_noticed(*bug)
        missed += test is None
        print(f"{name}: {f'caught by {test}' if test else 'NOT CAUGHT'}", flush=True)
    sys.exit(missed > 0)
