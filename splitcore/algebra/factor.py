"""The elementary factors of an exact splitting (the paper's Definition 1), and the dilation."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from splitcore.algebra.flow import Flow, generator
from splitcore.algebra.symbol import Symbol, from_matrix, keeps_real
from splitcore.arrays import Array
from splitcore.errors import NotApplicable

Spaces = tuple[bool | None, ...]
"""Per axis: True for Fourier space, False for position, None where either will do."""


@dataclass(slots=True, eq=False)
class Factor:
    """Multiplication by exp(zᵀ·exponent·z), z = (1, z₁ … zₙ), where zⱼ is ξⱼ if `fourier[j]` and else xⱼ.

    Kicks, drifts, shears, translations and diffusions are all of this one type.
    """

    exponent: Array
    fourier: Spaces

    @classmethod
    def of(cls, symbol: Symbol) -> Factor:
        """exp(−q) for a symbol q that has, on each axis, x or ξ but not both."""
        return _folded(symbol.matrix)

    @property
    def matrix(self) -> Array:
        """The Q of the symbol q for which this factor is exp(−q)."""
        m = len(self.fourier) + 1
        index = np.arange(m) + m * np.array([False, *map(bool, self.fourier)])
        matrix = np.zeros((*self.exponent.shape[:-2], 2 * m, 2 * m), complex)
        matrix[..., index[:, None], index] = -self.exponent
        return matrix

    @property
    def excess(self) -> Array:
        return generator(self.matrix)  # its square is zero

    @property
    def is_real(self) -> bool:
        """Whether it keeps a real field real."""
        return keeps_real(self.exponent, np.array([False, *map(bool, self.fourier)]))

    def __repr__(self) -> str:
        return f"exp({from_matrix(-self.matrix)})"


@dataclass(frozen=True)
class Dilation:
    """u ↦ √scale · u(scale·x) along one axis, about the centre of the box, and zero outside the box.

    `stretch` is scale − 1, which keeps the digits of a tiny step.
    """

    axis: int
    stretch: float
    ndim: int

    @property
    def scale(self) -> float:
        return 1 + self.stretch

    @property
    def excess(self) -> Array:
        diagonal = np.zeros(2 * self.ndim + 2, complex)
        diagonal[[self.axis + 1, self.axis + self.ndim + 2]] = -self.stretch / self.scale, self.stretch
        return np.diag(diagonal)

    def __repr__(self) -> str:
        return f"dilation of x{self.axis + 1} by {self.scale:.15g}"


def kick(form: Array) -> Factor:
    """exp(−xᵀ·form·x). It brings every axis back to position space, where the run is watched."""
    return Factor(-(form + form.mT).astype(complex) / 2, (False,) * (form.shape[-1] - 1))


def drift(form: Array) -> Factor:
    """exp(−ξᵀ·form·ξ)."""
    exponent = -(form + form.mT).astype(complex) / 2
    return Factor(exponent, tuple(True if used else None for used in _used(exponent)[1:]))


def shear(axis: int, row: Array) -> Factor:
    """u ↦ u(x + (row·x) e_axis), that is exp((row·x) ∂_axis). The entry of `row` for the axis itself is ignored."""
    exponent = np.zeros((*row.shape, row.shape[-1]), complex)
    exponent[..., axis + 1, :] = exponent[..., :, axis + 1] = 0.5j * row
    exponent[..., axis + 1, axis + 1] = 0
    return Factor(exponent, tuple(j == axis if used else None for j, used in enumerate(_used(exponent)[1:])))


def one_factor(flow: Flow) -> list[Factor]:
    """The flow of a symbol that is a multiplier as it stands: its excess is −2iJ∫Q dt."""
    return [_folded(generator(flow.excess) / 4)]  # (−2iJ)² = 4


def _folded(matrix: Array) -> Factor:
    m = matrix.shape[-1] // 2
    position, momentum = _used(matrix).reshape(2, m)[:, 1:]
    if (position & momentum).any():
        j = np.argmax(position & momentum) + 1
        raise NotApplicable(f"a part of the symbol holds both x{j} and ξ{j}, so it is not a multiplier")
    exponent = -matrix.reshape(*matrix.shape[:-2], 2, m, 2, m).sum(axis=(-4, -2))
    spaces = tuple(True if xi else False if x else None for x, xi in zip(position, momentum, strict=True))
    return Factor(exponent, spaces)


def _used(matrix: Array) -> Array:
    return np.asarray(matrix.reshape(-1, matrix.shape[-1]).any(axis=0))
