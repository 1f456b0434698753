"""The elementary factors of an exact splitting (the paper's Definition 1), and the dilation."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from splitcore.algebra.flow import Flow, generator
from splitcore.algebra.round_off import keeps_real
from splitcore.algebra.symbol import Symbol, from_matrix, momentum_indices, position_indices, variable_count
from splitcore.arrays import Array
from splitcore.errors import NotApplicable

Spaces = tuple[bool | None, ...]
"""Per axis: True for Fourier space, False for position, None where either will do."""


@dataclass(slots=True, eq=False)
class Factor:
    """One factor of an exact splitting: a multiplication, with each axis in position or in Fourier space.

    It multiplies by exp(zᵀ·exponent·z), z = (1, z₁ … zₙ), where zⱼ is xⱼ or ξⱼ. Kicks, drifts, shears, translations and
    diffusions are all of this one type (Bernier, Crouseilles and Li, arXiv:1912.13221, Definition 1). Make one with
    `kick`, `drift`, `shear` or `Factor.of`.

    Parameters
    ----------
    exponent : array
        Complex and symmetric, of size n + 1. Leading axes run over steps. Among the stages of a step, a leading axis
        runs over the components, if they have a symbol each.
    fourier : tuple
        For each axis: True if zⱼ is ξⱼ, False if it is xⱼ, None if the factor does not depend on it.

    Examples
    --------
    >>> from splitcore.plugin import Factor, Symbol
    >>> (x, v), (xi, eta) = Symbol.variables(2)
    >>> Factor.of(v**2 + 0.5j * v * xi)
    exp(-1·x2² - 0.5i·x2·ξ1)
    """

    exponent: Array
    fourier: Spaces

    @classmethod
    def of(cls, symbol: Symbol) -> Factor:
        """The factor exp(−q).

        Parameters
        ----------
        symbol : Symbol
            The q. On each axis it may have x or ξ; with both it is no multiplier, and `NotApplicable` is raised.

        Examples
        --------
        >>> from splitcore.plugin import Factor, Symbol
        >>> (x,), (xi,) = Symbol.variables(1)
        >>> Factor.of(0.1 * xi**2)  # diffusion
        exp(-0.1·ξ1²)
        """
        return _multiplier(symbol.matrix)

    @property
    def _is_momentum(self) -> Array:
        """Which entries of z are a ξ."""
        return np.array([False, *map(bool, self.fourier)])

    @property
    def matrix(self) -> Array:
        """The `Symbol.matrix` of the q for which this factor is exp(−q)."""
        size = variable_count(len(self.fourier))
        as_position, as_momentum = np.arange(size).reshape(2, -1)
        index = np.where(self._is_momentum, as_momentum, as_position)  # where z is in X
        matrix = np.zeros((*self.exponent.shape[:-2], size, size), complex)
        matrix[..., index[:, None], index] = -self.exponent
        return matrix

    @property
    def excess(self) -> Array:
        """T − I for the factor's flow T. The generator's square is zero, so the exponential series ends with it."""
        return generator(self.matrix)

    @property
    def is_real(self) -> bool:
        """Whether it keeps a real field real."""
        return keeps_real(self.exponent, self._is_momentum)

    def __repr__(self) -> str:
        if self.exponent.ndim > 2:
            return " | ".join(repr(Factor(each, self.fourier)) for each in self.exponent)
        return f"exp({from_matrix(-self.matrix)})"


@dataclass(frozen=True)
class Dilation:
    """u ↦ √scale · u(scale·x) along one axis, about the centre of the box, and zero outside the box.

    Parameters
    ----------
    axis : int
        Counted from 0.
    stretch : float
        scale − 1, which keeps the digits of a tiny step.
    ndim : int
        The number of axes.
    keeps_mass : bool, default False
        Whether a squeeze gives each line back what resampling loses of its integral at the edges of the box.

    Examples
    --------
    >>> from splitcore.plugin import Dilation
    >>> Dilation(axis=1, stretch=0.25, ndim=2)
    dilation of x2 by 1.25
    """

    axis: int
    stretch: float
    ndim: int
    keeps_mass: bool = False

    @property
    def scale(self) -> float:
        return 1 + self.stretch

    @property
    def excess(self) -> Array:
        """T − I for the flow T, which divides x by the scale and multiplies ξ by it."""
        diagonal = np.zeros(variable_count(self.ndim), complex)
        diagonal[position_indices(self.ndim)][self.axis] = -self.stretch / self.scale
        diagonal[momentum_indices(self.ndim)][self.axis] = self.stretch
        return np.diag(diagonal)

    def __repr__(self) -> str:
        return f"dilation of x{self.axis + 1} by {self.scale:.15g}"


def kick(form: Array) -> Factor:
    """The multiplication by exp(−xᵀ·form·x), with x = (1, x₁ … xₙ).

    An imaginary form is the impulse of a quadratic potential, and a real one a loss. A kick brings every axis back
    to position space, even one on which it does not depend, so that the resolution check sees the edges of the box.

    Parameters
    ----------
    form : array
        Of size n + 1; only its symmetric part counts. Leading axes run over steps.

    Examples
    --------
    >>> import numpy as np
    >>> from splitcore.plugin import kick
    >>> kick(np.diag([0, 0.05j]))  # the potential x²/2, for a time 0.1
    exp(-0.05i·x1²)
    """
    ndim = form.shape[-1] - 1
    return Factor(_exponent(form), (False,) * ndim)


def drift(form: Array) -> Factor:
    """The Fourier multiplier exp(−ξᵀ·form·ξ), with ξ = (1, ξ₁ … ξₙ).

    An imaginary form is a free flight, and a real one a diffusion. Only the axes that it holds are transformed.

    Parameters
    ----------
    form : array
        Of size n + 1; only its symmetric part counts. Leading axes run over steps.

    Examples
    --------
    >>> import numpy as np
    >>> from splitcore.plugin import drift
    >>> drift(np.diag([0, 0.05j]))  # the kinetic energy ξ²/2, for a time 0.1
    exp(-0.05i·ξ1²)
    """
    exponent = _exponent(form)
    return Factor(exponent, tuple(True if used else None for used in _axes_used(exponent)))


def shear(axis: int, row: Array) -> Factor:
    """The shift u ↦ u(x + (row·x) e_axis) along one axis, by an amount that depends on the others.

    It is exp((row·x) ∂_axis), the multiplier exp(i(row·x) ξ_axis), and so takes transforms along that axis alone.

    Parameters
    ----------
    axis : int
        The direction of the shift, counted from 0.
    row : array
        The n + 1 coefficients of x = (1, x₁ … xₙ). That of the axis itself is ignored. Leading axes run over steps.

    Examples
    --------
    >>> import numpy as np
    >>> from splitcore.plugin import shear
    >>> shear(0, np.array([2, 0, 0.5]))  # u(x₁ + 2 + x₂/2, x₂)
    exp(2i·ξ1 + 0.5i·x2·ξ1)
    """
    own = axis + 1  # after the constant
    exponent = np.zeros((*row.shape, row.shape[-1]), complex)
    exponent[..., own, :] = exponent[..., :, own] = 0.5j * row
    exponent[..., own, own] = 0
    return Factor(exponent, tuple(j == axis if used else None for j, used in enumerate(_axes_used(exponent))))


def one_factor(flow: Flow) -> list[Factor]:
    """The flow of a symbol that is a multiplier as it stands: T − I is then −2iJ∫Q dt."""
    return [_multiplier(generator(flow.excess) / 4)]  # (−2iJ)² = 4


def _exponent(form: Array) -> Array:
    return -(form + form.mT).astype(complex) / 2


def _multiplier(matrix: Array) -> Factor:
    """exp(−XᵀQX) for this Q."""
    half = matrix.shape[-1] // 2
    ndim, used = half - 1, _variables_used(matrix)
    has_x, has_xi = used[position_indices(ndim)], used[momentum_indices(ndim)]
    if (has_x & has_xi).any():
        j = np.argmax(has_x & has_xi) + 1
        raise NotApplicable(f"a part of the symbol holds both x{j} and ξ{j}, so it is not a multiplier")
    # Each axis is in one half of X only, so the four blocks of Q add up to the form in z.
    blocks = matrix.reshape(*matrix.shape[:-2], 2, half, 2, half)
    spaces = tuple(True if xi else False if x else None for x, xi in zip(has_x, has_xi, strict=True))
    return Factor(-blocks.sum(axis=(-4, -2)), spaces)


def _variables_used(matrix: Array) -> Array:
    return np.asarray(matrix.reshape(-1, matrix.shape[-1]).any(axis=0))


def _axes_used(exponent: Array) -> Array:
    return _variables_used(exponent)[1:]
