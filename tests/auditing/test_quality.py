"""Losses of quality are caught against a baseline, and chance raises no alarm."""

import json
from functools import partial

import numpy as np
import pytest
from audit_support import long

import kmverify
from kmverify.auditing import quality

OPTIONS = {"convention": "A-BK", "workers": 1, "shrink": 0, "timeout": 120, "compare": 0}


def diagonalising(A, B, poles, skew=0.0, waste=0.0):
    """For B = [I 0]. It has the best condition and the least departure, but for ``skew``."""
    M = np.diag(poles) + skew * np.eye(len(A), k=1)
    return np.vstack([A - M, np.full(len(A), waste)])


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    """A baseline of twelve plants whose last input does nothing."""
    path = tmp_path_factory.mktemp("quality") / "b.json"
    plants = np.random.default_rng(0).integers(-3, 4, (12, 2, 2)).tolist()
    cases = [
        {
            "case": k,
            "outcome": "pass",
            "problem": {"A": A, "B": [[1, 0, 0], [0, 1, 0]], "poles": [-4, -5]},
        }
        for k, A in enumerate(plants)
    ]
    heading = {"kind": "baseline", "format": 2, "seed": 0, "examples": 12}
    path.write_text(json.dumps(heading | {"cases": cases}))
    kmverify.audit(diagonalising, baseline=path, update_baseline=True, **OPTIONS | {"compare": 2})
    return path


def test_a_loss_fails_only_the_measures_aimed_at(guarded, tmp_path, monkeypatch):
    monkeypatch.setattr(quality, "best_design", None)  # the baseline has those that are compared
    options = OPTIONS | {"baseline": guarded, "compare": 2}
    skewed = kmverify.audit(partial(diagonalising, skew=0.75), out=tmp_path, **options)
    found = skewed.subjects[0].quality["condition"]
    # The eigenvectors (1, 0) and (3, -4)/5 have a sine of 4/5.
    assert (found.change, found.median) == pytest.approx((1.25, 1.25), 1e-3)
    assert (skewed.exit_code, found.worse, found.lost) == (1, 12, True)
    assert "the condition of the eigenvectors is worse on 12 of 12" in str(skewed)
    assert len(str(skewed).splitlines()) <= 12
    assert kmverify.verify(kmverify.load(skewed.subjects[0].worse[0].file))

    wasteful = partial(diagonalising, waste=50)
    assert kmverify.audit(wasteful, **options).exit_code == 1
    result = kmverify.audit(wasteful, aim="condition", **options)
    assert result and result.to_dict()["subjects"][0]["quality"]["gain"]["lost"]


@pytest.mark.parametrize(
    ("ratios", "lost"),
    [
        ([1.1] * 12 + [1] * 30, True),
        ([1.02] * 40, False),
        ([1.1] * 8, False),
        ([20] * 4 + [1] * 30, True),
        ([20] * 4 + [0.1] + [1] * 30, False),
        ([1e9] + [1] * 30, False),
        ([], False),
    ],
)
def test_what_is_a_clear_loss(ratios, lost):
    assert quality.standing(True, [], ratios).lost is lost


def test_noise_of_any_size_is_seldom_a_loss():
    rng = np.random.default_rng(0)
    runs = [np.exp(rng.normal(0, size, n)) for size in (0.05, 1, 3) for n in (8, 45) * 100]
    assert sum(quality.standing(True, [], ratios).lost for ratios in runs) <= 2


def ours(A, B, poles, **options):
    return kmverify.place(A, B, poles, **{"restarts": 1, "max_iterations": 30, **options}).K


def scipys(A, B, poles, **options):
    from scipy.signal import place_poles

    return place_poles(A, B, poles, **options).gain_matrix


def needlessly_large(A, B, poles):
    """It cancels the plant and then places the poles of another, much faster one."""
    detour = 30 * np.cos(np.arange(B.size)).reshape(B.T.shape)
    return detour + ours(A - B @ detour, B, poles, alpha=0)


@long
@pytest.mark.parametrize(
    ("routine", "spoilt", "measure"),
    [
        (ours, partial(ours, max_iterations=0), "condition"),
        (scipys, partial(scipys, maxiter=1), "condition"),
        (partial(ours, alpha=0), needlessly_large, "gain"),
    ],
)
def test_a_planted_loss_is_caught(routine, spoilt, measure, tmp_path):
    kmverify.audit(routine, baseline=tmp_path / "b.json", update_baseline=True, **OPTIONS)
    (subject,) = kmverify.audit(spoilt, baseline=tmp_path / "b.json", **OPTIONS).subjects
    assert subject.quality[measure].lost and subject.worse and subject.exit_code == 1


@long
def test_other_seeds_of_the_routine_raise_no_alarm(tmp_path):
    options = OPTIONS | {"baseline": tmp_path / "b.json"}
    kmverify.audit(ours, update_baseline=True, **options)
    results = {seed: kmverify.audit(partial(ours, seed=seed), **options) for seed in range(1, 21)}
    assert {seed: result for seed, result in results.items() if not result} == {}
