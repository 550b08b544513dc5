"""Where each Jordan chain stands among the columns of X and Λ."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kmoracle import Scalar, Structure, conjugate, to_complex

Array = NDArray[Any]


@dataclass(frozen=True)
class Chain:
    pole: Scalar  # on or above the real axis
    columns: range  # the eigenvector comes first
    mirror: range  # the columns of the conjugate chain; empty for a real pole

    @property
    def shift(self) -> complex | float:
        return shift_of(self.pole)


def shift_of(pole: Scalar) -> complex | float:
    """The pole in float64. A real pole stays real, so that A - λI does too."""
    value = to_complex(pole)
    if pole.imag:
        return value
    return value.real


@dataclass(frozen=True)
class Layout:
    """Distinct poles come in the order of first mention, and each pole's blocks largest first."""

    structure: Structure

    @cached_property
    def n(self) -> int:
        return sum(map(sum, self.structure.values()))

    @cached_property
    def spans(self) -> dict[Scalar, range]:
        """The columns of each distinct pole."""
        spans = {}
        start = 0
        for pole, sizes in self.structure.items():
            spans[pole] = range(start, start + sum(sizes))
            start += sum(sizes)
        return spans

    @cached_property
    def chains(self) -> list[Chain]:
        """The chains of the poles on and above the real axis."""
        found = []
        for pole, sizes in self.structure.items():
            if pole.imag < 0:
                continue
            mirror_span = self.spans[conjugate(pole)] if pole.imag else range(0)
            start = 0
            for size in sizes:
                part = slice(start, start + size)
                found.append(Chain(pole, self.spans[pole][part], mirror_span[part]))
                start += size
        return found

    @cached_property
    def chains_by_pole(self) -> dict[Scalar, list[Chain]]:
        groups: dict[Scalar, list[Chain]] = {}
        for chain in self.chains:
            groups.setdefault(chain.pole, []).append(chain)
        return groups

    @property
    def is_defective(self) -> bool:
        return any(len(chain.columns) > 1 for chain in self.chains)

    @cached_property
    def pairs(self) -> tuple[list[int], list[int]]:
        """The columns of the poles above the real axis, and those of their conjugates."""
        upper = [k for chain in self.chains if chain.mirror for k in chain.columns]
        lower = [k for chain in self.chains for k in chain.mirror]
        return upper, lower

    @cached_property
    def jordan(self) -> Array:
        """Λ, with ones on the superdiagonal. It is real if all the poles are."""
        values = [to_complex(pole) for pole, span in self.spans.items() for _ in span]
        Lambda = np.diag(values)
        for chain in self.chains:
            for k in (*chain.columns[1:], *chain.mirror[1:]):
                Lambda[k - 1, k] = 1
        upper, _ = self.pairs
        if upper:
            return Lambda
        return Lambda.real.copy()

    @cached_property
    def real_jordan(self) -> Array:
        """V⁻¹MV, where V = `real_form` (X)."""
        upper, lower = self.pairs
        result = self.jordan.real.copy()
        result[upper, lower] = self.jordan[upper, upper].imag
        result[lower, upper] = -self.jordan[upper, upper].imag
        return result

    def real_form(self, H: Array) -> Array:
        """The paper's Re(·): a complex chain's real part, and its imaginary part at the mirror."""
        upper, lower = self.pairs
        result = H.real.copy()
        result[:, lower] = H[:, upper].imag
        return result

    def complex_form(self, V: Array) -> Array:
        """The inverse of `real_form`."""
        upper, lower = self.pairs
        if not upper:
            return V
        result = V.astype(complex)
        result[:, upper] += 1j * V[:, lower]
        result[:, lower] = result[:, upper].conj()
        return result
