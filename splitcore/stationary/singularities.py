"""Points at which W is far below its neighbours, as where the grid falls on the centre of −1/r."""

from typing import NamedTuple

import numpy as np

from splitcore.errors import InputError
from splitcore.stationary.functional import Functional

SINGULAR_STEP = 3
"""A point is singular if W falls to it this many times as far as over the cell before. A smooth minimum falls less
than over that cell, and a kink as far."""

SINGULARITY_REMEDY = (
    "move the grid's center by half a cell, so that no point falls on it, or soften it over about a cell, as in "
    "-1/sqrt(r^2 + a^2)"
)


class Singularity(NamedTuple):
    description: str
    traps_the_cloud: bool  # it is deeper than the grid's highest kinetic energy, so the state shrinks to that point


def require_no_trapping_singularity(functional: Functional) -> None:
    singularity = find_singularity(functional)
    if singularity and singularity.traps_the_cloud:
        raise InputError(
            f"{singularity.description}. The cloud would shrink to that one point of the grid; {SINGULARITY_REMEDY}"
        )


def find_singularity(functional: Functional) -> Singularity | None:
    """The lowest point of W, if it is a pit one cell wide along some axis. It may lie on a singular line or plane."""
    grid, potential = functional.grid, functional.external.min(axis=0)
    point = np.unravel_index(potential.argmin(), potential.shape)
    bottom = potential[point]
    found = []
    for j in range(grid.ndim):
        line = potential[(*point[:j], slice(None), *point[j + 1 :])]
        if line.size < 5 or point[j] in (0, line.size - 1):
            continue
        neighbours = line[[point[j] - 1, point[j] + 1]].min()
        next_neighbours = line.take([point[j] - 2, point[j] + 2], mode="wrap").min()
        depth = neighbours - bottom
        in_the_pit = potential < bottom + depth / 2
        is_one_cell_wide = not (in_the_pit & np.roll(in_the_pit, 1, axis=j)).any()
        if (
            is_one_cell_wide
            and depth > SINGULAR_STEP * abs(next_neighbours - neighbours) + functional.longest_wave_energy
        ):
            place = ", ".join(f"x{k + 1} = {axis[point[k]]:.6g}" for k, axis in enumerate(grid.axes))
            description = (
                f"the potential is singular at the grid point {place}: it is {bottom * functional.hbar:.3g} there, "
                f"and {neighbours * functional.hbar:.3g} one cell away"
            )
            found.append(Singularity(description, traps_the_cloud=depth > functional.shortest_wave_energies[j]))
    return max(found, key=lambda each: each.traps_the_cloud, default=None)
