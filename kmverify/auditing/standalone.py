"""A finding as a pytest test that needs only NumPy and the routine, for an upstream bug report.

Without the oracle no one check suits every case. So each is tried here, and the one written is the
first that fails on the subject's gain and holds for the gain from `place`.
"""

import textwrap
from collections.abc import Iterator
from typing import Any

import numpy as np

from kmoracle import Problem, Report, problem_json, to_complex, verify
from kmverify.auditing.case_record import Record
from kmverify.auditing.kinds import KINDS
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
with pytest.raises((ValueError, NotImplementedError)){name}:  # no gain does this
    {call}"""
_UNCHANGED = """\
copies = A.copy(), B.copy(), poles.copy()
{call}
assert all(map(np.array_equal, (A, B, poles), copies)), "the arguments were changed\""""
_SHAPE = "assert np.shape({gain}) == B.T.shape"
_QUIET = """\
with warnings.catch_warnings():
    warnings.simplefilter("error")
    {call}"""
_REPORTED_POLES = """\
for pole in result.computed_poles:
    distance = np.linalg.svd({M} - pole * np.eye(len(A)))[1][-1]
    assert distance <= 1e-6 * np.linalg.norm({M}), f"the loop has no pole {{pole}}\""""
_REPORTED_VECTORS = """\
eigenvalues = getattr(result, "requested_poles", result.computed_poles)
residual = ({M}) @ result.X - result.X * eigenvalues
assert np.linalg.norm(residual) <= 1e-5 * np.linalg.norm({M}) * np.linalg.norm(result.X)"""
_LOOPS = {"K": "A - B @ K", "F": "A + B @ F"}
_MODULES = {"pytest.": "import pytest", "warnings.": "import warnings"}  # by how a body uses each
_LONGEST_ROW = 70  # characters of a matrix that stays on one line


def source(imports: str, contract: Contract, kind: str, record: Record) -> str | None:
    """The text of the test, or None if float64 cannot show the finding."""
    problem = problem_json.from_dict(record.problem)
    request = protocol.request(problem)
    keywords = function_server.keyword_values(request, contract.keywords)
    arguments = ["A, B, poles", *(f"{key}={value!r}" for key, value in keywords.items())]
    call = f"place({', '.join(arguments)})"
    body = _body(kind, record, problem, call, GAIN_NAMES[contract.convention])
    if body is None:
        return None
    poles = _plain(complex(*pair) for pair in request["poles"])
    arrays = {"A": _rows(request["A"]), "B": _rows(request["B"]), "poles": poles}
    setup = "".join(f"{key} = np.array({value})\n" for key, value in arrays.items())
    modules = [line for use, line in _MODULES.items() if use in body]
    top = "\n".join(["import numpy as np", *modules, imports])
    heading = f'def test_{kind.replace("-", "_")}():\n    """Shows this: {KINDS[kind]}."""'
    return f"{top}\n\n\n{heading}\n{textwrap.indent(setup + body, '    ')}\n"


def _body(kind: str, record: Record, problem: Problem, call: str, name: str) -> str | None:
    gain = f'getattr(result, "gain_matrix", getattr(result, "{name}", result))'
    start = f"result = {call}\n{name} = np.atleast_2d({gain})\n"
    on_conduct = {
        "mutates-arguments": _UNCHANGED.format(call=call),
        "needless-warning": _QUIET.format(call=call),
        "gain-shape": f"result = {call}\n" + _SHAPE.format(gain=gain),
        "false-poles": start + _REPORTED_POLES.format(M=_LOOPS[name]),
        "false-eigenvectors": start + _REPORTED_VECTORS.format(M=_LOOPS[name]),
    }
    if kind in on_conduct:
        return on_conduct[kind]
    if kind == "undecided":
        return None
    if IMPOSSIBLE & set(record.classes):
        return _refusal(record, call)
    check = _telling_check(problem, name)
    return None if check is None else start + check


def _refusal(record: Record, call: str) -> str:
    if not record.slip:
        return _REFUSES.format(call=call, name="")
    # A slip is a ValueError too, so the test has to know it by its first words.
    words = record.message.partition(": ")[2][:20]
    body = _REFUSES.format(call=call, name=" as refusal")
    return f"{body}\nassert {words!r} not in str(refusal.value)"


def _rows(matrix: list[list[float]]) -> str:
    if len(str(matrix)) <= _LONGEST_ROW:
        return str(matrix)
    return "[\n" + "".join(f"    {row},\n" for row in matrix) + "]"


def _plain(values: Any) -> list[complex]:
    return [z if z.imag else z.real for z in map(complex, values)]


def _telling_check(problem: Problem, name: str) -> str | None:
    sound = own_design(problem)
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

    for of_poles in _checks(problem, sound, name):
        check = f"{_IS_A_GAIN.format(G=name)}\n{of_poles}"
        fails_now = problem.F is None or not holds(check, problem)
        if fails_now and holds(check, sound.problem):
            return check
    return None


def _checks(problem: Problem, sound: Report, name: str) -> Iterator[str]:
    """The plainest first."""
    M = _LOOPS[name]
    poles = _plain(_requested(sound))
    reports = [sound] if problem.F is None else [sound, verify(problem)]
    radii = dict.fromkeys(poles, 0.0)
    for report in reports:
        for pole, row in zip(_requested(report), report.poles, strict=True):
            radii[pole] = max(radii.get(pole, 0.0), row.radius)
    yield _EIGENVALUES.format(M=M, discs=[(z, float(f"{radii[z]:.2g}")) for z in poles])
    sizes = np.array([abs(z) if z else 1.0 for z in poles])
    tol = max(float(problem.tol), 1e-14)  # `np.poly` is no more accurate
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
