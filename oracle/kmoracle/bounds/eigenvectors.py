"""What a loop's float64 eigenvectors show once its eigenvalues are matched to the requested poles.

Take V and P ≈ V⁻¹ from `gershgorin`, and put the requested poles in the real block diagonal T.

- VTV⁻¹ has exactly those poles, each in blocks of size 1. With R = MV - VT it is ‖RV⁻¹‖ from M, so
  it is a witness for the backward error.
- The columns of V, with each pair as v ± jw, are the loop's Jordan chains to within R.

In both, V⁻¹ is within ‖P‖ times the enclosure's ``excess`` of P.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from flint import acb, arb, arb_mat

from kmoracle.arithmetic import balls
from kmoracle.arithmetic.floats import Array, FloatBall
from kmoracle.arithmetic.scalars import EPS, Scalar, is_float64, to_complex
from kmoracle.bounds.chains import Chains
from kmoracle.bounds.gershgorin import BITS, Enclosure, block_diagonal
from kmoracle.bounds.witness import Witness
from kmoracle.roots.enclosure import Root


@dataclass(frozen=True)
class Match:
    """The same eigenvectors with the requested poles in T, which makes VTV⁻¹ a witness."""

    enclosure: Enclosure
    columns: dict[Scalar, list[int]]  # of V, for each pole on or above the real axis
    R: FloatBall  # MV - VT

    @cached_property
    def witness(self) -> Witness:
        """‖VTV⁻¹ - M‖ = ‖RV⁻¹‖, and V⁻¹ is within excess·‖P‖ of P."""
        found = self.enclosure
        loop = found.loop
        with balls.precision(BITS):
            inverse_error = self.R.norm() * found.P.norm() * found.excess
            size = (self.R @ found.P).norm() + inverse_error
            bound = balls.upper(size * balls.real(loop.unit))
        order = []
        for pole, own in self.columns.items():
            for k in own:
                order += _span(pole, k)
        structure = {pole: (1,) * count for pole, count in Counter(loop.poles).items()}
        return Witness(structure, found.V.mid[:, order], arb_mat(loop.n, loop.n), BITS, bound)

    def chains(self) -> Chains:
        """A pair's columns are v ± jw, so each counts twice in ‖X‖² and half in ‖X⁻¹‖²."""
        found = self.enclosure
        loop = found.loop
        poles = list(Counter(loop.poles).elements())
        paired = found.values.imag != 0
        with balls.precision(BITS):
            unit = balls.real(loop.unit)
            size = _weighted_norm(found.V.transposed(), paired, 2)
            residual = _weighted_norm(self.R.transposed(), paired, 2) / size * unit
            if not all(is_float64(x) for z in poles for x in (z.real, z.imag)):
                # Λ is rounded. A pole is under 3 units in size, so 8·eps is ample for that.
                residual += 8 * EPS * unit + balls.power_of_two(-1070)
            inverse_error = balls.plus_or_minus(found.P.norm() * found.excess)
            condition = size * (_weighted_norm(found.P, paired, 0.5) + inverse_error)
            return Chains(
                self._complex_eigenvectors(),
                np.diag([to_complex(z) for z in poles]),
                loop.relative(0, balls.upper(residual)).upper,
                balls.enclose(max(balls.lower(condition), loop.n), balls.upper(condition)),
            )

    def _complex_eigenvectors(self) -> Array:
        V = self.enclosure.V.mid
        columns = []
        for pole in dict.fromkeys(self.enclosure.loop.poles):
            if pole.imag > 0:
                columns += [V[:, k] + 1j * V[:, k + 1] for k in self.columns[pole]]
            elif pole.imag < 0:
                columns += [V[:, k] - 1j * V[:, k + 1] for k in self.columns[pole.conjugate()]]
            else:
                columns += [V[:, k] for k in self.columns[pole]]
        return np.array(columns, complex).T


def _span(pole: Scalar, k: int) -> list[int]:
    """The columns of V that belong to a real pole, or a pair, that starts at column k."""
    return [k, k + 1] if pole.imag else [k]


def _weighted_norm(X: FloatBall, paired: Array, weight: float) -> arb:
    """The Frobenius norm, with the squares of the paired rows weighted."""
    square = X[~paired].norm() ** 2 + weight * X[paired].norm() ** 2
    return square.nonnegative_part().sqrt()


def match(found: Enclosure, matched: Sequence[Root]) -> Match | None:
    """``matched`` holds the root of each pole. None unless real goes to real, and pair to pair."""
    loop = found.loop
    column_of = {id(root): k for k, root in enumerate(found.roots)}
    columns: dict[Scalar, list[int]] = {}
    shifts = np.zeros(loop.n, complex)  # each value less its pole
    radii = np.zeros(loop.n, complex)  # of both parts of each shift
    with balls.precision(BITS):
        unit = balls.real(loop.unit)
        for pole, root in zip(loop.poles, matched, strict=True):
            k = column_of[id(root)]
            value = found.values[k]
            if (value.imag > 0) != (pole.imag > 0) or (value.imag < 0) != (pole.imag < 0):
                return None
            if pole.imag < 0:
                continue
            columns.setdefault(pole, []).append(k)
            shift = complex(acb(value) - balls.point(pole) / unit)
            # Its rounding to float64, that of the pole to BITS, and underflow.
            radius = EPS * abs(shift) + 2.0**-100 * abs(value) + 1e-300
            shifts[_span(pole, k)] = shift
            radii[_span(pole, k)] = radius * (2 + 2j)  # doubled, since it was rounded itself
    starts_pair = found.values.imag > 0
    D = FloatBall(block_diagonal(shifts, starts_pair), np.abs(block_diagonal(radii, starts_pair)))
    return Match(found, columns, found.R + found.V @ D)
