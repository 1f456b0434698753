"""The directions in which the energy of a state is level, and those in which it falls.

A level direction z is a zero mode. With the change of mass or momentum that drives it, it makes a Jordan block, which
would come out as a frequency of the square root of any error. Every other mode is orthogonal to iz, and a multiple of
z does not change its energy. So the modes are sought among the fields orthogonal to z and iz.
"""

from itertools import combinations, product
from typing import NamedTuple

import numpy as np
import scipy.fft
import scipy.linalg

from splitcore.arrays import Array
from splitcore.errors import warn
from splitcore.spectra.iteration import Iteration
from splitcore.spectra.levels import up_to_the_first_positive
from splitcore.spectra.operators import Operator, round_off, times_i
from splitcore.spectra.stationary_state import StationaryState
from splitcore.spectra.subspace import Subspace, lengths

RESIDUALS = 30
"""A state with the residual r leaves the curvature of the energy uncertain by a few r. Below so many, it is zero."""

PINNING = 100
"""The grid holds a state in place, with a curvature of up to so many times the kinetic energy that the direction has
at the edge and in the highest modes."""

STRONGEST_PINNING = 1e-2  # of the kinetic energy of the lowest directions; more is never put down to the grid
ALIGNED = 0.99  # the share of a direction that must be a translation, a rotation or a mixing of the components
VANISHING_MOTION = 1e-5  # of the largest; a state that changes by less under a motion is symmetric under it


class Curvatures(NamedTuple):
    zero_modes: Array
    excluded: Array  # orthonormal: the zero modes, and i times each
    lowest: Array  # of the other directions: all in which the energy falls, and a few more


def uncertainty(operator: Operator, state: StationaryState) -> float:
    """An energy below this, in units of ħ, cannot be told from zero."""
    return RESIDUALS * state.residual + round_off(operator.functional, np.abs(state.chemical_potential).max())


def curvatures(operator: Operator, state: StationaryState, iteration: Iteration) -> Curvatures:
    """Zero modes are taken out one at a time, since two of them may be each other's partner."""
    zero_modes = np.array([operator.row(each / np.linalg.norm(each)) for each in state.phase_changes])
    rows, unexplained = np.empty((0, operator.size)), 0
    while True:
        space = Subspace(operator, np.vstack([zero_modes, times_i(zero_modes)]))
        if not space.largest_dimension:
            break
        space.extend(rows)
        block = iteration.converge(space, up_to_the_first_positive, "the zero modes", is_final=False)
        rows, values = block.rows @ space.basis, np.vecdot(block.rows, block.partners)
        flattest = np.abs(values[block.is_wanted]).argmin()
        curvature, direction = abs(values[flattest]), rows[flattest]
        is_level = curvature <= uncertainty(operator, state)
        if is_level or curvature <= min(_pinning(operator, direction), STRONGEST_PINNING * iteration.energy_scale):
            is_symmetry = _is_a_motion(space, state.u, direction)
            if is_level or is_symmetry:
                unexplained += 0 if is_symmetry else 1
                zero_modes, rows = np.vstack([zero_modes, direction]), np.delete(rows, flattest, axis=0)
                continue
        break
    if unexplained and not operator.functional.is_linear:
        warn(
            f"{unexplained} of the zero modes that are left out come from no symmetry that is known, and may be very "
            "slow modes, as between clouds that barely touch. A state with a smaller residual may tell them from zero"
        )
    return Curvatures(zero_modes, space.excluded, rows)


def _pinning(operator: Operator, direction: Array) -> float:
    functional = operator.functional
    fractions = functional.norm_fractions(operator.field(direction))
    edge = np.where(functional.grid.periodic or False, 0, fractions.edge)
    return PINNING * float(np.sum(functional.shortest_wave_energies * (edge**2 + fractions.highest_modes**2)))


def _is_a_motion(space: Subspace, u: Array, direction: Array) -> bool:
    """Whether a direction is the change of u under a translation, a rotation, a gauge or a mixing of components."""
    functional = space.operator.functional
    grid = functional.grid
    x = [offsets / max(grid.radius) for offsets in functional.mesh]
    k = np.meshgrid(*grid.wavenumbers, indexing="ij", sparse=True)
    slopes = [scipy.fft.ifft(1j * k[j] * scipy.fft.fft(u, axis=j + 1), axis=j + 1) for j in range(grid.ndim)]
    slopes = [slope * min(grid.spacing) for slope in slopes]
    changes = [*slopes, *(1j * each * u for each in x)]
    changes += [x[i] * slopes[j] - x[j] * slopes[i] for i, j in combinations(range(grid.ndim), 2)]
    for (a, b), factor in product(combinations(range(len(u)), 2), (1, 1j)):
        change = np.zeros_like(u)
        change[a], change[b] = factor * u[b], -np.conj(factor) * u[a]
        changes.append(change)
    rows = np.array([space.operator.row(change) for change in changes])
    space.exclude_from(rows)
    span = scipy.linalg.orth(rows.T, rcond=VANISHING_MOTION)
    return bool(lengths(direction @ span) >= ALIGNED)
