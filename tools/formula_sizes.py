"""What `symbolic_form` costs up to its limit, with a repeated complex pair with the blocks [2, 1].

Each gain is checked by `verify(tol=0)` at one parameter. The seconds are those of the processor.
"""

import random
import time

import numpy as np
import sympy

from kmoracle.symbolic.free_parameter import form_in_parameter
from kmverify import InputError, Problem, verify

PAIR = -1 + 1j


def problem(n: int, m: int) -> Problem:
    rng = np.random.default_rng(0)
    poles = [PAIR] * 3 + [PAIR.conjugate()] * 3 + list(range(-2, 4 - n, -1))
    return Problem(rng.integers(-2, 3, (n, n)), rng.integers(-2, 3, (n, m)), poles, {PAIR: [2, 1]})


def measure(n: int, m: int) -> str:
    started = time.process_time()
    try:
        form = next(form_in_parameter(problem(n, m), None))
    except InputError as error:
        return f"refused after {time.process_time() - started:.0f} s: {error}"
    seconds = time.process_time() - started
    rng = random.Random(0)
    values = {symbol: sympy.Integer(rng.randint(-99, 99)) for symbol in form.symbols}
    verdict = verify(problem(n, m), F=form.F.xreplace(values), tol=0).verdict
    return f"{len(form.determinant.args):,} terms in det V, {seconds:.1f} s, {verdict}"


if __name__ == "__main__":
    for n, m in ((8, 2), (6, 3), (12, 2), (8, 3), (6, 4)):
        print(f"n = {n}, m = {m}: {measure(n, m)}", flush=True)
