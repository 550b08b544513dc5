"""`kmverify.watch`, on the double integrator, where the poles -1 and -2 take K = [2 3]."""

import functools
import inspect
import pickle
import sys
import threading
import warnings
from decimal import Decimal
from fractions import Fraction
from types import SimpleNamespace

import mpmath
import numpy as np
import pytest
import scipy.signal
import sympy
from scipy.signal import place_poles as imported_earlier

from kmverify import InputError, watch

A, B, POLES = np.array([[0.0, 1], [0, 0]]), np.array([[0.0], [1]]), [-1, -2]


def by_hand(A, B, poles):
    return [[poles[0] * poles[1], -poles[0] - poles[1]]]


def verdicts(calls):
    return [call.outcome for call in calls]


def test_a_routine_is_caught_under_every_name_and_only_inside():
    bound = functools.partial(imported_earlier, A, B)
    with watch() as calls:
        line = sys._getframe().f_lineno + 1
        result = imported_earlier(A, B, POLES)
        assert len(calls) == 1
        scipy.signal.place_poles(poles=[-1 + 1j, -1 - 1j], B=B, A=A)
        bound([-3, -4])
    bound([-5, -6])
    assert verdicts(calls) == ["pass"] * 3 and all(calls)
    first = calls[0]
    assert (first.routine, first.file, first.line) == ("scipy.signal.place_poles", __file__, line)
    assert np.array_equal(first.problem.K, result.gain_matrix)
    assert calls[1].problem.poles == (-1 + 1j, -1 - 1j)
    assert pickle.loads(pickle.dumps(first)).verdict == "pass"


def test_a_wrapper_counts_once():
    control = pytest.importorskip("control")
    from control.matlab import acker

    with watch() as calls:
        control.place(A, B, POLES)
        acker(A, [0, 1], POLES)
    assert [call.routine for call in calls] == ["control.place", "control.place_acker"]
    assert all(calls)


def test_the_program_sees_no_difference():
    def noisy(A, B, poles, scale=1, *, shift=0):
        warnings.warn("careful", stacklevel=2)
        if not poles:
            raise KeyError("no poles")
        return gain

    gain, code, signature = [[2, 3]], noisy.__code__, inspect.signature(noisy)
    with watch(noisy, convention="A-BK") as calls, pytest.warns(match="careful") as caught:
        assert noisy(A, B, POLES) is gain
        assert inspect.signature(noisy) == signature
        with pytest.raises(KeyError, match="no poles"):
            noisy(A, B, [])
        with pytest.raises(TypeError, match="noisy"):
            noisy()
    assert {warning.filename for warning in caught} == {__file__}
    assert verdicts(calls) == ["pass"]
    assert noisy.__code__ is code and not vars(noisy)


def test_the_convention_decides_and_is_never_guessed():
    for convention, verdict in (("A-BK", "pass"), ("A+BF", "fail")):
        with watch(by_hand, convention=convention) as calls:
            by_hand(A, B, POLES)
        assert verdicts(calls) == [verdict]
    with pytest.raises(InputError, match="sign convention"), watch(by_hand):
        pass
    with pytest.raises(InputError, match="cannot watch"), watch("math:plac", convention="A-BK"):
        pass


def test_arguments_are_taken_before_the_routine_overwrites_them():
    def in_place(A, B, poles):
        A -= B @ [[2, 3]]
        return [[2, 3]]

    with watch(in_place, convention="A-BK") as calls:
        in_place(A.copy(), B, POLES)
    assert verdicts(calls) == ["pass"]


@pytest.mark.parametrize(
    "poles",
    [
        [Fraction(-1, 3), Fraction(-1, 7)],
        [Decimal("-0.1"), Decimal("-0.3")],
        [sympy.Rational(-1, 3), sympy.Integer(-2)],
        [mpmath.mpf(-0.25), mpmath.mpf(-8)],
        [mpmath.mpc(-0.5, 2), mpmath.mpc(-0.5, -2)],
        np.array([-1 - 2.0**-25, -2], np.longdouble),
    ],
)
def test_numbers_are_recorded_exactly(poles):
    with watch(by_hand, convention="A-BK", tol=0) as calls:
        by_hand(A, B, poles)
    assert verdicts(calls) == ["pass"]


def test_methods_systems_blocks_and_callables_without_code(monkeypatch):
    class Designer:
        def place(self, system, poles, blocks=None):
            return SimpleNamespace(K=np.zeros((2, 2)))

    module = SimpleNamespace(solve=functools.partial(by_hand))
    monkeypatch.setitem(sys.modules, "compiled", module)
    system, solve = SimpleNamespace(A=A, B=np.eye(2), C=None), module.solve
    with watch(Designer.place, "compiled:solve", convention="A-BK") as calls:
        Designer().place(system, [0, 0], blocks={0: [2]})
        Designer().place(system, [0, 0], {0: [1, 1]})
        module.solve(A, B, POLES)
    assert verdicts(calls) == ["pass", "fail", "pass"]
    assert module.solve is solve


@pytest.mark.parametrize(
    ("result", "outcome", "message"),
    [
        (None, "bad-input", "returned no gain"),
        (object(), "bad-input", "not a number or an array"),
        ([[1, 2, 3]], "bad-input", "K must be 1×2"),
        (np.array([[np.nan, 1]]), "fail", "not finite"),
    ],
)
def test_a_result_that_is_no_gain_is_reported_and_stops_nothing(result, outcome, message):
    def odd(A, B, poles):
        return result

    with watch(odd, convention="A-BK") as calls:
        assert odd(A, B, POLES) is result
    assert verdicts(calls) == [outcome] and message in repr(calls[0]) and not calls[0]


def test_threads_and_overlapping_watches():
    first, second, code = watch(), watch(), imported_earlier.__code__
    with first as outer, second as inner:
        thread = threading.Thread(target=lambda: imported_earlier(A, B, POLES))
        thread.start()
        thread.join()
    assert [call.file for call in (*outer, *inner)] == [__file__] * 2
    assert imported_earlier.__code__ is code


def test_the_time_domain_is_passed_on_when_the_call_states_it():
    control = pytest.importorskip("control")
    pytest.importorskip("slycot")

    def from_system(system, poles):
        return by_hand(system.A, system.B, poles)

    poles = [-0.25, -0.5]  # stable in both domains
    with watch(from_system, convention="A-BK") as calls:
        control.place_varga(A, B, poles, True)
        control.place_varga(A, B, [0.25, 0.5])  # a sampled design that leaves dtime alone
        from_system(control.ss(A, B, [1, 0], 0, dt=0.1), poles)
        from_system(scipy.signal.StateSpace(A, B, [1, 0], 0), [0.25, 0.5])
    assert [call.time for call in calls] == ["discrete"] * 3 + ["continuous"]
    assert all(calls)


def test_a_descriptor_matrix_counts_and_an_observer_is_not_misjudged():
    """With E = diag(1, 2), the gain must be twice that of the plain double integrator."""

    def of_system(system, poles, factor=2, observer=False):
        return factor * np.array([[2, 3]])

    def by_keyword(A, B, poles, E=None, alpha=None):
        return [[4, 6]]

    system = SimpleNamespace(A=A, B=B, C=[[1, 0]], E=np.diag([1, 2]))
    by_keyword.partial = True
    with watch(of_system, by_keyword, convention="A-BK") as calls:
        of_system(system, POLES)
        of_system(system, POLES, factor=1)
        of_system(system, POLES, observer=True)
        by_keyword(A, B, POLES, E=system.E)
        by_keyword(A, B, POLES, E=system.E, alpha=-5)
        by_keyword(A, B, POLES, E=210e9)
    assert verdicts(calls) == ["pass", "fail", "bad-input", "pass", "pass", "fail"]


def test_data_frames_are_read_by_position_whatever_their_labels():
    pandas = pytest.importorskip("pandas")

    def on_frames(A, B, poles):
        return pandas.DataFrame([[6, 11, 6]], columns=["J", "K", "L"])

    chain = pandas.DataFrame(np.eye(3, k=1), columns=["A", "B", "C"])
    with watch(on_frames, convention="A-BK") as calls:
        on_frames(chain, pandas.DataFrame([0, 0, 1]), pandas.Series([-1, -2, -3]))
    assert verdicts(calls) == ["pass"]


@pytest.mark.parametrize(
    ("result", "outcome", "words"),
    [
        ((2, 3), "pass", ""),
        (((2, 3),), "pass", ""),
        ((np.array([[2, 3]]), np.eye(2), np.array([-1, -2])), "pass", "item [0]"),
        (({"steps": 1}, [2, 3]), "pass", "item [1]"),
        ((np.array([[2, 4]]), None), "fail", "item [0]"),
        (([2, 3], [-1, -2]), "bad-input", "2 of its items"),
        ((np.eye(2), "done"), "bad-input", "none of its items"),
    ],
)
def test_a_tuple_is_judged_by_its_one_item_that_fits(result, outcome, words):
    def several(A, B, poles):
        return result

    with watch(several, convention="A-BK") as calls:
        several(A, B, POLES)
    assert verdicts(calls) == [outcome] and words in repr(calls[0])


def test_too_few_poles_are_not_met_with_advice_to_keep_modes():
    def short(A, B, poles):
        return [[2, 3]]

    with watch(short, convention="A-BK") as calls:
        short(A, B, [-1])
    assert "needs 2 poles" in calls[0].message and "keep" not in calls[0].message
