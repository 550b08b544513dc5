"""Scripts are parsed and never run, and what is read is what MATLAB would hold."""

from fractions import Fraction

import pytest

import kmverify
from kmoracle.arithmetic.errors import InputError
from kmverify import load
from kmverify.files import script
from kmverify.files.variables import Unusable

TYPED = """\
%% Double integrator, with 'quotes' and [brackets
clear; clc; close all
format long
%{
A = [9 9; 9 9];
%}
A = [ 0, 1   % position
      0  0 ];
B = [0 1]';  name = 'cart; it''s 100% mine';
poles = [-1+1i, ...  the upper one
         -1-1i].';
K = [2 2]
sys = ss(A, B, [1 0], 0);
disp(eig(A - B*K)')
for t = 1:3
    x = expm(A*t);
end
"""


def test_a_typed_script(tmp_path):
    (tmp_path / "cart.m").write_text(TYPED)
    problem = kmverify.load(tmp_path / "cart.m")
    assert problem == kmverify.Problem([[0, 1], [0, 0]], [0, 1], [-1 + 1j, -1 - 1j], K=[2, 2])
    assert problem.about == {"name": "cart; it's 100% mine"}


@pytest.mark.parametrize(
    ("literal", "value"),
    [
        ("[1 -2]", [[1, -2]]),
        ("[1 - 2]", [[-1]]),
        ("[1-2]", [[-1]]),
        ("[1- 2]", [[-1]]),
        ("[1 , -2]", [[1, -2]]),
        ("[-1 +2i]", [[-1, 2j]]),
        ("[-1 + 2i]", [[-1 + 2j]]),
        ("[(1 -2)]", [[-1]]),
        ("[1 2i]'", [[1], [-2j]]),
        ("[1 2i].'", [[1], [2j]]),
        ("[2i' 2i.']", [[-2j, 2j]]),
        ("[1. 2.]'", [[1], [2]]),
        ("1/2i", [[-0.5j]]),
        ("1/2*i", [[0.5j]]),
        ("[1/3 1D-3 .5e1]", [[Fraction(1, 3), 0.001, 5]]),
        ("-[1 2; 3 4;]", [[-1, -2], [-3, -4]]),
        ("1e3*[1 2]/4", [[250, 500]]),
        ("[[1; 2] [3; 4]]", [[1, 3], [2, 4]]),
        ("[[1, 2], [3, 4]]", [[1, 2, 3, 4]]),
        ("[1 2 ...\n 3]", [[1, 2, 3]]),
        ("[1 2\n\n 3 4]", [[1, 2], [3, 4]]),
        ("[\u22121 \u22122]", [[-1, -2]]),
    ],
)
def test_literals(literal, value):
    assert script.read(f"x = {literal};") == {"x": value}


@pytest.mark.parametrize(
    "text",
    [
        "A = eye(2)",
        "A = [1 2]; A(1) = 3",
        "A = [1 2]; A = A'",
        "A = [1 2]; A += 1",
        "A = 1; [A, B] = ssdata(sys)",
        "A = 1; if false, A = 2; end",
        "A = 1; if (false) A = 2; end",
        "A = 1; for A = 1:3, end",
        "A = 1; return\nA = 2",
        "A = 1; global A",
        "global A; A = 1",
        "A = 1; if x, return, end; A = 2",
        "A = 1; if x if y, end; A = 2; end",
        "A = 1; for k = 1:2, x = y(end); A = 2; end",
        "A = 1; do x = 1; A = 2; until x",
        "A = 1; try, A = 2; catch, end",
        "A = 1; syms A",
        "function f(A)",
        "function f\nA = 1; g(1)\nfunction g(x)\nA = 2;\nend\nend",
        "i = 2; A = 1 + i",
        "A = 1:3",
        "A = 2^3",
        "A = [1 2] * [3; 4]",
        "A = [1 2; 3]",
        "A = 1/0",
        "A = 1e999",
        "A = 1e-200 * 1e-200",
        "A = 0x10",
        "A = system('echo')",
    ],
)
def test_a_value_that_takes_running_is_never_guessed(text):
    found = script.read(text)["A"]
    assert isinstance(found, Unusable)
    assert "line" in found.reason


@pytest.mark.parametrize(
    "text",
    [
        "A = 1\neval('A = 2')",
        "A = 1\nx = evalc('A = 2');",
        "A = 1\nload other.mat",
        "A = 1\nother_script",
        "A = 1\nother_script()",
        "A = 1\nif x, other_script end",
        "A = 1; function f(x)\nassignin('base', 'A', 2)",
        "A = 1\nA++",
        "A = 1\nB = A = 2",
        "A = 1\ndisp(A = 2)",
        "A = 1\nclear A*",
        "A = 1\nif x, clear A, end",
        "A = 1\nB = [1 2",
        "A = 1\nB = 1]",
        "A = 1\nB = 'text",
        "A = 1\n%{\nA = 2",
    ],
)
def test_a_statement_with_hidden_effects_stops_the_reading(text):
    with pytest.raises(InputError, match="line 2"):
        script.read(text)


@pytest.mark.parametrize(
    "text",
    [
        "for k = 1:3, x(k) = k; end\nA = 1",
        "if x, disp(1), else hold on, end; A = 1",
        "A = 1\nfunction A = local(x)\nif x, A = 2; end\nload other\nend",
        "1;\nfunction local(A)\nA = 2;\nendfunction\nA = 1",
        "function main\nA = 1;\nend\nfunction other\nA = 2;\nend",
        'x = "C:\\"; A = 1; % the " that Octave would take',
        'cd("C:\\data\\"); A = 1; y = ["D:\\", "e"];',
        'printf("\\"%s\\"; A = 2\\n", x); A = 1; y = "a\\", b";',
    ],
)
def test_what_is_sure_to_run_once_is_read(text):
    assert script.read(text)["A"] == [[1]]


def test_later_statements_win():
    assert script.read("A = 1; B = 2; clear B; A = 3; s.x = 1; s = 2") == {"A": [[3]], "s": [[2]]}
    assert script.read("A = 1; clear all; s.A = 2") == {"s.A": [[2]]}


def test_a_computed_plant_is_named_before_the_choice_of_gain(tmp_path):
    text = "m = 2; A = [0 1; 0 1/m]; B = [0; 1]; C = [1 0]; K = place(A, B, p); L = lqe(A, C);"
    (tmp_path / "both.m").write_text(text)
    with pytest.raises(InputError, match=r"A is computed.*kmverify run"):
        load(tmp_path / "both.m")
