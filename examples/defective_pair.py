"""The paper's method, for a complex pair that is repeated and defective.

Four states and two inputs get the poles -1 ± j twice, with one Jordan block of size 2 for each.
SciPy and MATLAB cannot be asked for that. We find the gain three times: in float64, exactly, and to
100 digits. Each one is checked.
"""

import sympy

import kmverify
from kmverify import exact

A = [[0, 1, 0, 0], [0, 0, 1, 0], [1, 2, 0, 1], [0, 1, 0, 3]]
B = [[0, 0], [0, 0], [1, 0], [0, 1]]
pole = -1 + 1j
poles = [pole, pole, pole.conjugate(), pole.conjugate()]
blocks = {pole: [2]}  # the conjugate gets the same blocks

# Not every structure can be had. That depends on the controllability indices.
print("The controllability indices are", exact.controllability_indices(A, B))
print("The possible structures are", list(exact.admissible_structures(A, B, poles)))

# In float64. `place` searches the free parameter for well-conditioned chains, and judges its gain.
design = kmverify.place(A, B, poles, blocks)
print("\nIn float64, K =", design.K.round(4).tolist())
print(design.report)
assert design.report

# Exactly. Almost any parameter gives a right gain, and a rational one gives a rational gain.
form = exact.exact_form(A, B, poles, blocks, parameter={pole: [[1, 0], [1, 1]]})
print("\nExactly, K =", form.K.tolist())
closed_loop = sympy.Matrix(A) - sympy.Matrix(B) * form.K
assert (closed_loop * form.X - form.X * form.Lambda).expand().is_zero_matrix
report = kmverify.verify(A, B, poles, K=form.K, blocks=blocks, tol=0)  # tol=0 demands equality
print(report.verdict, "-", report.headline)
assert report.exact

# To 100 digits. A block of size 2 takes the square root of an error, so the poles keep about 50.
precise = exact.precise_form(A, B, poles, blocks, digits=100)
report = kmverify.verify(A, B, poles, K=precise.K, blocks=blocks, digits=100)
print("\nAt 100 digits, the backward error is", report.backward_error)
print("and the pole error is", report.pole_error)
assert report and report.pole_error.upper < 1e-45
