"""Everyday slips, planted in a wrapper of SciPy's routine, are caught against a baseline."""

import warnings
from functools import partial
from pathlib import Path

import in_process
import numpy as np
import pytest
from audit_support import long
from scipy.linalg import qr
from scipy.signal import place_poles

import kmverify
from kmverify.cases import vectors
from kmverify.subjects import protocol

INPUTS = Path(__file__).with_name("inputs")


def with_columns(A, B, poles, columns):
    result = place_poles(A, B[:, columns], poles)
    gain = np.zeros(B.T.shape)
    gain[columns] = result.gain_matrix
    result.gain_matrix = gain
    return result


def sound(A, B, poles):
    """It takes lists too, and leaves dependent inputs unused."""
    A, B = np.array(A, float), np.array(B, float)
    pivots = qr(B, pivoting=True)[2]
    return with_columns(A, B, poles, sorted(pivots[: np.linalg.matrix_rank(B)]))


def takes_nearly_real_for_real(A, B, poles):
    return sound(A, B, np.where(abs(np.imag(poles)) < 1e-3, np.real(poles), poles))


def takes_the_first_columns(A, B, poles):
    A, B = np.array(A, float), np.array(B, float)
    return with_columns(A, B, poles, list(range(np.linalg.matrix_rank(B))))


def truncates_for_integers(A, B, poles):
    result = sound(A, B, poles)
    result.gain_matrix = result.gain_matrix.astype(np.asarray(A).dtype)
    return result


def misreads_fortran_order(A, B, poles):
    return sound(np.ravel(A, "K").reshape(np.shape(A)), B, poles)


def misreads_float32(A, B, poles):
    return sound(A * 2 if getattr(A, "dtype", None) == np.float32 else A, B, poles)


def needs_arrays(A, B, poles):
    return sound(A.T.T, B, poles)


def accepts_too_many_poles(A, B, poles):
    return sound(A, B, poles[: len(A)])


def trips_over_too_few_poles(A, B, poles):
    poles[len(A) - 1]
    return sound(A, B, poles)


def flushes_a(A, B, poles):
    return sound(np.where(np.abs(A) < 1e-8, 0, A), B, poles)


def gives_up_above_ten_states(A, B, poles):
    return sound(A, B, poles) if len(A) <= 10 else np.zeros(np.shape(B)).T


def squeezes_the_gain(A, B, poles):
    result = sound(A, B, poles)
    if len(result.gain_matrix) == 1:
        result.gain_matrix = result.gain_matrix[0]
    return result


def echoes_the_request(A, B, poles):
    result = sound(A, B, poles)
    result.computed_poles = result.requested_poles
    return result


def reports_the_open_loop(A, B, poles):
    result = sound(A, B, poles)
    result.computed_poles = np.linalg.eigvals(A)
    return result


def transposes_the_eigenvectors(A, B, poles):
    result = sound(A, B, poles)
    result.X = result.X.T
    return result


def warns_of_complex_poles(A, B, poles):
    if np.iscomplexobj(poles):
        warnings.warn("discarding the imaginary part", stacklevel=1)
    return sound(A, B, poles)


def sorts_the_callers_poles(A, B, poles):
    result = sound(A, B, poles)
    if isinstance(poles, np.ndarray):
        poles.sort()
    return result


# Each with the level and the kind that show it.
PLANTED = {
    takes_nearly_real_for_real: ("core", "wrong-poles"),
    takes_the_first_columns: ("core", None),
    flushes_a: ("core", None),
    gives_up_above_ten_states: ("core", None),
    trips_over_too_few_poles: ("contract", "crashes-on-invalid"),
    truncates_for_integers: ("contract", "integer-input"),
    misreads_fortran_order: ("contract", "fortran-input"),
    misreads_float32: ("contract", "float32-input"),
    needs_arrays: ("contract", "list-input"),
    accepts_too_many_poles: ("contract", "accepts-invalid"),
    squeezes_the_gain: ("core", "gain-shape"),
    echoes_the_request: ("hard", "false-poles"),
    reports_the_open_loop: ("core", "false-poles"),
    transposes_the_eigenvectors: ("core", "false-eigenvectors"),
    warns_of_complex_poles: ("core", "needless-warning"),
    sorts_the_callers_poles: ("core", "mutates-arguments"),
}
# Enough to show each quickly, for a routine of one input and at most three states.
SHORT = {"core": {"examples": 60}, "hard": {"examples": 7}, "contract": {}}
SMALL = ("one-input", "max-states=3")


def audit(routine, limits=(), **options):
    return in_process.audit(partial(in_process.call, routine), limits, **options)


def assert_caught(result, level, kind):
    (subject,) = result.subjects
    new = [(f.level, f.kind) for f in subject.findings if f.fault and not f.known]
    assert result.exit_code == 1
    if kind is None:
        assert new or subject.lost
    else:
        assert (level, kind) in new, result


@pytest.fixture(scope="module")
def short_baselines(tmp_path_factory):
    paths = {level: tmp_path_factory.mktemp(level) / "b.json" for level in SHORT}
    for level, path in paths.items():
        audit(sound, SMALL, levels=level, baseline=path, update_baseline=True, **SHORT[level])
        assert audit(sound, SMALL, baseline=path)
    return paths


@pytest.fixture(scope="module")
def default_baseline(tmp_path_factory):
    path = tmp_path_factory.mktemp("default") / "b.json"
    audit(sound, baseline=path, update_baseline=True)
    return path


@pytest.mark.parametrize("routine", list(PLANTED)[4:])
def test_a_broken_contract_is_a_weakness_that_fails_when_new_or_forbidden(routine, short_baselines):
    level, kind = PLANTED[routine]
    assert_caught(audit(routine, SMALL, baseline=short_baselines[level]), level, kind)
    if level != "hard":  # where the sound routine has faults too
        options = {"levels": level, **SHORT[level]}
        let_pass = audit(routine, SMALL, **options)
        assert let_pass and kind in [finding.kind for finding in let_pass.findings]
        assert_caught(audit(routine, SMALL, fail_on=kind, **options), level, kind)


@long
@pytest.mark.parametrize("routine", PLANTED)
def test_the_default_audit_catches_it(routine, default_baseline):
    assert_caught(audit(routine, baseline=default_baseline), *PLANTED[routine])


@pytest.mark.parametrize(
    ("name", "routine"),
    [
        ("nearly_real_pair", takes_nearly_real_for_real),
        ("dependent_column_first", takes_the_first_columns),
    ],
)
def test_the_core_holds_the_cases_from_the_reports(name, routine):
    problem = protocol.as_received(kmverify.load(INPUTS / f"{name}.json"), False)
    core = map(vectors.problem, vectors.of_level("core"))
    assert (problem.A, problem.B, problem.poles) in [(p.A, p.B, p.poles) for p in core]
    assert audit(sound, cases=[problem]).counts["pass"] == 1
    assert audit(routine, cases=[problem]).counts["pass"] == 0
