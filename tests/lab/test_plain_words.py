"""Messages that a newcomer could misread, each on the smallest problem that draws it."""

from fractions import Fraction

import pytest
from examples import integrators

from kmverify import Region, explain, verify
from kmverify.lab import explanation_text, hardware_text, wording
from kmverify.lab.hardware import Word

A, B = integrators(2)


def words(found):
    return " ".join(str(found).split())


def test_a_rerun_that_does_not_pass_says_why():
    found = explain(A, B, [-1.23, -2], K=[2.46, 3.23], digits=1)
    assert "For your gain to 1 digit, the verdict is fail: it gives a pole at" in words(found)
    assert "miss" in found.to_dict()["reruns"]["digits"]["reason"]


def test_a_rerun_with_exact_poles_blames_the_blocks():
    zero, identity = [[0, 0], [0, 0]], [[1, 0], [0, 1]]
    K = [[1, Fraction(1, 10**60)], [0, 1]]
    report = verify(zero, identity, [-1, -1], K=K, blocks={-1: [1, 1]})
    line = words(explanation_text._why_not("it", report))
    assert "the poles are exact, but the blocks are" in line and "can join two" in line
    assert line.count("but") == 1


def test_a_region_that_the_unrounded_gain_misses_comes_first():
    found = explain(A, B, [-10, -20], K=[200, 30], fixed="Q5.10", region=Region(decay=14))
    text = words(found)
    assert text.startswith("The gain gives the requested poles, but even before rounding, a pole")
    assert "does not overflow, but even there a pole still lies outside the region" in text


def test_a_wrong_gain_is_sent_back_to_its_formula():
    found = explain(A, B, [-4, -5], K=[2, -3])
    assert found.next_step.startswith("Check the formula, and the A, B and poles")
    assert "margin of at most" not in words(found)
    observer = explain(A, poles=[-4, -5], C=[[1, 0]], L=[[1], [1]])
    assert "the A, C and poles" in observer.next_step


def test_the_distance_to_the_suggestion_is_a_percentage():
    found = explain(A, B, [-1, -3], K=[3, 9])  # ‖[3, 4]‖ is 5
    assert "It differs from yours by 5 in norm, or 100%." in words(found)
    assert wording.share(0.083) == "8.3%"
    assert wording.share(8e-10) == "8e-10 times the norm of the suggested gain"


def test_a_longer_word_that_fails_gets_a_sentence():
    line = hardware_text._length("in_region", Word(6, "Q5.0", but_not=(7,)))
    assert "6 (Q5.0)." in line and "with 7 bits it fails" in line


@pytest.mark.parametrize(
    ("options", "is_noted"),
    [
        ({"tol": 1e-50}, True),
        ({"tol": 1e-50, "atol": 1e-3}, False),
        ({"tol": 1e-10}, False),
        ({"tol": 0}, False),
        ({}, False),
    ],
)
def test_a_floor_that_overrides_tol_is_noted(options, is_noted):
    notes = " ".join(verify(A, B, [-1, -2], K=[2, 3], **options).notes)
    assert ("closer than 2e-12" in notes and "tol=0" in notes) == is_noted


def test_a_printed_gain_is_sent_to_explain_once():
    text = words(verify(A, B, [Fraction(-1, 3), -2], K=[0.667, 2.333]))
    assert "look cut short" in text and text.count("kmverify explain") == 1
