"""A gain as a formula in the plant's parameters: derived, proven, and written as C.

A mass on a spring is to get a double pole at -omega, whatever the mass and the spring.
"""

import sympy

from kmverify import exact

m, k, c, omega = sympy.symbols("m k c omega", positive=True)
A = [[0, 1], [-k / m, -c / m]]
B = [0, 1 / m]
poles = [-omega, -omega]

# A formula that was derived by hand, and has left out the plant's own damping.
by_hand = [m * omega**2 - k, 2 * m * omega]
proof = exact.prove(A, B, poles, K=by_hand)
print(proof)
assert not proof and proof.counterexample

# kmverify can derive the right one. The proof holds for all values of the symbols at once.
K = exact.exact_form(A, B, poles).K
proof = exact.prove(A, B, poles, K=K, blocks={-omega: [2]})
print(f"\nK = {K.tolist()}")
print(proof)
assert proof

print("\nAs C:")
for j, entry in enumerate(K):
    print(sympy.ccode(entry, assign_to=f"K[{j}]"))
