"""Polynomials of degree 2 in (x, ξ): the symbols p of the equations ∂ₜu = −pʷu (the paper's section 2).

Linear and constant terms are made quadratic by a coordinate x₀ = 1 that never moves. So the variables are
X = (x₀, x₁ … xₙ, ξ₀, ξ₁ … ξₙ), a symbol is XᵀQX, and axis j of the grid has index j + 1 in each half.
"""

from __future__ import annotations

import numbers
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np

from splitcore.arrays import Array
from splitcore.errors import InputError

ROUND_OFF = 1e-14
NUMBER = (float, int, complex, numbers.Number)  # the abstract class alone is slow to test for


class Symbol:
    """A Weyl symbol, written with the usual arithmetic: `v**2 + eta**2 + 1j * v * xi`.

    When an equation depends on time, each coefficient is an array of samples, and a property such as
    `is_hamiltonian` speaks of them all.
    """

    def __init__(self, ndim: int, terms: dict[tuple[int, int], Any]) -> None:
        self.ndim = ndim
        self._terms = terms  # the coefficient of X[i]·X[j], i ≤ j

    @classmethod
    def variables(cls, ndim: int) -> tuple[Array, Array]:
        """The vectors x and ξ, as arrays of symbols, so that `x @ V @ x` works."""
        every = np.array([cls(ndim, {(0, i): 1.0}) for i in range(2 * ndim + 2)])
        return every[1 : ndim + 1], every[ndim + 2 :]

    def __add__(self, other: Any) -> Self:
        if not isinstance(other, Symbol) and not isinstance(other, NUMBER):
            return NotImplemented
        terms = self._terms.copy()
        for key, value in other._terms.items() if isinstance(other, Symbol) else [((0, 0), other)]:
            terms[key] = terms.get(key, 0) + value
        return type(self)(self.ndim, terms)

    def __mul__(self, other: Any) -> Self:
        if isinstance(other, Symbol):
            return type(self)(self.ndim, self._product(other))
        if not isinstance(other, NUMBER):
            return NotImplemented
        return type(self)(self.ndim, {key: value * other for key, value in self._terms.items()} if other else {})

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> Self:
        return self * -1

    def __sub__(self, other: Any) -> Self:
        return self + -other

    def __rsub__(self, other: Any) -> Self:
        return -self + other

    def __truediv__(self, number: complex) -> Self:
        return self * (1 / number) if isinstance(number, NUMBER) else NotImplemented

    def __pow__(self, power: int) -> Self:
        if power not in (1, 2):
            raise InputError(f"a symbol is at most quadratic; move the power {power} to the equation's remainder")
        return self * self if power == 2 else self

    def _product(self, other: Symbol) -> dict[tuple[int, int], Any]:
        terms: dict[tuple[int, int], Any] = {}
        for left, a in self._terms.items():
            for right, b in other._terms.items():
                _, third, i, j = sorted(left + right)
                if third:
                    raise InputError("a symbol is at most quadratic; move higher terms to the equation's remainder")
                terms[i, j] = terms.get((i, j), 0) + a * b
        return terms

    def __bool__(self) -> bool:
        return bool(self.matrix.any())

    def __repr__(self) -> str:
        names = [f"·{letter}{j}" if j else "" for letter in "xξ" for j in range(self.ndim + 1)]
        terms = [
            f"{_number(np.ravel(value)[0])}{names[i]}{'²' if i == j > 0 else names[j]}"
            for (i, j), value in sorted(self._terms.items())
            if np.any(value)
        ]
        return " + ".join(terms).replace("+ -", "- ") or "0"

    @cached_property
    def matrix(self) -> Array:
        """Q, symmetric, of size 2n + 2, behind one axis of samples if the equation depends on time."""
        samples = max((np.shape(value) for value in self._terms.values()), default=())
        matrix = np.zeros((*samples, 2 * self.ndim + 2, 2 * self.ndim + 2), complex)
        for (i, j), value in self._terms.items():
            matrix[..., i, j] = value
        return (matrix + matrix.mT) / 2

    def coefficient(self, monomial: Symbol) -> Any:
        """The number in front of a product of variables, as in `p.coefficient(v * xi)`."""
        if len(monomial._terms) != 1:
            raise InputError(f"coefficient needs one product of variables, such as v * xi, not {monomial}")
        (key,) = monomial._terms
        return self._terms.get(key, 0.0)

    def _select(self, keep: Callable[[int, int], bool]) -> Symbol:
        return Symbol(self.ndim, {key: value for key, value in self._terms.items() if keep(*key)})

    @property
    def constant(self) -> Symbol:
        return self._select(lambda i, j: j == 0)

    @property
    def potential(self) -> Symbol:
        """The terms without ξ."""
        return self._select(lambda i, j: j <= self.ndim)

    @property
    def transport(self) -> Symbol:
        """The terms of degree 1 in ξ."""
        return self._select(lambda i, j: i <= self.ndim < j)

    @property
    def kinetic(self) -> Symbol:
        """The terms of degree 2 in ξ."""
        return self._select(lambda i, j: i > self.ndim)

    def along(self, axis: int) -> Symbol:
        """The terms that hold the ξ of this axis."""
        return self._select(lambda i, j: self.ndim + 2 + axis in (i, j))

    @property
    def velocity(self) -> Array:
        """The matrix M of the terms −i(Mx)·ξ, which is ∂ₜu = (Mx)·∇u; without x₀."""
        n = self.ndim
        return -2 * self.matrix[..., n + 2 :, 1 : n + 1].imag

    @property
    def damping(self) -> Symbol:
        """The real part without its constant: diffusion and killing."""
        return Symbol(self.ndim, {key: np.real(value) for key, value in self._terms.items() if key != (0, 0)})

    @cached_property
    def is_hamiltonian(self) -> bool:
        """Whether p = iH + a constant, with H real: a Schrödinger or a transport equation."""
        damping = self.matrix.real.copy()
        damping[..., 0, 0] = 0
        return negligible(damping, self.matrix)

    @cached_property
    def is_real(self) -> bool:
        """Whether the equation has real coefficients, and so keeps a real field real."""
        return keeps_real(self.matrix, np.arange(2 * self.ndim + 2) > self.ndim)


class Operator(Symbol):
    """The Weyl symbol of a differential operator: a product composes, so `d * x` is `x * d + 1`."""

    def _product(self, other: Symbol) -> dict[tuple[int, int], Any]:
        terms = super()._product(other)
        for x in range(1, self.ndim + 1):
            position, momentum = (0, x), (0, x + self.ndim + 1)
            for first, second, half_commutator in ((position, momentum, 0.5j), (momentum, position, -0.5j)):
                if first in self._terms and second in other._terms:
                    terms[0, 0] = terms.get((0, 0), 0) + half_commutator * self._terms[first] * other._terms[second]
        return terms


def from_matrix(matrix: Array) -> Symbol:
    """The inverse of `Symbol.matrix`."""
    size = matrix.shape[-1]
    rows, columns = np.nonzero(np.triu(matrix.reshape(-1, size, size).any(axis=0)))
    pairs = zip(rows.tolist(), columns.tolist(), strict=True)
    return Symbol(size // 2 - 1, {(i, j): matrix[..., i, j] * (1 if i == j else 2) for i, j in pairs})


def stacked(symbols: Sequence[Symbol]) -> Symbol:
    """One symbol whose coefficients are arrays of samples."""
    keys = {key for symbol in symbols for key in symbol._terms} | {(0, 0)}
    return Symbol(symbols[0].ndim, {key: np.array([each._terms.get(key, 0) for each in symbols]) for key in keys})


def position_indices(ndim: int) -> slice:
    """Where x₁ … xₙ are in X."""
    return slice(1, ndim + 1)


def constant_momentum_index(ndim: int) -> int:
    """Where ξ₀, the partner of the constant x₀, is in X."""
    return ndim + 1


def momentum_indices(ndim: int) -> slice:
    """Where ξ₁ … ξₙ are in X."""
    first = constant_momentum_index(ndim) + 1
    return slice(first, first + ndim)


def phase_space_indices(ndim: int) -> Array:
    """Where x₁ … xₙ and ξ₁ … ξₙ are in X."""
    return np.r_[position_indices(ndim), momentum_indices(ndim)]


def negligible(part: Array, whole: Array) -> bool:
    """Whether a symmetric matrix is round-off beside another, in a way that does not depend on the units of X."""
    if not part.any():
        return True
    size = np.abs(whole).reshape(-1, *whole.shape[-2:]).max(axis=0)
    root = np.sqrt(size.diagonal())
    return bool((np.abs(part) <= ROUND_OFF * np.maximum(size, np.outer(root, root))).all())


def keeps_real(form: Array, fourier: Array) -> bool:
    """Whether the terms odd in ξ are imaginary and the others real. `fourier` marks the variables that are a ξ."""
    return negligible(np.where(fourier[:, None] ^ fourier, form.real, form.imag), form)


def _number(value: complex) -> str:
    if value.imag == 0:
        return f"{value.real:.15g}"
    return f"{value.imag:.15g}i" if value.real == 0 else f"({value.real:.15g}{value.imag:+.15g}i)"
