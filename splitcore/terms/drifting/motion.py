"""A drift and a growth at one instant, in cells of the grid per unit of time."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from splitcore.arrays import Array
from splitcore.contracts.vector_fields import Vectors
from splitcore.grid import Grid

NOT_DEFINED = (ValueError, IndexError, ArithmeticError)
BETWEEN_POINTS = 0.382  # of a cell; a drift that vanishes both there and at the points is taken to vanish
SAME_ACROSS_THE_SEAM = 1e-6  # of a component's largest value; a vortex in the middle of the box has such tails
OUTSIDE = 24
"""A particle that gets this many cells beyond an edge has left for good."""


@dataclass(frozen=True)
class Survey:
    """What the values at the grid's points show."""

    strain: Array  # how fast a cell is deformed at each point
    at_edges: list[Array]  # for each axis, the velocity along it on its first and last plane

    @property
    def nbytes(self) -> int:
        return self.strain.nbytes


class Motion:
    """A place is a column: its cells from the grid's first point along each axis, and then the log of its growth."""

    def __init__(self, grid: Grid, drift: Vectors, growth: Vectors | None) -> None:
        self.grid, self.drift, self.growth = grid, drift, growth
        self._is_defined_outside = True

    def _values(self, coordinates: Sequence[Array]) -> list[Array]:
        """The velocity along each axis, and then the rate of growth if there is one."""
        drift = self.drift.at(coordinates, self.grid.ndim)
        values = [component / spacing for component, spacing in zip(drift, self.grid.spacing, strict=True)]
        return values if self.growth is None else [*values, *self.growth.at(coordinates, 1)]

    @cached_property
    def moves(self) -> tuple[bool, ...]:
        """For each axis, whether there is any drift along it."""
        mesh, ndim = self.grid.mesh(), self.grid.ndim
        moves = np.array([each.any() for each in self._values(mesh)[:ndim]])
        if not moves.all():
            between = [
                np.minimum(x + BETWEEN_POINTS * h, x.max()) for x, h in zip(mesh, self.grid.spacing, strict=True)
            ]
            moves |= [each.any() for each in self._values(between)[:ndim]]
        return tuple(moves.tolist())

    @cached_property
    def runs_on(self) -> Array:
        """For each axis, whether the drift and the growth are the same at its two ends."""
        return same_at_both_ends(self._values, self.grid)

    def survey(self) -> Survey:
        velocity = self._values(self.grid.mesh())[: self.grid.ndim]
        strain = np.zeros(self.grid.shape)
        for j in np.flatnonzero(self.moves).tolist():
            np.maximum(strain, sum(np.abs(slopes(each, j)) for each in velocity), out=strain)
        return Survey(strain, [each.take([0, -1], j) for j, each in enumerate(velocity)])

    def velocity(self, place: Array, periodic: Sequence[bool]) -> Array:
        """Beyond the box it is the user's function too; if that has no values there, the one at the edge."""
        if self._is_defined_outside:
            try:
                return self._velocity(place, periodic, reach=2 * OUTSIDE)
            except NOT_DEFINED:
                self._is_defined_outside = False
        return self._velocity(place, periodic, reach=0)

    def _velocity(self, place: Array, periodic: Sequence[bool], reach: int) -> Array:
        coordinates = []
        for cells, size, spacing, (first, last), wraps in zip(
            place, self.grid.shape, self.grid.spacing, self._ends, periodic, strict=False
        ):
            x = first + spacing * (cells - size * np.floor(cells / size) if wraps else cells)
            margin = spacing * (1 if wraps else reach)
            coordinates.append(np.fmin(np.fmax(x, first - margin), last + margin)[None])  # these two also remove NaN
        return np.concatenate(self._values(coordinates))

    @cached_property
    def _ends(self) -> list[tuple[float, float]]:
        return [(axis[0], axis[-1]) for axis in self.grid.axes]

    def has_left(self, place: Array, periodic: Sequence[bool]) -> Array:
        gone = np.zeros(place.shape[1], bool)
        for cells, size, wraps in zip(place, self.grid.shape, periodic, strict=False):
            if not wraps:
                gone |= beyond_the_edge(cells, size) > OUTSIDE
        return gone


def same_at_both_ends(values: Callable[[Sequence[Array]], Sequence[Array]], grid: Grid) -> Array:
    """For each axis, whether all the components of this function of the coordinates are."""
    mesh = grid.mesh()
    allowed = [SAME_ACROSS_THE_SEAM * np.abs(each).max() for each in values(mesh)]

    def is_the_same(j: int) -> bool:
        first = mesh[j].take([0, 1], j, mode="clip")
        try:
            ends = [values([*mesh[:j], x, *mesh[j + 1 :]]) for x in (first, first + 2 * grid.radius[j])]
        except NOT_DEFINED:
            return False
        return all(np.abs(one - other).max() <= most for one, other, most in zip(*ends, allowed, strict=True))

    return np.array([is_the_same(j) for j in range(grid.ndim)])


def beyond_the_edge(cells: Array, size: int) -> Array:
    """By how many cells; negative within the box."""
    return np.maximum(-cells, cells - (size - 1))


def slopes(values: Array, axis: int) -> Array:
    """The change from one point to the next."""
    return np.gradient(values, axis=axis) if values.shape[axis] > 1 else np.zeros(values.shape)
