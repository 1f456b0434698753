"""What a cloud feels: the vector potential, the effective potential, and whether it attracts itself."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from splitcore.algebra.symbol import Symbol, phase_space_indices, position_indices, stacked
from splitcore.arrays import Array
from splitcore.contracts.numbers import varying_axes
from splitcore.stationary.attraction import Attraction, attraction_of
from splitcore.stationary.completed_square import COEFFICIENT_ROUND_OFF, CompletedSquare, without_round_off
from splitcore.stationary.functional import total_density

POTENTIAL_ROUND_OFF = 1e-12
"""A difference below this share of its terms is zero, as when W cancels the trap exactly."""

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
class Landscape(CompletedSquare):
    """The Hamiltonian with its square completed, and W. With a `component`, it is what that one alone feels."""

    @cached_property
    def by_component(self) -> list["Landscape"]:
        """The landscape of each component; or just this one, if they all feel the same."""
        functional = self.functional
        are_alike = functional.hamiltonian.matrix.ndim == 2 and (functional.external == functional.external[0]).all()
        if are_alike or self.component is not None:
            return [self]
        return [Landscape(functional, k) for k in range(functional.component_count)]

    @property
    def components_differ(self) -> bool:
        return len(self.by_component) > 1

    @cached_property
    def clouds(self) -> list["Landscape"]:
        """Those of the clouds that must each be held: of each component that differs, if its own mass is fixed."""
        if not self.components_differ or self.functional.only_total_is_fixed:
            return [self]
        return [self.by_component[k] for k in self.functional.occupied]

    def own(self, values: Array) -> Array:
        """Of an array with a leading axis of components, the entries that this landscape is about."""
        return values if self.component is None else values[self.component : self.component + 1]

    def highest_level(self, chemical_potential: Array) -> float:
        """The highest μ, without a detuning: that adds as much to the energy of a component wherever it is."""
        functional = self.functional
        if functional.coupling is not None and not functional.only_total_is_fixed:
            chemical_potential = chemical_potential - functional.coupling.diagonal().real
        return float(self.own(chemical_potential)[self.own(functional.masses) > 0].max())

    @cached_property
    def has_vector_potential(self) -> bool:
        return any(each.gauge_offset.any() or each.gauge_gradient.any() for each in self.by_component)

    @cached_property
    def principal_axes(self) -> list[PrincipalAxis]:
        trap, at_rest = Paraboloid.of(self.trap), Paraboloid.of(self.hamiltonian)
        curvatures, directions = np.linalg.eigh(trap.hessian)
        curvatures = without_round_off(curvatures, COEFFICIENT_ROUND_OFF * np.abs(at_rest.hessian).max())
        slopes = without_round_off(trap.gradient @ directions, POTENTIAL_ROUND_OFF * np.abs(at_rest.gradient).max())
        axes = [PrincipalAxis(*each) for each in zip(directions.T, curvatures, slopes, strict=True)]
        return sorted(axes, key=lambda axis: first_largest(np.abs(axis.direction)))

    @property
    def trap_falls_outward(self) -> bool:
        """Whether U has no lower bound."""
        return any(axis.falls_outward for axis in self.principal_axes)

    @cached_property
    def has_external_potential(self) -> bool:
        """Whether there is a W that is not constant."""
        return bool(np.ptp(self.own(self.functional.external), axis=tuple(range(-self.hamiltonian.ndim, 0))).any())

    @cached_property
    def effective_potential(self) -> Array:
        """U + W on the grid, for the component that has it lowest, or the blend of them that a coupling makes."""
        functional = self.functional
        if not self.components_differ:
            return functional.polynomial(self.trap) + self.own(functional.external)[0]
        potentials = np.stack([each.effective_potential for each in self.by_component], axis=-1)
        if functional.coupling is None or not functional.only_total_is_fixed:
            return potentials[..., functional.occupied].min(axis=-1)
        local = functional.coupling + potentials[..., None] * np.eye(functional.component_count)
        return np.linalg.eigvalsh(local)[..., 0] - self._coupling_energy

    @cached_property
    def _coupling_energy(self) -> float:
        """The least that a particle can have, if it is free to change its component."""
        coupling = self.functional.coupling if self.functional.only_total_is_fixed else None
        return 0.0 if coupling is None else float(np.linalg.eigvalsh(coupling).min())

    @cached_property
    def potential_round_off(self) -> Array:
        """The error of `effective_potential` at each point. A steep wall elsewhere does not add to it."""
        functional = self.functional
        if self.components_differ:
            of_coupling = POTENTIAL_ROUND_OFF * abs(self._coupling_energy)
            return np.max([each.potential_round_off for each in self.by_component], axis=0) + of_coupling
        terms = np.abs(functional.polynomial(self.trap)) + np.abs(self.own(functional.external)[0])
        return POTENTIAL_ROUND_OFF * (terms + functional.longest_wave_energy)

    @cached_property
    def periodic(self) -> Array:
        """For each axis, whether it is marked as periodic and the symbol does not hold its coordinate."""
        return np.array(self.functional.grid.periodic or False) & ~self._in_the_symbol

    @property
    def _in_the_symbol(self) -> Array:
        """For each axis, whether the symbol of some component holds its coordinate."""
        positions = position_indices(self.hamiltonian.ndim)
        return np.any([each.hamiltonian.matrix[positions].any(axis=1) for each in self.by_component], axis=0)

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
        at_rest = [each.kinetic(xi) + each.trap for each in self.by_component]
        return Landscape(replace(self.functional, hamiltonian=stacked(at_rest) if len(at_rest) > 1 else at_rest[0]))

    @cached_property
    def zero_point_energy(self) -> float:
        """The lowest energy of one particle without W, if U has a lower bound."""
        n = self.functional.grid.ndim
        variables = phase_space_indices(n)
        hessian = 2 * self.hamiltonian.matrix.real[np.ix_(variables, variables)]
        hamiltons_equations = np.vstack([hessian[n:], -hessian[:n]])
        frequencies = np.abs(np.linalg.eigvals(hamiltons_equations))  # each normal mode twice, as ±iω
        descents = [axis.slope**2 / (2 * axis.curvature) for axis in self.principal_axes if axis.curvature > 0]
        bottom = Paraboloid.of(self.trap).value - sum(descents)
        return float(bottom + frequencies.sum() / 4 + self._coupling_energy)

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
        phases = [each.vector_potential(centre) @ y + (each.gauge_gradient @ y) @ y / 2 for each in self.by_component]
        return u * np.exp(1j * np.array(list(map(self.functional.polynomial, phases))))

    @cached_property
    def attraction(self) -> Attraction:
        return attraction_of(self.functional)

    @cached_property
    def may_hold_itself(self) -> bool:
        """Whether the cloud may need no potential: it attracts itself, or repels itself more in some places."""
        local_field, contact = self.functional.local_field, self.functional.contact
        if self.component is not None and len(contact) > 1 and contact[self.component].min() < 0:
            return True  # another component may hold it
        return self.attraction.attracts or (local_field is not None and bool(np.ptp(local_field.in_a_full_box)))

    @cached_property
    def uniform_axes(self) -> list[int]:
        """The axes along which all places are alike, so that a state may be moved."""
        functional, ndim = self.functional, self.functional.grid.ndim
        varies = self._in_the_symbol | varying_axes(functional.external, ndim)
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
