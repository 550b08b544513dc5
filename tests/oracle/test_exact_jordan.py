"""Jordan chains of matrices that are built from companion matrices and then mixed."""

import numpy as np
import pytest
import sympy
from sympy import Matrix

import kmverify
from kmverify import exact

s, z = sympy.symbols("s z")
QUINTIC = s**5 - s - 1  # its Galois group is S₅, so its roots have no radicals
CASES = [
    {s: [1]},
    {s - sympy.Rational(1, 3): [3, 2, 2], s + 2: [1]},
    {s**2 + s + 1: [2, 1], s**2 - 2: [2]},
    {QUINTIC: [2, 1], s: [1]},
]


def mixed(structure):
    cells = [Matrix.companion(sympy.Poly(q**p, s)) for q, sizes in structure.items() for p in sizes]
    M = sympy.diag(*cells)
    shear = Matrix(np.triu(np.random.default_rng(0).integers(-1, 2, M.shape), 1)) + M**0
    T = (shear * shear.T).to_DM().to_field()
    return (T * M.to_DM().to_field() * T.inv()).to_Matrix()


@pytest.mark.parametrize("structure", CASES)
def test_structure(structure):
    assert exact.jordan_structure(mixed(structure)) == structure


@pytest.mark.parametrize("structure", CASES[:3])
def test_chains_in_radicals(structure):
    M = mixed(structure)
    chains = exact.jordan_chains(M)
    assert chains.blocks == {
        root: sizes for q, sizes in structure.items() for root in sympy.roots(q)
    }
    assert (M * chains.X - chains.X * chains.Lambda).expand().is_zero_matrix
    assert chains.X.to_DM(extension=True).to_field().rank() == M.rows


def test_chains_without_radicals():
    M = mixed(CASES[3])
    chains = exact.jordan_chains(M)
    roots = [root for root in chains.blocks if root != 0]
    assert [chains.blocks[root] for root in roots] == [[2, 1]] * 5
    # With every root renamed z, the identity must hold modulo the quintic.
    X, Lambda = (N.xreplace(dict.fromkeys(roots, z)) for N in (chains.X, chains.Lambda))
    modulus = sympy.Poly(QUINTIC.subs(s, z))
    assert all(sympy.Poly(x, z).rem(modulus).is_zero for x in M * X - X * Lambda)
    values = dict(zip(roots, sympy.Poly(QUINTIC).nroots(), strict=True))
    columns = np.array(chains.X.xreplace(values).expand().tolist(), complex)
    assert np.linalg.matrix_rank(columns / np.linalg.norm(columns, axis=0)) == 16


def test_a_float_is_not_moved_to_a_nearby_rational():
    assert list(exact.jordan_structure([[0.1, 1], [0, "0.1"]]).values()) == [[1], [1]]
    assert list(exact.jordan_structure([[0.1, 1e-300], [0, 0.1]]).values()) == [[2]]


@pytest.mark.parametrize(
    ("M", "cause"), [([[1, 2]], "square"), ([[1j]], "real"), ([[sympy.sqrt(2)]], "rational")]
)
def test_bad_matrices(M, cause):
    for function in (exact.jordan_structure, exact.jordan_chains):
        with pytest.raises(kmverify.InputError, match=cause):
            function(M)
