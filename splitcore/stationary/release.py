"""A start for a cloud that may hold itself together: it is gathered in a trap, which is then opened in stages.

A droplet can lie behind a barrier from the dilute gas, and may bind only in some shapes, as one of dipoles does. The
trap takes the cloud over the barrier, and leaves the shape to the descent. What does not bind spreads out again.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from splitcore.arrays import Array
from splitcore.stationary.attraction import Binding
from splitcore.stationary.descent import Minimum, descend
from splitcore.stationary.landscape import Landscape
from splitcore.stationary.starts import distances_from_the_best_place

TRAP_STAGES = (1, 1 / 16)
"""The strengths of the trap. The second leaves the cloud too near its own size to overshoot the barrier."""

STAGE_RESIDUAL = 1e-2
MOST_STAGE_ITERATIONS = 100
"""Against the energy scale; a stage only has to bring the cloud near its shape."""

FEWEST_CELLS, LARGEST_SHARE = 2, 0.4
"""The limits of the trap's length: in cells, and against the radius of the box."""


def released(landscape: Landscape, binding: Binding) -> Array:
    """The cloud as the weakest trap leaves it."""
    functional = landscape.functional
    distances = distances_from_the_best_place(landscape, binding.density)
    trap, exponent = np.zeros(functional.grid.shape), np.zeros(functional.grid.shape)
    for distance, (length, energy) in zip(distances, _trap_scales(landscape, binding), strict=True):
        exponent += (distance / length) ** 2 / 2
        trap += energy * (distance / length) ** 2 / 2
    u = functional.normalised(np.exp(-exponent))
    for strength in TRAP_STAGES:
        filling = strength * trap + (0 if functional.filling is None else functional.filling)
        u = descend(Landscape(replace(functional, filling=filling)), u, _has_its_shape).u
    return u


def _trap_scales(landscape: Landscape, binding: Binding) -> Iterator[tuple[float, float]]:
    """For each axis, the size of a cloud that is dense enough to bind, and the energy that holds it to that size."""
    functional, grid = landscape.functional, landscape.functional.grid
    of_the_liquid = (functional.total_mass / binding.density) ** (1 / grid.ndim) / 2
    for inverse_mass, spacing, radius in zip(np.diag(landscape.inverse_mass), grid.spacing, grid.radius, strict=True):
        energy = min(binding.depth, inverse_mass / (FEWEST_CELLS * spacing) ** 2)
        length = min(max(of_the_liquid, np.sqrt(inverse_mass / energy)), LARGEST_SHARE * radius)
        yield length, max(energy, inverse_mass / length**2)


def _has_its_shape(state: Minimum) -> bool:
    return state.residual < STAGE_RESIDUAL * state.energy_scale or state.iterations >= MOST_STAGE_ITERATIONS
