"""The Klein-Moore parametric form as Schmid et al. state it (section 2), in plain float64."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from kmoracle import (
    InputError,
    Matrix,
    Reader,
    Scalar,
    as_problem,
    read_kernels,
    read_parameter,
    show,
    with_feedback,
)
from kmverify.solver import basis
from kmverify.solver.design import Design, gain_of_chains
from kmverify.solver.kernels import kernel_bases, pencil
from kmverify.solver.layout import Array, Layout
from kmverify.solver.request import Request

SINGULAR = "this parameter gives no gain, because its V is singular. Almost any other one works"
_KERNEL_RESIDUAL = 1e-8  # relative; it admits a basis that was printed to nine digits or more


def klein_moore(
    A: Any,
    B: Any = None,
    poles: Any = None,
    blocks: Any = None,
    *,
    parameter: Any = None,
    kernels: Mapping[Any, Any] | None = None,
    seed: int = 0,
) -> Design:
    """Compute F = WV⁻¹ in float64, with no verdict, no optimisation and no rescue.

    This is the path that the conditioning studies examine; it is not backward stable. To get a
    gain, use `place`.

    Parameters
    ----------
    A, B, poles, blocks
        As for `place`. The pair must be reachable.
    parameter : array_like or mapping, optional
        The paper's K. Either m×n, with columns that go with those of Λ, or a mapping
        ``{pole: m×multiplicity}`` with conjugates implied. By default it is drawn from the normal
        distribution with ``seed``.
    kernels : mapping, optional
        ``{pole: (n+m)×m basis of ker [A - λI, B]}``, in place of the orthonormal ones.
    """
    request = Request(as_problem(A, B, poles, blocks=blocks).without_gain())
    layout = request.plain_plan().layout
    H, bases = chains(request, layout, parameter, kernels, seed)
    try:
        F = gain_of_chains(layout, H)
    except np.linalg.LinAlgError:
        raise InputError(SINGULAR) from None
    design = Design(with_feedback(request.problem, F), F, H[: layout.n], layout, _kernels=bases)
    with np.errstate(all="ignore"):
        return basis.noted(design, request)


def chains(
    request: Request, layout: Layout, parameter: Any, kernels: Mapping[Any, Any] | None, seed: int
) -> tuple[Array, dict[Scalar, Array]]:
    """H, whose columns are h(k) = S⁺·(the state part of h(k-1)) + N·K(k), and the bases N."""
    if request.modes:
        raise InputError(
            "the Klein-Moore parameter is defined for reachable pairs, and this one is not; "
            "place solves such problems when it is given no parameter"
        )
    n, m = request.B.shape
    if parameter is None:
        K = layout.complex_form(np.random.default_rng(seed).standard_normal((m, n)))
    else:
        by_pole = _arrays(read_parameter(Reader(), parameter, layout.structure, m))
        K = np.hstack(list(by_pole.values()))
    if kernels is None:
        bases = kernel_bases(request.A, request.B, layout)
    else:
        bases = _read_kernels(kernels, request, layout)
    H = np.zeros((n + m, n), layout.jordan.dtype)
    inverses: dict[Scalar, Array] = {}
    for chain in layout.chains:
        H[:, chain.columns] = bases[chain.pole] @ K[:, chain.columns]
        if len(chain.columns) > 1 and chain.pole not in inverses:
            inverses[chain.pole] = np.linalg.pinv(
                pencil(request.A, request.B, chain.shift), rcond=0
            )
        for column in chain.columns[1:]:
            H[:, column] += inverses[chain.pole] @ H[:n, column - 1]
        if chain.mirror:
            H[:, chain.mirror] = H[:, chain.columns].conj()
    return H, bases


def _arrays(by_pole: Mapping[Scalar, Matrix]) -> dict[Scalar, Array]:
    return {z: np.array(rows, complex if z.imag else float) for z, rows in by_pole.items()}


def _read_kernels(kernels: Any, request: Request, layout: Layout) -> dict[Scalar, Array]:
    bases = _arrays(read_kernels(Reader(), kernels, layout.structure, *request.B.shape))
    for chain in layout.chains:
        S = pencil(request.A, request.B, chain.shift)
        N = bases[chain.pole]
        if np.linalg.norm(S @ N) > _KERNEL_RESIDUAL * np.linalg.norm(S) * np.linalg.norm(N):
            raise InputError(
                f"the basis for the pole {show(chain.pole)} is not in the kernel of [A - λI, B]"
            )
    return bases
