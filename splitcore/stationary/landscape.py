"""What a cloud feels: the vector potential, the effective potential, and whether it attracts itself."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from splitcore.algebra.symbol import Symbol, from_matrix, momentum_indices, phase_space_indices, position_indices
from splitcore.arrays import Array
from splitcore.contracts.numbers import varying_axes
from splitcore.stationary.attraction import Attraction, attraction_of
from splitcore.stationary.functional import Functional, total_density

COEFFICIENT_ROUND_OFF = 1e-13
POTENTIAL_ROUND_OFF = 1e-12
"""A difference below this share of its terms is zero, as when a rotation cancels the trap exactly."""

EQUAL_BY_SYMMETRY = 1e-6
"""Values within this share are equal by a symmetry, and differ by the round-off that a descent has gathered."""


class PrincipalAxis(NamedTuple):
    """A principal direction of the quadratic potential U, with its derivatives at the centre of the box."""

    direction: Array
    curvature: float
    slope: float

    @property
    def is_level(self) -> bool:
        return self.curvature == 0 and self.slope == 0

    @property
    def falls_outward(self) -> bool:
        return self.curvature < 0 or (self.curvature == 0 and self.slope != 0)


class Paraboloid(NamedTuple):
    """value + gradient·x + ½xᵀ·hessian·x"""

    value: float
    gradient: Array
    hessian: Array

    @classmethod
    def of(cls, symbol: Symbol) -> "Paraboloid":
        """The terms of a real symbol that hold no ξ."""
        matrix, x = symbol.matrix.real, position_indices(symbol.ndim)
        return cls(matrix[0, 0], 2 * matrix[0, x], 2 * matrix[x, x])


@dataclass(frozen=True, eq=False)
class Landscape:
    """The Hamiltonian with its square completed: H = ½(ξ − A)ᵀK(ξ − A) + U(x) + W(x), A = a₀ + Mx.

    For a trap that rotates, curl A is 2Ω and U is the trap less the centrifugal potential.
    """

    functional: Functional

    @property
    def inverse_mass(self) -> Array:
        """K."""
        return self.functional.inverse_mass

    @cached_property
    def _gauge(self) -> Array:
        """The matrix [a₀ M], which takes (1, x) to A."""
        n = self.functional.grid.ndim
        xi, one_and_x = momentum_indices(n), slice(n + 1)
        return -2 * np.linalg.solve(self.inverse_mass, self.functional.hamiltonian.matrix.real[xi, one_and_x])

    @property
    def gauge_offset(self) -> Array:
        """a₀."""
        return self._gauge[:, 0]

    @property
    def gauge_gradient(self) -> Array:
        """M."""
        return self._gauge[:, 1:]

    @property
    def has_vector_potential(self) -> bool:
        return bool(self._gauge.any())

    def vector_potential(self, point: Array) -> Array:
        return self.gauge_offset + self.gauge_gradient @ point

    @cached_property
    def curl(self) -> Array:
        """The matrix ∂ᵢAⱼ − ∂ⱼAᵢ."""
        gradient = self.gauge_gradient
        return _without_round_off(gradient.T - gradient, COEFFICIENT_ROUND_OFF * np.abs(gradient).max())

    @property
    def rotates(self) -> bool:
        """Whether there is a rotation or a magnetic field."""
        return bool(self.curl.any())

    def kinetic(self, momentum: Array) -> Symbol:
        return (self.inverse_mass @ momentum) @ momentum / 2

    @cached_property
    def trap(self) -> Symbol:
        """U."""
        x, _ = Symbol.variables(self.functional.grid.ndim)
        at_rest, centrifugal = self.functional.hamiltonian.potential, self.kinetic(self.vector_potential(x))
        trap = (at_rest - centrifugal).matrix.real
        return from_matrix(_without_round_off(trap, COEFFICIENT_ROUND_OFF * np.abs(centrifugal.matrix)))

    @cached_property
    def principal_axes(self) -> list[PrincipalAxis]:
        trap, at_rest = Paraboloid.of(self.trap), Paraboloid.of(self.functional.hamiltonian)
        curvatures, directions = np.linalg.eigh(trap.hessian)
        curvatures = _without_round_off(curvatures, COEFFICIENT_ROUND_OFF * np.abs(at_rest.hessian).max())
        slopes = _without_round_off(trap.gradient @ directions, POTENTIAL_ROUND_OFF * np.abs(at_rest.gradient).max())
        axes = [PrincipalAxis(*each) for each in zip(directions.T, curvatures, slopes, strict=True)]
        return sorted(axes, key=lambda axis: first_largest(np.abs(axis.direction)))

    @property
    def trap_falls_outward(self) -> bool:
        """Whether U has no lower bound."""
        return any(axis.falls_outward for axis in self.principal_axes)

    @cached_property
    def has_external_potential(self) -> bool:
        """Whether there is a W that is not constant."""
        return bool(np.ptp(self.functional.external) > 0)

    @cached_property
    def effective_potential(self) -> Array:
        """U + W on the grid, for the component that has it lowest."""
        return self.functional.polynomial(self.trap) + self.functional.external.min(axis=0)

    @cached_property
    def potential_round_off(self) -> Array:
        """The error of `effective_potential` at each point. A steep wall elsewhere does not add to it."""
        functional = self.functional
        terms = np.abs(functional.polynomial(self.trap)) + np.abs(functional.external.min(axis=0))
        return POTENTIAL_ROUND_OFF * (terms + functional.longest_wave_energy)

    @cached_property
    def periodic(self) -> Array:
        """For each axis, whether it is marked as periodic and the symbol does not hold its coordinate."""
        grid = self.functional.grid
        in_the_symbol = self.functional.hamiltonian.matrix[position_indices(grid.ndim)].any(axis=1)
        return np.array(grid.periodic or False) & ~in_the_symbol

    @cached_property
    def open_axes(self) -> list[int]:
        """The axes that are a cut of the real line."""
        return np.flatnonzero(~self.periodic).tolist()

    @cached_property
    def without_rotation(self) -> "Landscape":
        """The same with A left out. Its minimum is the outline of a cloud that is full of vortices."""
        if not self.has_vector_potential:
            return self
        _, xi = Symbol.variables(self.functional.grid.ndim)
        return Landscape(replace(self.functional, hamiltonian=self.kinetic(xi) + self.trap))

    @cached_property
    def zero_point_energy(self) -> float:
        """The lowest energy of one particle without W, if U has a lower bound."""
        functional, n = self.functional, self.functional.grid.ndim
        variables = phase_space_indices(n)
        hessian = 2 * functional.hamiltonian.matrix.real[np.ix_(variables, variables)]
        hamiltons_equations = np.vstack([hessian[n:], -hessian[:n]])
        frequencies = np.abs(np.linalg.eigvals(hamiltons_equations))  # each normal mode twice, as ±iω
        descents = [axis.slope**2 / (2 * axis.curvature) for axis in self.principal_axes if axis.curvature > 0]
        bottom = Paraboloid.of(self.trap).value - sum(descents)
        mixing = 0 if functional.coupling is None else np.linalg.eigvalsh(functional.coupling).min()
        return float(bottom + frequencies.sum() / 4 + mixing)

    def centre_of_mass(self, u: Array) -> Array:
        rho = total_density(u)
        return np.array([(rho * x).sum() for x in self.functional.mesh]) / rho.sum()

    def unresolved_fraction(self, u: Array) -> float:
        """The largest share of the norm in the highest modes of an axis, or at the edge of an open one."""
        fractions = self.functional.norm_fractions(u)
        return float(max(fractions.highest_modes.max(), fractions.edge[self.open_axes].max(initial=0)))

    def with_gauge_phase(self, u: Array) -> Array:
        """The field with the phase whose gradient is A, but for the part that circles the centre of the cloud."""
        if not self.has_vector_potential:
            return u
        centre = self.centre_of_mass(u)
        x, _ = Symbol.variables(len(centre))
        y = x - centre
        phase = self.vector_potential(centre) @ y + (self.gauge_gradient @ y) @ y / 2
        return u * np.exp(1j * self.functional.polynomial(phase))

    @cached_property
    def attraction(self) -> Attraction:
        return attraction_of(self.functional)

    @cached_property
    def may_hold_itself(self) -> bool:
        """Whether the cloud may need no potential: it attracts itself, or repels itself more in some places."""
        local_field = self.functional.local_field
        return self.attraction.attracts or (local_field is not None and bool(np.ptp(local_field.in_a_full_box)))

    @cached_property
    def uniform_axes(self) -> list[int]:
        """The axes along which all places are alike, so that a state may be moved."""
        functional, ndim = self.functional, self.functional.grid.ndim
        varies = functional.hamiltonian.matrix[position_indices(ndim)].any(axis=1)
        varies |= varying_axes(functional.external, ndim)
        if functional.local_field is not None:
            varies |= varying_axes(functional.local_field.in_a_full_box, ndim)
        return np.flatnonzero(~varies).tolist()

    @property
    def is_free_space(self) -> bool:
        """Whether all places are alike, and no axis is periodic."""
        return len(self.uniform_axes) == len(self.open_axes) == self.functional.grid.ndim

    @property
    def is_convex(self) -> bool:
        """Whether the energy is convex in the density, and so has a single minimum when nothing rotates."""
        return self.functional.is_linear or (self.functional.component_count == 1 and not self.attraction.attracts)


def lowest_across(potential: Array, axis: int) -> Array:
    """For each point of an axis, the least value over all the other axes."""
    return potential.min(axis=tuple(j for j in range(potential.ndim) if j != axis))


def first_largest(values: Array) -> int:
    """The flat index of the largest value; of those that tie, the first, whichever of them round-off favours."""
    return int(np.argmax(values >= values.max() - EQUAL_BY_SYMMETRY * np.abs(values.max())))


def _without_round_off(values: Array, round_off: float | Array) -> Array:
    return np.where(np.abs(values) > round_off, values, 0.0)
