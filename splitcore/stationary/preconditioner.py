"""The approximate inverse of the energy's curvature, which makes a descent as quick on a fine grid as on a coarse."""

import numpy as np

from splitcore.algebra.symbol import Symbol, stacked
from splitcore.arrays import Array
from splitcore.execution.operators import weight
from splitcore.stationary.functional import density
from splitcore.stationary.landscape import Landscape


class Preconditioner:
    """s(α + kinetic)⁻¹s with s = (α + potential + mean field)^(−½), in the gauge in which A vanishes at the cloud.

    α is the `energy_scale`. For an energy with f, `Cloud` gives a stand-in for the mean field.
    """

    def __init__(self, landscape: Landscape, u: Array, mean_field: Array) -> None:
        functional = landscape.functional
        x, xi = Symbol.variables(functional.grid.ndim)
        centre, kinetics, traps = landscape.centre_of_mass(u), [], []
        for each in landscape.by_component:
            drift = each.vector_potential(centre)
            kinetics.append(each.kinetic(xi - drift))
            traps.append(functional.polynomial(each.trap + each.kinetic(each.vector_potential(x) - drift)))
        kinetic = stacked(kinetics) if landscape.components_differ else kinetics[0]
        potential = np.array(traps) + functional.external
        if functional.coupling is not None and functional.only_total_is_fixed:  # Zeeman energies may dwarf all others
            potential += functional.per_component(functional.coupling.diagonal().real)
        potential -= functional.per_component(potential.reshape(len(functional.masses), -1).min(axis=1))

        kinetic_u = np.empty_like(u)
        functional.executor.compile([weight(kinetic)])(u, kinetic_u)
        energy = functional.inner(u, kinetic_u) + functional.inner(density(u), potential + np.abs(mean_field))
        # The kinetic energy of one wave across the box keeps α positive for a uniform field.
        self.energy_scale = alpha = float(max(energy.sum() / functional.total_mass, functional.longest_wave_energy))

        self._in_space = ((alpha + potential + np.maximum(mean_field, 0)) ** -0.5).astype(complex)
        self._in_momentum = functional.executor.compile([weight(kinetic + alpha, divide=True)])

    def __call__(self, residual: Array) -> Array:
        result = residual * self._in_space
        self._in_momentum(result, result)
        result *= self._in_space
        return result
