"""The Klein-Moore parametric form as Schmid et al. state it (section 2), in plain float64."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from kmoracle import (
    InputError,
    Reader,
    Scalar,
    as_problem,
    conjugate,
    find_pole,
    show,
    to_complex,
    with_feedback,
)
from kmverify.solver.design import Design, gain_of_chains
from kmverify.solver.kernels import kernel_bases, pencil
from kmverify.solver.layout import Array, Layout
from kmverify.solver.request import Request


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
    """Compute F = WV⁻¹ in float64, with no check, no optimisation and no rescue.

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
        raise InputError(
            "V is singular in float64 for this parameter; almost any other works"
        ) from None
    return Design(with_feedback(request.problem, F), F, H[: layout.n], layout, _kernels=bases)


def chains(
    request: Request, layout: Layout, parameter: Any, kernels: Mapping[Any, Any] | None, seed: int
) -> tuple[Array, dict[Scalar, Array]]:
    """H, whose columns are h(k) = S⁺·(the state part of h(k-1)) + N·K(k), and the bases N."""
    if request.modes:
        raise InputError(
            "the Klein-Moore parameter is defined for reachable pairs, and this one is not; "
            "place solves such problems when it is given no parameter"
        )
    A, B = request.A, request.B
    n, m = B.shape
    if parameter is None:
        K = layout.complex_form(np.random.default_rng(seed).standard_normal((m, n)))
    else:
        K = _read_parameter(parameter, layout, m)
    bases = (
        kernel_bases(A, B, layout) if kernels is None else _read_kernels(kernels, request, layout)
    )
    H = np.zeros((n + m, n), layout.jordan.dtype)
    inverses: dict[Scalar, Array] = {}
    for chain in layout.chains:
        H[:, chain.columns] = bases[chain.pole] @ K[:, chain.columns]
        if len(chain.columns) > 1 and chain.pole not in inverses:
            inverses[chain.pole] = np.linalg.pinv(pencil(A, B, chain.shift), rcond=0)
        for column in chain.columns[1:]:
            H[:, column] += inverses[chain.pole] @ H[:n, column - 1]
        if chain.mirror:
            H[:, chain.mirror] = H[:, chain.columns].conj()
    return H, bases


def _read_array(value: Any, name: str, shape: tuple[int, int]) -> Array:
    array = np.array([[to_complex(z) for z in row] for row in Reader().matrix(value, name)])
    if array.shape != shape and not (1 in shape and array.shape == shape[::-1]):
        raise InputError(
            f"{name} must be {shape[0]}×{shape[1]}, but it is {array.shape[0]}×{array.shape[1]}"
        )
    if not np.isfinite(array).all():
        raise InputError(f"{name} must be finite")
    return array.reshape(shape)


def _by_pole(
    given: Mapping[Any, Any], name: str, shapes: dict[Scalar, tuple[int, int]]
) -> dict[Scalar, Array]:
    """Read one matrix per pole. It is real for a real pole, and conjugate for a conjugate."""
    found = {}
    for key, value in given.items():
        pole = find_pole(key, list(shapes), name)
        found[pole] = _read_array(value, f"the {name} of the pole {show(pole)}", shapes[pole])
    for pole in shapes:
        if pole not in found and conjugate(pole) not in found:
            raise InputError(f"{name} has no entry for the pole {show(pole)}")
        mirror = found.get(conjugate(pole), found.get(pole, np.empty(0)).conj()).conj()
        own = found.setdefault(pole, mirror)
        if np.abs(own - mirror).max() > 1e-12 * np.abs(own).max():
            rule = "conjugate to that of its conjugate" if pole.imag else "real"
            raise InputError(f"the {name} of the pole {show(pole)} must be {rule}")
    return {pole: found[pole] if pole.imag else found[pole].real for pole in shapes}


def _read_parameter(parameter: Any, layout: Layout, m: int) -> Array:
    if not isinstance(parameter, Mapping):
        whole = _read_array(parameter, "parameter", (m, layout.n))
        parameter = {pole: whole[:, span] for pole, span in layout.spans.items()}
    shapes = {pole: (m, len(span)) for pole, span in layout.spans.items()}
    return np.hstack(list(_by_pole(parameter, "parameter", shapes).values()))


def _read_kernels(kernels: Any, request: Request, layout: Layout) -> dict[Scalar, Array]:
    if not isinstance(kernels, Mapping):
        raise InputError("kernels must map each pole to a basis of the kernel of [A - λI, B]")
    n, m = request.B.shape
    bases = _by_pole(kernels, "kernel basis", dict.fromkeys(layout.structure, (n + m, m)))
    for chain in layout.chains:
        S, N = pencil(request.A, request.B, chain.shift), bases[chain.pole]
        if np.linalg.norm(S @ N) > 1e-8 * np.linalg.norm(S) * np.linalg.norm(N):
            raise InputError(
                f"the basis for the pole {show(chain.pole)} is not in the kernel of [A - λI, B]"
            )
    return bases
