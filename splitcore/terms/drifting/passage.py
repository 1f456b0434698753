"""Where the particles of a lattice land after some time, and with what weight."""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from splitcore.arrays import Array
from splitcore.terms.drifting.characteristics import displacements
from splitcore.terms.drifting.lattice import Lattice, fading
from splitcore.terms.drifting.motion import OUTSIDE, Motion, beyond_the_edge, slopes

PRECISION = 2e-15  # of a step along a characteristic, relative to the largest coordinate
MOST_STRAIN = 0.3
"""By how much a cell may be deformed. No wave can then jump over the modes beyond the grid that the particles show."""

MOST_STRETCH = 1.4
"""Of a cell, with some room below what the lattice allows. Particles that end further apart would be aliased."""


class Exit(NamedTuple):
    """The particles that move out through the edges of one axis."""

    particles: Array
    cells: Array  # how far each moves, up to 1
    gone: Array  # those that land more than a cell outside


@dataclass(frozen=True, eq=False)
class Passage:
    """Particles are named by their index in the flattened lattice."""

    lattice: Lattice
    angles: list[Array]
    weights: Array  # the growth on the way; 0 for a particle that is dropped
    strained: Array
    torn: Array  # stretched too far apart, and so dropped
    squeeze: float  # the largest share of its volume that a cell loses, to first order
    exits: list[Exit]

    @property
    def nbytes(self) -> int:
        arrays = [*self.angles, self.weights, self.strained, self.torn, *(each for way in self.exits for each in way)]
        return sum(each.nbytes for each in arrays)

    @classmethod
    def traced(cls, motion: Motion, lattice: Lattice, periodic: tuple[bool, ...], duration: float) -> "Passage":
        grid, starts = motion.grid, lattice.starts()
        largest = max((abs(c) + r) / h for c, r, h in zip(grid.center, grid.radius, grid.spacing, strict=True))
        moved = displacements(
            partial(motion.velocity, periodic=periodic),
            partial(motion.has_left, periodic=periodic),
            starts if motion.growth is None else np.vstack([starts, np.zeros(starts.shape[1])]),
            duration,
            tolerance=PRECISION * max(largest, OUTSIDE),
        )
        ends, weights, exits = starts + moved[: grid.ndim], np.ones(starts.shape[1]), []
        for j, size in enumerate(grid.shape):
            beyond = np.zeros(len(weights)) if periodic[j] else beyond_the_edge(ends[j], size)
            outward = np.flatnonzero((beyond > 0) & (moved[j] * ends[j] > 0))
            exits.append(Exit(outward, np.minimum(np.abs(moved[j, outward]), 1), np.flatnonzero(beyond > 1)))
            weights *= fading(beyond, OUTSIDE) if lattice.padded[j] else np.where(beyond > 1, 0, 1)

        strain, stretch, expansion = _deformation(moved[: grid.ndim], lattice)
        strained = np.flatnonzero((strain > MOST_STRAIN) & (weights > 0))
        torn = np.flatnonzero((stretch > MOST_STRETCH) & (weights > 0))
        weights[torn] = 0
        squeeze = -float(expansion[weights > 0].min(initial=0))
        if motion.growth is not None:
            with np.errstate(over="ignore"):  # reported by whoever checks the field
                weights *= np.exp(np.where(weights > 0, moved[-1], 0))
        return cls(lattice, lattice.angles(ends), weights, strained, torn, squeeze, exits)


def _deformation(moved: Array, lattice: Lattice) -> tuple[Array, Array, Array]:
    """For each particle: the most that a side of its cell changes by, the longest that one gets, and the divergence."""
    strain, stretch, expansion = np.zeros((3, *lattice.shape))
    for j in np.flatnonzero(lattice.moves).tolist():
        changes = [slopes(each.reshape(lattice.shape), j) * (lattice.shape[j] / lattice.cells[j]) for each in moved]
        across = sum(np.abs(each) for i, each in enumerate(changes) if i != j)
        np.maximum(strain, across + np.abs(changes[j]), out=strain)
        np.maximum(stretch, across + np.abs(1 + changes[j]), out=stretch)
        expansion += changes[j]
    return strain.ravel(), stretch.ravel(), expansion.ravel()
