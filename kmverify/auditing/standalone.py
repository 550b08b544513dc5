"""A finding as a pytest test that needs only NumPy and the routine, for an upstream bug report.

Without the oracle no one check suits every case. So each is tried here, and the one written is the
first that fails on the subject's gain and holds for the gain from `place`.
"""

import textwrap
from collections.abc import Iterator
from typing import Any

import numpy as np

from kmoracle import Problem, Report, problem_json, to_complex, verify
from kmverify.auditing.case_record import KINDS, Record
from kmverify.auditing.quality import own_design
from kmverify.cases.classes import IMPOSSIBLE
from kmverify.subjects import function_server, protocol
from kmverify.subjects.contract import GAIN_NAMES, Contract

_IS_A_GAIN = "assert {G}.shape == B.T.shape and np.isreal({G}).all() and np.isfinite({G}).all()"
_EIGENVALUES = """\
achieved = list(np.linalg.eigvals({M}))
for pole, radius in {discs}:
    nearest = min(achieved, key=lambda z: abs(z - pole))
    assert abs(nearest - pole) <= radius, f"asked for {{pole}}, got {{nearest}}"
    achieved.remove(nearest)"""
_POLYNOMIAL = """\
error = abs(np.poly({M}) - np.poly({poles}))
assert (error <= {slack}).all(), "the characteristic polynomial is wrong\""""
_RANKS = """\
for pole, power, rank in {ranks}:
    shifted = np.linalg.matrix_power({M} - pole * np.eye(len(A)), power)
    assert np.linalg.matrix_rank(shifted, {noise:.0e}) == rank, "other Jordan blocks\""""
_ONLY_GAIN = """\
# With one input, only one gain has these poles.
np.testing.assert_allclose({G}, {gain}, rtol={rtol:g})"""
_REFUSES = """\
with pytest.raises((ValueError, NotImplementedError)):  # no gain does this
    {call}"""
_UNCHANGED = """\
copies = A.copy(), B.copy(), poles.copy()
{call}
assert all(map(np.array_equal, (A, B, poles), copies)), "the arguments were changed\""""


def source(imports: str, contract: Contract, kind: str, record: Record) -> str | None:
    """The text of the test, or None if float64 cannot show the finding."""
    problem = problem_json.from_dict(record.problem)
    request = protocol.request(problem)
    keywords = function_server.keyword_values(request, contract.keywords)
    call = f"place({', '.join(['A, B, poles', *(f'{k}={v!r}' for k, v in keywords.items())])})"
    imports, name = f"import numpy as np\n{imports}", GAIN_NAMES[contract.convention]
    if kind == "mutates-arguments":
        body = _UNCHANGED.format(call=call)
    elif IMPOSSIBLE & set(record.classes):
        imports = imports.replace("\n", "\nimport pytest\n", 1)
        body = _REFUSES.format(call=call)
        if record.slip:  # which is a ValueError too
            words = record.message.partition(": ")[2][:20]
            body = body.replace(")):", ")) as refusal:", 1)
            body += f"\nassert {words!r} not in str(refusal.value)"
    elif (check := _telling_check(problem, contract.convention)) is None:
        return None
    else:
        gain = f'getattr(result, "gain_matrix", getattr(result, "{name}", result))'
        body = f"result = {call}\n{name} = np.atleast_2d({gain})\n{check}"
    poles = _plain(complex(*pair) for pair in request["poles"])
    arrays = {"A": _rows(request["A"]), "B": _rows(request["B"]), "poles": poles}
    body = "".join(f"{key} = np.array({value})\n" for key, value in arrays.items()) + body
    heading = f'def test_{kind.replace("-", "_")}():\n    """Shows {KINDS[kind]}."""'
    return f"{imports}\n\n\n{heading}\n{textwrap.indent(body, '    ')}\n"


def _rows(matrix: list[list[float]]) -> str:
    if len(str(matrix)) <= 70:
        return str(matrix)
    return "[\n" + "".join(f"    {row},\n" for row in matrix) + "]"


def _plain(values: Any) -> list[complex]:
    return [z if z.imag else z.real for z in map(complex, values)]


def _telling_check(problem: Problem, convention: str) -> str | None:
    sound, name = own_design(problem), GAIN_NAMES[convention]
    shape = _IS_A_GAIN.format(G=name)
    if sound is None:
        return None

    def holds(check: str, given: Problem) -> bool:
        arrays = {"A": given.A, "B": given.B, name: getattr(given, name)}
        names = {key: np.real_if_close(np.array(M, complex), 0) for key, M in arrays.items()}
        try:
            with np.errstate(all="ignore"):
                exec(check, {"np": np, **names})  # the templates above, filled with numbers
        except (AssertionError, ValueError, NameError):
            return False
        return True

    for check in (f"{shape}\n{check}" for check in _checks(problem, sound, convention)):
        if holds(check, sound.problem) and not (problem.F and holds(check, problem)):
            return check
    return None


def _checks(problem: Problem, sound: Report, convention: str) -> Iterator[str]:
    name = GAIN_NAMES[convention]
    M, poles = {"K": "A - B @ K", "F": "A + B @ F"}[name], _plain(_requested(sound))
    radii = dict.fromkeys(poles, 0.0)
    for report in (sound, *([verify(problem)] if problem.F else [])):
        for pole, row in zip(_requested(report), report.poles, strict=True):
            radii[pole] = max(radii.get(pole, 0.0), row.radius)
    yield _EIGENVALUES.format(M=M, discs=[(z, float(f"{radii[z]:.2g}")) for z in poles])
    sizes, tol = np.array([abs(z) or 1.0 for z in poles]), max(float(problem.tol), 1e-14)
    slack = [float(f"{x:.2g}") for x in np.poly(-sizes * (1 + tol)) - np.poly(-sizes)]
    yield _POLYNOMIAL.format(M=M, poles=poles, slack=slack)
    if problem.blocks:
        ranks = [
            (*_plain([to_complex(pole)]), k, problem.n - sum(min(size, k) for size in blocks))
            for pole, blocks in problem.blocks.items()
            for k in range(1, max(blocks) + 1)
        ]
        yield from (_RANKS.format(M=M, ranks=ranks, noise=noise) for noise in (1e-8, 1e-5))
    if problem.m == 1:
        gain = np.array(getattr(sound.problem, name), float).tolist()
        yield from (_ONLY_GAIN.format(G=name, gain=gain, rtol=rtol) for rtol in (1e-6, 1e-9))


def _requested(report: Report) -> list[complex]:
    return [to_complex(row.requested) for row in report.poles]
