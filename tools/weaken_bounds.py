"""Weaken each term of each bound in turn, and see that the tests of that bound turn red.

    python tools/weaken_bounds.py [WORD ...]

With words, only the weakenings whose description holds one of them are tried. It exits 1 if a
weakening goes unnoticed and `weakenings.py` gives no reason why it is harmless.

There are two kinds. `weakenings.py` lists terms, factors and guards by function and expression.
Every rounding that has a direction is found here, and turned the other way. Expressions are matched
as syntax trees, so reformatting changes nothing. Each is patched in memory, in a forked process.
"""

import ast
import copy
import importlib
import inspect
import os
import signal
import sys
import types
from collections import Counter
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path

import pytest
from weakenings import BOUNDS

ROOT = Path(__file__).parent.parent
CPU_SECONDS = 120  # for one run of the tests, as a weakened loop may never end
DIRECTIONS = {"up", "surely", "farthest", "greatest"}  # keywords, in the checker
OPPOSITES = {"upper": "lower", "lower": "upper", "round_up": "round_down", "round_down": "round_up"}


@dataclass(frozen=True)
class Weakening:
    module: str
    function: str  # its qualified name, or "" for a constant of the module
    right: str
    wrong: str
    tests: str  # the arguments for pytest
    harmless: str | None = None  # why no test can, or need, notice
    occurrence: int | None = None  # which one, if the function holds the expression several times

    def __str__(self):
        return f"{self.module}: {self.function}: {self.right} → {self.wrong}"


@cache
def source_tree(module):
    return ast.parse(inspect.getsource(importlib.import_module(f"kmoracle.{module}")))


def functions(tree, prefix=""):
    """The functions and methods by their qualified names. An inner function counts with its own."""
    for node in tree.body:
        if isinstance(node, ast.FunctionDef):
            yield prefix + node.name, node
        elif isinstance(node, ast.ClassDef):
            yield from functions(node, f"{prefix}{node.name}.")


def parse(text):
    [statement] = ast.parse(text).body
    return statement.value if isinstance(statement, ast.Expr) else statement


def occurrences(scope, text):
    wanted = ast.dump(parse(text))
    kind = type(parse(text))
    return [node for node in ast.walk(scope) if type(node) is kind and ast.dump(node) == wanted]


def turned(call):
    """The same call with its rounding the other way, or None if it has no direction."""
    call = copy.deepcopy(call)
    for keyword in call.keywords:
        if keyword.arg in DIRECTIONS:
            keyword.value = ast.UnaryOp(ast.Not(), keyword.value)
            return call
    field = "attr" if isinstance(call.func, ast.Attribute) else "id"
    name = getattr(call.func, field, None)
    if name in OPPOSITES:
        setattr(call.func, field, OPPOSITES[name])
        return call
    return None


def roundings(bound):
    """A weakening for each directed rounding in the bound's module."""
    for name, function in functions(source_tree(bound.module)):
        seen = Counter()
        for node in ast.walk(function):
            opposite = turned(node) if isinstance(node, ast.Call) else None
            if opposite is None:
                continue
            right = ast.unparse(node)
            reason = bound.harmless_roundings.get((name, right))
            wrong = ast.unparse(opposite)
            yield Weakening(bound.module, name, right, wrong, bound.tests, reason, seen[right])
            seen[right] += 1


def weakenings():
    for bound in BOUNDS:
        for function, right, wrong, *reason in bound.terms:
            yield Weakening(bound.module, function, right, wrong, bound.tests, *reason)
        yield from roundings(bound)


def locate(weakening, tree):
    """The node to replace. LookupError unless the source holds it as the table says."""
    scope = dict(functions(tree)).get(weakening.function) if weakening.function else tree
    found = occurrences(scope, weakening.right) if scope else []
    if weakening.occurrence is not None:
        return found[weakening.occurrence]
    if len(found) != 1:
        raise LookupError(f"{len(found)} matches for {weakening}")
    return found[0]


def stale_entries():
    """What the table names and the source no longer holds."""
    stale = []
    tried = list(weakenings())
    for weakening in tried:
        try:
            locate(weakening, source_tree(weakening.module))
        except LookupError as error:
            stale.append(str(error))
    known = {(w.module, w.function, w.right) for w in tried}
    for bound in BOUNDS:
        names = [(bound.module, *key) for key in bound.harmless_roundings]
        stale += [f"no rounding {name}" for name in names if name not in known]
    return stale


def apply(weakening):
    """Swap the function's code, so that those who imported it by name get the weak one too."""
    module = importlib.import_module(f"kmoracle.{weakening.module}")
    if not weakening.function:
        exec(weakening.wrong, vars(module))
        return
    tree = copy.deepcopy(source_tree(weakening.module))
    target = locate(weakening, tree)

    class Replace(ast.NodeTransformer):
        def visit(self, node):
            return parse(weakening.wrong) if node is target else self.generic_visit(node)

    code = compile(ast.unparse(Replace().visit(tree)), module.__file__, "exec")
    function = module
    for name in weakening.function.split("."):
        function = vars(function)[name]
        code = next(
            c for c in code.co_consts if isinstance(c, types.CodeType) and c.co_name == name
        )
    if isinstance(function, property):
        function = function.fget
    elif isinstance(function, cached_property):
        function = function.func
    inspect.unwrap(function).__code__ = code


class FirstFailure:
    """A plugin for pytest. Only a failed assertion counts, since a crash shows nothing."""

    outcome = "unnoticed"

    def pytest_runtest_makereport(self, item, call):
        if call.excinfo is None:
            return
        if call.excinfo.errisinstance((AssertionError, pytest.fail.Exception)):
            self.outcome = f"caught by {item.name}"
        else:
            self.outcome = f"crashed {item.name} with {call.excinfo.exconly()}"


def run_tests(tests, weakening=None):
    """The outcome of these tests in a process of their own."""
    reader, writer = os.pipe()
    child = os.fork()
    if child == 0:
        try:
            signal.setitimer(signal.ITIMER_PROF, CPU_SECONDS)
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            if weakening:
                apply(weakening)
            plugin = FirstFailure()
            options = ["-x", "--tb=no", "--assert=plain", "-p", "no:cacheprovider"]
            options += ["--confcutdir", "tests/proofs"]
            status = pytest.main([*options, *tests.split()], plugins=[plugin])
            if status in (pytest.ExitCode.OK, pytest.ExitCode.TESTS_FAILED):
                os.write(writer, plugin.outcome.encode())
        finally:
            os._exit(0)
    os.close(writer)
    with os.fdopen(reader) as pipe:
        outcome = pipe.read()
    os.waitpid(child, 0)
    return outcome or "crashed, or ran out of time"


def main(words):
    os.chdir(ROOT)
    os.environ["PYTEST_DISABLE_PLUGIN_AUTOLOAD"] = "1"
    if stale := stale_entries():
        sys.exit("\n".join(stale))
    chosen = [w for w in weakenings() if not words or any(word in str(w) for word in words)]
    sys.path.insert(0, str(ROOT / "tests"))
    importlib.import_module("proofs.truth")  # once, rather than in every child
    for tests in dict.fromkeys(w.tests for w in chosen):
        outcome = run_tests(tests)
        if outcome != "unnoticed":
            sys.exit(f"with nothing weakened, {tests} gives: {outcome}")
    tally = Counter()
    for weakening in chosen:
        if weakening.harmless:
            kind, outcome = "harmless", f"harmless, as {weakening.harmless}"
        else:
            outcome = run_tests(weakening.tests, weakening)
            kind = "caught" if outcome.startswith("caught") else "NOT CAUGHT"
        tally[kind] += 1
        print(f"[{kind}] {weakening}\n    {outcome}", flush=True)
    print(dict(tally))
    return tally["NOT CAUGHT"] > 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
