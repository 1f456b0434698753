"""Polynomials of degree 2 in (x, ξ): the symbols p of the equations ∂ₜu = −pʷu (the paper's section 2).

Linear and constant terms are made quadratic by a coordinate x₀ = 1 that never moves. So the variables are
X = (x₀, x₁ … xₙ, ξ₀, ξ₁ … ξₙ), a symbol is XᵀQX, and axis j of the grid has index j + 1 in each half.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from splitcore.algebra.polynomial import CONSTANT, Polynomial, Terms
from splitcore.algebra.round_off import keeps_real, negligible
from splitcore.arrays import Array
from splitcore.errors import InputError


def variable_count(ndim: int) -> int:
    """The length of X."""
    return 2 * (ndim + 1)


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
    indices = range(variable_count(ndim))
    return np.array([*indices[position_indices(ndim)], *indices[momentum_indices(ndim)]])


class Symbol(Polynomial):
    """The Weyl symbol p of an equation ∂ₜu = −pʷu: a polynomial of degree 2 in the positions x and the momenta ξ.

    The operator pʷ is p with −i∇ for ξ, and with the mean of both orders for a product xⱼξⱼ (Bernier, Crouseilles
    and Li, arXiv:1912.13221, section 2). Write a symbol with +, −, *, / and ** from `Symbol.variables`; zero is false.
    When an equation depends on time, each coefficient is an array of samples, and a property such as
    `is_hamiltonian` speaks of them all.

    Attributes
    ----------
    ndim : int
        The number n of axes.

    Examples
    --------
    The Kramer–Fokker–Planck equation ∂ₜf = −v∂ₓf − v²f + ∂ᵥ²f, and its terms:

    >>> from splitcore.plugin import Symbol
    >>> (x, v), (xi, eta) = Symbol.variables(2)
    >>> p = v**2 + eta**2 + 1j * v * xi
    >>> p.potential, p.transport, p.kinetic
    (1·x2², 1i·x2·ξ1, 1·ξ2²)
    >>> p.constant, p.damping, p.along(0)
    (0, 1·x2² + 1·ξ2², 1i·x2·ξ1)
    >>> p.is_hamiltonian, p.is_real
    (False, True)
    """

    @classmethod
    def variables(cls, ndim: int) -> tuple[Array, Array]:
        """The vectors x and ξ, as arrays of symbols.

        Parameters
        ----------
        ndim : int
            The number of axes, and so the length of each vector.

        Examples
        --------
        >>> from splitcore.plugin import Symbol
        >>> x, xi = Symbol.variables(2)
        >>> xi @ xi / 2 + 3 * x[0]
        3·x1 + 0.5·ξ1² + 0.5·ξ2²
        """
        every = np.array([cls(ndim, {(0, i): 1.0}) for i in range(variable_count(ndim))])
        return every[position_indices(ndim)], every[momentum_indices(ndim)]

    def __bool__(self) -> bool:
        return bool(self.matrix.any())

    @cached_property
    def matrix(self) -> Array:
        """The symmetric Q of p = XᵀQX, with X = (1, x₁ … xₙ, ξ₀, ξ₁ … ξₙ). The row of ξ₀ is zero.

        If the equation depends on time, a leading axis runs over the samples.

        Examples
        --------
        >>> from splitcore.plugin import Symbol
        >>> (x,), (xi,) = Symbol.variables(1)
        >>> (5 + 2 * x + 3 * xi**2).matrix.real
        array([[5., 1., 0., 0.],
               [1., 0., 0., 0.],
               [0., 0., 0., 0.],
               [0., 0., 0., 3.]])
        """
        samples = max((np.shape(value) for value in self._terms.values()), default=())
        size = variable_count(self.ndim)
        matrix = np.zeros((*samples, size, size), complex)
        for (i, j), value in self._terms.items():
            matrix[..., i, j] = value
        return (matrix + matrix.mT) / 2

    def coefficient(self, monomial: Symbol) -> Any:
        """The number in front of one term.

        Parameters
        ----------
        monomial : Symbol
            A variable, or a product of two.

        Examples
        --------
        >>> from splitcore.plugin import Symbol
        >>> (x,), (xi,) = Symbol.variables(1)
        >>> ((x + 3 * xi) ** 2).coefficient(x * xi)
        6.0
        """
        if len(monomial._terms) != 1:
            raise InputError(f"coefficient needs one product of variables, such as v * xi, not {monomial}")
        (key,) = monomial._terms
        return self._terms.get(key, 0.0)

    def _select(self, keep: Callable[[tuple[int, int]], bool]) -> Symbol:
        return Symbol(self.ndim, {key: value for key, value in self._terms.items() if keep(key)})

    def _of_degree_in_momentum(self, degree: int) -> Symbol:
        first_momentum = constant_momentum_index(self.ndim)
        return self._select(lambda key: len([index for index in key if index >= first_momentum]) == degree)

    @property
    def constant(self) -> Symbol:
        """The term without variables: a uniform growth, decay or phase."""
        return self._select(lambda key: key == CONSTANT)

    @property
    def potential(self) -> Symbol:
        """The terms without ξ, the constant among them: a multiplication."""
        return self._of_degree_in_momentum(0)

    @property
    def transport(self) -> Symbol:
        """The terms of degree 1 in ξ: drifts, rotations and dilations."""
        return self._of_degree_in_momentum(1)

    @property
    def kinetic(self) -> Symbol:
        """The terms of degree 2 in ξ: kinetic energy if imaginary, diffusion if real."""
        return self._of_degree_in_momentum(2)

    def along(self, axis: int) -> Symbol:
        """The terms that hold the ξ of one axis.

        Parameters
        ----------
        axis : int
            Counted from 0.

        Examples
        --------
        >>> from splitcore.plugin import Symbol
        >>> x, xi = Symbol.variables(2)
        >>> (xi @ xi + x[0] * xi[1]).along(1)
        1·x1·ξ2 + 1·ξ2²
        """
        momentum = momentum_indices(self.ndim).start + axis
        return self._select(lambda key: momentum in key)

    @property
    def velocity(self) -> Array:
        """The n × n matrix M of the terms −i(Mx)·ξ, which make ∂ₜu = (Mx)·∇u (the paper's section 3).

        Examples
        --------
        >>> from splitcore.plugin import Symbol
        >>> x, xi = Symbol.variables(2)
        >>> float((-3j * x[1] * xi[0]).velocity[0, 1])
        3.0
        """
        return -2 * self.matrix[..., momentum_indices(self.ndim), position_indices(self.ndim)].imag

    @property
    def damping(self) -> Symbol:
        """The real part without its constant: diffusion, and losses or gains that depend on x."""
        return Symbol(self.ndim, {key: np.real(value) for key, value in self._terms.items() if key != CONSTANT})

    @cached_property
    def is_hamiltonian(self) -> bool:
        """Whether p = iH + a constant, with H real: a Schrödinger or a transport equation."""
        damping = self.matrix.real.copy()
        damping[..., 0, 0] = 0
        return negligible(damping, self.matrix)

    @cached_property
    def is_real(self) -> bool:
        """Whether the equation has real coefficients, and so keeps a real field real."""
        is_momentum = np.arange(variable_count(self.ndim)) >= constant_momentum_index(self.ndim)
        return keeps_real(self.matrix, is_momentum)


def is_mixed(symbol: Symbol) -> bool:
    """Whether it mixes oscillation and damping: but for its constant, it is neither Hamiltonian nor real."""
    return not symbol.is_hamiltonian and not (symbol - symbol.constant).is_real


class Operator(Symbol):
    """The Weyl symbol of a differential operator: a product composes, so `d * x` is `x * d + 1`."""

    def _product(self, other: Polynomial) -> Terms:
        terms = super()._product(other)
        first_x, first_xi = position_indices(self.ndim).start, momentum_indices(self.ndim).start
        for axis in range(self.ndim):
            x, xi = (0, first_x + axis), (0, first_xi + axis)
            for left, right, half_commutator in ((x, xi, 0.5j), (xi, x, -0.5j)):
                if left in self._terms and right in other._terms:
                    terms[CONSTANT] = terms.get(CONSTANT, 0) + half_commutator * self._terms[left] * other._terms[right]
        return terms


def from_matrix(matrix: Array) -> Symbol:
    """The inverse of `Symbol.matrix`."""
    size = matrix.shape[-1]
    rows, columns = np.nonzero(np.triu(matrix.reshape(-1, size, size).any(axis=0)))
    pairs = zip(rows.tolist(), columns.tolist(), strict=True)
    return Symbol(size // 2 - 1, {(i, j): matrix[..., i, j] * (1 if i == j else 2) for i, j in pairs})


def stacked(symbols: Sequence[Symbol]) -> Symbol:
    """One symbol whose coefficients are arrays of samples. Symbols that are such stacks are joined end to end."""
    keys = {key for symbol in symbols for key in symbol._terms} | {CONSTANT}
    absent = 0 * symbols[0]._terms.get(CONSTANT, 0)
    samples = {key: np.array([each._terms.get(key, absent) for each in symbols]).ravel() for key in keys}
    return Symbol(symbols[0].ndim, samples)


def sliced(symbol: Symbol, index: int | slice) -> Symbol:
    """One sample of a stack, or some."""
    terms = {key: value[index] if np.ndim(value) else value for key, value in symbol._terms.items()}
    return Symbol(symbol.ndim, {key: value for key, value in terms.items() if key == CONSTANT or np.any(value)})
