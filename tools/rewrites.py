"""Rewrite three routines without changing their algebra, and audit each against its baseline.

    python tools/rewrites.py [scipy] [sylvester] [ackermann]

The exit code is 1 if any rewrite raises an alarm.
"""

import ast
import sys
import tempfile
from functools import partial, reduce
from pathlib import Path

import in_process
import mutating
import numpy as np
import scipy.linalg

# Rewrites that suit any routine


def renumbered(routine, order_of):
    """It solves the problem with the states in another order, and puts the result back."""

    def place(A, B, poles):
        if np.shape(A) != (len(B), len(B)):
            return routine(A, B, poles)
        order = order_of(len(A))
        result = routine(np.asarray(A)[np.ix_(order, order)], np.asarray(B)[order], poles)
        back = np.argsort(order)
        if isinstance(result, np.ndarray):
            return result[:, back]
        result.gain_matrix = result.gain_matrix[:, back]
        result.X = result.X[back]
        return result

    return place


def backwards(n):
    return np.arange(n)[::-1]


def rotated(n):
    return np.roll(np.arange(n), 1)


def with_inputs_scaled(routine):
    def place(A, B, poles):
        result = routine(A, 3 * np.asarray(B), poles)
        if isinstance(result, np.ndarray):
            return 3 * result
        result.gain_matrix = 3 * result.gain_matrix
        return result

    return place


# SciPy's routine, with the calls of one function replaced


class Calling(ast.NodeTransformer):
    def __init__(self, replacements):
        self.replacements = replacements
        self.replaced = set()

    def visit_Call(self, node):
        self.generic_visit(node)
        name = ast.unparse(node.func)
        if name in self.replacements:
            self.replaced.add(name)
            node.func = ast.parse(f"REWRITTEN[{name!r}]", mode="eval").body
        return node


def calling(replacements):
    transform = Calling(replacements)
    routine = mutating.place_poles().routine(transform=transform)
    assert transform.replaced == set(replacements), "this SciPy does not make that call"
    routine.__globals__["REWRITTEN"] = replacements
    return routine


def numpy_qr(M, mode):
    return np.linalg.qr(np.asarray_chkfinite(M), "complete")


def reversed_dot(X, Y):
    """The same sums, taken from the other end."""
    return np.ascontiguousarray(X[..., ::-1]) @ np.ascontiguousarray(Y[::-1])


def by_inverse(M, Y):
    return np.linalg.inv(M) @ Y


def by_lu(M, Y):
    np.linalg.inv(M)  # which raises if M is singular, as `solve` does
    return scipy.linalg.lu_solve(
        scipy.linalg.lu_factor(M.T, check_finite=False), Y, 1, False, False
    )


def plain_norm(x):
    return np.sqrt(np.sum(abs(x) ** 2))


def scipy_rewrites():
    original = mutating.place_poles().routine()
    return original, {
        "NumPy's QR": calling({"s_qr": numpy_qr}),
        "SciPy's SVD, by gesvd": calling(
            {"np.linalg.svd": partial(scipy.linalg.svd, lapack_driver="gesvd")}
        ),
        "an inverse for solve": calling({"np.linalg.solve": by_inverse}),
        "the LU of the transpose for solve": calling({"np.linalg.solve": by_lu}),
        "products summed backwards": calling({"np.dot": reversed_dot}),
        "a norm written out": calling({"np.linalg.norm": plain_norm}),
        "SciPy's eig and det": calling(
            {"np.linalg.eig": scipy.linalg.eig, "np.linalg.det": scipy.linalg.det}
        ),
        "states in reverse": renumbered(original, backwards),
        "states rotated": renumbered(original, rotated),
        "B scaled by 3": with_inputs_scaled(original),
    }


# A Sylvester method: AX - XΛ = BG, and K = GX⁻¹


def checked(A, B, poles):
    A, B = np.asarray_chkfinite(A, float), np.asarray_chkfinite(B, float)
    poles = np.asarray_chkfinite(poles, complex)
    if A.shape != (len(poles), len(poles)) or len(B) != len(A):
        raise ValueError("the sizes do not fit")
    if not np.array_equal(np.sort(poles), np.sort(poles.conj())):
        raise ValueError("a pole lacks its conjugate")
    return A, B, poles


def real_form(poles):
    blocks = [[[z.real]] for z in poles if z.imag == 0]
    blocks += [[[z.real, z.imag], [-z.imag, z.real]] for z in poles if z.imag > 0]
    return scipy.linalg.block_diag(*blocks)


def bartels_stewart(A, Lambda, C):
    return scipy.linalg.solve_sylvester(A, -Lambda, C)


def transposed(A, Lambda, C):
    return scipy.linalg.solve_sylvester(-Lambda.T, A.T, C.T).T


def negated(A, Lambda, C):
    return scipy.linalg.solve_sylvester(-A, Lambda, -C)


def kronecker(A, Lambda, C):
    identity = np.eye(len(A))
    whole = np.kron(A, identity) - np.kron(identity, Lambda.T)
    return np.linalg.solve(whole, C.ravel()).reshape(C.shape)


def by_qr(M, Y):
    Q, R = np.linalg.qr(M)
    return scipy.linalg.solve_triangular(R, Q.T @ Y)


def sylvester(A, B, poles, equation=bartels_stewart, solve=np.linalg.solve, scale=1.0):
    A, B, poles = checked(A, B, poles)
    G = scale * np.random.default_rng(0).normal(size=B.T.shape)
    X = equation(A, real_form(poles), B @ G)
    return solve(X.T, G.T).T


def sylvester_rewrites():
    return sylvester, {
        "the transposed equation": partial(sylvester, equation=transposed),
        "the negated equation": partial(sylvester, equation=negated),
        "a Kronecker product": partial(sylvester, equation=kronecker),
        "an inverse for solve": partial(sylvester, solve=by_inverse),
        "a QR for solve": partial(sylvester, solve=by_qr),
        "the LU of the transpose for solve": partial(sylvester, solve=by_lu),
        "G scaled by 7": partial(sylvester, scale=7.0),
        "states in reverse": renumbered(sylvester, backwards),
        "states rotated": renumbered(sylvester, rotated),
        "B scaled by 3": with_inputs_scaled(sylvester),
    }


# Ackermann's formula


def by_powers(A, poles):
    coefficients = np.poly(poles).real[::-1]
    return sum(c * np.linalg.matrix_power(A, k) for k, c in enumerate(coefficients))


def by_horner(A, poles):
    identity = np.eye(len(A))
    return reduce(lambda P, c: P @ A + c * identity, np.poly(poles).real, 0 * A)


def by_factors(A, poles):
    return reduce(np.matmul, [A - z * np.eye(len(A)) for z in poles]).real


def krylov_by_powers(A, B):
    return np.hstack([np.linalg.matrix_power(A, k) @ B for k in range(len(A))])


def krylov_by_steps(A, B):
    columns = [B]
    while len(columns) < len(A):
        columns.append(A @ columns[-1])
    return np.hstack(columns)


def last_row_first(M, Y):
    return np.linalg.solve(M.T, np.eye(len(M))[-1])[None] @ Y


def ackermann(A, B, poles, polynomial=by_powers, krylov=krylov_by_powers, solve=np.linalg.solve):
    A, B, poles = checked(A, B, poles)
    reach = krylov(A, B)
    if np.linalg.matrix_rank(reach) < len(A):
        raise ValueError("the pair is not reachable")
    return solve(reach, polynomial(A, poles))[-1:]


def ackermann_rewrites():
    return ackermann, {
        "Horner's rule": partial(ackermann, polynomial=by_horner),
        "a product of factors": partial(ackermann, polynomial=by_factors),
        "the poles in reverse": lambda A, B, poles: ackermann(A, B, poles[::-1]),
        "Krylov columns step by step": partial(ackermann, krylov=krylov_by_steps),
        "the last row first": partial(ackermann, solve=last_row_first),
        "an inverse for solve": partial(ackermann, solve=by_inverse),
        "the LU of the transpose for solve": partial(ackermann, solve=by_lu),
        "states in reverse": renumbered(ackermann, backwards),
        "states rotated": renumbered(ackermann, rotated),
        "B scaled by 3": with_inputs_scaled(ackermann),
    }


ROUTINES = {
    "scipy": (scipy_rewrites, ()),
    "sylvester": (sylvester_rewrites, ()),
    "ackermann": (ackermann_rewrites, ("one-input",)),
}


def main() -> int:
    tried = alarms = 0
    for name in sys.argv[1:] or ROUTINES:
        make, limits = ROUTINES[name]
        original, rewrites = make()
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "baseline.json")
            answer = partial(in_process.call, original)
            written = in_process.write_baseline(answer, path, limits)
            guard = in_process.Guard(answer, path, limits)
            print(f"{name}: {written.counts}", flush=True)
            for change, routine in rewrites.items():
                alarm = guard.alarm(partial(in_process.call, routine))
                print(f"  {change}: {alarm or 'no alarm'}", flush=True)
                tried += 1
                if alarm:
                    alarms += 1
    print(f"{alarms} alarms in {tried} rewrites")
    return 1 if alarms else 0


if __name__ == "__main__":
    sys.exit(main())
