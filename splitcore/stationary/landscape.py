"""What a cloud feels: the vector potential, the effective potential, and whether it attracts itself."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy.fft

from splitcore.algebra.symbol import Symbol
from splitcore.arrays import Array
from splitcore.stationary.functional import Functional, density


@dataclass(frozen=True, eq=False)
class Landscape:
    """The Hamiltonian with its square completed: H = ½(ξ − A)ᵀK(ξ − A) + U(x), A = a₀ + Mx.

    For a trap that rotates, curl A is 2Ω and U is the trap less the centrifugal potential.
    """

    functional: Functional

    @cached_property
    def inverse_mass(self) -> Array:
        """K."""
        n = self.functional.grid.ndim
        return 2 * self.functional.hamiltonian.matrix.real[-n:, -n:]

    @cached_property
    def gauge(self) -> Array:
        """The matrix [a₀ M], which takes (1, x) to A."""
        n = self.functional.grid.ndim
        return -2 * np.linalg.solve(self.inverse_mass, self.functional.hamiltonian.matrix.real[-n:, : n + 1])

    def vector_potential(self, point: Array) -> Array:
        return self.gauge[:, 0] + self.gauge[:, 1:] @ point

    @cached_property
    def curl(self) -> Array:
        """The matrix ∂ᵢAⱼ − ∂ⱼAᵢ."""
        slope = self.gauge[:, 1:]
        return np.where(np.abs(slope.T - slope) > 1e-13 * np.abs(slope).max(), slope.T - slope, 0)

    @property
    def rotates(self) -> bool:
        return bool(self.curl.any())

    def kinetic(self, momentum: Array) -> Symbol:
        return (self.inverse_mass @ momentum) @ momentum / 2

    @cached_property
    def trap(self) -> Symbol:
        """U."""
        x, _ = Symbol.variables(self.functional.grid.ndim)
        return self.functional.hamiltonian.potential - self.kinetic(self.vector_potential(x))

    @cached_property
    def stiffness(self) -> tuple[Array, Array, Array]:
        """The principal curvatures of U, its slopes at the centre along them, and their directions as columns."""
        n = self.functional.grid.ndim
        form, bare = (each.matrix.real[: n + 1, : n + 1] for each in (self.trap, self.functional.hamiltonian))
        curvatures, directions = np.linalg.eigh(2 * form[1:, 1:])
        slopes = 2 * form[0, 1:] @ directions
        curvatures[np.abs(curvatures) <= 1e-13 * np.abs(bare[1:, 1:]).max()] = 0
        slopes[np.abs(slopes) <= 1e-12 * np.abs(bare[0, 1:]).max()] = 0
        return curvatures, slopes, directions

    @cached_property
    def effective(self) -> Array:
        """U + W on the grid, for the component that has it lowest."""
        return self.functional.polynomial(self.trap) + self.functional.external.min(axis=0)

    @cached_property
    def periodic(self) -> Array:
        """The axes that are marked as periodic, and whose coordinate the symbol does not hold."""
        grid, matrix = self.functional.grid, self.functional.hamiltonian.matrix
        return np.array(grid.periodic or False) & ~matrix[1 : grid.ndim + 1].any(axis=1)

    @cached_property
    def without_rotation(self) -> "Landscape":
        """The same with A left out. Its minimum is the outline of a cloud that is full of vortices."""
        if not self.gauge.any():
            return self
        _, xi = Symbol.variables(self.functional.grid.ndim)
        return Landscape(replace(self.functional, hamiltonian=self.kinetic(xi) + self.trap))

    @cached_property
    def zero_point(self) -> float:
        """The lowest energy of one particle without W, if U has a lower bound."""
        functional, n = self.functional, self.functional.grid.ndim
        moving = np.r_[1 : n + 1, n + 2 : 2 * n + 2]
        hessian = 2 * functional.hamiltonian.matrix.real[np.ix_(moving, moving)]
        frequencies = np.abs(np.linalg.eigvals(np.vstack([hessian[n:], -hessian[:n]])))
        curvatures, slopes, _ = self.stiffness
        bottom = self.trap.matrix.real[0, 0] - (slopes**2 / np.where(curvatures > 0, 2 * curvatures, np.inf)).sum()
        mixing = 0 if functional.coupling is None else np.linalg.eigvalsh(functional.coupling)[0]
        return float(bottom + frequencies.sum() / 4 + mixing)

    def centre(self, u: Array) -> Array:
        rho = density(u).sum(axis=0)
        return np.array([(rho * x).sum() for x in self.functional.mesh]) / rho.sum()

    def carried(self, u: Array) -> Array:
        """The field with the phase whose gradient is A, but for the part that circles the centre of the cloud."""
        if not self.gauge.any():
            return u
        centre = self.centre(u)
        y = Symbol.variables(len(centre))[0] - centre
        phase = self.vector_potential(centre) @ y + (self.gauge[:, 1:] @ y) @ y / 2
        return u * np.exp(1j * self.functional.polynomial(phase))

    @cached_property
    def _strengths(self) -> tuple[float, float]:
        """The lowest strength of the interaction over all ripples of the density, and over the short ones."""
        functional = self.functional
        contact = _least_contact(np.atleast_2d(functional.interaction.beta))
        if functional.interaction.convolution is None:
            return contact, contact
        # The response to a point mass, faded out inside the box, is the convolution's multiplier slightly blurred.
        grid = functional.grid
        middle = tuple(size // 2 for size in grid.shape)
        point = np.zeros(functional.shape)
        for component in point:
            component[middle] = 1
        response = functional.interaction.convolution(point.reshape(functional.executor.field_shape))
        response = scipy.fft.ifftshift(response.reshape(functional.shape).mean(axis=0))
        fractions = np.meshgrid(*map(scipy.fft.fftfreq, grid.shape), indexing="ij", sparse=True)
        distance = 4 * sum(each**2 for each in fractions)
        multiplier = contact + scipy.fft.fftn(response * np.exp(-8 * distance)).real
        multiplier[np.abs(multiplier) < 1e-3 * np.abs(multiplier).max()] = 0
        inside = distance < 0.64
        return float(multiplier[inside].min()), float(multiplier[inside & (distance > 0.25)].min(initial=np.inf))

    @property
    def attracts(self) -> bool:
        return self._strengths[0] < 0

    @property
    def is_convex(self) -> bool:
        """Whether the energy is convex in the density, and so has a single minimum when nothing rotates."""
        return self.functional.is_linear or (self.functional.shape[0] == 1 and not self.attracts)

    @property
    def can_collapse(self) -> bool:
        """Whether the attraction persists at short range."""
        return self._strengths[1] < 0


def _least_contact(beta: Array) -> float:
    """The least nᵀβn over unit vectors of densities n ≥ 0, by projected descent from each component and from all."""
    n = np.vstack([np.eye(len(beta)), np.ones(len(beta))])
    for _ in range(200 if len(beta) > 1 and beta.min() < 0 else 0):
        n = np.maximum(n - n @ beta / (2 * np.abs(beta).sum(axis=1).max()), 0)
        n /= np.linalg.norm(n, axis=1, keepdims=True)
    least = float((np.vecdot(n, n @ beta) / np.vecdot(n, n)).min())
    return least if abs(least) > 1e-13 * np.abs(beta).max() else 0.0
